import { type Fleet, isGuided } from "./fleet.ts";
import { admits, lanesOf } from "./layout.ts";
import type { Plant } from "./plant.ts";

/** The shared semaphore whose holder may drive on the points that several fleets can use. */
export const floorSemaphore = "shared-floor";

export interface FloorShare {
  /** The points that vehicles of another guided fleet can use too. */
  shared: Set<string>;
  /** The points where another fleet's vehicles start, and wait for its turn. With the reason that they are closed. */
  foreign: Map<string, string>;
}

function guidedFleetsOf({ resources }: Plant): Fleet[] {
  return resources.filter((one): one is Fleet => one.kind === "fleet" && isGuided(one));
}

export function sharesFloor(plant: Plant): boolean {
  return guidedFleetsOf(plant).some((fleet) => shareOf(plant, fleet).shared.size > 0);
}

export function shareOf(plant: Plant, fleet: Fleet): FloorShare {
  const others = guidedFleetsOf(plant).filter(({ id }) => id !== fleet.id);
  if (others.length === 0) return { shared: new Set(), foreign: new Map() };
  const theirs = new Set(others.flatMap((other) => [...rangeOf(plant, other)]));
  // A zone holds one vehicle, of whichever fleet.
  for (const zone of Object.values(plant.layout?.zones ?? {}))
    if (zone.some((point) => theirs.has(point))) for (const point of zone) theirs.add(point);
  const isHome = (point: string): boolean => fleet.vehicles.some(({ at }) => at === point);
  const shared = [...rangeOf(plant, fleet)].filter((point) => theirs.has(point) && !isHome(point));
  return { shared: new Set(shared), foreign: foreignTo(plant, fleet) };
}

export function foreignTo(plant: Plant, { id }: Fleet): Map<string, string> {
  const others = guidedFleetsOf(plant).filter((other) => other.id !== id);
  return new Map(
    others.flatMap((other) => other.vehicles.map(({ at }) => [at, `it is kept for the fleet ${other.id}`] as const)),
  );
}

/** The points that a fleet's vehicles can drive to. */
export function rangeOf(plant: Plant, fleet: Fleet): Set<string> {
  const foreign = foreignTo(plant, fleet);
  const range = new Set<string>();
  for (const type of new Set(fleet.vehicles.map((vehicle) => vehicle.type))) {
    const exits = new Map<string, string[]>();
    for (const lane of lanesOf(plant.layout).filter((one) => admits(one, type) && !foreign.has(one.to)))
      exits.set(lane.from, [...(exits.get(lane.from) ?? []), lane.to]);
    const reached = new Set(fleet.vehicles.flatMap((vehicle) => (vehicle.type === type ? vehicle.at : [])));
    for (const point of reached) for (const next of exits.get(point) ?? []) reached.add(next);
    for (const point of reached) range.add(point);
  }
  return range;
}
