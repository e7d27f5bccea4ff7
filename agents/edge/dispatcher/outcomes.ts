import { required } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import { totalled } from "../../../proto/material/lots.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import { type CallResult, type Outputs, outcomeOf, reasonOf } from "../../../proto/model/call.ts";
import { joinAttempts } from "../../../proto/model/variant.ts";
import { own } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import { endMove } from "./carriage.ts";
import { openCommandOf } from "./commands.ts";
import { consume } from "./material/draws.ts";
import type { Shop } from "./shop.ts";
import { type Task, taskOf } from "./tasks.ts";
import { type CallTimes, noteStepEnd } from "./timing/step-waits.ts";

/** A command has ended. One that is no longer open, as after a restore, is passed over. */
export function takeResult(
  shop: Shop,
  itemId: string,
  command: string,
  result: CallResult,
  turn: Turn,
  times?: CallTimes,
): void {
  const item = shop.book.items.findOpen(itemId);
  const part = item?.parts.find((candidate) => openCommandOf(candidate)?.id === command);
  if (item === undefined || part === undefined) return;
  if (part.call === undefined) endMove(shop, item, part, result, turn);
  else if (part.undeposited) endDeposit(shop, item, part, result, turn);
  else if (part.span !== undefined) endAction(shop, item, part, result);
  else endStep(shop, taskOf(shop, item, part), result, turn, times);
}

/** After a refusal the action is still the part's task, and goes where it can be done. */
function endAction(shop: Shop, item: Item, part: Part, result: CallResult): void {
  const open = shop.spans.get(part.span);
  const action = part.demand?.action?.id;
  part.call = undefined;
  part.station = undefined;
  if (outcomeOf(result) !== undefined) part.demand = undefined;
  shop.book.saveItem(item, part);
  if (open === undefined || action === undefined || part.demand !== undefined) return;
  open.runner.takeResult(action, result);
  shop.spans.stir(open);
}

/** Only the resource that was given a command can say what became of it. */
export function hasHandIn({ book }: Shop, resource: string, item: string, command: string): boolean {
  return (book.items.findOpen(item)?.parts ?? []).some((part) => {
    const open = openCommandOf(part);
    return open?.id === command && open.resource === resource;
  });
}

export function takeLoading(shop: Shop, itemId: string, command: string): void {
  const item = shop.book.items.findOpen(itemId);
  const part = item?.parts.find(({ move }) => move?.id === command && move.stage === "fetching");
  if (item === undefined || part?.move === undefined) return;
  part.move.stage = "loaded";
  shop.book.saveItem(item, part);
}

function endDeposit(shop: Shop, item: Item, part: Part, result: CallResult, turn: Turn): void {
  const { id, since } = required(part.call, `the deposit of ${part.id}`);
  shop.span(item, id, { name: "deposit", start: since, attributes: { part: part.id, resource: part.at } }, turn);
  part.call = undefined;
  if (outcomeOf(result) !== undefined) part.undeposited = undefined;
  if (result.kind === "settled" && result.verdict === "scrap") part.scrap = reasonOf(result);
  shop.book.saveItem(item, part);
}

/** The outcome selects what follows: go on, rework, hold or scrap. */
export function endStep(shop: Shop, task: Task, result: CallResult, turn: Turn, times: CallTimes = {}): void {
  const { item, step, parts } = task;
  const { at, call } = parts[0];
  const outcome = outcomeOf(result);
  const attributes: Record<string, string> = { resource: at, step: step.id, outcome: outcome ?? "refused" };
  if (call?.draws !== undefined) attributes.lots = call.draws.map(({ lot }) => lot).join(", ");
  if (call !== undefined) shop.span(item, call.id, { name: `step ${step.id}`, start: call.since, attributes }, turn);
  // First, since it copies the item to the ledger as it stands.
  const misread = outcome === "ok" ? shop.serials.read(task, result, turn) : undefined;
  if (outcome !== undefined) noteStepEnd(shop, task, times, turn);
  if (outcome !== undefined) consume(shop, task, turn);
  for (const part of parts) {
    part.call = undefined;
    part.station = undefined;
    part.demand = undefined;
    part.span = undefined;
    if (outcome === undefined) continue;
    part.loadSince = undefined;
    if (part.fixtures !== undefined) for (const held of part.fixtures) held.isUnused = undefined;
    part.attempts[step.id] = (own(part.attempts, step.id) ?? 0) + 1;
    if (step.tied.length > 1) part.doneAt[step.id] = at;
  }

  if (outcome !== undefined) shop.lines.count(at, outcome);
  if (outcome !== undefined) recordOutputs(task, result.kind === "outcome" ? result.outputs : {});
  if (misread !== undefined) join(shop, task, turn).hold = { reason: misread, at, stepDone: true };
  else if (outcome === "ok") completeStep(shop, task, turn);
  else if (result.kind === "settled" && result.verdict === "scrap") parts[0].scrap = reasonOf(result);
  // Whether a faulted join took place is for a person to say, so its parts stay apart.
  else if (result.kind === "fault")
    parts[0].hold = { reason: `${step.id} ended in a fault at ${at}: ${result.reason}`, at, stepDone: false };
  else if (outcome !== undefined) followUp(shop, task, outcome, turn);
  shop.book.saveItem(item, ...parts);
}

/** They replace those of an earlier attempt, so that no later step is steered by a stale reading. */
function recordOutputs({ step, parts: [part] }: Task, given: Outputs): void {
  const entries = Object.entries(given);
  if (entries.length === 0 && own(part.outputs, step.id) === undefined) return;
  const { [step.id]: _earlier, ...others } = part.outputs ?? {};
  let room = limits.recordedOutputs - JSON.stringify(others).length;
  const kept = entries.filter((entry) => {
    const { length } = JSON.stringify(entry);
    if (length > room) return false;
    room -= length;
    return true;
  });
  part.outputs = { ...others, [step.id]: Object.fromEntries(kept) };
}

function followUp(shop: Shop, task: Task, outcome: string, turn: Turn): void {
  const { item, step } = task;
  const part = join(shop, task, turn);
  const rule = own(step.definition.on, outcome) ?? "hold";
  const key = `${step.id}/${outcome}`;
  const reworks = own(part.reworks, key) ?? 0;
  if (typeof rule !== "string" && reworks < rule.limit) {
    part.reworks[key] = reworks + 1;
    part.todo = [...shop.variantOf(item).reworkPath(step.id, rule.redo, rule.via), ...part.todo.slice(1)];
    part.ticket = shop.book.nextTicket();
    return;
  }
  const reason = `${step.id} ended in ${outcome} at ${part.at}${typeof rule === "string" ? "" : `, after ${reworks} reworks`}`;
  if ((typeof rule === "string" ? rule : rule.then) === "scrap") part.scrap = reason;
  else part.hold = { reason, at: part.at, stepDone: true };
}

export function completeStep(shop: Shop, task: Task, turn: Turn): void {
  const part = join(shop, task, turn);
  part.todo = part.todo.slice(1);
  part.demand = undefined;
  part.ticket = shop.book.nextTicket();
}

/** The first part takes up the others, which frees their slots and their room in the store. */
function join(shop: Shop, { item, step, parts: [part, ...others] }: Task, turn: Turn): Part {
  if (others.length === 0) return part;
  part.joins.push(step.id);
  for (const other of others) {
    part.absorbed.push(other.id, ...other.absorbed);
    if (other.outputs !== undefined) part.outputs = { ...other.outputs, ...part.outputs };
    if (other.fixtures !== undefined) part.fixtures = [...(part.fixtures ?? []), ...other.fixtures];
    joinAttempts(shop.variantOf(item).product, part.attempts, other.attempts);
    if (other.drawn !== undefined) part.drawn = totalled([...(part.drawn ?? []), ...other.drawn]);
    part.serial ??= other.serial;
    part.doneAt = { ...other.doneAt, ...part.doneAt };
    shop.tell(other.at, { type: "take", part: other.id }, turn);
  }
  item.parts = item.parts.filter((kept) => !others.includes(kept));
  return part;
}
