import { MillwrightError, required } from "../errors.ts";
import { own } from "../plain.ts";
import { holds } from "./condition.ts";
import type { Product, Step } from "./product.ts";
import type { Value, Values } from "./values.ts";

/** Every option with its chosen or default value. A spreadsheet's "2" or "TRUE" finds the value 2 or true. */
export function chooseOptions(product: Product, chosen: Values): Values {
  const unknown = Object.keys(chosen).find((option) => !own(product.options, option));
  if (unknown !== undefined) {
    const known = Object.keys(product.options).join(", ") || "none";
    throw new MillwrightError("BAD_INPUT", `${product.id} has no option "${unknown}". Its options are: ${known}.`);
  }
  const entries = Object.entries(product.options).map(([option, allowed]) => {
    const wish = own(chosen, option);
    const value = wish === undefined ? allowed[0] : findValue(allowed, wish);
    if (value !== undefined) return [option, value];
    throw new MillwrightError(
      "BAD_INPUT",
      `The ${option} of ${product.id} is one of ${allowed.join(", ")}, not "${wish}".`,
    );
  });
  return Object.fromEntries(entries);
}

export function findValue(allowed: readonly Value[], wish: Value): Value | undefined {
  if (allowed.includes(wish)) return wish;
  const alike = allowed.filter((value) => String(value).toLowerCase() === String(wish).toLowerCase());
  return alike.length === 1 ? alike[0] : undefined;
}

export function allOptionChoices(product: Product): Values[] {
  return Object.entries(product.options).reduce<Values[]>(
    (choices, [option, allowed]) =>
      choices.flatMap((choice) => allowed.map((value) => ({ ...choice, [option]: value }))),
    [{}],
  );
}

/** The option that a parameter's value stands for. `$$` begins a text with a dollar sign. */
export function optionNamedBy(value: Value): string | undefined {
  return typeof value === "string" && /^\$[^$]/.test(value) ? value.slice(1) : undefined;
}

export function fillIn(parameters: Values, options: Values): Values {
  const entries = Object.entries(parameters).map(([parameter, value]) => {
    const option = optionNamedBy(value);
    if (option !== undefined) return [parameter, required(own(options, option), `the option ${option}`)];
    return [parameter, typeof value === "string" ? value.replace(/^\$\$/, "$") : value];
  });
  return Object.fromEntries(entries);
}

/** The outcomes of a step that send its part back. */
export function reworksOf({ on }: Step): { outcome: string; redo: string; via: string[] }[] {
  return Object.entries(on).flatMap(([outcome, followUp]) =>
    typeof followUp === "string" ? [] : [{ outcome, ...followUp }],
  );
}

/** A rework step may serve both parts of a join, and what it takes once, it takes once for the item. */
export function joinAttempts(product: Product, kept: Record<string, number>, absorbed: Record<string, number>): void {
  for (const [id, count] of Object.entries(absorbed)) {
    const takesOnce = product.steps.find((step) => step.id === id)?.consumes?.some(({ once }) => once);
    if (takesOnce) kept[id] = Math.max(count, own(kept, id) ?? 0);
  }
}

/** Steps that only a rework's `via` leads to. They are not part of the assembly tree. */
export function reworkOnlySteps(product: Product): Set<string> {
  const via = new Set(product.steps.flatMap(reworksOf).flatMap((rework) => rework.via));
  const followed = new Set(product.steps.flatMap(({ after }) => after));
  return new Set(
    product.steps.filter(({ id, after }) => via.has(id) && !followed.has(id) && after.length === 0).map(({ id }) => id),
  );
}

export interface VariantStep {
  readonly id: string;
  readonly definition: Step;
  readonly parameters: Values;
  /** The steps whose parts it takes: none for a new part, several for a join. */
  readonly inputs: string[];
  next?: string;
  /** The steps that must run on one station with this one, itself included. */
  tied: string[];
}

/** A product's assembly tree for one choice of options. The product must have passed `check`. */
export class Variant<P extends Product = Product> {
  readonly steps = new Map<string, VariantStep>();
  /** The steps that begin a part. */
  readonly beginnings: string[];
  /** The steps that nothing follows. A sound variant has exactly one. */
  readonly ends: string[];

  constructor(
    readonly product: P,
    readonly options: Values,
  ) {
    const present = product.steps.filter(({ when }) => when === undefined || holds(when, options));
    const presentIds = new Set(present.map(({ id }) => id));
    const inputsOf = (after: readonly string[]): string[] =>
      after.flatMap((id) => (presentIds.has(id) ? [id] : inputsOf(this.definition(id).after)));
    for (const definition of present) {
      const { id } = definition;
      const parameters = fillIn(definition.with, options);
      this.steps.set(id, { id, definition, parameters, inputs: inputsOf(definition.after), tied: [id] });
    }
    for (const step of this.steps.values()) {
      for (const input of step.inputs) this.step(input).next = step.id;
      this.tie(step);
    }
    const reworkOnly = reworkOnlySteps(product);
    const tree = [...this.steps.values()].filter(({ id }) => !reworkOnly.has(id));
    this.beginnings = tree.filter(({ inputs }) => inputs.length === 0).map(({ id }) => id);
    this.ends = tree.filter(({ next }) => next === undefined).map(({ id }) => id);
  }

  step(id: string): VariantStep {
    return this.steps.get(id) ?? required<VariantStep>(undefined, `the step ${id} of ${this.product.id}`);
  }

  /** A step and all that follow it, to the end of the product. */
  pathFrom(id: string): string[] {
    const { next } = this.step(id);
    return next === undefined ? [id] : [id, ...this.pathFrom(next)];
  }

  /** The steps to repeat when `failed` sends its part back to `redo`. Steps left out of this variant are skipped. */
  reworkPath(failed: string, redo: string, via: readonly string[]): string[] {
    const back = [failed];
    for (let step = this.definition(failed); step.id !== redo; ) {
      step = this.definition(required(step.after[0], `a way from ${failed} back to ${redo}`));
      back.unshift(step.id);
    }
    return [...via, ...back].filter((id) => this.steps.has(id));
  }

  private definition(id: string): Step {
    return required(
      this.product.steps.find((step) => step.id === id),
      `the step ${id} of ${this.product.id}`,
    );
  }

  private tie(step: VariantStep): void {
    const { sameResourceAs } = step.definition;
    const other = sameResourceAs === undefined ? undefined : this.steps.get(sameResourceAs);
    if (other === undefined) return;
    const tied = [...new Set([...other.tied, ...step.tied])];
    for (const id of tied) this.step(id).tied = tied;
  }
}
