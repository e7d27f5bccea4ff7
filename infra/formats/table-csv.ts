import { parse } from "csv-parse/sync";
import { badInput } from "./problems.ts";
import { cellOf, type Grid, type Row } from "./table-grid.ts";

const separators = [",", ";", "\t", "|"];

/** The text under each separator that people use. Only the header can tell which is right. */
export function csvGrids(text: string, file: string): Grid[] {
  return separators.map((separator) => ({ rows: (first) => rowsOf(text, file, separator, first) }));
}

function rowsOf(text: string, file: string, delimiter: string, first: number | undefined): Row[] {
  const rows: Row[] = [];
  let line = 1;
  try {
    parse(text, {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: delimiter !== "\t",
      to: first,
      on_record: (record: string[], { lines }) => {
        rows.push({ place: `${file}:${line}`, cells: record.map(cellOf) });
        line = lines + 1;
        return null;
      },
    });
  } catch (cause) {
    if (first !== undefined) return rows;
    if (!(cause instanceof Error && "code" in cause && String(cause.code).includes("QUOTE"))) throw cause;
    throw badInput(`${file}:${line}: A quote is opened here and not closed. Close it, and double any quote inside it.`);
  }
  return rows;
}
