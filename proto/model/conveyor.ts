import { z } from "zod";
import { limits } from "../limits.ts";
import { own } from "../plain.ts";
import { breakdowns } from "./breakdowns.ts";
import type { Path } from "./check-finding.ts";
import { type DriverSettings, driver } from "./drivers/driver.ts";
import { milliseconds, positiveDuration } from "./units.ts";
import { name, type Values, values } from "./values.ts";

const motion = z.strictObject({
  duration: positiveDuration,
  with: values.optional().describe("Parameters for its driver, beside `from` and `to`."),
  driver: driver.optional().describe("In place of the conveyor's."),
});

const transfer = z.strictObject({ from: name, to: name, ...motion.shape });

const section = z.strictObject({
  id: name.describe("Its zones are named ID.ZONE."),
  type: name,
  next: name.optional().describe("The section that `next.ZONE` is in. The default is the following one, or the first."),
  with: values.optional().describe("Parameters for the drivers of all its transfers."),
});

const pallets = z.int().min(1).max(limits.conveyorPallets);

export const conveyor = z.strictObject({
  id: name,
  kind: z.literal("conveyor"),
  pallets: pallets.describe("The most that are on it at a time."),
  parallel: pallets.optional().describe("Transfers at a time. By default, every pallet may move."),
  driver: driver.optional().describe("For each transfer that has none. With neither, a transfer is simulated."),
  sectionTypes: z.record(name, z.array(transfer)).optional().describe("The transfers that like sections share."),
  sections: z.array(section).optional(),
  transfers: z.array(transfer).optional().describe("Those that belong to no section."),
  stores: z
    .record(name, z.strictObject({ load: motion, unload: motion }))
    .describe("By store: how a pallet is put into the zone that the store is `at`, and taken out."),
  simulate: breakdowns,
});
export type Conveyor = z.infer<typeof conveyor>;

/** What others may know of a conveyor. Times are milliseconds. */
export const trackDescription = z.object({
  transfers: z.array(z.object({ from: name, to: name, takes: z.number() })),
  stores: z.array(z.object({ store: name, zone: name, load: z.number(), unload: z.number() })),
  /** The zones in which stations work. */
  stops: z.array(name),
});
export type TrackDescription = z.infer<typeof trackDescription>;

export const conveyorSkills = { transfer: "Transfer", load: "Load", unload: "Unload" } as const;

/** One thing that a conveyor can do to a pallet. */
export interface Motion {
  skill: string;
  /** Zones, or for a load or an unload, the store. */
  from: string;
  to: string;
  takes: number;
  parameters: Values;
  driver: DriverSettings | undefined;
  /** Where it is written, within the conveyor. */
  path: Path;
}

/** The resources of a plant, as far as a conveyor cares. */
type Stands = readonly { id: string; kind: string; at?: string }[];

/** With every section written out. */
export function transfersOf({ sections = [], sectionTypes, transfers = [], driver: usual }: Conveyor): Motion[] {
  const ofSections = sections.flatMap(({ id, type, next, with: common }, index) => {
    const following = next ?? sections[(index + 1) % sections.length]?.id;
    const zoneOf = (zone: string): string =>
      zone.startsWith("next.") ? `${following}${zone.slice("next".length)}` : `${id}.${zone}`;
    return (own(sectionTypes, type) ?? []).map((one, number) => {
      const written = { ...one, from: zoneOf(one.from), to: zoneOf(one.to), with: { ...common, ...one.with } };
      return motionOf(conveyorSkills.transfer, written, usual, ["sectionTypes", type, number]);
    });
  });
  const others = transfers.map((one, index) => motionOf(conveyorSkills.transfer, one, usual, ["transfers", index]));
  return [...ofSections, ...others];
}

/** Its transfers, loads and unloads, each by its `keyOfMotion`. */
export function motionsOf(belt: Conveyor, resources: Stands = []): Map<string, Motion> {
  const handling = Object.entries(belt.stores).flatMap(([store, { load, unload }]) => {
    const zone = resources.find(({ id }) => id === store)?.at ?? "";
    return [
      motionOf(conveyorSkills.load, { ...load, from: store, to: zone }, belt.driver, ["stores", store, "load"]),
      motionOf(conveyorSkills.unload, { ...unload, from: zone, to: store }, belt.driver, ["stores", store, "unload"]),
    ];
  });
  return new Map([...transfersOf(belt), ...handling].map((one) => [keyOfMotion(one), one]));
}

/** It also finds the motion of a call. A store is at one zone, so its name is enough. */
export function keyOfMotion({ skill, parameters: { from, to } }: { skill: string; parameters: Values }): string {
  return `${skill}/${skill === conveyorSkills.unload ? "" : from}/${skill === conveyorSkills.load ? "" : to}`;
}

const motionsByConveyor = new WeakMap<Conveyor, Map<string, Motion>>();

/** What the plant file says that a call takes. */
export function timeOfMotion(belt: Conveyor, call: { skill: string; parameters: Values }): number {
  const motions = motionsByConveyor.get(belt) ?? motionsOf(belt);
  motionsByConveyor.set(belt, motions);
  return motions.get(keyOfMotion(call))?.takes ?? 0;
}

export function describeTrack(belt: Conveyor, resources: Stands): TrackDescription {
  return {
    transfers: transfersOf(belt).map(({ from, to, takes }) => ({ from, to, takes })),
    stores: Object.entries(belt.stores).map(([store, { load, unload }]) => ({
      store,
      zone: resources.find(({ id }) => id === store)?.at ?? store,
      load: milliseconds(load.duration),
      unload: milliseconds(unload.duration),
    })),
    stops: resources.flatMap(({ kind, at }) => (kind === "store" ? [] : (at ?? []))),
  };
}

/** The simulated conveyor that a description stands for. */
export function conveyorOf(id: string, pallets: number, parallel: number, track: TrackDescription): Conveyor {
  const taking = (time: number): { duration: string } => ({ duration: `${time}ms` });
  const transfers = track.transfers.map(({ from, to, takes }) => ({ from, to, ...taking(takes) }));
  const stores = track.stores.map(({ store, load, unload }) => [store, { load: taking(load), unload: taking(unload) }]);
  return { id, kind: "conveyor", pallets, parallel, transfers, stores: Object.fromEntries(stores) };
}

export function simulatedConveyor(belt: Conveyor): Conveyor {
  const plain = <T extends { driver?: unknown }>(one: T): T => ({ ...one, driver: undefined });
  const each = <T>(byName: Record<string, T>, change: (one: T) => T): Record<string, T> =>
    Object.fromEntries(Object.entries(byName).map(([key, one]) => [key, change(one)]));
  return {
    ...plain(belt),
    sectionTypes: each(belt.sectionTypes ?? {}, (transfers) => transfers.map(plain)),
    transfers: belt.transfers?.map(plain),
    stores: each(belt.stores, ({ load, unload }) => ({ load: plain(load), unload: plain(unload) })),
  };
}

function motionOf(skill: string, written: z.infer<typeof transfer>, usual: Motion["driver"], path: Path): Motion {
  const { from, to, duration, driver = usual } = written;
  return { skill, from, to, takes: milliseconds(duration), parameters: { ...written.with, from, to }, driver, path };
}

export interface ZoneView {
  id: string;
  /** The part on the pallet that is in it, or has it for a transfer. */
  part?: string;
  item?: string;
  state: "FREE" | "OCCUPIED" | "AT_STATION" | "LEAVING" | "ENTERING" | "IN_DOUBT";
  /** The resource that the pallet is on its way to. */
  goal?: string;
}
