import { z } from "zod";
import { required } from "../errors.ts";
import { own } from "../plain.ts";
import { speed } from "./units.ts";
import { name, values } from "./values.ts";

const gateCall = z.strictObject({ skill: name, with: values.optional() });
export type GateCall = z.infer<typeof gateCall>;

const longPath = z.strictObject({
  from: name,
  to: name,
  oneWay: z.boolean().default(false),
  length: z.number().min(0).optional().describe("Metres, where it is not the straight distance."),
  speedLimit: speed.optional(),
  types: z.array(name).min(1).optional().describe("The vehicle types that may use it. The default is all."),
  before: gateCall.optional().describe("A skill of the fleet that must end well first, such as opening a door."),
  after: gateCall.optional().describe("A skill of the fleet that is called once the vehicle has passed."),
});
export type LayoutPath = z.infer<typeof longPath>;

const path = z.union(
  [z.tuple([name, name]), longPath],
  "must be a pair of points, such as [a, b], or { from: a, to: b, oneWay: true }",
);

const points = z.array(name).min(1);

export const layout = z.strictObject({
  points: z.record(name, z.tuple([z.number(), z.number()])).describe("Positions in metres."),
  paths: z.array(path),
  parking: points.optional().describe("Where idle vehicles wait, beside the points where they start."),
  chargers: points.optional(),
  zones: z.record(name, points).optional().describe("Sets of points that hold one vehicle at a time."),
  maps: z.record(name, points).optional().describe("The points of each storey, if there is more than one."),
});
export type Layout = z.infer<typeof layout>;

/** One direction of a path. */
export interface Lane extends Omit<LayoutPath, "oneWay" | "length"> {
  metres: number;
}

export function lanesOf(layout: Layout | undefined): Lane[] {
  return (layout?.paths ?? []).flatMap((path) => {
    const written: LayoutPath = Array.isArray(path) ? { from: path[0], to: path[1], oneWay: false } : path;
    const { oneWay, length, ...lane } = written;
    const [x1, y1] = required(own(layout?.points, lane.from), `the point ${lane.from}`);
    const [x2, y2] = required(own(layout?.points, lane.to), `the point ${lane.to}`);
    const forward = { ...lane, metres: length ?? Math.sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2) };
    return oneWay ? [forward] : [forward, { ...forward, from: lane.to, to: lane.from }];
  });
}
