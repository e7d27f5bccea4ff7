import { required } from "../errors.ts";
import { limits } from "../limits.ts";
import type { TankView } from "../model/cell-view.ts";
import type { Tank, TankCell } from "../model/tank-cell.ts";
import { celsius, millilitres, millilitresPerSecond, milliseconds, watts } from "../model/units.ts";
import { type Duration, toSeconds } from "../time.ts";
import { Network } from "./network.ts";
import { metersOf, valvesOf } from "./points.ts";
import { findRoute, type PipeRoute, type RouteWish } from "./routing.ts";

/** A tank with its quantities as numbers: millilitres, watts and °C. */
export interface Vessel extends Omit<Tank, "capacity" | "heel" | "heater"> {
  role: TankView["role"];
  capacity: number;
  /** Pumps stop filling it at `full`, and drawing from it at `heel`. */
  full: number;
  heel: number;
  /** A reading that is off by less than this is taken to agree. */
  slack: number;
  heater?: { watts: number; covered: number; max: number; warmsWithin?: Duration };
}

/** Joules that warm a millilitre of water by a degree. Estimates take every liquid to be like it. */
export const heatCapacity = 4.186;

/** In per cent: protections slow a variable pump down to this, in steps of it. */
export const slowestSpeed = 5;
const runOnSeconds = 0.2;

/** What follows from a cell's description, for the checks, the controller and the simulation alike. */
export class Works {
  readonly network: Network;
  readonly tanks: Vessel[];
  readonly pumps: Map<string, { flow: number; variable: boolean }>;
  readonly meters: string[];
  readonly withFeedback: Set<string>;
  /** How long the equipment goes on by itself after its edge has died. */
  readonly watchdog: Duration;
  /** For so long a pump may still deliver after the last reading that its edge has seen. */
  readonly blindSeconds: number;
  private readonly byId: Map<string, Vessel>;
  private readonly routes = new Map<string, PipeRoute | undefined>();

  constructor(readonly cell: TankCell) {
    this.network = new Network(cell);
    this.pumps = new Map(
      cell.pumps.map(({ id, flow, variable }) => [id, { flow: millilitresPerSecond(flow), variable }]),
    );
    this.meters = metersOf(cell).map(({ id }) => id);
    this.withFeedback = new Set(valvesOf(cell).flatMap(({ id, feedback }) => (feedback ? id : [])));
    this.watchdog = cell.watchdog ? milliseconds(cell.watchdog) : limits.cellWatchdog;
    const reaction = toSeconds(milliseconds(cell.sample)) + runOnSeconds;
    this.blindSeconds = toSeconds(this.watchdog) + reaction;
    const overruns = [...this.pumps.values()].map(({ flow, variable }) =>
      variable ? (flow * this.blindSeconds * slowestSpeed) / 100 : flow * reaction,
    );
    this.tanks = cell.tanks.map((tank) => vesselOf(tank, Math.ceil(Math.max(...overruns))));
    this.byId = new Map(this.tanks.map((tank) => [tank.id, tank]));
  }

  get units(): Vessel[] {
    return this.tanks.filter(({ role }) => role === "unit");
  }

  tank(id: string): Vessel {
    return required(this.byId.get(id), `the tank ${id}`);
  }

  suppliesOf(material: string | undefined): Vessel[] {
    return this.tanks.filter((tank) => tank.role === "supply" && tank.material === material);
  }

  /** `wanted` is a kind of outlet, or the id of one. */
  outletsFor(wanted: string): Vessel[] {
    return this.tanks.filter(({ id, outlet }) => outlet !== undefined && (outlet === wanted || id === wanted));
  }

  /** The materials that may not meet any of these. */
  foesOf(materials: readonly string[]): string[] {
    const foes = this.cell.incompatible.flatMap((group) =>
      group.filter((foe) => materials.some((material) => material !== foe && group.includes(material))),
    );
    return [...new Set(foes)];
  }

  /** What moves must be measured. So it passes a meter, unless both its ends can do without. */
  route(wish: RouteWish): PipeRoute | undefined {
    const key = JSON.stringify(wish);
    if (this.routes.has(key)) return this.routes.get(key);
    const ends = [this.tank(wish.from), this.tank(wish.to)];
    const needsMeter = ends.every(({ level }) => !level) || ends.some(({ role, level }) => role === "unit" && !level);
    const through = [...(wish.through ?? []), ...(needsMeter ? [this.meters] : [])];
    const route = findRoute(this.network, { ...wish, through });
    if (this.routes.size >= limits.rememberedPipeRoutes) this.routes.clear();
    this.routes.set(key, route);
    return route;
  }

  /** The shortest from any of some tanks to any of some others. */
  shortest(
    sources: readonly Vessel[],
    targets: readonly Vessel[],
    wish: Omit<RouteWish, "from" | "to"> = {},
  ): PipeRoute | undefined {
    return sources
      .flatMap((from) => targets.flatMap((to) => this.route({ from: from.id, to: to.id, ...wish }) ?? []))
      .sort((a, b) => a.metres - b.metres)[0];
  }
}

/** `overrun` is what a pump may draw before it has stopped. */
function vesselOf(tank: Tank, overrun: number): Vessel {
  const { material, outlet, heater } = tank;
  const capacity = tank.capacity === undefined ? Infinity : millilitres(tank.capacity);
  const hundredth = tank.capacity === undefined ? 0 : capacity / 100;
  return {
    ...tank,
    role: outlet ?? (material === undefined ? "unit" : "supply"),
    capacity,
    full: capacity * limits.fullShare,
    heel: tank.heel === undefined ? Math.max(hundredth, overrun) : millilitres(tank.heel),
    slack: Math.max(2, hundredth / 2),
    heater: heater && {
      watts: watts(heater.power),
      covered: millilitres(heater.covered),
      max: celsius(heater.max),
      warmsWithin: heater.warmsWithin === undefined ? undefined : milliseconds(heater.warmsWithin),
    },
  };
}

const known = new WeakMap<TankCell, Works>();

export function worksOf(cell: TankCell): Works {
  const works = known.get(cell) ?? new Works(cell);
  known.set(cell, works);
  return works;
}

/** An amount in a message. */
export function ml(amount: number): string {
  return `${Number(amount.toFixed(1))} ml`;
}
