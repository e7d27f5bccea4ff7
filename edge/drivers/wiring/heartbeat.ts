import { randomInt } from "node:crypto";
import { messageOf } from "../../../proto/errors.ts";
import type { Value } from "../../../proto/model/values.ts";
import { type Duration, toSeconds } from "../../../proto/time.ts";

/** It fits a signed register, and is never the 0 of a PLC that has just started. */
const highestBeat = 32_767;

/** A count that the device's program copies back. Each side learns from it that the other runs. */
export class Heartbeat {
  private count = randomInt(highestBeat);
  /** When each beat that has not come back was sent. */
  private readonly sent = new Map<Value | undefined, number>();
  /** When the latest beat that came back was sent. So an echo that waited out a freeze of the edge proves nothing. */
  private provenAt = -Infinity;
  private isWriting = false;
  private failure: string | undefined;

  constructor(
    private readonly write: (value: Value) => Promise<void>,
    private readonly watchdog: Duration,
  ) {}

  get whySilent(): string | undefined {
    if (performance.now() - this.provenAt < this.watchdog) return undefined;
    const usual = "Its program may have stopped, or does not copy edgeBeat to plcBeat.";
    return `The device has not echoed the edge's beat for ${toSeconds(this.watchdog)} s. ${this.failure ?? usual}`;
  }

  async beat(): Promise<void> {
    if (this.isWriting) return;
    const now = performance.now();
    for (const [count, at] of this.sent) if (now - at >= this.watchdog) this.sent.delete(count);
    this.count = (this.count % highestBeat) + 1;
    this.sent.set(this.count, now);
    this.isWriting = true;
    this.failure = await this.write(this.count).then(() => undefined, messageOf);
    this.isWriting = false;
  }

  hear(echo: Value | undefined): void {
    this.provenAt = Math.max(this.provenAt, this.sent.get(echo) ?? -Infinity);
  }

  /** Only a beat from now on counts. */
  forget(): void {
    this.sent.clear();
    this.provenAt = -Infinity;
  }
}
