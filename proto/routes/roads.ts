import TinyQueue from "tinyqueue";
import { limits } from "../limits.ts";
import { admits } from "../model/layout.ts";
import { metresPerSecond } from "../model/units.ts";
import { type Duration, second } from "../time.ts";
import type { Floor, Link, Mover, Point } from "./floor.ts";

/** The floor as one kind of vehicle can drive it, with nobody else about. */
export class Roads {
  /** By link. Infinite where it may never go. */
  private readonly drives: Float64Array;
  /** The same, and infinite where it is closed. */
  private open: Float64Array;
  private readonly tables = new Map<Point, Float64Array>();

  constructor(
    private readonly floor: Floor,
    kind: Mover,
  ) {
    this.drives = Float64Array.from(floor.links, ({ lane }) => {
      const limit = lane.speedLimit === undefined ? Infinity : metresPerSecond(lane.speedLimit) * (kind.haste ?? 1);
      // Whole milliseconds add up exactly, and none may be zero: the order of times is the order of passing.
      return admits(lane, kind.type)
        ? Math.max(1, Math.round((lane.metres / Math.min(kind.speed, limit)) * second))
        : Infinity;
    });
    this.open = this.drives;
    if (kind.hub === undefined) return;
    const homeward = this.tableTo(floor.point(kind.hub));
    for (const { index, to } of floor.links) if (homeward[to.index] === Infinity) this.drives[index] = Infinity;
    this.tables.clear();
  }

  close(links: Iterable<Link>): void {
    const open = this.drives.slice();
    for (const { index } of links) open[index] = Infinity;
    const changed = this.floor.links.filter(({ index }) => open[index] !== this.open[index]);
    this.open = open;
    // Working all tables out anew would silence a large fleet's edge. Most have an equally quick way round.
    for (const [goal, table] of this.tables)
      if (!changed.every(({ from }) => from === goal || this.holdsAt(from, table))) this.tables.delete(goal);
  }

  /** A table is right if, at every point but its goal, it has the time by the best exit. */
  private holdsAt({ index, exits }: Point, table: Float64Array): boolean {
    return table[index] === Math.min(...exits.map((link) => this.drive(link) + (table[link.to.index] ?? Infinity)));
  }

  drive(link: Link): Duration {
    return this.open[link.index] ?? Infinity;
  }

  usualDrive(link: Link): Duration {
    return this.drives[link.index] ?? Infinity;
  }

  time(from: Point, to: Point): Duration {
    return this.tableTo(to)[from.index] ?? Infinity;
  }

  /** The quickest way, or nothing if there is none. */
  way(from: Point, to: Point): Link[] | undefined {
    const links: Link[] = [];
    for (let at = from; at !== to; ) {
      const left = this.time(at, to);
      const next = at.exits.find((link) => left < Infinity && this.drive(link) + this.time(link.to, to) === left);
      if (next === undefined) return undefined;
      links.push(next);
      at = next.to;
    }
    return links;
  }

  /** The time to a goal from each point, by its index. */
  tableTo(goal: Point): Float64Array {
    const known = this.tables.get(goal);
    if (known !== undefined) return known;
    const table = new Float64Array(this.floor.points.length).fill(Infinity);
    table[goal.index] = 0;
    const frontier = new TinyQueue([{ point: goal, time: 0 }], (a, b) => a.time - b.time);
    for (let nearest = frontier.pop(); nearest !== undefined; nearest = frontier.pop()) {
      if (nearest.time !== table[nearest.point.index]) continue;
      for (const link of nearest.point.entries) {
        const time = nearest.time + this.drive(link);
        if (time >= (table[link.from.index] ?? 0)) continue;
        table[link.from.index] = time;
        frontier.push({ point: link.from, time });
      }
    }
    if (this.tables.size * table.length >= limits.rememberedTravelTimes) this.tables.clear();
    this.tables.set(goal, table);
    return table;
  }
}

/** One `Roads` for all vehicles that drive alike, so that they share its tables. */
export function roadsOf(floor: Floor, movers: readonly Mover[]): Map<Mover, Roads> {
  const kinds = new Map<string, Roads>();
  return new Map(
    movers.map((mover) => {
      const kind = JSON.stringify([mover.type, mover.speed, mover.haste, mover.hub]);
      const roads = kinds.get(kind) ?? new Roads(floor, mover);
      kinds.set(kind, roads);
      return [mover, roads];
    }),
  );
}
