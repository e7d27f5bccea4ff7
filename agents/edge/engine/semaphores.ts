import { limits } from "../../../proto/limits.ts";

/** A place in the queue for semaphores. It lasts as long as the wait. */
export interface Standing {
  /** Lower is older. */
  ticket: number;
  /** How many younger waiters have got one of its locks first. */
  overtaken: number;
}

export interface Waiter {
  standing: Standing;
  locks: readonly string[];
  priority: number;
  /** Whether others may be waiting for something that its call holds already. */
  isHolder: boolean;
  /** All that its call may take later. */
  claims?: readonly string[];
}

const isOverdue = ({ standing }: Waiter): boolean => standing.overtaken >= limits.overtakings;

/** By priority and then age. One that has been overtaken too often goes first, so none starves. */
export function inTurn<W extends Waiter>(waiters: W[]): W[] {
  if (waiters.length < 2) return waiters;
  return waiters.sort(
    (a, b) =>
      Number(isOverdue(b)) - Number(isOverdue(a)) ||
      (isOverdue(a) ? 0 : b.priority - a.priority) ||
      a.standing.ticket - b.standing.ticket,
  );
}

/** Grants counted semaphores for one round, to waiters in their turn. Each gets all its locks together, or none. */
export class Semaphores {
  private granted: Map<string, number> | undefined;
  private kept: Map<string, number> | undefined;
  private readonly overdue: Pick<Waiter, "standing" | "locks">[] = [];

  /** `free` is how many of a lock nobody held when the round began. */
  constructor(
    private readonly free: (lock: string) => number,
    private readonly waiters: readonly Waiter[],
  ) {}

  /**
   * The locks that it cannot have now. A holder passes over what is only kept for others, since those may be waiting
   * for it. So that holders cannot go on doing that, no call begins that could later overtake an overdue waiter.
   */
  busyFor({ isHolder, claims = [], standing }: Waiter, locks: readonly string[]): string[] {
    const spare = (lock: string): number =>
      this.free(lock) - (this.granted?.get(lock) ?? 0) - (isHolder ? 0 : (this.kept?.get(lock) ?? 0));
    const busy = locks.filter((lock) => spare(lock) <= 0);
    if (isHolder || busy.length > 0) return busy;
    return claims.filter((lock) =>
      this.overdue.some((older) => older.standing.ticket < standing.ticket && older.locks.includes(lock)),
    );
  }

  /** It goes on waiting, and its share of these is kept from those behind it. */
  keep(waiter: Waiter, locks: readonly string[]): void {
    this.kept ??= new Map();
    count(this.kept, locks);
    if (isOverdue(waiter)) this.overdue.push({ standing: waiter.standing, locks });
  }

  grant(waiter: Waiter): void {
    // One that is alone takes nothing from anybody.
    if (this.waiters.length === 1) return;
    this.granted ??= new Map();
    count(this.granted, waiter.locks);
    for (const { standing, locks } of this.waiters)
      if (standing.ticket < waiter.standing.ticket && locks.some((lock) => waiter.locks.includes(lock)))
        standing.overtaken++;
  }
}

export function count(counts: Map<string, number>, locks: readonly string[], by = 1): void {
  for (const lock of locks) counts.set(lock, (counts.get(lock) ?? 0) + by);
}

export function theSemaphores(busy: readonly string[]): string {
  return `the semaphore ${busy.join(", ")}`;
}
