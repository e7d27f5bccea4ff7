import type { MessageOf } from "../../../../proto/messages/messages.ts";
import { dispatcherId } from "../../../../proto/messages/subjects.ts";
import type { Item, Part } from "../../../../proto/model/book.ts";
import { type WaitBounds, waitAfter, waitAtStart } from "../../../../proto/model/step-wait.ts";
import type { Duration, Now } from "../../../../proto/time.ts";
import type { Turn } from "../../../runtime/agent.ts";
import { addHold } from "../holds.ts";
import type { Shop } from "../shop.ts";
import type { Task } from "../tasks.ts";
import { Timetable } from "./timetable.ts";

// The least and the greatest wait between two steps of a part.

/** When a part may start its next step, from now. Either may be in the past. */
export interface Window extends WaitBounds {
  opensIn: Duration;
  closesIn: Duration;
}

/** What a station says of a call, by its own wall clock. */
export type CallTimes = Pick<MessageOf<"ended">, "startedAt" | "endedAt" | "endedAfter">;

/** Of a call that a person has settled for a station out of reach. */
export const unknownTimes: CallTimes = { endedAfter: 0 };

/** The steady time of each step's end, so that setting the clock neither cuts a wait short nor holds an item. */
const steadyTimes = new WeakMap<object, number>();

export function windowOf(shop: Shop, item: Item, { ended, todo: [next] }: Part, now: Now): Window | undefined {
  if (next === undefined) return undefined;
  const step = shop.variantOf(item).step(next);
  if (step.definition.wait === undefined) return undefined;
  const { haste } = Timetable.of(shop);
  if (ended === undefined) {
    const min = waitAtStart(step, haste);
    return { min, max: Infinity, opensIn: min - since(item, item.startedAt ?? now.wall, now), closesIn: Infinity };
  }
  const bounds = waitAfter(ended.step, step, haste);
  if (bounds === undefined) return undefined;
  const waited = since(ended, ended.heardAt, now);
  const closesIn = ended.isOverdue ? Infinity : bounds.max - waited - ended.heardAfter;
  return { ...bounds, opensIn: bounds.min - waited, closesIn };
}

function since(record: object, wall: number, now: Now): Duration {
  const steady = steadyTimes.get(record) ?? now.steady - Math.max(0, now.wall - wall);
  steadyTimes.set(record, steady);
  return now.steady - steady;
}

/** A step's call has ended with an outcome. The station's clock is believed only within what the dispatcher saw itself. */
export function noteStepEnd(shop: Shop, { item, step, parts }: Task, times: CallTimes, turn: Turn): void {
  if (!Timetable.of(shop).hasWaits) return;
  const { wall } = turn.now;
  const sentAt = Math.min(wall, parts[0].call?.since ?? wall);
  const ago = (time: number): Duration => wall - Math.min(wall, Math.max(sentAt, time));
  for (const part of parts) {
    // A station may keep a call waiting, as for a guard.
    const closesIn = windowOf(shop, item, part, turn.now)?.closesIn ?? Infinity;
    if (times.startedAt !== undefined && closesIn + ago(times.startedAt) < 0)
      hold(shop, item, `${step.id} began more than ${step.definition.wait?.max} after ${part.ended?.step}`, turn);
    part.ended = { step: step.id, heardAt: wall, heardAfter: ago(times.endedAfter ?? times.endedAt ?? wall) };
    if (times.endedAfter !== undefined) part.ended.isUnseen = true;
    since(part.ended, wall, turn.now);
  }
}

/** Whether a greatest wait is running for the part. */
export function isPressed(shop: Shop, item: Item, { ended, call, todo: [next] }: Part): boolean {
  if (ended === undefined || ended.isOverdue || call !== undefined || next === undefined) return false;
  return (waitAfter(ended.step, shop.variantOf(item).step(next))?.max ?? Infinity) < Infinity;
}

export function hasPressedPart(shop: Shop, item: Item): boolean {
  return item.stage === "onLine" && !shop.isLeaving(item) && item.parts.some((part) => isPressed(shop, item, part));
}

/** Phase: holds the items whose greatest wait has passed. A person says whether they are still good. */
export function holdOverdue(shop: Shop, turn: Turn): void {
  if (!Timetable.of(shop).hasWaits) return;
  for (const item of [...shop.itemsWhere(hasPressedPart)]) {
    for (const part of item.parts.filter((one) => isPressed(shop, item, one))) {
      const { ended, todo } = part;
      const closesIn = windowOf(shop, item, part, turn.now)?.closesIn ?? Infinity;
      if (closesIn >= 0 || ended === undefined) {
        turn.wakeIn(closesIn + 1);
        continue;
      }
      ended.isOverdue = true;
      const { id, definition } = shop.variantOf(item).step(todo[0] ?? "");
      const within = `within ${definition.wait?.max} of ${ended.step}`;
      const reason = ended.isUnseen
        ? `it may be too late to start ${id} ${within}, whose end was not seen`
        : `${id} could not start ${within}`;
      hold(shop, item, reason, turn);
    }
  }
}

function hold(shop: Shop, item: Item, reason: string, turn: Turn): void {
  addHold(shop, item, { by: dispatcherId, reason }, turn);
}

/** A person has the step done again after which a part has waited too long. */
export function redoOverdue(shop: Shop, item: Item): void {
  for (const part of item.parts) {
    if (!part.ended?.isOverdue || part.call !== undefined) continue;
    for (const other of item.parts) if (other.todo[0] === part.todo[0]) other.station = undefined;
    part.todo = [part.ended.step, ...part.todo];
    part.demand = undefined;
    part.ticket = shop.book.nextTicket();
    part.ended = { ...part.ended, isOverdue: undefined };
  }
}
