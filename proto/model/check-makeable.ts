import { dispatcherId } from "../messages/subjects.ts";
import { listed, nearestName, quoted } from "../wording.ts";
import type { Finding, Path } from "./check-finding.ts";
import { describeChoice } from "./check-variants.ts";
import { describeResource, describeSite } from "./description.ts";
import { isKindOf, matchStep, type Station } from "./matching.ts";
import type { Plant } from "./plant.ts";
import type { Product } from "./product.ts";
import { isStation } from "./resource.ts";
import type { Values } from "./values.ts";
import { allOptionChoices, Variant, type VariantStep } from "./variant.ts";

/** One reason why some variants of a product cannot be made. */
export interface Obstacle extends Finding {
  step?: string;
  variants: Values[];
  /** Why each station that offers the skill does not match. */
  stations: { id: string; reason: string }[];
}

export interface ProductReport {
  product: string;
  variants: number;
  makeable: number;
  obstacles: Obstacle[];
  /** What does no harm, but is probably a mistake. */
  doubts: Finding[];
}

/** An obstacle as one variant meets it. */
type Cause = Omit<Obstacle, "variants">;

/** What a plant that has passed `checkPlant` can make, and why not the rest. */
export function checkMakeable(plant: Plant): ProductReport[] {
  const resources = plant.resources.map((resource) => describeResource(resource, plant));
  const stations: Station[] = resources.filter(isStation);
  // To a step, the skills that span resources are one more station.
  const spanning = (describeSite(plant).skills ?? []).map((skill) => ({ ...skill, simulated: false }));
  stations.push({ id: dispatcherId, kind: "workstation", slots: 1, skills: spanning });
  const room = Math.max(...resources.map(({ kind, slots }) => (kind === "store" ? slots : 0)));
  return plant.products.map((product, index) => reportOn(product, ["products", index], stations, room));
}

function reportOn(product: Product, path: Path, stations: readonly Station[], room: number): ProductReport {
  const choices = allOptionChoices(product);
  const causesByDemand = new Map<string, Cause[]>();
  const obstacles = new Map<string, Obstacle>();
  const usedSteps = new Set<string>();
  let makeable = 0;
  for (const options of choices) {
    const variant = new Variant(product, options);
    const causes = lackOfRoom(variant, path, room);
    for (const step of variant.steps.values()) {
      usedSteps.add(step.id);
      const demand = demandOf(variant, step);
      const found = causesByDemand.get(demand) ?? lackOfStation(variant, step, path, stations);
      causesByDemand.set(demand, found);
      causes.push(...found);
    }
    if (causes.length === 0) makeable++;
    for (const cause of causes) {
      const key = JSON.stringify([cause.path, cause.message]);
      const obstacle = obstacles.get(key) ?? { ...cause, variants: [] };
      obstacle.variants.push(options);
      obstacles.set(key, obstacle);
    }
  }
  const doubts = [...product.steps.entries()]
    .filter(([, { id }]) => !usedSteps.has(id))
    .map(([index]) => ({
      path: [...path, "steps", index, "when"],
      message: "It is false in every variant, so the step never runs. Compare it with the values of the options.",
    }));
  return {
    product: product.id,
    variants: choices.length,
    makeable,
    obstacles: [...obstacles.values()].map((obstacle) => ({
      ...obstacle,
      message: `${product.id} cannot be made${describeVariants(product, obstacle.variants)}: ${obstacle.message}`,
    })),
    doubts,
  };
}

/** All that matching looks at, so that variants which ask the same of a station are matched once. */
function demandOf(variant: Variant, { id, tied }: VariantStep): string {
  const steps = tied.map((other) => variant.step(other));
  return JSON.stringify([id, steps.map((step) => [step.id, step.parameters, step.inputs.length])]);
}

function lackOfRoom({ beginnings }: Variant, path: Path, room: number): Cause[] {
  const parts = beginnings.length;
  if (parts <= room) return [];
  const message = `it has ${parts} parts, and the largest store holds ${room}. Give a store at least ${parts} slots.`;
  return [{ path, message, stations: [] }];
}

function lackOfStation(variant: Variant, step: VariantStep, product: Path, stations: readonly Station[]): Cause[] {
  const { skill, resources = [] } = step.definition;
  const reasons: Cause["stations"] = [];
  for (const station of stations) {
    if (!resources.includes(station.id) && !station.skills.some((offered) => isKindOf(offered, skill))) continue;
    const match = matchStep(station, variant, step.id);
    if (!("mismatch" in match)) return [];
    reasons.push({ id: station.id, reason: match.mismatch });
  }
  const path = [...product, "steps", variant.product.steps.indexOf(step.definition)];
  const message = reasons.length === 0 ? describeMissingSkill(skill, stations) : describeReasons(step.id, reasons);
  return [{ path, message, step: step.id, stations: reasons }];
}

function describeMissingSkill(skill: string, stations: readonly Station[]): string {
  const offered = stations.flatMap(({ skills }) => skills.flatMap(({ name, kindOf }) => [name, ...kindOf]));
  const nearest = nearestName(skill, offered);
  const fix = nearest === undefined ? "Add it to one, by name or in a `kindOf`." : `Did you mean ${quoted(nearest)}?`;
  return `no station has the skill ${quoted(skill)}. ${fix}`;
}

function describeReasons(step: string, reasons: Cause["stations"]): string {
  const stationsByReason = new Map<string, string[]>();
  for (const { id, reason } of reasons) stationsByReason.set(reason, [...(stationsByReason.get(reason) ?? []), id]);
  const lines = [...stationsByReason].map(([reason, ids]) => `\n  ${listed(ids)}: ${reason}`);
  return `no station can do ${step}.${lines.join("")}`;
}

/** Names only the options that matter, where the variants are all the combinations of some of their values. */
function describeVariants(product: Product, variants: readonly Values[]): string {
  const options = Object.entries(product.options).map(([option, allowed]) => {
    const values = allowed.filter((value) => variants.some((variant) => variant[option] === value));
    return { option, values, matters: values.length < allowed.length };
  });
  if (options.reduce((count, { values }) => count * values.length, 1) !== variants.length) {
    return ` with ${listed(variants.map(describeChoice), "; ")}`;
  }
  const decisive = options.filter(({ matters }) => matters);
  const words = decisive.map(({ option, values }) => `${option}=${listed(values.map(String), "|")}`);
  return words.length === 0 ? "" : ` with ${words.join(" ")}`;
}
