import { limits } from "../../../proto/limits.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { VehicleState } from "../../runtime/vehicle.ts";
import type { Guidance } from "../engine/call.ts";
import { isSameOrder } from "./logbook.ts";
import type { Move } from "./move.ts";
import type { Pilot } from "./pilot.ts";
import { noteProgress } from "./waiting.ts";
import type { Yard } from "./yard.ts";

// The life of a move, from its pick-up to its result. A pick or a drop is tried again only if it is known not to have
// happened. Where that is unknown, the move is in doubt.

/** Phase: ends the moves that are not to be made after all. */
export function reviewMoves(yard: Yard, turn: Turn): void {
  const { mode } = yard;
  for (const move of [...yard.moves.values()].filter(({ isRunning }) => isRunning)) {
    const { call, progress, pilot } = move;
    if (call.settlement !== undefined) doubtMove(yard, move, "a person has taken its part away", turn);
    else if (progress.epoch === undefined) answerForThePast(yard, move, turn);
    else if (progress.isLoaded) {
      if (pilot === undefined) doubtMove(yard, move, `its vehicle ${call.vehicle} has left the plant file`, turn);
    } else if (move.isBound) {
      // One that cannot tell whether it has the part must finish the pick.
      if (progress.withdrawal !== undefined && pilot?.state?.loaded !== undefined)
        pilot.recall("its move is withdrawn");
    } else if (yard.isCallingRoll && progress.epoch !== yard.epoch) continue;
    else if (progress.withdrawal !== undefined)
      giveBack(yard, move, `it was withdrawn by ${progress.withdrawal.who}`, turn);
    else if (mode.is === "park") giveBack(yard, move, `the fleet is parking (${mode.reason})`, turn);
  }
}

export function withdraw(yard: Yard, move: Move, withdrawal: NonNullable<Guidance["withdrawal"]>): void {
  const { instead } = withdrawal;
  const canGo = instead !== undefined && yard.map.canServe(move.from, instead.point);
  move.progress.withdrawal = { who: withdrawal.who, instead: canGo ? instead : move.progress.withdrawal?.instead };
  yard.engine.update(move.call);
  yard.stir();
}

/** Nothing has happened to its part, and the fleet is not to blame. */
export function giveBack(yard: Yard, move: Move, reason: string, turn: Turn): void {
  move.call.isExcused = true;
  yard.assign(move, undefined);
  yard.engine.end(move.call, { kind: "refusal", reason }, turn);
}

export function doubtMove(yard: Yard, move: Move, reason: string, turn: Turn): void {
  const { pilot } = move;
  if (!move.isBound) yard.assign(move, undefined);
  else if (pilot !== undefined) {
    if (pilot.log.released !== undefined) pilot.recall("its move is in doubt");
    pilot.move = undefined;
  }
  yard.stir();
  yard.engine.doubt(move.call, reason, turn);
}

/** The journal lacks part of the past, in which any open move may have been made, and any vehicle sent anywhere. */
export function noteRestore(yard: Yard, turn: Turn): void {
  yard.restored.value = true;
  for (const pilot of yard.pilots.filter(({ wasHeard }) => !wasHeard)) {
    pilot.write({ isMissing: true, cleared: undefined });
    pilot.recall("the fleet's journal was restored");
    yard.place(pilot);
  }
  for (const move of [...yard.moves.values()])
    if (move.isRunning && move.progress.epoch !== yard.epoch) doubtMove(yard, move, lostPast, turn);
  yard.floor.doubt();
}

/** A new move shows that the dispatcher has asked about all its old ones. Some may still await their answer. */
export function closePast(yard: Yard, turn: Turn): void {
  for (const move of [...yard.moves.values()])
    if (move.isRunning && move.progress.epoch === undefined) doubtMove(yard, move, lostPast, turn);
  yard.restored.value = false;
}

const lostPast = "the fleet's journal was restored, so the move may have been made";

/** A move that was sent to an earlier epoch, and is not in the journal. No vehicle can have begun it unnoticed. */
function answerForThePast(yard: Yard, move: Move, turn: Turn): void {
  if (yard.isCallingRoll) return;
  const unheard = yard.pilots.find(({ wasHeard, log }) => !wasHeard && log.cleared === undefined);
  if (yard.restored.value) doubtMove(yard, move, lostPast, turn);
  else if (unheard !== undefined)
    doubtMove(yard, move, `it was sent before the fleet's restart, and ${unheard.id} has not reported since`, turn);
  else giveBack(yard, move, "it was sent before the fleet's restart, and never began", turn);
}

/** The task that was released to the vehicle has ended well. */
export function finishTask(yard: Yard, pilot: Pilot, turn: Turn): void {
  const { released } = pilot.log;
  const move = released?.call === pilot.move?.call.id ? pilot.move : undefined;
  const goal = move?.goal;
  noteProgress(yard, pilot, turn);
  pilot.write({ released: undefined });
  yard.stir();
  if (move === undefined || goal === undefined) return;
  pilot.write({ failures: undefined });
  if (released?.task.kind === "pick") load(yard, move, turn);
  else {
    const promised = yard.traffic.travelTime(pilot.id, move.from, goal.point) + yard.handlingOf(pilot);
    if (move.loadedAt !== undefined) yard.congestion.noteDrive(turn.now.steady - move.loadedAt, promised);
    const at = goal.resource === move.call.leg?.to ? undefined : goal.resource;
    yard.engine.end(move.call, { kind: "outcome", outcome: "ok", outputs: at === undefined ? {} : { at } }, turn);
  }
}

/** The vehicle's order is gone, and with it a task that did not say that it had finished. */
export function judgeTask(yard: Yard, pilot: Pilot, state: VehicleState, turn: Turn): void {
  const { move, log } = pilot;
  const { released } = log;
  if (move === undefined || released?.call !== move.call.id) return;
  const { task, failure, stop } = released;
  const isThere = pilot.point === stop.point;
  if (failure === undefined && neverBegan(pilot, state)) return;
  if (state.loaded === (task.kind === "pick") && failure === undefined && isThere) finishTask(yard, pilot, turn);
  else if (state.loaded !== (task.kind === "drop")) {
    const cause = failure === undefined ? `was broken off, since ${log.recall?.reason}` : `failed (${failure})`;
    doubtMove(yard, move, `the ${task.kind} of ${pilot.id} at ${stop.point} ${cause}`, turn);
  } else if (failure !== undefined) {
    const failures = (move.progress.failures ?? 0) + 1;
    move.progress.failures = failures;
    yard.engine.update(move.call);
    if (failures >= limits.vehicleTries)
      doubtMove(yard, move, `the ${task.kind} of ${pilot.id} at ${stop.point} failed again (${failure})`, turn);
  }
}

/** The vehicle remembers enough to show that the task never reached it, or that it never reached the task. */
function neverBegan({ log, owesOrder }: Pilot, { order }: VehicleState): boolean {
  if (order === undefined) return false;
  const wasInLastOrder = log.sent?.waypoints.some(({ tasks }) => tasks.length > 0);
  if (owesOrder && wasInLastOrder && isSameOrder(order, log.follows)) return true;
  return log.index !== undefined && log.base.length > 1;
}

function load(yard: Yard, move: Move, turn: Turn): void {
  const { call, acceptedAt } = move;
  Object.assign(move.progress, { isLoaded: true, failures: undefined });
  move.loadedAt = turn.now.steady;
  yard.engine.update(call);
  yard.office.noteLoading(call, turn);
  if (acceptedAt !== undefined) yard.congestion.noteFetch(turn.now.steady - acceptedAt);
  for (const other of yard.moves.values()) if (other.call.ticket < call.ticket) other.overtaken++;
  if (turn.tracing) move.trace("fetch", call.startedAt ?? turn.now.wall, { resource: yard.fleet.id }, turn);
}
