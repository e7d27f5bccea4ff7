import TinyQueue from "tinyqueue";
import { type Lane, type Layout, lanesOf } from "../model/layout.ts";

/** A point of a route, with the metres driven to reach it from the one before. */
export interface Hop {
  point: string;
  metres: number;
}

interface Reached {
  point: string;
  distance: number;
  via?: Reached;
}

/** Shortest paths in a layout, each worked out when it is first asked for. */
export class RoadMap {
  private readonly exits = new Map<string, Hop[]>();
  private readonly trees = new Map<string, Map<string, Reached>>();

  /** `metresOf` may count a slow lane as a longer one, and one that is barred as infinite. */
  constructor(layout: Layout | undefined, metresOf: (lane: Lane) => number = (lane) => lane.metres) {
    for (const lane of lanesOf(layout)) {
      const metres = metresOf(lane);
      if (metres < Infinity) this.connect(lane.from, { point: lane.to, metres });
    }
  }

  /** In metres. Infinite where no path leads. */
  distance(from: string, to: string): number {
    return this.treeFrom(from).get(to)?.distance ?? Infinity;
  }

  /** The points after `from`, up to and with `to`. */
  route(from: string, to: string): Hop[] | undefined {
    let reached = this.treeFrom(from).get(to);
    if (reached === undefined) return undefined;
    const hops: Hop[] = [];
    for (; reached.via !== undefined; reached = reached.via) {
      hops.push({ point: reached.point, metres: reached.distance - reached.via.distance });
    }
    return hops.reverse();
  }

  private connect(from: string, hop: Hop): void {
    this.exits.set(from, [...(this.exits.get(from) ?? []), hop]);
  }

  private treeFrom(origin: string): Map<string, Reached> {
    const known = this.trees.get(origin);
    if (known !== undefined) return known;
    const tree = new Map<string, Reached>();
    const frontier = new TinyQueue<Reached>([{ point: origin, distance: 0 }], (a, b) => a.distance - b.distance);
    for (let nearest = frontier.pop(); nearest !== undefined; nearest = frontier.pop()) {
      if (tree.has(nearest.point)) continue;
      tree.set(nearest.point, nearest);
      for (const { point, metres } of this.exits.get(nearest.point) ?? []) {
        frontier.push({ point, distance: nearest.distance + metres, via: nearest });
      }
    }
    this.trees.set(origin, tree);
    return tree;
  }
}
