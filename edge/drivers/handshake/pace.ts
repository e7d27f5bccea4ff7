import { setTimeout as pause } from "node:timers/promises";
import type { Logger } from "../../../infra/telemetry/log.ts";
import { messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { PlcSettings } from "../../../proto/model/drivers/handshake.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import { type Duration, toSeconds } from "../../../proto/time.ts";
import type { Answer, DriverContext } from "../driver.ts";

/** A steady clock. */
export interface Pace {
  now(): number;
  /** Rejects once the driver is closed, which ends whatever waits. */
  pause(duration: Duration): Promise<void>;
}

export function paceUntil(signal: AbortSignal): Pace {
  return { now: () => performance.now(), pause: (duration) => pause(duration, undefined, { signal }) };
}

/** Runs pieces of work one after the other, in the order of their coming. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => Promise<T>): Promise<T> {
    const done = this.last.then(work);
    this.last = done.catch(() => {});
    return done;
  }
}

/** Runs work when its turn has come. */
export type InTurn = <T>(work: () => Promise<T>) => Promise<T>;

/** Calls that share a tag would overwrite each other's values, whichever skills they are of. So they take turns. */
export function turnOn(tags: string[], context: DriverContext): InTurn {
  const { lastOn } = context.share("turns on tags", () => ({
    lastOn: new Map<string, Promise<unknown>>(),
    close: async (): Promise<void> => {},
  }));
  return (work) => {
    const done = Promise.allSettled(tags.map((tag) => lastOn.get(tag))).then(work);
    for (const tag of tags) lastOn.set(tag, done);
    return done;
  };
}

/** How long a driver follows a call before it leaves that to the engine's questions. */
export function patienceFor(expected: Duration): Duration {
  return 10 * expected + limits.callGrace;
}

/**
 * The engine gives up on a device that is unclear for some twenty seconds, and a download takes longer. So a call counts
 * as running while its PLC is out of reach, until `outage` has passed.
 */
export class Outages {
  private readonly since = new Map<string, number>();

  constructor(
    private readonly pace: Pace,
    private readonly log: Logger,
  ) {}

  async bridge(call: string, { outage }: PlcSettings, ask: () => Promise<Answer>): Promise<Answer> {
    const since = this.since.get(call) ?? this.pace.now();
    const limit = outage === undefined ? limits.plcOutage : milliseconds(outage);
    const isKnown = this.since.delete(call);
    try {
      return await ask();
    } catch (error) {
      if (this.pace.now() - since >= limit) {
        return {
          kind: "cannotSay",
          reason: `The PLC could not be asked for ${toSeconds(limit)} s. ${messageOf(error)}`,
        };
      }
      if (!isKnown)
        this.log.warn({ call, cause: messageOf(error) }, "The PLC cannot be asked, so its call stays open.");
      this.since.set(call, since);
      return { kind: "running", isPresumed: true };
    }
  }
}
