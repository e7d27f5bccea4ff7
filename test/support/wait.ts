import { setTimeout as pause } from "node:timers/promises";

type Falsy = false | 0 | "" | null | undefined;

/** Waits until the condition gives something truthy, and returns that. A condition that throws is tried again. */
export async function until<T>(
  what: string,
  condition: () => T | Falsy | Promise<T | Falsy>,
  { timeout = 60_000, interval = 50 } = {},
): Promise<T> {
  const deadline = performance.now() + timeout;
  for (;;) {
    let cause: unknown;
    try {
      const result = await condition();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw new Error(`Waited ${timeout / 1000} s in vain until ${what}.`, { cause });
    await pause(interval);
  }
}
