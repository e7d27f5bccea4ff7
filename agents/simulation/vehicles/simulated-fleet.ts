import { required } from "../../../proto/errors.ts";
import type { Fleet } from "../../../proto/model/fleet.ts";
import { LaneIndex } from "../../../proto/model/lane-index.ts";
import type { Layout } from "../../../proto/model/layout.ts";
import type { Resource } from "../../../proto/model/resource.ts";
import type { VehicleSnapshot } from "../../../proto/model/snapshot.ts";
import type { Action, Device, Report } from "../../runtime/device.ts";
import type { Clock } from "../../runtime/ports.ts";
import type { DeviceMemory } from "../simulated-device.ts";
import { type Floor, SimulatedVehicle } from "./simulated-vehicle.ts";

export interface SimulatedFleetOptions {
  layout: Layout | undefined;
  clock: Clock;
  seed: string;
  /** How many times faster than real time it runs. */
  haste?: number;
  /** Needed only where the device itself dies with its edge. */
  memory?: DeviceMemory;
  underWay?: readonly VehicleSnapshot[];
}

/** Stands in for all the vehicles of a fleet. Calls, such as the one that opens a door, go to `others`. */
export class SimulatedFleet implements Device {
  readonly vehicles: ReadonlyMap<string, SimulatedVehicle>;
  private listener: ((report: Report) => void) | undefined;

  constructor(
    fleet: Fleet,
    { layout, clock, seed, haste = 1, memory, underWay }: SimulatedFleetOptions,
    private readonly others?: Device,
  ) {
    const report = (report: Report): void => this.listener?.(report);
    const floor: Floor = { fleet, layout, lanes: new LaneIndex(layout), clock, seed, haste, memory, report };
    this.vehicles = new Map(fleet.vehicles.map((vehicle) => [vehicle.id, new SimulatedVehicle(vehicle, floor)]));
    for (const known of underWay ?? []) this.vehicles.get(known.id)?.resume(known);
  }

  vehicle(id: string): SimulatedVehicle {
    return required(this.vehicles.get(id), `the vehicle ${id}`);
  }

  perform(action: Action, report: (report: Report) => void): void {
    if (action.kind === "guide") this.vehicles.get(action.vehicle)?.obey(action.command);
    else if (action.kind === "unload") this.vehicles.get(action.vehicle)?.set({ loaded: false });
    else this.others?.perform(action, report);
    if (action.kind !== "watch") return;
    this.listener = report;
    for (const vehicle of this.vehicles.values()) vehicle.watch();
  }
}

/** A resource's simulated device, with its vehicles if it is a fleet. */
export function withVehicles(device: Device, resource: Resource, options: SimulatedFleetOptions): Device {
  return resource.kind === "fleet" ? new SimulatedFleet(resource, options, device) : device;
}
