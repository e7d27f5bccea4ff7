import { required } from "../../../proto/errors.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import type { Offer } from "../../../proto/model/capabilities.ts";
import type { VariantStep } from "../../../proto/model/variant.ts";
import { none, own, plus } from "../../../proto/plain.ts";
import type { Outlook } from "./outlook.ts";
import type { Shop } from "./shop.ts";

/** A step whose parts are all ready for it, or in it. */
export interface Task {
  item: Item;
  step: VariantStep;
  parts: [Part, ...Part[]];
  /** Its age: that of its youngest part. */
  ticket: number;
  /** Kept by `outlookOf`. */
  outlook: Outlook | undefined;
}

export function tasksOf(shop: Shop, item: Item): readonly Task[] {
  let tasks: readonly Task[] = none;
  for (const part of item.parts) {
    const stepId = part.todo[0];
    if (stepId === undefined || tasks.some((task) => task.parts.includes(part))) continue;
    const step = shop.variantOf(item).step(stepId);
    const task: Task = { item, step, parts: [part], ticket: part.ticket, outlook: undefined };
    if (step.inputs.length > 1 && !part.joins.includes(stepId)) {
      const others = item.parts.filter((other) => other !== part && other.todo[0] === stepId);
      if (others.length + 1 < step.inputs.length) continue;
      task.parts.push(...others);
      task.ticket = Math.max(...task.parts.map(({ ticket }) => ticket));
    }
    tasks = plus(tasks, task);
  }
  return tasks;
}

/** The tasks of all items on the line, oldest first. Only those of the items saved meanwhile are made anew. */
export class TaskList {
  private readonly tasks: Task[] = [];
  private readonly savedSince: () => readonly Item[] | undefined;

  constructor(private readonly shop: Shop) {
    this.savedSince = shop.book.saves.follow();
  }

  /** The list changes in place, so a loop over it that saves items must not ask for it again. */
  get all(): readonly Task[] {
    const { tasks, shop } = this;
    const saved = this.savedSince();
    if (saved?.length === 0) return tasks;
    const items = new Set(saved ?? shop.book.itemsOnLine);
    if (saved === undefined) tasks.length = 0;
    dropTasksOf(items, tasks);
    for (const item of items) {
      if (item.stage !== "onLine") continue;
      for (const task of tasksOf(shop, item)) if (!isUnsteered(shop, task)) insertByAge(tasks, task);
    }
    return tasks;
  }
}

function dropTasksOf(items: ReadonlySet<Item>, tasks: Task[]): void {
  let kept = 0;
  // Most often it is one, and to compare is much quicker than to look up.
  const [only] = items.size === 1 ? items : none;
  for (const task of tasks) if (only ? task.item !== only : !items.has(task.item)) tasks[kept++] = task;
  // To set its length is a slow call into the engine.
  while (tasks.length > kept) tasks.pop();
}

function insertByAge(tasks: Task[], task: Task): void {
  let [low, high] = [0, tasks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((tasks[middle]?.ticket ?? Infinity) <= task.ticket) low = middle + 1;
    else high = middle;
  }
  tasks.splice(low, 0, task);
}

export function allTasks(shop: Shop): readonly Task[] {
  return shop.tasks.all;
}

/** Whether what it needs of a station has yet to be worked out, by its expressions or by its skill's next action. */
export function isUnsteered({ capabilities }: Shop, { step, parts }: Task): boolean {
  const { demand, span } = parts[0];
  if (demand !== undefined) return false;
  return (span ?? step.definition.if ?? step.definition.compute ?? capabilities.spanningSkillOf(step)) !== undefined;
}

/** Nobody knows whether their parts are one piece by now, so they are not moved until a person has looked. */
export function faultedJoinsOf(shop: Shop, item: Item): Task[] {
  if (item.parts.every(({ hold }) => hold === undefined)) return [];
  return tasksOf(shop, item).filter(({ parts }) => parts.length > 1 && parts.some(({ hold }) => hold !== undefined));
}

/** The task of a part that is in a call. */
export function taskOf(shop: Shop, item: Item, part: Part): Task {
  return required(
    tasksOf(shop, item).find(({ parts }) => parts.includes(part)),
    `the step that ${part.id} is in`,
  );
}

export function stationOf(task: Task): string | undefined {
  return task.parts[0].station;
}

export function isInWork(task: Task): boolean {
  const { call, at, station } = task.parts[0];
  return call !== undefined && at === station;
}

/** Whether all its parts are in their slots, and have not been called. */
export function hasCome({ parts }: Task): boolean {
  for (const { at, station, move, call } of parts)
    if (station === undefined || call || move || at !== station) return false;
  return true;
}

/** Whether a carrier has been sent for the part, so that it can no longer be called back. */
export function isUnderWay({ move }: Part): boolean {
  return move?.to !== undefined;
}

/** The stations that can do a task. A step tied to another goes where that one was done, or is about to be. */
export function offersFor(shop: Shop, task: Task): Offer[] {
  const { item, step } = task;
  const offers = untiedOffersFor(shop, task);
  if (step.tied.length === 1) return offers;
  for (const part of item.parts) {
    for (const tied of step.tied) {
      const station = own(part.doneAt, tied) ?? (part.todo[0] === tied ? part.station : undefined);
      if (station !== undefined) return offers.filter((offer) => offer.station.id === station);
    }
  }
  return offers;
}

function untiedOffersFor(shop: Shop, { item, step, parts }: Task): Offer[] {
  const { demand } = parts[0];
  const { capabilities } = shop;
  if (demand?.action !== undefined)
    return capabilities.offersOf(demand.action.skill, demand.parameters, demand.action.at);
  const offers = capabilities.offers(shop.variantOf(item), step.id);
  if (demand === undefined) return offers;
  const stations = offers.map(({ station }) => station.id);
  return capabilities.offersOf(step.definition.skill, { ...step.parameters, ...demand.parameters }, stations);
}

export function offerTaken(shop: Shop, task: Task): Offer | undefined {
  return offersFor(shop, task).find(({ station }) => station.id === stationOf(task));
}
