import type { Fleet } from "../../../proto/model/fleet.ts";
import { type Layout, pathsOf } from "../../../proto/model/layout.ts";
import { type Plant, plant as plantSchema } from "../../../proto/model/plant.ts";
import type { Random } from "../random.ts";

/** The same plant with its fleets under traffic control: each vehicle gets a bay, and some floors a door and chargers. */
export function withGuidedFleets(plant: Plant, random: Random): Plant {
  const ring = Object.keys(plant.layout?.points ?? {});
  const points: Layout["points"] = Object.fromEntries(
    ring.map((point, index) => [point, [3 * index, 2 * (index % 2)]]),
  );
  const paths = pathsOf(plant.layout);
  const [hasDoor, hasBatteries] = [random.chance(0.3), random.chance(0.3)];
  if (hasDoor) Object.assign(random.pick(paths), { before: { skill: "Open" }, after: { skill: "Close" } });
  const bayFor = (name: string): string => {
    points[name] = [3 * (Object.keys(points).length - ring.length), 6];
    paths.push({ from: name, to: random.pick(ring), oneWay: false });
    return name;
  };
  const guided = (fleet: Fleet): object => ({
    ...fleet,
    traffic: undefined,
    speed: "40m/s",
    handling: random.pick(["0s", "50ms"]),
    battery: hasBatteries ? { chargeBelow: 50, simulate: { lasts: "20s", charges: "2s" } } : undefined,
    skills: hasDoor ? ["Open", "Close"].map((name) => ({ name, duration: "20ms" })) : undefined,
    vehicles: fleet.vehicles.map(({ id }) => ({ id, at: bayFor(`bay-${id}`) })),
  });
  const resources = plant.resources.map((one) => (one.kind === "fleet" ? guided(one) : one));
  const bays = Object.keys(points).filter((point) => !ring.includes(point));
  return plantSchema.parse({
    ...plant,
    resources,
    layout: { points, paths, chargers: hasBatteries ? bays : undefined },
  });
}
