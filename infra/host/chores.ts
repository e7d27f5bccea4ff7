import { setImmediate as nextTurn } from "node:timers/promises";
import type { Duration } from "../../proto/time.ts";

/** Does work in order and in slices, since the agents' heartbeats share this event loop. */
export class Chores {
  private readonly waiting = new Set<() => void>();
  private working: Promise<void> | undefined;

  constructor(
    private readonly slice: Duration,
    private readonly failed: (error: unknown) => void,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  /** A chore that is already waiting is not added again. */
  add(chore: () => void): void {
    this.waiting.add(chore);
    this.working ??= this.work();
  }

  /** Resolves when none is left, those added meanwhile included. */
  async done(): Promise<void> {
    await this.working;
  }

  /** Resolves when those that wait now are done. It never does after `drop`. */
  caughtUp(): Promise<void> {
    return new Promise((resolve) => this.add(() => resolve()));
  }

  drop(): void {
    this.waiting.clear();
  }

  private async work(): Promise<void> {
    do {
      await nextTurn();
      const until = performance.now() + this.slice;
      for (const chore of this.waiting) {
        this.waiting.delete(chore);
        try {
          chore();
        } catch (error) {
          this.failed(error);
        }
        if (performance.now() >= until) break;
      }
    } while (this.waiting.size > 0);
    this.working = undefined;
  }
}
