import type { Device, Report } from "../../agents/runtime/device.ts";
import type { VehicleCommand } from "../../agents/runtime/vehicle.ts";
import { fleetSkill } from "../../proto/model/description.ts";
import type { Fleet } from "../../proto/model/fleet.ts";

/** A real vehicle that its fleet guides. */
export interface GuidedVehicle {
  guide(command: VehicleCommand): void;
  /** Reports its state now and at each change. A later listener replaces this one. */
  watch(report: (report: Report) => void): void;
}

export interface FleetParts {
  simulated: Device;
  guided: ReadonlyMap<string, GuidedVehicle>;
  /** For whole moves of vehicles that find their own way. */
  moves: Device;
  /** For doors and lifts. */
  skills: Device;
}

/** A fleet's device, in which real and simulated vehicles stand side by side. */
export function fleetDevice(fleet: Fleet, { simulated, guided, moves, skills }: FleetParts): Device {
  const standIns = new Set(fleet.vehicles.flatMap(({ id, driver }) => (driver === undefined ? [id] : [])));
  return {
    perform: (action, report) => {
      if ("call" in action) (action.call.skill === fleetSkill ? moves : skills).perform(action, report);
      else if ("vehicle" in action && standIns.has(action.vehicle)) simulated.perform(action, report);
      else if (action.kind === "guide") guided.get(action.vehicle)?.guide(action.command);
      else if (action.kind === "watch") {
        for (const vehicle of guided.values()) vehicle.watch(report);
        simulated.perform(action, (told) => {
          if (told.kind !== "vehicle" || standIns.has(told.vehicle)) report(told);
        });
      }
    },
  };
}
