import { MillwrightError } from "../../../proto/errors.ts";
import type { Answers, RequestOf } from "../../../proto/messages/requests.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import { type CallResult, outcomeOf, reasonOf, type Settlement } from "../../../proto/model/call.ts";
import { own } from "../../../proto/plain.ts";
import { type Duration, second } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import { emitMove } from "./carriage.ts";
import { openCommandOf } from "./commands.ts";
import { itemsNamedBy } from "./interventions.ts";
import { dismiss, reset } from "./membership.ts";
import { takeResult } from "./outcomes.ts";
import { remedies } from "./remedies.ts";
import { homeOf, type Shop } from "./shop.ts";
import { endErrand } from "./span-actions.ts";
import { isUnderWay, offerTaken, taskOf } from "./tasks.ts";
import { unknownTimes } from "./timing/step-waits.ts";

/** A person says what became of calls in doubt, or of all that is inside a resource that will not return. */
export function settle(
  shop: Shop,
  request: RequestOf<"settle">,
  writeOffAfter: Duration,
  turn: Turn,
): Answers["settle"] {
  const { roster } = shop;
  const { verdict, by, reason, resource, call } = request;
  const settlement = { verdict, by, reason };
  const named = call === undefined ? itemsNamedBy(shop, request) : [];
  const items = new Set(named.map(({ id }) => id));
  // A load is one call, so a verdict on any item in it is one on all.
  const loads = new Set(named.flatMap(({ parts }) => parts.flatMap(({ call }) => (call?.load ? call.id : []))));
  if (resource !== undefined && !roster.isConnected(resource)) {
    const left = roster.silentSince(resource) + writeOffAfter - turn.now.steady;
    if (left <= 0) return empty(shop, resource, settlement, turn);
    throw new MillwrightError(
      "NOT_NOW",
      `${resource} has only just gone silent, and may still act. Try again in ${Math.ceil(left / second)} s.`,
    );
  }

  const doubts = roster.all
    .flatMap(({ id, status }) => (status?.doubts ?? []).map((doubt) => ({ ...doubt, at: id })))
    .filter((doubt) =>
      resource === undefined
        ? doubt.call === call ||
          (call !== undefined && doubt.of === call) ||
          items.has(doubt.item ?? "") ||
          loads.has(doubt.of ?? doubt.call)
        : doubt.at === resource,
    );
  if (doubts.length === 0) {
    throw new MillwrightError(
      "NOT_FOUND",
      `No call is in doubt for "${call ?? request.item ?? request.order ?? resource}".`,
    );
  }
  const away = doubts.find(({ at }) => !roster.isOnline(at));
  if (away !== undefined) {
    const advice = `Wait for it or, if it will not return, run: ${remedies.empty(away.at)}`;
    throw new MillwrightError("NOT_NOW", `${away.at} is ${roster.whyOffline(away.at)}. ${advice}`);
  }
  for (const doubt of doubts) shop.tell(doubt.at, { type: "settle", call: doubt.call, settlement }, turn);
  return { calls: doubts.map((doubt) => doubt.call), parts: [] };
}

/** The person has taken the parts out of a lost resource, and put them in the store. */
function empty(shop: Shop, resource: string, settlement: Settlement, turn: Turn): Answers["settle"] {
  const hasLeft = !shop.register.expects(resource) || shop.roster.isDraining(resource);
  if (shop.roster.description(resource)?.kind === "store") rehome(shop, resource, hasLeft, turn);
  const { by, reason, verdict } = settlement;
  const answer: Answers["settle"] = { calls: [], parts: [] };
  // Should it return after all, it must not find commands waiting for parts that are gone.
  turn.discardMessagesTo(resource);
  for (const { errand } of shop.spans.errandsAt(resource)) {
    answer.calls.push(errand.command);
    turn.send(resource, { type: "settle", call: errand.command, settlement });
    turn.emit({ type: "call.settled", resource, call: errand.command, ...settlement });
    endErrand(shop, resource, errand.command, { kind: "settled", ...settlement });
  }
  for (const item of shop.book.itemsOnLine) {
    const inside = (part: Part): boolean =>
      part.move?.fleet === resource || (part.at === resource && !isUnderWay(part));
    const parts = item.parts.filter(inside);
    if (parts.length === 0) continue;
    for (const part of parts) {
      const command = item.parts.includes(part) && part.move?.stage !== "handOver" ? openCommandOf(part) : undefined;
      if (command === undefined) continue;
      if (!answer.calls.includes(command.id)) {
        answer.calls.push(command.id);
        turn.send(resource, { type: "settle", call: command.id, settlement });
      }
      endInItsPlace(shop, item, part, command, { kind: "settled", ...settlement }, turn);
    }
    for (const part of item.parts.filter(inside)) shop.place(item, part, homeOf(item), turn);
    if (verdict === "scrap") item.scrap = { by, reason };
    answer.parts.push(...parts.map(({ id }) => id));
    shop.record(shop.book.orderOf(item), item, turn);
  }
  turn.emit({ type: "resource.emptied", resource, parts: answer.parts, by, reason });
  shop.roster.update(resource, { status: undefined, grants: [], recalling: undefined });
  if (hasLeft) dismiss(shop, resource, turn);
  else if (!shop.roster.find(resource)?.needsStock) reset(shop, resource, turn);
  return answer;
}

/** A store that has left the plant file hands its items to another. One that is still in it must be started again. */
function rehome(shop: Shop, store: string, hasLeft: boolean, turn: Turn): void {
  const refuse = (why: string): never => {
    throw new MillwrightError("NOT_NOW", `${store} cannot be emptied: ${why}.`);
  };
  const items = shop.book.itemsOnLine.filter((item) => item.store === store);
  if (!hasLeft) refuse("it is the store. Start it again, on a new disk if need be");
  const heir =
    shop.roster.ofKind("store").find(({ id }) => id !== store && shop.roster.isOnline(id))?.id ??
    refuse("no other store is online");
  if (items.some(({ parts }) => parts.some(({ move }) => move?.to === store))) refuse("a part is on its way there");
  for (const item of items) {
    item.store = heir;
    for (const part of item.parts)
      if (part.undeposited) Object.assign(part, { undeposited: undefined, call: undefined });
    shop.record(shop.book.orderOf(item), item, turn);
  }
}

/** The resource cannot write how its call ended, so the dispatcher does. */
function endInItsPlace(
  shop: Shop,
  item: Item,
  part: Part,
  { resource, id }: { resource: string; id: string },
  result: Extract<CallResult, { kind: "settled" }>,
  turn: Turn,
): void {
  const trace = shop.traceOf(item);
  const outcome = outcomeOf(result);
  const { verdict, by, reason } = result;
  turn.emit({ type: "call.settled", resource, call: id, item: item.id, verdict, by, reason }, trace);
  if (part.call !== undefined && part.span === undefined) {
    const task = taskOf(shop, item, part);
    const { skill, parameters } = offerTaken(shop, task) ?? {
      skill: { name: task.step.definition.skill },
      parameters: task.step.parameters,
    };
    const step = task.step.id;
    const attempt = (own(part.attempts, step) ?? 0) + 1;
    const fields = {
      item: item.id,
      parts: task.parts.map((one) => one.id),
      step,
      attempt,
      resource,
      call: id,
      load: part.call.load,
      skill: skill.name,
      parameters,
      reason: reasonOf(result) ?? "",
    };
    turn.emit(
      outcome === undefined
        ? { type: "step.refused", ...fields }
        : { type: "step.finished", ...fields, outcome, outputs: {} },
      trace,
    );
  } else if (part.call === undefined && outcome === "ok") emitMove(shop, item, part, "move.finished", turn);
  takeResult(shop, item.id, id, result, turn, unknownTimes);
}
