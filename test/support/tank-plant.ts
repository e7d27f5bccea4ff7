import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "vitest";
import { parse } from "yaml";

/** The example's plant file, with one more product for each list of phases. */
export function exampleWith(procedures: Record<string, object[]>, { onTestFinished }: TestContext): string {
  const plant = parse(readFileSync("examples/tank-cell/plant.yaml", "utf8"));
  for (const [name, phases] of Object.entries(procedures)) {
    const cell = plant.resources.find(({ kind }) => kind === "tankCell");
    cell.procedures.push({ name, units: [{ name: "all", operations: [{ name: "all", phases }] }] });
    plant.products.push({ id: name, steps: [{ id: "make", skill: name }] });
  }
  const folder = mkdtempSync(join(tmpdir(), "millwright-cell-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, "plant.json"), JSON.stringify(plant));
  return join(folder, "plant.json");
}
