import { limits } from "../../proto/limits.ts";
import type { Now } from "../../proto/time.ts";

/** Notices that an agent stood still, as in a frozen process or behind a full disk. Times are on the steady clock. */
export class Lapses {
  private ranAt = Infinity;
  private from = -Infinity;
  private lastFrom = -Infinity;
  private to = -Infinity;

  /** It runs now, and should have by `dueAt`. */
  noteRun(steady: number, dueAt: number): void {
    const { ranAt } = this;
    this.ranAt = steady;
    if (steady - Math.max(ranAt, dueAt) <= limits.heartbeat) return;
    // Each turn reads all that has arrived, so no more than two lapses in a row can hide an input.
    this.from = this.isRecent(ranAt) ? this.lastFrom : ranAt;
    this.lastFrom = ranAt;
    this.to = steady;
  }

  /** As wall time. */
  unreadSince({ steady, wall }: Now): number | undefined {
    return this.isRecent(steady) ? wall - (steady - this.from) : undefined;
  }

  /** What has piled up in a lapse takes some turns to arrive. */
  private isRecent(steady: number): boolean {
    return steady - this.to <= limits.staleAction;
  }
}
