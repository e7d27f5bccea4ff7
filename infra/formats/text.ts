import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import iconv from "iconv-lite";
import { messageOf } from "../../proto/errors.ts";
import { badInput } from "./problems.ts";

const readFailures: Record<string, string> = {
  ENOENT: "There is no such file. Check the path.",
  ENOTDIR: "There is no such file. Check the path.",
  EISDIR: "This is a folder. Name a file in it.",
  EACCES: "This user may not read the file. Check its permissions.",
};

/** Counts while it reads, since a pipe has no size to ask for. `label` stands for the file in errors. */
export async function readBytes(file: string, limit: number, label = file): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of createReadStream(file)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limit) break;
    }
  } catch (error) {
    const code = error instanceof Error && "code" in error ? String(error.code) : "";
    throw badInput(`${label}: ${readFailures[code] ?? `The file cannot be read: ${messageOf(error)}`}`);
  }
  if (size > limit) throw badInput(`${label}: The file is larger than ${limit / 2 ** 20} MB. Split it into several.`);
  return Buffer.concat(chunks);
}

/** Text in any encoding that editors and spreadsheets save, with no byte order mark and with \n for line ends. */
export function decodeText(bytes: Buffer, file: string): string {
  const text = iconv.decode(bytes, encodingOf(bytes));
  if (text.includes("\0")) throw badInput(`${file}: This is not a text file. Save it as text, in UTF-8.`);
  return text.replace(/\r+\n?/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length)));
}

function encodingOf(bytes: Buffer): "utf-16le" | "utf-16be" | "utf-8" | "windows-1252" {
  const [first, second] = bytes;
  // With no mark, UTF-16 shows in the zero byte of its first character, which is ASCII in all our formats.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}
