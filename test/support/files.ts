import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import { expect, onTestFinished } from "vitest";
import { messageOf } from "../../proto/errors.ts";

/** Writes files into a folder that goes when the test ends, and gives the path of the first. */
export function writeFiles(files: Record<string, string | Uint8Array>): string {
  const folder = mkdtempSync(join(tmpdir(), "millwright-files-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return join(folder, Object.keys(files)[0] ?? "");
}

/** The message with which a loader refuses a file, without the file's folder. */
export async function refusalOf(load: (file: string) => Promise<unknown>, file: string): Promise<string> {
  const error = await load(file).catch((error: unknown) => error);
  expect(error).toMatchObject({ code: "BAD_INPUT" });
  return messageOf(error).replaceAll(dirname(file) + sep, "");
}
