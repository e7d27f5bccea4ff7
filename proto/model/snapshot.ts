import { MillwrightError, required } from "../errors.ts";
import { type LotState, stockedWith } from "../material/lots.ts";
import type { Duration } from "../time.ts";
import type { Amendment } from "./amendment.ts";
import type { Outputs } from "./call.ts";
import { conveyorOf } from "./conveyor.ts";
import {
  fleetSkill,
  handlesParts,
  type ProductDescription,
  type ResourceDescription,
  type SiteDescription,
} from "./description.ts";
import type { Fleet } from "./fleet.ts";
import type { Intervention, TakenOrder } from "./order.ts";
import { type Plant, plantFormat } from "./plant.ts";
import type { Resource } from "./resource.ts";
import type { Layer, Row } from "./table.ts";
import type { Values } from "./values.ts";
import type { ItemView, PartView } from "./views.ts";

export const snapshotFormat = 1;

/** A site at one instant, as plain JSON: enough to go on from there in a simulation. Times are real milliseconds. */
export interface Snapshot {
  format: typeof snapshotFormat;
  /** Wall time. */
  at: number;
  site: SiteDescription;
  resources: ResourceSnapshot[];
  /** The versions that new items are made to. */
  products: ProductDescription[];
  /** Those, and the older versions that open items began with. */
  productVersions: ProductDescription[];
  /** Oldest first. */
  orders: OrderSnapshot[];
  items: ItemSnapshot[];
  calls: RunningCall[];
  /** The steps under way whose skills span resources. */
  spans?: SpanSnapshot[];
  vehicles: VehicleSnapshot[];
  /** In a plant that has a conveyor. */
  pallets?: PalletSnapshot[];
  /** Those with something left, in a plant that has materials. */
  lots?: LotState[];
  /** Of the dispatcher's table. The agents make the defaults anew, and the awards too if there are none. */
  rows: TableRows;
  /** The durations that the cloud has observed, by its own keys. */
  learned?: Record<string, { mean: number; count: number; deviation?: number }>;
}

export type TableRows = Partial<Record<Layer, Row[]>>;

export interface ResourceSnapshot {
  description: ResourceDescription;
  online?: boolean;
  /** Whether it is online and takes work. */
  available: boolean;
  /** When one that is not available will be again, if anyone knows. A simulation does not bring it back otherwise. */
  backIn?: Duration;
  /** What the machine was set to by the calls that have ended. */
  settings: Values;
}

export interface OrderSnapshot {
  taken: TakenOrder;
  cancel?: Intervention;
  /** The last that were applied, and those that are pending. */
  amendments?: Amendment[];
  /** Its place among orders of one priority: lower is older. */
  arrival: number;
  /** Whether its unstarted items will not start for now. */
  paused: boolean;
  /** The quantity, and any replacements for scrap. */
  items: number;
  /** The number after that of the last item to start. */
  next: number;
  /** The numbers of items that a person scrapped before they started. */
  scrapped: number[];
}

export interface ItemSnapshot extends ItemView {
  parts: PartSnapshot[];
}

export interface PartSnapshot extends PartView {
  /** Wall time since which it has been ready for its next step. */
  readySince: number;
  /** The step that ended then. Waits count from it. */
  lastStep?: string;
  /** Wall time at which a carrier was sent for it, while it has `movingTo`. */
  movingSince?: number;
  /** Finished calls, by step. */
  attempts: Record<string, number>;
  /** Outcomes other than `ok`, by `step/outcome`. */
  reworks: Record<string, number>;
}

export interface RunningCall {
  call: string;
  resource: string;
  item: string;
  step: string;
  skill: string;
  parameters: Values;
  /** The parts in it, if it takes a load. Then `item` and `step` are those of one member. */
  load?: number;
  elapsed: Duration;
}

/** Its times are wall times. */
export interface SpanSnapshot extends Pick<RunningCall, "call" | "item" | "step" | "skill" | "parameters"> {
  startedAt: number;
  actions: ActionSnapshot[];
}

export interface ActionSnapshot extends Pick<RunningCall, "call" | "resource" | "skill" | "parameters"> {
  startedAt: number;
  end?: { at: number; outcome: string; outputs: Outputs };
}

/** All that the stations are at: steps, and the actions of steps that span resources. */
export function callsAtStations({ at, calls, spans = [] }: Snapshot): RunningCall[] {
  const actions = spans.flatMap(({ item, step, actions }) =>
    actions.flatMap(({ startedAt, end, ...call }) =>
      end ? [] : { ...call, item, step, elapsed: Math.max(0, at - startedAt) },
    ),
  );
  return [...calls, ...actions];
}

export interface VehicleSnapshot {
  fleet: string;
  id: string;
  /** The last point that it reached. */
  point: string;
  /** How long it has been on its way from there, if it has left. */
  driving?: Duration;
  /** The other end of that lane, if its fleet has told it. */
  towards?: string;
  /** How long it has been picking its part up there, or dropping it. */
  handling?: Duration;
  /** The part that it has loaded. */
  part?: string;
  /** The part that it is on its way to load. */
  fetching?: string;
}

export interface PalletSnapshot {
  item: string;
  /** With none, it is in its store. During a transfer, it is the zone that it leaves. */
  zone?: string;
  /** An unload has no `to`. */
  transfer?: { to?: string; elapsed: Duration };
  /** While it is parked on the conveyor: the resource that it was last at. */
  near?: string;
}

export type Descriptions = Pick<Snapshot, "site" | "products" | "lots"> & {
  resources: readonly Pick<ResourceSnapshot, "description">[];
  vehicles?: readonly VehicleSnapshot[];
};

/** The plant that these descriptions stand for, with no drivers. A self-guided vehicle of unknown place starts at the store. */
export function plantOf({ site, products, resources, lots, vehicles = [] }: Descriptions): Plant {
  const descriptions = resources.map(({ description }) => description);
  const home = descriptions.find(({ kind }) => kind === "store")?.at ?? Object.keys(site.layout?.points ?? {})[0] ?? "";
  const pointOf = (fleet: string, id: string, start = home): string =>
    vehicles.find((vehicle) => vehicle.fleet === fleet && vehicle.id === id)?.point ?? start;
  const rank = ({ id }: ResourceDescription): number => site.resources.indexOf(id) >>> 0;
  return {
    format: plantFormat,
    name: site.plant,
    site: site.id,
    timeZone: site.timeZone,
    calendars: site.calendars,
    semaphores: site.semaphores,
    fixtures: site.fixtures,
    materials: stockedWith(site.materials, lots),
    transport: site.transport === "fleet" || site.transport === "conveyor" ? undefined : site.transport,
    layout: site.layout,
    objective: site.objective,
    skills: site.skills ?? [],
    resources: descriptions.toSorted((a, b) => rank(a) - rank(b)).map((one) => resourceOf(one, pointOf)),
    products: products.map(({ version: _version, digest: _digest, ...product }) => product),
  };
}

/** The fleet with its vehicles where a snapshot has them. */
export function standingAt(fleet: Fleet, vehicles: readonly VehicleSnapshot[]): Fleet {
  const pointOf = (id: string): string | undefined =>
    vehicles.find((vehicle) => vehicle.fleet === fleet.id && vehicle.id === id)?.point;
  return { ...fleet, vehicles: fleet.vehicles.map((one) => ({ ...one, at: pointOf(one.id) ?? one.at })) };
}

export function asStation(description: Omit<ResourceDescription, "version" | "digest">): Resource {
  const { id, at, slots, parallel, semaphores, recipes } = description;
  const skills = description.skills.map(({ simulated: _simulated, holds: _holds, ...skill }) => skill);
  return { id, kind: "workstation", at, slots, parallel, semaphores, signals: {}, skills, recipes };
}

function resourceOf(
  description: ResourceDescription,
  pointOf: (fleet: string, vehicle: string, start?: string) => string,
): Resource {
  const { id, at, slots, parallel, semaphores } = description;
  switch (description.kind) {
    // Those who plan and replay need to know no more of a tank cell than of a station.
    case "tankCell":
    case "workstation":
      return asStation(description);
    case "store": {
      const duration = handlesParts(description) ? description.skills[0]?.duration : undefined;
      return { id, kind: "store", at, slots, duration };
    }
    case "conveyor":
      return conveyorOf(id, slots, parallel, required(description.track, `the track of ${id}`));
    case "fleet": {
      if (description.speed === undefined) throw new MillwrightError("BAD_INPUT", `The fleet ${id} has no speed.`);
      const { setup, handling = 0 } = description;
      const common = { id, kind: "fleet", speed: `${description.speed}m/s`, handling: `${handling}ms` } as const;
      const gates = description.skills.flatMap(({ simulated: _simulated, ...skill }) =>
        skill.name === fleetSkill ? [] : skill,
      );
      if (setup !== undefined) return { ...common, ...setup, semaphores, skills: gates };
      const vehicles = description.vehicles.map((vehicle, index) => ({
        id: vehicle,
        at: pointOf(id, vehicle, description.starts?.[index]),
      }));
      return { ...common, traffic: "none", vehicles };
    }
  }
}

/** How many times faster than real time a resource runs. One that the site lacks runs like the fastest. */
export function hasteIn({ resources }: Pick<Descriptions, "resources">, resource?: string): number {
  const hasteOf = ({ description }: Descriptions["resources"][number]): number =>
    description.skills.some(({ simulated }) => simulated) ? description.haste : 1;
  const known = resources.find(({ description }) => description.id === resource);
  return known === undefined ? Math.max(0, ...resources.map(hasteOf)) || 1 : hasteOf(known);
}

/** Waits between steps are hastened only where all machines are simulated. */
export function hasteOfWaits({ resources }: Pick<Descriptions, "resources">): number {
  const isSimulated = resources.every(({ description }) => description.skills.every(({ simulated }) => simulated));
  return isSimulated ? hasteIn({ resources }) : 1;
}
