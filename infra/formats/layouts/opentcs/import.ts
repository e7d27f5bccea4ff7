import { plantName } from "../../names.ts";
import { validatePlant } from "../../plant.ts";
import { isBadInput } from "../../problems.ts";
import { readSources } from "../../source.ts";
import { type ImportedLayout, LayoutDraft } from "../draft.ts";
import { ModelElement } from "./elements.ts";
import { noteLeftovers } from "./leftovers.ts";
import { readBlocks, readLocations } from "./places.ts";
import { readPaths, readPoints } from "./track.ts";
import { fleetOf, readVehicles } from "./vehicles.ts";

/** Makes a checked plant of openTCS plant models: their layout, and their vehicles as a simulated fleet. */
export async function importOpenTcs(files: readonly string[], { withFleet = true } = {}): Promise<ImportedLayout> {
  const models: ModelElement[] = [];
  for await (const { bytes, file } of readSources(files)) models.push(ModelElement.root(bytes, file));
  const draft = new LayoutDraft();
  const vehicles = readVehicles(models, draft.omissions);
  const kinds = [...new Set(vehicles.map(({ kind }) => kind))];
  const skills = new Set<string>();
  for (const model of models) {
    const points = readPoints(model, draft);
    const zones = readBlocks(model, points, draft);
    for (const skill of readPaths(model, points, kinds, zones, draft)) skills.add(skill);
    readLocations(model, points, draft);
    noteLeftovers(model, kinds, draft.omissions);
    for (const vehicle of vehicles.filter(({ element }) => element.file === model.file)) {
      vehicle.start = points.get(vehicle.element.property("loopback:initialPosition")?.text("value") ?? "");
    }
  }

  const layout = draft.layout(kinds.map(({ name }) => name));
  const bare = {
    format: 1,
    name: plantName(models[0]?.text("name") ?? "layout"),
    resources: [],
    layout,
  } satisfies ImportedLayout["plant"];
  validatePlant(bare, "the imported plant");
  const fleet = withFleet ? fleetOf(vehicles, layout, [...skills], draft) : undefined;
  const whole = fleet && { ...bare, resources: [fleet] };
  const objection = whole && objectionTo(whole);
  const warnings = draft.omissions.warnings();
  if (objection !== undefined)
    warnings.push(`The vehicles are left out, since they would not pass \`check\`: ${objection}`);
  const notes: string[] = [];
  if (whole === undefined || objection !== undefined) {
    if (skills.size > 0) notes.push(`Paths call these skills, which your fleet must have: ${[...skills].join(", ")}.`);
    return { plant: bare, notes, warnings };
  }
  if (vehicles.some(({ start }) => start === undefined))
    notes.push("Vehicles with no initial position start on free points, parking first.");
  if (skills.size > 0)
    notes.push(
      "Peripheral operations are simulated skills of the fleet that take 1 s. Give each its duration and driver.",
    );
  return { plant: whole, notes, warnings };
}

function objectionTo(plant: ImportedLayout["plant"]): string | undefined {
  try {
    validatePlant(plant, "the imported plant");
    return undefined;
  } catch (error) {
    if (isBadInput(error)) return error.message.split("\n")[0];
    throw error;
  }
}
