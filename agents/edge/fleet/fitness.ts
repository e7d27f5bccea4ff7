import { limits } from "../../../proto/limits.ts";
import type { Turn } from "../../runtime/agent.ts";
import { fatalErrorOf, isBusy } from "./logbook.ts";
import { judgeTask } from "./moves.ts";
import type { Pilot, Trouble } from "./pilot.ts";
import { relocate } from "./tracking.ts";
import type { Yard } from "./yard.ts";

/** Phase: takes back the orders that cannot stand, and has traffic go round the vehicles that cannot be driven. */
export function checkVehicles(yard: Yard, turn: Turn): void {
  for (const pilot of yard.pilots) {
    if (pilot.log.cleared === undefined) {
      if (pilot.log.recall !== undefined) advanceRecall(yard, pilot, turn);
      pauseOrResume(yard, pilot, turn);
      pilot.chase(turn);
    }
    const trouble = troubleOf(yard, pilot);
    if (trouble?.reason !== pilot.trouble?.reason) changeTrouble(yard, pilot, trouble, turn);
  }
}

/** Why it gets no move, if so. The reason completes "agv-1 …". */
export function whyUnusable({ trouble, log, state, move }: Pilot): string | undefined {
  if (trouble !== undefined) return trouble.reason;
  if (log.isRetired) return "is retired";
  if (state?.loaded && !move?.isBound) return strayLoad;
  return log.needsCharge ? "must charge first" : undefined;
}

export const strayLoad = "carries a load that belongs to no move";

/** A cancellation also flushes the line: once it is answered, no order of before can still arrive. */
function advanceRecall(yard: Yard, pilot: Pilot, turn: Turn): void {
  const { state, log } = pilot;
  const { recall } = log;
  if (recall === undefined || state === undefined || state.manual) return;
  if (log.commands.some(({ kind }) => kind === "cancel")) return;
  const hasOrder = state.order !== undefined && isBusy(state);
  if (hasOrder || (pilot.owesOrder && recall.cancels === 0)) {
    if (recall.cancels >= limits.vehicleTries) return;
    pilot.write({ recall: { ...recall, cancels: recall.cancels + 1 } });
    pilot.command("cancel", turn);
    return;
  }
  if (pilot.isAstray || state.driving) return;
  judgeTask(yard, pilot, state, turn);
  const place = yard.map.locate(state, pilot.vehicle, log) ?? [pilot.point];
  pilot.startAfresh();
  relocate(yard, pilot, place, turn);
}

/** It resumes only what it has paused: a person may have pressed the button on the vehicle. */
function pauseOrResume({ mode }: Yard, pilot: Pilot, turn: Turn): void {
  const isPaused = mode.is === "stop";
  if (isPaused === (pilot.log.isPaused ?? false) || pilot.state === undefined || pilot.state.manual) return;
  pilot.write({ isPaused });
  pilot.command(isPaused ? "pause" : "resume", turn);
}

function troubleOf(yard: Yard, pilot: Pilot): Trouble | undefined {
  const { state, log, ignored } = pilot;
  if (log.cleared !== undefined) return { state: "CLEARED", reason: "has been taken off the floor" };
  if (state === undefined) return { state: "SILENT", reason: `is silent (${pilot.silence})` };
  if (state.manual) return { state: "MANUAL", reason: "is in manual mode" };
  const error = fatalErrorOf(state);
  if (error !== undefined) return { state: "BROKEN", reason: `has a fatal error (${error})` };
  if (pilot.isAstray) return { state: "ASTRAY", reason: "is on no point or path of the layout" };
  if (ignored !== undefined) return { state: "SILENT", reason: `does not answer its ${ignored}` };
  if (log.failures !== undefined && log.failures.count >= limits.vehicleTries)
    return { state: "BROKEN", reason: `has failed ${log.failures.count} orders in a row (${log.failures.reason})` };
  if (log.recall !== undefined) {
    return log.recall.cancels >= limits.vehicleTries
      ? { state: "BROKEN", reason: "keeps its order, though that was cancelled" }
      : { state: "WAITING", reason: `is having its order cancelled, since ${log.recall.reason}` };
  }
  if (state.paused && !log.isPaused && log.commands.length === 0)
    return { state: "PAUSED", reason: "has been paused on the vehicle" };
  if (state.loaded === false || pilot.move !== undefined) return undefined;
  for (const { call } of yard.moves.values()) {
    if (call.state === "IN_DOUBT" && call.vehicle === pilot.id)
      return { state: "WAITING", reason: `may carry the part of ${call.id}, which is in doubt` };
  }
  return undefined;
}

function changeTrouble(yard: Yard, pilot: Pilot, trouble: Trouble | undefined, turn: Turn): void {
  const wasTold = pilot.hasToldTrouble;
  if (trouble?.state !== pilot.trouble?.state) pilot.troubledSince = turn.now.steady;
  pilot.trouble = trouble;
  pilot.since = turn.now.steady;
  if (trouble !== undefined) pilot.outing = undefined;
  yard.traffic.fix(pilot.id, trouble?.reason);
  yard.floor.reconsider();
  yard.stir();
  pilot.hasToldTrouble = trouble !== undefined && trouble.state !== "WAITING" && pilot.wasHeard;
  if (!wasTold && !pilot.hasToldTrouble) return;
  const reason = pilot.hasToldTrouble ? `${pilot.id} ${trouble?.reason}` : undefined;
  const { id: vehicle, point } = pilot;
  yard.emit(pilot, { type: "vehicle.trouble", resource: yard.fleet.id, vehicle, point, reason }, turn);
}
