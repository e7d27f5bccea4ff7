import type { Lane } from "../model/layout.ts";

type Link = Pick<Lane, "from" | "to">;
type Exits = ReadonlyMap<string, readonly string[]>;

export function exitsOf(lanes: readonly Link[], direction: "along" | "against" = "along"): Exits {
  const exits = new Map<string, string[]>();
  for (const lane of lanes) {
    const [from, to] = direction === "along" ? [lane.from, lane.to] : [lane.to, lane.from];
    if (exits.get(from)?.push(to) === undefined) exits.set(from, [to]);
  }
  return exits;
}

/** The start and all points that a way leads to from it, but not through `avoided` ones. */
export function reachedFrom(start: string, exits: Exits, avoided?: ReadonlySet<string>): Set<string> {
  const reached = new Set([start]);
  for (const point of reached) for (const next of exits.get(point) ?? []) if (!avoided?.has(next)) reached.add(next);
  return reached;
}

/** The largest set of points that all reach each other. */
export function largestCircuit(lanes: readonly Link[]): Set<string> {
  const [along, against] = [exitsOf(lanes), exitsOf(lanes, "against")];
  const placed = new Set<string>();
  let largest = new Set<string>();
  for (const start of along.keys()) {
    if (placed.has(start)) continue;
    const inward = reachedFrom(start, against, placed);
    const circuit =
      inward.size === 1 ? inward : new Set([...reachedFrom(start, along, placed)].filter((point) => inward.has(point)));
    for (const point of circuit) placed.add(point);
    if (circuit.size > largest.size) largest = circuit;
  }
  return largest;
}
