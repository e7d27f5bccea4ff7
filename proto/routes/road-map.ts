import TinyQueue from "tinyqueue";
import { required } from "../errors.ts";
import type { Layout } from "../model/layout.ts";
import { own } from "../plain.ts";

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

  constructor(layout: Layout | undefined) {
    for (const path of layout?.paths ?? []) {
      const { from, to, oneWay, length } = Array.isArray(path)
        ? { from: path[0], to: path[1], oneWay: false, length: undefined }
        : path;
      const [x1, y1] = required(own(layout?.points, from), `the point ${from}`);
      const [x2, y2] = required(own(layout?.points, to), `the point ${to}`);
      const metres = length ?? Math.sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2);
      this.connect(from, { point: to, metres });
      if (!oneWay) this.connect(to, { point: from, metres });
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
