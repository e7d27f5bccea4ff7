import type { EventOf } from "../../../proto/events/events.ts";
import { limits } from "../../../proto/limits.ts";
import { sameData } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { VehicleState } from "../../runtime/vehicle.ts";
import { fatalErrorOf, isBusy } from "./logbook.ts";
import { doubtMove, finishTask, noteRestore } from "./moves.ts";
import { traceOrder } from "./orders.ts";
import type { Pilot } from "./pilot.ts";
import { noteProgress } from "./waiting.ts";
import { ownPrefix, type Yard } from "./yard.ts";

// What a vehicle's state means. A reservation ends only on the vehicle's own word that it has moved on, or a person's.

export function hearSilence(pilot: Pilot, reason: string): void {
  pilot.state = undefined;
  pilot.silence = reason.replace(/\.$/, "");
  if (pilot.log.cleared === "present") pilot.write({ cleared: "away" });
}

export function hearState(yard: Yard, pilot: Pilot, state: VehicleState, turn: Turn): void {
  const { log, wasHeard, state: before } = pilot;
  const owedOrder = pilot.owesOrder && wasHeard;
  const isKnown = pilot.knows(state.order);
  pilot.hear(state);
  if (!wasHeard && !isKnown && state.order?.id.startsWith(ownPrefix)) {
    noteRestore(yard, turn);
    // Its past may have paused it.
    pilot.write({ isPaused: state.paused });
  }
  if (log.cleared !== undefined) {
    const isAway = state.manual || fatalErrorOf(state) !== undefined || !yard.map.locate(state, pilot.vehicle);
    if (isAway && log.cleared === "present") pilot.write({ cleared: "away" });
    if (isAway || log.cleared === "present") return;
    readmit(yard, pilot, turn);
  }
  if (state.manual) pilot.recall("it was in manual mode");
  if (!isKnown) {
    pilot.recall(state.order === undefined ? "it has forgotten its order" : "it has an order that the fleet lacks");
  }
  if (log.isPaused && !state.paused && before?.paused !== false && !log.commands.some(({ kind }) => kind === "pause"))
    pilot.write({ isPaused: false });
  // One that has failed too often gets another try whenever it reports after its rest.
  if (log.failures !== undefined && log.failures.count >= limits.vehicleTries && turn.now.steady >= pilot.restsUntil)
    pilot.write({ failures: { ...log.failures, count: limits.vehicleTries - 1 } });
  if (owedOrder && pilot.hasAccepted) traceOrder(yard, pilot, undefined, turn);
  follow(yard, pilot, state, turn);
  if (!isKnown && log.index !== undefined) pilot.write({ index: undefined });
  notePlace(yard, pilot, state, turn);
  const mayDrive = !state.manual && (state.driving || state.ahead > 0 || (pilot.owesOrder && !log.recall?.cancels));
  if (log.index === undefined && log.recall !== undefined && !log.isMissing && mayDrive)
    pilot.write({ isMissing: true });
  noteRejection(yard, pilot, state, turn);
  noteTask(yard, pilot, state, turn);
  if (pilot.hasAccepted && (log.base.length > 1 || log.released !== undefined) && !isBusy(state))
    pilot.recall("it has given up its order");
  noteLoad(yard, pilot, state, turn);
  noteBattery(yard, pilot, state, before, turn);
}

/** A cleared vehicle is on the floor again. Whatever it was doing is called off. */
export function readmit(yard: Yard, pilot: Pilot, turn: Turn): void {
  const place = pilot.state && yard.map.locate(pilot.state, pilot.vehicle);
  pilot.write({ cleared: undefined, index: undefined });
  pilot.recall("it was cleared");
  relocate(yard, pilot, place ?? pilot.log.base, turn);
}

/** Has a vehicle hold these points, and no others. */
export function relocate(yard: Yard, pilot: Pilot, points: readonly string[], turn: Turn): void {
  const [point] = points;
  if (point === undefined) return;
  const isBetween = points.length > 1 && pilot.state?.position !== undefined;
  if (point !== pilot.point || (points.length === 1 && pilot.log.hasLeft)) {
    leave(yard, pilot, turn);
    arrive(yard, pilot, point, turn);
  }
  pilot.write({ base: points, index: undefined });
  if (isBetween) leave(yard, pilot, turn);
  yard.place(pilot);
  // Whoever has been let drive there must not.
  for (const pair of yard.traffic.overlaps().filter((ids) => ids.includes(pilot.id))) {
    const other = yard.pilot(pair.find((id) => id !== pilot.id));
    if (other?.log.index !== undefined && other.log.base.length > 1)
      other.recall(`${pilot.id} has appeared in its way`);
  }
}

export function leave(yard: Yard, pilot: Pilot, turn: Turn): void {
  if (pilot.log.hasLeft) return;
  pilot.write({ hasLeft: true });
  yard.emit(
    pilot,
    { type: "vehicle.left", ...whereabouts(yard, pilot, pilot.point), towards: pilot.log.base[1] },
    turn,
  );
}

function arrive(yard: Yard, pilot: Pilot, point: string, turn: Turn): void {
  pilot.write({ hasLeft: false });
  yard.emit(pilot, { type: "vehicle.arrived", ...whereabouts(yard, pilot, point) }, turn);
}

function whereabouts({ fleet }: Yard, { id, state }: Pilot, point: string): Omit<EventOf<"vehicle.left">, "type"> {
  return { resource: fleet.id, vehicle: id, point, battery: fleet.battery && state && levelOf(state) };
}

function levelOf({ battery }: VehicleState): number {
  return Math.round(battery * 1000) / 1000;
}

/** Tells of every point up to the one reached, also of those that were passed while nobody was listening. */
function follow(yard: Yard, pilot: Pilot, state: VehicleState, turn: Turn): void {
  const { log } = pilot;
  const steps = stepsOf(pilot, state);
  for (let step = 0; step < steps; step++) {
    leave(yard, pilot, turn);
    pilot.write({ base: log.base.slice(1), index: (log.index ?? 0) + 1 });
    arrive(yard, pilot, pilot.point, turn);
  }
  if (steps > 0) {
    yard.traffic.reach(pilot.id, steps, turn.now.steady);
    noteProgress(yard, pilot, turn);
    if (log.failures !== undefined && pilot.outing?.purpose !== "charge") pilot.write({ failures: undefined });
    if (pilot.move === undefined && log.base.length === 1) yard.stir();
  }
}

function notePlace(yard: Yard, pilot: Pilot, state: VehicleState, turn: Turn): void {
  const { log } = pilot;
  if (isWhereExpected(yard, pilot, state)) {
    pilot.isAstray = false;
    if (state.driving && log.index !== undefined && log.base.length > 1) leave(yard, pilot, turn);
    return;
  }
  const { map } = yard;
  const place = map.locate(state, pilot.vehicle, log);
  pilot.isAstray = place === undefined;
  const nearest = state.position && map.nearestTo(state.position, pilot.point);
  const points = place ?? (nearest === undefined ? log.base : [nearest]);
  const isNews = !sameData(points, log.base);
  if (isNews || pilot.isAstray) pilot.recall("it is not where it should be");
  if (isNews) relocate(yard, pilot, points, turn);
}

/** How many points of its base it has put behind it. */
function stepsOf({ log }: Pilot, { order, point, index, ahead }: VehicleState): number {
  if (log.index === undefined || log.sent === undefined || point === undefined) return 0;
  const steps = index === undefined || order?.id !== log.sent.id ? -1 : index - log.index;
  const isBack = steps > 0 && point === log.base[0];
  const lastIndex = log.sent.waypoints.at(-1)?.index ?? 0;
  // Some vehicles still show the old order's index at the first point of a new one.
  if (isBack && order?.update === log.sent.update && (index ?? 0) + ahead > lastIndex) return 0;
  return log.base[steps] === point ? steps : Math.max(0, log.base.indexOf(point));
}

function isWhereExpected({ map }: Yard, { log, vehicle, point: expected }: Pilot, state: VehicleState): boolean {
  const { point, position } = state;
  // Off its order, its position counts to the centimetre: nothing else says which lane it is on.
  if (log.index === undefined && log.recall !== undefined && position !== undefined)
    return log.base.length === 1 && map.distance(position, expected) <= limits.onPoint;
  if (position !== undefined && !map.isPlausible(position, expected, log.base[1], vehicle)) return false;
  if (map.has(point))
    return point === expected || (position !== undefined && map.distance(position, expected) <= limits.onPoint);
  // One that cannot tell where it is, is where the plant file says until it has been given an order.
  return position !== undefined || log.index !== undefined || (log.sent ?? log.follows) === undefined;
}

function noteRejection(yard: Yard, pilot: Pilot, { errors }: VehicleState, turn: Turn): void {
  const { sent, recall } = pilot.log;
  if (sent === undefined || pilot.hasAccepted || recall !== undefined) return;
  const error = errors.find(({ order }) => order?.id === sent.id && (order.update ?? sent.update) === sent.update);
  if (error === undefined) return;
  traceOrder(yard, pilot, error.message, turn);
  pilot.noteFailure(error.message, turn);
  pilot.recall("it has rejected its order");
}

function noteTask(yard: Yard, pilot: Pilot, { tasks }: VehicleState, turn: Turn): void {
  const { released, recall } = pilot.log;
  const found = released && tasks.find(({ id }) => id === released.task.id);
  if (released === undefined || found === undefined) return;
  if (found.status === "finished") finishTask(yard, pilot, turn);
  else if (found.status === "failed" && recall === undefined) {
    pilot.write({ released: { ...released, failure: found.reason ?? "it gave no reason" } });
    pilot.recall(`its ${released.task.kind} has failed`);
  }
}

function noteLoad(yard: Yard, pilot: Pilot, { loaded }: VehicleState, turn: Turn): void {
  const { move, log } = pilot;
  if (move?.progress.isLoaded !== true || log.released !== undefined) return;
  if (loaded === false && move.progress.isSensed) doubtMove(yard, move, `${pilot.id} has lost its load`, turn);
  else if (loaded && !move.progress.isSensed) {
    move.progress.isSensed = true;
    yard.engine.update(move.call);
  }
}

function noteBattery(
  yard: Yard,
  pilot: Pilot,
  state: VehicleState,
  before: VehicleState | undefined,
  turn: Turn,
): void {
  const { battery } = yard.fleet;
  if (state.loaded !== before?.loaded || state.charging !== before?.charging) yard.stir();
  if (battery === undefined) return;
  const { charging } = state;
  if (charging !== (before?.charging ?? false))
    yard.emit(
      pilot,
      { type: "vehicle.charging", ...whereabouts(yard, pilot, pilot.point), battery: levelOf(state), charging },
      turn,
    );
  if (state.charging && state.battery !== before?.battery) yard.stir();
  if (state.charging && pilot.log.failures !== undefined) pilot.write({ failures: undefined });
  if (!state.charging) pilot.isToldToStopCharging = false;
  const enough = Math.min(battery.chargeTo, battery.chargeBelow + limits.chargeMargin);
  const needsCharge = state.battery < (pilot.log.needsCharge ? enough : battery.chargeBelow);
  if (needsCharge === (pilot.log.needsCharge ?? false)) return;
  pilot.write({ needsCharge });
  yard.stir();
}
