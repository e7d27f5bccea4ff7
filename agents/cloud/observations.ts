import type { Memory, Records } from "../runtime/memory.ts";

export interface Observed {
  mean: number;
  count: number;
}

/** The weight of the newest reading, once there are many. Older ones fade, so a drift is followed. */
const leastWeight = 0.2;

export class Observations {
  private readonly records: Records<Observed>;

  constructor(memory: Memory) {
    this.records = memory.records("observations");
  }

  of(key: string): Observed | undefined {
    return this.records.get(key);
  }

  add(key: string, reading: number): void {
    const { mean, count } = this.of(key) ?? { mean: reading, count: 0 };
    this.records.set(key, { mean: mean + (reading - mean) * Math.max(1 / (count + 1), leastWeight), count: count + 1 });
  }
}
