import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import type { PlantFile } from "../../proto/model/plant.ts";

export const electronicsFile = fileURLToPath(new URL("../../examples/electronics/plant.yaml", import.meta.url));

export function electronicsLine(): PlantFile {
  return parse(readFileSync(electronicsFile, "utf8"), { merge: true });
}

/** The electronics line's product, in each of its 18 variants by turns. */
export function deviceOrder(id: string, index: number, quantity = 1) {
  const options = {
    colour: ["black", "white", "red"][Math.floor(index / 6) % 3],
    width: [60, 90, 120][Math.floor(index / 2) % 3],
    radio: ["wifi", "lora"][index % 2],
  };
  return { id, product: "device", quantity, options };
}

/** A line with no joins and no jitter, which makes the product `bar`. It is given as its stations for each skill. */
export function straightLine(stations: Record<string, string[]>, duration: string): PlantFile {
  const skills = Object.keys(stations);
  const workstations = skills.flatMap((name) =>
    stations[name].map((id) => ({ id, kind: "workstation" as const, slots: 2, skills: [{ name, duration }] })),
  );
  const steps = skills.map((skill, index) => ({ id: skill, skill, after: index > 0 ? [skills[index - 1]] : [] }));
  return {
    format: 1,
    name: "straight-line",
    transport: "none",
    resources: [{ id: "store", kind: "store", slots: 20 }, ...workstations],
    products: [{ id: "bar", steps }],
  };
}
