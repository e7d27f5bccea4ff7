import type { MillwrightError } from "../../proto/errors.ts";
import type { EventBody, JournalEvent } from "../../proto/events/events.ts";
import type { Frame } from "../../proto/messages/frame.ts";
import type { Duration, Now } from "../../proto/time.ts";
import type { Span } from "../../proto/trace.ts";

/** All that a host knows of the world. Production and simulation differ in these and in nothing else. */
export interface Ports {
  clock: Clock;
  journal: Journal;
  network: Network;
  observer: Observer;
  /** Random, and different at every call, also across restores. Letters and digits only. */
  drawEpoch(): string;
}

export interface Clock {
  now(): Now;
  /** Returns a function that cancels the timer. */
  after(delay: Duration, callback: () => void): () => void;
  /** Runs the callback once the messages that have already arrived have been read. */
  soon(callback: () => void): void;
}

/** May lose, repeat, delay and reorder. */
export interface Network {
  send(from: string, to: string, frame: Frame): void;
}

export interface StoredRecord {
  collection: string;
  key: string;
  json: string;
}

export interface StoredEvent {
  /** What its author said and at which wall time, if it was said here. These cost less to read than the whole. */
  body?: EventBody;
  wall?: number;
  event: JournalEvent;
  json: string;
}

/** One turn's changes, of all the agents in a process. It is written whole or not at all. */
export interface Batch {
  /** Wall time, by which archived records and events expire. */
  at: number;
  /** With no `json`, the record is deleted. */
  records: { agent: string; collection: string; key: string; json?: string }[];
  archived: (StoredRecord & { agent: string })[];
  /** The agents' own events and, in the cloud, those taken from the edges. */
  events: StoredEvent[];
  spans: Span[];
  /** Keys of the API's wishes that the cloud agent has taken over. */
  consumed: string[];
}

export interface Journal {
  /** Set if no agent is ever loaded a second time. Its batches then hold no records, which spares making their text. */
  readonly loadsOnce?: boolean;
  /** The records of work in process. They are all that a restart reads. */
  load(agent: string): StoredRecord[];
  /** An archived record: one that is kept for `limits.retention`, and only read on demand. */
  recall(agent: string, collection: string, key: string): string | undefined;
  recallAll(agent: string, collection: string): string[];
  /** An agent's kept events above a sequence number, in order: at least one, then up to about `bytes`. */
  events(agent: string, after: number, bytes: number): string[];
  /** Calls `done`, at once or later, when the batch would survive a power cut. After an error it is tried again. */
  commit(batch: Batch, done: (error?: Error) => void): void;
}

export interface Observer {
  /** The batch is on disk. */
  committed(batch: Batch): void;
  warn(agent: string, message: string, error?: unknown): void;
  /** The host has stopped, and cannot go on. */
  failed(error: MillwrightError): void;
}
