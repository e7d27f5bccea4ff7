import type { Archive, Memory, Records } from "./memory.ts";

/** Records that are in memory while they are open, and in the archive once they are finished. */
export class Files<T> {
  private readonly open: Records<T>;
  private readonly closed: Archive<T>;

  constructor(
    memory: Memory,
    collection: string,
    private readonly keyOf: (record: T) => string,
    private readonly isFinished: (record: T) => boolean,
  ) {
    this.open = memory.records(collection);
    this.closed = memory.archive(collection);
  }

  find(key: string): T | undefined {
    return this.open.get(key) ?? this.closed.get(key);
  }

  findOpen(key: string): T | undefined {
    return this.open.get(key);
  }

  allOpen(): T[] {
    return this.open.values();
  }

  /** Reads the whole archive. */
  all(): T[] {
    const records = [...this.closed.all(), ...this.open.values()];
    return [...new Map(records.map((record) => [this.keyOf(record), record])).values()];
  }

  save(record: T): void {
    const key = this.keyOf(record);
    if (!this.isFinished(record)) this.open.set(key, record);
    else {
      this.open.delete(key);
      this.closed.put(key, record);
    }
  }

  forget(key: string): void {
    this.open.delete(key);
  }
}
