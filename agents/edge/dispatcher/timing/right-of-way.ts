import { limits } from "../../../../proto/limits.ts";
import type { Item, Part } from "../../../../proto/model/book.ts";
import { milliseconds } from "../../../../proto/model/units.ts";
import type { Duration, Now } from "../../../../proto/time.ts";
import type { Turn } from "../../../runtime/agent.ts";
import { homeOf, type Shop } from "../shop.ts";
import type { Wait } from "../waits.ts";
import { FollowUps } from "./follow-ups.ts";
import { isPressed, windowOf } from "./step-waits.ts";
import { Timetable } from "./timetable.ts";
import { ascending, runningCalls } from "./work-ahead.ts";

/** Whether parts that cannot wait depend on vehicles. */
export function needsRightOfWay(shop: Shop): boolean {
  return shop.transport.carrier === "fleet" && Timetable.of(shop).hasGreatestWaits;
}

/** Whether an item on the line has a wait ahead that could not bear a queue at the fleet. */
export function isShortOfTime(shop: Shop): boolean {
  return needsRightOfWay(shop) && shop.itemsWhere(hasTightWait).length > 0;
}

/** The shortest that can bear a queue, or being parked. */
function lenientWaitOf(shop: Shop, item: Item): Duration {
  return limits.crossingsOfLenientWait * shop.capabilities.longestWayTo(homeOf(item));
}

function hasTightWait(shop: Shop, item: Item): boolean {
  if (item.stage !== "onLine") return false;
  const enough = lenientWaitOf(shop, item);
  const isTight = (step: string): boolean => {
    const { min = "0s", max } = shop.variantOf(item).step(step).definition.wait ?? {};
    return max !== undefined && (milliseconds(max) - milliseconds(min)) / Timetable.of(shop).haste < enough;
  };
  return item.parts.some(({ todo }) => todo.some(isTight));
}

/** A part whose greatest wait leaves no time for the way through the store gives up its slot only to another such. */
export function hasNoTimeToPark(
  shop: Shop,
  { item, part }: { item: Item; part: Part },
  rivals: readonly Part[],
  now: Now,
): boolean {
  if (!needsRightOfWay(shop) || !isPressed(shop, item, part) || shop.whyHeld(item) !== undefined) return false;
  const closesIn = windowOf(shop, item, part, now)?.closesIn ?? Infinity;
  if (closesIn >= lenientWaitOf(shop, item)) return false;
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
