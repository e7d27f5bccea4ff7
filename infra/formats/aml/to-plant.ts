import type { Fleet } from "../../../proto/model/fleet.ts";
import { type PlantFile, plantFormat } from "../../../proto/model/plant.ts";
import type { Product } from "../../../proto/model/product.ts";
import { counted } from "../../../proto/wording.ts";
import { Names, plantName } from "../names.ts";
import { located, refuse, type Warn } from "../source.ts";
import { aisleLength, gridLayout } from "./floor.ts";
import { productsOf } from "./products.ts";
import type { Project } from "./project.ts";
import { acceptedOf } from "./settings.ts";
import { type Station, stationOf, valuesOf } from "./station.ts";
import { Survey } from "./survey.ts";
import { workstationRole } from "./vocabulary.ts";

/** Brisk rather than true to life: a first run of ten items should take a minute or two. */
const defaults = { seconds: 2, vehicles: 7, speed: "2m/s", leastSlots: 2, itemsInStore: 10, leastStoreSlots: 40 };

type ResourceEntry = PlantFile["resources"][number];

export interface Imported {
  plant: PlantFile;
  counts: Record<"workstations" | "skills" | "recipes" | "fleets" | "vehicles" | "products" | "steps", number>;
  /** What was made up, and what was not carried over. */
  notes: string[];
  /** Flaws in the files. */
  warnings: string[];
}

export function toPlant(project: Project): Imported {
  const warnings: string[] = [];
  const warn: Warn = (source, message) => warnings.push(located(source, message));
  const survey = new Survey(project, warn);
  const workstations = survey.equipment.filter(({ kind }) => kind === "workstation");
  const transportSystems = survey.equipment.filter(({ kind }) => kind === "fleet");
  if (workstations[0] === undefined) {
    const files = project.files.length === 1 ? project.files[0] : `these ${project.files.length} files`;
    const rule = `Only elements whose role ends in ${workstationRole}, as in the openMOS libraries, are imported`;
    refuse(undefined, `There is no workstation in ${files}. ${rule}: add the files that hold them.`);
  }

  // Resources, vehicles and points share their names, and the dispatcher and the cloud are addressed like resources.
  const names = new Names(["dispatcher", "cloud"]);
  const stations = workstations.map((each) => stationOf(project, each, names.claim(each.element.name), warn));
  const fleets = transportSystems.map(({ element }) => fleetOf(names.claim(element.name), names));
  const products = productsOf(survey.products, stations, warn);
  const store = { id: names.claim("store"), slots: storeSlotsFor(products) };
  const vehicles = fleets.flatMap((fleet) => fleet.vehicles);
  const pointOf = (id: string): string | undefined => (fleets.length > 0 ? id : undefined);

  const hierarchy = project.hierarchies.find(({ file }) => file === workstations[0]?.element.file);
  const plant: PlantFile = {
    format: plantFormat,
    name: plantName(hierarchy?.name ?? ""),
    resources: [
      { id: store.id, kind: "store", at: pointOf(store.id), slots: store.slots },
      ...stations.map((station) => workstationOf(station, pointOf(station.id), products)),
      ...fleets,
    ],
    products,
    layout: fleets.length > 0 ? gridLayout([store, ...stations, ...vehicles].map(({ id }) => id)) : undefined,
  };
  const counts = {
    workstations: stations.length,
    skills: stations.flatMap(({ skills }) => skills).length,
    recipes: stations.flatMap(({ recipes }) => recipes).length,
    fleets: fleets.length,
    vehicles: vehicles.length,
    products: products.length,
    steps: products.flatMap(({ steps }) => steps).length,
  };
  return { plant, counts, notes: notesOn(survey, stations, store.slots), warnings };
}

function workstationOf(
  { id, skills, recipes }: Station,
  at: string | undefined,
  products: readonly Product[],
): ResourceEntry {
  const steps = products.flatMap((product) => product.steps).filter(({ resources }) => resources?.includes(id));
  return {
    id,
    kind: "workstation",
    at,
    slots: steps.reduce((slots, { after }) => Math.max(slots, 2 * after.length), defaults.leastSlots),
    skills: skills.map(({ name, kindOf, parameters, borrowed, seconds = defaults.seconds }) => ({
      name,
      kindOf: [...kindOf],
      parameters: Object.fromEntries(
        [...parameters, ...borrowed].map(([key, settings]) => [key, acceptedOf(settings)]),
      ),
      duration: `${Number(seconds.toFixed(3))}s`,
    })),
    recipes: recipes.map((recipe) => ({ id: recipe.id, skill: recipe.skill.name, with: valuesOf(recipe.settings) })),
  };
}

function fleetOf(id: string, names: Names): Fleet {
  const ids = Array.from({ length: defaults.vehicles }, (_, index) => names.claim(`${id}-${index + 1}`));
  return { id, kind: "fleet", speed: defaults.speed, vehicles: ids.map((vehicle) => ({ id: vehicle, at: vehicle })) };
}

function storeSlotsFor(products: readonly Product[]): number {
  const parts = products.map(({ steps }) => steps.filter(({ after }) => after.length === 0).length);
  return parts.reduce((slots, count) => Math.max(slots, count * defaults.itemsInStore), defaults.leastStoreSlots);
}

function notesOn({ equipment, tableRows }: Survey, stations: readonly Station[], storeSlots: number): string[] {
  const untimed = stations.flatMap(({ skills }) => skills).filter(({ seconds }) => seconds === undefined).length;
  const fleets = equipment.filter(({ kind }) => kind === "fleet");
  const routes = fleets.flatMap(({ recipes }) => recipes).length;
  const composites = stations.flatMap(({ recipes }) => recipes).filter(({ found }) => found.requirements[0]).length;
  const notes = [
    untimed > 0 &&
      `Default times: the files give none for ${counted(untimed, "skill")}, so each takes ${defaults.seconds}s.`,
    `Default slots: a workstation has ${defaults.leastSlots}, or room for two joins. The added store has ${storeSlots}.`,
    fleets.length > 0 && `Default positions: the layout is a made-up grid, with aisles ${aisleLength} m apart.`,
    fleets.length > 0
      ? `Default fleet: a transport system has ${defaults.vehicles} vehicles that drive at ${defaults.speed}.`
      : "Default transport: the files have no transport system, so parts move at once.",
    "No skill has a driver, so all are simulated.",
    routes > 0 && `Not imported: ${counted(routes, "transport recipe")}. The fleet finds its own routes.`,
    tableRows > 0 && `Not imported: ${counted(tableRows, "execution-table row")}. Tables follow from the products.`,
    composites > 0 && `Not imported: the inner steps of ${counted(composites, "composite recipe")}. Each is one call.`,
  ];
  return notes.filter((note) => note !== false);
}
