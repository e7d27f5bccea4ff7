import { z } from "zod";
import { required } from "../errors.ts";
import { canonical, copyOf, own } from "../plain.ts";
import { edgeGuidance, nodeGuidance } from "./guidance.ts";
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
  zones: z.array(name).optional().describe("Zones that the path lies in, even if its ends do not."),
  before: gateCall.optional().describe("A skill of the fleet that must end well first, such as opening a door."),
  after: gateCall.optional().describe("A skill of the fleet that is called once the vehicle has passed."),
  closed: z.boolean().optional().describe("No vehicle uses it."),
  backsOut: z.boolean().optional().describe("Vehicles drive it backwards from `to` to `from`, as out of a dock."),
  edge: edgeGuidance.optional().describe("What a VDA 5050 order says of it."),
});
export type LayoutPath = z.infer<typeof longPath>;

const path = z.union(
  [z.tuple([name, name]), longPath],
  "must be a pair of points, such as [a, b], or { from: a, to: b, oneWay: true }",
);

const points = z.array(name).min(1);

const station = z.strictObject({
  at: name.describe("The point from which vehicles serve it."),
  height: z.number().min(0).optional().describe("Metres above the floor at which loads are handed over."),
  pick: values.optional().describe("Further parameters of a vehicle's pick action here."),
  drop: values.optional().describe("Further parameters of its drop action."),
});
export type LayoutStation = z.infer<typeof station>;

export const layout = z.strictObject({
  points: z.record(name, z.tuple([z.number(), z.number()])).describe("Positions in metres."),
  paths: z.array(path),
  parking: points.optional().describe("Where idle vehicles wait, beside the points where they start."),
  chargers: points.optional(),
  zones: z.record(name, points).optional().describe("Sets of points that hold one vehicle at a time."),
  maps: z.record(name, points).optional().describe("The points of each storey, if there is more than one."),
  stations: z.record(name, station).optional().describe("Places of hand-over. A resource's `at` may name one."),
  nodes: z.record(name, nodeGuidance).optional().describe("What a VDA 5050 order says of each point."),
});
export type Layout = z.infer<typeof layout>;

/** One direction of a path. */
export interface Lane extends Omit<LayoutPath, "oneWay" | "length" | "closed" | "backsOut"> {
  metres: number;
}

export function pathsOf(layout: Layout | undefined): LayoutPath[] {
  return (layout?.paths ?? []).map((path) =>
    Array.isArray(path) ? { from: path[0], to: path[1], oneWay: false } : path,
  );
}

export function metresOf(layout: Layout | undefined, { from, to, length }: LayoutPath): number {
  const [x1, y1] = required(own(layout?.points, from), `the point ${from}`);
  const [x2, y2] = required(own(layout?.points, to), `the point ${to}`);
  return length ?? Math.sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2);
}

/** The lanes that may be driven. Several join the same two points where vehicle types differ in how they drive there. */
export function lanesOf(layout: Layout | undefined): Lane[] {
  return pathsOf(layout).flatMap((path) => {
    const { oneWay, length: _length, closed, backsOut, ...lane } = path;
    if (closed) return [];
    const forward = { ...lane, metres: metresOf(layout, path) };
    if (oneWay) return [forward];
    const back = { ...forward, from: lane.to, to: lane.from };
    return [forward, backsOut ? { ...back, edge: { ...back.edge, orientation: Math.PI } } : back];
  });
}

export function admits({ types }: Pick<Lane, "types">, type: string | undefined): boolean {
  return types === undefined || (type !== undefined && types.includes(type));
}

/** The point that a resource's `at` stands for, which may name a station. */
export function pointOf(layout: Layout | undefined, at: string): string {
  return own(layout?.stations, at)?.at ?? at;
}

/** The layout as agents tell each other of it. Like a driver's address, guidance stays at the edge. */
export function withoutGuidance({ nodes: _nodes, ...layout }: Layout): Layout {
  if (layout.paths.every((path) => Array.isArray(path) || path.edge === undefined)) return layout;
  // Guidance is often all that tells the two directions of a path apart, and a description must fit one message.
  return { ...layout, paths: joinOpposites(pathsOf(layout).map(({ edge: _edge, ...path }) => path)) };
}

/** Makes one path of two opposite ones that say the same, or differ only in that one is driven backwards. */
export function joinOpposites(paths: readonly LayoutPath[]): Layout["paths"] {
  const open = new Set(paths.map(canonical));
  const shortened = (path: LayoutPath): Layout["paths"][number] =>
    Object.keys(copyOf(path)).length === 3 ? [path.from, path.to] : path;
  return paths.flatMap((path): Layout["paths"] => {
    if (!open.delete(canonical(path))) return [];
    if (!path.oneWay) return [shortened(path)];
    if (path.edge?.trajectory !== undefined) return [path];
    const back = { ...path, from: path.to, to: path.from };
    const both = { ...path, oneWay: false };
    if (open.delete(canonical(back))) return [shortened(both)];
    const backwards = { ...back, edge: { ...back.edge, orientation: Math.PI } };
    return open.delete(canonical(backwards)) ? [{ ...both, backsOut: true }] : [path];
  });
}
