import { required } from "../errors.ts";
import { admits, type Lane, type Layout, lanesOf } from "../model/layout.ts";
import { overlapping, type Position, type Sweep } from "./outlines.ts";
import { trapsAmong } from "./traps.ts";

/** What traffic control knows of a vehicle. */
export interface Mover {
  id: string;
  /** Metres a second, hastened if it is. */
  speed: number;
  haste?: number;
  type?: string;
  outline?: { length: number; width: number };
  /** A point that it must always be able to get back to. */
  hub?: string;
}

/** Room for one vehicle at a time. Each point is one, and so is each zone and each place where outlines overlap. */
export type Space = number;

export interface Point {
  name: string;
  index: number;
  position: Position;
  spaces: Space[];
  exits: Link[];
  entries: Link[];
}

export interface Link {
  index: number;
  lane: Lane;
  from: Point;
  to: Point;
  /** The spaces that it takes beside those of its two ends. */
  passes: Space[];
  /** The spaces that it takes beside those of the point that it leaves. */
  enters: Space[];
}

/** A point or a path, with the ground that a vehicle covers there. */
interface Ground extends Sweep {
  ends: Point[];
  spaces: Space[];
}

/** A layout as spaces, so that two vehicles are in each other's way exactly if they need the same one. */
export class Floor {
  readonly points: Point[];
  readonly links: Link[];
  private readonly named: Map<string, Point>;
  private readonly zones = new Map<string, Space>();
  private spaces = 0;

  constructor(layout: Layout, movers: readonly Mover[]) {
    this.points = Object.entries(layout.points).map(([name, position], index) => {
      return { name, index, position, spaces: [this.spaces++], exits: [], entries: [] };
    });
    this.named = new Map(this.points.map((point) => [point.name, point]));
    this.links = lanesOf(layout).map((lane, index) => {
      const passes = (lane.zones ?? []).map((zone) => this.zone(zone));
      return { index, lane, from: this.point(lane.from), to: this.point(lane.to), passes, enters: [] };
    });
    for (const link of this.links.filter(({ from, to }) => from !== to)) {
      link.from.exits.push(link);
      link.to.entries.push(link);
    }
    for (const [zone, points] of Object.entries(layout.zones ?? {}))
      for (const point of new Set(points)) this.point(point).spaces.push(this.zone(zone));
    this.shareOverlaps(layout, movers);
    if (this.spaces > this.points.length) this.shareTraps(movers);
    for (const link of this.links) {
      const isNew = (space: Space): boolean => !link.from.spaces.includes(space);
      link.passes = [...new Set(link.passes)].filter((space) => isNew(space) && !link.to.spaces.includes(space));
      link.enters = [...link.to.spaces.filter(isNew), ...link.passes];
    }
  }

  point(name: string): Point {
    return this.named.get(name) ?? required<Point>(undefined, `the point ${name}`);
  }

  zoneOf(space: Space): string | undefined {
    return [...this.zones].find(([, own]) => own === space)?.[0];
  }

  private zone(name: string): Space {
    const space = this.zones.get(name) ?? this.spaces++;
    this.zones.set(name, space);
    return space;
  }

  /** A vehicle may turn at a point, so it covers a disc there. Each place is sized for the largest that may come. */
  private shareOverlaps({ maps = {} }: Layout, movers: readonly Mover[]): void {
    if (movers.every(({ outline }) => outline === undefined)) return;
    const kinds = [...new Map(movers.map((mover) => [JSON.stringify([mover.type, mover.outline]), mover])).values()];
    const reachOn = (links: Link[], across: (length: number, width: number) => number): number => {
      const comers = kinds.filter((kind) => links.some(({ lane }) => admits(lane, kind.type)));
      return Math.max(0, ...comers.map(({ outline }) => (outline ? across(outline.length, outline.width) / 2 : 0)));
    };
    const grounds = this.points.map((point): Ground => {
      const reach = reachOn([...point.exits, ...point.entries], (length, width) => Math.sqrt(length ** 2 + width ** 2));
      return { from: point.position, to: point.position, reach, ends: [point], spaces: point.spaces };
    });
    for (const link of this.links) {
      const { from, to, passes } = link;
      const reach = reachOn([link], (_length, width) => width);
      grounds.push({ from: from.position, to: to.position, reach, ends: [from, to], spaces: passes });
    }
    const mapOf = new Map(Object.entries(maps).flatMap(([map, points]) => points.map((point) => [point, map])));
    for (const [a, b] of overlapping(grounds)) {
      const meet = (test: (one: Point, other: Point) => boolean): boolean =>
        a.ends.some((one) => b.ends.some((other) => test(one, other)));
      if (meet((one, other) => one === other)) continue;
      if (!meet((one, other) => mapOf.get(one.name) === mapOf.get(other.name))) continue;
      this.share(a, b);
    }
  }

  /** Two points that no two vehicles could leave again are never held together. */
  private shareTraps(movers: readonly Mover[]): void {
    const types = [...new Set(movers.map(({ type }) => type))];
    const openTo =
      (type: string | undefined) =>
      (link: Link): boolean =>
        admits(link.lane, type);
    for (const [index, one] of types.entries()) {
      for (const other of types.slice(index)) {
        for (const [a, b] of trapsAmong(this.points, openTo(one), openTo(other)))
          if (!a.spaces.some((space) => b.spaces.includes(space))) this.share(a, b);
      }
    }
  }

  private share(...places: { spaces: Space[] }[]): void {
    for (const { spaces } of places) spaces.push(this.spaces);
    this.spaces++;
  }
}
