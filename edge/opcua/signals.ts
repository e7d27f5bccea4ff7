import { DataType, StatusCodes } from "node-opcua";
import type { Resource } from "../../proto/model/resource.ts";
import type { Value } from "../../proto/model/values.ts";
import type { ResourceView } from "../../proto/model/views.ts";
import { own } from "../../proto/plain.ts";
import type { Scope } from "../../proto/skills/expression.ts";
import { signalsOf } from "../../proto/tanks/points.ts";
import { engineeringUnitOf } from "./engineering-units.ts";
import type { Branch } from "./nodes.ts";
import type { Shown } from "./slot.ts";

type Show = (reading: Value | undefined) => void;

/** Adds a variable for each signal, and returns what copies those that no commit tells of. */
export function furnishSignals(folder: Branch, resource: Resource, view: Shown<ResourceView>): (read: Scope) => void {
  const units = unitsOf(resource);
  const journaled = new Map<string, Show>();
  const sensed = new Map<string, Show>();
  for (const { name, simulated } of view.latest.signals) {
    const description = simulated ? "A simulated signal." : "A signal that is read from the device.";
    const show = addSignal(folder, name, description, units.get(name));
    journaled.set(name, show);
    if (!simulated || resource.kind === "tankCell") sensed.set(name, show);
  }
  view.watch(({ signals }) => {
    for (const { name, value } of signals) journaled.get(name)?.(value);
  });
  return (readings) => {
    for (const [name, show] of sensed) {
      const reading = own(readings, name);
      show(typeof reading === "object" ? undefined : reading);
    }
  };
}

function addSignal(folder: Branch, name: string, description: string, unit: string | undefined): Show {
  if (unit === undefined) return folder.variable({ name, description, type: DataType.Variant });
  const analog = { organizedBy: folder.node, typeDefinition: "AnalogUnitType" };
  const variable = folder.field({ name, description, type: DataType.Double }, analog);
  variable.slot("EngineeringUnits").setter(engineeringUnitOf(unit));
  const set = variable.setter();
  return (reading) => {
    if (reading === undefined || typeof reading === "number") set(reading);
    else set(undefined, StatusCodes.BadTypeMismatch);
  };
}

function unitsOf(resource: Resource): Map<string, string | undefined> {
  if (resource.kind === "tankCell") return new Map(signalsOf(resource).map(({ name, unit }) => [name, unit]));
  const signals = resource.kind === "workstation" ? resource.signals : {};
  return new Map(Object.entries(signals).map(([name, { unit }]) => [name, unit]));
}
