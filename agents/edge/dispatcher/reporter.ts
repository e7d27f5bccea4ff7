import type { Item, Order, Part } from "../../../proto/model/book.ts";
import type { Turn } from "../../runtime/agent.ts";
import { openCommandOf } from "./commands.ts";
import type { Shop } from "./shop.ts";
import type { Views } from "./views.ts";
import type { Wait } from "./waits.ts";

/** Phase: says what has changed, as events, and ends the span of each wait that is over. */
export class Reporter {
  private readonly saidOfItems = new Map<string, { waitingFor?: string; json: string }>();
  private readonly saidOfOrders = new Map<string, string>();
  private readonly saidOffline = new Map<string, string | undefined>();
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
  }

  /** A book that is not `trusted` is kept from the record, which may well know better. */
  report(trusted: boolean, turn: Turn): void {
    const { book, waits, unpublished } = this.shop;
    this.reportResources(turn);
    if (!trusted) return;
    for (const item of new Set([...book.changed.items.values(), ...book.openItems])) this.reportItem(item, turn);
    for (const { content } of unpublished) this.saidOfOrders.delete(content.id);
    const orders = [...unpublished, ...book.changed.orders.values()];
    for (const [order, { reason }] of waits.orders)
      if (this.ordersWaited.get(order)?.reason !== reason) orders.push(order);
    for (const order of this.ordersWaited.keys()) if (!waits.orders.has(order)) orders.push(order);
    for (const id of new Set(orders.map(({ content }) => content.id))) this.reportOrder(book.orders.find(id), turn);
    this.ordersWaited = waits.orders;
    unpublished.clear();
    book.changed.items.clear();
    book.changed.orders.clear();
    if (turn.tracing) this.traceWaits(turn);
  }

  private reportResources(turn: Turn): void {
    for (const { id } of this.shop.roster.all) {
      const reason = this.shop.roster.whyOffline(id);
      if (this.saidOffline.has(id) && this.saidOffline.get(id) === reason) continue;
      this.saidOffline.set(id, reason);
      turn.emit({ type: "resource.online", resource: id, online: reason === undefined, reason });
    }
  }

  private reportItem(item: Item, turn: Turn): void {
    const said = this.saidOfItems.get(item.id);
    const untouched = said !== undefined && !this.shop.book.changed.items.has(item.id);
    if (untouched && said.waitingFor === this.views.waitingFor(item) && !this.shop.book.changed.orders.has(item.order))
      return;
    const view = this.views.ofItem(item);
    const json = JSON.stringify(view);
    if (json !== said?.json) turn.emit({ type: "item.state", ...view });
    if (item.stage === "finished") this.saidOfItems.delete(item.id);
    else this.saidOfItems.set(item.id, { waitingFor: view.waitingFor, json });
  }

  private reportOrder(order: Order | undefined, turn: Turn): void {
    if (order === undefined) return;
    const { id } = order.content;
    const progress = this.views.progressOf(order);
    const json = JSON.stringify(progress);
    if (json !== this.saidOfOrders.get(id)) turn.emit({ type: "order.state", order: id, ...progress }, order.trace);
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
