import { z } from "zod";
import { name, type Value, value, values } from "../model/values.ts";
import { own } from "../plain.ts";
import { expression } from "../skills/action.ts";
import { packmlCommands, packmlStates } from "./states.ts";

const cause = z.union(
  [
    z.strictObject({ signal: name, is: value.default(true) }),
    z.strictObject({ when: expression }),
    z.strictObject({ method: name }),
    z.strictObject({ command: z.enum(packmlCommands) }),
    z.strictObject({ machine: name, transition: name }),
  ],
  "must be one of { signal, is }, { when }, { method }, { command } and { machine, transition }",
);
export type MachineCause = z.infer<typeof cause>;

const effect = z.union(
  [z.strictObject({ call: name, with: values.optional() }), z.strictObject({ machine: name, method: name })],
  "must be { call, with } or { machine, method }",
);
export type MachineEffect = z.infer<typeof effect>;

const transition = z.strictObject({
  name,
  from: z
    .union([name, z.array(name).min(1)], "must be a state, or a list of states")
    .optional()
    .describe("The default is every state but the one that it leads to."),
  to: name,
  causes: z.array(cause).min(1).describe("Any one of them takes it."),
  if: expression.optional().describe("It is taken only while this holds."),
  effects: z.array(effect).default([]),
});
export type Transition = z.infer<typeof transition>;

export const machineType = z.strictObject({
  parameters: values.default({}).describe("With their usual values. Expressions can use them."),
  initial: name.optional().describe("The default is the first state."),
  states: z.record(name, z.enum(packmlStates)).describe("The device's own states, and what each is in PackML."),
  transitions: z.array(transition),
});
export type MachineType = z.infer<typeof machineType>;

export const machine = z.strictObject({
  id: name,
  type: name,
  resource: name.describe("The workstation whose signals and skills it uses."),
  module: name.optional().describe("The module that it governs. The default is the whole station."),
  with: values
    .default({})
    .describe("Values of the type's parameters, and this station's names for its signals, skills and machines."),
});
export type Machine = z.infer<typeof machine>;

export const healthStates = ["GOOD", "WARNING", "MAINTENANCE_DUE", "FAILED"] as const;
export type HealthState = (typeof healthStates)[number];

export const health = z
  .strictObject({
    warning: expression.optional(),
    maintenanceDue: expression.optional(),
    failed: expression.optional(),
  })
  .describe("Conditions on signals, and on `calls`, `faults` and `hours` of work since the last service.");
export type HealthRules = z.infer<typeof health>;

export function initialOf({ initial, states }: MachineType): string {
  return initial ?? Object.keys(states)[0] ?? "";
}

export function sourcesOf({ from, to }: Transition, { states }: MachineType): string[] {
  return from === undefined ? Object.keys(states).filter((state) => state !== to) : [from].flat();
}

export function methodsOf({ transitions }: MachineType): string[] {
  return [
    ...new Set(transitions.flatMap(({ causes }) => causes.flatMap((one) => ("method" in one ? one.method : [])))),
  ];
}

/** The station's name for a signal, skill or machine that the type names. */
export function boundName(machine: Machine, written: string): string {
  return String(own(machine.with, written) ?? written);
}

/** What an instance's expressions can use: the station's signals, also by the type's names, and its parameters. */
export function scopeOf<T>(
  machine: Machine,
  type: MachineType,
  signals: Readonly<Record<string, T>>,
  ofValue: (value: Value) => T,
): Record<string, T> {
  const scope = new Map(Object.entries(signals));
  for (const [written, given] of Object.entries({ ...type.parameters, ...machine.with })) {
    const bound = Object.hasOwn(type.parameters, written) ? ofValue(given) : own(signals, String(given));
    if (bound === undefined) scope.delete(written);
    else scope.set(written, bound);
  }
  return Object.fromEntries(scope);
}
