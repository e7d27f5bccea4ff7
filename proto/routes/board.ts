import TinyQueue from "tinyqueue";
import { required } from "../errors.ts";
import { limits } from "../limits.ts";
import type { Link, Point, Space } from "./floor.ts";
import type { Vehicle } from "./timetable.ts";

/** One vehicle drives to a point while all others stand. */
export interface Slide {
  vehicle: Vehicle;
  to: Point;
}

export const spacesAlong = (links: readonly Link[]): Set<Space> => new Set(links.flatMap(({ enters }) => enters));

/** Standing vehicles, as the pieces of a sliding puzzle. Time plays no part in it. */
export class Board {
  /** What has been done to it, in order. */
  readonly slides: Slide[] = [];
  private readonly places: Map<Vehicle, Point>;
  private readonly occupants = new Map<Space, Vehicle>();

  constructor(places: Iterable<readonly [Vehicle, Point]>) {
    this.places = new Map(places);
    for (const [vehicle, { spaces }] of this.places) for (const space of spaces) this.occupants.set(space, vehicle);
  }

  get pieces(): ReadonlyMap<Vehicle, Point> {
    return this.places;
  }

  placeOf(vehicle: Vehicle): Point {
    return required(this.places.get(vehicle), `the place of ${vehicle.id}`);
  }

  /** Somebody else who stands in any of these spaces. */
  otherIn(spaces: Iterable<Space>, than?: Vehicle): Vehicle | undefined {
    for (const space of spaces) {
      const occupant = this.occupants.get(space);
      if (occupant !== undefined && occupant !== than) return occupant;
    }
    return undefined;
  }

  slide(vehicle: Vehicle, to: Point): void {
    for (const space of this.placeOf(vehicle).spaces) this.occupants.delete(space);
    for (const space of to.spaces) this.occupants.set(space, vehicle);
    this.places.set(vehicle, to);
    this.slides.push({ vehicle, to });
  }

  /** Moves all others out of `needed`, to places outside `route`, as far as it can. Says whether all are out. */
  clear(vehicle: Vehicle, needed: ReadonlySet<Space>, route: ReadonlySet<Space> = needed): boolean {
    const inTheWay = (): Set<Vehicle> => new Set([...needed].flatMap((space) => this.otherIn([space], vehicle) ?? []));
    for (let blockers = inTheWay(), rounds = blockers.size + 1; blockers.size > 0; blockers = inTheWay()) {
      const before = this.slides.length;
      for (const blocker of blockers)
        if (this.placeOf(blocker).spaces.some((space) => needed.has(space))) this.vacate(blocker, route, [vehicle]);
      if (this.slides.length === before || --rounds < 0) return inTheWay().size === 0;
    }
    return true;
  }

  private vacate(vehicle: Vehicle, route: ReadonlySet<Space>, standing: readonly Vehicle[]): boolean {
    const way = standing.length > limits.givingWayDepth ? undefined : this.wayOut(vehicle, route, standing);
    return way !== undefined && this.push(vehicle, way, route, standing);
  }

  /** Whoever stands on the way goes on to its end, and the vehicle takes that one's place. Others step aside. */
  private push(
    vehicle: Vehicle,
    way: readonly Link[],
    route: ReadonlySet<Space>,
    standing: readonly Vehicle[],
  ): boolean {
    let ahead = way;
    for (let tries = 0; tries <= way.length + limits.givingWayDepth; tries++) {
      const spaces = spacesAlong(ahead);
      const other = this.otherIn(spaces, vehicle);
      if (other === undefined) {
        this.slide(vehicle, required(ahead.at(-1), "a way").to);
        return true;
      }
      if (standing.includes(other)) return false;
      const upToOther = ahead.findIndex(({ to }) => to === this.placeOf(other)) + 1;
      const beyond = upToOther > 0 ? ahead.slice(upToOther) : [];
      if (beyond.length > 0 && beyond.every((link) => other.roads.drive(link) < Infinity)) {
        if (!this.push(other, beyond, route, standing)) return false;
        ahead = ahead.slice(0, upToOther);
      } else if (!this.vacate(other, new Set([...route, ...spaces]), [...standing, vehicle])) return false;
    }
    return false;
  }

  /** To the nearest free point outside the route, past as few others as may be. */
  private wayOut(vehicle: Vehicle, route: ReadonlySet<Space>, standing: readonly Vehicle[]): Link[] | undefined {
    if (vehicle.fixed !== undefined) return undefined;
    const reached = new Map<Point, Link | undefined>();
    const frontier = new TinyQueue<{ point: Point; cost: number; by?: Link }>([], (a, b) => a.cost - b.cost);
    frontier.push({ point: this.placeOf(vehicle), cost: 0 });
    for (let nearest = frontier.pop(); nearest !== undefined; nearest = frontier.pop()) {
      const { point, cost, by } = nearest;
      if (reached.has(point)) continue;
      reached.set(point, by);
      if (by !== undefined && !point.spaces.some((space) => route.has(space)) && !this.otherIn(point.spaces, vehicle)) {
        const way: Link[] = [];
        for (let link: Link | undefined = by; link !== undefined; link = reached.get(link.from)) way.unshift(link);
        return way;
      }
      for (const link of point.exits) {
        const other = this.otherIn(link.enters, vehicle);
        const drive = vehicle.roads.drive(link);
        if (drive === Infinity || (other !== undefined && standing.includes(other))) continue;
        frontier.push({ point: link.to, cost: cost + (other === undefined ? drive : 3 * drive), by: link });
      }
    }
    return undefined;
  }
}
