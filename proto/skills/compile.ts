import type { DurationRow } from "../equipment/schema.ts";
import { required } from "../errors.ts";
import { limits } from "../limits.ts";
import type { Skill } from "../model/skill.ts";
import { tuned } from "../model/tuning.ts";
import { milliseconds } from "../model/units.ts";
import { optionNamedBy } from "../model/variant.ts";
import { own } from "../plain.ts";
import type { Duration } from "../time.ts";
import type { Action } from "./action.ts";
import { estimate } from "./estimate.ts";
import { typeOf } from "./expression.ts";
import { parametersNeededBy, unitOf } from "./parameters.ts";
import type { Invocation, Leaf, Node } from "./program.ts";
import { calleeOf, calleesOf, type Surroundings } from "./surroundings.ts";

/** The program of a skill that has passed `checkSkills`. Its own locks and conditions are the outermost gate. */
export function compile(skill: Skill, surroundings: Surroundings): Invocation {
  const needs = parametersNeededBy(skill, surroundings);
  const program = new Compiler(surroundings).invoke(skill, { with: {}, compute: {} });
  return needs.length === 0 ? program : { ...program, needs };
}

/** The program that prepares a skill for its first call. */
export function compileInit(skill: Skill, surroundings: Surroundings): Invocation {
  return compile(
    { ...skill, do: skill.init, finally: undefined, outputs: undefined, requires: undefined },
    surroundings,
  );
}

/** A duration is written with at most nine digits. */
const mostSeconds = 999_999_999;

/** What the plant file says, or else what follows from the skill's actions. */
export function durationOf(skill: Skill, surroundings: Surroundings): string {
  if (skill.duration !== undefined) return skill.duration;
  return `${Math.min(Math.round(estimate(compile(skill, surroundings)).duration) / 1000, mostSeconds)}s`;
}

class Compiler {
  private leaves = 0;

  constructor(private readonly surroundings: Surroundings) {}

  invoke(skill: Skill, given: Arguments): Invocation {
    const { name, parameters: accepts, tunable, locks, requires = [] } = skill;
    const call = { kind: "call", skill: name, accepts, tunable, ...given } as const;
    if (skill.do === undefined) {
      const task = skill.driver?.type === "human" ? skill.driver : undefined;
      const expected = expectedOf(skill, given);
      const body = this.leaf({ skill: name, expected, task, outputs: skill.outputs });
      return { ...call, body: { kind: "gate", locks, requires, body } };
    }
    const body = this.withCleanUp(this.sequence(skill.do, skill), skill.finally, skill);
    const { variables = {}, outputs = {} } = skill;
    return { ...call, variables, outputs, body: { kind: "gate", locks, requires, body } };
  }

  private sequence(actions: readonly Action[], within: Skill): Node {
    const of = actions.map((action) => this.action(action, within));
    return of.length === 1 ? required(of[0], "an action") : { kind: "sequence", of };
  }

  /** From the inside out. So each try has its own time-out, which covers the wait for locks, and clean-up has the locks. */
  private action(action: Action, within: Skill): Node {
    const { locks = [], longRunning, retry, on, as } = action;
    const core = this.core(action, within);
    const needs = [
      ...(action.keep ?? []),
      ...locks,
      ...calleesOf(action, this.surroundings).flatMap((callee) => callee.skill.locks),
    ];
    const carriesPart = core.kind === "call" && core.body.kind === "leaf" && core.body.remote?.withPart === true;
    if (longRunning && carriesPart) core.body = { kind: "free", needs, onArrival: true, body: core.body };

    const remembered = (body: Node): Node => (as === undefined ? body : { kind: "remember", as, body });
    let body = this.withCleanUp(action.finally ? remembered(core) : core, action.finally, within);
    if (locks.length > 0) body = { kind: "gate", locks, requires: [], body };
    if (longRunning && !carriesPart) body = { kind: "free", needs, onArrival: false, body };
    const time = action.timeout === undefined ? action.waitFor && limits.conditionWait : milliseconds(action.timeout);
    if (time) body = { kind: "timeout", time, of: titleOf(action), body };
    if (retry !== undefined) body = { kind: "retry", times: retry, body };
    body = remembered(body);
    if (on === undefined) return body;
    const handlers = Object.entries(on).map(([outcome, actions]) => [outcome, this.sequence(actions, within)]);
    return { kind: "handle", on: Object.fromEntries(handlers), body };
  }

  private core(action: Action, within: Skill): Node {
    const { parallel, choose, wait, waitFor, set, end, repeat, until, every } = action;
    if (action.call !== undefined) return this.call(action.call, action, within);
    if (parallel !== undefined) return { kind: "parallel", of: parallel.map((branch) => this.action(branch, within)) };
    if (choose !== undefined)
      return { kind: "choice", cases: choose.map((one) => ({ when: one.when, body: this.sequence(one.do, within) })) };
    if (wait !== undefined) return { kind: "pause", time: milliseconds(wait) };
    if (waitFor !== undefined) return { kind: "await", condition: waitFor };
    if (end !== undefined) return { kind: "end", outcome: end };
    if (set !== undefined) {
      const values = Object.entries(set).map(([name, expression]) => ({
        name,
        expression,
        type: own(within.outputs, name) ?? typeOf(own(within.variables, name) ?? null),
      }));
      return { kind: "set", values };
    }
    const body = this.sequence(action.do ?? [], within);
    if (repeat === undefined) return body;
    return { kind: "loop", rounds: repeat, until, every: every === undefined ? undefined : milliseconds(every), body };
  }

  private call(skill: string, action: Action, within: Skill): Invocation {
    const callee = calleeOf(action, this.surroundings);
    const given = argumentsOf(action, within, calleesOf(action, this.surroundings));
    if (callee !== undefined) return this.invoke(callee, given);
    const providers = this.surroundings.providers?.(action) ?? [];
    const durations = providers.map(({ skill, library }) => milliseconds(durationOf(skill, { library })));
    const at = [...new Set(providers.map(({ resource }) => resource))];
    const remote = { at, anywhere: action.at === undefined, withPart: action.part ?? true };
    const body = this.leaf({ skill, expected: Math.min(...durations), remote });
    return { kind: "call", skill, ...given, body };
  }

  private withCleanUp(body: Node, cleanUp: readonly Action[] | undefined, within: Skill): Node {
    return cleanUp === undefined ? body : { kind: "finally", body, cleanUp: this.sequence(cleanUp, within) };
  }

  private leaf(fields: Omit<Leaf, "kind" | "number">): Leaf {
    return { kind: "leaf", number: ++this.leaves, ...fields };
  }
}

type Arguments = Pick<Invocation, "with" | "units" | "compute">;

/** Where its duration rests on values that only a call brings, the longest that the skill names. */
function expectedOf(skill: Skill, given: Arguments): Duration {
  const open = [
    ...Object.keys(given.compute),
    ...Object.keys(given.with).filter((name) => optionNamedBy(given.with[name] ?? "")),
  ];
  const mayFit = ({ with: wanted = {}, when }: DurationRow): boolean =>
    (when !== undefined || open.some((name) => Object.hasOwn(wanted, name))) &&
    Object.entries(wanted).every(([name, value]) => open.includes(name) || own(given.with, name) === value);
  const rows = open.length === 0 ? [] : (skill.durations ?? []).filter(mayFit);
  return Math.max(...[tuned(skill, given.with), ...rows].map(({ duration = "0s" }) => milliseconds(duration)));
}

/** Only a parameter may be left out. Any other `$name` is worked out, and so is a fault if it has no value. */
function argumentsOf(action: Action, within: Skill, callees: readonly { skill: Skill }[]): Arguments {
  const given: Arguments = { with: {}, compute: { ...action.compute } };
  for (const [parameter, written] of Object.entries(action.with ?? {})) {
    const named = optionNamedBy(written);
    if (named !== undefined && !Object.hasOwn(within.parameters, named)) given.compute[parameter] = named;
    else given.with[parameter] = written;
    const unit = named === undefined ? undefined : unitOf(within, named);
    const theirs = callees.map(({ skill }) => unitOf(skill, parameter));
    if (unit !== undefined && theirs.some((other) => other !== undefined && other !== unit))
      given.units = { ...given.units, [parameter]: unit };
  }
  return given;
}

function titleOf({ call, waitFor }: Action): string {
  return call ?? (waitFor === undefined ? "an action" : `the wait for \`${waitFor}\``);
}
