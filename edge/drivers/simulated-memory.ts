import { rmSync } from "node:fs";
import { join } from "node:path";
import type { DeviceMemory } from "../../agents/simulation/simulated-device.ts";
import { type Logger, rareWarnings, type Warn } from "../../infra/telemetry/log.ts";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { isResult, Sqlite } from "../journal/sqlite.ts";

const format = 1;
const schema = `
  CREATE TABLE IF NOT EXISTS memory (key TEXT PRIMARY KEY, json TEXT NOT NULL);
  PRAGMA user_version = ${format};
`;

/** Counting the entries takes a while, so it is done once in this many writes. */
const writesPerTrim = 500;

/**
 * What the simulated devices of a process remember. Like a real machine's state it lies apart from the journal, and
 * outlives a crash or a restore of the edge. It is never synced, so a power cut may wipe it.
 */
export class SimulatedMemory {
  private readonly sqlite: Sqlite;
  private readonly warn: Warn;
  /** What a full disk has kept from being written. A device must not fail over that. */
  private readonly unwritten = new Map<string, string>();
  private writes = 0;

  constructor(
    folder: string,
    log: Logger,
    private readonly capacity: number = limits.simulatedMemory,
  ) {
    const file = join(folder, "simulated-devices.db");
    this.warn = rareWarnings(log);
    try {
      this.sqlite = open(file);
    } catch (error) {
      if (!isResult(error, "corrupt", "notADatabase")) throw error;
      this.warn({ file }, "The simulated devices' memory is damaged, so they start afresh.");
      for (const suffix of ["", "-wal"]) rmSync(file + suffix, { force: true });
      this.sqlite = open(file);
    }
  }

  /** The memory of one resource's device. */
  of(resource: string): DeviceMemory {
    return { get: (key) => this.get(`${resource}/${key}`), set: (key, json) => this.set(`${resource}/${key}`, json) };
  }

  close(): void {
    this.sqlite.close();
  }

  private get(key: string): string | undefined {
    const sql = "SELECT CAST(json AS BLOB) FROM memory WHERE key = ?";
    return this.unwritten.get(key) ?? this.sqlite.row<[Buffer]>(sql, key)?.[0].toString();
  }

  private set(key: string, json: string): void {
    this.unwritten.set(key, json);
    try {
      for (const entry of this.unwritten) {
        this.sqlite.run("REPLACE INTO memory VALUES (?, ?)", ...entry);
        this.unwritten.delete(entry[0]);
      }
      if (++this.writes % writesPerTrim === 0) this.trim();
    } catch (error) {
      this.warn({ cause: messageOf(error) }, "The simulated devices' memory cannot be written.");
    }
  }

  private trim(): void {
    const excess = (this.sqlite.number("SELECT count(*) FROM memory") ?? 0) - this.capacity;
    const sql = "DELETE FROM memory WHERE rowid IN (SELECT rowid FROM memory ORDER BY rowid LIMIT ?)";
    if (excess > 0) this.sqlite.run(sql, excess);
  }
}

function open(file: string): Sqlite {
  const sqlite = new Sqlite(file);
  try {
    const found = sqlite.number("PRAGMA user_version") ?? 0;
    if (found > format) {
      throw new MillwrightError("JOURNAL_UNUSABLE", `${file} is from a newer release. Run that, or delete the file.`);
    }
    sqlite.execute("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL");
    if (found === 0) sqlite.execute(schema);
    return sqlite;
  } catch (error) {
    sqlite.abandon();
    if (!isResult(error, "full")) throw error;
    throw new MillwrightError("STORAGE_FULL", `The disk of ${file} is full. Make room, and start again.`);
  }
}
