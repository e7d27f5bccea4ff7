import { limits } from "../../../proto/limits.ts";
import { listed, quoted } from "../../../proto/wording.ts";
import { refuse, type Warn } from "../source.ts";
import type { FoundProduct, Requirement } from "./survey.ts";
import { isTransport } from "./vocabulary.ts";

/** Each workstation requirement with those whose parts it takes, earlier ones first. */
export type AssemblyTree = Map<Requirement, Requirement[]>;

/** Drops the transports, since the dispatcher has parts moved by itself, and keeps the order that they imply. */
export function assemblyTreeOf(product: FoundProduct, warn: Warn): AssemblyTree {
  const { element, requirements } = product;
  const steps = requirements.filter((requirement) => !isMove(requirement, warn));
  if (steps.length > limits.productSteps || requirements.length > 3 * limits.productSteps) {
    refuse(element, `"${element.name}" has too many requirements: a product has at most ${limits.productSteps} steps.`);
  }
  const earlier = earlierOf(product);
  const before = (a: Requirement, b: Requirement): boolean => earlier.get(b)?.has(a) === true;
  const inputs: AssemblyTree = new Map(steps.map((step) => [step, []]));
  const ends: Requirement[] = [];
  for (const step of steps) {
    const later = steps.filter((other) => before(step, other));
    const [next, fork] = later.filter((other) => !later.some((between) => before(between, other)));
    if (next && fork) {
      const cause = `Both ${namesOf([next])} and ${namesOf([fork])} follow ${namesOf([step])}, but a part goes only one way`;
      refuse(step.element, `${cause}. Put them in order with a precedence link, whose side A is the later step.`);
    }
    (next ? inputs.get(next) : ends)?.push(step);
  }
  if (ends.length > 1) {
    refuse(
      element,
      `"${element.name}" ends in several steps: ${namesOf(ends)}. Add the precedence links that join them.`,
    );
  }
  // The file's order, as far as it has each step after its inputs.
  const branch = (step: Requirement): Requirement[] => [...(inputs.get(step) ?? []).flatMap(branch), step];
  return new Map(steps.flatMap(branch).map((step) => [step, inputs.get(step) ?? []]));
}

export function namesOf(requirements: readonly Requirement[]): string {
  return listed(requirements.map(({ element }) => quoted(element.name)));
}

function isMove(requirement: Requirement, warn: Warn): boolean {
  const { element, kinds, recipes } = requirement;
  const atStation = recipes.find(({ equipment }) => equipment.kind === "workstation");
  if (!isTransport(kinds)) return recipes.length > 0 && !atStation;
  if (atStation) {
    warn(element, `"${element.name}" is a transport, so its link to "${atStation.equipment.element.name}" is ignored.`);
  }
  return true;
}

/** For each requirement, all that come before it, directly or not. */
function earlierOf(product: FoundProduct): Map<Requirement, Set<Requirement>> {
  const members = new Set(product.requirements);
  const earlier = new Map<Requirement, Set<Requirement>>();
  const visit = (requirement: Requirement, trail: Requirement[]): Set<Requirement> => {
    const known = earlier.get(requirement);
    if (known) return known;
    const { element, after } = requirement;
    if (!members.has(requirement)) {
      refuse(
        element,
        `"${element.name}" precedes a step of "${product.element.name}" but is not in it. Move it there.`,
      );
    }
    if (trail.includes(requirement)) {
      const circle = namesOf(trail.slice(trail.indexOf(requirement)));
      refuse(element, `The precedence links of ${circle} form a circle. Remove one of them.`);
    }
    const all = new Set(after);
    for (const input of after) for (const each of visit(input, [...trail, requirement])) all.add(each);
    earlier.set(requirement, all);
    return all;
  };
  for (const requirement of members) visit(requirement, []);
  return earlier;
}
