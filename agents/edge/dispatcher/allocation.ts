import { invariant } from "../../../proto/errors.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import type { Turn } from "../../runtime/agent.ts";
import { destinationOf } from "./carriage.ts";
import { Forecast } from "./forecast.ts";
import { type Choice, outlookOf } from "./outlook.ts";
import { inPlannedOrder, Sequence, visitFor } from "./sequence.ts";
import type { Shop } from "./shop.ts";
import { allTasks, faultedJoinsOf, isInWork, stationOf, type Task } from "./tasks.ts";
import type { Wait } from "./waits.ts";

/** Phase: gives up the reservations that cannot be used now, so that work not yet sent goes elsewhere. */
export function dropReservations(shop: Shop): void {
  for (const task of allTasks(shop)) {
    if (stationOf(task) === undefined || isInWork(task) || outlookOf(shop, task).usable) continue;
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
  const forecast = new Forecast(
    shop,
    tasks.filter((task) => stationOf(task) !== undefined),
    turn.now.wall,
  );
  const slots = new Slots(shop);
  const oldestAt = new Map<ResourceDescription, Task>();

  for (const task of inPlannedOrder(shop, waiting, ({ parts }) => visitFor(shop, parts[0]))) {
    const { choices, obstacle } = outlookOf(shop, task);
    if (obstacle !== undefined) shop.waits.share(task.parts, obstacle);
    const choice = forecast.choose(choices);
    if (choice === undefined) continue;
    const { station } = choice.offer;
    forecast.commit(choice.offer, choice.travel);
    const forThePlan = sequence.beforeSlots(task, station.id);
    if (forThePlan !== undefined) {
      shop.waits.share(task.parts, forThePlan);
      continue;
    }
    // A join takes all its slots or none. What it cannot take yet is kept for it, from every younger task.
    const needed = slotsNeeded(task, station);
    if (slots.claim(station, needed)) reserve(shop, task, choice, turn);
    else {
      choice.forSlots ??= waitForSlots(task, station, needed);
      shop.waits.share(task.parts, choice.forSlots);
      if (!oldestAt.has(station)) oldestAt.set(station, task);
    }
  }
  parkBlockers(shop, oldestAt, tasks, slots);
}

function waitForSlots({ step }: Task, { id }: ResourceDescription, needed: number): Wait {
  return { reason: `${needed === 1 ? "a slot" : `${needed} slots`} at ${id} for ${step.id}`, on: [id] };
}

/** A part that stays keeps the slot that it is in. */
function slotsNeeded({ parts }: Task, station: ResourceDescription): number {
  return parts.reduce((needed, { at }) => needed + Number(at !== station.id), 0);
}

function reserve(shop: Shop, { item, step, parts }: Task, { offer, by }: Choice, turn: Turn): void {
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

interface Occupant {
  item: Item;
  part: Part;
}

/** Counts the stations' slots that are filled, reserved, or kept in this round. */
class Slots {
  private readonly stations = new Map<string, { taken: number; occupants: Occupant[] }>();

  /** A part fills a slot until a carrier has it, and has another from the moment it is reserved or sent there. */
  constructor(shop: Shop) {
    for (const item of shop.book.itemsOnLine) {
      for (const part of item.parts) {
        const { at, move, station } = part;
        const goal = move?.to ?? station;
        if (move?.stage !== "loaded") this.fill(at, item, part);
        if (goal !== undefined && goal !== at) this.fill(goal, item, part);
        // On its way to the store, to change vehicles.
        if (station !== undefined && station !== goal && station !== at) this.fill(station, item, part);
      }
    }
  }

  /** Returns whether so many were free. They are gone for later claims either way. */
  claim({ id, slots }: ResourceDescription, count: number): boolean {
    const station = this.at(id);
    station.taken += count;
    return count === 0 || station.taken <= slots;
  }

  /** As the round found them. */
  occupantsOf({ id }: ResourceDescription): readonly Occupant[] {
    return this.at(id).occupants;
  }

  private fill(resource: string, item: Item, part: Part): void {
    if (resource === item.store) return;
    const station = this.at(resource);
    station.taken++;
    station.occupants.push({ item, part });
  }

  private at(id: string): { taken: number; occupants: Occupant[] } {
    let station = this.stations.get(id);
    if (station === undefined) {
      station = { taken: 0, occupants: [] };
      this.stations.set(id, station);
    }
    return station;
  }
}

/** Makes room for the oldest task at each station by sending finished parts to the store, which always has room. */
function parkBlockers(
  shop: Shop,
  oldestAt: ReadonlyMap<ResourceDescription, Task>,
  tasks: readonly Task[],
  slots: Slots,
): void {
  /** Parts whose own slots are being freed. They will leave without being parked. */
  const promised: Part[] = [];
  const linedUp = tasks.filter((task) => stationOf(task) !== undefined && !isInWork(task)).map(stationOf);
  for (const [station, task] of oldestAt) {
    // While the station has other work lined up, its finished parts may yet leave by themselves.
    if (linedUp.includes(station.id)) continue;
    const idle: Occupant[] = [];
    let missing = slotsNeeded(task, station) - station.slots;
    for (const occupant of slots.occupantsOf(station)) {
      const { item, part } = occupant;
      const goal = part.move?.to ?? destinationOf(shop, item, part);
      if ((goal !== undefined && goal !== station.id) || promised.includes(part)) continue;
      missing++;
      if (goal !== undefined || part.call !== undefined) continue;
      const mustStay = [task, ...faultedJoinsOf(shop, item)].some(({ parts }) => parts.includes(part));
      if (!mustStay) idle.push(occupant);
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
