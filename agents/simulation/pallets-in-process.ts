import type { Item, Part } from "../../proto/model/book.ts";
import { type Conveyor, conveyorSkills, keyOfMotion, motionsOf } from "../../proto/model/conveyor.ts";
import type { Plant } from "../../proto/model/plant.ts";
import type { PalletSnapshot, PartSnapshot, Snapshot } from "../../proto/model/snapshot.ts";
import type { Duration } from "../../proto/time.ts";
import type { Pallet } from "../edge/conveyor/pallets.ts";
import type { Call } from "../edge/engine/call.ts";
import { resumedId } from "./resumed-device.ts";

/** A part that the conveyor has, or has been asked for, as each of the agents knows it. */
export interface Passenger {
  part: Part;
  move: Part["move"];
  near: string | undefined;
  pallet: Pallet;
  transfer?: { call: Call; elapsed: Duration };
}

/**
 * A snapshot's pallets in the words of the edge agents. There are none if they do not all fit on this conveyor, or if
 * the snapshot lacks their places. Each then sets out from the resource where it last was.
 */
export function passengersOf(snapshot: Snapshot, plant: Plant, belt: Conveyor, items: readonly Item[]): Passenger[] {
  const motions = motionsOf(belt, plant.resources);
  const zones = new Set(
    [...motions.values()].flatMap(({ skill, from }) => (skill === conveyorSkills.load ? [] : from)),
  );
  const stands = new Map(plant.resources.map((one) => [one.id, "at" in one ? one.at : undefined]));
  const isStore = (id: string): boolean => Object.hasOwn(belt.stores, id);
  const places = new Map(snapshot.pallets?.map((place) => [place.item, place]));
  const views = new Map(snapshot.items.flatMap(({ parts }) => parts.map((view) => [view.id, view])));

  const passengerOf = (part: Part, store: string, view: PartSnapshot, ticket: number): Passenger | undefined => {
    const { id, item, at } = part;
    const { zone, transfer, near }: Partial<PalletSnapshot> = places.get(item) ?? {};
    // One whose goal the plant lacks is parked where it is.
    const to = view.movingTo === undefined || stands.has(view.movingTo) ? view.movingTo : belt.id;
    const station = to === undefined && at !== belt.id ? at : undefined;
    // The dispatcher may not have heard yet that it is unloaded.
    const isInStore = isStore(at) || (places.has(item) && isStore(to ?? ""));
    if (zone === undefined ? !isInStore : !zones.has(zone)) return undefined;
    if (station !== undefined && (zone !== stands.get(station) || transfer !== undefined)) return undefined;

    const hasBegun = transfer !== undefined || zone !== (isStore(at) ? undefined : stands.get(at));
    const since = view.movingSince ?? snapshot.at;
    const stage = hasBegun ? "loaded" : "fetching";
    const move: Part["move"] = to === undefined ? undefined : { id: resumedId(id), stage, to, fleet: belt.id, since };
    const ride = to === undefined ? undefined : { id: resumedId(id), from: at, to, goal: stands.get(to) ?? to };
    const pallet = { part: id, item, store, zone, station, ride: ride && { ...ride, ticket, hasBegun } };
    const passenger = { part, move, near: at === belt.id && stands.has(near ?? "") ? near : undefined, pallet };
    if (transfer === undefined) return passenger;

    const { load, unload } = conveyorSkills;
    const skill = zone === undefined ? load : transfer.to === undefined ? unload : conveyorSkills.transfer;
    const motion = motions.get(keyOfMotion({ skill, parameters: { from: zone ?? store, to: transfer.to ?? store } }));
    if (motion === undefined || (skill === load && motion.to !== transfer.to)) return undefined;
    const call: Call = {
      id: resumedId(`transfer-${id}`),
      skill,
      parameters: { ...motion.parameters },
      expected: motion.takes,
      locks: [],
      local: false,
      granted: true,
      state: "RUNNING",
      ticket,
      item,
      parts: [id],
      zones: { from: zone, to: transfer.to },
    };
    return { ...passenger, transfer: { call, elapsed: transfer.elapsed } };
  };

  const aboard = items.flatMap(({ parts, store = "" }) =>
    parts.flatMap((part) => {
      const view = views.get(part.id);
      return view === undefined || (isStore(part.at) && view.movingTo === undefined) ? [] : { part, store, view };
    }),
  );
  // The oldest ride goes first. Those of one round were sent in the order of their parts' turns.
  aboard.sort((a, b) => (a.view.movingSince ?? 0) - (b.view.movingSince ?? 0) || a.part.ticket - b.part.ticket);
  const passengers = aboard.flatMap(({ part, store, view }, index) => passengerOf(part, store, view, index + 1) ?? []);
  const taken = passengers.flatMap(({ pallet, transfer }) =>
    [pallet.zone ?? [], transfer?.call.zones?.to ?? []].flat(),
  );
  const doFit = passengers.length === aboard.length && aboard.length <= belt.pallets;
  return snapshot.pallets !== undefined && doFit && new Set(taken).size === taken.length ? passengers : [];
}
