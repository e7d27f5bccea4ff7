import type { Item } from "../../../proto/model/book.ts";
import { none } from "../../../proto/plain.ts";
import type { Shop } from "./shop.ts";
import { isInWork, isUnsteered, stationOf, type Task, tasksOf } from "./tasks.ts";

/**
 * The tasks of all items on the line, oldest first, by how far they have got. Only those of the items saved meanwhile
 * are made anew. The lists change in place, so a loop over one that saves items must not ask for any again.
 */
export class TaskList {
  private readonly stages = { waiting: [] as Task[], reserved: [] as Task[], inWork: [] as Task[] };
  private readonly byItem = new Map<Item, { tasks: readonly Task[]; revision: number }>();
  private merged: readonly Task[] | undefined;
  private readonly savedSince: () => readonly Item[] | undefined;

  constructor(private readonly shop: Shop) {
    this.savedSince = shop.book.saves.follow();
  }

  /** Those that have no slots yet. */
  get waiting(): readonly Task[] {
    return this.refreshed().waiting;
  }

  /** Those that have their slots, and have not been called. */
  get reserved(): readonly Task[] {
    return this.refreshed().reserved;
  }

  get inWork(): readonly Task[] {
    return this.refreshed().inWork;
  }

  get all(): readonly Task[] {
    const { waiting, reserved, inWork } = this.refreshed();
    this.merged ??= inWork.concat(reserved, waiting).sort((a, b) => a.ticket - b.ticket);
    return this.merged;
  }

  private refreshed(): TaskList["stages"] {
    const saved = this.savedSince();
    if (saved === undefined) {
      for (const tasks of Object.values(this.stages)) tasks.length = 0;
      this.byItem.clear();
    }
    if (saved !== none) this.merged = undefined;
    for (const item of saved ?? this.shop.book.itemsOnLine) this.renew(item);
    return this.stages;
  }

  private renew(item: Item): void {
    const known = this.byItem.get(item);
    if (known?.revision === item.revision) return;
    const { waiting, reserved, inWork } = this.stages;
    for (const task of known?.tasks ?? none)
      if (!remove(task, reserved) && !remove(task, inWork)) remove(task, waiting);
    if (item.stage !== "onLine") {
      this.byItem.delete(item);
      return;
    }
    const tasks = tasksOf(this.shop, item);
    this.byItem.set(item, { tasks, revision: item.revision });
    for (const task of tasks)
      if (!isUnsteered(this.shop, task))
        insertByAge(task, stationOf(task) === undefined ? waiting : isInWork(task) ? inWork : reserved);
  }
}

// These shift by hand, since `splice` makes a list each time.

function remove(task: Task, tasks: Task[]): boolean {
  const place = tasks.indexOf(task);
  if (place < 0) return false;
  for (let index = place; index < tasks.length - 1; index++) tasks[index] = tasks[index + 1] ?? task;
  tasks.pop();
  return true;
}

/** A task whose item has just been saved is mostly among the youngest. */
function insertByAge(task: Task, tasks: Task[]): void {
  let place = tasks.length;
  for (let before = tasks.at(-1); before !== undefined && before.ticket > task.ticket; ) {
    tasks[place--] = before;
    before = place > 0 ? tasks[place - 1] : undefined;
  }
  tasks[place] = task;
}
