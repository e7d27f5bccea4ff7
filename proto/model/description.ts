import { z } from "zod";
import { digestOf } from "../plain.ts";
import { layout } from "./layout.ts";
import { type Plant, transportOf } from "./plant.ts";
import { product } from "./product.ts";
import type { Resource } from "./resource.ts";
import { offeredSkill, recipe } from "./skill.ts";
import { metresPerSecond } from "./units.ts";
import { name } from "./values.ts";

/** `version` counts changes, for people. `digest` names the content, and so stays true across a restore. */
const versioned = { version: z.int(), digest: z.string() };
export type Versioned<T> = T & { version: number; digest: string };

export function nextVersion<T extends object>(content: T, last: Versioned<T> | undefined): Versioned<T> {
  const digest = digestOf(content);
  return last?.digest === digest ? last : { ...content, version: (last?.version ?? 0) + 1, digest };
}

/** What others may know of a resource: no driver's address, and nothing that only the simulated device knows. */
export const resourceDescription = z.object({
  ...versioned,
  id: name,
  kind: z.enum(["workstation", "store", "fleet"]),
  at: name.optional(),
  slots: z.int(),
  /** Calls at a time. For a fleet, its vehicles. */
  parallel: z.int(),
  semaphores: z.record(name, z.int()),
  skills: z.array(z.object({ ...offeredSkill.shape, simulated: z.boolean() })),
  recipes: z.array(recipe),
  vehicles: z.array(name),
  /** Metres a second, of a fleet. */
  speed: z.number().optional(),
  /** How many times faster than real time its simulated skills run. */
  haste: z.number(),
});
export type ResourceDescription = z.infer<typeof resourceDescription>;
export type DescribedSkill = ResourceDescription["skills"][number];

export const productDescription = z.object({ ...product.shape, ...versioned });
export type ProductDescription = z.infer<typeof productDescription>;

export const siteDescription = z.object({
  ...versioned,
  id: name,
  plant: name,
  timeZone: z.string(),
  transport: z.enum(["none", "manual", "fleet"]),
  semaphores: z.record(name, z.int()),
  layout: layout.optional(),
  /** The resources and products in the plant file. Other resources may announce themselves too. */
  resources: z.array(name),
  products: z.array(name),
});
export type SiteDescription = z.infer<typeof siteDescription>;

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
  const plain = { kindOf: [], parameters: {}, locks: [], changeover: {} };
  switch (resource.kind) {
    case "workstation": {
      const { at, slots, parallel, semaphores, recipes } = resource;
      const skills = resource.skills.map(({ driver, simulate: _hidden, ...skill }) => ({
        ...skill,
        simulated: !driver,
      }));
      return { ...common, at, slots, parallel, semaphores, recipes, skills };
    }
    case "store": {
      const { at, slots, driver, duration = "0s" } = resource;
      const skills = Object.values(storeSkills).map((name) => ({ ...plain, name, duration, simulated: !driver }));
      return { ...common, at, slots, parallel: 1, skills };
    }
    case "fleet": {
      const points = Object.keys(plant.layout?.points ?? {});
      const simulated = resource.vehicles.every(({ driver }) => !driver);
      const move = { ...plain, name: fleetSkill, parameters: { from: points, to: points }, duration: "0s", simulated };
      const vehicles = resource.vehicles.map((vehicle) => vehicle.id);
      const speed = metresPerSecond(resource.speed);
      return { ...common, slots: 0, parallel: vehicles.length, vehicles, speed, skills: [move] };
    }
  }
}

export function describeSite(plant: Plant): Unversioned<SiteDescription> {
  const { site, name, timeZone, semaphores, layout } = plant;
  return {
    id: site,
    plant: name,
    timeZone,
    transport: transportOf(plant),
    semaphores,
    layout,
    resources: plant.resources.map(({ id }) => id),
    products: plant.products.map(({ id }) => id),
  };
}
