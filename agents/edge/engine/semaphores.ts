import { own } from "../../../proto/plain.ts";

/** Grants counted semaphores for one round, to waiters in the order of their age. */
export class Semaphores {
  private readonly taken = new Map<string, number>();

  /** Locks that have no capacity here are somebody else's to grant. */
  constructor(private readonly capacities: Record<string, number>) {}

  hold(locks: readonly string[]): void {
    for (const lock of locks) this.taken.set(lock, (this.taken.get(lock) ?? 0) + 1);
  }

  /**
   * Takes all the locks together, or returns those that are not free. A waiter holds none, so no two can
   * deadlock. Its share is kept from younger waiters in this round, so it cannot starve.
   */
  acquire(locks: readonly string[]): string[] {
    const busy = locks.filter((lock) => (this.taken.get(lock) ?? 0) >= (own(this.capacities, lock) ?? Infinity));
    this.hold(locks);
    return busy;
  }
}
