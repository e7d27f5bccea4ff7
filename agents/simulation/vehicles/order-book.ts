import type { TaskStatus, VehicleOrder, VehicleState, VehicleTask, Waypoint } from "../../runtime/vehicle.ts";

export type TaskState = VehicleState["tasks"][number];

/** What a vehicle has been told to do, and how far it is. Its lists are replaced, never changed: states share them. */
export interface OrderBook {
  order?: { id: string; update: number };
  isCancelled?: boolean;
  /** The last point reached, and its index in the order. */
  point: string;
  index?: number;
  ahead: Waypoint[];
  /** What is left to do at that point. */
  due: VehicleTask[];
  tasks: TaskState[];
}

export function isBusy({ ahead, due }: OrderBook): boolean {
  return ahead.length + due.length > 0;
}

export function isRepeat(book: OrderBook, { id, update }: VehicleOrder): boolean {
  return book.order?.id === id && book.order.update === update;
}

/** Why VDA 5050 has a vehicle reject this, if it does. A new order may begin at one of `starts`. */
export function objectionTo(order: VehicleOrder, book: OrderBook, starts: readonly string[]): string | undefined {
  const { waypoints } = order;
  const [first] = waypoints;
  if (!first?.released) return "it does not begin with a released waypoint";
  if (waypoints.some(({ index }, place) => index !== first.index + place))
    return "its waypoints are not numbered in turn";
  if (waypoints.some(({ released }, place) => released && place > 0 && waypoints[place - 1]?.released === false)) {
    return "it releases a waypoint beyond its horizon";
  }
  if (book.order?.id !== order.id) {
    if (isBusy(book)) return `the order ${book.order?.id} is not finished`;
    if (first.index !== 0) return "a new order must begin with index 0";
    return starts.includes(first.point)
      ? undefined
      : `it begins at ${first.point}, and the vehicle is at ${book.point}`;
  }
  if (order.update < book.order.update) return `it is older than update ${book.order.update}`;
  if (book.isCancelled) return "the order was cancelled";
  const end = book.ahead.findLast(({ released }) => released) ?? book;
  const isStitched = first.point === end.point && first.index === end.index;
  return isStitched ? undefined : `it does not begin where the base ends, at ${end.point} with index ${end.index}`;
}

/** Even the first waypoint of a new order is still to be reached. */
export function accept(book: OrderBook, { id, update, waypoints }: VehicleOrder): void {
  const isNew = book.order?.id !== id;
  const added = isNew ? waypoints : waypoints.slice(1);
  const isOnHorizon = ({ id }: TaskState): boolean =>
    book.ahead.some(({ released, tasks }) => !released && tasks.some((task) => task.id === id));
  const kept = isNew ? [] : book.tasks.filter((task) => !isOnHorizon(task));
  for (const { tasks } of added) for (const task of tasks) kept.push({ id: task.id, status: "waiting" });
  book.tasks = kept;
  book.ahead = [...book.ahead.filter(({ released }) => released), ...added];
  book.order = { id, update };
  book.isCancelled = false;
  if (isNew) book.index = undefined;
}

export function reachNext(book: OrderBook): void {
  const [next] = book.ahead;
  if (next === undefined) return;
  book.point = next.point;
  book.index = next.index;
  book.due = next.tasks;
  book.ahead = book.ahead.slice(1);
}

/** What has begun is finished first: the lane that it is on, or the task in hand. */
export function callOff(book: OrderBook, begun: "drive" | "task" | undefined): void {
  book.isCancelled = true;
  book.ahead = book.ahead.slice(0, begun === "drive" ? 1 : 0).map((next) => ({ ...next, tasks: [] }));
  book.due = book.due.slice(0, begun === "task" ? 1 : 0);
  book.tasks = book.tasks.map((task) =>
    task.status === "waiting" ? { id: task.id, status: "failed", reason: "the order was cancelled" } : task,
  );
}

export function marked(tasks: readonly TaskState[], id: string, status: TaskStatus, reason?: string): TaskState[] {
  return tasks.map((task) => (task.id === id ? { id, status, ...(reason !== undefined && { reason }) } : task));
}
