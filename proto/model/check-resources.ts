import { cloudId, dispatcherId } from "../messages/subjects.ts";
import { own } from "../plain.ts";
import { withCellsAsStations } from "../tanks/station.ts";
import { quoted } from "../wording.ts";
import { duplicateIds, type Findings, type Path, unknownName } from "./check-finding.ts";
import { onlyWatches } from "./check-sources.ts";
import { checkTemplates } from "./check-templates.ts";
import { checkSettings } from "./check-tuning.ts";
import { describeResource } from "./description.ts";
import { isKindOf, matchSkill } from "./matching.ts";
import type { Plant } from "./plant.ts";
import type { Workstation } from "./resource.ts";
import type { Skill } from "./skill.ts";

export function* checkResources(plant: Plant): Findings {
  const { resources } = plant;
  const ids = resources.map(({ id }) => id);
  yield* duplicateIds(["resources"], ids, "resource");
  const isOnlyLayout = plant.layout && plant.products.length === 0 && resources.every(({ kind }) => kind === "fleet");
  if (!isOnlyLayout && !onlyWatches(plant) && !resources.some(({ kind }) => kind === "store")) {
    const message = "Parts start and end in a store, and there is none. Add { id: store, kind: store, slots: 40 }.";
    yield { path: ["resources"], message };
  }
  for (const [index, resource] of resources.entries()) {
    const path = ["resources", index];
    if (resource.id === dispatcherId || resource.id === cloudId) {
      const message = `${quoted(resource.id)} is the id of an agent that every site has. Choose another.`;
      yield { path: [...path, "id"], message };
    }
    if (resource.kind === "workstation") yield* checkWorkstation(resource, path, plant);
    else if (
      (resource.kind === "store" || resource.kind === "fleet") &&
      (resource.kind === "store" ? [resource] : resource.vehicles).some(({ driver }) => driver?.type === "human")
    ) {
      const message =
        "Only a workstation's skill can be a human task. For people who carry parts, use `transport: manual`.";
      yield { path, message };
    }
  }
  for (const [index, skill] of plant.skills.entries()) {
    yield* checkSkill(skill, ["skills", index], []);
    if (skill.tunable !== undefined) {
      const message = "The optimiser does not plan a skill that spans resources, so it cannot tune it. Remove this.";
      yield { path: ["skills", index, "tunable"], message };
    }
    const names = [skill.name, ...skill.kindOf];
    const rival = withCellsAsStations(plant).resources.find(
      (one) => one.kind === "workstation" && one.skills.some((other) => names.some((name) => isKindOf(other, name))),
    );
    const message = `${rival?.id} offers this skill too, so a step could mean either. Rename one.`;
    if (rival !== undefined) yield { path: ["skills", index, "name"], message };
  }
  yield* checkVehicleIds(plant);
}

/** Events name a vehicle without its fleet, so ids are unique in the whole plant. */
function* checkVehicleIds({ resources }: Plant): Findings {
  const seen = new Set<string>();
  for (const [index, resource] of resources.entries()) {
    if (resource.kind !== "fleet") continue;
    for (const [number, { id }] of resource.vehicles.entries()) {
      const message = `Another vehicle already has the id ${quoted(id)}. Give each its own.`;
      if (seen.has(id)) yield { path: ["resources", index, "vehicles", number, "id"], message };
      seen.add(id);
    }
  }
}

function* checkWorkstation(station: Workstation, path: Path, plant: Plant): Findings {
  const ownSemaphores = Object.keys(station.semaphores);
  for (const name of ownSemaphores.filter((name) => own(plant.semaphores, name) !== undefined)) {
    const message = `The plant also has a semaphore ${quoted(name)}, so a lock could mean either. Rename one.`;
    yield { path: [...path, "semaphores", name], message };
  }
  for (const [index, skill] of station.skills.entries()) {
    yield* checkSkill(skill, [...path, "skills", index], Object.keys(station.signals));
  }
  yield* checkRecipes(station, [...path, "recipes"], plant);
}

function* checkSkill(skill: Skill, path: Path, signals: readonly string[]): Findings {
  for (const signal of Object.keys(skill.simulate?.signals ?? {})) {
    yield* unknownName([...path, "simulate", "signals", signal], signal, signals, "signal");
  }
  for (const [parameter, accepted] of Object.entries(skill.parameters)) {
    if (Array.isArray(accepted)) continue;
    const { min = -Infinity, max = Infinity } = accepted;
    const message = `Its min of ${min} is above its max of ${max}, so it accepts nothing. Swap them.`;
    if (min > max) yield { path: [...path, "parameters", parameter], message };
  }
  for (const parameter of Object.keys(skill.changeover)) {
    yield* unknownName([...path, "changeover", parameter], parameter, Object.keys(skill.parameters), "parameter");
  }
  if (skill.driver !== undefined)
    yield* checkTemplates(skill.driver, Object.keys(skill.parameters), [...path, "driver"]);
  yield* checkSettings(skill, [...path, "tunable"]);
  yield* checkChances(skill.simulate?.outcomes ?? {}, [...path, "simulate", "outcomes"]);
}

function* checkChances(outcomes: Record<string, number>, path: Path): Findings {
  if (own(outcomes, "ok") !== undefined) {
    yield { path: [...path, "ok"], message: "ok has whatever chance the other outcomes leave. Remove it." };
  }
  const sum = Object.values(outcomes).reduce((total, chance) => total + chance, 0);
  const rounded = Number(sum.toPrecision(12));
  if (rounded > 1) yield { path, message: `The chances add up to ${rounded}. Lower them to 1 or less in all.` };
}

function* checkRecipes(station: Workstation, path: Path, plant: Plant): Findings {
  const ids = station.recipes.map(({ id }) => id);
  yield* duplicateIds(path, ids, "recipe of this resource");
  const described = describeResource(station, plant);
  const offered = [...new Set(station.skills.flatMap(({ name, kindOf }) => [name, ...kindOf]))];
  for (const [index, recipe] of station.recipes.entries()) {
    yield* unknownName([...path, index, "skill"], recipe.skill, offered, "skill");
    const match = matchSkill(described, recipe.skill, recipe.with);
    if (offered.includes(recipe.skill) && "mismatch" in match) {
      yield { path: [...path, index, "with"], message: `${match.mismatch}. Change the recipe or the skill.` };
    }
  }
}
