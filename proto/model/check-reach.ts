import { own } from "../plain.ts";
import { whyTooTight } from "../routes/capacity.ts";
import { exitsOf, reachedFrom } from "../routes/circuits.ts";
import { listed, quoted } from "../wording.ts";
import type { Finding, Findings, Path } from "./check-finding.ts";
import { type Fleet, isGuided, isSelfGuided, speedOf, type Vehicle } from "./fleet.ts";
import { foreignTo } from "./floor-share.ts";
import { admits, type Lane, type Layout, lanesOf, pathsOf, pointOf } from "./layout.ts";
import { acceptParameters } from "./matching.ts";
import type { Plant } from "./plant.ts";

/** A station or store. */
interface Place {
  id: string;
  point: string;
  path: Path;
  isStore: boolean;
}

interface Traveller {
  fleet: Fleet;
  vehicle: Vehicle;
  path: Path;
  roads: Roads;
}

/** The lanes that some vehicles may use. */
class Roads {
  private readonly exits: Record<"along" | "against", ReturnType<typeof exitsOf>>;
  private readonly known = new Map<string, Set<string>>();

  constructor(lanes: readonly Lane[]) {
    this.exits = { along: exitsOf(lanes), against: exitsOf(lanes, "against") };
  }

  /** The points that a way leads to from the hub or, `against` the lanes, from which one leads to it. */
  around(hub: string, direction: "along" | "against"): Set<string> {
    const key = `${direction} ${hub}`;
    const reached = this.known.get(key) ?? reachedFrom(hub, this.exits[direction]);
    this.known.set(key, reached);
    return reached;
  }

  joins(hub: string, point: string): boolean {
    return this.around(hub, "along").has(point) && this.around(hub, "against").has(point);
  }
}

const addPath = "Add a path to the layout, or look at its one-way paths.";
const startInBays =
  "Another fleet's vehicle starts on that way, and fleets keep off each other's starting points. Start it in a bay, or make one fleet of the two.";

export function fleetsOf({ resources }: Plant): [Path, Fleet][] {
  return resources.flatMap((resource, index): [Path, Fleet][] =>
    resource.kind === "fleet" ? [[["resources", index], resource]] : [],
  );
}

/** Stores come first, since a way is best described from where parts begin. */
function placesOf({ resources, layout }: Plant): Place[] {
  return resources
    .flatMap((resource, index): Place[] => {
      if (!("at" in resource) || resource.at === undefined) return [];
      return [
        {
          id: resource.id,
          point: pointOf(layout, resource.at),
          path: ["resources", index, "at"],
          isStore: resource.kind === "store",
        },
      ];
    })
    .sort((a, b) => Number(b.isStore) - Number(a.isStore));
}

function travellersOf(plant: Plant): Traveller[] {
  const lanes = lanesOf(plant.layout);
  return fleetsOf(plant).flatMap(([path, fleet]) => {
    // A guided fleet keeps off the points where another one waits for its turn.
    const foreign = isGuided(fleet) ? foreignTo(plant, fleet) : undefined;
    const isUsable = (lane: Lane, type: string | undefined): boolean =>
      foreign === undefined || (admits(lane, type) && !foreign.has(lane.from) && !foreign.has(lane.to));
    const byType = new Map<string | undefined, Roads>();
    return fleet.vehicles.map((vehicle, index) => {
      const roads = byType.get(vehicle.type) ?? new Roads(lanes.filter((lane) => isUsable(lane, vehicle.type)));
      byType.set(vehicle.type, roads);
      return { fleet, vehicle, path: [...path, "vehicles", index], roads };
    });
  });
}

/** Every vehicle must be able to reach a store, and every place be served from each store by some vehicle. */
export function* checkReach(plant: Plant, layout: Layout): Findings {
  const [places, travellers] = [placesOf(plant), travellersOf(plant)];
  const stores = places.filter(({ isStore }) => isStore);
  const errors = [...checkPlaces(layout, places, stores, travellers), ...checkStarts(plant, stores, travellers)];
  yield* errors;
  if (errors.length > 0) return;
  yield* checkGates(layout, travellers);
  yield* checkChargers(layout, stores, travellers);
  // Traffic control tells vehicles apart by their ids. A repeated one has its own finding.
  if (new Set(travellers.map(({ vehicle }) => vehicle.id)).size < travellers.length) return;
  for (const [path, fleet] of fleetsOf(plant).filter(([, one]) => isGuided(one))) {
    const movers = travellers
      .filter((traveller) => traveller.fleet === fleet)
      .map((traveller) => {
        const { id, at, type } = traveller.vehicle;
        return {
          id,
          at,
          type,
          speed: speedOf(fleet, traveller.vehicle),
          outline: own(fleet.types, type ?? "")?.outline,
          hub: hubOf(traveller, stores)?.point,
        };
      });
    const chargers = fleet.battery === undefined ? [] : (layout.chargers ?? []);
    const message = whyTooTight(layout, movers, [...places.map(({ point }) => point), ...chargers]);
    if (message !== undefined) yield { path: [...path, "vehicles"], message };
  }
}

function hubOf({ vehicle, roads }: Traveller, stores: readonly Place[]): Place | undefined {
  return stores.find(({ point }) => roads.around(point, "against").has(vehicle.at));
}

function* checkPlaces(
  layout: Layout,
  places: readonly Place[],
  stores: readonly Place[],
  travellers: readonly Traveller[],
): Findings {
  const anyLane = new Roads(lanesOf(layout));
  const kinds = [...new Set(travellers.map(({ roads }) => roads))];
  for (const [index, { id, point, path }] of places.entries()) {
    const store = stores.slice(0, index).find((one) => !kinds.some((roads) => roads.joins(one.point, point)));
    if (store === undefined) continue;
    const [here, there] = [`${id} (at ${point})`, `${store.id} (at ${store.point})`];
    if (!anyLane.around(store.point, "along").has(point))
      yield { path, message: `No way leads from ${there} to ${here}. ${addPath}` };
    else if (!anyLane.joins(store.point, point))
      yield { path, message: `No way leads from ${here} to ${there}. ${addPath}` };
    else {
      const message = `No vehicle may drive from ${there} to ${here} and back. Look at the \`types\` of the paths between them, the \`type\` of each vehicle, and where other fleets start.`;
      yield { path, message };
    }
  }
}

function* checkStarts(plant: Plant, stores: readonly Place[], travellers: readonly Traveller[]): Findings {
  const [store] = stores;
  for (const traveller of travellers) {
    if (store === undefined || hubOf(traveller, stores) !== undefined) continue;
    const { id, at, type } = traveller.vehicle;
    const way = type === undefined ? "No way" : `No way for the type ${type}`;
    const allowed = new Roads(lanesOf(plant.layout).filter((lane) => admits(lane, type)));
    const fix = hubOf({ ...traveller, roads: allowed }, stores) === undefined ? addPath : startInBays;
    yield {
      path: [...traveller.path, "at"],
      message: `${way} leads from ${id} (at ${at}) to ${store.id} (at ${store.point}). ${fix}`,
    };
  }
}

/** A fleet must have the skills of the paths that its vehicles may take. */
function* checkGates(layout: Layout, travellers: readonly Traveller[]): Findings {
  for (const [index, way] of pathsOf(layout).entries()) {
    if (way.closed || (way.before ?? way.after) === undefined) continue;
    const users = travellers.filter(
      ({ fleet, vehicle, roads }) =>
        isGuided(fleet) && admits(way, vehicle.type) && roads.around(vehicle.at, "along").has(way.from),
    );
    for (const { id, skills = [] } of new Set(users.map(({ fleet }) => fleet))) {
      for (const key of ["before", "after"] as const) {
        const call = way[key];
        if (call === undefined) continue;
        const path = ["layout", "paths", index, key];
        const skill = skills.find(({ name }) => name === call.skill);
        const accepted = skill && acceptParameters(skill, call.with ?? {});
        if (accepted === undefined) {
          yield {
            path: [...path, "skill"],
            message: `The fleet ${id} has no skill ${quoted(call.skill)}. Add it to the fleet's \`skills\`.`,
          };
        } else if ("mismatch" in accepted)
          yield { path: [...path, "with"], message: `${accepted.mismatch}. Change the call or the skill.` };
      }
    }
  }
}

function* checkChargers(
  { chargers = [] }: Layout,
  stores: readonly Place[],
  travellers: readonly Traveller[],
): Findings {
  const told = new Set<string>();
  for (const traveller of travellers.filter(({ fleet }) => isGuided(fleet) && fleet.battery !== undefined)) {
    const { fleet, vehicle, roads, path } = traveller;
    const hub = hubOf(traveller, stores)?.point;
    if (told.has(fleet.id) || chargers.some((point) => hub === undefined || roads.joins(hub, point))) continue;
    told.add(fleet.id);
    const lack =
      chargers.length === 0 ? "The layout has no `chargers`" : `${vehicle.id} has no way to a charger and back`;
    yield {
      path: [...path.slice(0, 2), "battery"],
      message: `${lack}, so a low battery would stop it for good. Add one, or remove \`battery\`.`,
    };
  }
}

/** What does no harm to the plant file, but is probably a mistake. */
export function doubtsAboutFleets(plant: Plant): Finding[] {
  const travellers = travellersOf(plant);
  const fleets = fleetsOf(plant);
  const floorOf = (fleet: Fleet): string[] => {
    const own = travellers.filter((traveller) => traveller.fleet === fleet);
    const floor = new Set<string>();
    for (const { vehicle, roads } of own)
      if (!floor.has(vehicle.at)) for (const point of roads.around(vehicle.at, "along")) floor.add(point);
    return [...floor];
  };
  const doubts: Finding[] = [];
  for (const [index, [path, fleet]] of fleets.entries()) {
    const floor = new Set(index > 0 ? floorOf(fleet) : []);
    for (const [, other] of fleets.slice(0, index)) {
      const shared = floorOf(other).filter((point) => floor.has(point));
      if (shared.length === 0 || !(isGuided(fleet) || isGuided(other))) continue;
      const message =
        isGuided(fleet) && isGuided(other)
          ? `It shares points with ${other.id}, so the two fleets must take turns there. One fleet with several \`types\` moves more.`
          : `It shares points with ${other.id}, and traffic control does not see vehicles that find their own way. Keep them apart.`;
      doubts.push({ path, message: `${message} (${listed(shared)})` });
    }
    const [selfGuided] = fleet.vehicles.filter(isSelfGuided);
    if (fleet.traffic === undefined && selfGuided !== undefined && !fleet.vehicles.every(isSelfGuided)) {
      const message = `With its driver ${selfGuided.id} finds its own way, so the whole fleet has no traffic control, and its other vehicles pass through each other. Say \`traffic: none\` if you mean that, or give ${selfGuided.id} a fleet of its own.`;
      doubts.push({ path, message });
    }
    const hasRules = pathsOf(plant.layout).some(
      ({ before, types, speedLimit }) => (before ?? types ?? speedLimit) !== undefined,
    );
    if (!isGuided(fleet) && hasRules) {
      doubts.push({
        path,
        message: "Its vehicles find their own way, so the paths' types, speed limits and skills do not bind them.",
      });
    }
  }
  return doubts;
}
