import { invariant } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Stop } from "../../../proto/routes/timetable.ts";
import type { Step } from "../../../proto/routes/traffic.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Waypoint } from "../../runtime/vehicle.ts";
import { isBusy, type ReleasedTask } from "./logbook.ts";
import type { Pilot } from "./pilot.ts";
import { noteProgress } from "./waiting.ts";
import type { Yard } from "./yard.ts";

// From what vehicles are to do, through traffic control, to their orders.

/** Phase: tells traffic control where each vehicle is to stop. */
export function setErrands(yard: Yard, { now }: Turn): void {
  for (const pilot of yard.pilots.filter(({ log }) => log.recall === undefined && log.cleared === undefined)) {
    const { id, move, outing, log, errand } = pilot;
    const stops = stopsOf(yard, pilot);
    const polite =
      move === undefined && outing?.purpose !== "leave" && !(outing?.purpose === "charge" && log.needsCharge);
    const isOver = (stop: Stop): boolean => !stops.some((kept) => kept.id === stop.id);
    if (errand.polite === polite && errand.stops.length === stops.length && !errand.stops.some(isOver)) continue;
    for (const stop of errand.stops.filter(isOver)) yard.traffic.leave(id, stop.id, now.steady);
    const rank = move === undefined ? Number.MAX_SAFE_INTEGER : Number(!move.progress.isLoaded) - 2 * move.priority;
    yard.traffic.send(id, stops, { rank, polite });
    pilot.errand = { stops, polite };
    if (log.base.length === 1 && stops.length > 0) pilot.since = now.steady;
  }
}

function stopsOf(yard: Yard, pilot: Pilot): Stop[] {
  const { move, outing, log } = pilot;
  const stop = (purpose: string, point: string, stay: number): Stop => ({ id: `${purpose}/${point}`, point, stay });
  if (move === undefined) {
    if (log.released !== undefined) return [log.released.stop];
    if (outing === undefined) return [];
    return [stop(outing.purpose, outing.point, outing.purpose === "charge" ? yard.hastened(limits.chargingStay) : 0)];
  }
  const handling = yard.handlingOf(pilot);
  const [pick, drop] = [
    stop(`pick ${move.call.id}`, move.from, handling),
    stop(`drop ${move.call.id}`, move.goal.point, handling),
  ];
  if (move.progress.isLoaded) return [drop];
  return pick.point === drop.point ? [pick] : [pick, drop];
}

/** Phase: passes on what traffic control has released. */
export function sendOrders(yard: Yard, turn: Turn): void {
  for (const pilot of yard.pilots) {
    if (!pilot.takesOrders || stopCharging(yard, pilot, turn)) continue;
    if (pilot.log.failures !== undefined && turn.now.steady < pilot.restsUntil) {
      turn.wakeIn(pilot.restsUntil - turn.now.steady);
      continue;
    }
    const base = yard.traffic.baseWithin(pilot.id, reachOf(pilot));
    const isDue = pilot.log.released === undefined && base.stop !== undefined && needsTask(pilot, base.stop);
    const { sent, base: known } = pilot.log;
    if (sent === undefined || isFinished(pilot)) {
      if ((base.length > 1 || isDue) && !overlaps(yard, pilot)) send(yard, pilot, wayOf(yard, pilot), undefined, turn);
    } else if (base.length > known.length) {
      // An update is worth its message once half of what the vehicle may have is used up.
      if (2 * (known.length - 1) <= base.length - 1 || base.isWholeWay || isDue)
        send(yard, pilot, wayOf(yard, pilot), known.length - 1, turn);
    } else if ((isDue || base.isWholeWay) && hasHorizon(pilot))
      // An update adds no task to the point that it begins with. That takes a new order, and so an end to this one.
      send(yard, pilot, wayOf(yard, pilot).slice(0, base.length), known.length - 1, turn);
  }
}

/** One that has stopped between two points holds both. It must not drive on if another has turned up there. */
function overlaps({ traffic }: Yard, { id, log }: Pilot): boolean {
  return log.base.length > 1 && traffic.overlaps().some((pair) => pair.includes(id));
}

/** Some vehicles take only so many waypoints at once. */
function reachOf({ state, log }: Pilot): number {
  return log.base.length + Math.max(1, (state?.facts?.waypoints ?? Infinity) - 2);
}

function wayOf({ traffic }: Yard, pilot: Pilot): Step[] {
  const [way, most] = [traffic.wayOf(pilot.id), reachOf(pilot)];
  return way.length <= most ? way : way.map((step, index) => (index < most ? step : { ...step, released: false }));
}

function hasHorizon({ log }: Pilot): boolean {
  return log.sent?.waypoints.at(-1)?.released === false;
}

function isFinished(pilot: Pilot): boolean {
  const { log, state } = pilot;
  return log.base.length === 1 && !hasHorizon(pilot) && !log.released && state !== undefined && !isBusy(state);
}

function needsTask({ move, outing, state }: Pilot, stop: Stop): boolean {
  return move !== undefined || (outing?.purpose === "charge" && outing.point === stop.point && !state?.charging);
}

function stopCharging({ fleet, map }: Yard, pilot: Pilot, turn: Turn): boolean {
  if (!pilot.state?.charging || pilot.isToldToStopCharging || pilot.outing?.purpose === "charge") return false;
  if (fleet.battery === undefined || !map.layout.chargers?.includes(pilot.point)) return false;
  pilot.isToldToStopCharging = true;
  pilot.command("stopCharging", turn);
  return true;
}

/** An update that is stitched at this step of the way or, with none, a new order. */
function send(yard: Yard, pilot: Pilot, way: readonly Step[], stitch: number | undefined, turn: Turn): void {
  const { log, state } = pilot;
  const end = way.findLastIndex(({ released }) => released);
  const isOffPoint = state?.position !== undefined && yard.map.distance(state.position, pilot.point) > limits.onPoint;
  // One that stands between two points begins with the far one, and does not back up.
  const first = stitch ?? Number(log.base.length > 1 && isOffPoint);
  const index = stitch === undefined ? -first : (log.index ?? 0);
  const stop = way[end]?.stops[0];
  // A vehicle with no order to show could not tell a lost order from one that it has carried out and forgotten.
  const mayAct = state?.order !== undefined && log.released === undefined && end !== stitch;
  const released = mayAct && stop !== undefined && needsTask(pilot, stop) ? taskAt(yard, pilot, stop, turn) : undefined;
  const next = way.findIndex(({ stops }) => stops.length > 0);
  // The horizon ends at the next stop, beyond which plans often change, and lets an order end with its task.
  const last = Math.min(end + limits.horizonPoints, next < 0 ? Infinity : Math.max(next, end));
  const waypoints = way.slice(first, last + 1).map(
    (step, offset): Waypoint => ({
      index: index + first + offset,
      point: step.point,
      released: step.released,
      tasks: released !== undefined && first + offset === end ? [released.task] : [],
    }),
  );
  if (log.base.length === 1) noteProgress(yard, pilot, turn);
  pilot.write({ base: way.slice(0, end + 1).map(({ point }) => point), index, released: released ?? log.released });
  const order = stitch === undefined || log.sent === undefined ? undefined : log.sent;
  pilot.order({ id: order?.id ?? yard.newId(), update: order === undefined ? 0 : order.update + 1, waypoints }, turn);
}

function taskAt(yard: Yard, pilot: Pilot, stop: Stop, turn: Turn): ReleasedTask {
  const { move } = pilot;
  const id = yard.newId();
  if (move === undefined) {
    // It counts until the vehicle says that it charges.
    pilot.noteFailure(`it does not charge at ${stop.point}`, turn);
    return { stop, task: { id, kind: "startCharging", expected: 0 } };
  }
  const { call, progress, goal } = move;
  const [kind, resource] = progress.isLoaded ? (["drop", goal.resource] as const) : (["pick", call.leg?.from] as const);
  invariant(stop.point === (kind === "pick" ? move.from : goal.point), "a task is released where it belongs");
  const expected = milliseconds(yard.fleet.handling ?? "0s");
  return { stop, call: call.id, task: { id, kind, resource, part: call.parts?.[0], expected } };
}

/** The span from an order or an update to the vehicle's answer. */
export function traceOrder({ fleet }: Yard, pilot: Pilot, error: string | undefined, turn: Turn): void {
  const { move, log, orderedAt: start } = pilot;
  if (!turn.tracing || move === undefined || log.sent === undefined) return;
  const { id: order, update, waypoints } = log.sent;
  const pointsOf = (released: boolean): string =>
    waypoints.flatMap((one) => (one.released === released ? one.point : [])).join(" ");
  const attributes = {
    resource: fleet.id,
    vehicleOrder: order,
    update,
    base: pointsOf(true),
    horizon: pointsOf(false),
  };
  move.trace("order", start, attributes, turn, error);
}
