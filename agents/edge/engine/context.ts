import type { Values } from "../../../proto/model/values.ts";
import { plus } from "../../../proto/plain.ts";
import type { Json, Scope } from "../../../proto/skills/expression.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Cancellation, Frame, Outlook, Run } from "./run.ts";
import { whyUnmet } from "./scopes.ts";

/** What surrounds a node while a run advances: its values, its locks, and the outlook where it notes its needs. */
export interface Context {
  run: Run;
  outlook: Outlook;
  signals: Scope;
  budget: { rounds: number };
  parameters: Values;
  scope: Scope;
  /** The locks of this branch, changed in place, and those held around it. */
  held: string[];
  around: readonly string[];
  cancel?: Cancellation;
}

/** A parallel branch that has had its turn may be waiting for this very value. */
export function assign(name: string, value: Json, context: Context): void {
  context.scope[name] = value;
  if (context.outlook.conditions.length > 0) wakeAt(context.run.clock, context);
}

export function readable({ signals, scope }: Context): Scope {
  return Object.assign({}, signals, scope);
}

export function areMet(conditions: readonly string[], context: Context, strict = false): boolean {
  if (conditions.length === 0) return true;
  const unmet = conditions.flatMap((condition) => whyUnmet(condition, readable(context), strict) ?? []);
  context.outlook.conditions = context.outlook.conditions.concat(unmet);
  return unmet.length === 0;
}

export function wakeAt(time: Duration, { outlook }: Context): undefined {
  outlook.wakeAt = Math.min(outlook.wakeAt, time);
}

export function hasCome(time: Duration, context: Context): boolean {
  if (context.run.clock < time) wakeAt(time, context);
  return context.run.clock >= time;
}

/** Returns whether it has them now. Otherwise it has asked for them. */
export function take(locks: string[], frame: Frame, { run, held, outlook }: Context): boolean {
  if (locks.length > 0 && !frame.granted) {
    outlook.wants = plus(outlook.wants, { frame, locks });
    return false;
  }
  held.push(...locks);
  run.holds.push(...locks);
  return true;
}

export function release(locks: readonly string[], { run, held }: Context): void {
  for (const lock of locks.filter((one) => held.includes(one)))
    for (const list of [held, run.holds]) list.splice(list.indexOf(lock), 1);
}
