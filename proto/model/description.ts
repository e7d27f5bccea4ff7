import { z } from "zod";
import { material } from "../material/schema.ts";
import { line } from "../packml/hierarchy.ts";
import { copyOf, digestOf } from "../plain.ts";
import { compile, durationOf } from "../skills/compile.ts";
import { estimate } from "../skills/estimate.ts";
import { claimsOf, leavesOf } from "../skills/program.ts";
import { surroundingsOfSite } from "../skills/surroundings.ts";
import { diagramOf } from "../tanks/diagram.ts";
import { idsByKind } from "../tanks/network.ts";
import { skillsOfCell, stationOf, withCellsAsStations } from "../tanks/station.ts";
import { calendar, plantClock } from "./calendar.ts";
import { cellDiagram } from "./cell-diagram.ts";
import { conveyorSkills, describeTrack, motionsOf, trackDescription } from "./conveyor.ts";
import { isWired } from "./drivers/wiring.ts";
import { fleetSetup, isGuided, kindsOf } from "./fleet.ts";
import { floorSemaphore, sharesFloor } from "./floor-share.ts";
import { layout, pointOf, withoutGuidance } from "./layout.ts";
import { objective } from "./objective.ts";
import { type Plant, transportOf } from "./plant.ts";
import { product } from "./product.ts";
import type { Resource } from "./resource.ts";
import { retention } from "./retention.ts";
import { rule } from "./rule.ts";
import { compositeSkill, offeredSkill, recipe, type Skill } from "./skill.ts";
import { trigger } from "./trigger.ts";
import { metresPerSecond, milliseconds } from "./units.ts";
import { name } from "./values.ts";

/** `version` counts changes, for people. `digest` names the content, and so stays true across a restore. */
const versioned = { version: z.int(), digest: z.string() };
export type Versioned<T> = T & { version: number; digest: string };

export function nextVersion<T extends object>(content: T, last: Versioned<T> | undefined): Versioned<T> {
  const digest = digestOf(content);
  // Copied, so that like parts share one shape, as they do when read from the journal.
  return last?.digest === digest ? last : copyOf({ ...content, version: (last?.version ?? 0) + 1, digest });
}

const describedSkill = z.object({
  ...offeredSkill.shape,
  simulated: z.boolean(),
  /** Only of a composite skill: each semaphore that it may take, and for how many milliseconds of its duration. */
  holds: z.record(name, z.number()).optional(),
});
export type DescribedSkill = z.infer<typeof describedSkill>;

/** What others may know of a resource: no driver's address, and nothing that only the simulated device knows. */
export const resourceDescription = z.object({
  ...versioned,
  id: name,
  kind: z.enum(["workstation", "store", "fleet", "conveyor", "tankCell"]),
  at: name.optional(),
  slots: z.int(),
  /** Calls at a time. For a fleet, its vehicles. */
  parallel: z.int(),
  semaphores: z.record(name, z.int()),
  skills: z.array(describedSkill),
  recipes: z.array(recipe),
  vehicles: z.array(name),
  /** Metres a second, of a fleet. */
  speed: z.number().optional(),
  /** The types among a fleet's vehicles, with their metres a second, if any vehicle has a type. */
  kinds: z.array(z.object({ type: name.optional(), speed: z.number() })).optional(),
  /** Whether a fleet is under traffic control. Then it takes more moves than it has vehicles, and orders them itself. */
  guided: z.boolean().optional(),
  /** Milliseconds that a fleet takes to pick up a part, and again to drop it. */
  handling: z.number().optional(),
  setup: fleetSetup.optional(),
  /** Of a self-guided fleet: the point at which each of `vehicles` stands until it first moves. */
  starts: z.array(name).optional(),
  /** Of a conveyor, whose `slots` are its pallets. */
  track: trackDescription.optional(),
  /** Of a tank cell. */
  diagram: cellDiagram.optional(),
  /** Nothing is written to its machine, and so it takes no work. */
  observed: z.literal(true).optional(),
  /** How many times faster than real time its simulated skills run. */
  haste: z.number(),
});
export type ResourceDescription = z.infer<typeof resourceDescription>;

export const productDescription = z.object({ ...product.shape, ...versioned });
export type ProductDescription = z.infer<typeof productDescription>;

export const siteDescription = z.object({
  ...versioned,
  id: name,
  plant: name,
  timeZone: z.string(),
  calendars: z.array(calendar).optional(),
  /** Only of a simulated plant whose time is not the wall's. */
  clock: plantClock.optional(),
  transport: z.enum(["none", "manual", "fleet", "conveyor"]),
  semaphores: z.record(name, z.int()),
  fixtures: z.record(name, z.int()).optional(),
  materials: z.array(material).optional(),
  /** The composite skills that span resources, if there are any. */
  skills: z.array(compositeSkill.required({ duration: true })).optional(),
  layout: layout.optional(),
  objective: objective.optional(),
  lines: z.array(line).optional(),
  joining: z.enum(["open", "approval"]).optional(),
  rules: z.array(rule).optional(),
  triggers: z.array(trigger).optional(),
  retention: retention.optional(),
  /** The resources and products in the plant file. Other resources may announce themselves too. */
  resources: z.array(name),
  products: z.array(name),
});
export type SiteDescription = z.infer<typeof siteDescription>;

export type SpanningSkill = NonNullable<SiteDescription["skills"]>[number];

export type Unversioned<T> = Omit<T, keyof typeof versioned>;

export const fleetSkill = "Move";
export const storeSkills = { retrieve: "Retrieve", deposit: "Deposit" } as const;

/** Whether a store has a device that retrieves and deposits, and is not a plain rack. */
export function handlesParts({ kind, skills }: ResourceDescription): boolean {
  return kind === "store" && skills.some(({ simulated, duration }) => !simulated || Number.parseFloat(duration) > 0);
}

export function describeResource(resource: Resource, plant: Plant, haste = 1): Unversioned<ResourceDescription> {
  const { id, kind } = resource;
  const common = { id, kind, haste, semaphores: {}, recipes: [], vehicles: [] };
  const at = "at" in resource && resource.at !== undefined ? pointOf(plant.layout, resource.at) : undefined;
  const plain = { kindOf: [], parameters: {}, locks: [], changeover: {} };
  switch (resource.kind) {
    case "workstation": {
      const { slots, parallel, semaphores, recipes } = resource;
      const skills = resource.skills.map((skill) => describeSkill(skill, resource.skills));
      return { ...common, at, slots, parallel, semaphores, recipes, skills };
    }
    case "tankCell": {
      const { slots, parallel, skills: library } = stationOf(resource);
      const simulated = !isWired(resource);
      const skills = skillsOfCell(resource).procedures.map((skill) => ({
        ...describeSkill(skill, library),
        simulated,
      }));
      // Routes are locked with the engine's own semaphores, one for each piece of equipment.
      const pieces = idsByKind(resource).flatMap(([, ids]) => ids.map((piece) => [piece, 1]));
      const semaphores = { ...Object.fromEntries(pieces), ...resource.semaphores };
      return { ...common, at, slots, parallel, semaphores, skills, diagram: diagramOf(resource) };
    }
    case "store": {
      const { slots, driver, duration = "0s" } = resource;
      const skills = Object.values(storeSkills).map((name) => ({ ...plain, name, duration, simulated: !driver }));
      return { ...common, at, slots, parallel: 1, skills };
    }
    case "conveyor": {
      const { pallets, parallel = pallets } = resource;
      const track = describeTrack(resource, plant.resources);
      const simulated = [...motionsOf(resource).values()].every(({ driver }) => !driver);
      const skills = Object.values(conveyorSkills).map((name) => ({ ...plain, name, duration: "0s", simulated }));
      // To those who plan, a part that is parked on it sets out from the store.
      return { ...common, at: track.stores[0]?.zone, slots: pallets, parallel, skills, track };
    }
    case "fleet": {
      const points = Object.keys(plant.layout?.points ?? {});
      const simulated = resource.vehicles.every(({ driver }) => !driver);
      const move = { ...plain, name: fleetSkill, parameters: { from: points, to: points }, duration: "0s", simulated };
      const vehicles = resource.vehicles.map((vehicle) => vehicle.id);
      const speed = metresPerSecond(resource.speed);
      const { skills: gates = [], semaphores = {} } = resource;
      const handling = milliseconds(resource.handling ?? "0s");
      const skills = [move, ...gates.map((skill) => describeSkill(skill, gates))];
      const setup = {
        types: resource.types,
        battery: resource.battery && { chargeBelow: resource.battery.chargeBelow, chargeTo: resource.battery.chargeTo },
        vehicles: resource.vehicles.map(({ id, at, type }) => ({ id, at, type })),
      };
      const guidance = isGuided(resource)
        ? { guided: true, handling, setup }
        : { handling: handling || undefined, starts: resource.vehicles.map(({ at }) => at) };
      return {
        ...common,
        slots: 0,
        parallel: vehicles.length,
        vehicles,
        speed,
        kinds: kindsOf(resource),
        semaphores,
        skills,
        ...guidance,
      };
    }
  }
}

export function describeSkill(skill: Skill, library: readonly Skill[]): DescribedSkill {
  const { name, kindOf, parameters, power, locks, changeover, tunable, outputs } = skill;
  const offered = {
    name,
    kindOf,
    parameters,
    duration: durationOf(skill, { library }),
    durations: skill.durations,
    batch: skill.batch,
    power,
    locks,
    changeover,
    tunable,
    operators: skill.operators,
    unattended: skill.unattended,
    outputs,
  };
  if (skill.do === undefined) return { ...offered, simulated: !skill.driver };
  const program = compile(skill, { library });
  const { holds } = estimate(program);
  const atomic = new Set(leavesOf(program).map((leaf) => leaf.skill));
  return {
    ...offered,
    simulated: library.every((inner) => !inner.driver || (atomic.size > 0 && !atomic.has(inner.name))),
    holds: Object.fromEntries(claimsOf(program).map((lock) => [lock, holds.get(lock) ?? 0])),
  };
}

export function describeSite(plant: Plant): Unversioned<SiteDescription> {
  const { site, name, timeZone, semaphores, layout, objective } = plant;
  const skills = plant.skills.map((skill) => ({
    ...skill,
    duration: durationOf(skill, surroundingsOfSite(withCellsAsStations(plant))),
  }));
  return {
    id: site,
    plant: name,
    timeZone,
    calendars: plant.calendars,
    transport: transportOf(plant),
    semaphores: sharesFloor(plant) ? { ...semaphores, [floorSemaphore]: 1 } : semaphores,
    fixtures: plant.fixtures,
    materials: plant.materials,
    skills: skills.length > 0 ? skills : undefined,
    layout: layout && withoutGuidance(layout),
    objective,
    lines: plant.lines,
    joining: plant.joining,
    rules: plant.rules,
    triggers: plant.triggers,
    retention: plant.retention,
    resources: plant.resources.map(({ id }) => id),
    products: plant.products.map(({ id }) => id),
  };
}
