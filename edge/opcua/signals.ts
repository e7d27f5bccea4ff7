import { DataType, StatusCodes } from "node-opcua";
import type { Chores } from "../../infra/host/chores.ts";
import type { Resource } from "../../proto/model/resource.ts";
import type { Value } from "../../proto/model/values.ts";
import type { ResourceView } from "../../proto/model/views.ts";
import { own } from "../../proto/plain.ts";
import type { Scope } from "../../proto/skills/expression.ts";
import { signalsOf } from "../../proto/tanks/points.ts";
import { engineeringUnitOf } from "./engineering-units.ts";
import type { Branch } from "./nodes.ts";
import { Shelf } from "./shelf.ts";
import type { Shown } from "./slot.ts";

type Show = (reading: Value | undefined) => void;

export interface Declared {
  name: string;
  simulated: boolean;
  unit: string | undefined;
}

/** By name. An edit may change a workstation's. */
export function declaredSignals({ signals }: ResourceView, resource: Resource): Map<string, Declared> {
  const ofCell = new Map(resource.kind === "tankCell" ? signalsOf(resource).map(({ name, unit }) => [name, unit]) : []);
  return new Map(
    signals.map(({ name, simulated, unit }) => [name, { name, simulated, unit: ofCell.get(name) ?? unit }]),
  );
}

/** Keeps a variable for each signal, and returns what copies those that no commit tells of. */
export function furnishSignals(
  folder: Branch,
  chores: Chores,
  resource: Resource,
  { declared, view }: { declared: Shown<Map<string, Declared>>; view: Shown<ResourceView> },
): (read: Scope) => void {
  const shows = new Map<string, { show: Show; isSensed: boolean }>();
  let latest: Scope = {};
  const copy = (name: string): void => {
    const reading = own(latest, name);
    shows.get(name)?.show(typeof reading === "object" ? undefined : reading);
  };
  const shelf = new Shelf<Declared>(chores, ({ name, simulated, unit }) => {
    const description = simulated ? "A simulated signal." : "A signal that is read from the device.";
    const { variable, show } = addSignal(folder, name, description, unit);
    const isSensed = !simulated || resource.kind === "tankCell";
    shows.set(name, { show, isSensed });
    if (isSensed) copy(name);
    else show(view.latest.signals.find((signal) => signal.name === name)?.value);
    return variable;
  });
  declared.watch((signals) => shelf.show(signals));
  view.watch(({ signals }) => {
    for (const { name, value } of signals) shows.get(name)?.show(value);
  });
  return (readings) => {
    latest = readings;
    for (const [name, { isSensed }] of shows) if (isSensed) copy(name);
  };
}

function addSignal(
  folder: Branch,
  name: string,
  description: string,
  unit: string | undefined,
): { variable: Branch; show: Show } {
  if (unit === undefined) {
    const variable = folder.field({ name, description, type: DataType.Variant });
    return { variable, show: variable.setter() };
  }
  const analog = { organizedBy: folder.node, typeDefinition: "AnalogUnitType" };
  const variable = folder.field({ name, description, type: DataType.Double }, analog);
  variable.slot("EngineeringUnits").setter(engineeringUnitOf(unit));
  const set = variable.setter();
  const show: Show = (reading) => {
    if (reading === undefined || typeof reading === "number") set(reading);
    else set(undefined, StatusCodes.BadTypeMismatch);
  };
  return { variable, show };
}
