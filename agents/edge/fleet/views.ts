import type { VehicleActivity, VehicleView } from "../../../proto/model/fleet-view.ts";
import type { Pilot } from "./pilot.ts";
import { waitOf } from "./waiting.ts";
import type { Yard } from "./yard.ts";

export function viewOfVehicle(yard: Yard, pilot: Pilot, now: number): VehicleView {
  const { id, vehicle, state, log, move } = pilot;
  const waitingFor = waitOf(yard, pilot, now);
  const part = move?.call.parts?.[0];
  const way = yard.traffic.wayOf(id).slice(1);
  return {
    id,
    type: vehicle.type,
    simulated: pilot.isSimulated,
    state: activityOf(pilot, waitingFor !== undefined),
    retired: log.isRetired === true,
    point: log.cleared === undefined ? pilot.point : undefined,
    position: state?.position,
    way: way.map(({ point, released }) => ({ point, released })),
    battery: state?.battery,
    load: move?.progress.isLoaded ? part : undefined,
    move: move && { call: move.call.id, item: move.call.item, part, from: move.from, to: move.goal.point },
    waitingFor,
    facts: state?.facts,
  };
}

function activityOf({ trouble, state, log }: Pilot, waits: boolean): VehicleActivity {
  if (trouble !== undefined) return trouble.state;
  if (state?.paused) return "PAUSED";
  if (log.base.length > 1) return "DRIVING";
  if (log.released?.task.kind === "pick") return "PICKING";
  if (log.released?.task.kind === "drop") return "DROPPING";
  if (state?.charging) return "CHARGING";
  return waits ? "WAITING" : "IDLE";
}
