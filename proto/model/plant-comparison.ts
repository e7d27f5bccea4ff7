import diff from "microdiff";
import { limits } from "../limits.ts";
import { copyOf } from "../plain.ts";
import { describeResource, describeSite } from "./description.ts";
import { type Plant, withoutDrivers } from "./plant.ts";

/**
 * What a plant has more (+), less (-) or otherwise (~) than another, one line each. Only what the agents are told
 * counts: not drivers, nor what a simulated device alone knows, nor where vehicles stand, nor which lots are in stock.
 */
export function describedDifference(usual: Plant, other: Plant): string[] {
  const lines = diff(described(usual), described(other)).map((change) => {
    const path = change.path.join(".");
    if (change.type === "CHANGE") return `~ ${path}: ${shown(change.oldValue)} → ${shown(change.value)}`;
    return `${change.type === "CREATE" ? "+" : "-"} ${path}`;
  });
  const rest = lines.length - limits.differenceLines;
  return rest > 0 ? [...lines.slice(0, limits.differenceLines), `and ${rest} more`] : lines;
}

function described(given: Plant): Record<string, unknown> {
  const plant = withoutDrivers(given);
  const { semaphores, fixtures, layout, transport, timeZone, objective, ...site } = describeSite(plant);
  const resources = plant.resources.map((resource) => {
    const { skills, vehicles, starts: _starts, ...description } = describeResource(resource, plant);
    // A fleet's skill only repeats the layout's points.
    const offered = resource.kind === "fleet" ? [] : skills.map((skill) => [skill.name, skill]);
    return [resource.id, { ...description, skills: Object.fromEntries(offered), vehicles: asSet(vehicles) }];
  });
  const products = plant.products.map(({ id, steps, ...product }) => [
    id,
    { ...product, steps: Object.fromEntries(steps.map((step) => [step.id, step])) },
  ]);
  const calendars = site.calendars?.map((one) => [
    one.id,
    { ...one, resources: one.resources && asSet(one.resources) },
  ]);
  const parts = {
    resources: Object.fromEntries(resources),
    products: Object.fromEntries(products),
    calendars: Object.fromEntries(calendars ?? []),
    materials: Object.fromEntries(site.materials?.map(({ lots: _lots, ...material }) => [material.id, material]) ?? []),
    skills: Object.fromEntries(site.skills?.map((skill) => [skill.name, skill]) ?? []),
  };
  return copyOf({ ...parts, semaphores, fixtures, layout, transport, timeZone, objective });
}

function asSet(names: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(names.map((name) => [name, {}]));
}

function shown(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}
