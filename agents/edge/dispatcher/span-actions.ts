import type { Item, Part } from "../../../proto/model/book.ts";
import type { CallResult } from "../../../proto/model/call.ts";
import { isKindOf, matchSkill } from "../../../proto/model/matching.ts";
import { sameData } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { OpenAction } from "../engine/run.ts";
import { obstacleTo } from "./carriage.ts";
import { sparingDrained } from "./members/draining.ts";
import { providersOf } from "./members/stand-ins.ts";
import { homeOf, type Shop } from "./shop.ts";
import type { Errand, OpenSpan, Span } from "./spans.ts";
import { Timing } from "./timing/timing.ts";
import type { Wait } from "./waits.ts";

// An action that needs the part becomes that part's task, so it is reserved, carried and called like any step, under
// the same rule against deadlock. Any other is an errand, sent straight to its resource.

interface Work {
  item: Item;
  part: Part;
}

export function workOf({ book }: Shop, { work }: Span): Work | undefined {
  const item = work && book.items.findOpen(work.item);
  const part = item?.parts.find(({ id }) => id === work?.part);
  return item && part && { item, part };
}

/** Returns the call's result, once it has one. */
export function advanceSpan(shop: Shop, open: OpenSpan, turn: Turn): CallResult | undefined {
  const { span, runner } = open;
  const work = workOf(shop, span);
  if (work !== undefined && shop.isLeaving(work.item) && span.run.cancel === undefined) {
    runner.control("stop", "the dispatcher, since its item leaves the line", turn.now);
    open.stirred = true;
  }
  open.stirred ||= runner.wakeAt <= turn.now.steady;
  do {
    if (open.stirred) {
      open.stirred = false;
      shop.spans.save(open);
      const result = runner.advance(turn.now, {});
      if (result !== undefined) return result;
    }
    open.reason = span.run.held && `a person: ${span.run.held}`;
    if (open.reason !== undefined) noteWait(shop, open, { reason: open.reason });
    for (const action of runner.outlook.actions) {
      if (work !== undefined && action.leaf.remote?.withPart) carryOutWithPart(shop, open, action, work, turn);
      else carryOutAsErrand(shop, open, action, turn);
    }
  } while (open.stirred);
  if (runner.wakeAt < Infinity) turn.wakeIn(runner.wakeAt - turn.now.steady);
  return undefined;
}

function carryOutWithPart(shop: Shop, open: OpenSpan, action: OpenAction, { item, part }: Work, turn: Turn): void {
  const { id, leaf, frame, parameters, under, cancel } = action;
  if (part.call !== undefined && !part.undeposited) {
    interrupt(shop, open, action, part.at, part.call.id, turn);
    return;
  }
  const isOff = cancel !== undefined || (part.station === undefined && stationsFor(shop, open, action) === undefined);
  const demand = isOff
    ? undefined
    : { parameters, action: { id, skill: leaf.skill, at: providersOf(shop, leaf), under } };
  if (cancel !== undefined) withdraw(open, action);
  else if (!frame.arrived && part.at === part.station && part.move === undefined) {
    frame.arrived = true;
    open.stirred = true;
  }
  if (sameData(demand, part.demand)) return;
  if (demand?.action.id !== part.demand?.action?.id) {
    part.station = undefined;
    part.ticket = shop.book.nextTicket();
    shop.needsAnotherRound = true;
  }
  part.demand = demand;
  shop.book.saveItem(item, part);
}

function carryOutAsErrand(shop: Shop, open: OpenSpan, action: OpenAction, turn: Turn): void {
  const { roster } = shop;
  const { id, leaf, parameters, under, cancel } = action;
  const sent = open.span.errands.find((errand) => errand.action === id);
  if (sent !== undefined) {
    interrupt(shop, open, action, sent.resource, sent.command, turn);
    const wait = obstacleTo(roster, sent.resource, sent.command);
    if (wait !== undefined) noteWait(shop, open, wait);
    return;
  }
  const candidates = cancel === undefined ? stationsFor(shop, open, action) : [];
  if (candidates === undefined) return;
  const available = sparingDrained(shop, candidates, (one) => one).filter((one) => roster.isAvailable(one));
  const waits = waitsForWorkingTime(shop, open, action, available, turn);
  const resource = available.find((_one, index) => waits[index] === undefined);
  if (cancel !== undefined) withdraw(open, action);
  else if (resource === undefined && waits[0] !== undefined) noteWait(shop, open, waits[0]);
  else if (resource === undefined) {
    const causes = candidates.map((candidate) => `${candidate} is ${roster.whyUnavailable(candidate)}`).join(", ");
    noteWait(shop, open, { reason: `a station for ${leaf.skill}: ${causes}`, on: candidates });
  } else if (open.span.run.held === undefined && !awaitsLedger(shop, open, turn)) {
    const errand = { action: id, command: shop.newId(), resource, skill: leaf.skill, parameters, under };
    open.span.errands.push(errand);
    shop.spans.save(open);
    sendErrand(shop, open.span, errand, "start", turn);
  }
}

/** For each of these stations. A call by hand ignores calendars and operators. */
function waitsForWorkingTime(
  shop: Shop,
  { span }: OpenSpan,
  { leaf, parameters }: OpenAction,
  stations: readonly string[],
  turn: Turn,
): (Wait | undefined)[] {
  const timing = span.work && stations.length > 0 ? Timing.of(shop, turn) : undefined;
  if (timing === undefined) return [];
  return stations.map((station) => {
    const [offer] = shop.capabilities.offersOf(leaf.skill, parameters, [station]);
    return offer && timing.waitForErrand(offer);
  });
}

/** An item's first deed is usually to leave its store, which so has it in the ledger. An errand must make sure. */
function awaitsLedger(shop: Shop, open: OpenSpan, turn: Turn): boolean {
  const work = workOf(shop, open.span);
  if (work === undefined || open.ledger === true || work.part.at !== homeOf(work.item)) return false;
  const store = work.part.at;
  const askedIn = shop.roster.link(store)?.epoch;
  if (!shop.roster.isOnline(store)) {
    noteWait(shop, open, {
      reason: `${store}, which has the part and is ${shop.roster.whyOffline(store)}`,
      on: [store],
    });
  } else if (open.ledger?.askedIn !== askedIn) {
    open.ledger = { askedIn };
    shop.tell(store, { type: "ledger", awaitedBy: open.span.id }, turn);
  }
  return true;
}

export function noteInLedger({ spans }: Shop, span: string): void {
  const open = spans.open.get(span);
  if (open !== undefined) open.ledger = true;
}

/** Those that do not object to its parameters. If all do, the action ends in a fault, as it would within a station. */
function stationsFor(shop: Shop, open: OpenSpan, { id, leaf, parameters }: OpenAction): string[] | undefined {
  let reason: string | undefined;
  const willing = providersOf(shop, leaf).filter((candidate) => {
    const station = shop.roster.description(candidate);
    // One that is not known yet, or has unloaded the skill, is waited for.
    if (!station?.skills.some((skill) => isKindOf(skill, leaf.skill))) return true;
    const match = matchSkill(station, leaf.skill, parameters);
    if ("mismatch" in match) reason ??= match.mismatch;
    return "skill" in match;
  });
  if (reason === undefined || willing.length > 0) return willing;
  open.runner.takeResult(id, { kind: "fault", reason });
  open.stirred = true;
  return undefined;
}

/** After a restore it is sent again to `ask` what became of it, never to start it. */
export function sendErrand(shop: Shop, span: Span, errand: Errand, purpose: "start" | "ask", turn: Turn): void {
  const { command: id, resource, skill, parameters, under: locks } = errand;
  const work = workOf(shop, span);
  if (work !== undefined && purpose === "start") {
    work.part.commands++;
    shop.book.saveItem(work.item, work.part);
  }
  const epoch = purpose === "start" ? shop.roster.link(resource)?.epoch : undefined;
  const action = { span: span.id, locks };
  const notAfter = purpose === "start" ? span.notAfter : undefined;
  shop.tell(
    resource,
    { type: "action", id, epoch, skill, parameters, priority: span.priority, action, part: work?.part, notAfter },
    turn,
    span.trace,
  );
}

/** Returns whether the command was an errand. */
export function endErrand({ spans }: Shop, resource: string, command: string, result: CallResult): boolean {
  const found = spans.errandsAt(resource).find(({ errand }) => errand.command === command);
  if (found === undefined) return false;
  const { open, errand } = found;
  open.span.errands = open.span.errands.filter((other) => other !== errand);
  open.runner.takeResult(errand.action, result);
  spans.stir(open);
  return true;
}

export function noteWait(shop: Shop, open: OpenSpan, wait: Wait): void {
  const work = workOf(shop, open.span);
  open.reason = wait.reason;
  if (work !== undefined) shop.waits.share([work.part], wait);
}

/** No resource has heard of it, so it simply does not take place. */
function withdraw(open: OpenSpan, { frame }: OpenAction): void {
  frame.call = undefined;
  open.stirred = true;
}

function interrupt(
  shop: Shop,
  open: OpenSpan,
  { cancel }: OpenAction,
  resource: string,
  call: string,
  turn: Turn,
): void {
  if (
    cancel === undefined ||
    cancel === "stop" ||
    open.interrupted.get(call) === cancel ||
    !shop.roster.isOnline(resource)
  )
    return;
  open.interrupted.set(call, cancel);
  // After a time-out, the station's skill still cleans up.
  const control = cancel === "abort" ? "abort" : "stop";
  shop.tell(resource, { type: "control", call, control, who: `the call ${open.span.id}` }, turn);
}
