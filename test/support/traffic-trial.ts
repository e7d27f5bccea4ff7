import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import type { Lane, Layout } from "../../proto/model/layout.ts";
import { metresPerSecond } from "../../proto/model/units.ts";
import type { Mover } from "../../proto/routes/floor.ts";
import type { Stop } from "../../proto/routes/timetable.ts";
import { type Gate, Traffic } from "../../proto/routes/traffic.ts";

export interface Driver extends Mover {
  at: string;
  /** The lane that it is on. */
  lane?: Lane;
  isBusy?: boolean;
  isBroken?: boolean;
  stops: Stop[];
}

interface Habits {
  /** The next stops of a vehicle that has none, if there is work. */
  work?(driver: Driver): string[] | undefined;
  /** How long something takes that should take `usual`. */
  delay?(usual: number): number;
  stay?: number;
  gate?: Gate;
}

/** Traffic control with the simplest vehicles. It sees collisions from where they truly are. */
export class TrafficTrial {
  readonly time = new VirtualTime(0);
  readonly drivers: Driver[];
  readonly collisions: string[] = [];
  /** Each stop that was made, as `vehicle@point`. */
  readonly made: string[] = [];
  /** Called around each round of planning. */
  around = (advance: () => void): void => advance();
  traffic: Traffic;
  private stopsSoFar = 0;
  private cancelReview = (): void => {};

  constructor(
    private readonly layout: Layout,
    movers: (Mover & { at: string })[],
    private readonly habits: Habits = {},
  ) {
    this.drivers = movers.map((mover) => ({ ...mover, stops: [] }));
    this.traffic = new Traffic(layout, movers);
    for (const { id, at } of movers) this.traffic.place(id, [at]);
  }

  get now(): number {
    return this.time.now().steady;
  }

  get unfinished(): string[] {
    return this.drivers.flatMap(({ id, at, stops }) =>
      stops.length === 0 ? [] : `${id} at ${at} waits for ${this.traffic.waitOf(id)?.reason}`,
    );
  }

  driver(id: string): Driver {
    return this.drivers.filter((driver) => driver.id === id)[0];
  }

  send(id: string, ...points: string[]): void {
    const driver = this.driver(id);
    const committed = this.traffic.wayOf(id).flatMap(({ released, stops }) => (released ? stops : []));
    const added = points.map((point) => ({ id: `stop-${++this.stopsSoFar}`, point, stay: this.habits.stay ?? 0 }));
    driver.stops = [...committed, ...added];
    this.traffic.send(id, driver.stops);
  }

  setBroken(id: string, isBroken: boolean): void {
    this.driver(id).isBroken = isBroken;
    this.traffic.fix(id, isBroken ? "has broken down" : undefined);
  }

  /** Keeps only what a journal would. */
  restart(): void {
    const before = this.traffic;
    this.traffic = new Traffic(this.layout, this.drivers);
    for (const { id, stops, isBroken } of this.drivers) {
      const base = before.wayOf(id).filter(({ released }) => released);
      this.traffic.place(
        id,
        base.map(({ point }) => point),
        base.at(-1)?.stops,
      );
      this.traffic.send(id, stops);
      if (isBroken) this.setBroken(id, true);
    }
  }

  after(delay: number, change: () => void): void {
    this.time.after(delay, () => {
      change();
      this.think();
    });
  }

  /** Until nothing moves any more. */
  run(): this {
    this.think();
    this.time.run();
    return this;
  }

  private think(): void {
    for (const driver of this.drivers) {
      const points = driver.stops.length === 0 && this.habits.work?.(driver);
      if (points) this.send(driver.id, ...points);
    }
    this.around(() => this.traffic.advance(this.now, this.habits.gate));
    for (const driver of this.drivers) if (!driver.isBusy && !driver.isBroken) this.goOn(driver);
    this.cancelReview();
    const { nextReview } = this.traffic;
    if (nextReview < Infinity)
      this.cancelReview = this.time.after(Math.max(0, nextReview - this.now), () => this.think());
  }

  private goOn(driver: Driver): void {
    const [here, next] = this.traffic.wayOf(driver.id);
    const [stop] = here.stops;
    const spend = (usual: number, then: () => void): void => {
      driver.isBusy = true;
      this.after(this.habits.delay?.(usual) ?? usual, () => {
        driver.isBusy = false;
        then();
      });
    };
    if (stop !== undefined) {
      spend(stop.stay, () => {
        this.made.push(`${driver.id}@${driver.at}`);
        driver.stops = driver.stops.filter(({ id }) => id !== stop.id);
        this.traffic.leave(driver.id, stop.id, this.now);
      });
    } else if (next?.released && next.lane !== undefined) {
      const { lane } = next;
      if (lane.from !== driver.at) this.collisions.push(`${driver.id} jumps from ${driver.at} to ${lane.from}`);
      driver.lane = lane;
      this.lookAround(driver);
      const speed = Math.min(driver.speed, lane.speedLimit ? metresPerSecond(lane.speedLimit) : Infinity);
      spend(Math.round((1000 * lane.metres) / speed), () => {
        Object.assign(driver, { at: lane.to, lane: undefined });
        this.traffic.reach(driver.id, 1, this.now);
      });
    }
  }

  private lookAround(driver: Driver): void {
    const groundOf = ({ at, lane }: Driver): string[] => {
      const points = lane ? [lane.from, lane.to] : [at];
      const zones = Object.entries(this.layout.zones ?? {}).filter(([, zone]) =>
        zone.some((one) => points.includes(one)),
      );
      return [...points, ...zones.map(([zone]) => zone), ...(lane?.zones ?? [])];
    };
    const ground = groundOf(driver);
    for (const other of this.drivers) {
      const shared = other !== driver && groundOf(other).find((place) => ground.includes(place));
      if (shared) this.collisions.push(`${driver.id} and ${other.id} meet at ${shared}`);
    }
  }
}
