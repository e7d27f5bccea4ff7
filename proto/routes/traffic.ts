import { required } from "../errors.ts";
import { limits } from "../limits.ts";
import type { Lane, Layout } from "../model/layout.ts";
import type { Duration } from "../time.ts";
import { Floor, type Link, type Mover, type Space } from "./floor.ts";
import { type Closures, heldBy, obstacleBetween, obstaclesOn, type Wait } from "./obstacles.ts";
import { Planner } from "./planner.ts";
import { roadsOf } from "./roads.ts";
import { baseOf, lastOf, type Stop, Timetable, type Vehicle, type Visit } from "./timetable.ts";

export interface Step {
  point: string;
  lane?: Lane;
  released: boolean;
  stops: readonly Stop[];
}

export interface Base {
  length: number;
  isWholeWay: boolean;
  /** The first at its end. */
  stop: Stop | undefined;
}

/** Is asked just before a lane is released. A reason holds it back. */
export type Gate = (vehicle: string, lane: Lane) => string | undefined;

interface Guided extends Vehicle {
  /** The stops that it was sent to and has not left. */
  errand: readonly Stop[];
  rank: number;
  polite: boolean;
  /** Why its owner has fixed it. */
  heldFor?: string;
  plan: "due" | "made" | "failed";
  /** Of a plan that failed, or is held up: how often it was tried since, when last, and what had happened by then. */
  tries: { count: number; at: number; happenings: number };
}

/**
 * Traffic control: it plans vehicles' ways, and releases them point by point. Only the released points, the *base*,
 * cannot be taken back, so they are all that must outlive a restart. Times are those of the steady clock.
 */
export class Traffic {
  private readonly floor: Floor;
  private readonly timetable = new Timetable();
  private readonly vehicles = new Map<string, Guided>();
  private placed: Guided[] = [];
  private closures: Closures = {};
  private obstacles: Map<Link, Wait> | undefined;
  /** Counts whatever could let a failed plan succeed. */
  private happenings = 0;

  constructor(layout: Layout, movers: readonly Mover[]) {
    this.floor = new Floor(layout, movers);
    for (const [{ id }, roads] of roadsOf(this.floor, movers)) {
      const tries = { count: 0, at: 0, happenings: 0 };
      this.vehicles.set(id, {
        id,
        roads,
        visits: [],
        since: 0,
        fixed: undefined,
        heldFor: undefined,
        gate: undefined,
        errand: [],
        rank: 0,
        polite: false,
        plan: "made",
        tries,
      });
    }
  }

  /** The vehicle last reached the first of these points and holds them all. It makes `stops` at the last. */
  place(id: string, points: readonly string[], stops: readonly Stop[] = []): void {
    const vehicle = this.vehicle(id);
    this.dropPlans();
    this.timetable.cut(vehicle, 0);
    for (const point of points.map((name) => this.floor.point(name))) {
      const exits = vehicle.visits.at(-1)?.point.exits ?? [];
      const link = exits.find((exit) => exit.to === point && vehicle.roads.usualDrive(exit) < Infinity);
      this.timetable.append({
        vehicle,
        point,
        link,
        stops: [],
        released: true,
        setsOutAt: 0,
        arrivesAt: 0,
        next: undefined,
      });
    }
    if (points.length > 0) lastOf(vehicle).stops = stops;
    Object.assign(vehicle, { since: Infinity, plan: "due", gate: undefined });
    this.placed = [...this.vehicles.values()].filter(({ visits }) => visits.length > 0);
  }

  remove(id: string): void {
    this.place(id, []);
  }

  /** A fixed vehicle keeps its base, gets no more, and is routed around. The reason completes "agv-1 …". */
  fix(id: string, reason: string | undefined): void {
    const vehicle = this.vehicle(id);
    if (vehicle.heldFor === reason) return;
    if (vehicle.heldFor === undefined) this.dropPlans();
    else if (reason === undefined) vehicle.since = Infinity;
    vehicle.heldFor = reason;
    this.obstacles = undefined;
  }

  /** Replaces the closures so far. */
  close(closures: Closures): void {
    this.closures = closures;
    this.obstacles = undefined;
  }

  /**
   * Replaces the stops that are not yet on its base. A lower `rank` is planned first, and a `polite` errand moves
   * nobody out of its way. A vehicle with no stops stays where it is, until it must give way.
   */
  send(id: string, stops: readonly Stop[], { rank = 0, polite = false } = {}): void {
    const vehicle = this.vehicle(id);
    const before = openStopsOf(vehicle);
    vehicle.errand = stops;
    if (polite !== vehicle.polite || !areSameStops(before, openStopsOf(vehicle))) vehicle.plan = "due";
    vehicle.rank = rank;
    vehicle.polite = polite;
  }

  /** The vehicle has come so many steps further on its way. */
  reach(id: string, steps: number, now: number): void {
    const vehicle = this.vehicle(id);
    for (let step = 0; step < steps; step++) this.timetable.step(vehicle, now);
    if (vehicle.plan === "made") vehicle.tries.count = 0;
    if (vehicle.fixed !== undefined) this.obstacles = undefined;
    this.happenings++;
  }

  /** A stop is over, or called off. Nothing beyond a stop is released until then. */
  leave(id: string, stopId: string, now: number): void {
    const vehicle = this.vehicle(id);
    const isOther = (stop: Stop): boolean => stop.id !== stopId;
    if (!openStopsOf(vehicle).every(isOther)) vehicle.plan = "due";
    if (vehicle.visits[0]?.stops.every(isOther) === false) vehicle.since = now;
    vehicle.errand = vehicle.errand.filter(isOther);
    for (const visit of vehicle.visits) if (visit.stops.length > 0) visit.stops = visit.stops.filter(isOther);
    this.happenings++;
  }

  /** Plans what is due, and releases what may be. */
  advance(now: number, gate?: Gate): void {
    this.surveyed();
    const due = this.placed.filter((vehicle) => this.reviewOf(vehicle) <= now);
    if (due.length > 0) {
      this.timetable.retime(this.placed, now);
      const planner = new Planner(this.floor, this.timetable, this.placed, now);
      due.sort((a, b) => Number(b.plan === "due") - Number(a.plan === "due") || a.rank - b.rank);
      for (const vehicle of due.slice(0, limits.routesAtOnce)) {
        this.review(vehicle, planner, now);
        // A search that fails is the longest, so the others wait for the next round.
        if (vehicle.plan === "failed") break;
      }
    }
    // A door serves whoever has waited longest.
    const inTurn = this.placed.some(({ gate }) => gate !== undefined)
      ? this.placed.toSorted((a, b) => (a.gate?.since ?? now) - (b.gate?.since ?? now))
      : this.placed;
    for (const vehicle of inTurn) this.release(vehicle, now, gate);
  }

  /** When `advance` is next needed, if nothing else happens. It may lie in the past. */
  get nextReview(): number {
    return this.placed.reduce((soonest, vehicle) => Math.min(soonest, this.reviewOf(vehicle)), Infinity);
  }

  /** From the last point that it reached. */
  wayOf(id: string): Step[] {
    return this.vehicle(id).visits.map(({ point, link, released, stops }) => {
      return { point: point.name, lane: link?.lane, released, stops };
    });
  }

  /** How far its way is released, within so many points. It spares most rounds the whole of `wayOf`. */
  baseWithin(id: string, most: number): Base {
    const { visits } = this.vehicle(id);
    let length = 0;
    while (length < most && length < visits.length && visits[length]?.released) length++;
    return {
      length,
      isWholeWay: length === visits.length,
      stop: length > 0 ? visits[length - 1]?.stops[0] : undefined,
    };
  }

  waitOf(id: string): Wait | undefined {
    const vehicle = this.vehicle(id);
    const obstacles = this.surveyed();
    if (vehicle.visits.length === 0 || vehicle.heldFor !== undefined) return undefined;
    if (vehicle.fixed !== undefined) return { reason: `a person, since it ${vehicle.fixed}`, isStuck: true };
    if (vehicle.plan === "failed") return this.whyNoWay(vehicle, obstacles);
    const next = heldUp(vehicle);
    const blocker = next && this.timetable.blockerOf(next);
    if (next === undefined || blocker === undefined)
      return vehicle.gate && { reason: vehicle.gate.reason, isStuck: false };
    const { visit } = blocker.claim;
    const zone = this.floor.zoneOf(blocker.space);
    const place = zone === undefined ? visit.point.name : `the zone ${zone}`;
    const reason = `${visit.vehicle.id} to ${visit.released ? `leave ${place}` : `pass ${place} first`}`;
    return { reason, on: visit.vehicle.id, isStuck: false };
  }

  /** Whether somebody's plan waits for it to leave the end of its base. */
  isInTheWay(id: string): boolean {
    const vehicle = this.vehicle(id);
    const end = vehicle.visits[baseOf(vehicle) - 1];
    return end !== undefined && this.isClaimedByOthers(id, end.point.name);
  }

  isClaimedByOthers(id: string, point: string): boolean {
    const { spaces } = this.floor.point(point);
    return spaces.some((space) => this.timetable.queueOf(space).some(({ visit }) => visit.vehicle.id !== id));
  }

  /** With nobody about but the vehicles that are fixed. */
  travelTime(id: string, from: string, to: string): Duration {
    this.surveyed();
    return this.vehicle(id).roads.time(this.floor.point(from), this.floor.point(to));
  }

  /** By the plan, as it was last timed. */
  arrivalIn(id: string, stopId: string, now: number): Duration | undefined {
    const visit = this.vehicle(id).visits.find(({ stops }) => stops.some((stop) => stop.id === stopId));
    return visit && Math.max(0, visit.arrivesAt - now);
  }

  /** Vehicles that were placed in each other's space. Both are held until one is placed elsewhere. */
  overlaps(): [string, string][] {
    const holders = new Map<Space, string>();
    const pairs = new Map<string, [string, string]>();
    for (const { id, visits } of this.placed) {
      for (const space of heldBy(visits)) {
        const other = holders.get(space) ?? id;
        holders.set(space, id);
        if (other !== id) pairs.set(`${other}/${id}`, [other, id]);
      }
    }
    return [...pairs.values()];
  }

  private vehicle(id: string): Guided {
    return this.vehicles.get(id) ?? required<Guided>(undefined, `the vehicle ${id}`);
  }

  /** Plans lean on each other, so when one cannot be kept, all go back to their bases. */
  private dropPlans(): void {
    for (const vehicle of this.placed) {
      this.timetable.cut(vehicle, baseOf(vehicle));
      vehicle.plan = "due";
      vehicle.gate = undefined;
    }
    this.obstacles = undefined;
  }

  /** Brings the roads in line with closures and fixed vehicles. */
  private surveyed(): Map<Link, Wait> {
    if (this.obstacles !== undefined) return this.obstacles;
    for (const vehicle of this.vehicles.values()) vehicle.fixed = vehicle.heldFor;
    for (const [one, other] of this.overlaps()) {
      this.vehicle(one).fixed ??= `is too close to ${other}`;
      this.vehicle(other).fixed ??= `is too close to ${one}`;
    }
    const obstacles = obstaclesOn(this.floor, this.closures, this.placed);
    const isBarred = ({ released, link }: Visit): boolean => !released && link !== undefined && obstacles.has(link);
    if (this.placed.some(({ visits }) => visits.some(isBarred))) this.dropPlans();
    for (const vehicle of this.placed) if (vehicle.plan === "failed") vehicle.plan = "due";
    for (const roads of new Set([...this.vehicles.values()].map(({ roads }) => roads))) roads.close(obstacles.keys());
    this.obstacles = obstacles;
    return obstacles;
  }

  /** Tries come ever more slowly, and end while nothing happens, so a floor at a standstill sets no timer. */
  private reviewOf(vehicle: Guided): number {
    const { fixed, plan, tries, since } = vehicle;
    if (fixed !== undefined) return Infinity;
    if (plan === "due") return -Infinity;
    if (plan === "made" && heldUp(vehicle) === undefined) return Infinity;
    const pause = limits.routeReviewPause * 2 ** Math.min(tries.count, limits.routeReviews);
    if (plan === "failed")
      return tries.happenings === this.happenings
        ? Infinity
        : tries.at + Math.min(pause, limits.longestRouteRetryPause);
    return tries.count < limits.routeReviews ? Math.max(since, tries.at) + pause : Infinity;
  }

  private review(vehicle: Guided, planner: Planner, now: number): void {
    const { plan, polite, tries } = vehicle;
    if (plan === "made") planner.improve(vehicle, openStopsOf(vehicle), polite);
    else vehicle.plan = planner.plan(vehicle, openStopsOf(vehicle), polite) ? "made" : "failed";
    vehicle.tries = { count: vehicle.plan === plan ? tries.count + 1 : 0, at: now, happenings: this.happenings };
  }

  /** Far enough ahead that a vehicle need not slow down, and no further: what is released cannot be replanned. */
  private release(vehicle: Guided, now: number, gate: Gate | undefined): void {
    let inReserve = 0;
    let held: string | undefined;
    for (let last = vehicle.visits[0]; last?.next !== undefined; last = last.next) {
      const { next } = last;
      const link = next.link;
      if (!next.released) {
        if (link === undefined || vehicle.plan === "due" || last.stops.length > 0) break;
        if (inReserve >= limits.releasedAhead || this.timetable.blockerOf(next) !== undefined) break;
        held = gate?.(vehicle.id, link.lane);
        if (held !== undefined) break;
        next.released = true;
        if (last === vehicle.visits[0]) vehicle.since = now;
      }
      if (last !== vehicle.visits[0] && link !== undefined) inReserve += vehicle.roads.usualDrive(link);
    }
    vehicle.gate = held === undefined ? undefined : { reason: held, since: vehicle.gate?.since ?? now };
  }

  private whyNoWay(vehicle: Guided, obstacles: ReadonlyMap<Link, Wait>): Wait {
    const stops = openStopsOf(vehicle).map(({ point }) => this.floor.point(point));
    let from = lastOf(vehicle).point;
    for (const to of stops) {
      if (vehicle.roads.time(from, to) === Infinity) {
        const noPath = { reason: `a path from ${from.name} to ${to.name} that it may take`, isStuck: true };
        return obstacleBetween(vehicle.roads, from, to, obstacles) ?? noPath;
      }
      from = to;
    }
    const isQuiet = this.placed.every(({ visits }) => visits.length === 1 && visits[0]?.stops.length === 0);
    const goals = stops.map(({ name }) => name).join(" and ");
    return {
      reason: `room to get past the other vehicles to ${goals}`,
      isStuck: isQuiet && this.nextReview === Infinity,
    };
  }
}

/** The stops of its errand that are not on its base yet. */
function openStopsOf({ errand, visits }: Guided): Stop[] {
  return errand.filter(
    ({ id }) => !visits.some(({ released, stops }) => released && stops.some((stop) => stop.id === id)),
  );
}

function areSameStops(some: readonly Stop[], others: readonly Stop[]): boolean {
  return (
    some.length === others.length &&
    some.every(({ id, point }, index) => id === others[index]?.id && point === others[index].point)
  );
}

/** The visit that it stands and waits for, if it does. */
function heldUp({ visits }: Vehicle): Visit | undefined {
  const here = visits[0];
  return here?.stops.length === 0 && here.next?.released === false ? here.next : undefined;
}
