import type { Part } from "../../../proto/model/book.ts";
import { compareText } from "../../../proto/plain.ts";
import type { Archive, Memory, Records } from "../../runtime/memory.ts";

/** The parts in a resource, and the last it saw of those that have left. A lost dispatcher is rebuilt from these. */
export class Holdings {
  private readonly held: Records<Part>;
  private readonly gone: Archive<Part>;

  constructor(memory: Memory) {
    this.held = memory.records("parts");
    this.gone = memory.archiveOfFinal("parts");
  }

  get ids(): string[] {
    return this.held
      .values()
      .map(({ id }) => id)
      .sort(compareText);
  }

  has(id: string): boolean {
    return this.held.get(id) !== undefined;
  }

  lastSeen(id: string): Part | undefined {
    return this.held.get(id) ?? this.gone.get(id);
  }

  put(part: Part): void {
    this.held.set(part.id, part);
  }

  take(id: string): void {
    const part = this.held.get(id);
    if (part !== undefined) this.letGo(part);
  }

  letGo(part: Part): void {
    this.held.delete(part.id);
    this.gone.put(part.id, part);
  }

  /** Keeps a newer copy of a part, wherever that is. */
  witness(part: Part): void {
    if (this.held.get(part.id) === undefined) this.gone.put(part.id, part);
    else this.put(part);
  }

  takeAll(): void {
    for (const id of this.ids) this.take(id);
  }
}
