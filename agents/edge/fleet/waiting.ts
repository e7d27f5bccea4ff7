import { limits } from "../../../proto/limits.ts";
import type { FleetTrouble } from "../../../proto/model/fleet-view.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import { nameOf } from "./closures.ts";
import { strayLoad, whyUnusable } from "./fitness.ts";
import type { Move } from "./move.ts";
import type { Pilot } from "./pilot.ts";
import type { Yard } from "./yard.ts";

// Why nothing moves, for each vehicle and each move, and when that needs a person.

/** What a vehicle waits for, if it does. */
export function waitOf(yard: Yard, pilot: Pilot, now: number): string | undefined {
  const { id, trouble, log, state, errand } = pilot;
  if (trouble !== undefined) return `${trouble.state === "WAITING" ? "its release" : "a person"}: it ${trouble.reason}`;
  const { whyStill } = yard;
  if (whyStill !== undefined && (yard.mode.is === "stop" || (errand.stops.length > 0 && !isAtWork(pilot))))
    return whyStill;
  if (!pilot.takesOrders && !isAtWork(pilot)) return "its own answer to what it was last told";
  if (isAtWork(pilot)) {
    if (now < pilot.since + patienceOf(yard, pilot)) return undefined;
    const [warning] = state?.errors ?? [];
    const what = log.base.length > 1 ? `arrival at ${log.base[1]}` : `${log.released?.task.kind} at ${pilot.point}`;
    return `its own ${what}, which is overdue${warning ? ` (${warning.message})` : ""}`;
  }
  const wait = yard.traffic.waitOf(id)?.reason;
  return wait ?? (log.needsCharge && pilot.outing?.purpose !== "charge" ? "a free charger" : undefined);
}

/** It has got somewhere. A wait that was long enough to be told of becomes a span of its move. */
export function noteProgress({ fleet }: Yard, pilot: Pilot, turn: Turn): void {
  const { move, since, toldWait } = pilot;
  pilot.since = turn.now.steady;
  pilot.toldWait = undefined;
  if (move === undefined || toldWait === undefined || !turn.tracing) return;
  const start = turn.now.wall - (turn.now.steady - since);
  move.trace("wait in traffic", start, { resource: fleet.id, point: pilot.point, for: toldWait }, turn);
}

/** Phase: gives each waiting move its reason, and returns what needs a person. */
export function explain(
  yard: Yard,
  gatesAreAtWork: boolean,
  turn: Turn,
): { troubles: FleetTrouble[]; isStuck: boolean } {
  const troubles: FleetTrouble[] = [];
  const hasLasted = (since: number, time: Duration): boolean => {
    const left = since + time - turn.now.steady;
    if (left > 0) turn.wakeIn(left);
    return left <= 0;
  };
  const { whyStill } = yard;
  let isMoving = gatesAreAtWork || yard.isCallingRoll;
  for (const pilot of yard.pilots) {
    const { id: vehicle, trouble, errand, since } = pilot;
    const hasErrand = trouble === undefined && errand.stops.length > 0 && !errand.polite && !pilot.state?.charging;
    const patience = hasErrand ? patienceOf(yard, pilot) : Infinity;
    const wait = hasErrand && hasLasted(since, patience) ? waitOf(yard, pilot, turn.now.steady) : undefined;
    const isStalled =
      wait !== undefined && whyStill === undefined && hasLasted(since, patience + stallTimeOf(yard, pilot));
    pilot.toldWait = wait;
    if (isStalled) troubles.push({ kind: "TRAFFIC_STALLED", vehicle, message: `${vehicle} waits for ${wait}.` });
    const fault = faultOf(yard, pilot);
    if (fault !== undefined && hasLasted(Math.max(since, pilot.troubledSince), limits.vehicleTroubleAfter))
      troubles.push(fault);
    isMoving ||= goesOnByItself(yard, pilot, isStalled);
  }
  for (const closure of yard.closures.all.filter(({ isFailure }) => isFailure))
    troubles.push({ kind: "TRAFFIC_STALLED", message: `The fleet has blocked ${nameOf(closure)}: ${closure.reason}.` });
  for (const move of yard.moves.values()) if (move.isRunning) giveReason(yard, move, whyStill, !isMoving);
  return { troubles, isStuck: !isMoving };
}

function giveReason(yard: Yard, move: Move, whyStill: string | undefined, isStuck: boolean): void {
  const { call, pilot } = move;
  const own = pilot?.trouble ? `${pilot.id}, which ${pilot.trouble.reason}` : pilot?.toldWait;
  const ofVehicle = own === undefined || pilot?.trouble ? own : `${pilot?.id}, which waits for ${own}`;
  const isAtWorkAnyway = pilot !== undefined && yard.mode.is !== "stop" && isAtWork(pilot);
  const reason = (isAtWorkAnyway ? undefined : whyStill) ?? (pilot === undefined ? move.wait : ofVehicle);
  const isBlocked = (reason !== undefined && isStuck) || undefined;
  if (call.reason !== reason || call.isBlocked !== isBlocked) yard.engine.update(call, { reason, isBlocked });
}

function isAtWork({ log }: Pilot): boolean {
  return log.base.length > 1 || log.released !== undefined;
}

/** How long it may go without getting anywhere before that is called a wait. */
function patienceOf(yard: Yard, pilot: Pilot): Duration {
  if (!isAtWork(pilot)) return yard.hastened(limits.waitToldAfter);
  const { base } = pilot.log;
  return 3 * (base.length > 1 ? yard.driveOf(pilot).toNext : yard.handlingOf(pilot)) + limits.vehicleOverdue;
}

function stallTimeOf({ traffic }: Yard, pilot: Pilot): Duration {
  return !isAtWork(pilot) && traffic.waitOf(pilot.id)?.isStuck ? limits.vehicleTroubleAfter : limits.trafficStall;
}

function goesOnByItself(yard: Yard, pilot: Pilot, isStalled: boolean): boolean {
  const { trouble, log, state } = pilot;
  if (yard.mode.is === "stop") return false;
  if (trouble?.state === "BROKEN") return pilot.isSimulated && yard.fleet.simulate !== undefined && !!state?.battery;
  if (trouble !== undefined) return trouble.state === "WAITING" && log.recall !== undefined;
  if (state?.charging && log.needsCharge) return true;
  // A vehicle that says that it is docking is believed, however long it takes.
  if (log.base.length === 1 && log.released !== undefined) return true;
  if (isAtWork(pilot) || !pilot.takesOrders) return !isStalled;
  if (pilot.toldWait === undefined || isStalled) return false;
  const wait = yard.traffic.waitOf(pilot.id);
  return wait?.isStuck === false && wait.on === undefined && yard.traffic.nextReview < Infinity;
}

function faultOf(yard: Yard, pilot: Pilot): FleetTrouble | undefined {
  const { id: vehicle, trouble, log, point } = pilot;
  if (trouble?.state === "CLEARED" || trouble?.state === "WAITING" || yard.isCallingRoll) return undefined;
  if (trouble !== undefined) {
    const kind = trouble.state === "SILENT" || trouble.state === "ASTRAY" ? "VEHICLE_LOST" : "VEHICLE_FAULT";
    const effect = log.isMissing ? "No vehicle moves until its place is known" : `It keeps its space at ${point}`;
    return { kind, vehicle, message: `${vehicle} ${trouble.reason}. ${effect}.` };
  }
  if (whyUnusable(pilot) === strayLoad)
    return { kind: "VEHICLE_FAULT", vehicle, message: `${vehicle} ${strayLoad}. Take it off.` };
  if (log.needsCharge && !yard.map.layout.chargers?.length)
    return { kind: "VEHICLE_FAULT", vehicle, message: `${vehicle} must charge, and the layout has no charger.` };
  return undefined;
}
