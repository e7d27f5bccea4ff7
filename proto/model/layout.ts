import { z } from "zod";
import { name } from "./values.ts";

const path = z.union(
  [
    z.tuple([name, name]),
    z.strictObject({
      from: name,
      to: name,
      oneWay: z.boolean().default(false),
      length: z.number().min(0).optional().describe("Metres, where it is not the straight distance."),
    }),
  ],
  "must be a pair of points, such as [a, b], or { from: a, to: b, oneWay: true }",
);

export const layout = z.strictObject({
  points: z.record(name, z.tuple([z.number(), z.number()])).describe("Positions in metres."),
  paths: z.array(path),
});
export type Layout = z.infer<typeof layout>;
