import { DataType } from "node-opcua";
import { type FleetView, type VehicleView, vehicleStates } from "../../proto/model/fleet-view.ts";
import type { Branch, Variable } from "./nodes.ts";
import type { Shown } from "./slot.ts";

const { Double, UInt32 } = DataType;

const ofFleet: Variable<FleetView>[] = [
  { name: "Usable", description: "The vehicles that can take a move.", type: UInt32, of: ({ usable }) => usable },
  {
    name: "Slowdown",
    description: "How many times longer drives take than on an empty floor.",
    type: Double,
    of: ({ slowdown }) => slowdown,
  },
  {
    name: "FetchSeconds",
    description: "How long parts wait to be picked up.",
    type: Double,
    of: ({ fetchSeconds }) => fetchSeconds,
  },
  {
    name: "Blocked",
    description: "The points that people have blocked, and the paths, as their ends joined by a slash.",
    list: true,
    of: ({ closures }) => closures.map(({ point, path = [] }) => point ?? path.join("/")),
  },
];

const ofVehicle: Variable<VehicleView>[] = [
  { name: "State", description: `One of ${vehicleStates.join(", ")}.`, of: ({ state }) => state },
  {
    name: "Retired",
    description: "Whether it is out of service.",
    type: DataType.Boolean,
    of: ({ retired }) => retired,
  },
  { name: "Point", description: "The last point that it reached.", of: ({ point }) => point },
  { name: "X", description: "In the layout's metres.", type: Double, of: ({ position }) => position?.x },
  { name: "Y", description: "In the layout's metres.", type: Double, of: ({ position }) => position?.y },
  { name: "Way", description: "The points ahead of it.", list: true, of: ({ way }) => way.map(({ point }) => point) },
  { name: "Battery", description: "In per cent.", type: Double, of: ({ battery }) => battery },
  { name: "Load", description: "The part that it carries, or empty.", of: ({ load = "" }) => load },
  { name: "WaitingFor", description: "What it waits for, or empty.", of: ({ waitingFor = "" }) => waitingFor },
];

/** Adds what only a fleet has. */
export function furnishFleet(root: Branch, fleet: Shown<FleetView>): void {
  root.object("Traffic", "How freely its vehicles move.").later((traffic) => traffic.variables(ofFleet, fleet));
  root.folder("Vehicles", "They are not a safety function.").later((folder) => {
    for (const [index, { id }] of fleet.latest.vehicles.entries()) {
      folder.object(id, "A vehicle.").later((branch) => {
        for (const { of, ...field } of ofVehicle)
          branch.field(field).follow(fleet, ({ vehicles }) => vehicles[index] && of(vehicles[index]));
      });
    }
  });
}
