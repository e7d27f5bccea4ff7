import type { Random } from "../../agents/simulation/random.ts";
import type { Layout } from "../../proto/model/layout.ts";

export const layoutKinds = ["corridor", "tree", "grid", "loop"] as const;

/** Points and paths, two metres apart unless placed otherwise. */
class Sketch {
  readonly layout: Layout = { points: {}, paths: [] };

  point(x: number, y: number): string {
    const name = `p${x}_${y}`;
    this.layout.points[name] = [2 * x, 2 * y];
    return name;
  }

  path(from: string, to: string, oneWay = false): void {
    this.layout.paths.push({ from, to, oneWay });
  }

  /** A dead end that leaves a point to the north or south. */
  spur(x: number, y: number, direction: number, depth: number): void {
    for (let step = 0; step < depth; step++)
      this.path(this.point(x, y + step * direction), this.point(x, y + (step + 1) * direction));
  }
}

/** With `streets`, rows and columns are one-way by turns, inside a two-way rim. */
export function grid(width: number, height: number, streets = false): Layout {
  const sketch = new Sketch();
  for (let x = 0; x < width; x++) {
    for (let y = 0; y < height; y++) {
      const join = (other: string, line: number, lines: number): void => {
        const [from, to] = line % 2 === 0 ? [other, sketch.point(x, y)] : [sketch.point(x, y), other];
        sketch.path(from, to, streets && line > 0 && line < lines - 1);
      };
      if (x > 0) join(sketch.point(x - 1, y), y, height);
      if (y > 0) join(sketch.point(x, y - 1), x, width);
    }
  }
  return sketch.layout;
}

/** Every point can be reached from every other. */
export function randomLayout(random: Random, kind = random.pick(layoutKinds)): Layout {
  const sketch = new Sketch();
  const length = random.integer(4, 10);
  if (kind === "corridor") {
    for (let x = 1; x < length; x++) sketch.path(sketch.point(x - 1, 0), sketch.point(x, 0));
    for (let x = 1; x < length - 1; x++)
      if (x === 1 || random.chance(0.4)) sketch.spur(x, 0, random.pick([1, -1]), random.integer(1, 3));
  } else if (kind === "loop") {
    const oneWay = random.chance(0.7);
    const xs = Array.from({ length }, (_, x) => x);
    const ring = [...xs.map((x) => sketch.point(x, 0)), ...xs.toReversed().map((x) => sketch.point(x, 1))];
    for (const [index, point] of ring.entries()) sketch.path(point, ring[(index + 1) % ring.length], oneWay);
    for (const x of xs) if (random.chance(0.3)) sketch.spur(x, 1, 1, random.integer(1, 3));
  } else {
    const whole = grid(random.integer(3, 6), random.integer(3, 5), kind === "grid" && random.chance(0.4));
    if (kind === "grid" && whole.paths.some((path) => "oneWay" in path && path.oneWay)) return whole;
    return thinned(whole, kind === "tree" ? 0 : 0.5, random);
  }
  return sketch.layout;
}

/** A random spanning tree, and a share of the other paths. */
function thinned({ points, paths }: Layout, share: number, random: Random): Layout {
  const parts = new Map(Object.keys(points).map((point) => [point, point]));
  const partOf = (point: string): string => (parts.get(point) === point ? point : partOf(parts.get(point) ?? point));
  const shuffled = paths.map((path) => ({ path, key: random.next() })).sort((a, b) => a.key - b.key);
  const kept = shuffled.filter(({ path }) => {
    const [one, other] = (Array.isArray(path) ? path : [path.from, path.to]).map(partOf);
    parts.set(one, other);
    return one !== other || random.chance(share);
  });
  return { points, paths: kept.map(({ path }) => path) };
}
