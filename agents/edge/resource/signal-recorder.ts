import { limits } from "../../../proto/limits.ts";
import type { NamedSample } from "../../../proto/model/signal-history.ts";
import type { Value } from "../../../proto/model/values.ts";
import { type Duration, isoTime } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";

export interface Recording {
  /** A number is recorded again only when it is further than this from its last sample. */
  deadband?: number;
  simulated: boolean;
}

/** Turns a resource's signals into `signal.recorded` events, few enough that they never crowd out production's. */
export class SignalRecorder {
  /** Each signal's last sample, with its steady time. */
  private readonly recorded = new Map<string, { value: Value | undefined; at: number }>();
  /** The values that differ from that, and wait for the gap between two samples to pass. */
  private readonly changed = new Map<string, { value: Value | undefined; simulated: boolean }>();
  private readonly batch: NamedSample[] = [];
  private isBatchSimulated = true;
  private emittedAt = -Infinity;

  constructor(
    private readonly resource: string,
    private readonly haste: number,
  ) {}

  /** With no value, the signal cannot be read. */
  note(signal: string, value: Value | undefined, { deadband = 0, simulated }: Recording): void {
    const last = this.recorded.get(signal)?.value;
    const areNumbers = typeof value === "number" && typeof last === "number";
    if (areNumbers ? Math.abs(value - last) <= deadband : value === last) this.changed.delete(signal);
    else this.changed.set(signal, { value, simulated });
  }

  /** Call it at the end of each turn. */
  record(turn: Turn, isShortOfRoom: boolean): void {
    const { steady, wall } = turn.now;
    for (const [signal, { value, simulated }] of this.changed) {
      if (this.batch.length >= limits.samplesPerEvent) break;
      const gap = isShortOfRoom ? limits.sparingSampleGap : this.gapBefore(value, simulated);
      const wait = (this.recorded.get(signal)?.at ?? -Infinity) + gap - steady;
      if (wait > 0) {
        turn.wakeIn(Math.ceil(wait));
        continue;
      }
      this.changed.delete(signal);
      this.recorded.set(signal, { value, at: steady });
      this.batch.push({ signal, t: isoTime(wall), value: value ?? null });
      this.isBatchSimulated &&= simulated;
    }
    if (this.batch.length > 0) this.emit(turn, isShortOfRoom ? limits.sparingSampleGap : limits.sampleBatch);
  }

  private gapBefore(value: Value | undefined, simulated: boolean): Duration {
    const gap = typeof value === "number" ? limits.numberSampleGap / (simulated ? this.haste : 1) : 0;
    return Math.max(gap, limits.leastSampleGap);
  }

  private emit(turn: Turn, pause: Duration): void {
    const wait = this.emittedAt + pause - turn.now.steady;
    if (wait <= 0) {
      const samples = this.batch.splice(0);
      const simulated = this.isBatchSimulated || undefined;
      turn.emit({ type: "signal.recorded", resource: this.resource, samples, simulated });
      this.emittedAt = turn.now.steady;
      this.isBatchSimulated = true;
    }
    if (wait > 0 || this.changed.size > 0) turn.wakeIn(wait > 0 ? Math.ceil(wait) : pause);
  }
}
