import { canonical } from "../plain.ts";
import type { Instance } from "./check-machines.ts";
import { boundName, type MachineCause, sourcesOf, type Transition } from "./machine-type.ts";

interface Step extends Instance {
  transition: Transition;
}

/**
 * Finds transitions of one station's machines that would take each other for ever: with nothing from outside, or
 * while one condition holds. Each must be caused by the others, and they must bring each machine back to where it was.
 */
export function findEndlessLoop(instances: readonly Instance[]): { instance: Instance; message: string } | undefined {
  const all = instances.flatMap((instance) =>
    instance.type.transitions.map((transition) => ({ ...instance, transition })),
  );
  const conditions = all.flatMap((step) => step.transition.causes.flatMap((cause) => conditionOf(step, cause) ?? []));
  for (const holding of [undefined, ...new Set(conditions)]) {
    let steps: Step[] = all;
    for (let count = Infinity; steps.length < count; ) {
      const before = steps;
      count = before.length;
      steps = before.filter((step) => isCaused(step, before, holding) && comesBack(step, before));
    }
    const instance = instances.find(({ machine }) => machine === steps[0]?.machine);
    if (instance === undefined) continue;
    const names = steps.map(({ machine, transition }) => `${transition.name} of ${machine.id}`).join(", ");
    const when = holding === undefined ? "" : ` while ${holding}`;
    const message = `These transitions would cause each other without end${when}: ${names}. Give one of them another cause.`;
    return { instance, message };
  }
  return undefined;
}

/** In words that are the same for the same condition. */
function conditionOf({ machine }: Step, cause: MachineCause): string | undefined {
  if ("signal" in cause) return `${boundName(machine, cause.signal)} is ${canonical(cause.is)}`;
  return "when" in cause ? `\`${cause.when}\` holds for ${machine.id}` : undefined;
}

/** A guard may end the loop, so it gets the benefit of the doubt. The edge stops a loop that it did not end. */
function isCaused(step: Step, others: readonly Step[], holding: string | undefined): boolean {
  if (step.transition.if !== undefined) return false;
  return step.transition.causes.some((cause) => {
    if ("machine" in cause)
      return others.some(
        ({ machine, transition }) =>
          machine.id === boundName(step.machine, cause.machine) && transition.name === cause.transition,
      );
    if (!("method" in cause)) return holding !== undefined && conditionOf(step, cause) === holding;
    return others.some(({ machine, transition }) =>
      transition.effects.some(
        (effect) =>
          "machine" in effect &&
          effect.method === cause.method &&
          boundName(machine, effect.machine) === step.machine.id,
      ),
    );
  });
}

function comesBack({ machine, type, transition }: Step, others: readonly Step[]): boolean {
  const reached = new Set([transition.to]);
  for (const state of reached)
    for (const other of others)
      if (other.machine === machine && sourcesOf(other.transition, type).includes(state))
        reached.add(other.transition.to);
  return sourcesOf(transition, type).some((state) => reached.has(state));
}
