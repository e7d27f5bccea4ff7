import type { Track } from "./track.ts";

/** A pallet, as one round of shunting sees it. */
export interface Rider {
  /** With none, it is in its store. */
  zone: string | undefined;
  /** The zone that it is to reach. One in its store is to be loaded there. */
  goal: string | undefined;
  /** Whether it is unloaded at its goal. */
  leaves: boolean;
  /** Whether it is in a transfer, or at a station that has not given it up. */
  isBusy: boolean;
  /** Whether it has had to go on since its goal was taken. Then no younger one gets there before it. */
  wasTurnedAway: boolean;
}

export interface Scene<R extends Rider> {
  /** The oldest move first. */
  riders: readonly R[];
  /** The zones of transfers and of pallets at stations. They come free by themselves, and so are waited for. */
  busy: ReadonlySet<string>;
  /** Those of them that will not come free soon. Pallets go round them. */
  closed: ReadonlySet<string>;
  /** How many more pallets may be loaded, and how many more transfers may run. */
  room: number;
  spareTransfers: number;
}

export interface Shunts<R extends Rider> {
  /** With no `to`, it is unloaded. `turnsAway` if it only makes way, and cannot head for its goal. */
  steps: { rider: R; to: string | undefined; turnsAway: boolean }[];
  arrivals: R[];
  /** The zone that each of the others waits for, or has to keep clear of. */
  obstacles: Map<R, string>;
}

/**
 * Says which transfers can start now. Each pallet, oldest first, takes the next zone of its route. If that is taken,
 * the pallets from there up to a free zone move on, whatever their own goals, and no younger one moves it in turn. So
 * the oldest always gets on, given the room that `check` demands, and every move becomes the oldest in time.
 */
export function shunt<R extends Rider>(track: Track, scene: Scene<R>): Shunts<R> {
  const round = new Round(track, scene);
  round.play();
  return round.shunts;
}

class Round<R extends Rider> {
  readonly shunts: Shunts<R> = { steps: [], arrivals: [], obstacles: new Map() };
  private readonly occupants = new Map<string, R>();
  /** Of those that can head for their goals. */
  private readonly routes = new Map<R, readonly string[]>();
  /** Zones that nothing more happens to in this round, each with the zone that it waits for in the end. */
  private readonly settled = new Map<string, string>();

  constructor(
    private readonly track: Track,
    private readonly scene: Scene<R>,
  ) {
    for (const rider of scene.riders) if (rider.zone !== undefined) this.occupants.set(rider.zone, rider);
    for (const zone of scene.busy) this.settled.set(zone, zone);
  }

  play(): void {
    this.findRoutes();
    for (const [rider, route] of this.routes) {
      if (rider.isBusy || route.length > 0 || rider.leaves || rider.zone === undefined) continue;
      this.shunts.arrivals.push(rider);
      this.settled.set(rider.zone, rider.zone);
    }
    for (const [rider, route] of this.routes) {
      if (this.isSettled(rider)) continue;
      const obstacle = this.advance(rider, route);
      if (obstacle !== undefined) this.shunts.obstacles.set(rider, obstacle);
    }
  }

  private findRoutes(): void {
    const { track } = this;
    const { riders, closed } = this.scene;
    let { room } = this.scene;
    const kept = new Set<string>();
    for (const rider of riders) {
      const { zone, goal } = rider;
      if (goal === undefined || (zone === undefined && (rider.isBusy || room <= 0))) continue;
      const route = zone === undefined ? (closed.has(goal) ? undefined : [goal]) : track.route(zone, goal, closed);
      if (route === undefined || kept.has(goal)) {
        const usual = zone === undefined ? [] : (track.route(zone, goal) ?? []);
        this.shunts.obstacles.set(rider, usual.find((one) => route === undefined && closed.has(one)) ?? goal);
        continue;
      }
      this.routes.set(rider, route);
      if (zone === undefined) room--;
      // Whoever finds a siding taken must make way for the one that comes out, and might find it taken every time.
      if (rider.wasTurnedAway || track.isSiding(goal)) kept.add(goal);
    }
  }

  /** Returns the zone that it waits for, unless it has set off. */
  private advance(rider: R, route: readonly string[]): string | undefined {
    const { zone, goal } = rider;
    const [next] = route;
    if (next === undefined || goal === undefined) return this.start(rider, undefined);
    const inSiding = this.track.isSiding(goal) && route.length <= 2 ? this.occupants.get(goal) : undefined;
    const mouth = this.track.exitsFrom(goal)[0] ?? goal;
    let awaited: string | undefined;
    if (inSiding === undefined) awaited = this.enter(rider, next, route, new Set(zone === undefined ? [] : [zone]));
    else if (this.settled.has(goal)) awaited = this.settled.get(goal);
    else if (this.isDueOut(inSiding)) awaited = this.start(inSiding, undefined);
    else awaited = this.enter(inSiding, mouth, route, new Set([goal]));
    if (awaited === undefined) return [...this.scene.closed][0] ?? next;
    if (this.isSettled(rider)) return undefined;
    if (zone !== undefined) this.settled.set(zone, awaited);
    return awaited;
  }

  /**
   * Starts the rider's transfer, or the first that makes way for it. Returns the zone that it all waits for, or nothing
   * if there is no free zone to be had this way.
   */
  private enter(rider: R, zone: string, wanted: readonly string[], tried: Set<string>): string | undefined {
    if (tried.has(zone) || this.scene.closed.has(zone)) return undefined;
    tried.add(zone);
    if (this.settled.has(zone)) return this.settled.get(zone);
    const other = this.occupants.get(zone);
    if (other === undefined) return this.start(rider, zone);
    if (this.isDueOut(other)) return this.start(other, undefined);
    for (const exit of this.waysOut(other, zone, wanted)) {
      const awaited = this.enter(other, exit, wanted, tried);
      if (awaited !== undefined) return awaited;
    }
    return undefined;
  }

  /** Along its own route if it has one. Otherwise out of the way, but not into a dead end. */
  private waysOut(rider: R, zone: string, wanted: readonly string[]): string[] {
    const { track } = this;
    const ahead = this.routes.get(rider)?.[0];
    const isDeadEnd = (exit: string): boolean => track.exitsFrom(exit).every((one) => this.scene.closed.has(one));
    const isTaken = (exit: string): boolean => this.occupants.has(exit) || this.settled.has(exit);
    const rank = (exit: string): number =>
      exit === ahead ? 0 : 1 + 4 * Number(isDeadEnd(exit)) + 2 * Number(isTaken(exit)) + Number(wanted.includes(exit));
    const isOpen = (exit: string): boolean => !track.isSiding(exit) || (exit === ahead && !isTaken(exit));
    return track
      .exitsFrom(zone)
      .filter(isOpen)
      .sort((a, b) => rank(a) - rank(b));
  }

  private isDueOut(rider: R): boolean {
    return rider.leaves && this.routes.get(rider)?.length === 0;
  }

  private isSettled(rider: R): boolean {
    return rider.isBusy || (rider.zone !== undefined && this.settled.has(rider.zone));
  }

  /** Where no more transfers may run, it only keeps the zones. Returns one of them. */
  private start(rider: R, to: string | undefined): string | undefined {
    const { steps } = this.shunts;
    const turnsAway = rider.goal !== undefined && !this.routes.has(rider);
    if (steps.length < this.scene.spareTransfers) steps.push({ rider, to, turnsAway });
    for (const zone of [rider.zone, to]) if (zone !== undefined) this.settled.set(zone, zone);
    return to ?? rider.zone;
  }
}
