import { validatePlant } from "../plant.ts";
import { readSources } from "../source.ts";
import { type CaexFile, parseCaex } from "./caex.ts";
import { Project } from "./project.ts";
import { type Imported, toPlant } from "./to-plant.ts";

/** Makes one checked plant of AutomationML files. Their order does not matter. */
export async function importAml(files: readonly string[]): Promise<Imported> {
  const parsed: CaexFile[] = [];
  for await (const { bytes, file } of readSources(files)) parsed.push(parseCaex(bytes, file));
  const imported = toPlant(new Project(parsed));
  const { warnings } = validatePlant(imported.plant, "the imported plant");
  return { ...imported, warnings: [...imported.warnings, ...warnings] };
}
