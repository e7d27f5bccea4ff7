import type { Command } from "commander";
import { backUp } from "../edge/journal/backup.ts";
import { print, printJson } from "./command.ts";

export function define(command: Command): void {
  command
    .description("Make a consistent copy of an edge's or a site's journal, whether its process runs or not.")
    .requiredOption("--data <dir>", "the data folder of the edge or site")
    .requiredOption("--out <file>", "the copy, which must not exist yet")
    .option("--json", "print the result as JSON")
    .action(async ({ data, out, json }: { data: string; out: string; json?: boolean }) => {
      const backup = await backUp(data, out);
      if (json) printJson(backup);
      else print(`Wrote ${backup.file} (${backup.bytes} bytes).`);
    });
}
