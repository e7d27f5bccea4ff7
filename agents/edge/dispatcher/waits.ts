import type { Item, Order, Part } from "../../../proto/model/book.ts";
import type { Duration } from "../../../proto/time.ts";
import { PartWaits } from "./part-waits.ts";

/** Why something does not go on. */
export interface Wait {
  reason: string;
  /** The resources in the way, from which a stall is traced to its cause. */
  on?: string[];
  /** How long until it ends by itself, with nothing else happening on the line. */
  passesIn?: Duration;
  /** Whether the plant's own calendars or waits ask for it. However long it is, the line is not stalled. */
  isPlanned?: boolean;
  /** Whether it is for other branches of a join: to begin, or to come into the same load. No time ends that. */
  forBranches?: "toBegin" | "toCome";
  /** Whether it may end at any moment, as a wait for a signal may. */
  mayPass?: boolean;
  /** Whether it is for room on the line. No item overtakes one that waits for that. */
  isForRoom?: boolean;
  /** The material that is short. */
  material?: string;
  /** Whether the plant, as it is, can never end it. */
  hopeless?: boolean;
}

/** The reasons found by dispatching. Each round finds those of the parts anew. The others stand until admission looks again. */
export class Waits {
  /** What keeps the dispatcher from dispatching at all. */
  site: Wait | undefined;
  readonly parts = new PartWaits();
  readonly entering = new Map<Item, Wait>();
  orders = new Map<Order, Wait>();
  /** What all further orders of a product wait for. */
  readonly products = new Map<string, Wait>();
  /** The wall times of the releases to come. There may be thousands, so only the next is also among `orders`. */
  readonly releases = new Map<Order, number>();
  /** What admission saw when it last looked, and the wall time for which that holds. */
  admission: { revision: number; standstill: string | undefined; from: number; until: number } | undefined;

  get all(): Wait[] {
    return [
      ...(this.site ? [this.site] : []),
      ...this.parts.all.map(([, wait]) => wait),
      ...this.entering.values(),
      ...this.orders.values(),
    ];
  }

  clear(): void {
    this.site = undefined;
    this.parts.clear();
    this.clearAdmission();
  }

  clearAdmission(): void {
    this.admission = undefined;
    this.products.clear();
    this.entering.clear();
    this.orders = new Map();
  }

  note(parts: readonly Part[], reason: string, ...on: string[]): void {
    this.share(parts, { reason, on });
  }

  share(parts: readonly Part[], wait: Wait): void {
    for (const part of parts) this.parts.set(part, wait);
  }
}
