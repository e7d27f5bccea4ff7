import { limits } from "../../../proto/limits.ts";
import type { Turn } from "../../runtime/agent.ts";
import { whyUnusable } from "./fitness.ts";
import type { Outing, Pilot } from "./pilot.ts";
import type { Yard } from "./yard.ts";

// What vehicles do that have no move: they charge, go where a part will soon be ready, or park.

/** Phase. */
export function planOutings(yard: Yard, turn: Turn): void {
  const idle = yard.pilots.filter(({ move, trouble }) => move === undefined && trouble === undefined);
  for (const pilot of idle) if (pilot.outing !== undefined && isOver(yard, pilot, pilot.outing)) end(pilot, turn);
  if (yard.floor.isLeaving) for (const pilot of idle) leaveSharedFloor(yard, pilot);
  if (yard.fleet.battery !== undefined) sendToCharge(yard, idle, yard.fleet.battery.chargeTo, turn);
  if (yard.mode.is === "work" && !yard.floor.isLeaving) meetUpcomingMoves(yard, idle, turn);
  for (const pilot of idle) if (pilot.outing === undefined) park(yard, pilot, turn);
}

function end(pilot: Pilot, { now }: Turn): void {
  pilot.outing = undefined;
  pilot.since = now.steady;
}

function isOver(yard: Yard, pilot: Pilot, { purpose, point }: Outing): boolean {
  const { traffic, fleet, floor } = yard;
  const { id, log, state } = pilot;
  if (traffic.travelTime(id, pilot.baseEnd, point) === Infinity) return true;
  if (floor.isLeaving ? floor.isShared(point) : purpose === "leave") return true;
  if (purpose === "await" && (yard.mode.is !== "work" || !yard.upcoming.some(({ part }) => part === pilot.awaits)))
    return true;
  if (purpose !== "charge") return log.base.length === 1 && pilot.point === point;
  if (!state?.charging) return (state?.battery ?? 0) >= (fleet.battery?.chargeTo ?? 0);
  return state.battery >= (fleet.battery?.chargeTo ?? 0) || mustBreakOff(yard, pilot);
}

/** A charging vehicle makes way only once it has enough to work with. Else two could drive each other flat. */
export function mustBreakOff({ traffic }: Yard, { id, state, outing, log }: Pilot): boolean {
  return state?.charging === true && outing?.purpose === "charge" && !log.needsCharge && traffic.isInTheWay(id);
}

/** The nearest of these points that no other vehicle has, or is going to. */
function nearestFree(yard: Yard, pilot: Pilot, points: readonly string[], mayDisplace = false): string | undefined {
  const isIdle = ({ move, outing, trouble }: Pilot): boolean => (move ?? outing ?? trouble) === undefined;
  const taken = new Set(
    yard.pilots.flatMap((other) => {
      if (other === pilot || other.log.cleared !== undefined || other.move !== undefined) return [];
      return mayDisplace && isIdle(other) ? [] : (other.outing?.point ?? other.baseEnd);
    }),
  );
  const [nearest] = points
    .filter((point) => !taken.has(point) && !(yard.floor.isLeaving && yard.floor.isShared(point)))
    .map((point) => ({ point, time: yard.traffic.travelTime(pilot.id, pilot.baseEnd, point) }))
    .filter(({ time }) => time < Infinity)
    .sort((a, b) => a.time - b.time);
  return nearest?.point;
}

/** The emptiest go first, and take the charger of one that has enough to work with. */
function sendToCharge(yard: Yard, idle: readonly Pilot[], chargeTo: number, turn: Turn): void {
  const { chargers = [] } = yard.map.layout;
  const levelOf = ({ state }: Pilot): number => state?.battery ?? 100;
  const isCharging = ({ outing }: Pilot): boolean => outing?.purpose === "charge";
  for (const pilot of idle.filter((one) => !isCharging(one)).sort((a, b) => levelOf(a) - levelOf(b))) {
    const { needsCharge } = pilot.log;
    const goesOn = pilot.state?.charging && !pilot.isToldToStopCharging && levelOf(pilot) < chargeTo;
    const mayTopUp = yard.mode.is === "work" && pilot.outing?.purpose !== "await" && pilot.awaits === undefined;
    if (!needsCharge && !goesOn && !(mayTopUp && levelOf(pilot) < chargeTo - 2 * limits.chargeMargin)) continue;
    // One that has just made way on a charger lets the other pass first.
    if (pilot.outing?.purpose === "leave" || yard.traffic.isInTheWay(pilot.id)) {
      yard.stir(turn.now.steady + yard.hastened(limits.parkAfter));
      continue;
    }
    let point = nearestFree(yard, pilot, chargers, needsCharge);
    if (point === undefined && needsCharge) {
      const [fullest] = idle
        .filter((one) => isCharging(one) && !one.log.needsCharge)
        .sort((a, b) => levelOf(b) - levelOf(a));
      if (fullest !== undefined) {
        end(fullest, turn);
        point = nearestFree(yard, pilot, chargers, true);
      } else if (chargers.some((charger) => yard.floor.closed.has(charger))) yard.floor.want();
    }
    if (point !== undefined) pilot.outing = { purpose: "charge", point };
  }
}

/** The nearest idle vehicle sets out so that it arrives as the part is ready. It tries once. */
function meetUpcomingMoves(yard: Yard, idle: readonly Pilot[], { now }: Turn): void {
  if (idle.length === 0) return;
  const due = yard.upcoming.filter(
    ({ fromPoint, readyAt }) => yard.map.has(fromPoint) && readyAt + limits.upcomingWait > now.wall,
  );
  const free = new Set(idle.filter((pilot) => whyUnusable(pilot) === undefined && pilot.outing?.purpose !== "charge"));
  for (const pilot of idle) if (!due.some(({ part }) => part === pilot.awaits)) pilot.awaits = undefined;
  const met = new Set<string>();
  for (const { progress, from } of yard.moves.values()) if (!progress.isLoaded) met.add(from);
  for (const { part, fromPoint, readyAt } of due.toSorted((a, b) => a.readyAt - b.readyAt)) {
    if (free.size === 0 || met.has(fromPoint)) continue;
    const [nearest] = [...free]
      .filter(({ awaits = part }) => awaits === part)
      .map((pilot) => ({ pilot, time: yard.traffic.travelTime(pilot.id, pilot.baseEnd, fromPoint) }))
      .sort((a, b) => Number(b.pilot.awaits === part) - Number(a.pilot.awaits === part) || a.time - b.time);
    if (nearest === undefined || nearest.time === Infinity) continue;
    const { pilot, time } = nearest;
    const spare = readyAt - now.wall - time - yard.driveOf(pilot).toEnd;
    met.add(fromPoint);
    free.delete(pilot);
    const isTime = spare < (time > 0 ? 1 : yard.hastened(limits.upcomingWait));
    if (pilot.awaits !== part && !isTime) yard.stir(now.steady + spare);
    else if (pilot.awaits !== part)
      Object.assign(pilot, { awaits: part, outing: time > 0 ? { purpose: "await", point: fromPoint } : undefined });
    if (pilot.awaits === part) yard.stir(now.steady + readyAt + limits.upcomingWait - now.wall);
  }
}

function parkingOf({ map, fleet }: Yard): string[] {
  return [...(map.layout.parking ?? []), ...fleet.vehicles.map(({ at }) => at)];
}

/** It lingers first, since the next move often begins where the last one ended. */
function park(yard: Yard, pilot: Pilot, { now }: Turn): void {
  const { map, mode, pilots, traffic } = yard;
  const isAsked = mode.is === "park" || pilot.log.isRetired === true;
  // Alone on the floor it is in nobody's way.
  const mayStay = pilot.awaits !== undefined || (pilots.length === 1 && map.layout.parking === undefined);
  if ((mayStay && !isAsked) || pilot.log.base.length > 1) return;
  // Parking only takes gaps in the plans, but a door makes new gaps for as long as it keeps anybody waiting. So among
  // doors it first finishes giving way, and keeps off others' ways. Else it could go to and fro there for ever.
  if (map.hasGates && traffic.wayOf(pilot.id).length > 1) return;
  const places = parkingOf(yard).filter((point) => isAsked || !map.served.includes(point));
  if (places.includes(pilot.point)) return;
  const at = pilot.since + yard.hastened(limits.parkAfter);
  if (at > now.steady && !isAsked) yard.stir(at);
  else {
    const quiet = places.filter((place) => !map.hasGates || !traffic.isClaimedByOthers(pilot.id, place));
    const point = nearestFree(yard, pilot, quiet);
    if (point !== undefined) pilot.outing = { purpose: "park", point };
  }
}

function leaveSharedFloor(yard: Yard, pilot: Pilot): void {
  if (!yard.floor.isShared(pilot.baseEnd) || pilot.outing?.purpose === "leave") return;
  const point = nearestFree(yard, pilot, parkingOf(yard));
  if (point !== undefined) pilot.outing = { purpose: "leave", point };
}
