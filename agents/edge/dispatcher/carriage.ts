import { required } from "../../../proto/errors.ts";
import type { Item, Move, Part } from "../../../proto/model/book.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import { handlesParts } from "../../../proto/model/description.ts";
import type { Turn } from "../../runtime/agent.ts";
import { openCommandOf, sendCommand } from "./commands.ts";
import type { Visit } from "./itineraries.ts";
import type { Roster } from "./roster.ts";
import { inPlannedOrder, visitFor } from "./sequence.ts";
import { homeOf, type Shop } from "./shop.ts";
import { needsRightOfWay, RightOfWay } from "./timing/right-of-way.ts";
import type { Wait } from "./waits.ts";
import { isAdrift, reviewMove } from "./withdrawal.ts";
import { Workload } from "./workload.ts";

/** Where a part should be. It moves only to a slot reserved for it, or to the store, which always has one. */
export function destinationOf(shop: Shop, item: Item, part: Part): string | undefined {
  if (part.station !== undefined) return part.station;
  if (part.span !== undefined) return part.parking ? homeOf(item) : undefined;
  const isComplete = part.todo.length === 0 && shop.whyHeld(item) === undefined;
  return part.parking || isComplete || shop.isLeaving(item) ? homeOf(item) : shop.transport.waitingPlace(shop, part);
}

/** Why a part cannot be had from where it is, if so. */
export function whyStuck({ roster }: Shop, { at, move }: Part): string | undefined {
  if (move?.stage === "handOver" && roster.isInDoubt(at, move.id)) return "in doubt about it";
  if (move !== undefined && move.stage !== "handOver") return undefined;
  const description = roster.description(at);
  return description !== undefined && handlesParts(description) ? roster.whyUnavailable(at) : roster.whyOffline(at);
}

/** Phase: takes each part one stage further towards where it should be, oldest first or as planned. */
export function moveParts(shop: Shop, turn: Turn): void {
  const movable: { item: Item; part: Part }[] = [];
  for (const item of shop.itemsWhere(hasPartToMove))
    for (const part of item.parts) {
      if (hasNextStage(shop, item, part)) movable.push({ item, part });
      else if (isAdrift(item, part)) reviewMove(shop, item, part, turn);
    }
  if (movable.length === 0) return;
  const workload = new Workload(shop);
  if (movable.length > 1) movable.sort((a, b) => a.part.ticket - b.part.ticket);
  const visitOf = ({ part }: { part: Part }): Visit | undefined =>
    part.station === undefined ? undefined : visitFor(shop, part);
  const rightOfWay = needsRightOfWay(shop) ? new RightOfWay(shop, turn) : undefined;
  const queue = inPlannedOrder(shop, movable, visitOf, "trip");
  for (const { item, part } of rightOfWay?.inTurn(queue) ?? queue) {
    const goal = destinationOf(shop, item, part);
    const stays = goal === undefined || goal === part.at;
    const unheard = unheardWitnesses(shop, item, part);
    if (unheard.length > 0)
      shop.waits.note([part], `word from ${unheard.join(", ")} since the dispatcher started`, ...unheard);
    else if (part.undeposited) deposit(shop, item, part, workload, turn);
    else if (part.move === undefined && !stays) handOver(shop, item, part, workload, turn);
    else if (part.move !== undefined && stays) {
      arrive(shop, item, part, part.at, turn);
      // Its item may be at its end now, as after a withdrawal.
      shop.needsAnotherRound = true;
    } else if (part.move !== undefined && goal !== undefined) carry(shop, item, part, goal, workload, rightOfWay, turn);
  }
}

function hasPartToMove(shop: Shop, item: Item): boolean {
  return item.stage === "onLine" && item.parts.some((part) => hasNextStage(shop, item, part) || isAdrift(item, part));
}

function hasNextStage(shop: Shop, item: Item, part: Part): boolean {
  if (part.call !== undefined) return false;
  if (part.move !== undefined) return part.move.stage === "ready";
  return part.undeposited === true || (destinationOf(shop, item, part) ?? part.at) !== part.at;
}

/** A part that an earlier epoch had handed over may be gone, if the journal was restored. Only these would know. */
function unheardWitnesses(shop: Shop, item: Item, { move, todo: [step] }: Part): string[] {
  if (move === undefined || move.id.startsWith(`${shop.epoch}-`)) return [];
  const { carrier } = shop.transport;
  if (carrier !== undefined) return shop.roster.unheard(shop.roster.ofKind(carrier).map(({ id }) => id));
  const stations = step === undefined ? [] : shop.capabilities.offers(shop.variantOf(item), step);
  return shop.roster.unheard([homeOf(item), ...stations.map(({ station }) => station.id)]);
}

function handOver(shop: Shop, item: Item, part: Part, workload: Workload, turn: Turn): void {
  const stuck = whyStuck(shop, part);
  if (stuck !== undefined) shop.waits.note([part], `${part.at}, which has the part and is ${stuck}`, part.at);
  else if (workload.takeHandling(part)) {
    part.move = { id: shop.newId(), stage: "handOver", to: undefined, fleet: undefined, since: turn.now.wall };
    sendCommand(shop, item, part, "start", turn);
  }
}

function deposit(shop: Shop, item: Item, part: Part, workload: Workload, turn: Turn): void {
  if (!workload.takeHandling(part)) return;
  part.call = { id: shop.newId(), locks: [], since: turn.now.wall };
  sendCommand(shop, item, part, "start", turn);
}

function carry(
  shop: Shop,
  item: Item,
  part: Part,
  goal: string,
  workload: Workload,
  rightOfWay: RightOfWay | undefined,
  turn: Turn,
): void {
  const { roster, waits, transport } = shop;
  const to = transport.firstStop(shop, item, part, goal);
  const offline = roster.whyOffline(to);
  if (offline !== undefined) {
    waits.note([part], `${to}, which is ${offline}`, to);
    return;
  }
  const wait = rightOfWay?.waitFor(item, part, to);
  if (wait !== undefined) waits.share([part], wait);
  const taken = wait === undefined ? transport.take(shop, item, part, to, workload) : undefined;
  if (taken === undefined) return;
  rightOfWay?.noteMove();
  const fleet = taken.by;
  part.move = { id: shop.newId(), stage: "fetching", to, fleet, since: turn.now.wall };
  shop.book.saveItem(item, part);
  if (fleet !== undefined) {
    sendCommand(shop, item, part, "start", turn);
    return;
  }
  emitMove(shop, item, part, "move.started", turn);
  if (shop.catalogue.site.transport === "none") carriedByHand(shop, item, part, turn);
}

/** With no fleet, nobody else can tell of the move. */
export function carriedByHand(shop: Shop, item: Item, part: Part, turn: Turn): void {
  emitMove(shop, item, part, "move.finished", turn);
  endMove(shop, item, part, { kind: "outcome", outcome: "ok", outputs: {} }, turn);
  shop.needsAnotherRound = true;
}

export function emitMove(shop: Shop, item: Item, part: Part, type: "move.started" | "move.finished", turn: Turn): void {
  const to = required(part.move?.to, `the goal of ${part.id}`);
  turn.emit({ type, item: item.id, part: part.id, from: part.at, to, simulated: shop.simulated }, shop.traceOf(item));
}

/** The result of a hand-over, or of the carrier's move. */
export function endMove(shop: Shop, item: Item, part: Part, result: CallResult, turn: Turn): void {
  const move: Move = required(part.move, `the move of ${part.id}`);
  const done = outcomeOf(result) === "ok";
  // Only a withdrawal leaves a part elsewhere: a fleet brings it to its store, and a conveyor keeps it.
  const refuge = shop.transport.carrier === "conveyor" ? move.fleet : move.fleet && homeOf(item);
  const divertedTo = result.kind === "outcome" && result.outputs.at === refuge ? refuge : undefined;
  const attributes = {
    part: part.id,
    resource: move.fleet ?? part.at,
    from: part.at,
    to: move.to,
    outcome: outcomeOf(result) ?? "refused",
    withdrawn: move.withdrawn && (move.withdrawn.reason ?? `by ${move.withdrawn.by}`),
  };
  shop.span(item, move.id, { name: move.to === undefined ? "hand over" : "move", start: move.since, attributes }, turn);
  if (result.kind === "settled" && result.verdict === "scrap") part.scrap = `${result.by} settled a move as scrap`;

  if (move.to === undefined) {
    if (done) move.stage = "ready";
    else shop.place(item, part, part.at, turn);
  } else if (done) arrive(shop, item, part, divertedTo ?? move.to, turn);
  else if (result.kind === "refusal")
    part.move = { id: move.id, stage: "ready", to: undefined, fleet: undefined, since: move.since };
  // The person who settled it has put the part in the store: its old slot may have been given away.
  else shop.place(item, part, homeOf(item), turn);
  shop.book.saveItem(item, part);
}

function arrive(shop: Shop, item: Item, part: Part, at: string, turn: Turn): void {
  const description = shop.roster.description(at);
  if (description !== undefined && handlesParts(description)) {
    part.undeposited = true;
    shop.needsAnotherRound = true;
  }
  shop.place(item, part, at, turn);
}

/** Phase: notes why the parts wait whose command is out, and is not being carried out. */
export function noteOpenCommands(shop: Shop): void {
  for (const { parts } of shop.itemsWhere(awaitsCommand, shop.roster.revision)) {
    for (const part of parts) {
      const wait = waitForCommand(shop, part);
      if (wait !== undefined) shop.waits.parts.set(part, wait);
    }
  }
}

function awaitsCommand(shop: Shop, { stage, parts }: Item): boolean {
  return stage === "onLine" && parts.some((part) => waitForCommand(shop, part) !== undefined);
}

function waitForCommand({ roster }: Shop, part: Part): Wait | undefined {
  const command = openCommandOf(part);
  if (command !== undefined) return obstacleTo(roster, command.resource, command.id);
  if (part.move?.to === undefined) return undefined;
  return { reason: `a person to carry ${part.id} from ${part.at} to ${part.move.to}`, passesIn: 0 };
}

/** Why a command that is out is not being carried out, if so. */
export function obstacleTo(roster: Roster, resource: string, command: string): Wait | undefined {
  const status = roster.find(resource)?.status;
  const on = [resource];
  if (!roster.isOnline(resource))
    return { reason: `${resource}, which has the part and is ${roster.whyOffline(resource)}`, on };
  const doubt = roster.doubtAbout(resource, command);
  if (doubt !== undefined) return { reason: `a person: the call ${doubt} at ${resource} is in doubt`, on };
  if (status?.cause === "pause") return { reason: `${resource}, which is ${status.state}: ${status.reason}`, on };
  const task = status?.tasks?.find(({ id }) => id === command || id.startsWith(`${command}~`));
  if (task !== undefined) return { reason: `a person at ${resource}: ${task.instructions}`, passesIn: 0 };
  const queued = status?.queued.find(({ call }) => call === command);
  return queued && { reason: `${queued.reason} at ${resource}`, on, mayPass: queued.isBlocked };
}
