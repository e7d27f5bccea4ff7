import { MillwrightError } from "../../../proto/errors.ts";
import type { ItemAction, RequestOf } from "../../../proto/messages/requests.ts";
import { type Item, isFinished, type Order, type Part } from "../../../proto/model/book.ts";
import type { Turn } from "../../runtime/agent.ts";
import { carriedByHand } from "./carriage.ts";
import { objectionToRedo } from "./equipment/fixture-grants.ts";
import { completeStep } from "./outcomes.ts";
import { isScrap, type Shop } from "./shop.ts";
import { faultedJoinsOf, type Task, tasksOf } from "./tasks.ts";
import { redoOverdue } from "./timing/step-waits.ts";

type Intervention = RequestOf<"intervene">;

interface Rule {
  /** Why it cannot be done to this item now, if so. */
  objection(shop: Shop, item: Item, request: Intervention): string | undefined;
  apply(shop: Shop, item: Item, request: Intervention, turn: Turn): void;
}

const rules: Record<ItemAction, Rule> = {
  hold: {
    objection: (shop, item) =>
      shop.isLeaving(item) ? "it is already on its way out" : item.hold && "it is already held",
    apply: (_shop, item, { by, reason, resource }) => {
      item.hold = { by, reason, resource };
    },
  },
  release: {
    objection: (shop, item, request) => {
      if (request.item !== undefined && shop.book.orderOf(item).hold) return "its whole order is held";
      if (shop.isLeaving(item) || (!item.hold && !item.parts.some(({ hold }) => hold))) return "it is not held";
      if (request.item === undefined && item.hold?.isRecall) return "a recalled item is released by its name";
      const atWork = stillWorkingOn(shop, item);
      if (atWork !== undefined) return `${atWork} is still at work on it, for a call from before stock was taken`;
      if (request.resume === "redo") return objectionToRedo(shop, item);
      const isApart = ({ parts }: Task): boolean =>
        parts.some(({ at, move }) => move !== undefined || at !== parts[0].at);
      const cannotBeJoined = item.stage === "onLine" && faultedJoinsOf(shop, item).some(isApart);
      return request.resume === "continue" && cannotBeJoined ? "the parts of its join are not in one place" : undefined;
    },
    apply: release,
  },
  remove: {
    objection: (_shop, { stage, parts }) => {
      if (stage !== "onLine") return "it is not on the line";
      return parts.some(({ move, call, span }) => move ?? call ?? span)
        ? "a part is in work or being moved; hold it, and remove it when it rests"
        : undefined;
    },
    apply: (shop, item, _request, turn) => {
      item.stage = "removed";
      for (const part of item.parts) {
        shop.tell(part.at, { type: "take", part: part.id }, turn);
        Object.assign(part, { station: undefined, parking: undefined, undeposited: undefined });
      }
    },
  },
  return: {
    objection: (_shop, { stage }) => (stage === "removed" ? undefined : "it was not removed"),
    apply: (_shop, item) => {
      Object.assign(item, { stage: "entering", hold: undefined });
    },
  },
  scrap: {
    objection: (_shop, item) => (isScrap(item) ? "it is already being scrapped" : undefined),
    apply: (_shop, item, { by, reason }) => {
      item.scrap = { by, reason };
    },
  },
};

/** Nobody can tell how far a dropped call got while one of its actions goes on. */
function stillWorkingOn({ roster, spans }: Shop, { id }: Item): string | undefined {
  return roster.all.find(
    (member) =>
      roster.isOnline(member.id) &&
      member.status?.errands?.some(({ span, item }) => item === id && !spans.get(span) && !spans.ended.get(span)),
  )?.id;
}

const eventTypes = {
  hold: "item.held",
  release: "item.released",
  remove: "item.removed",
  return: "item.returned",
  scrap: "item.scrapped",
} as const;

/** What a person does to an item, or to all the items of an order or in a resource. Returns the items changed. */
export function intervene(shop: Shop, request: Intervention, turn: Turn): Item[] {
  const { action, by, reason, resume } = request;
  const rule = rules[action];
  const candidates = itemsNamedBy(shop, request);
  const [only] = request.item === undefined ? [] : candidates;
  const objection = only && (only.stage === "finished" ? "it is finished" : rule.objection(shop, only, request));
  if (objection !== undefined) throw new MillwrightError("NOT_NOW", `Cannot ${action} ${request.item}: ${objection}.`);
  if (request.item === undefined && action !== "hold" && action !== "release") {
    throw new MillwrightError(
      "BAD_INPUT",
      `Only hold and release work on a whole order or resource. To ${action}, name an item.`,
    );
  }
  // Undoing a hold on a whole order or resource must not also pass what an outcome has held.
  const undoesHold = action === "release" && request.item === undefined && resume === undefined;
  const heldTogether = candidates.filter(
    ({ hold }) => hold?.resource !== undefined && hold.resource === request.resource,
  );
  if (request.order !== undefined) {
    const order = findOrder(shop, request.order);
    const wasHeld = order.hold !== undefined;
    holdOrder(shop, order, request, turn);
    if (action === "hold" || (undoesHold && wasHeld)) return candidates;
  }

  const onlyUndoes = undoesHold && heldTogether.length > 0;
  const items = onlyUndoes
    ? heldTogether
    : candidates.filter((item) => rule.objection(shop, item, request) === undefined);
  for (const item of items) {
    if (onlyUndoes) item.hold = undefined;
    else rule.apply(shop, item, request, turn);
    turn.emit(
      { type: eventTypes[action], order: item.order, item: item.id, by, reason, ...(resume && { resume }) },
      shop.traceOf(item),
    );
    shop.record(shop.book.orderOf(item), item, turn);
  }
  return request.order === undefined ? items : candidates;
}

export function confirmMove(shop: Shop, { part: id }: RequestOf<"confirmMove">, turn: Turn): Item {
  const item = shop.book.itemsOnLine.find(({ parts }) => parts.some((part) => part.id === id));
  const part = item?.parts.find((candidate) => candidate.id === id);
  if (item === undefined || part === undefined)
    throw new MillwrightError("NOT_FOUND", `No part "${id}" is on the line.`);
  if (part.move?.to === undefined || part.move.fleet !== undefined)
    throw new MillwrightError("NOT_NOW", `Nobody has been asked to carry ${id}.`);
  // If this journal is a restored one, the part arrived long ago, and only its goal knows what became of it.
  const [unheard] = part.move.id.startsWith(`${shop.epoch}-`) ? [] : shop.roster.unheard([part.move.to]);
  if (unheard !== undefined)
    throw new MillwrightError(
      "NOT_NOW",
      `${unheard} has not been heard since the dispatcher started. Confirm ${id} when it is online.`,
    );
  carriedByHand(shop, item, part, turn);
  return item;
}

export function itemsNamedBy(shop: Shop, scope: Pick<Intervention, "item" | "order" | "resource">): Item[] {
  const { book, roster } = shop;
  if (scope.item !== undefined) return [findItem(shop, scope.item)];
  if (scope.order !== undefined) {
    const { id } = findOrder(shop, scope.order).content;
    return book.openItems.filter(({ order }) => order === id);
  }
  const { resource = "" } = scope;
  if (roster.find(resource) === undefined)
    throw new MillwrightError("NOT_FOUND", `There is no resource "${resource}".`);
  // Items that were held there count too: they may have been parked since.
  const isThere = ({ at, move, hold }: Part): boolean => [at, move?.to, move?.fleet, hold?.at].includes(resource);
  return book.itemsOnLine.filter(({ parts, hold }) => hold?.resource === resource || parts.some(isThere));
}

function findOrder({ book }: Shop, id: string): Order {
  const order = book.orders.find(id);
  if (order === undefined) throw new MillwrightError("NOT_FOUND", `This site has no order "${id}".`);
  return order;
}

function findItem(shop: Shop, id: string): Item {
  const item = shop.book.anyItem(id);
  if (item === undefined)
    throw new MillwrightError("NOT_FOUND", `This site has no item "${id}". An item's id is ORDER/NUMBER.`);
  return item;
}

function holdOrder(shop: Shop, order: Order, { action, by, reason }: Intervention, turn: Turn): void {
  const { id, attributes } = order.content;
  if (isFinished(order) || order.cancel)
    throw new MillwrightError("NOT_NOW", `Cannot ${action} ${id}: it is ${order.cancel ? "cancelled" : "finished"}.`);
  order.hold = action === "hold" ? { by, reason } : undefined;
  turn.emit(
    { type: action === "hold" ? "order.held" : "order.resumed", order: id, attributes, by, reason },
    order.trace,
  );
  shop.record(order, undefined, turn);
}

/** Unless the person says otherwise, a step that faulted is done again, and one that gave an outcome stands. */
function release(shop: Shop, item: Item, { resume }: Intervention, turn: Turn): void {
  item.hold = undefined;
  for (const task of tasksOf(shop, item)) {
    const hold = task.parts.find((part) => part.hold)?.hold;
    for (const part of task.parts) part.hold = undefined;
    if (hold !== undefined && (resume === undefined ? hold.stepDone : resume === "continue"))
      completeStep(shop, task, turn);
  }
  if (resume === "redo") redoOverdue(shop, item);
}
