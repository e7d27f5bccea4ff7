import type { Part } from "../../../proto/model/book.ts";
import type { Wait } from "./waits.ts";

interface Note {
  part: Part;
  /** Absent until this round has found one. */
  wait: Wait | undefined;
  /** As of the last `takeChanged`. */
  reason: string | undefined;
}

/** What the parts wait for. Most rounds find the same again, so a part's note outlasts them. */
export class PartWaits {
  private readonly notes = new Map<Part, Note>();
  /** Those of this round, in the order in which it found them. */
  private found: Note[] = [];

  get all(): [Part, Wait][] {
    return this.found.flatMap(({ part, wait }): [Part, Wait][] => (wait === undefined ? [] : [[part, wait]]));
  }

  get(part: Part): Wait | undefined {
    return this.notes.get(part)?.wait;
  }

  set(part: Part, wait: Wait): void {
    let note = this.notes.get(part);
    if (note === undefined) {
      note = { part, wait: undefined, reason: undefined };
      this.notes.set(part, note);
    }
    if (note.wait === undefined) this.found.push(note);
    note.wait = wait;
  }

  clear(): void {
    for (const note of this.found) note.wait = undefined;
    this.found = [];
  }

  /** The parts whose reason is another than when this was last asked. */
  takeChanged(): Part[] {
    const changed: Part[] = [];
    for (const note of this.notes.values()) {
      const reason = note.wait?.reason;
      if (reason !== note.reason) changed.push(note.part);
      if (reason === undefined) this.notes.delete(note.part);
      note.reason = reason;
    }
    return changed;
  }
}
