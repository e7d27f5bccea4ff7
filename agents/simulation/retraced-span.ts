import type { CallResult } from "../../proto/model/call.ts";
import { isKindOf } from "../../proto/model/matching.ts";
import type { ActionSnapshot, Snapshot, SpanSnapshot } from "../../proto/model/snapshot.ts";
import { digestOf, own, sameData } from "../../proto/plain.ts";
import type { Invocation } from "../../proto/skills/program.ts";
import type { OpenAction, Run } from "../edge/engine/run.ts";
import { newRun, Runner } from "../edge/engine/runner.ts";
import { resumedId } from "./resumed-device.ts";

/** What the dispatcher showed of a span at the instant of a snapshot. */
export interface Standing extends Pick<Snapshot, "at" | "resources"> {
  holds: readonly string[];
  /** Whether its part is at the station of its action. */
  hasArrived: boolean;
}

export interface Retraced {
  run: Run;
  /** Each with its call, if that has started. */
  actions: { open: OpenAction; running?: ActionSnapshot }[];
}

/** Of advances between two recorded instants. A skill that needs more is going round without a wait. */
const mostAdvances = 1000;

/**
 * No event has a run's state, so its program is taken through the recorded actions again, at their times. There is no
 * result unless it calls just those, and then holds the semaphores that it held.
 */
export function retrace(
  span: SpanSnapshot,
  program: Invocation,
  haste: number,
  standing: Standing,
): Retraced | undefined {
  const { call, parameters, startedAt } = span;
  let clock = startedAt;
  const beginning = { id: resumedId(call), program: digestOf(program), parameters, haste, admitted: true };
  const runner = new Runner(newRun(beginning, { wall: clock, steady: clock }), program);
  let hasEnded = false;
  const advance = (): void => {
    hasEnded ||= runner.advance({ wall: clock, steady: clock }, {}) !== undefined;
  };
  const passTo = (time: number): void => {
    for (let count = 0; runner.wakeAt <= time && !hasEnded && count < mostAdvances; count++) {
      clock = Math.max(clock, runner.wakeAt);
      advance();
    }
    clock = Math.max(clock, time);
    advance();
  };
  const grantWhile = (isDue: (locks: readonly string[]) => boolean): void => {
    for (let count = 0; !hasEnded && count < mostAdvances; count++) {
      const want = runner.outlook.wants.find(({ locks }) => isDue(locks));
      if (want === undefined) return;
      want.frame.granted = true;
      advance();
    }
  };
  /** By the id of its action. */
  const running = new Map<string, ActionSnapshot>();
  const openFor = (action: ActionSnapshot): OpenAction | undefined =>
    runner.outlook.actions.find((open) => !running.has(open.id) && isCallOf(open, action, standing));

  advance();
  const instants = span.actions.flatMap((action) => [
    { at: action.startedAt, action, end: undefined },
    ...(action.end ? [{ at: action.end.at, action, end: action.end }] : []),
  ]);
  for (const { at, action, end } of instants.sort((a, b) => a.at - b.at)) {
    // Events are timed to the millisecond, so a pause may seem to end just after the call that follows it.
    passTo(end === undefined && runner.wakeAt <= at + 1 ? Math.max(at, runner.wakeAt) : at);
    if (end === undefined) grantWhile(() => openFor(action) === undefined);
    const open = end ? runner.outlook.actions.find(({ id }) => running.get(id) === action) : openFor(action);
    if (open === undefined || hasEnded) return undefined;
    if (end === undefined) {
      running.set(open.id, action);
      if (open.leaf.remote?.withPart) open.frame.arrived = true;
    } else runner.takeResult(open.id, resultOf(end));
    advance();
  }
  passTo(standing.at);
  grantWhile((locks) => locks.every((lock) => standing.holds.includes(lock) && !runner.run.holds.includes(lock)));
  const withPart = runner.outlook.actions.find(({ leaf }) => leaf.remote?.withPart);
  if (withPart !== undefined && standing.hasArrived) withPart.frame.arrived = true;
  advance();
  if (hasEnded || !sameData(runner.run.holds.toSorted(), standing.holds.toSorted())) return undefined;
  const actions = runner.outlook.actions.map((open) => ({ open, running: running.get(open.id) }));
  return { run: runner.run, actions };
}

/** The station may have added its defaults to the parameters, and have used a skill that is a kind of the one asked for. */
function isCallOf({ leaf, parameters }: OpenAction, action: ActionSnapshot, { resources }: Standing): boolean {
  const station = resources.find(({ description }) => description.id === action.resource)?.description;
  return (
    leaf.remote?.at.includes(action.resource) === true &&
    station?.skills.some((skill) => skill.name === action.skill && isKindOf(skill, leaf.skill)) === true &&
    Object.entries(parameters).every(([name, value]) => own(action.parameters, name) === value)
  );
}

function resultOf({ outcome, outputs }: NonNullable<ActionSnapshot["end"]>): CallResult {
  return outcome === "fault"
    ? { kind: "fault", reason: "it failed before the snapshot" }
    : { kind: "outcome", outcome, outputs };
}
