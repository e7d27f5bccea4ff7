import { closeSync, openSync, readSync, renameSync, statSync } from "node:fs";
import { damaged, refuseForeign } from "./format.ts";

// What must be known before SQLite opens a journal, since SQLite repairs and rewrites what it opens.
// The offsets are those of https://www.sqlite.org/fileformat.html.

const magic = "SQLite format 3\0";
const headerBytes = 100;
const logHeaderBytes = 32;
const frameHeaderBytes = 24;

/** Throws unless the file is a whole journal of our format. The time it takes does not grow with the file. */
export function inspect(file: string): void {
  const log = `${file}-wal`;
  const hasLog = sizeOf(log) > 0;
  const header = reading(file, (read) => read(0, headerBytes));
  if (header.length < headerBytes) throw damaged(file, "it is empty or cut short");
  if (header.toString("latin1", 0, magic.length) !== magic) throw damaged(file, "it is not an SQLite file");
  refuseForeign(file, header.readInt32BE(68), header.readInt32BE(60));

  // A backup or a new journal has no log. This one was left by the file that it replaced, and would corrupt it.
  const usesLog = header.readUInt8(18) === 2;
  if (hasLog && !usesLog) renameSync(log, `${log}.replaced`);

  // A crash during a checkpoint also leaves the file short, but then the log has the missing pages.
  const pageSize = header.readUInt16BE(16);
  const pages = header.readUInt32BE(28);
  if (sizeOf(file) >= pages * pageSize) return;
  const logged = hasLog && usesLog ? pagesIn(log, pageSize) : new Set();
  for (let page = Math.floor(sizeOf(file) / pageSize) + 1; page <= pages; page++) {
    if (!logged.has(page)) throw damaged(file, "it is cut short");
  }
}

function pagesIn(log: string, pageSize: number): Set<number> {
  return reading(log, (read) => {
    const pages = new Set<number>();
    for (let position = logHeaderBytes; ; position += frameHeaderBytes + pageSize) {
      const page = read(position, 4);
      if (page.length < 4) return pages;
      pages.add(page.readUInt32BE(0));
    }
  });
}

function sizeOf(file: string): number {
  return statSync(file, { throwIfNoEntry: false })?.size ?? 0;
}

function reading<T>(file: string, use: (read: (position: number, length: number) => Buffer) => T): T {
  const descriptor = openSync(file, "r");
  try {
    return use((position, length) => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
    });
  } finally {
    closeSync(descriptor);
  }
}
