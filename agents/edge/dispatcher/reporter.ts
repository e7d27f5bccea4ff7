import type { Item, Order, Part } from "../../../proto/model/book.ts";
import type { ItemView } from "../../../proto/model/views.ts";
import { type EveryFieldOf, sameData } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import { openCommandOf } from "./commands.ts";
import type { Shop } from "./shop.ts";
import type { Views } from "./views.ts";
import type { Wait } from "./waits.ts";

/** Most changes show in the first part, or in the wait. */
function differs(view: ItemView, said: ItemView | undefined): boolean {
  if (said === undefined || view.waitingFor !== said.waitingFor) return true;
  const [now, before] = [view.parts[0], said.parts[0]];
  if (now?.at !== before?.at || now?.station !== before?.station || now?.call !== before?.call) return true;
  return !sameData(view, said);
}

function eventOf(view: ItemView): EveryFieldOf<ItemView> & { type: "item.state" } {
  const { item, order, state, waitingFor, traceId, productDigest, leaving, parts, outputs, serial, lots } = view;
  return {
    type: "item.state",
    item,
    order,
    state,
    waitingFor,
    traceId,
    productDigest,
    leaving,
    parts,
    outputs,
    serial,
    lots,
  };
}

/** Phase: says what has changed, as events, and ends the span of each wait that is over. */
export class Reporter {
  private readonly saidOfItems = new Map<string, ItemView>();
  private readonly saidOfOrders = new Map<string, string>();
  private readonly saidOffline = new Map<string, string | undefined>();
  private saidOfRoster: number | undefined;
  /** The wait of the whole site as of the last report. Without it, any item may read otherwise. */
  private waited: { site: Wait | undefined } | undefined;
  private ordersWaited = new Map<Order, Wait>();
  private readonly waiting = new Map<string, { item: Item; reason: string; resource: string; since: number }>();

  constructor(
    private readonly shop: Shop,
    private readonly views: Views,
  ) {}

  /** Everything is said again, for a record that may have lost some of it. */
  forget(): void {
    this.saidOfItems.clear();
    this.saidOffline.clear();
    this.saidOfRoster = undefined;
    this.waited = undefined;
  }

  /** A book that is not `trusted` is kept from the record, which may well know better. */
  report(trusted: boolean, turn: Turn): void {
    const { book, waits, unpublished } = this.shop;
    this.reportResources(turn);
    if (!trusted) return;
    for (const item of book.changed.items.values()) this.reportItem(item, turn);
    for (const item of this.suspects()) if (this.mayReadOtherwise(item)) this.reportItem(item, turn);
    this.waited = { site: waits.site };
    if (unpublished.size > 0 || book.changed.orders.size > 0 || waits.orders !== this.ordersWaited)
      this.reportOrders(turn);
    if (book.changed.items.size > 0) book.changed.items = new Map();
    if (turn.tracing) this.traceWaits(turn);
  }

  private reportOrders(turn: Turn): void {
    const { book, waits, unpublished } = this.shop;
    for (const { content } of unpublished) this.saidOfOrders.delete(content.id);
    const orders = [...unpublished, ...book.changed.orders.values()];
    for (const [order, { reason }] of waits.orders)
      if (this.ordersWaited.get(order)?.reason !== reason) orders.push(order);
    for (const order of this.ordersWaited.keys()) if (!waits.orders.has(order)) orders.push(order);
    for (const id of new Set(orders.map(({ content }) => content.id))) this.reportOrder(book.orders.find(id), turn);
    this.ordersWaited = waits.orders;
    if (unpublished.size > 0) unpublished.clear();
    book.changed.orders = new Map();
  }

  private reportResources(turn: Turn): void {
    if (this.saidOfRoster === this.shop.roster.availability) return;
    this.saidOfRoster = this.shop.roster.availability;
    if (this.saidOffline.size > this.shop.roster.all.length)
      for (const id of this.saidOffline.keys())
        if (this.shop.roster.find(id) === undefined) this.saidOffline.delete(id);
    for (const { id } of this.shop.roster.all) {
      const reason = this.shop.roster.whyOffline(id);
      if (this.saidOffline.has(id) && this.saidOffline.get(id) === reason) continue;
      this.saidOffline.set(id, reason);
      turn.emit({ type: "resource.online", resource: id, online: reason === undefined, reason });
    }
  }

  /** The items for which `mayReadOtherwise` can hold. After most rounds, only the waits of a few parts have changed. */
  private suspects(): readonly Item[] {
    const { book, waits } = this.shop;
    const { waited } = this;
    const parts = waits.parts.takeChanged();
    if (!waited || waited.site !== waits.site || waits.orders !== this.ordersWaited || book.changed.orders.size > 0)
      return book.openItems;
    const items: Item[] = [];
    for (const { item: id } of parts) {
      const item = book.changed.items.has(id) ? undefined : book.items.findOpen(id);
      if (item !== undefined) items.push(item);
    }
    return items.length > 1 ? items.sort(book.byRankOfItem) : items;
  }

  /** An item that was not saved may still wait for something else now, or have had its order changed. */
  private mayReadOtherwise(item: Item): boolean {
    const said = this.saidOfItems.get(item.id);
    const { orders } = this.shop.book.changed;
    return (
      said === undefined ||
      said.waitingFor !== this.views.waitingFor(item) ||
      (orders.size > 0 && orders.has(item.order))
    );
  }

  private reportItem(item: Item, turn: Turn): void {
    const view = this.views.ofItem(item);
    if (differs(view, this.saidOfItems.get(item.id))) turn.emit(eventOf(view));
    if (item.stage === "finished") this.saidOfItems.delete(item.id);
    else this.saidOfItems.set(item.id, view);
  }

  private reportOrder(order: Order | undefined, turn: Turn): void {
    if (order === undefined) return;
    const { id, attributes } = order.content;
    const progress = this.views.progressOf(order);
    const json = JSON.stringify(progress);
    if (json !== this.saidOfOrders.get(id))
      turn.emit({ type: "order.state", order: id, attributes, ...progress }, order.trace);
    if (this.shop.book.orders.findOpen(id) === undefined) this.saidOfOrders.delete(id);
    else this.saidOfOrders.set(id, json);
  }

  private traceWaits(turn: Turn): void {
    const { shop } = this;
    const now = new Map(
      shop.book.itemsOnLine.flatMap((item) =>
        item.parts.map((part) => [part.id, { item, part, reason: this.whyResting(item, part) }] as const),
      ),
    );
    for (const [part, { item, reason, resource, since }] of this.waiting) {
      if (now.get(part)?.reason === reason) continue;
      this.waiting.delete(part);
      if (turn.now.wall > since)
        shop.span(item, shop.newId(), { name: "wait", start: since, attributes: { part, resource, reason } }, turn);
    }
    for (const [id, { item, part, reason }] of now) {
      if (reason !== undefined && !this.waiting.has(id))
        this.waiting.set(id, { item, reason, resource: part.at, since: turn.now.wall });
    }
  }

  private whyResting(item: Item, part: Part): string | undefined {
    const reason = this.shop.waits.parts.get(part)?.reason;
    if (reason !== undefined || openCommandOf(part) !== undefined) return reason;
    return this.shop.whyHeld(item) === undefined ? "the item's other parts" : this.views.waitingFor(item);
  }
}
