import { limits } from "../../../proto/limits.ts";
import { compareText } from "../../../proto/plain.ts";
import { validatePlant } from "../plant.ts";
import { refuse } from "../source.ts";
import { readBytes } from "../text.ts";
import { type CaexFile, parseCaex } from "./caex.ts";
import { Project } from "./project.ts";
import { type Imported, toPlant } from "./to-plant.ts";

/** Makes one checked plant of AutomationML files. Their order does not matter. */
export async function importAml(files: readonly string[]): Promise<Imported> {
  const parsed: CaexFile[] = [];
  let size = 0;
  for (const file of [...new Set(files)].sort(compareText)) {
    const bytes = await readBytes(file, limits.xmlBytes);
    size += bytes.length;
    if (size > limits.importBytes) {
      refuse(undefined, `The files hold over ${limits.importBytes / 2 ** 20} MB in all. Import fewer at a time.`);
    }
    parsed.push(parseCaex(bytes, file));
  }
  const imported = toPlant(new Project(parsed));
  const { warnings } = validatePlant(imported.plant, "the imported plant");
  return { ...imported, warnings: [...imported.warnings, ...warnings] };
}
