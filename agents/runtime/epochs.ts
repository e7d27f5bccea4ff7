import { limits } from "../../proto/limits.ts";
import type { Position } from "../../proto/messages/frame.ts";
import type { Records } from "./memory.ts";

interface Ended extends Position {
  /** Orders the epochs. After a restore, sequence numbers alone no longer do. */
  rank: number;
}

/** Where each epoch of a stream ended, as far as its writer, or its reader, knows. */
export class Epochs {
  private newest: Ended | undefined;

  constructor(private readonly records: Records<Ended>) {
    this.newest = this.ranked().at(-1);
  }

  get last(): Position | undefined {
    return this.newest && { epoch: this.newest.epoch, sequence: this.newest.sequence };
  }

  get lastSequence(): number {
    return this.newest?.sequence ?? 0;
  }

  all(): Position[] {
    return this.ranked().map(({ epoch, sequence }) => ({ epoch, sequence }));
  }

  advance(epoch: string, sequence: number): void {
    if (this.newest?.epoch === epoch) {
      this.newest.sequence = sequence;
      this.records.note(epoch);
      return;
    }
    this.newest = { epoch, sequence, rank: (this.newest?.rank ?? 0) + 1 };
    this.records.set(epoch, this.newest);
    for (const old of this.ranked().slice(0, -limits.rememberedEpochs)) this.records.delete(old.epoch);
  }

  /** The last sequence number up to which a writer's history and this one agree. */
  commonWith(wrote: readonly Position[]): number {
    for (const { epoch, sequence } of wrote.toReversed()) {
      const known = this.records.get(epoch);
      if (known !== undefined) return Math.min(known.sequence, sequence);
    }
    return 0;
  }

  private ranked(): Ended[] {
    return this.records.values().sort((a, b) => a.rank - b.rank);
  }
}

export function includes(history: readonly Position[], { epoch, sequence }: Position): boolean {
  return history.some((ended) => ended.epoch === epoch && ended.sequence >= sequence);
}
