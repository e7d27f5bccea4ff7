import type { KnownEvent } from "../../../proto/events/events.ts";
import type { Fleet } from "../../../proto/model/fleet.ts";
import type { SimulatedVehicle } from "./simulated-vehicle.ts";

/** Two vehicles that are truly on one point, or on paths that meet in one, if there are any. */
export function collisionAmong(vehicles: Iterable<readonly [string, SimulatedVehicle]>): string | undefined {
  const holders = new Map<string, string>();
  for (const [id, { points }] of vehicles) {
    for (const point of points) {
      const other = holders.get(point) ?? id;
      if (other !== id) return `${other} and ${id} are both at ${point}.`;
      holders.set(point, id);
    }
  }
  return undefined;
}

/** Looks for collisions with nothing but the record: a vehicle is on a point from its arrival until it has left. */
export class RecordedTraffic {
  private readonly vehicles = new Map<
    string,
    { point: string; hasLeft: boolean; cameFrom?: string; arrivedAt: number; leftAt: number }
  >();
  private events = 0;

  constructor(fleets: readonly Fleet[]) {
    for (const { id, at } of fleets.flatMap(({ vehicles }) => vehicles))
      this.vehicles.set(id, { point: at, hasLeft: false, arrivedAt: 0, leftAt: 0 });
  }

  /** What is wrong with this event, if anything. */
  check(event: KnownEvent): string | undefined {
    if (event.type !== "vehicle.left" && event.type !== "vehicle.arrived") return undefined;
    const { vehicle: id, point } = event;
    const own = this.vehicles.get(id);
    if (own === undefined) return `${id} is no vehicle of the plant.`;
    this.events++;
    if (event.type === "vehicle.left") {
      if (own.hasLeft || own.point !== point) return `${id} left ${point}, where it was not.`;
      Object.assign(own, { hasLeft: true, leftAt: this.events });
      return undefined;
    }
    if (!own.hasLeft) return `${id} arrived at ${point} without having left ${own.point}.`;
    for (const [name, other] of this.vehicles) {
      if (other !== own && other.point === point && !other.hasLeft) return `${name} and ${id} are both at ${point}.`;
      if (other !== own && other.cameFrom === point && other.point === own.point && other.arrivedAt > own.leftAt)
        return `${name} and ${id} drove against each other between ${own.point} and ${point}.`;
    }
    Object.assign(own, { point, hasLeft: false, cameFrom: own.point, arrivedAt: this.events });
    return undefined;
  }
}
