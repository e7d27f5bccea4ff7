import { crc32 } from "node:zlib";
import type { SpanSource } from "../../infra/telemetry/span-pump.ts";
import { limits } from "../../proto/limits.ts";
import type { Span } from "../../proto/trace.ts";
import { type Sealed, sealed } from "./format.ts";
import type { JournalFile } from "./journal-file.ts";

/** Spans wait in the journal until the collector has them, so they outlast an outage and a restart. */
export class SpanSpool implements SpanSource {
  /** Counted here: SQLite would use an id again once the spool is empty, while an export may still hold it. */
  private last: number;
  /** Up to here the collector has them, even if a full disk has kept them from being deleted. */
  private exported = 0;

  constructor(
    private readonly file: JournalFile,
    private readonly capacity: number = limits.spooledSpans,
  ) {
    this.last = file.sqlite.number("SELECT max(id) FROM spans") ?? 0;
  }

  /** Call it within the commit of the work that the spans tell of. */
  add(spans: readonly Span[]): void {
    if (spans.length === 0) return;
    for (const span of spans) {
      const json = JSON.stringify(span);
      this.file.sqlite.run("INSERT INTO spans VALUES (?, ?, ?)", ++this.last, json, crc32(json));
    }
    if (this.last > this.capacity) this.deleteUpTo(this.last - this.capacity);
  }

  oldest(count: number): { spans: Span[]; forget(): void } {
    const sql = `SELECT ${sealed}, id FROM spans WHERE id > ? ORDER BY id LIMIT ?`;
    const rows = this.file.sqlite.rows<[...Sealed, id: number]>(sql, this.exported, count);
    return {
      spans: rows.map((row) => JSON.parse(this.file.unseal(row))),
      forget: () => {
        this.exported = rows.at(-1)?.[2] ?? this.exported;
        this.deleteUpTo(this.exported);
      },
    };
  }

  private deleteUpTo(id: number): void {
    this.file.sqlite.run("DELETE FROM spans WHERE id <= ?", id);
  }
}
