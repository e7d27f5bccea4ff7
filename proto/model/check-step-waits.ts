import { type Findings, type Path, unknownName } from "./check-finding.ts";
import { isKindOf } from "./matching.ts";
import type { Plant } from "./plant.ts";
import type { Product, Step } from "./product.ts";
import { milliseconds } from "./units.ts";

export function* checkStepWaits({ steps }: Product, path: Path, plant: Plant): Findings {
  const spans = ({ skill }: Step): boolean => plant.skills.some((spanning) => isKindOf(spanning, skill));
  for (const [index, step] of steps.entries()) {
    if (step.wait === undefined) continue;
    const at = [...path, "steps", index, "wait"];
    const { min, max, after } = step.wait;
    if (after !== undefined) yield* unknownName([...at, "after"], after, step.after, "preceding step");
    const before = after === undefined ? mayComeRightBefore(step, steps) : steps.filter(({ id }) => id === after);
    const spanning = [step, ...(max === undefined ? [] : before)].find(spans);
    if (spanning !== undefined) {
      const message = `The skill of ${spanning.id} spans resources, so the dispatcher cannot time it. Put the wait among that skill's actions.`;
      yield { path: at, message };
    }
    if (max === undefined) continue;
    if (step.after.length === 0)
      yield {
        path: [...at, "max"],
        message: "No step comes before this one, so there is nothing to count from. Remove it.",
      };
    if (min !== undefined && milliseconds(min) >= milliseconds(max))
      yield { path: [...at, "max"], message: `It is ${max}, but must be longer than the least wait of ${min}.` };
  }
}

/** A step that a variant leaves out hands the wait on to those before it. */
function mayComeRightBefore(step: Step, steps: readonly Step[]): Step[] {
  const named = ({ after }: Step): Step[] => steps.filter(({ id }) => after.includes(id));
  const found = new Set(named(step));
  for (const one of found) if (one.when !== undefined) for (const earlier of named(one)) found.add(earlier);
  return [...found];
}
