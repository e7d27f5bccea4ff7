import { crc32 } from "node:zlib";
import { asKnownEvent, type JournalEvent } from "../../proto/events/events.ts";
import { limits } from "../../proto/limits.ts";
import { type HistoryQuery, periodOf, type Sample } from "../../proto/model/signal-history.ts";
import { isoTime } from "../../proto/time.ts";
import { type Sealed, sealed } from "./format.ts";
import type { JournalFile } from "./journal-file.ts";

const ofSignal = "FROM samples WHERE source = ? AND signal = ?";

/** The samples in a journal's events, by signal and time. Each stays for as long as its event does. */
export class SampleIndex {
  constructor(private readonly file: JournalFile) {}

  /** Within the transaction that writes the event. */
  add(written: JournalEvent): void {
    const event = written.type === "signal.recorded" ? asKnownEvent(written) : undefined;
    if (event?.type !== "signal.recorded") return;
    for (const { signal, t, value } of event.samples) {
      const json = JSON.stringify(value);
      const sql = "REPLACE INTO samples VALUES (?, ?, ?, ?, ?, ?)";
      this.file.sqlite.run(sql, event.source, signal, Date.parse(t), event.sequence, json, crc32(json));
    }
  }

  /** `more` if the page is cut short so that it fits a message. */
  read(source: string, query: HistoryQuery): { samples: Sample[]; more: boolean } {
    const { sqlite } = this.file;
    const { signal, first } = query;
    const { from, to, after } = periodOf(query);
    const start = sqlite.number(`SELECT max(at) ${ofSignal} AND at <= ?`, source, signal, from) ?? from;
    const sql = `SELECT ${sealed}, at ${ofSignal} AND at BETWEEN ? AND ? ORDER BY at LIMIT ?`;
    const rows = sqlite.rows<[...Sealed, at: number]>(sql, source, signal, Math.max(start, after + 1), to, first);
    const samples: Sample[] = [];
    let room: number = limits.frameBytes;
    for (const row of rows) {
      if (room <= 0) break;
      samples.push({ t: isoTime(row[2]), value: JSON.parse(this.file.unseal(row)) });
      room -= row[0].length;
    }
    return { samples, more: samples.length < rows.length };
  }

  /** Deletes those whose events are gone. */
  trim(source: string): void {
    const { sqlite } = this.file;
    const kept = sqlite.number("SELECT min(sequence) FROM events WHERE source = ?", source) ?? Number.MAX_SAFE_INTEGER;
    sqlite.run("DELETE FROM samples INDEXED BY samples_by_event WHERE source = ? AND sequence < ?", source, kept);
  }
}
