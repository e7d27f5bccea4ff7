import { limits } from "../limits.ts";
import { Board, type Slide } from "./board.ts";
import type { Floor, Space } from "./floor.ts";
import { findManoeuvre } from "./manoeuvre.ts";
import { type Errand, findRoute, type Route } from "./route-search.ts";
import { baseOf, endOf, lastOf, type Stop, spacesOf, type Timetable, type Vehicle, type Visit } from "./timetable.ts";
import { Windows } from "./windows.ts";

/** A vehicle's plan from the end of its base on, to put back. */
type Saved = { visit: Visit; stops: readonly Stop[] }[];

/**
 * Changes plans, each change whole or not at all. Every plan ends where its vehicle can stay for good, so the
 * timetable can always be carried out to its end, and anything can be added there.
 */
export class Planner {
  /** For each attempt under way, the innermost last: the plans as they were. */
  private readonly attempts: Map<Vehicle, Saved>[] = [];

  constructor(
    private readonly floor: Floor,
    private readonly timetable: Timetable,
    private readonly vehicles: readonly Vehicle[],
    private readonly now: number,
  ) {}

  /** Says whether it has found a way to all the stops. If not, the vehicle comes to rest as soon as it may. */
  plan(vehicle: Vehicle, stops: readonly Stop[], polite: boolean): boolean {
    if (this.attempt(() => this.reroute(vehicle, stops, polite))) return true;
    // Others count on its leaving, or are hard to get past. From where all plans end, there is time for anything.
    if (!this.attempt(() => this.reroute(vehicle, [], true)))
      for (const visit of vehicle.visits.slice(baseOf(vehicle))) visit.stops = [];
    if (polite) return this.attempt(() => this.go(vehicle, { stops }));
    return this.attempt(
      () =>
        this.canReach(vehicle, stops) &&
        stops.every((stop) => this.attempt(() => this.makeWay(vehicle, [stop])) || this.manoeuvre(vehicle, stop)),
    );
  }

  /** Takes another route if that is quicker now. */
  improve(vehicle: Vehicle, stops: readonly Stop[], polite: boolean): void {
    const doneAt = (): number =>
      (vehicle.visits.findLast((visit) => visit.stops.length > 0) ?? lastOf(vehicle)).arrivesAt;
    const before = doneAt();
    this.attempt(() => this.reroute(vehicle, stops, polite) && doneAt() < before);
  }

  private canReach(vehicle: Vehicle, stops: readonly Stop[]): boolean {
    let { point } = lastOf(vehicle);
    for (const stop of stops) {
      const next = this.floor.point(stop.point);
      if (vehicle.roads.time(point, next) === Infinity) return false;
      point = next;
    }
    return true;
  }

  private reroute(vehicle: Vehicle, stops: readonly Stop[], polite: boolean): boolean {
    this.save(vehicle);
    this.timetable.cut(vehicle, baseOf(vehicle));
    return polite ? this.go(vehicle, { stops }) : this.makeWay(vehicle, stops);
  }

  /** Finds the route that would be best if resting vehicles stepped aside, and has them do so. */
  private makeWay(vehicle: Vehicle, stops: readonly Stop[]): boolean {
    const keepClear = new Set<Space>();
    for (let round = 0; round < limits.givingWayRounds; round++) {
      const route = this.search(vehicle, { stops }, true);
      if (route === undefined) return false;
      const contested = this.contestedOn(route);
      if (contested.size === 0) return this.follow(vehicle, route);
      for (const visit of route.visits) for (const space of spacesOf(visit)) keepClear.add(space);
      const board = this.board();
      if (!board.clear(vehicle, contested, keepClear) || !this.attempt(() => this.carryOut(board.slides))) break;
    }
    return this.go(vehicle, { stops });
  }

  private manoeuvre(vehicle: Vehicle, stop: Stop): boolean {
    const slides = findManoeuvre(this.board(), vehicle, this.floor.point(stop.point), limits.manoeuvreWork);
    return slides !== undefined && this.carryOut(slides) && this.go(vehicle, { stops: [stop] });
  }

  /** Slides are found one after the other, and are driven side by side wherever the timetable lets them. */
  private carryOut(slides: readonly Slide[]): boolean {
    return slides.every(({ vehicle, to }) => this.go(vehicle, { stops: [], restAt: to }));
  }

  /** The spaces of a route in which somebody else will have come to rest. */
  private contestedOn({ visits }: Route): Set<Space> {
    const contested = new Set<Space>();
    for (const [index, visit] of visits.entries()) {
      for (const space of spacesOf(visit)) {
        const until = visit.point.spaces.includes(space) ? (visits[index + 1]?.arrivesAt ?? Infinity) : visit.arrivesAt;
        for (const claim of this.timetable.queueOf(space)) {
          const { vehicle, released, setsOutAt } = claim.visit;
          if (vehicle !== visit.vehicle && endOf(claim) === Infinity && (released || setsOutAt < until))
            contested.add(space);
        }
      }
    }
    return contested;
  }

  private go(vehicle: Vehicle, errand: Errand): boolean {
    const route = this.search(vehicle, errand, false);
    return route !== undefined && this.follow(vehicle, route);
  }

  private search(vehicle: Vehicle, errand: Errand, mayDisplace: boolean): Route | undefined {
    return findRoute(
      this.floor,
      new Windows(this.floor, this.timetable, vehicle, this.now, mayDisplace),
      vehicle,
      errand,
      this.now,
    );
  }

  private follow(vehicle: Vehicle, { stopsHere, visits }: Route): true {
    this.save(vehicle);
    const last = lastOf(vehicle);
    if (last === vehicle.visits[0] && last.stops.length === 0 && stopsHere.length > 0) vehicle.since = this.now;
    last.stops = [...last.stops, ...stopsHere];
    for (const visit of visits) this.timetable.append(visit);
    return true;
  }

  /** Where each plan ends. */
  private board(): Board {
    return new Board(this.vehicles.map((vehicle) => [vehicle, lastOf(vehicle).point]));
  }

  private save(vehicle: Vehicle): void {
    for (const saved of this.attempts.filter((attempt) => !attempt.has(vehicle)))
      saved.set(
        vehicle,
        vehicle.visits.slice(baseOf(vehicle) - 1).map((visit) => ({ visit, stops: visit.stops })),
      );
  }

  private attempt(change: () => boolean): boolean {
    const saved = new Map<Vehicle, Saved>();
    this.attempts.push(saved);
    const worked = change();
    this.attempts.pop();
    if (worked) return true;
    for (const [vehicle, visits] of saved) {
      this.timetable.cut(vehicle, baseOf(vehicle));
      for (const { visit, stops } of visits) {
        visit.stops = stops;
        if (!visit.released) this.timetable.append(visit);
      }
    }
    return false;
  }
}
