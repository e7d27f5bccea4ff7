import type { Closure, Congestion, FleetTrouble, VehicleView } from "../../proto/model/fleet-view.ts";
import { facts, oneLine, table } from "./table.ts";

export interface Vehicle extends VehicleView {
  site: string;
  fleet: string;
}

export interface Fleet {
  id: string;
  site: string;
  online: boolean;
  state: string;
  reason: string | null;
  guided: boolean;
  /** These four are null while it is out of reach. */
  vehicles: Vehicle[] | null;
  congestion: Congestion | null;
  closures: Closure[] | null;
  troubles: FleetTrouble[] | null;
}

export const vehicleFields = `id site fleet type simulated state retired point position { x y } way { point released }
  battery load move { call item part from to } waitingFor facts { series speed length width load waypoints }`;

export const fleetFields = `id site online state reason guided vehicles { ${vehicleFields} }
  congestion { usable slowdown fetchSeconds } closures { point path by reason since } troubles { kind vehicle message }`;

export function stateOf({ state, retired }: Vehicle): string {
  return retired ? `${state} (retired)` : state;
}

export function batteryOf({ battery }: Vehicle): string | undefined {
  return typeof battery === "number" ? `${Math.round(battery)}%` : undefined;
}

export function vehicleTable(vehicles: readonly Vehicle[]): string[] {
  const severalFleets = new Set(vehicles.map(({ site, fleet }) => `${site}/${fleet}`)).size > 1;
  return table(
    vehicles,
    {
      vehicle: ({ id }) => id,
      fleet: ({ fleet }) => (severalFleets ? fleet : undefined),
      state: stateOf,
      at: ({ point }) => point,
      "going to": ({ way }) => way.at(-1)?.point,
      battery: batteryOf,
      load: ({ load }) => load,
      "waiting for": ({ waitingFor }) => waitingFor,
    },
    "There are no vehicles.",
  );
}

export function fleetLines({
  id,
  online,
  state,
  reason,
  guided,
  vehicles,
  congestion,
  closures,
  troubles,
}: Fleet): string[] {
  const overview = facts({
    Fleet: id,
    State: online ? [state, reason].filter(Boolean).join(": ") : "OFFLINE",
    Traffic: guided ? undefined : "its vehicles find their own way",
    Usable: congestion && vehicles && `${congestion.usable} of ${vehicles.length} vehicles`,
    Congestion:
      guided && congestion
        ? `parts wait ${congestion.fetchSeconds.toFixed(1)} s, and drives take ${congestion.slowdown.toFixed(2)} times as long as on an empty floor`
        : undefined,
  });
  const remarks = [
    ...(closures ?? []).map(
      ({ point, path, by, reason, since }) =>
        `Blocked: ${point ?? path?.join(" to ")}, by ${by} since ${since}${reason ? `: ${reason}` : ""}`,
    ),
    ...(troubles ?? []).map(({ kind, message }) => `${kind}: ${message}`),
  ];
  return [
    ...overview,
    ...(vehicles ? ["", ...vehicleTable(vehicles)] : []),
    ...(remarks.length > 0 ? ["", ...remarks.map(oneLine)] : []),
  ];
}
