import { quoted } from "../../proto/wording.ts";
import { badInput } from "./problems.ts";
import type { Cell } from "./table-grid.ts";

// Each reader throws BAD_INPUT with the cause and the fix. Its caller adds the place.

export type FilledCell = NonNullable<Cell>;

const formulaErrors = /^#(N\/A|NAME\?|UNCALCULATED|[A-Z/0]+!)$/;

export function readText(cell: FilledCell): string {
  if (cell instanceof Date) throw badInput("The spreadsheet has made a date of it. Format the column as text.");
  if (formulaErrors.test(String(cell))) throw badInput(`Its formula gave ${cell}. Mend it, or type the value.`);
  const isRounded =
    typeof cell === "number" ? Math.abs(cell) > Number.MAX_SAFE_INTEGER : /^\d[.,]\d+E\+[1-9]\d$/.test(String(cell));
  if (isRounded) throw badInput(`${cell} has lost digits by being stored as a number. Store it as text.`);
  return String(cell);
}

const groupedNumbers = [
  /^(\d+)(?:[.,](\d+))?$/,
  /^(\d{1,3}(?:,\d{3})+)(?:\.(\d+))?$/,
  /^(\d{1,3}(?:\.\d{3})+)(?:,(\d+))?$/,
  /^(\d{1,3}(?:[\s'’]\d{3})+)(?:[.,](\d+))?$/,
];

/** Every number that a text could stand for: two for `1.000`, which is one or a thousand, depending on the country. */
export function numbersIn(text: string): number[] {
  if (/^-?\d([.,]\d+)?E[-+]\d\d$/i.test(text)) return [Number(text.replace(",", "."))];
  const digits = text.replace(/^[-+−]/, "");
  const sign = /^[-−]/.test(text) ? -1 : 1;
  const patterns = digits.startsWith("0") ? groupedNumbers.slice(0, 1) : groupedNumbers;
  return patterns.flatMap((pattern) => {
    const [, whole, fraction = "0"] = pattern.exec(digits) ?? [];
    return whole === undefined ? [] : [sign * Number(`${whole.replace(/\D/g, "")}.${fraction}`) || 0];
  });
}

export function readNumber(cell: FilledCell): number {
  if (typeof cell === "number") return cell;
  const text = readText(cell);
  const [number, other] = numbersIn(text);
  if (number === undefined) throw badInput(`${quoted(text)} is not a number. Write digits only, such as 3.`);
  if (other === undefined) return number;
  throw badInput(`${quoted(text)} is ambiguous: it could be ${number} or ${other}. Write it with no separator.`);
}

const yesWords = ["true", "yes", "y", "1", "x", "wahr", "ja", "vrai", "oui"];
const noWords = ["false", "no", "n", "0", "falsch", "nein", "faux", "non"];

/** Spreadsheets save TRUE and FALSE in the language of their menus. */
export function booleanIn(cell: FilledCell): boolean | undefined {
  const word = String(cell).toLowerCase();
  if (yesWords.includes(word)) return true;
  return noWords.includes(word) ? false : undefined;
}

export function readBoolean(cell: FilledCell): boolean {
  const answer = booleanIn(cell);
  if (answer === undefined) throw badInput(`${quoted(readText(cell))} is neither yes nor no. Write one of them.`);
  return answer;
}
