import { unzipSync } from "fflate";
import readWorkbook from "read-excel-file/node";
import { messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { badInput } from "./problems.ts";
import { cellOf, type Grid } from "./table-grid.ts";

/** One grid for each sheet of an xlsx file. */
export async function workbookGrids(bytes: Buffer, file: string): Promise<Grid[]> {
  try {
    if (bytes.toString("latin1", 0, 2) !== "PK") throw new Error("it is an old .xls file, or has a password");
    if (unpackedSize(bytes) > limits.workbookBytes) {
      throw new Error(`it unpacks to over ${limits.workbookBytes / 2 ** 20} MB`);
    }
    const sheets = await readWorkbook(bytes);
    return sheets.map(({ sheet, data }) => ({
      rows: (first) =>
        data.slice(0, first).map((cells, index) => ({
          place: `${file}${sheets.length > 1 ? `[${sheet}]` : ""}:${index + 1}`,
          cells: cells.map(cellOf),
        })),
    }));
  } catch (error) {
    throw badInput(`${file}: The workbook cannot be read: ${messageOf(error)}. Save the table as .xlsx or CSV.`);
  }
}

function unpackedSize(bytes: Buffer): number {
  let size = 0;
  unzipSync(bytes, {
    filter: ({ originalSize }) => {
      size += originalSize;
      return false;
    },
  });
  return size;
}
