export type Position = readonly [x: number, y: number];

/** All within `reach` of a line: a disc if its ends are the same. */
export interface Sweep {
  from: Position;
  to: Position;
  reach: number;
}

/** The pairs that overlap, found in one pass from west to east. */
export function* overlapping<T extends Sweep>(sweeps: readonly T[]): Generator<[T, T]> {
  let open: T[] = [];
  for (const sweep of sweeps.toSorted((a, b) => least(a, 0) - least(b, 0))) {
    open = open.filter((other) => most(other, 0) > least(sweep, 0));
    for (const other of open) {
      if (most(other, 1) <= least(sweep, 1) || most(sweep, 1) <= least(other, 1)) continue;
      if (gapBetween(sweep, other) < sweep.reach + other.reach) yield [other, sweep];
    }
    open.push(sweep);
  }
}

const least = ({ from, to, reach }: Sweep, axis: 0 | 1): number => Math.min(from[axis], to[axis]) - reach;
const most = ({ from, to, reach }: Sweep, axis: 0 | 1): number => Math.max(from[axis], to[axis]) + reach;

function gapBetween(a: Sweep, b: Sweep): number {
  if (sideOf(a, b.from) * sideOf(a, b.to) < 0 && sideOf(b, a.from) * sideOf(b, a.to) < 0) return 0;
  return Math.min(distanceTo(a, b.from), distanceTo(a, b.to), distanceTo(b, a.from), distanceTo(b, a.to));
}

function sideOf({ from: [x1, y1], to: [x2, y2] }: Sweep, [x, y]: Position): number {
  return (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
}

function distanceTo({ from: [x1, y1], to: [x2, y2] }: Sweep, [x, y]: Position): number {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = Math.min(1, Math.max(0, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
  return Math.sqrt((x1 + along * dx - x) ** 2 + (y1 + along * dy - y) ** 2);
}
