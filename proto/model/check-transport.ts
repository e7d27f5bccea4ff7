import { RoadMap } from "../routes/road-map.ts";
import { type Findings, type Path, unknownName } from "./check-finding.ts";
import { type Layout, pointOf } from "./layout.ts";
import { hasDrivers, type Plant, transportOf } from "./plant.ts";

/** A station, store or vehicle, and the path of its `at`. */
interface Stand {
  id: string;
  at: string | undefined;
  path: Path;
  isVehicle: boolean;
}

export function* checkTransport(plant: Plant): Findings {
  const { layout } = plant;
  const stands = standsIn(plant);
  const hasFleet = transportOf(plant) === "fleet";
  const errors = [
    ...(hasFleet ? checkFleetNeeds(plant, stands) : checkCarrying(plant)),
    ...(layout ? checkPoints(layout, stands) : []),
  ];
  yield* errors;
  if (hasFleet && layout && errors.length === 0) yield* checkReach(layout, stands);
}

/** Stores come first, since a way is best described from where parts begin. */
function standsIn({ resources, layout }: Plant): Stand[] {
  return [...resources.entries()]
    .sort(([, a], [, b]) => Number(b.kind === "store") - Number(a.kind === "store"))
    .flatMap(([index, resource]): Stand[] => {
      const path = ["resources", index];
      if (resource.kind !== "fleet")
        return [
          { id: resource.id, at: resource.at && pointOf(layout, resource.at), path: [...path, "at"], isVehicle: false },
        ];
      return resource.vehicles.map(({ id, at }, number) => ({
        id,
        at,
        path: [...path, "vehicles", number, "at"],
        isVehicle: true,
      }));
    });
}

function* checkCarrying(plant: Plant): Findings {
  if (plant.transport !== undefined || !hasDrivers(plant)) return;
  yield {
    path: ["transport"],
    message:
      "A plant with drivers must say how parts move. Add a fleet, or `transport: manual` if people carry them, " +
      "or `transport: none` if they need no carrying.",
  };
}

function* checkFleetNeeds({ transport, layout }: Plant, stands: readonly Stand[]): Findings {
  if (transport !== undefined) {
    yield { path: ["transport"], message: "It is only for a plant with no fleet. Remove it, or the fleet." };
  }
  if (layout === undefined) {
    yield { path: ["layout"], message: "A fleet needs a layout to drive on. Add one, with points and paths." };
  }
  for (const { path } of stands.filter(({ at }) => at === undefined)) {
    yield { path, message: "The fleet must know where to find this resource. Add `at` with a point of the layout." };
  }
}

function* checkPoints(layout: Layout, stands: readonly Stand[]): Findings {
  const points = Object.keys(layout.points);
  const uses = stands.map(({ path, at }): [Path, string | undefined] => [path, at]);
  for (const [index, way] of layout.paths.entries()) {
    const path = ["layout", "paths", index];
    if (Array.isArray(way)) uses.push([[...path, 0], way[0]], [[...path, 1], way[1]]);
    else uses.push([[...path, "from"], way.from], [[...path, "to"], way.to]);
  }
  for (const [path, point] of uses) {
    if (point !== undefined && !Object.hasOwn(layout.points, point)) yield* unknownName(path, point, points, "point");
  }
}

/** All places reach each other exactly if each has a way to one of them and a way back, so two searches do. */
function* checkReach(layout: Layout, stands: readonly Stand[]): Findings {
  const hub = stands.find(({ isVehicle }) => !isVehicle);
  if (hub?.at === undefined) return;
  const outward = new RoadMap(layout);
  const paths = layout.paths.map((way) => (Array.isArray(way) ? way : { ...way, from: way.to, to: way.from }));
  const inward = new RoadMap({ ...layout, paths });
  const there = `${hub.id} (at ${hub.at})`;
  const fix = "Add a path to the layout, or look at its one-way paths.";
  for (const { id, at, path, isVehicle } of stands) {
    if (at === undefined) continue;
    if (!isVehicle && outward.distance(hub.at, at) === Infinity) {
      yield { path, message: `No way leads from ${there} to ${id} (at ${at}). ${fix}` };
    } else if (inward.distance(hub.at, at) === Infinity) {
      yield { path, message: `No way leads from ${id} (at ${at}) to ${there}. ${fix}` };
    }
  }
}
