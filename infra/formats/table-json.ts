import { isRecord, readDocument } from "./document.ts";
import { badInput } from "./problems.ts";
import type { Table } from "./table.ts";
import { type Cell, cellOf, isBlank, type Row } from "./table-grid.ts";

/**
 * A list of objects, an object that holds one such list, a single object, or one object a line.
 * The keys are the titles, and a nested object gives titles such as `options.colour`.
 */
export function jsonTable(text: string, file: string): Table {
  const { data, lineOf } = readDocument(isJsonLines(text) ? asList(text) : text, file);
  const [holder, list] = findList(data);
  const columns = new Map<string, number>();
  const rows = list.map((entry, index): Row => {
    const place = `${file}:${lineOf([...holder, index])}`;
    if (!isRecord(entry)) throw badInput(`${place}: An entry must be an object, with a key for each column.`);
    const cells: Cell[] = [];
    for (const [title, value] of flatten(entry, "")) {
      if (Array.isArray(value)) throw badInput(`${place}: ${title}: It is a list. Give one value.`);
      const column = columns.get(title) ?? columns.size;
      columns.set(title, column);
      cells[column] = cellOf(value);
    }
    return { place, cells: Array.from(cells) };
  });
  return { titles: [...columns.keys()], place: rows[0]?.place ?? file, rows: rows.filter((row) => !isBlank(row)) };
}

function isJsonLines(text: string): boolean {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  return lines.length > 1 && lines.every((line) => /^\s*\{.*\}\s*$/s.test(line));
}

/** Every entry stays on its line. */
function asList(lines: string): string {
  return `[${lines.replace(/\}[ \t]*(\n|$)/g, "},$1")}]`;
}

function findList(data: unknown): [string[], unknown[]] {
  if (Array.isArray(data)) return [[], data];
  const lists = Object.entries(isRecord(data) ? data : {}).flatMap(([key, value]): [string[], unknown[]][] =>
    Array.isArray(value) && value.every(isRecord) ? [[[key], value]] : [],
  );
  const [only, ...others] = lists;
  return only !== undefined && others.length === 0 ? only : [[], [data]];
}

function flatten(record: Record<string, unknown>, prefix: string): [string, unknown][] {
  return Object.entries(record).flatMap(([key, value]): [string, unknown][] =>
    isRecord(value) ? flatten(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );
}
