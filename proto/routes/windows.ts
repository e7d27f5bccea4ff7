import { limits } from "../limits.ts";
import type { Duration } from "../time.ts";
import type { Floor, Link, Point, Space } from "./floor.ts";
import { endOf, readyAt, startOf, type Timetable, type Vehicle } from "./timetable.ts";

/** A time in which nobody else claims a place. */
export interface Window {
  from: number;
  until: number;
  /** It opens only if a vehicle that would rest there gives way. */
  displaces: boolean;
  /** Its own within one search, from 0, so that the search can keep what it knows of windows in a list. */
  number: number;
}

/** The gaps that the timetable leaves to one vehicle. It holds for one search. */
export class Windows {
  /** By `Point.index`. */
  private readonly ofPoints: (Window[] | undefined)[];
  private readonly ofLinks = new Map<Link, Window[]>();
  private count = 0;

  constructor(
    floor: Floor,
    private readonly timetable: Timetable,
    private readonly vehicle: Vehicle,
    private readonly now: number,
    private readonly mayDisplace: boolean,
  ) {
    this.ofPoints = new Array(floor.points.length);
  }

  at(point: Point): Window[] {
    const windows = this.ofPoints[point.index] ?? this.gapsIn(point.spaces);
    this.ofPoints[point.index] = windows;
    return windows;
  }

  /** The first time, from `earliest` on, at which it can set out on a link and find what it passes free. */
  departure(link: Link, earliest: number, drive: Duration): number {
    if (link.passes.length === 0) return earliest;
    const windows = this.ofLinks.get(link) ?? this.gapsIn(link.passes);
    this.ofLinks.set(link, windows);
    return firstFit(windows, earliest, drive);
  }

  private gapsIn(spaces: readonly Space[]): Window[] {
    const taken: Omit<Window, "number">[] = [];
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
      if (other.from > from) gaps.push({ from, until: other.from, displaces, number: this.count++ });
      from = Math.max(from, other.until);
      displaces ||= other.displaces;
    }
    if (from < Infinity) gaps.push({ from, until: Infinity, displaces, number: this.count++ });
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
