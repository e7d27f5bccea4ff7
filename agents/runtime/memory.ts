import { copyOf, none } from "../../proto/plain.ts";
import type { Batch, Journal, StoredRecord } from "./ports.ts";

/** An agent's state. It notes what changes, so that the journal stores changes of state and not inputs. */
export class Memory {
  private readonly loaded = new Map<string, StoredRecord[]>();
  private changed: Pending[] = [];
  private urgent = false;
  private lazy = false;

  constructor(
    private readonly agent: string,
    private readonly journal: Journal,
  ) {
    for (const record of journal.load(agent)) {
      const collection = this.loaded.get(record.collection) ?? [];
      this.loaded.set(record.collection, collection);
      collection.push(record);
    }
  }

  /** Whether anybody would read changes back. If not, they need not be noted. */
  get isReadBack(): boolean {
    return this.journal.loadsOnce !== true;
  }

  /** Opens a collection, once. */
  records<T>(collection: string): Records<T> {
    return new Records(collection, this.stored(collection), this.isReadBack ? this : undefined);
  }

  /** What the journal has of a collection, once. It is for one that writes its own changes. */
  stored(collection: string): StoredRecord[] {
    const stored = this.loaded.get(collection) ?? [];
    this.loaded.delete(collection);
    return stored;
  }

  /** A single record. */
  cell<T>(collection: string, initial: T): Cell<T> {
    return new Cell(this.records<T>(collection), initial);
  }

  archive<T>(collection: string): Archive<T> {
    return new JournaledArchive(collection, this, {
      one: (key) => this.journal.recall(this.agent, collection, key),
      all: () => this.journal.recallAll(this.agent, collection),
    });
  }

  /** For values that nobody changes once they are put. Only a journal that is read back needs their text. */
  archiveOfFinal<T>(collection: string): Archive<T> {
    return this.isReadBack ? this.archive(collection) : new KeptArchive();
  }

  /** Changes that are safe to lose wait for the next commit, and cause none. */
  lazily(change: () => void): void {
    this.lazy = true;
    change();
    this.lazy = false;
  }

  noteChange(pending: Pending): void {
    if (!pending.isListed) this.changed.push(pending);
    pending.isListed = true;
    this.urgent ||= !this.lazy;
  }

  collect(batch: Batch): void {
    if (!this.urgent) return;
    for (const pending of this.changed) {
      pending.isListed = false;
      pending.collect(this.agent, batch);
    }
    this.changed = [];
    this.urgent = false;
  }
}

/** What has changes to write. */
export interface Pending {
  /** Kept by the memory: whether it will be asked for them. */
  isListed: boolean;
  collect(agent: string, batch: Batch): void;
}

/** A map that is journaled. After changing a value in place, `set` or `note` it. Its order does not survive a restart. */
export class Records<T> implements Pending {
  isListed = false;
  private readonly byKey: Map<string, T>;
  /** A new set for each turn: to clear one that has grown old makes garbage that only a full collection frees. */
  private dirty: Set<string> | undefined;

  constructor(
    private readonly collection: string,
    stored: StoredRecord[],
    /** Absent if nobody would read the changes back. */
    private readonly memory: Memory | undefined,
  ) {
    this.byKey = new Map(stored.map(({ key, json }) => [key, JSON.parse(json)]));
  }

  get size(): number {
    return this.byKey.size;
  }

  get(key: string): T | undefined {
    return this.byKey.get(key);
  }

  values(): T[] {
    return this.byKey.size === 0 ? [] : [...this.byKey.values()];
  }

  entries(): [string, T][] {
    return [...this.byKey];
  }

  set(key: string, value: T): void {
    this.byKey.set(key, value);
    this.note(key);
  }

  delete(key: string): void {
    if (this.byKey.delete(key)) this.note(key);
  }

  clear(): void {
    for (const key of [...this.byKey.keys()]) this.delete(key);
  }

  collect(agent: string, batch: Batch): void {
    for (const key of this.dirty ?? none) {
      const value = this.byKey.get(key);
      batch.records.push({
        agent,
        collection: this.collection,
        key,
        json: value === undefined ? undefined : JSON.stringify(value),
      });
    }
    this.dirty = undefined;
  }

  /** The value under this key has been changed in place. */
  note(key: string): void {
    if (this.memory === undefined) return;
    this.dirty ??= new Set();
    this.dirty.add(key);
    this.memory.noteChange(this);
  }
}

export class Cell<T> {
  private held: T;

  constructor(
    private readonly records: Records<T>,
    initial: T,
  ) {
    this.held = records.get("") ?? initial;
  }

  get value(): T {
    return this.held;
  }

  set value(value: T) {
    this.held = value;
    this.records.set("", value);
  }
}

/** Records of finished work. They stay on disk, so memory and restart time follow the work in process. */
export interface Archive<T> {
  get(key: string): T | undefined;
  /** A record that was put again in this turn may come twice, the newer one last. */
  all(): T[];
  put(key: string, value: T): void;
}

class JournaledArchive<T> implements Archive<T>, Pending {
  isListed = false;
  private unwritten: Map<string, string> | undefined;

  constructor(
    private readonly collection: string,
    private readonly memory: Memory,
    private readonly recall: { one(key: string): string | undefined; all(): string[] },
  ) {}

  get(key: string): T | undefined {
    const json = this.unwritten?.get(key) ?? this.recall.one(key);
    return json === undefined ? undefined : JSON.parse(json);
  }

  all(): T[] {
    return [...this.recall.all(), ...(this.unwritten?.values() ?? [])].map((json) => JSON.parse(json));
  }

  put(key: string, value: T): void {
    this.unwritten ??= new Map();
    this.unwritten.set(key, JSON.stringify(value));
    this.memory.noteChange(this);
  }

  collect(agent: string, batch: Batch): void {
    const { collection } = this;
    this.unwritten?.forEach((json, key) => {
      batch.archived.push({ agent, collection, key, json });
    });
    this.unwritten = undefined;
  }
}

class KeptArchive<T> implements Archive<T> {
  private readonly kept = new Map<string, T>();

  get(key: string): T | undefined {
    return copyOf(this.kept.get(key));
  }

  all(): T[] {
    return copyOf([...this.kept.values()]);
  }

  put(key: string, value: T): void {
    this.kept.set(key, value);
  }
}
