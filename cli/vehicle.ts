import type { Command } from "commander";
import type { VehicleAction, VehicleFacts } from "../proto/model/fleet-view.ts";
import {
  type ActingOptions,
  acting,
  asking,
  type ClientOptions,
  connect,
  notFound,
  reading,
  show,
  signature,
} from "./client/api.ts";
import { batteryOf, stateOf, type Vehicle, vehicleFields, vehicleTable } from "./client/fleets.ts";
import { facts } from "./client/table.ts";

const actions: Record<VehicleAction, string> = {
  clear: "Say that you have taken a vehicle off the floor. Others will then drive through its space.",
  retire: "Give a vehicle no more moves. It finishes a loaded one, and parks.",
  return: "Put a cleared or retired vehicle back into service.",
};

export function define(command: Command): void {
  command.description("Show vehicles, and take them out of service.");
  reading(
    command
      .command("list")
      .description("List the vehicles, and what each waits for.")
      .option("--fleet <id>", "only this fleet's"),
  ).action(list);
  reading(command.command("show <id>").description("Show a vehicle, its move and its way.")).action(showVehicle);
  for (const [action, description] of Object.entries(actions)) {
    acting(command.command(`${action} <id>`).description(description)).action((id, options) =>
      change(action, id, options),
    );
  }
}

async function list(options: ClientOptions & { fleet?: string }): Promise<void> {
  const vehicles = await connect().list<Vehicle>(
    `query ($site: ID, $fleet: ID, $first: Int, $after: ID) {
      page: vehicles(site: $site, fleet: $fleet, first: $first, after: $after) { ${vehicleFields} }
    }`,
    { site: options.site, fleet: options.fleet },
  );
  show(vehicles, options, vehicleTable(vehicles));
}

async function showVehicle(id: string, options: ClientOptions): Promise<void> {
  const answer = await connect().request<{ vehicle: Vehicle | null }>(
    `query ($id: ID!, $site: ID) { vehicle(id: $id, site: $site) { ${vehicleFields} } }`,
    { id, site: options.site },
  );
  const vehicle = answer.vehicle ?? notFound("vehicle", id);
  const { fleet, type, simulated, point, position, way, load, move, waitingFor } = vehicle;
  const pointsOf = (released: boolean): string =>
    way.flatMap((step) => (step.released === released ? step.point : [])).join(", ");
  const lines = facts({
    Vehicle: id,
    Fleet: fleet,
    Type: type,
    Device: simulated ? "simulated" : "real",
    Factsheet: vehicle.facts && factsheetOf(vehicle.facts),
    State: stateOf(vehicle),
    At: point,
    Position: position && `${position.x.toFixed(2)}, ${position.y.toFixed(2)}`,
    Reserved: pointsOf(true),
    Planned: pointsOf(false),
    Battery: batteryOf(vehicle),
    Load: load,
    Move: move && `${move.part ?? move.call} from ${move.from} to ${move.to}`,
    "Waiting for": waitingFor,
  });
  show(vehicle, options, lines);
}

function factsheetOf({ series, speed, length, width, load, waypoints }: VehicleFacts): string {
  const size = length && width && `${length} by ${width} m`;
  const told = [
    series,
    size,
    speed && `${speed} m/s`,
    load && `${load} kg`,
    waypoints && `${waypoints} nodes an order`,
  ];
  return told.filter(Boolean).join(", ");
}

async function change(action: string, id: string, options: ActingOptions): Promise<void> {
  const { vehicle } = await connect().request<{ vehicle: Vehicle }>(
    `mutation ($id: ID!, $action: VehicleAction!, ${asking.variables}) {
      vehicle: changeVehicle(id: $id, action: $action, ${asking.arguments}) { ${vehicleFields} }
    }`,
    { id, action: action.toUpperCase(), ...signature(options) },
  );
  show(vehicle, options, vehicleTable([vehicle]));
}
