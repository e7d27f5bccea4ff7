import type { Command } from "commander";
import { importAml } from "../infra/formats/aml/import.ts";
import { counted } from "../infra/formats/aml/names.ts";
import { plantSyntaxOf, writePlant } from "../infra/formats/write-plant.ts";
import { print, printJson, warn } from "./command.ts";

interface Options {
  out: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description("Make a plant from engineering files.")
    .command("aml")
    .description("Make one plant of AutomationML files that use the openMOS libraries.")
    .argument("<file...>", "the .aml files, in any order")
    .requiredOption("--out <plant>", "the plant file to write or replace: .yaml, .yml or .json")
    .option("--json", "print the counts, notes and warnings as JSON")
    .action(run);
}

async function run(files: string[], { out, json }: Options): Promise<void> {
  // First, so that a slip such as `--out *.aml` is named for what it is.
  plantSyntaxOf(out);
  const { plant, counts, notes, warnings } = await importAml(files);
  await writePlant(out, plant, [
    "Imported from AutomationML. Replace the defaults with your own figures before you trust a time or a route.",
    ...notes.map((note) => `- ${note}`),
    ...(warnings.length > 0 ? [`- The import warned of ${counted(warnings.length, "flaw")} in the files.`] : []),
  ]);
  for (const warning of warnings) warn(`Warning: ${warning}`);
  for (const note of notes) warn(`Note: ${note}`);
  if (json) return printJson({ out, ...counts, notes, warnings });
  const { workstations, skills, recipes, vehicles, products, steps } = counts;
  const stations = `${counted(workstations, "workstation")} (${counted(skills, "skill")}, ${counted(recipes, "recipe")})`;
  const made = `${counted(products, "product")} (${counted(steps, "step")})`;
  print(`Wrote ${out}: ${stations}, a store, ${counted(vehicles, "vehicle")} and ${made}.`);
}
