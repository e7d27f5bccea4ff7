import { extname } from "node:path";
import { limits } from "../../proto/limits.ts";
import { listed } from "../../proto/wording.ts";
import { badInput } from "./problems.ts";
import { csvGrids } from "./table-csv.ts";
import { type Cell, type Grid, isBlank, type Row } from "./table-grid.ts";
import { jsonTable } from "./table-json.ts";
import { decodeText, readBytes } from "./text.ts";

export interface Table {
  /** As written. A column with no title has an empty one. */
  titles: string[];
  /** Where the titles stand, as `file:line`. */
  place: string;
  /** With no blank ones. A row may have fewer cells than there are titles, or more. */
  rows: Row[];
}

export interface TableOptions {
  /** Titles by which the header is told from the rows above it, and the right separator or sheet from the others. */
  expected: readonly string[];
  byteLimit: number;
}

/** Makes `Replace Scrap`, `replace_scrap` and `replaceScrap` one title. */
export function titleKey(title: string): string {
  return title
    .normalize("NFC")
    .toLowerCase()
    .replace(/[\s_\-\u200b]+/g, "");
}

/** Reads CSV, xlsx or JSON. It goes by the content, since exports are often misnamed. */
export async function readTable(file: string, { expected, byteLimit }: TableOptions): Promise<Table> {
  const bytes = await readBytes(file, byteLimit);
  const keys = new Set(expected.map(titleKey));
  if (/^(504b|d0cf11e0)/.test(bytes.toString("hex", 0, 4))) {
    const { workbookGrids } = await import("./table-workbook.ts");
    const headers = findHeaders(await workbookGrids(bytes, file), keys);
    if (headers.length > 1) {
      const places = listed(headers.map(({ place }) => place));
      throw badInput(`Several sheets have such a table: ${places}. Save the one to read as a file of its own.`);
    }
    return tableBelow(headers[0], file, expected);
  }
  const text = decodeText(bytes, file);
  if (text.trim() === "") throw badInput(`${file}: The file is empty. It needs the columns ${listed(expected)}.`);
  if (/^\s*(\{|\[\s*[{\]])/.test(text) || /^\.jsonl?$/i.test(extname(file))) return jsonTable(text, file);
  return tableBelow(findHeaders(csvGrids(text, file), keys)[0], file, expected);
}

interface Header {
  grid: Grid;
  index: number;
  place: string;
  titles: string[];
  score: number;
}

/** The row with the most expected titles, in each of the grids that do best. */
function findHeaders(grids: readonly Grid[], keys: ReadonlySet<string>): Header[] {
  const headers = grids.flatMap((grid) =>
    grid
      .rows(limits.headerSearchRows)
      .map(({ place, cells }, index): Header => {
        const titles = cells.map(titleOf);
        return { grid, index, place, titles, score: new Set(titles.map(titleKey).filter((key) => keys.has(key))).size };
      })
      .sort((a, b) => b.score - a.score)
      .slice(0, 1),
  );
  const best = Math.max(1, ...headers.map(({ score }) => score));
  return headers.filter(({ score }) => score === best);
}

function titleOf(cell: Cell): string {
  return cell === undefined ? "" : String(cell);
}

function tableBelow(header: Header | undefined, file: string, expected: readonly string[]): Table {
  if (header === undefined) {
    throw badInput(
      `${file}: There is no header row. Add one with the columns ${listed(expected)}, ` +
        "separated by commas, semicolons or tabs.",
    );
  }
  const { grid, index, place, titles } = header;
  // Printed reports and joined files repeat their header.
  const repeatsHeader = ({ cells }: Row): boolean => titles.every((title, column) => title === titleOf(cells[column]));
  const below = grid.rows().slice(index + 1);
  return { titles, place, rows: below.filter((row) => !isBlank(row) && !repeatsHeader(row)) };
}
