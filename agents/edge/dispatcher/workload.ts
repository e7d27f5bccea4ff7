import type { Item, Part } from "../../../proto/model/book.ts";
import { handlesParts, type ResourceDescription } from "../../../proto/model/description.ts";
import { type FleetLoad, hasRoom, quickestFleet, waitForVehicle } from "./fleets.ts";
import type { Shop } from "./shop.ts";

/** A device is given only what it can start at once. The rest waits here, where it can still be rerouted. */
export class Workload {
  private counted: Map<string, number> | undefined;
  private priorities: Map<string, number> | undefined;

  constructor(private readonly shop: Shop) {}

  private spareOf({ id, parallel }: ResourceDescription): number {
    return this.shop.roster.isAvailable(id) ? parallel - (this.open.get(id) ?? 0) : 0;
  }

  /** Takes a place at the part's store, if that has a device. Otherwise notes why the part waits. */
  takeHandling(part: Part): boolean {
    const store = this.shop.roster.description(part.at);
    if (store === undefined || !handlesParts(store)) return true;
    if (this.spareOf(store) <= 0) {
      this.shop.waits.note(
        [part],
        `${store.id}, which is ${this.shop.roster.whyUnavailable(store.id) ?? "busy"}`,
        store.id,
      );
      return false;
    }
    this.add(store.id);
    return true;
  }

  /** Takes a place in the fleet that is quickest, once it has one. Otherwise notes why the part waits. */
  takeVehicle(item: Item, part: Part, to: string): string | undefined {
    const { shop } = this;
    const loadOf = (fleet: string): FleetLoad => ({
      moves: this.open.get(fleet) ?? 0,
      lowestPriority: this.priorities?.get(fleet) ?? Infinity,
    });
    const carrier = quickestFleet(shop, part, to, loadOf);
    if (carrier !== undefined && hasRoom(shop, carrier, loadOf(carrier.id), item, part)) {
      this.addMove(carrier.id, item);
      shop.lastMoves.set(carrier.id, shop.dispatchedAt);
      return carrier.id;
    }
    shop.waits.parts.set(part, waitForVehicle(shop, part, to));
    return undefined;
  }

  /** The open commands, by resource. They are counted when first asked for: many plants never ask. */
  private get open(): Map<string, number> {
    if (this.counted !== undefined) return this.counted;
    this.counted = new Map();
    for (const item of this.shop.book.itemsOnLine) {
      for (const { at, move, call } of item.parts) {
        if (move?.fleet !== undefined) this.addMove(move.fleet, item);
        else if (call !== undefined || move?.stage === "handOver") this.add(at);
      }
    }
    return this.counted;
  }

  private addMove(fleet: string, item: Item): void {
    const { priority } = this.shop.book.orderOf(item).content;
    this.priorities ??= new Map();
    this.priorities.set(fleet, Math.min(priority, this.priorities.get(fleet) ?? priority));
    this.add(fleet);
  }

  private add(resource: string): void {
    this.open.set(resource, (this.open.get(resource) ?? 0) + 1);
  }
}
