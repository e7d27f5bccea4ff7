import type { VehicleSnapshot } from "../../../proto/model/snapshot.ts";
import type { VehicleOrder } from "../../runtime/vehicle.ts";

/** The order that a guided vehicle is following in a snapshot. It ends with the lane that it is on. */
export function orderUnderWay({ id, point, towards }: VehicleSnapshot): VehicleOrder | undefined {
  if (towards === undefined) return undefined;
  const waypoints = [point, towards].map((one, index) => ({ index, point: one, released: true, tasks: [] }));
  return { id: `resumed-${id}`, update: 0, waypoints };
}
