import { limits } from "../../proto/limits.ts";
import { compareText } from "../../proto/plain.ts";
import { badInput } from "./problems.ts";
import { readBytes } from "./text.ts";

/** Where something stands in an engineering file. */
export interface Source {
  file: string;
  line: number;
}

export type Warn = (source: Source | undefined, message: string) => void;

export function placeOf({ file, line }: Source): string {
  return `${file}:${line}`;
}

/** Messages quote other people's files, whose control characters must not reach a terminal. */
export function located(source: Source | undefined, message: string): string {
  return (source ? `${placeOf(source)}: ${message}` : message).replace(/\p{Cc}/gu, " ");
}

export function refuse(source: Source | undefined, message: string): never {
  throw badInput(located(source, message));
}

/** The files of one import, each once, in an order that does not depend on how they were named. */
export async function* readSources(files: readonly string[]): AsyncIterable<{ file: string; bytes: Buffer }> {
  let size = 0;
  for (const file of [...new Set(files)].sort(compareText)) {
    const bytes = await readBytes(file, limits.xmlBytes);
    size += bytes.length;
    if (size > limits.importBytes) {
      refuse(undefined, `The files hold over ${limits.importBytes / 2 ** 20} MB in all. Import fewer at a time.`);
    }
    yield { file, bytes };
  }
}
