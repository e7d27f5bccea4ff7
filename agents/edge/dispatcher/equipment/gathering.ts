import { limits } from "../../../../proto/limits.ts";
import type { Part } from "../../../../proto/model/book.ts";
import type { Duration } from "../../../../proto/time.ts";
import type { Turn } from "../../../runtime/agent.ts";
import { parkBlockers, reserve, Slots, slotsNeeded } from "../allocation.ts";
import { placesInUse } from "../locks.ts";
import { outlookOf } from "../outlook.ts";
import type { Shop } from "../shop.ts";
import { allTasks, hasCome, isInWork, stationOf, type Task } from "../tasks.ts";
import { Timing } from "../timing/timing.ts";
import type { Wait } from "../waits.ts";
import { type Candidate, type Load, loadingFor } from "./loads.ts";

/**
 * Phase: groups the tasks for each oven or washer into loads, shares its slots among them, and says which may start.
 * A load that is due goes before those that still gather, and takes their slots if it must. So unlike parts never
 * clog a station. Every load falls due in time, and then the oldest goes first, so none starves.
 */
export function gatherLoads(shop: Shop, turn: Turn): void {
  const { loads, capabilities } = shop;
  if (capabilities.loadStations.size + loads.forming.length === 0) return;
  const round: Round = {
    shop,
    turn,
    timing: Timing.of(shop, turn),
    slots: new Slots(shop),
    inUse: placesInUse(shop),
    idleSince: loads.idleSince,
    hasEvicted: false,
  };
  const byStation = groupBy([...reservedCandidates(shop), ...loads.applicants], ({ offer }) => offer.station.id);
  Object.assign(loads, { applicants: [], forming: [], ready: new Map(), idleSince: new Map() });
  for (const candidates of byStation) {
    const queue = formLoads(round, candidates).sort(byPrecedence);
    shareSlots(round, queue);
    for (const load of queue) review(round, load);
    loads.forming.push(...queue);
  }
  // The slots were counted before anybody lost one.
  if (round.hasEvicted) shop.needsAnotherRound = true;
  else parkBlockers(shop, round.slots.lacking, turn.now);
}

/** Phase: the members of a load that has queued for its call wait for whatever its first does. */
export function shareLoadWaits({ loads, waits }: Shop): void {
  for (const [first, tasks] of loads.ready) {
    const wait = waits.parts.get(first);
    if (wait !== undefined) for (const { parts } of tasks) waits.share(parts, wait);
  }
}

interface Round {
  shop: Shop;
  turn: Turn;
  timing: Timing | undefined;
  slots: Slots;
  /** By `Offer.place`. */
  inUse: readonly number[];
  /** As the last round left it. */
  idleSince: ReadonlyMap<Part, number>;
  hasEvicted: boolean;
}

function reservedCandidates(shop: Shop): Candidate[] {
  return allTasks(shop).flatMap((task) => {
    if (!shop.capabilities.loadStations.has(stationOf(task) ?? "") || isInWork(task)) return [];
    const { taken } = outlookOf(shop, task);
    return taken === undefined ? [] : { task, offer: taken, choice: undefined };
  });
}

function groupBy<T>(all: readonly T[], keyOf: (one: T) => unknown): [T, ...T[]][] {
  const groups = new Map<unknown, [T, ...T[]]>();
  for (const one of all) {
    const key = keyOf(one);
    if (groups.get(key)?.push(one) === undefined) groups.set(key, [one]);
  }
  return [...groups.values()];
}

/** Those that are nearest go into the first load of their kind, so that a load changes only by growing. */
function formLoads(round: Round, candidates: Candidate[]): Load[] {
  const { shop, timing } = round;
  const distance = ({ task, choice }: Candidate): number => (hasCome(task) ? 0 : choice === undefined ? 1 : 2);
  const loads: Load[] = [];
  const nearestFirst = candidates.sort((a, b) => distance(a) - distance(b));
  for (const alike of groupBy(nearestFirst, ({ task, offer }) => loadingFor(shop, task, offer)?.key ?? task)) {
    const start = loads.length;
    let load: Load | undefined;
    for (const member of alike) {
      const { task, offer } = member;
      const { length } = task.parts;
      if (load !== undefined && load.parts + length <= (load.loading?.max ?? 0)) load.members.push(member);
      else {
        if (load !== undefined) load.dueIn = 0;
        load = {
          members: [member],
          loading: loadingFor(shop, task, offer),
          parts: 0,
          ticket: Infinity,
          dueIn: Infinity,
        };
        loads.push(load);
      }
      load.parts += length;
      load.ticket = Math.min(load.ticket, task.ticket);
      load.dueIn = Math.min(load.dueIn, patienceOf(round, task, load));
    }
    // None may pass one of its kind. It would take that one's slots, and their parts would change places for ever.
    let oldest = Infinity;
    for (const one of loads.slice(start).reverse()) {
      oldest = Math.min(oldest, one.ticket);
      one.ticket = oldest;
    }
  }
  if (timing)
    for (const load of loads) load.dueIn = worthWaiting(timing.beforeClosing(load.members[0].offer, load.dueIn));
  return loads;
}

/** How much longer a task lets its load gather. A part's wait begins when it could first have gone into one. */
function patienceOf({ shop, turn, timing }: Round, task: Task, { loading, parts }: Load): Duration {
  if (loading === undefined) return 0;
  const [part] = task.parts;
  if (part.loadSince === undefined) {
    part.loadSince = turn.now.wall;
    shop.book.saveItem(task.item, part);
  }
  const waited = shop.loads.waitedBy(part, part.loadSince, turn.now);
  const isFull = parts + task.parts.length > loading.max;
  return isFull ? 0 : worthWaiting(Math.min(loading.maxWait - waited, timing?.patienceOf(task) ?? Infinity));
}

/** Those that are due and have all their slots, then the others that are due, then the rest. Of equals, the oldest. */
function byPrecedence(a: Load, b: Load): number {
  const rank = ({ dueIn, members }: Load): number => (dueIn > 0 ? 2 : members.some(({ choice }) => choice) ? 1 : 0);
  return rank(a) - rank(b) || a.ticket - b.ticket;
}

/** Each load in turn gets room for its parts. One that still gathers keeps room to fill up from the newcomers behind it. */
function shareSlots(round: Round, queue: readonly Load[]): void {
  const { shop, turn, slots } = round;
  let [promised, kept] = [0, 0];
  for (const load of queue) {
    const whole = { parts: load.members.flatMap(({ task }) => task.parts) };
    for (const { task, offer, choice } of load.members) {
      const { station } = offer;
      promised += task.parts.length;
      if (choice === undefined && promised <= station.slots) continue;
      if (choice === undefined) evict(round, task);
      else if (promised + kept <= station.slots && slots.claim(offer, whole, slotsNeeded(task, station)))
        reserve(shop, task, choice, turn);
    }
    if (load.dueIn > 0) kept += (load.loading?.max ?? 0) - load.parts;
  }
}

/** Its parts are now in the way like any others that have nothing to do, and are parked. */
function evict(round: Round, { item, parts }: Task): void {
  for (const part of parts) part.station = undefined;
  round.shop.book.saveItem(item, ...parts);
  round.hasEvicted = true;
}

/** Lets a load queue for its call, or notes what its members wait for. */
function review(round: Round, load: Load): void {
  const { shop, turn, timing } = round;
  const there: Task[] = [];
  const outside: Task[] = [];
  for (const { task, offer } of load.members) {
    const tooEarly = load.loading && hasCome(task) ? timing?.waitFor(task, offer, 0) : undefined;
    if (tooEarly !== undefined) shop.waits.share(task.parts, tooEarly);
    else if (hasCome(task)) there.push(task);
    else if (stationOf(task) === undefined) outside.push(task);
  }
  noteWaits(shop, outside, (task) => waitOutside(load, task));
  if (load.dueIn > 0) turn.wakeIn(load.dueIn);
  const inTurn = timing?.pressedFirst(there, (task) => task) ?? there;
  const [first] = inTurn;
  if (load.loading === undefined || first === undefined) return;
  const graceLeft = graceFor(round, load, there);
  if (load.dueIn === 0 && (there.length === load.members.length || graceLeft <= 0)) {
    shop.loads.ready.set(first.parts[0], inTurn);
    return;
  }
  if (load.dueIn === 0 && graceLeft < Infinity) turn.wakeIn(graceLeft);
  noteWaits(shop, there, (task) => waitInside(load, task, graceLeft));
}

/** Most members of a load are in the same step, and wait for the same. */
function noteWaits({ loads, waits }: Shop, tasks: readonly Task[], waitOf: (task: Task) => Wait): void {
  for (const alike of groupBy(tasks, ({ step }) => step)) {
    const wait = loads.known(waitOf(alike[0]));
    for (const { parts } of alike) waits.share(parts, wait);
  }
}

/**
 * A load that is due still waits for its members that are on their way, or it would start with the first to arrive.
 * But its station stands idle for them no longer than `maxWait`, nor for more than half of what a greatest wait has to spare.
 */
function graceFor(round: Round, { members, loading }: Load, there: readonly Task[]): Duration {
  const { shop, turn, timing, inUse, idleSince } = round;
  const { station, place } = members[0].offer;
  if ((inUse[place] ?? 0) >= station.parallel) return Infinity;
  const patience = Math.min(
    ...there.map((task) => timing?.patienceOf(task, (1 + limits.followUpShare) / 2) ?? Infinity),
  );
  const { steady } = turn.now;
  let since = steady;
  for (const { parts } of there) {
    const own = idleSince.get(parts[0]) ?? steady;
    shop.loads.idleSince.set(parts[0], own);
    since = Math.min(since, own);
  }
  return worthWaiting(Math.min(patience, since + Math.max(loading?.maxWait ?? 0, limits.loadGrace) - steady));
}

/** A remainder that comes of rounding is none: adding it would not move a clock. */
function worthWaiting(left: Duration): Duration {
  return left < 0.001 ? 0 : left;
}

function waitToFill({ members: [{ offer }], loading }: Load, { step }: Task): Wait {
  const limit = `${offer.skill.batch?.maxWait} at most`;
  const reason = `a full load of ${loading?.max} like parts at ${offer.station.id} for ${step.id}, for ${limit}`;
  return { reason, passesIn: 0, isPlanned: true };
}

function waitOutside(load: Load, task: Task): Wait {
  const { id } = load.members[0].offer.station;
  const slots = task.parts.length === 1 ? "a slot" : `${task.parts.length} slots`;
  return load.dueIn > 0 ? waitToFill(load, task) : { reason: `${slots} at ${id} for ${task.step.id}`, on: [id] };
}

function waitInside(load: Load, task: Task, graceLeft: Duration): Wait {
  const { id } = load.members[0].offer.station;
  if (load.dueIn > 0) return waitToFill(load, task);
  if (graceLeft === Infinity) return { reason: `its turn at ${id} for ${task.step.id}`, on: [id] };
  return { reason: `the other parts of its load at ${id} for ${task.step.id}`, passesIn: 0, isPlanned: true };
}
