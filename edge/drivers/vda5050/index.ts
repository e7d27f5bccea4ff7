import type { Vda5050Settings } from "../../../proto/model/drivers/vda5050.ts";
import type { Fleet, Vehicle } from "../../../proto/model/fleet.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { DriverContext } from "../driver.ts";
import { connectionTo } from "../mqtt/connection.ts";
import { dialects } from "./dialects.ts";
import { Factsheet } from "./factsheet.ts";
import { SiteMap } from "./site-map.ts";
import { Vda5050Vehicle } from "./vehicle.ts";

export interface VehicleSetting {
  plant: Pick<Plant, "layout" | "resources">;
  fleet: Fleet;
  vehicle: Vehicle;
}

const maps = new WeakMap<VehicleSetting["plant"], SiteMap>();

/** Vehicles with the same broker share one connection. It does not wait for them, since they may be switched off. */
export function createVehicle(
  settings: Vda5050Settings,
  { plant, fleet, vehicle }: VehicleSetting,
  context: DriverContext,
): Vda5050Vehicle {
  const map = maps.get(plant) ?? new SiteMap(plant);
  maps.set(plant, map);
  const connection = connectionTo({ ...settings, version: settings.mqttVersion }, context);
  const profile = { vehicle, settings, map, dialect: dialects[settings.version], factsheet: Factsheet.blank };
  return new Vda5050Vehicle(connection, profile, fleet, context.log.child({ vehicle: vehicle.id }));
}
