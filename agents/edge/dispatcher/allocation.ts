import { invariant } from "../../../proto/errors.ts";
import type { Part } from "../../../proto/model/book.ts";
import type { Offer } from "../../../proto/model/capabilities.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import type { Now } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import { destinationOf } from "./carriage.ts";
import { lacksFixtures } from "./equipment/fixtures.ts";
import { loadingFor } from "./equipment/loads.ts";
import { Forecast } from "./forecast.ts";
import type { Occupant } from "./occupancy.ts";
import { type Choice, outlookOf } from "./outlook.ts";
import { inPlannedOrder, Sequence, visitFor } from "./sequence.ts";
import type { Shop } from "./shop.ts";
import { allTasks, faultedJoinsOf, hasCome, isInWork, stationOf, type Task } from "./tasks.ts";
import { hasNoTimeToPark } from "./timing/right-of-way.ts";
import { Timing } from "./timing/timing.ts";
import type { Wait } from "./waits.ts";

/** Phase: gives up the reservations that cannot be used now, so that work not yet sent goes elsewhere. */
export function dropReservations(shop: Shop, turn: Turn): void {
  const timing = Timing.of(shop, turn);
  for (const task of allTasks(shop)) {
    if (stationOf(task) === undefined || isInWork(task)) continue;
    const { usable, taken } = outlookOf(shop, task);
    if (usable && !(timing && taken && hasCome(task) && timing.turnsAway(task, taken))) continue;
    for (const part of task.parts) part.station = undefined;
    shop.book.saveItem(task.item, ...task.parts);
  }
}

/** Phase: reserves slots for the tasks that wait, oldest first or as planned, and parks the parts that are in their way. */
export function reserveSlots(shop: Shop, turn: Turn): void {
  const tasks = allTasks(shop);
  const waiting = tasks.filter((task) => stationOf(task) === undefined);
  if (waiting.length === 0) return;
  const sequence = new Sequence(shop, turn);
  const timing = Timing.of(shop, turn);
  const forecast = new Forecast(shop, tasks, turn.now.wall, timing);
  const slots = new Slots(shop);
  const { loadStations } = shop.capabilities;
  const someLackFixtures = shop.fixtures.waiting.length > 0;

  const queue = inPlannedOrder(shop, waiting, ({ parts }) => visitFor(shop, parts[0]));
  for (const task of timing?.pressedFirst(queue, (one) => one) ?? queue) {
    const { choices, obstacle } = outlookOf(shop, task);
    if (obstacle !== undefined) shop.waits.share(task.parts, obstacle);
    if (someLackFixtures && lacksFixtures(shop, task)) continue;
    const choice = timing ? timing.choose(task, choices, forecast) : forecast.choose(choices);
    if (choice === undefined) continue;
    const { station } = choice.offer;
    forecast.commit(choice.offer, choice.travel, choice.parts);
    const takesLoads = loadStations.size > 0 && loadStations.has(station.id);
    const isLoaded = takesLoads && loadingFor(shop, task, choice.offer) !== undefined;
    const forThePlan = isLoaded || timing?.isPressed(task) ? undefined : sequence.beforeSlots(task, station.id);
    if (forThePlan !== undefined) {
      shop.waits.share(task.parts, forThePlan);
      continue;
    }
    if (takesLoads) {
      shop.loads.applicants.push({ task, offer: choice.offer, choice });
      continue;
    }
    // A join takes all its slots or none. What it cannot take yet is kept for it, from every younger task.
    const needed = slotsNeeded(task, station);
    if (slots.claim(choice.offer, task, needed)) reserve(shop, task, choice, turn);
    else {
      choice.forSlots ??= waitForSlots(task, station, needed);
      shop.waits.share(task.parts, choice.forSlots);
    }
  }
  parkBlockers(shop, slots.lacking, turn.now);
}

function waitForSlots({ step }: Task, { id }: ResourceDescription, needed: number): Wait {
  return { reason: `${needed === 1 ? "a slot" : `${needed} slots`} at ${id} for ${step.id}`, on: [id] };
}

/** A part that stays keeps the slot that it is in. */
export function slotsNeeded({ parts }: { parts: readonly Part[] }, station: ResourceDescription): number {
  let needed = 0;
  for (const { at } of parts) needed += Number(at !== station.id);
  return needed;
}

export function reserve(shop: Shop, { item, step, parts }: Task, { offer, by }: Choice, turn: Turn): void {
  const resource = offer.station.id;
  for (const part of parts) {
    part.station = resource;
    part.parking = undefined;
  }
  shop.book.saveItem(item, ...parts);
  turn.emit({ type: "step.assigned", item: item.id, step: step.id, resource, by }, shop.traceOf(item));
  const { trace } = shop.itineraries;
  if (by !== "plan" || trace === undefined || !turn.tracing) return;
  const attributes = { step: step.id, resource };
  shop.span(item, shop.newId(), { name: "follow plan", start: turn.now.wall, attributes, links: [trace] }, turn);
}

/** A station's slots in this round. */
interface Tally {
  station: ResourceDescription;
  /** As the round found them. */
  occupants: readonly Occupant[];
  /** Filled, reserved, or kept. */
  taken: number;
  /** The oldest task that found too few free, or its whole load. */
  oldest: { parts: readonly Part[] } | undefined;
  /** The first task, or load, that the round has given slots. */
  newWork: { parts: readonly Part[] } | undefined;
}

export class Slots {
  /** The stations at which a task waits, by the age of the oldest. */
  readonly lacking: Tally[] = [];
  /** By `Offer.place`. */
  private readonly tallies: (Tally | undefined)[];

  constructor(private readonly shop: Shop) {
    shop.occupancy.refresh();
    this.tallies = new Array(shop.roster.descriptions.length);
  }

  /** Returns whether so many were free. They are gone for later claims either way. */
  claim({ station, place }: Offer, task: { parts: readonly Part[] }, count: number): boolean {
    const tally = this.tallies[place] ?? this.open(station);
    this.tallies[place] = tally;
    tally.taken += count;
    const areFree = count === 0 || tally.taken <= station.slots;
    if (areFree) tally.newWork ??= task;
    if (areFree || tally.oldest !== undefined) return areFree;
    tally.oldest = task;
    this.lacking.push(tally);
    return false;
  }

  private open(station: ResourceDescription): Tally {
    const occupants = this.shop.occupancy.at(station.id);
    return { station, occupants, taken: occupants.length, oldest: undefined, newWork: undefined };
  }
}

function isLinedUpAt({ id }: ResourceDescription, { station, at, call }: Part): boolean {
  return station === id && (call === undefined || at !== id);
}

/** Makes room for the oldest task at each station by sending finished parts to the store, which always has room. */
export function parkBlockers(shop: Shop, lacking: readonly Tally[], now: Now): void {
  /** Parts whose own slots are being freed. They will leave without being parked. */
  const promised: Part[] = [];
  for (const { station, occupants, oldest: task, newWork } of lacking) {
    // While the station has other work lined up, its finished parts may yet leave by themselves.
    if (task === undefined || (newWork ?? task) !== task) continue;
    if (occupants.some(({ part }) => isLinedUpAt(station, part) && !task.parts.includes(part))) continue;
    const idle: Occupant[] = [];
    let missing = slotsNeeded(task, station) - station.slots;
    for (const occupant of occupants) {
      const { item, part } = occupant;
      const goal = part.move?.to ?? destinationOf(shop, item, part);
      if ((goal !== undefined && goal !== station.id) || promised.includes(part)) continue;
      // A member of a load that is on its way here is among the slots needed.
      if (part.at !== station.id && task.parts.includes(part)) continue;
      missing++;
      if (goal !== undefined || part.call !== undefined) continue;
      const mustStay = [task, ...faultedJoinsOf(shop, item)].some(({ parts }) => parts.includes(part));
      if (!mustStay && !hasNoTimeToPark(shop, occupant, task.parts, now)) idle.push(occupant);
    }
    // The youngest go first: they are the least likely to be needed soon.
    const parked = missing > 0 ? idle.sort((a, b) => b.part.ticket - a.part.ticket).slice(0, missing) : [];
    for (const { item, part } of parked) {
      invariant(part.at === station.id, `${part.id} is parked from where it is`);
      part.parking = true;
      shop.book.saveItem(item, part);
    }
    if (missing <= idle.length) for (const part of task.parts) if (part.at !== station.id) promised.push(part);
  }
}
