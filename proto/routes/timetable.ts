import { invariant, required } from "../errors.ts";
import { limits } from "../limits.ts";
import type { Duration } from "../time.ts";
import type { Link, Point, Space } from "./floor.ts";
import type { Roads } from "./roads.ts";

/** Where a vehicle stays until it is told to leave. */
export interface Stop {
  id: string;
  point: string;
  /** An estimate. */
  stay: Duration;
}

export interface Vehicle {
  readonly id: string;
  readonly roads: Roads;
  /** From the last point that it reached. Empty while it is off the floor. */
  visits: Visit[];
  /** When it began what it does now: a drive, a stay or a wait. */
  since: number;
  /** Why it cannot be moved, if so. */
  fixed?: string;
  /** The gate that holds back its next lane. */
  gate?: { reason: string; since: number };
}

/** A vehicle's coming to a point. The times are estimates. */
export interface Visit {
  readonly vehicle: Vehicle;
  readonly point: Point;
  readonly link?: Link;
  stops: readonly Stop[];
  released: boolean;
  setsOutAt: number;
  arrivesAt: number;
  next?: Visit;
}

/** A visit's place in the queue for a space. It ends on arrival if it only passes, or else at the next point. */
export interface Claim {
  readonly visit: Visit;
  readonly passes: boolean;
}

export const startOf = ({ visit }: Claim): number => (visit.released ? -Infinity : visit.setsOutAt);
export const endOf = (claim: Claim): number => enderOf(claim)?.arrivesAt ?? Infinity;
const enderOf = ({ visit, passes }: Claim): Visit | undefined => (passes ? visit : visit.next);

export const lastOf = ({ id, visits }: Vehicle): Visit =>
  visits.at(-1) ?? required<Visit>(undefined, `the place of ${id}`);
export const baseOf = ({ visits }: Vehicle): number => visits.findLastIndex(({ released }) => released) + 1;
export const spacesOf = ({ point, link }: Visit): readonly Space[] =>
  link === undefined || link.passes.length === 0 ? point.spaces : [...point.spaces, ...link.passes];

/** Whatever is overdue is expected to take as long again. */
const stretched = (due: number, now: number): number => (due >= now ? due : 2 * now - due);

/** When the vehicle can go on from a visit, as far as it is up to itself. */
export function readyAt(visit: Visit, now: number): number {
  if (visit.stops.length === 0) return Math.max(now, visit.arrivesAt);
  const stay = visit.stops.reduce((sum, stop) => sum + stop.stay, 0);
  return visit === visit.vehicle.visits[0] ? stretched(visit.vehicle.since + stay, now) : visit.arrivesAt + stay;
}

const nobody: readonly Claim[] = [];

/**
 * Who passes each space, in which order. Claims are put in by their estimated times, and then only their order
 * counts. An order taken from one possible schedule has no cycle, so no delay can make it deadlock.
 */
export class Timetable {
  private readonly queues: Claim[][] = [];

  queueOf(space: Space): readonly Claim[] {
    return this.queues[space] ?? nobody;
  }

  /** The times must fit between those of the claims that are there. */
  append(visit: Visit): void {
    const last = visit.vehicle.visits.at(-1);
    if (last !== undefined) last.next = visit;
    visit.vehicle.visits.push(visit);
    for (const space of visit.point.spaces) this.insert(space, { visit, passes: false });
    for (const space of visit.link?.passes ?? []) this.insert(space, { visit, passes: true });
  }

  /** Keeps so many of a vehicle's visits, and gives the others. */
  cut(vehicle: Vehicle, keep: number): Visit[] {
    const dropped = vehicle.visits.splice(keep);
    for (const visit of dropped) this.withdraw(visit, spacesOf(visit));
    for (const visit of [...vehicle.visits.slice(-1), ...dropped]) visit.next = undefined;
    return dropped;
  }

  /** The vehicle has reached its next point. */
  step(vehicle: Vehicle, now: number): void {
    const [left, reached] = vehicle.visits;
    invariant(left !== undefined && reached?.released, `${vehicle.id} drives only where it was let`);
    this.withdraw(left, spacesOf(left));
    this.withdraw(reached, reached.link?.passes ?? []);
    vehicle.visits.shift();
    reached.arrivesAt = now;
    vehicle.since = now;
  }

  /** The first claim of another vehicle that comes before a visit. With none, the visit may be released. */
  blockerOf(visit: Visit): { claim: Claim; space: Space } | undefined {
    for (const space of visit.link?.enters ?? []) {
      const [claim] = this.queueOf(space);
      const other = claim?.visit.vehicle === visit.vehicle ? this.claimBefore(visit, space) : claim;
      if (other !== undefined) return { claim: other, space };
    }
    return undefined;
  }

  /** Brings all estimates up to date, keeping each queue's order. */
  retime(vehicles: readonly Vehicle[], now: number): void {
    for (const vehicle of vehicles) {
      vehicle.since = Math.min(vehicle.since, now);
      for (const visit of vehicle.visits) visit.arrivesAt = Number.NaN;
      const [first] = vehicle.visits;
      if (first !== undefined) first.arrivesAt = vehicle.since;
    }
    let timed = vehicles.map(({ visits }) => visits[0]).filter((visit) => visit !== undefined);
    while (timed.length > 0) {
      const further = timed.map((visit) => this.timeOnFrom(visit, now));
      const movedOn = further.some((visit, index) => visit !== timed[index] || visit.next === undefined);
      invariant(movedOn, "no vehicles wait for each other in a circle");
      timed = further.filter(({ next }) => next !== undefined);
    }
  }

  /** Times a vehicle's visits until one depends on a visit that has no time yet, and gives the last that has. */
  private timeOnFrom(timed: Visit, now: number): Visit {
    const { vehicle } = timed;
    let last = timed;
    for (let visit = last.next; visit !== undefined; last = visit, visit = visit.next) {
      const drive = visit.link === undefined ? 1 : vehicle.roads.usualDrive(visit.link);
      let start = readyAt(last, now);
      const gate = last.released && !visit.released ? vehicle.gate : undefined;
      const opensAt = gate === undefined ? start : stretched(gate.since, now);
      // Until then it leaves no gap in front of it. Whoever took one would be in its way when the door had opened.
      if (gate !== undefined && now - gate.since > limits.rightOfWayAtGate) start = Math.max(start, opensAt);
      if (!visit.released) {
        for (const space of visit.link?.enters ?? []) {
          const before = this.claimBefore(visit, space);
          if (before !== undefined) start = Math.max(start, endOf(before));
        }
        if (Number.isNaN(start)) break;
        if (start === Infinity) invariant(false, `${vehicle.id} waits only for vehicles that will leave`);
      }
      const isUnderWay = visit.released && last === vehicle.visits[0];
      visit.setsOutAt = start;
      visit.arrivesAt = isUnderWay ? stretched(vehicle.since + drive, now) : Math.max(start, opensAt) + drive;
    }
    return last;
  }

  private claimBefore(visit: Visit, space: Space): Claim | undefined {
    let before: Claim | undefined;
    for (const claim of this.queueOf(space)) {
      if (claim.visit === visit) break;
      if (claim.visit.vehicle !== visit.vehicle) before = claim;
    }
    return before;
  }

  private insert(space: Space, claim: Claim): void {
    const queue = this.queues[space] ?? [];
    this.queues[space] = queue;
    const place = queue.findLastIndex((other) => startOf(other) <= startOf(claim)) + 1;
    if (place === queue.length) queue.push(claim);
    else queue.splice(place, 0, claim);
  }

  private withdraw(visit: Visit, spaces: readonly Space[]): void {
    for (const space of spaces) {
      const index = this.queueOf(space).findIndex((claim) => claim.visit === visit);
      if (index >= 0) this.queues[space]?.splice(index, 1);
    }
  }
}
