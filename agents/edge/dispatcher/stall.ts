import { limits } from "../../../proto/limits.ts";
import type { LockClaim } from "../../../proto/messages/messages.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Condition } from "../../../proto/model/alarm.ts";
import { parseItemId } from "../../../proto/model/order.ts";
import { isActing, restOf } from "../../../proto/packml/states.ts";
import { openCommandOf } from "./commands.ts";
import type { Finding } from "./conditions.ts";
import { remedies } from "./remedies.ts";
import type { Member, Roster } from "./roster.ts";
import type { Shop } from "./shop.ts";

type Cause = Pick<Condition, "message" | "remedy">;

/** The line has work, nothing moves, and nothing will without a person. The alarm names the root cause. */
export function findStall(shop: Shop, conditions: readonly Condition[]): Finding | undefined {
  const { roster, book } = shop;
  if (shop.distrust.value.reason === undefined && (book.queue.length === 0 || isMoving(shop))) return undefined;
  const waits = shop.waits.all.filter(({ passesIn }) => passesIn === undefined);
  const awaited = [...new Set(waits.flatMap(({ on }) => on ?? []))];
  // The skills of a module that is out are not offered, so work that needs them seems to have no station at all.
  const isHopeless = waits.some(({ hopeless }) => hopeless);
  const lacking = isHopeless ? roster.all.filter(({ status }) => status?.modules).map(({ id }) => id) : [];
  const inTheWay = new Set([...awaited, ...shop.lines.behind(awaited), ...lacking]);
  const causes = conditions.filter(({ kind, priority, resource = dispatcherId }) => {
    if (kind === "STORAGE" && priority !== "HIGH") return false;
    return kind === "CALL_IN_DOUBT" || resource === dispatcherId || inTheWay.has(resource);
  });
  const wait = waits.find(({ mayPass }) => mayPass) ?? waits[0];
  const cause: Cause | undefined =
    causes.find(({ kind }) => kind !== "RESOURCE_LOST") ??
    causes[0] ??
    hopelessOrder(shop) ??
    (wait && { message: `Work waits for ${wait.reason}.` });
  // Then all that is left is a later release time.
  if (cause === undefined) return undefined;
  const mayReturn = waits.some(({ mayPass }) => mayPass) || [...inTheWay].some((id) => mayReturnByItself(roster, id));
  const { message, remedy } = cause;
  return {
    condition: { kind: "LINE_STALLED", priority: "HIGH", message, remedy },
    delay: mayReturn ? limits.stalledAfter : 0,
  };
}

/** One that is offline may only be starting, and a device may be warming up or on its way out of a hold. */
function mayReturnByItself(roster: Roster, id: string): boolean {
  const member = roster.find(id);
  if (member === undefined || member.needsStock) return false;
  const { state = "EXECUTE", cause } = member.status ?? {};
  return !roster.isOnline(id) || cause === "device" || (isActing(state) && restOf(state) === "EXECUTE");
}

/** The first that the plant cannot make as it is. Others may only be waiting behind it. */
function hopelessOrder({ waits }: Shop): Cause | undefined {
  const ofParts = waits.parts.all.map(([{ item }, wait]) => ({ order: parseItemId(item)?.order ?? "", ...wait }));
  const ofOrders = [...waits.orders].map(([{ content }, wait]) => ({ order: content.id, ...wait }));
  const found = [...ofParts, ...ofOrders].find(({ hopeless }) => hopeless);
  return (
    found && {
      message: `The order ${found.order} waits for ${found.reason}. Change the plant, or cancel it.`,
      remedy: remedies.cancelOrder(found.order),
    }
  );
}

function isMoving({ book, roster, waits, spans, lines }: Shop): boolean {
  if (book.cancelling.size > 0 || lines.isChanging) return true;
  for (const { parts } of book.itemsOnLine) {
    for (const part of parts) {
      const command = openCommandOf(part);
      if (command && isUnderWay(roster, command.resource, command.id)) return true;
    }
  }
  for (const { span, runner } of spans.open.values()) {
    if (runner.goesOnByItself || span.errands.some(({ resource, command }) => isUnderWay(roster, resource, command)))
      return true;
  }
  const recovers = ({ id, status }: Member): boolean =>
    roster.isOnline(id) &&
    status !== undefined &&
    ((status.cause === "pause" && status.storage?.level !== "full") ||
      status.locks.some(({ granted, call }) => granted && isUnderWay(roster, id, call)));
  return (
    waits.all.some(({ passesIn = Infinity, isPlanned }) => isPlanned || passesIn < limits.releaseHorizon) ||
    roster.all.some(recovers)
  );
}

/** A call that waits for a shared semaphore moves only if the holder does. */
function isUnderWay(roster: Roster, resource: string, call: string): boolean {
  const { status, grants } = roster.find(resource) ?? {};
  const { queued = [], locks = [] } = status ?? {};
  if (!roster.isOnline(resource) || roster.isInDoubt(resource, call)) return false;
  // A grant may still be on its way.
  const isAwaited = (claim: LockClaim): boolean =>
    claim.for === call && !claim.granted && !grants?.includes(claim.call);
  return !queued.some((one) => one.call === call && (one.isBlocked || locks.some(isAwaited)));
}
