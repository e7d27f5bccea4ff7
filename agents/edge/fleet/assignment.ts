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
}

/**
 * Phase: each move in its turn takes the vehicle that would be at its part first. Until its pick is released, a move
 * may change to a better vehicle, or lose its own to a move whose turn comes earlier.
 */
export function assignMoves(yard: Yard, now: number): void {
  const open = [...yard.moves.values()].filter(
    ({ isRunning, isBound, progress }) => isRunning && !isBound && progress.epoch,
  );
  if (open.length === 0) return;
  const offers = new Set(yard.pilots.flatMap((pilot) => offerOf(yard, pilot) ?? []));
  const usable = [...offers];
  const choices = inTurn(yard, open, usable).map((move) => {
    const offer = yard.floor.isLeaving ? undefined : choose(yard, move, offers, now);
    if (offer !== undefined) offers.delete(offer);
    else move.wait = whyNoVehicle(yard, move, usable);
    if (offer?.isBusy) move.wait = aFreeVehicle;
    return { move, pilot: offer?.isBusy ? undefined : offer?.pilot };
  });
  for (const { move, pilot } of choices) yard.assign(move, pilot);
}

/** By priority, and then the sooner a vehicle can be there. One that has been overtaken too often goes first. */
function inTurn(yard: Yard, moves: readonly Move[], offers: readonly Offer[]): Move[] {
  const ranked = moves.map((move) => {
    const isOverdue = move.standing.overtaken >= limits.overtakings;
    const soonest = offers.reduce((best, offer) => Math.min(best, arrivalOf(yard, move, offer)), Number.MAX_VALUE);
    return isOverdue ? { move, rank: -Number.MAX_VALUE, soonest: 0 } : { move, rank: -move.priority, soonest };
  });
  ranked.sort((a, b) => a.rank - b.rank || a.soonest - b.soonest || a.move.call.ticket - b.move.call.ticket);
  return ranked.map(({ move }) => move);
}

function offerOf(yard: Yard, pilot: Pilot): Offer | undefined {
  const { move, log, id, baseEnd } = pilot;
  if (whyUnusable(pilot) !== undefined || (log.released !== undefined && move === undefined)) return undefined;
  const ahead = yard.timeToBaseEnd(pilot);
  if (!move?.isBound) return { pilot, point: baseEnd, freeIn: ahead, isBusy: false };
  const { point } = move.goal;
  const handling = yard.handlingOf(pilot) * (move.progress.isLoaded ? 1 : 2);
  return { pilot, point, freeIn: ahead + yard.traffic.travelTime(id, baseEnd, point) + handling, isBusy: true };
}

/** The vehicle that it has is favoured: a change must be worth the ways that have been planned. */
function arrivalOf({ traffic }: Yard, move: Move, { pilot, point, freeIn }: Offer): Duration {
  if (traffic.travelTime(pilot.id, move.from, move.goal.point) === Infinity) return Infinity;
  const arrival = freeIn + traffic.travelTime(pilot.id, point, move.from);
  if (pilot !== move.pilot || arrival === Infinity) return arrival;
  return move.assignments > limits.reassignments ? 0 : arrival * limits.reassignBelow;
}

function choose(yard: Yard, move: Move, offers: ReadonlySet<Offer>, now: number): Offer | undefined {
  const none: { offer?: Offer; arrival: Duration } = { arrival: Infinity };
  let [free, busy] = [none, none];
  for (const offer of offers) {
    const arrival = arrivalOf(yard, move, offer);
    if (offer.isBusy && arrival < busy.arrival) busy = { offer, arrival };
    else if (!offer.isBusy && arrival < free.arrival) free = { offer, arrival };
  }
  if (free.offer === undefined || free.arrival <= busy.arrival) return free.offer ?? busy.offer;
  // The busy one may be late, so it is waited for no longer than the free one would have taken.
  move.patientUntil ??= now + free.arrival;
  if (now >= move.patientUntil) return free.offer;
  yard.stir(move.patientUntil);
  return busy.offer;
}

function whyNoVehicle(yard: Yard, move: Move, usable: readonly Offer[]): string {
  const { from, goal } = move;
  if (yard.floor.isLeaving) return yard.floor.whyClosed;
  if (usable.some((offer) => arrivalOf(yard, move, offer) < Infinity)) return aFreeVehicle;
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
