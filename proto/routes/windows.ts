import { limits } from "../limits.ts";
import type { Duration } from "../time.ts";
import type { Link, Point, Space } from "./floor.ts";
import { endOf, readyAt, startOf, type Timetable, type Vehicle } from "./timetable.ts";

/** A time in which nobody else claims a place. */
export interface Window {
  from: number;
  until: number;
  /** It opens only if a vehicle that would rest there gives way. */
  displaces: boolean;
}

/** The gaps that the timetable leaves to one vehicle. It holds for one search. */
export class Windows {
  private readonly ofPoints = new Map<Point, Window[]>();

  constructor(
    private readonly timetable: Timetable,
    private readonly vehicle: Vehicle,
    private readonly now: number,
    private readonly mayDisplace: boolean,
  ) {}

  at(point: Point): Window[] {
    let windows = this.ofPoints.get(point);
    if (windows === undefined) {
      windows = this.gapsIn(point.spaces);
      this.ofPoints.set(point, windows);
    }
    return windows;
  }

  /** The first time, from `earliest` on, at which it can set out on a link and find what it passes free. */
  departure(link: Link, earliest: number, drive: Duration): number {
    return link.passes.length === 0 ? earliest : firstFit(this.gapsIn(link.passes), earliest, drive);
  }

  private gapsIn(spaces: readonly Space[]): Window[] {
    const taken: Window[] = [];
    for (const space of spaces) {
      for (const claim of this.timetable.queueOf(space)) {
        const { visit } = claim;
        if (visit.vehicle === this.vehicle) continue;
        const end = endOf(claim);
        const displaces = end === Infinity && this.mayDisplace && visit.vehicle.fixed === undefined;
        const until = displaces ? readyAt(visit, this.now) + limits.givingWayTime : end;
        taken.push({ from: startOf(claim), until, displaces });
      }
    }
    if (spaces.length > 1) taken.sort((a, b) => Number(a.from > b.from) - Number(a.from < b.from));
    const gaps: Window[] = [];
    let from = -Infinity;
    let displaces = false;
    for (const other of taken) {
      if (other.from > from) gaps.push({ from, until: other.from, displaces });
      from = Math.max(from, other.until);
      displaces ||= other.displaces;
    }
    if (from < Infinity) gaps.push({ from, until: Infinity, displaces });
    return gaps;
  }
}

export function firstFit(windows: readonly Window[], earliest: number, length: Duration): number {
  for (const { from, until } of windows) {
    const start = Math.max(from, earliest);
    if (start + length <= until) return start;
  }
  return Infinity;
}
