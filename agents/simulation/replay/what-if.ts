import { MillwrightError } from "../../../proto/errors.ts";
import { checkPlant } from "../../../proto/model/check.ts";
import { describeResource } from "../../../proto/model/description.ts";
import { type Fleet, isGuided } from "../../../proto/model/fleet.ts";
import { pointOf } from "../../../proto/model/layout.ts";
import { checkRows } from "../../../proto/model/own-policy.ts";
import { type Plant, transportOf } from "../../../proto/model/plant.ts";
import type { Resource } from "../../../proto/model/resource.ts";
import type { Skill } from "../../../proto/model/skill.ts";
import { asStation } from "../../../proto/model/snapshot.ts";
import type { Row } from "../../../proto/model/table.ts";
import { RoadMap } from "../../../proto/routes/road-map.ts";
import { quoted, suggestion } from "../../../proto/wording.ts";

/** More would be a mistyped number: no fleet that drives a line is so large. */
const mostVehicles = 1000;

/** Applies changes such as `double:saw-1`, `remove:saw-2` and `vehicles:+1`, and checks what comes of them. */
export function changedPlant(
  plant: Plant,
  changes: readonly string[],
  bottleneck: string | undefined,
): { plant: Plant; twins: Map<string, string> } {
  const twins = new Map<string, string>();
  const changed = changes.reduce((before, change) => {
    const [, verb, target = ""] = /^(double|remove|vehicles):(.+)$/s.exec(change) ?? [];
    if (verb === undefined)
      refuse(`${quoted(change)} is no change. Write double:STATION, remove:STATION or vehicles:+1.`);
    if (verb === "vehicles") return withVehicles(before, target);
    const isAlias = target === "bottleneck" && !before.resources.some(({ id }) => id === target);
    const station = stationNamed(before, isAlias ? (bottleneck ?? target) : target);
    if (verb === "remove") return without(before, station);
    const twin = freeName(station.id, [...plant.resources, ...before.resources]);
    twins.set(twin, twins.get(station.id) ?? station.id);
    return withTwin(before, station, twin);
  }, plant);
  const [finding] = changes.length > 0 ? checkPlant(changed) : [];
  if (finding !== undefined) refuse(`With ${changes.join(", ")}, the plant is not valid: ${finding.message}`);
  return { plant: changed, twins };
}

/**
 * A plant file as a log would describe it: a station's composite skill is one call, and no signal holds a call back.
 * So it differs from the recorded plant only where it really does, and tells nothing that only a simulated device knows.
 */
export function asDescribed(plant: Plant): Plant {
  const resources = plant.resources.map((resource) =>
    resource.kind === "workstation" || resource.kind === "tankCell"
      ? asStation(describeResource(resource, plant))
      : resource,
  );
  // What these brought about is in the recording: the orders of triggers, and the stops of lines and device machines.
  const { lines: _lines, machines: _machines, equipment: _equipment, triggers: _triggers, ...replayed } = plant;
  return { ...replayed, resources };
}

/** A table's rows must be able to take effect. Parameters are not checked, since they depend on each item's options. */
export function checkTable(rows: readonly Row[], plant: Plant, owner: string): void {
  checkRows(rows, plant, owner);
  const offered = new Map(plant.resources.map((one) => [one.id, one.kind === "workstation" ? one.skills : []]));
  const check = (station: string, step: string, product?: string): void => {
    const steps = plant.products.flatMap(({ id, steps }) => ((product ?? id) === id ? steps : []));
    const needed = steps.flatMap(({ id, skill }) => (id === step ? skill : []));
    const fits = ({ name, kindOf }: Pick<Skill, "name" | "kindOf">): boolean =>
      [name, ...kindOf].some((kind) => needed.includes(kind));
    if (!offered.get(station)?.some(fits) && !plant.skills.some(fits))
      refuse(`${owner} sends ${step} to ${station}, which has no skill ${needed[0]}. Name a station that has it.`);
  };
  for (const row of rows) {
    if (row.kind === "route") for (const station of row.stations) check(station, row.step, row.product);
    else if (row.kind === "assignment") check(row.station, row.step);
    else if (row.kind === "itinerary")
      refuse(`${owner} has an itinerary, which only a plan can give. Write assignments, or return it from a policy.`);
  }
}

function stationNamed({ resources }: Plant, name: string): Resource {
  const stations = resources.filter(({ kind }) => kind === "workstation");
  const names = stations.map(({ id }) => id);
  return (
    stations.find(({ id }) => id === name) ??
    refuse(`There is no station ${quoted(name)}. ${suggestion(name, names, "stations")}`)
  );
}

/** The twin stands at the same point, may do all that the first may, and works when it does. */
function withTwin(plant: Plant, station: Resource, id: string): Plant {
  if (transportOf(plant) === "conveyor")
    refuse(`A twin of ${station.id} would need a zone of its own on the conveyor. Give a plant file that has both.`);
  const resources = plant.resources.flatMap((resource) =>
    resource === station ? [station, { ...station, id }] : [resource],
  );
  const withIt = (named: string[]): string[] => (named.includes(station.id) ? [...named, id] : named);
  return withCalendars(withChoices({ ...plant, resources }, withIt), withIt);
}

function without(plant: Plant, station: Resource): Plant {
  const resources = plant.resources.filter((resource) => resource !== station);
  const others = (named: string[]): string[] => named.filter((id) => id !== station.id);
  return withChoices(withCalendars({ ...plant, resources }, others), (allowed) => {
    const left = others(allowed);
    return left.length > 0 ? left : refuse(`${station.id} cannot be removed: a step may run on no other station.`);
  });
}

function withChoices(plant: Plant, change: (allowed: string[]) => string[]): Plant {
  const products = plant.products.map((product) => ({
    ...product,
    steps: product.steps.map((step) => (step.resources ? { ...step, resources: change(step.resources) } : step)),
  }));
  return { ...plant, products };
}

function withCalendars(plant: Plant, change: (named: string[]) => string[]): Plant {
  const changed = <Entry extends { resources?: string[] }>(entry: Entry): Entry =>
    entry.resources ? { ...entry, resources: change(entry.resources) } : entry;
  const calendars = plant.calendars?.map((calendar) => ({
    ...changed(calendar),
    maintenance: calendar.maintenance.map(changed).filter(({ resources }) => resources?.length !== 0),
  }));
  return { ...plant, calendars };
}

/** `+1`, `-1` or `3`, after `FLEET=` where there are several. New vehicles start on the free points nearest to the first. */
function withVehicles(plant: Plant, written: string): Plant {
  const [, name, sign, digits] = /^(?:(.+)=)?([+-]?)(\d+)$/s.exec(written) ?? [];
  if (digits === undefined) refuse(`${quoted(written)} is no count of vehicles. Write +1, -1, 3 or FLEET=+1.`);
  const fleets = plant.resources.filter((resource): resource is Fleet => resource.kind === "fleet");
  const [fleet, other] = fleets.filter(({ id }) => (name ?? id) === id);
  const names = fleets.map(({ id }) => id);
  if (fleet === undefined || other !== undefined)
    refuse(`Name one fleet, as in FLEET=+1. ${suggestion(name ?? "", names, "fleets")}`);
  const count = sign === "" ? Number(digits) : fleet.vehicles.length + Number(`${sign}${digits}`);
  const [first] = fleet.vehicles;
  if (first === undefined || count < 1 || count > mostVehicles)
    refuse(`${fleet.id} would have ${count} vehicles. It needs from 1 to ${mostVehicles}.`);
  const vehicles = fleet.vehicles.slice(0, count);
  const free = isGuided(fleet) ? freePointsNear(plant, first.at) : undefined;
  while (vehicles.length < count) {
    const at = free === undefined ? first.at : free.shift();
    if (at === undefined) refuse(`The layout has no free point for vehicle ${vehicles.length + 1} of ${fleet.id}.`);
    vehicles.push({ id: freeName(first.id, vehicles), at, type: first.type });
  }
  return {
    ...plant,
    resources: plant.resources.map((resource) => (resource === fleet ? { ...fleet, vehicles } : resource)),
  };
}

/** Parking comes first, and the points of stores and stations last. */
function freePointsNear({ layout, resources }: Plant, point: string): string[] {
  const roads = new RoadMap(layout);
  const taken = resources.flatMap((one) => (one.kind === "fleet" ? one.vehicles.map(({ at }) => at) : []));
  const served = resources.flatMap((one) => ("at" in one && one.at !== undefined ? pointOf(layout, one.at) : []));
  const rank = (one: string): number => (layout?.parking?.includes(one) ? 0 : served.includes(one) ? 2 : 1);
  return Object.keys(layout?.points ?? {})
    .filter((one) => !taken.includes(one) && roads.distance(point, one) + roads.distance(one, point) < Infinity)
    .sort((a, b) => rank(a) - rank(b) || roads.distance(point, a) - roads.distance(point, b));
}

function freeName(like: string, taken: readonly { id: string }[]): string {
  for (let number = 2; ; number++) if (!taken.some(({ id }) => id === `${like}-${number}`)) return `${like}-${number}`;
}

function refuse(message: string): never {
  throw new MillwrightError("BAD_INPUT", message);
}
