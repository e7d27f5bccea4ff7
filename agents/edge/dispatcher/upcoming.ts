import type { UpcomingMove } from "../../../proto/messages/messages.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import { handlesParts } from "../../../proto/model/description.ts";
import { hasteOf } from "../../../proto/model/matching.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import { compareText, sameData } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import { homeOf, type Shop } from "./shop.ts";
import { offerTaken, tasksOf } from "./tasks.ts";
import { isInChain } from "./timing/follow-ups.ts";
import { isShortOfTime } from "./timing/right-of-way.ts";

interface Expected {
  fleet: string;
  move: UpcomingMove;
}

/** Tells guided fleets which parts will soon be ready, so that an empty drive can begin. Nothing rests on it. */
export class Upcoming {
  /** By item. Only the items saved in a round are looked at again. */
  private readonly expected = new Map<string, Expected[]>();
  private readonly told = new Map<string, { epoch: string | undefined; moves: UpcomingMove[] }>();
  private rosterRevision: number | undefined;

  constructor(private readonly shop: Shop) {}

  tell(turn: Turn): void {
    const { book, roster } = this.shop;
    const fleets = roster.ofKind("fleet");
    if (!fleets.some(({ guided }) => guided)) return;
    let hasChanged = this.rosterRevision !== roster.availability;
    this.rosterRevision = roster.availability;
    for (const item of book.changed.items.values()) {
      const before = this.expected.get(item.id) ?? [];
      const now = (item.stage === "onLine" ? item.parts : [])
        .map((part) => this.expect(item, part, before))
        .filter((one) => one !== undefined);
      if (sameData(before, now)) continue;
      hasChanged = true;
      if (now.length > 0) this.expected.set(item.id, now);
      else this.expected.delete(item.id);
    }
    if (!hasChanged) return;
    const all: Expected[] = [];
    for (const some of this.expected.values()) all.push(...some);
    all.sort((a, b) => a.move.readyAt - b.move.readyAt || compareText(a.move.part, b.move.part));
    for (const { id, parallel } of fleets.filter((fleet) => fleet.guided && roster.isOnline(fleet.id))) {
      const moves = all
        .filter(({ fleet }) => fleet === id)
        .slice(0, parallel)
        .map(({ move }) => move);
      const list = { epoch: roster.link(id)?.epoch, moves };
      const last = this.told.get(id);
      this.told.set(id, list);
      if (last?.epoch === list.epoch ? !sameData(last, list) : moves.length > 0)
        this.shop.tell(id, { type: "upcoming", moves }, turn);
    }
  }

  private expect(item: Item, part: Part, before: readonly Expected[]): Expected | undefined {
    const { capabilities, roster } = this.shop;
    // Between the end of its call and its move, so that the vehicle does not turn away.
    const known = part.move?.to === undefined && part.move && before.find(({ move }) => move.part === part.id);
    if (known) return known;
    // Other moves may have to wait for a part that cannot, so they must not draw the vehicles away.
    if (isShortOfTime(this.shop) && !isInChain(this.shop, item, part)) return undefined;
    const readyAt = this.readyAt(item, part);
    const fromPoint = roster.description(part.at)?.at;
    if (readyAt === undefined || fromPoint === undefined) return undefined;
    const goal = part.station === undefined || part.station === part.at ? homeOf(item) : part.station;
    const [carrier] = capabilities.carriersBetween(part.at, goal);
    return carrier && { fleet: carrier.id, move: { part: part.id, fromPoint, readyAt: Math.round(readyAt) } };
  }

  /** When a store will have retrieved the part, or its step will end, unless it may well stay for the next. */
  private readyAt(item: Item, part: Part): number | undefined {
    const { shop } = this;
    if (part.move?.stage === "handOver") {
      const store = shop.roster.description(part.at);
      const [retrieve] = store !== undefined && handlesParts(store) ? store.skills : [];
      return store && retrieve && part.move.since + milliseconds(retrieve.duration) / hasteOf(store, retrieve);
    }
    if (part.call === undefined || part.undeposited || part.span !== undefined) return undefined;
    // Of the parts of a join, only the first comes out.
    const task = tasksOf(shop, item).find(({ parts }) => parts[0] === part);
    const offer = task && offerTaken(shop, task);
    const [, next] = part.todo;
    const mayStay =
      next !== undefined &&
      shop.capabilities.offers(shop.variantOf(item), next).some(({ station }) => station.id === part.at);
    return offer === undefined || mayStay ? undefined : part.call.since + offer.duration;
  }
}
