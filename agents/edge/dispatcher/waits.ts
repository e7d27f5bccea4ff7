import type { Item, Order, Part } from "../../../proto/model/book.ts";
import type { Duration } from "../../../proto/time.ts";

/** Why something does not go on. */
export interface Wait {
  reason: string;
  /** The resources in the way, from which a stall is traced to its cause. */
  on?: string[];
  /** How long until it ends by itself, with nothing else happening on the line. */
  passesIn?: Duration;
  /** Whether the plant, as it is, can never end it. */
  hopeless?: boolean;
}

/** The reasons found in one round of dispatching. */
export class Waits {
  /** What keeps the dispatcher from dispatching at all. */
  site: Wait | undefined;
  readonly parts = new Map<Part, Wait>();
  readonly entering = new Map<Item, Wait>();
  orders = new Map<Order, Wait>();
  /** What all further orders of a product wait for. */
  readonly products = new Map<string, Wait>();

  get all(): Wait[] {
    return [
      ...(this.site ? [this.site] : []),
      ...this.parts.values(),
      ...this.entering.values(),
      ...this.orders.values(),
    ];
  }

  clear(): void {
    this.site = undefined;
    this.parts.clear();
    this.products.clear();
    this.entering.clear();
    this.orders = new Map();
  }

  note(parts: readonly Part[], reason: string, ...on: string[]): void {
    for (const part of parts) this.parts.set(part, { reason, on });
  }
}
