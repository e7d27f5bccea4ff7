import { invariant } from "../../../proto/errors.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import type { Turn } from "../../runtime/agent.ts";
import { destinationOf, whyStuck } from "./carriage.ts";
import { type Choice, Forecast } from "./forecast.ts";
import type { Shop } from "./shop.ts";
import {
  allTasks,
  faultedJoinsOf,
  isInWork,
  isUnderWay,
  offersFor,
  offerTaken,
  stationOf,
  type Task,
} from "./tasks.ts";

/** Phase: gives up the reservations that cannot be used now, so that work not yet sent goes elsewhere. */
export function dropReservations(shop: Shop): void {
  for (const task of allTasks(shop)) {
    const station = stationOf(task);
    if (station === undefined || isInWork(task)) continue;
    const stranded = task.parts.some((part) => part.at !== station && whyStuck(shop, part) !== undefined);
    if (
      mayGoOn(shop, task.item) &&
      shop.roster.isAvailable(station) &&
      !stranded &&
      offerTaken(shop, task) !== undefined
    )
      continue;
    for (const part of task.parts) part.station = undefined;
    shop.book.saveItem(task.item, ...task.parts);
  }
}

/** Phase: reserves slots for the tasks that wait, oldest first, and parks the parts that are in their way. */
export function reserveSlots(shop: Shop, turn: Turn): void {
  const tasks = allTasks(shop);
  const waiting = tasks.filter((task) => stationOf(task) === undefined && mayGoOn(shop, task.item));
  if (waiting.length === 0) return;
  const forecast = new Forecast(
    shop,
    tasks.filter((task) => stationOf(task) !== undefined),
    turn.now.wall,
  );
  const slots = new Slots(shop);
  const oldestAt = new Map<ResourceDescription, Task>();

  for (const task of waiting) {
    const choice = chooseStation(shop, task, forecast);
    if (choice === undefined) continue;
    const { station } = choice.offer;
    forecast.commit(task, choice.offer);
    // A join takes all its slots or none. What it cannot take yet is kept for it, from every younger task.
    const needed = slotsNeeded(task, station);
    if (slots.claim(station, needed)) reserve(shop, task, choice, turn);
    else {
      shop.waits.note(
        task.parts,
        `${needed === 1 ? "a slot" : `${needed} slots`} at ${station.id} for ${task.step.id}`,
        station.id,
      );
      if (!oldestAt.has(station)) oldestAt.set(station, task);
    }
  }
  parkBlockers(shop, oldestAt, tasks);
}

function mayGoOn(shop: Shop, item: Item): boolean {
  return !shop.isLeaving(item) && shop.whyHeld(item) === undefined;
}

/** A part that stays keeps the slot that it is in. */
function slotsNeeded({ parts }: Task, station: ResourceDescription): number {
  return parts.filter(({ at }) => at !== station.id).length;
}

function chooseStation(shop: Shop, task: Task, forecast: Forecast): Choice | undefined {
  const { roster, waits } = shop;
  const { parts, step } = task;
  if (parts.some((part) => isUnderWay(part) || part.undeposited)) return undefined;
  for (const part of parts) {
    const stuck = whyStuck(shop, part);
    if (stuck === undefined) continue;
    waits.note(parts, `${part.at}, which has the part and is ${stuck}`, part.at);
    return undefined;
  }
  const offers = offersFor(shop, task);
  const choice = forecast.choose(
    task,
    offers.filter(({ station }) => roster.isAvailable(station.id)),
  );
  if (choice !== undefined) return choice;
  const stations = offers.map(({ station }) => station.id);
  const causes =
    stations.map((id) => `${id} is ${roster.whyUnavailable(id)}`).join(", ") ||
    `none has the skill ${step.definition.skill} for it`;
  for (const part of parts)
    waits.parts.set(part, {
      reason: `a station for ${step.id}: ${causes}`,
      on: stations,
      hopeless: stations.length === 0,
    });
  return undefined;
}

function reserve(shop: Shop, { item, step, parts }: Task, { offer, by }: Choice, turn: Turn): void {
  const resource = offer.station.id;
  for (const part of parts) Object.assign(part, { station: resource, parking: undefined });
  shop.book.saveItem(item, ...parts);
  turn.emit({ type: "step.assigned", item: item.id, step: step.id, resource, by }, shop.traceOf(item));
}

/** Counts the slots that are filled, reserved, or kept in this round. */
class Slots {
  private readonly taken = new Map<string, number>();

  constructor(shop: Shop) {
    for (const { parts } of shop.book.itemsOnLine) {
      for (const part of parts)
        for (const resource of slotsOf(part)) this.taken.set(resource, (this.taken.get(resource) ?? 0) + 1);
    }
  }

  /** Returns whether so many were free. They are gone for later claims either way. */
  claim({ id, slots }: ResourceDescription, count: number): boolean {
    const taken = (this.taken.get(id) ?? 0) + count;
    this.taken.set(id, taken);
    return count === 0 || taken <= slots;
  }
}

/** A part fills a slot until a carrier has it, and has another from the moment it is reserved or sent there. */
function slotsOf({ at, move, station }: Part): string[] {
  const goal = move?.to ?? station;
  const here = move?.stage === "loaded" ? [] : [at];
  return goal === undefined || goal === at ? here : [...here, goal];
}

/** Makes room for the oldest task at each station by sending finished parts to the store, which always has room. */
function parkBlockers(shop: Shop, oldestAt: ReadonlyMap<ResourceDescription, Task>, tasks: readonly Task[]): void {
  /** Parts whose own slots are being freed. They will leave without being parked. */
  const promised = new Set<Part>();
  for (const [station, task] of oldestAt) {
    // While the station has other work lined up, its finished parts may yet leave by themselves.
    if (tasks.some((other) => stationOf(other) === station.id && !isInWork(other))) continue;
    const idle: [Item, Part][] = [];
    let missing = slotsNeeded(task, station) - station.slots;
    for (const item of shop.book.itemsOnLine) {
      for (const part of item.parts) {
        if (!slotsOf(part).includes(station.id)) continue;
        const goal = part.move?.to ?? destinationOf(shop, item, part);
        if ((goal !== undefined && goal !== station.id) || promised.has(part)) continue;
        missing++;
        const mustStay = [task, ...faultedJoinsOf(shop, item)].some(({ parts }) => parts.includes(part));
        if (goal === undefined && part.call === undefined && !mustStay) idle.push([item, part]);
      }
    }
    // The youngest go first: they are the least likely to be needed soon.
    for (const [item, part] of idle.sort(([, a], [, b]) => b.ticket - a.ticket).slice(0, Math.max(0, missing))) {
      invariant(part.at === station.id, `${part.id} is parked from where it is`);
      part.parking = true;
      shop.book.saveItem(item, part);
    }
    if (missing <= idle.length) for (const part of task.parts) if (part.at !== station.id) promised.add(part);
  }
}
