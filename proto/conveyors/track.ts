import TinyQueue from "tinyqueue";
import type { TrackDescription } from "../model/conveyor.ts";
import { exitsOf, reachedFrom } from "../routes/circuits.ts";
import type { Duration } from "../time.ts";

/** How a pallet goes on from a zone towards one goal. */
interface Way {
  zone: string;
  next?: Way;
  takes: Duration;
  /** The time, and a surcharge for each station's zone that it passes. */
  cost: number;
}

const nothing: ReadonlySet<string> = new Set();

/** A conveyor's zones, and the ways between them. */
export class Track {
  readonly zones: readonly string[];
  private readonly exits: ReadonlyMap<string, readonly string[]>;
  private readonly entries = new Map<string, TrackDescription["transfers"]>();
  private readonly stops: ReadonlySet<string>;
  /** A pallet may be at work in a station's zone, so a bypass is taken even if it is somewhat slower. */
  private readonly surcharge: Duration;
  private readonly ways = new Map<string, Map<string, Way>>();

  constructor(readonly description: TrackDescription) {
    const { transfers, stops } = description;
    this.zones = [...new Set(transfers.flatMap(({ from, to }) => [from, to]))];
    this.exits = exitsOf(transfers);
    for (const transfer of transfers) this.entries.set(transfer.to, [...this.entriesTo(transfer.to), transfer]);
    this.stops = new Set(stops);
    this.surcharge = 2 * transfers.reduce((longest, { takes }) => Math.max(longest, takes), 0);
  }

  exitsFrom(zone: string): readonly string[] {
    return this.exits.get(zone) ?? [];
  }

  /** Whether a pallet can leave the zone only to the one from which it came. */
  isSiding(zone: string): boolean {
    const [mouth, other] = this.exitsFrom(zone);
    return other === undefined && this.entriesTo(zone).every(({ from }) => from === mouth);
  }

  /** The zones after `from`, up to and with `to`. */
  route(from: string, to: string, closed = nothing): string[] | undefined {
    const way = this.waysTo(to, closed).get(from);
    const zones: string[] = [];
    for (let ahead = way?.next; ahead !== undefined; ahead = ahead.next) zones.push(ahead.zone);
    return way && zones;
  }

  /** From one resource's zone to another's, on an empty conveyor, with loading and unloading at a store. */
  travel(from: string, to: string): Duration {
    if (from === to) return 0;
    const { load = 0 } = this.description.stores.find(({ zone }) => zone === from) ?? {};
    const { unload = 0 } = this.description.stores.find(({ zone }) => zone === to) ?? {};
    return load + (this.waysTo(to, nothing).get(from)?.takes ?? Infinity) + unload;
  }

  /** How long it takes a pallet that has passed a zone to come round to it again. */
  lap(zone: string): Duration {
    const mouth = this.isSiding(zone) ? (this.exitsFrom(zone)[0] ?? zone) : zone;
    const ways = this.waysTo(mouth, nothing);
    const laps = this.description.transfers
      .filter(({ from, to }) => from === mouth && to !== zone)
      .map(({ to, takes }) => takes + (ways.get(to)?.takes ?? Infinity));
    return laps.length > 0 ? Math.min(...laps) : 0;
  }

  /**
   * The zones into which other pallets can be moved on, so that one in `from` can enter `to`. If each transfer has
   * as many as there are pallets, one of them is always free, and the conveyor cannot jam.
   */
  roomBeyond(from: string, to: string): string[] {
    return [...reachedFrom(to, this.exits, new Set([from]))].filter((zone) => !this.isSiding(zone));
  }

  private entriesTo(zone: string): TrackDescription["transfers"] {
    return this.entries.get(zone) ?? [];
  }

  private waysTo(goal: string, closed: ReadonlySet<string>): Map<string, Way> {
    const known = closed.size === 0 ? this.ways.get(goal) : undefined;
    if (known !== undefined) return known;
    const ways = new Map<string, Way>();
    const frontier = new TinyQueue<Way>([{ zone: goal, takes: 0, cost: 0 }], (a, b) => a.cost - b.cost);
    for (let next = frontier.pop(); next !== undefined; next = frontier.pop()) {
      if (ways.has(next.zone) || closed.has(next.zone)) continue;
      ways.set(next.zone, next);
      const passing = next.zone !== goal && this.stops.has(next.zone) ? this.surcharge : 0;
      for (const { from, takes } of this.entriesTo(next.zone))
        frontier.push({ zone: from, next, takes: next.takes + takes, cost: next.cost + takes + passing });
    }
    if (closed.size === 0) this.ways.set(goal, ways);
    return ways;
  }
}
