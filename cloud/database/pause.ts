import { setTimeout } from "node:timers/promises";
import { limits } from "../../proto/limits.ts";
import type { Duration } from "../../proto/time.ts";

/** Waits, but no longer than until the signal. */
export async function pause(delay: Duration, signal: AbortSignal): Promise<void> {
  await setTimeout(delay, undefined, { signal }).catch(() => {});
}

/** Doubles with each failure in a row. The jitter keeps processes from trying in step. */
export function backOff(failures: number): Duration {
  return Math.min(limits.greatestCloudPause, limits.leastCloudPause * 2 ** failures) * (0.5 + Math.random() / 2);
}
