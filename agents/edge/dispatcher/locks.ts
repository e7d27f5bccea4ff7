import { dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Offer } from "../../../proto/model/capabilities.ts";
import type { LockUser, SemaphoreView } from "../../../proto/model/views.ts";
import { own } from "../../../proto/plain.ts";
import type { Frame } from "../engine/run.ts";
import { inTurn, type Standing, type Waiter } from "../engine/semaphores.ts";
import { mayQueue } from "./equipment/loads.ts";
import { outlookOf } from "./outlook.ts";
import type { Shop } from "./shop.ts";
import { workOf } from "./span-actions.ts";
import type { OpenSpan } from "./spans.ts";
import { allTasks, hasCome, isInWork, type Task } from "./tasks.ts";
import type { Wait } from "./waits.ts";

// Who holds and who awaits the locks that the dispatcher grants. It is worked out from the state, in every round.

type Common = Waiter & { user: LockUser };

export type StepApplicant = Common & {
  task: Task;
  offer: Offer;
  own: string[];
  shared: string[];
  /** The locks that are its station's: a place, and its own. */
  local: [string, ...string[]];
  /** What it waits for while its station has no place. */
  forPlace: Wait;
};

/** A step at its station, a call that spans resources, or a resource on behalf of one of its calls. */
export type Applicant = StepApplicant | (Common & ({ open: OpenSpan; frame: Frame } | { claim: string }));

export interface Holding {
  locks: readonly string[];
  user: LockUser;
}

/** No name in a plant has a slash, so these differ from the shared semaphores and from each other. */
const placeAt = (station: string): string => `${station}/`;
const ownLock = (station: string, lock: string): string => `${station}/${lock}`;
export const nameOfLock = (lock: string): string => lock.slice(lock.indexOf("/") + 1);

export function capacityOf({ catalogue, roster }: Shop, lock: string): number {
  const [station = "", name] = lock.split("/");
  return (
    (name === undefined ? own(catalogue.site.semaphores, lock) : own(roster.description(station)?.semaphores, name)) ??
    Infinity
  );
}

/** A composite skill's locks come and go as it runs, so its station sees to them. */
function locksOf({ parts: [{ demand }] }: Task, { skill, station }: Offer): { own: string[]; shared: string[] } {
  const locks = { own: [] as string[], shared: [] as string[] };
  for (const lock of skill.holds === undefined ? skill.locks : []) {
    if (own(station.semaphores, lock) !== undefined) locks.own.push(ownLock(station.id, lock));
    else if (!demand?.action?.under.includes(lock)) locks.shared.push(lock);
  }
  return locks;
}

/** A load is one call, which takes one place and its locks once. */
function isInLoadSeen({ parts: [{ call }] }: Task, seen: string[]): boolean {
  if (call?.load === undefined) return false;
  if (seen.includes(call.id)) return true;
  seen.push(call.id);
  return false;
}

/** By `Offer.place`: the calls that are in work there. */
export function placesInUse(shop: Shop): number[] {
  const inUse = shop.roster.descriptions.map(() => 0);
  const loadsSeen: string[] = [];
  for (const task of allTasks(shop)) {
    if (!isInWork(task) || isInLoadSeen(task, loadsSeen)) continue;
    const place = outlookOf(shop, task).taken?.place ?? shop.capabilities.placeOf(task.parts[0].at);
    inUse[place] = (inUse[place] ?? 0) + 1;
  }
  return inUse;
}

/** A resource keeps its locks until it says that it has freed them, however long it is silent. */
export function holdingsOf(shop: Shop): Holding[] {
  const holdings: Holding[] = [];
  const loadsSeen: string[] = [];
  for (const task of allTasks(shop)) {
    if (!isInWork(task) || isInLoadSeen(task, loadsSeen)) continue;
    const outlook = outlookOf(shop, task);
    outlook.holding ??= holdingOf(task, outlook.taken);
    holdings.push(outlook.holding);
  }
  for (const open of shop.spans.open.values()) holdings.push({ locks: open.span.run.holds, user: userOf(open) });
  for (const { id: resource, status, grants } of shop.roster.summary.locking) {
    for (const { call, locks, granted, span, skill, item, ...claim } of status?.locks ?? []) {
      const isCounted = span !== undefined && (shop.spans.get(span) ?? shop.spans.ended.get(span)) !== undefined;
      if ((granted || grants.includes(call)) && !isCounted)
        holdings.push({ locks, user: { resource, call: claim.for ?? call, skill, item } });
    }
  }
  return holdings;
}

function holdingOf(task: Task, offer: Offer | undefined): Holding {
  const { at, call } = task.parts[0];
  const locks = [...(call?.locks ?? []), ...(offer ? locksOf(task, offer).own : [])];
  return { locks, user: { resource: at, call: call?.id, skill: offer?.skill.name, item: task.item.id } };
}

function applicantOf({ book, standingsOfSteps }: Shop, task: Task, offer: Offer): StepApplicant {
  const known = standingsOfSteps.get(task.parts[0]);
  const standing = known?.ticket === task.ticket ? known : { ticket: task.ticket, overtaken: 0 };
  standingsOfSteps.set(task.parts[0], standing);
  const { station, skill } = offer;
  const { own, shared } = locksOf(task, offer);
  const { priority } = book.orderOf(task.item).content;
  const local: StepApplicant["local"] = [placeAt(station.id), ...own];
  return {
    task,
    offer,
    own,
    shared,
    local,
    locks: shared.length > 0 ? local.concat(shared) : local,
    forPlace: { reason: `its turn at ${station.id} for ${task.step.id}`, on: [station.id] },
    claims: skill.holds && Object.keys(skill.holds),
    standing,
    priority,
    isHolder: false,
    user: { resource: station.id, skill: skill.name, item: task.item.id, priority },
  };
}

/** The steps, and then the others. */
export function applicantsOf(shop: Shop): Applicant[] {
  const { spans, roster } = shop;
  const applicants: Applicant[] = [];
  const slotsAreAwaited = spans.open.size > 0 && [...spans.open.values()].some(({ span }) => awaitsSlot(shop, span));
  for (const task of allTasks(shop)) {
    if (!hasCome(task)) continue;
    const outlook = outlookOf(shop, task);
    const part = task.parts[0];
    if (outlook.taken === undefined || spans.get(part.span)?.span.run.held !== undefined) continue;
    if (!mayQueue(shop, task, outlook.taken)) continue;
    outlook.applicant ??= applicantOf(shop, task, outlook.taken);
    outlook.applicant.isHolder = slotsAreAwaited || (part.demand?.action?.under.length ?? 0) > 0;
    applicants.push(outlook.applicant);
  }
  if (spans.open.size + roster.summary.locking.length + shop.standings.size === 0) return applicants;
  return applicants.concat(otherApplicantsOf(shop, slotsAreAwaited));
}

/** A step that waits at a station fills a slot, which a call that holds locks may be waiting for. */
function awaitsSlot(shop: Shop, span: OpenSpan["span"]): boolean {
  const part = workOf(shop, span)?.part;
  return span.run.holds.length > 0 && part?.demand !== undefined && part.station === undefined;
}

function otherApplicantsOf(shop: Shop, slotsAreAwaited: boolean): Applicant[] {
  const { book, spans, roster } = shop;
  const standings = new Map<unknown, Standing>();
  const standingOf = (key: unknown, ticket?: number): Standing => {
    const standing = shop.standings.get(key) ?? { ticket: ticket ?? book.nextTicket(), overtaken: 0 };
    standings.set(key, standing);
    return standing;
  };
  const applicants: Applicant[] = [];
  for (const open of spans.open.values()) {
    const { span, runner } = open;
    const { priority } = span;
    const isHolder = runner.isAdmitted;
    for (const { frame, locks } of runner.outlook.wants) {
      // A call keeps its age, so one that has begun goes ahead of younger ones when it needs its locks again.
      const standing = standingOf(frame, span.ticket);
      if (!frame.granted)
        applicants.push({
          open,
          frame,
          locks,
          claims: runner.claims,
          standing,
          priority,
          isHolder,
          user: { ...userOf(open), priority },
        });
    }
  }
  for (const { id: resource, status, grants } of roster.summary.locking) {
    for (const {
      call: claim,
      locks,
      claims,
      granted,
      priority = 0,
      isHolder = false,
      skill,
      item,
      for: call,
    } of status?.locks ?? []) {
      if (granted || grants.includes(claim)) continue;
      const standing = standingOf(`${resource}/${claim}`);
      applicants.push({
        claim,
        locks,
        claims,
        standing,
        priority,
        isHolder: isHolder || slotsAreAwaited,
        user: { resource, call, skill, item, priority },
      });
    }
  }
  shop.standings = standings;
  return applicants;
}

function userOf({ span: { id, skill, work } }: OpenSpan): LockUser {
  return { resource: dispatcherId, call: id, skill, item: work?.item };
}

/** A station knows who holds its own semaphores. Only the steps that have not been called yet are known here alone. */
export function viewSemaphores(shop: Shop): SemaphoreView[] {
  const [holdings, applicants] = [holdingsOf(shop), inTurn(applicantsOf(shop))];
  const usersOf = (lock: string, all: readonly Holding[]): LockUser[] =>
    all.flatMap(({ locks, user }) => locks.filter((one) => one === lock).map(() => user));
  const shared = Object.entries(shop.catalogue.site.semaphores).map(([name, capacity]) => ({
    name,
    capacity,
    holders: usersOf(name, holdings),
    waiters: usersOf(name, applicants),
  }));
  const ofStations = shop.roster.descriptions.flatMap(({ id: resource, semaphores }) =>
    Object.entries(semaphores).map(([name, capacity]) => ({
      name,
      resource,
      capacity,
      holders: [],
      waiters: usersOf(ownLock(resource, name), applicants),
    })),
  );
  return [...shared, ...ofStations];
}
