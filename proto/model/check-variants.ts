import { messageOf } from "../errors.ts";
import { listed } from "../wording.ts";
import type { Finding, Findings, Path } from "./check-finding.ts";
import { holds } from "./condition.ts";
import type { Product } from "./product.ts";
import type { Values } from "./values.ts";
import { allOptionChoices, reworksOf, Variant } from "./variant.ts";

export function describeChoice(options: Values): string {
  return Object.entries(options)
    .map(([option, value]) => `${option}=${value}`)
    .join(" ");
}

function inVariant(options: Values): string {
  return Object.keys(options).length === 0 ? "" : ` in the variant ${describeChoice(options)}`;
}

export function* checkConditions(product: Product, path: Path): Findings {
  const choices = allOptionChoices(product);
  for (const [index, { when }] of product.steps.entries()) {
    if (when === undefined) continue;
    try {
      for (const options of choices) holds(when, options);
    } catch (error) {
      const options = listed(Object.keys(product.options)) || "none";
      const message = `${messageOf(error)} Text goes in quotes, and the options are: ${options}.`;
      yield { path: [...path, "steps", index, "when"], message };
    }
  }
}

/** Reports only the first variant that is unsound, since one mistake usually spoils many. */
export function checkVariants(product: Product, path: Path): Finding[] {
  const choices = allOptionChoices(product);
  const shapeVaries = product.steps.some(({ when }) => when !== undefined);
  for (const options of shapeVaries ? choices : choices.slice(0, 1)) {
    const findings = [...checkShape(new Variant(product, options), path, shapeVaries ? inVariant(options) : "")];
    if (findings.length > 0) return findings;
  }
  return [];
}

function* checkShape({ product, steps, ends }: Variant, path: Path, where: string): Findings {
  if (ends.length === 0) {
    const message = `There is no step to do${where}. Keep one that \`when\` does not leave out and that is not only for rework.`;
    yield { path: [...path, "steps"], message };
  }
  if (ends.length > 1) {
    const message =
      `Nothing comes after ${listed(ends)}${where}, so the item would end as ${ends.length} parts. ` +
      "A step with no `after` begins a new part: add the missing `after`, or a step that joins them.";
    yield { path: [...path, "steps", product.steps.findIndex(({ id }) => id === ends[1])], message };
  }
  for (const [index, step] of product.steps.entries()) {
    if (!steps.has(step.id)) continue;
    for (const { outcome, via } of reworksOf(step)) {
      for (const id of via.filter((id) => (steps.get(id)?.inputs.length ?? 0) > 1)) {
        const message = `${id} joins parts${where}, but a rework has only one. Name a step that works on one part.`;
        yield { path: [...path, "steps", index, "on", outcome, "via"], message };
      }
    }
  }
}
