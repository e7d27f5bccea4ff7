import type { Floor, Link, Point, Space } from "./floor.ts";
import type { Roads } from "./roads.ts";
import { spacesOf, type Vehicle } from "./timetable.ts";

export interface Closures {
  /** With the reason for each. A vehicle may still leave a closed point. */
  points?: ReadonlyMap<string, string>;
  lanes?: readonly { from: string; to: string; reason: string }[];
}

/** Why a vehicle gets no further. */
export interface Wait {
  reason: string;
  /** The vehicle that it waits for, if any. */
  on?: string;
  /** No way is known, so time alone will not help. */
  isStuck: boolean;
}

/** The links that nobody may take, for a closure or for a vehicle that cannot be moved. */
export function obstaclesOn(
  floor: Floor,
  { points, lanes = [] }: Closures,
  vehicles: readonly Vehicle[],
): Map<Link, Wait> {
  const taken = new Map<Space, Wait>();
  for (const { id, fixed, visits } of vehicles) {
    const wait = {
      reason: `${id}, which is in the way at ${visits[0]?.point.name} and ${fixed}`,
      on: id,
      isStuck: true,
    };
    if (fixed !== undefined) for (const space of heldBy(visits)) taken.set(space, wait);
  }
  const obstacles = new Map<Link, Wait>();
  for (const link of floor.links) {
    const { from, to } = link.lane;
    const closedPoint = points?.get(to);
    const closedLane = lanes.find((lane) => lane.from === from && lane.to === to);
    const [blocked] = link.enters.flatMap((space) => taken.get(space) ?? []);
    if (blocked !== undefined) obstacles.set(link, blocked);
    else if (closedPoint !== undefined)
      obstacles.set(link, { reason: `the point ${to}, which is closed: ${closedPoint}`, isStuck: true });
    else if (closedLane !== undefined)
      obstacles.set(link, {
        reason: `the path from ${from} to ${to}, which is closed: ${closedLane.reason}`,
        isStuck: true,
      });
  }
  return obstacles;
}

/** The spaces of a base. */
export function heldBy(visits: Vehicle["visits"]): Space[] {
  return visits.flatMap((visit, index) => (!visit.released ? [] : index === 0 ? visit.point.spaces : spacesOf(visit)));
}

/** An obstacle that cuts one point off from another, if any does. */
export function obstacleBetween(
  roads: Roads,
  from: Point,
  to: Point,
  obstacles: ReadonlyMap<Link, Wait>,
): Wait | undefined {
  const rim: Link[] = [];
  const reached = new Set([from]);
  for (const { exits } of reached) {
    for (const link of exits.filter((exit) => roads.usualDrive(exit) < Infinity)) {
      if (obstacles.has(link)) rim.push(link);
      else reached.add(link.to);
    }
  }
  // Of the ways that end at an obstacle, the one that ends nearest to the goal.
  const gap = ({ to: { position } }: Link): number =>
    (position[0] - to.position[0]) ** 2 + (position[1] - to.position[1]) ** 2;
  const [nearest] = rim.filter((link) => !reached.has(link.to)).sort((a, b) => gap(a) - gap(b));
  return nearest && obstacles.get(nearest);
}
