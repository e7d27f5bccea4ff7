import { limits } from "../../../../proto/limits.ts";
import type { Item, Part } from "../../../../proto/model/book.ts";
import type { Turn } from "../../../runtime/agent.ts";
import type { Shop } from "../shop.ts";
import type { Wait } from "../waits.ts";
import { FollowUps } from "./follow-ups.ts";
import { isPressed, windowOf } from "./step-waits.ts";
import { Timetable } from "./timetable.ts";
import { ascending, runningCalls } from "./work-ahead.ts";

/** Whether parts that cannot wait depend on vehicles. */
export function needsRightOfWay(shop: Shop): boolean {
  return shop.transport.carrier === "fleet" && Timetable.of(shop).hasGreatestWaits;
}

/** A part whose greatest wait is running gives up its slot only to another such. That wait bounds the other's. */
export function hasNoTimeToPark(
  shop: Shop,
  { item, part }: { item: Item; part: Part },
  rivals: readonly Part[],
): boolean {
  if (!needsRightOfWay(shop) || !isPressed(shop, item, part) || shop.whyHeld(item) !== undefined) return false;
  return !rivals.some((rival) => {
    const other = shop.book.items.findOpen(rival.item);
    return other !== undefined && isPressed(shop, other, rival);
  });
}

/** Keeps vehicles, for one phase, for the parts whose greatest wait is running or about to. */
export class RightOfWay {
  private readonly followUps: FollowUps;
  /** Once a move waits, so do those behind it. Otherwise short ones could pass a long one for ever. */
  private isHolding = false;

  constructor(
    private readonly shop: Shop,
    private readonly turn: Turn,
  ) {
    this.followUps = new FollowUps(shop, Timetable.of(shop), runningCalls(shop, turn.now.wall), turn.now);
  }

  /** The most pressing first, then those that make room for them, and then the rest as they were. */
  inTurn<T extends { item: Item; part: Part }>(queue: readonly T[]): T[] {
    const ranked = queue.map((one) => ({
      one,
      closesIn: windowOf(this.shop, one.item, one.part, this.turn.now)?.closesIn ?? Infinity,
      isNeeded: Number(this.followUps.needsMoveOf(one.item, one.part)),
    }));
    ranked.sort((a, b) => b.isNeeded - a.isNeeded || ascending(a.closesIn, b.closesIn));
    return ranked.map(({ one }) => one);
  }

  /** Why this move must not be sent now, if so. */
  waitFor(item: Item, part: Part, to: string): Wait | undefined {
    if (this.followUps.needsMoveOf(item, part)) return undefined;
    if (this.isHolding) return { reason: `a vehicle to ${to}, after an older move`, passesIn: 0 };
    const wait = this.followUps.waitToMove(part.at, to);
    this.isHolding = wait !== undefined;
    // The step that the vehicle is kept for may overrun.
    if (this.isHolding) this.turn.wakeIn(limits.keptVehicleReview);
    return wait;
  }

  noteMove(): void {
    this.followUps.forget();
  }
}
