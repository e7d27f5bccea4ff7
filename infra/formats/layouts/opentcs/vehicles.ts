import type { z } from "zod";
import type { Fleet, fleet } from "../../../../proto/model/fleet.ts";
import { admits, type Layout, lanesOf } from "../../../../proto/model/layout.ts";
import { canonical, own } from "../../../../proto/plain.ts";
import { largestCircuit } from "../../../../proto/routes/circuits.ts";
import { Names } from "../../names.ts";
import { type DraftPoint, type LayoutDraft, rounded, speedText } from "../draft.ts";
import type { Omissions } from "../omissions.ts";
import type { ModelElement } from "./elements.ts";

/** What openTCS assumes where a model is silent: metres, and metres a second. */
const usual = { size: 1, speed: 1 };

/** Vehicles that drive alike. */
export interface VehicleKind {
  name: string;
  /** Its `vehicleType`, which only the oldest versions have. */
  declared?: string;
  speed: number;
  reverseSpeed: number;
  outline: { length: number; width: number };
}

export interface ModelVehicle {
  id: string;
  element: ModelElement;
  kind: VehicleKind;
  start?: DraftPoint;
}

export function readVehicles(models: readonly ModelElement[], omissions: Omissions): ModelVehicle[] {
  const [ids, kindNames] = [new Names(), new Names()];
  const kinds = new Map<string, VehicleKind>();
  return models.flatMap((model) => {
    const declaredTypes = model.named("vehicleType");
    return [...model.named("vehicle").values()].map((element) => {
      const declared = element.text("type");
      const type = declaredTypes.get(declared ?? "");
      const speedOf = (attribute: string): number =>
        element.metres(attribute) ?? type?.metres(attribute) ?? usual.speed;
      if (speedOf("maxVelocity") <= 0) omissions.note("A vehicle with no speed is given 1 m/s.", element.name);
      const traits = {
        declared,
        speed: speedOf("maxVelocity") > 0 ? speedOf("maxVelocity") : usual.speed,
        reverseSpeed: speedOf("maxReverseVelocity"),
        outline: outlineOf(element, omissions),
      };
      const key = canonical(traits);
      const kind = kinds.get(key) ?? { ...traits, name: kindNames.claim(declared ?? `type-${kinds.size + 1}`) };
      kinds.set(key, kind);
      return { id: ids.claim(element.name), element, kind };
    });
  });
}

/** An outline is centred on the point, so one that is off centre grows. */
function outlineOf(vehicle: ModelElement, omissions: Omissions): VehicleKind["outline"] {
  const [box] = vehicle.children("boundingBox");
  const length = Math.max(0, (box ?? vehicle).metres("length") ?? 0) || usual.size;
  const width = Math.max(0, box?.metres("width") ?? 0);
  if (width === 0)
    omissions.note(
      "The model gives no width for these vehicles. It is taken as 1 m, or their length if that is less.",
      vehicle.name,
    );
  const around = (size: number, offset: string): number => rounded(size + 2 * Math.abs(box?.metres(offset) ?? 0));
  return {
    length: around(length, "referenceOffsetX"),
    width: around(width || Math.min(length, usual.size), "referenceOffsetY"),
  };
}

/** The model's vehicles as a simulated fleet, or nothing if none of them finds a place. */
export function fleetOf(
  vehicles: readonly ModelVehicle[],
  layout: Layout,
  skills: readonly string[],
  { omissions }: LayoutDraft,
): z.input<typeof fleet> | undefined {
  const placed = place(vehicles, layout, omissions);
  if (placed.size === 0) return undefined;
  const kinds = [...new Set(vehicles.map(({ kind }) => kind))];
  const speed = Math.max(...kinds.map((kind) => kind.speed));
  const types = kinds.map((kind) => [
    kind.name,
    { speed: kind.speed < speed ? speedText(kind.speed) : undefined, outline: kind.outline },
  ]);
  return {
    id: "agvs",
    kind: "fleet",
    speed: speedText(speed),
    types: Object.fromEntries(types),
    battery: layout.chargers && batteryOf(vehicles, omissions),
    skills: skills.length > 0 ? skills.map((name) => ({ name, duration: "1s" })) : undefined,
    vehicles: vehicles.flatMap((vehicle) => {
      const at = placed.get(vehicle);
      return at === undefined ? [] : [{ id: vehicle.id, at, type: vehicle.kind.name }];
    }),
  };
}

function batteryOf(vehicles: readonly ModelVehicle[], omissions: Omissions): Fleet["battery"] {
  const highest = (usual: number, ...attributes: string[]): number => {
    const levels = vehicles.map(({ element }) => Math.min(100, element.number(...attributes) ?? usual));
    if (new Set(levels).size > 1)
      omissions.note(
        "A fleet has one rule for charging, so the highest of its vehicles' levels is taken.",
        attributes[0] ?? "",
      );
    return Math.max(0, ...levels);
  };
  const chargeBelow = Math.min(99, highest(30, "energyLevelCritical"));
  return {
    chargeBelow,
    chargeTo: Math.max(chargeBelow + 1, highest(90, "energyLevelFullyRecharged", "energyLevelGood")),
  };
}

/** A model seldom says where vehicles start. They take parking first, then other points, and stations last. */
function place(vehicles: readonly ModelVehicle[], layout: Layout, omissions: Omissions): Map<ModelVehicle, string> {
  const placed = new Map<ModelVehicle, string>();
  const lanes = lanesOf(layout);
  const served = new Set(Object.values(layout.stations ?? {}).map(({ at }) => at));
  const points = Object.keys(layout.points).sort((a, b) => Number(served.has(a)) - Number(served.has(b)));
  const preferred = [...new Set([...(layout.parking ?? []), ...(layout.chargers ?? []), ...points])];
  const zones = Object.values(layout.zones ?? {});
  const radiusOf = ({ kind: { outline } }: ModelVehicle): number => Math.hypot(outline.length, outline.width) / 2;
  const isFree = (vehicle: ModelVehicle, point: string): boolean =>
    [...placed].every(([other, taken]) => {
      const [[x1, y1] = [0, 0], [x2, y2] = [0, 0]] = [own(layout.points, point), own(layout.points, taken)];
      const sharesZone = zones.some((zone) => zone.includes(point) && zone.includes(taken));
      return !sharesZone && Math.hypot(x2 - x1, y2 - y1) > radiusOf(vehicle) + radiusOf(other);
    });

  for (const vehicle of vehicles)
    if (vehicle.start && isFree(vehicle, vehicle.start.name)) placed.set(vehicle, vehicle.start.name);
  const circuits = new Map<VehicleKind, Set<string>>();
  for (const vehicle of vehicles.filter((one) => !placed.has(one))) {
    const circuit =
      circuits.get(vehicle.kind) ?? largestCircuit(lanes.filter((lane) => admits(lane, vehicle.kind.name)));
    circuits.set(vehicle.kind, circuit);
    const point = preferred.find((one) => (circuit.size <= 1 || circuit.has(one)) && isFree(vehicle, one));
    if (point === undefined)
      omissions.note("The layout has no free point for these vehicles, so they are left out.", vehicle.id);
    else placed.set(vehicle, point);
  }
  return placed;
}
