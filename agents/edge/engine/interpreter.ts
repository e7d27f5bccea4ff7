import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import { outcomeOf, reasonOf } from "../../../proto/model/call.ts";
import { own, plus } from "../../../proto/plain.ts";
import { evaluate, type Scope } from "../../../proto/skills/expression.ts";
import type { Node, NodeOf } from "../../../proto/skills/program.ts";
import { toSeconds } from "../../../proto/time.ts";
import { areMet, assign, type Context, hasCome, readable, release, take, wakeAt } from "./context.ts";
import { actionId, type Ending, type Frame, type Run } from "./run.ts";
import { faultInOutputs, parametersOf } from "./scopes.ts";

// A run advances from its root, down the nodes that are active. Each looks only at its frame and its surroundings,
// and either ends, or notes in the outlook what it waits for. So advancing again changes nothing, also after a crash.

type Behaviour<Kind extends Node["kind"]> = (node: NodeOf<Kind>, frame: Frame, context: Context) => Ending | undefined;

const ok: Ending = { outcome: "ok" };
export const cancelled: Ending = { outcome: "fault", reason: "it was cut short" };
const goesOn = ({ outcome, returns }: Ending): boolean => outcome === "ok" && !returns;

/** Advances the node that is inside `parent`, beginning it if need be. Returns its ending, once it has one. */
export function advance(node: Node, parent: Frame, context: Context): Ending | undefined {
  if (parent.inner === undefined && context.cancel !== undefined) return cancelled;
  parent.inner ??= {};
  let ending: Ending | undefined;
  try {
    ending = behave(node.kind, node, parent.inner, context);
  } catch (error) {
    if (!(error instanceof MillwrightError) || error.code !== "BAD_INPUT") throw error;
    ending = { outcome: "fault", reason: error.message };
  }
  if (ending !== undefined) parent.inner = undefined;
  return ending;
}

function behave<Kind extends Node["kind"]>(
  kind: Kind,
  node: NodeOf<Kind>,
  frame: Frame,
  context: Context,
): Ending | undefined {
  return behaviours[kind](node, frame, context);
}

const behaviours: { [Kind in Node["kind"]]: Behaviour<Kind> } = {
  leaf(leaf, frame, context) {
    const { run, cancel } = context;
    const result = run.results.find(({ action }) => action === frame.call)?.result;
    if (result !== undefined) {
      const outcome = outcomeOf(result);
      const reason = outcome === "ok" ? undefined : reasonOf(result);
      const outputs = result.kind === "outcome" ? result.outputs : {};
      if (outcome !== undefined) return { outcome, outputs, reason: reason && `${leaf.skill}: ${reason}` };
      // Nothing happened, so another try is safe.
      const count = (frame.count ?? 0) + 1;
      if (count >= limits.refusalsInARow)
        return { outcome: "fault", reason: `${leaf.skill} was refused ${count} times: ${reason}` };
      Object.assign(frame, { count, call: undefined, due: run.clock + limits.refusalPause * 2 ** (count - 1) });
    }
    if (frame.call === undefined) {
      if (cancel !== undefined) return cancelled;
      if (!hasCome(frame.due ?? 0, context)) return undefined;
      run.calls[leaf.number] = (run.calls[leaf.number] ?? 0) + 1;
      frame.call = actionId(run.id, leaf.number, run.calls[leaf.number]);
      run.begun++;
    }
    const { outlook, parameters, around, held } = context;
    const action = { id: frame.call, leaf, frame, parameters, under: around.concat(held), cancel };
    outlook.actions = plus(outlook.actions, action);
    return undefined;
  },

  call(node, frame, context) {
    frame.parameters ??= parametersOf(node, readable(context));
    const { parameters } = frame;
    if (node.variables !== undefined) frame.scope ??= Object.assign({}, parameters, node.variables);
    const scope = frame.scope ?? parameters;
    const { run, outlook, signals, budget, held, around, cancel } = context;
    const ended = advance(node.body, frame, { run, outlook, signals, budget, parameters, scope, held, around, cancel });
    if (ended === undefined) {
      outlook.within = plus(outlook.within, node.skill);
      return undefined;
    }
    return node.outputs === undefined ? ended : leave(node, ended, scope);
  },

  remember({ as, body }, frame, context) {
    const ending = advance(body, frame, context);
    if (ending !== undefined) assign(as, Object.assign({}, ending.outputs, { outcome: ending.outcome }), context);
    return ending;
  },

  sequence({ of }, frame, context) {
    for (frame.count ??= 0; ; frame.count++) {
      const next = of[frame.count];
      if (next === undefined) return ok;
      const ending = advance(next, frame, context);
      if (ending === undefined || !goesOn(ending)) return ending;
    }
  },

  /** The first branch that does not end well stops the others, in order. */
  parallel({ of }, frame, context) {
    frame.branches ??= of.map(() => ({ held: [] }));
    const around = [...context.around, ...context.held];
    // Results pile up during a hold. Bad news goes first, so that no branch starts an action in spite of it.
    const heardFirst = (branch: Frame): number => Number(hasBadNews(branch, context.run));
    const inOrder = [...frame.branches.entries()];
    if (context.run.results.length > 1) inOrder.sort(([, a], [, b]) => heardFirst(b) - heardFirst(a));
    for (const [index, branch] of inOrder) {
      const node = of[index];
      if (branch.ending !== undefined || node === undefined) continue;
      const cancel = context.cancel ?? (frame.ending && "stop");
      branch.ending = advance(node, branch, { ...context, held: branch.held, around, cancel });
      if (branch.ending === undefined || goesOn(branch.ending) || branch.ending.reason === cancelled.reason) continue;
      // Those before it have not heard yet.
      if (frame.ending === undefined) context.outlook.wakeAt = context.run.clock;
      if (frame.ending === undefined || gravityOf(branch.ending) > gravityOf(frame.ending))
        frame.ending = branch.ending;
    }
    const endings = frame.branches.flatMap(({ ending }) => ending ?? []);
    return endings.length < of.length ? undefined : (frame.ending ?? endings.find((one) => !goesOn(one)) ?? ok);
  },

  choice({ cases }, frame, context) {
    frame.count ??= cases.findIndex(({ when }) => when === undefined || evaluate(when, readable(context), "boolean"));
    const chosen = cases[frame.count];
    return chosen === undefined ? ok : advance(chosen.body, frame, context);
  },

  /** Rounds begin on a fixed grid, so the period does not drift. One that overruns skips the starts that it missed. */
  loop({ rounds, until, every, body }, frame, context) {
    const { run, budget } = context;
    frame.due ??= run.clock;
    for (frame.count ??= 0; ; ) {
      if (frame.inner === undefined && context.cancel === undefined) {
        if (!hasCome(frame.due, context)) return undefined;
        if (--budget.rounds < 0) return wakeAt(run.clock, context);
      }
      const ending = advance(body, frame, context);
      if (ending === undefined || !goesOn(ending)) return ending;
      if (until !== undefined && evaluate(until, readable(context), "boolean")) return ok;
      if (++frame.count >= rounds)
        return until === undefined
          ? ok
          : { outcome: "limit", reason: `\`${until}\` did not hold after ${rounds} rounds` };
      if (every !== undefined) frame.due += every * Math.max(1, Math.ceil((run.clock - frame.due) / every));
    }
  },

  pause({ time }, frame, context) {
    frame.due ??= context.run.clock + time;
    if (hasCome(frame.due, context)) return ok;
    return context.cancel && cancelled;
  },

  await({ condition }, _frame, context) {
    if (context.cancel !== undefined) return cancelled;
    return areMet([condition], context, true) ? ok : undefined;
  },

  set({ values }, _frame, context) {
    for (const { name, expression, type } of values)
      assign(name, evaluate(expression, readable(context), type), context);
    return ok;
  },

  end: ({ outcome }) => ({
    outcome,
    returns: true,
    reason: outcome === "fault" ? "its action `end: fault` was reached" : undefined,
  }),

  gate({ locks, requires, body }, frame, context) {
    const { run, held, around, cancel } = context;
    if (frame.locks === undefined && cancel !== undefined) return cancelled;
    // Conditions must hold at the very start: also after a wait for locks, and for the next try after a refusal.
    const isToStart = frame.locks === undefined || (body.kind === "leaf" && frame.inner?.call === undefined);
    if (isToStart && cancel === undefined && !areMet(requires, context)) {
      frame.granted = false;
      frame.due ??= run.clock + limits.conditionWait;
      if (!hasCome(frame.due, context)) return undefined;
      release(frame.locks ?? [], context);
      const { conditions } = context.outlook;
      context.outlook.conditions = conditions.slice(0, -1);
      return { outcome: "timeout", reason: `it waited too long for ${conditions.at(-1)}` };
    }
    frame.due = undefined;
    if (frame.locks === undefined) {
      const missing = locks.filter((lock) => !held.includes(lock) && !around.includes(lock));
      if (!take(missing, frame, context)) return undefined;
      frame.locks = missing;
    }
    const ending = advance(body, frame, context);
    if (ending !== undefined) release(frame.locks, context);
    return ending;
  },

  free({ needs, onArrival, body }, frame, context) {
    if (frame.ending === undefined) {
      if (frame.locks === undefined && (!onArrival || frame.inner?.arrived)) {
        frame.locks = context.held.filter((lock) => !needs.includes(lock));
        release(frame.locks, context);
      }
      frame.ending = advance(body, frame, context);
      context.outlook.longRunning ||= frame.ending === undefined && frame.locks !== undefined;
      if (frame.ending === undefined) return undefined;
    }
    return context.cancel === "abort" || take(frame.locks ?? [], frame, context) ? frame.ending : undefined;
  },

  /** It ends only when its actions have: a time-out alone frees no lock. */
  timeout({ time, of, body }, frame, context) {
    frame.due ??= context.run.clock + time;
    if (!hasCome(frame.due, context)) return advance(body, frame, context);
    const ending = advance(body, frame, { ...context, cancel: context.cancel === "abort" ? "abort" : "interrupt" });
    const reason = `${of} took more than ${toSeconds(time)} s`;
    if (ending?.unclean) return { ...ending, reason: `${reason}: ${ending.reason}` };
    return ending && { outcome: "timeout", reason };
  },

  retry({ times, body }, frame, context) {
    for (frame.count ??= 0; ; ) {
      const ending = advance(body, frame, context);
      if (ending?.reason === undefined || context.cancel !== undefined || frame.count++ >= times) return ending;
      if (--context.budget.rounds < 0) return wakeAt(context.run.clock, context);
    }
  },

  handle({ on, body }, frame, context) {
    frame.ending ??= advance(body, frame, context);
    const { ending } = frame;
    const handler = ending && !ending.returns ? own(on, ending.outcome) : undefined;
    if (ending === undefined || handler === undefined) return ending;
    const handled = advance(handler, frame, context);
    // A handler that gives up, or is cut short, passes on the cause.
    const givesUp = handled?.returns ? handled.outcome === "fault" : handled?.reason === cancelled.reason;
    return handled && givesUp && ending.reason
      ? { ...handled, reason: ending.reason, unclean: ending.unclean }
      : handled;
  },

  finally({ body, cleanUp }, frame, context) {
    frame.ending ??= advance(body, frame, context);
    if (frame.ending === undefined) return undefined;
    const cleaned = advance(cleanUp, frame, { ...context, cancel: context.cancel === "abort" ? "abort" : undefined });
    if (cleaned === undefined || cleaned.outcome === "ok") return cleaned && frame.ending;
    if (cleaned.reason === cancelled.reason) return frame.ending.reason ? frame.ending : cancelled;
    const reason = `its clean-up ended in ${cleaned.reason ?? cleaned.outcome}`;
    return {
      outcome: "fault",
      reason: frame.ending.reason ? `${frame.ending.reason}, and ${reason}` : reason,
      unclean: true,
    };
  },
};

/** A failure is graver than another outcome, and that is graver than an early `end: ok`. */
function gravityOf({ outcome, reason, unclean }: Ending): number {
  return Number(outcome !== "ok") + Number(reason !== undefined) + Number(unclean === true);
}

function hasBadNews({ call, inner, branches = [] }: Frame, run: Run): boolean {
  if (call === undefined) return [...branches, ...(inner ? [inner] : [])].some((frame) => hasBadNews(frame, run));
  return run.results.some(({ action, result }) => action === call && (outcomeOf(result) ?? "ok") !== "ok");
}

/** A composite skill gives the outputs that it declares, and no others. */
function leave(
  { skill, outputs: declared = {} }: NodeOf<"call">,
  { outcome, reason, unclean }: Ending,
  scope: Scope,
): Ending {
  const outputs = Object.fromEntries(Object.entries(scope).filter(([name]) => Object.hasOwn(declared, name)));
  const fault = outcome === "ok" ? faultInOutputs(skill, declared, outputs) : undefined;
  return fault === undefined ? { outcome, reason, outputs, unclean } : { outcome: "fault", reason: fault };
}
