import type { Warn } from "../source.ts";
import { describeSetting, type Setting, type Settings } from "./settings.ts";
import { addSetting, type StationRecipe } from "./station.ts";
import type { Requirement } from "./survey.ts";

/**
 * In the files each station has its own recipe for a requirement, while a step has one set of values for all its
 * stations. This keeps the recipes that agree, so that no station is ever called with values against its recipe.
 */
export function agreeingRecipes(requirement: Requirement, linked: StationRecipe[], warn: Warn): StationRecipe[] {
  const { element } = requirement;
  const support = new Map(linked.map((one) => [one, linked.filter((other) => !disagreement(one, other)).length]));
  // The majority wins. In a tie, a recipe that also meets other requirements is the likelier slip.
  const ranked = linked.toSorted(
    (a, b) => (support.get(b) ?? 0) - (support.get(a) ?? 0) || a.found.meets.length - b.found.meets.length,
  );
  const kept: StationRecipe[] = [];
  for (const recipe of ranked) {
    const link = `"${element.name}" is linked to "${recipe.id}" of ${recipe.station.id}`;
    const objection = kept
      .map((other) =>
        other.station === recipe.station ? `the step uses "${other.id}" there` : disagreement(recipe, other),
      )
      .find(Boolean);
    if (objection) warn(element, `${link}, but ${objection}. That link is left out.`);
    else kept.push(recipe);
  }
  return linked.filter((recipe) => kept.includes(recipe));
}

/** All the values of recipes that agree. A skill that lacks one of the parameters is made to accept it. */
export function sharedSettings(requirement: Requirement, recipes: StationRecipe[], warn: Warn): Settings {
  const { element } = requirement;
  const shared: Settings = new Map(recipes.flatMap(({ settings }) => [...settings]));
  for (const { station, skill, settings } of recipes) {
    const lacking = [...shared].filter(([parameter]) => !settings.has(parameter));
    if (lacking.length === 0) continue;
    for (const [parameter, { value }] of lacking) addSetting(skill.borrowed, parameter, { value });
    const parameters = lacking.map(([parameter]) => parameter).join(", ");
    const remedy = `${skill.name} there is made to accept them, and its device should ignore them`;
    warn(
      element,
      `"${element.name}" has parameters that its recipe at ${station.id} lacks (${parameters}). ${remedy}.`,
    );
  }
  return shared;
}

function disagreement(one: StationRecipe, other: StationRecipe): string | undefined {
  const describe = (setting: Setting | undefined): string => (setting ? describeSetting(setting) : "unset");
  for (const parameter of one.skill.parameters.keys()) {
    if (!other.skill.parameters.has(parameter)) continue;
    const [here, there] = [one.settings.get(parameter), other.settings.get(parameter)];
    const sameUnit = here?.unit === undefined || there?.unit === undefined || here.unit === there.unit;
    if (here?.value === there?.value && sameUnit) continue;
    return `${parameter} is ${describe(here)} there and ${describe(there)} in "${other.id}" of ${other.station.id}`;
  }
  return undefined;
}
