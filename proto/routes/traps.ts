import type { Link, Point, Space } from "./floor.ts";

/**
 * The pairs of points from which two vehicles would lock each other in, whatever they did: such as the far ends of
 * two one-way lanes that lie too close for passing. `one` and `other` give the links that each may take.
 */
export function trapsAmong(
  points: readonly Point[],
  one: (link: Link) => boolean,
  other: (link: Link) => boolean,
): [Point, Point][] {
  const traps = new Map<number, [Point, Point]>();
  const keyOf = (p: Point, q: Point): number => p.index * points.length + q.index;
  const touches = (spaces: readonly Space[], point: Point): boolean =>
    spaces.some((space) => point.spaces.includes(space));
  const isCornered = (exits: Link[], standing: Point, leadsToTrap: (to: Point) => boolean): boolean =>
    exits.length > 0 &&
    exits.every(({ to, passes }) => touches(to.spaces, standing) || touches(passes, standing) || leadsToTrap(to));

  // A trap is found from its end, where neither can move, back to where they enter it.
  const suspects = blockedPairsAmong(points);
  for (let pair = suspects.pop(); pair !== undefined; pair = suspects.pop()) {
    const [p, q] = pair;
    if (traps.has(keyOf(p, q)) || touches(p.spaces, q)) continue;
    if (!isCornered(p.exits.filter(one), q, (to) => traps.has(keyOf(to, q)))) continue;
    if (!isCornered(q.exits.filter(other), p, (to) => traps.has(keyOf(p, to)))) continue;
    traps.set(keyOf(p, q), pair);
    for (const { from } of p.entries) suspects.push([from, q]);
    for (const { from } of q.entries) suspects.push([p, from]);
  }
  return [...traps.values()];
}

/** Pairs of which the second bars a link from the first. */
function blockedPairsAmong(points: readonly Point[]): [Point, Point][] {
  const holders: Point[][] = [];
  for (const point of points) for (const space of point.spaces) holders[space] = [...(holders[space] ?? []), point];
  return points.flatMap((point) => {
    const spaces = point.exits.flatMap(({ to, passes }) => [...to.spaces, ...passes]);
    return [...new Set(spaces.flatMap((space) => holders[space] ?? []))].map((holder): [Point, Point] => [
      point,
      holder,
    ]);
  });
}
