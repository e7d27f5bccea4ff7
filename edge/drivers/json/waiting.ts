import { EventEmitter } from "node:events";
import type { DeviceCall } from "../../../agents/runtime/device.ts";
import { systemClock } from "../../../infra/host/ports.ts";
import { limits } from "../../../proto/limits.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Duration } from "../../../proto/time.ts";
import { usualTimeout } from "../driven-device.ts";
import type { Answer } from "../driver.ts";

export function timeoutOf(call: DeviceCall, { timeout }: { timeout?: string }): Duration {
  return timeout === undefined ? usualTimeout(call) : milliseconds(timeout);
}

export function isEnd({ kind }: Answer): boolean {
  return kind === "outcome" || kind === "fault" || kind === "refusal";
}

/** Wakes those who wait for news of a call. */
export class Bell {
  private readonly rings = new EventEmitter().setMaxListeners(0);

  /** Resolves at a ring for this key or for all, or when the time is up. */
  wait(key: string, time: Duration): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel();
        this.rings.off(`key ${key}`, wake).off("all", wake);
        resolve();
      };
      const cancel = systemClock.after(time, wake);
      this.rings.on(`key ${key}`, wake).on("all", wake);
    });
  }

  ring(key: string): void {
    this.rings.emit(`key ${key}`);
  }

  ringAll(): void {
    this.rings.emit("all");
  }
}

/**
 * Keeps a start open for an end that the device sends by itself. That message may be lost, so `look` runs now and
 * then as well as after each `pause`. It gives `running` when the time is up, which a pause of the call
 * puts off.
 */
export async function follow(
  timeout: () => Duration,
  pause: (time: Duration) => Promise<void>,
  look: () => Promise<Answer>,
): Promise<Answer> {
  const began = performance.now();
  const left = (): Duration => began + timeout() - performance.now();
  for (;;) {
    await pause(Math.min(Math.max(left(), limits.questionPause), limits.statusTimeout));
    const answer = await look();
    if (answer.kind !== "running" || left() <= 0) return answer;
  }
}
