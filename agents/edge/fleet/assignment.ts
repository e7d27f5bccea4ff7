import { limits } from "../../../proto/limits.ts";
import type { Duration } from "../../../proto/time.ts";
import { listed } from "../../../proto/wording.ts";
import { nameOf, whyClosed } from "./closures.ts";
import { whyUnusable } from "./fitness.ts";
import { aFreeVehicle, type Move } from "./move.ts";
import type { Pilot } from "./pilot.ts";
import type { Yard } from "./yard.ts";

/** Where and when a vehicle can set out for another move. */
interface Offer {
  pilot: Pilot;
  point: string;
  freeIn: Duration;
  /** It has a part to deliver first. */
  isBusy: boolean;
  isTaken: boolean;
}

/** A move, and for each offer when that vehicle would be at its part. */
interface Demand {
  move: Move;
  arrivals: Duration[];
  soonest: Duration;
}

/**
 * Phase: each move in its turn takes the vehicle that would be at its part first. Until its pick is released, a move
 * may change to a better vehicle, or lose its own to a move whose turn comes earlier.
 */
export function assignMoves(yard: Yard, now: number): void {
  const unbound = [...yard.moves.values()].filter((move) => move.isRunning && !move.isBound && move.progress.epoch);
  // If this is a second copy of the fleet, the first may have given them back.
  const unconfirmed = yard.isAccepted ? [] : unbound.filter(({ call }) => !call.local);
  for (const move of unconfirmed) {
    yard.assign(move, undefined);
    move.wait = "word from the dispatcher, since the fleet has just started";
  }
  const open = unbound.filter((move) => !unconfirmed.includes(move));
  if (open.length === 0) return;
  const offers = yard.pilots.map((pilot) => offerOf(yard, pilot)).filter((offer) => offer !== undefined);
  const demands = open.map((move) => demandOf(yard, move, offers)).sort(inTurn);
  const choices = demands.map((demand) => {
    const { move, soonest } = demand;
    const offer = yard.floor.isLeaving ? undefined : choose(yard, demand, offers, now);
    if (offer !== undefined) offer.isTaken = true;
    if (yard.floor.isLeaving) move.wait = yard.floor.whyClosed;
    else move.wait = soonest < Infinity ? aFreeVehicle : whyNoVehicle(yard, move, offers);
    return { move, pilot: offer?.isBusy ? undefined : offer?.pilot };
  });
  for (const { move, pilot } of choices) yard.assign(move, pilot);
}

/** By priority, and then the sooner a vehicle can be there. Those that have been overtaken too often go first. */
function inTurn(a: Demand, b: Demand): number {
  const isOverdue = ({ move }: Demand): boolean => move.overtaken >= limits.overtakings;
  const byAge = a.move.call.ticket - b.move.call.ticket;
  if (isOverdue(a) || isOverdue(b)) return Number(isOverdue(b)) - Number(isOverdue(a)) || byAge;
  return b.move.priority - a.move.priority || a.soonest - b.soonest || byAge;
}

function offerOf(yard: Yard, pilot: Pilot): Offer | undefined {
  const { move, log, id, baseEnd } = pilot;
  if (whyUnusable(pilot) !== undefined || (log.released !== undefined && move === undefined)) return undefined;
  const ahead = yard.driveOf(pilot).toEnd;
  if (!move?.isBound) return { pilot, point: baseEnd, freeIn: ahead, isBusy: false, isTaken: false };
  const { point } = move.goal;
  const handling = yard.handlingOf(pilot) * (move.progress.isLoaded ? 1 : 2);
  const freeIn = ahead + yard.traffic.travelTime(id, baseEnd, point) + handling;
  return { pilot, point, freeIn, isBusy: true, isTaken: false };
}

/** The vehicle that it has is favoured: a change must be worth the ways that have been planned. */
function demandOf({ traffic }: Yard, move: Move, offers: readonly Offer[]): Demand {
  const { from, goal } = move;
  const favour = move.assignments > limits.reassignments ? 0 : limits.reassignBelow;
  const canDeliver = new Map<string | undefined, boolean>();
  const arrivals = offers.map(({ pilot, point, freeIn }) => {
    const { id, type } = pilot.vehicle;
    if (!canDeliver.has(type)) canDeliver.set(type, traffic.travelTime(id, from, goal.point) < Infinity);
    const arrival = canDeliver.get(type) ? freeIn + traffic.travelTime(id, point, from) : Infinity;
    return pilot === move.pilot && arrival < Infinity ? arrival * favour : arrival;
  });
  return { move, arrivals, soonest: Math.min(...arrivals) };
}

function choose(yard: Yard, { move, arrivals }: Demand, offers: readonly Offer[], now: number): Offer | undefined {
  const none: { offer?: Offer; arrival: Duration } = { arrival: Infinity };
  let [free, busy] = [none, none];
  offers.forEach((offer, index) => {
    const arrival = offer.isTaken ? Infinity : (arrivals[index] ?? Infinity);
    if (offer.isBusy && arrival < busy.arrival) busy = { offer, arrival };
    else if (!offer.isBusy && arrival < free.arrival) free = { offer, arrival };
  });
  if (free.offer === undefined || free.arrival <= busy.arrival) return free.offer ?? busy.offer;
  // The busy one may be late, so it is waited for no longer than the free one would have taken.
  move.patientUntil ??= now + free.arrival;
  if (now >= move.patientUntil) return free.offer;
  yard.stir(move.patientUntil);
  return busy.offer;
}

function whyNoVehicle(yard: Yard, move: Move, usable: readonly Offer[]): string {
  const { from, goal } = move;
  const { map, pilots, floor } = yard;
  if (usable.length > 0) floor.want();
  const able = pilots.filter(
    ({ vehicle }) => map.route(vehicle, from, goal.point) && map.route(vehicle, vehicle.at, from),
  );
  for (const { pilot, point } of usable.filter((offer) => able.includes(offer.pilot))) {
    const way = [map.route(pilot.vehicle, point, from), map.route(pilot.vehicle, from, goal.point)];
    const obstacle = obstacleOn(yard, [point, ...way.flatMap((points) => points ?? [])]);
    if (obstacle !== undefined) return obstacle;
  }
  const causes = able.map((pilot) => `${pilot.id} ${whyUnusable(pilot) ?? `finds no way to ${from}`}`);
  return `a vehicle that can go from ${from} to ${goal.point}: ${listed(causes)}`;
}

function obstacleOn({ closures, floor, pilots }: Yard, way: readonly string[]): string | undefined {
  for (const [index, point] of way.entries()) {
    const before = way[index - 1];
    if (before === undefined) continue;
    const closure = closures.find({ point }) ?? closures.find({ path: [before, point] });
    if (closure !== undefined) return `${nameOf(closure)}, which is ${whyClosed(closure)}`;
    if (floor.closed.has(point)) return floor.whyClosed;
    const other = pilots.find(({ trouble, log }) => trouble && !log.cleared && log.base.includes(point));
    if (other !== undefined) return `${other.id}, which is in the way at ${point} and ${other.trouble?.reason}`;
  }
  return undefined;
}
