import { duplicateIds, type Findings, type Path, unknownName } from "../model/check-finding.ts";
import { describeResource } from "../model/description.ts";
import { matchSkill } from "../model/matching.ts";
import type { Plant } from "../model/plant.ts";
import type { Workstation } from "../model/resource.ts";
import type { Value } from "../model/values.ts";
import { own } from "../plain.ts";
import { checkExpression } from "../skills/check-expression.ts";
import { namesIn, typeOf, type ValueType } from "../skills/expression.ts";
import { listed, quoted } from "../wording.ts";
import { findEndlessLoop } from "./endless-loops.ts";
import { boundName, initialOf, type Machine, type MachineType, methodsOf, scopeOf, sourcesOf } from "./machine-type.ts";

export interface Instance {
  machine: Machine;
  type: MachineType;
}

export function machinesOf({ machines = [], machineTypes }: Plant, resource: string): Instance[] {
  return machines.flatMap((machine) => {
    const type = machine.resource === resource ? own(machineTypes, machine.type) : undefined;
    return type === undefined ? [] : { machine, type };
  });
}

export function* checkMachines(plant: Plant): Findings {
  const { machineTypes = {}, machines = [] } = plant;
  const stations = plant.resources.filter((resource) => resource.kind === "workstation");
  const ids = stations.map(({ id }) => id);
  const basics = [
    ...Object.entries(machineTypes).flatMap(([name, type]) => [...checkType(["machineTypes", name], type)]),
    ...machines.flatMap(({ type, resource }, index) => [
      ...unknownName(["machines", index, "type"], type, Object.keys(machineTypes), "machine type"),
      ...unknownName(["machines", index, "resource"], resource, ids, "workstation"),
    ]),
  ];
  yield* basics;
  for (const station of stations) {
    const counters = { calls: "number", faults: "number", hours: "number" } as const;
    const path = ["resources", plant.resources.indexOf(station), "health"];
    for (const [key, rule] of Object.entries(station.health ?? {}))
      yield* checkExpression([...path, key], rule, { ...signalTypesOf(station), ...counters }, "boolean");
    if (basics.length > 0) continue;
    const instances = machinesOf(plant, station.id);
    const pathOf = ({ machine }: Instance): Path => ["machines", machines.indexOf(machine)];
    const findings = instances.flatMap((one) => [...checkInstance(pathOf(one), one, instances, station, plant)]);
    yield* findings;
    const loop = findings.length > 0 ? undefined : findEndlessLoop(instances);
    if (loop !== undefined) yield { path: pathOf(loop.instance), message: loop.message };
  }
}

/** A real signal's type is not known before it is read. */
function signalTypesOf({ signals }: Workstation): Record<string, ValueType> {
  const typed = Object.entries(signals).map(([name, { driver, simulate }]) => [
    name,
    driver ? "json" : typeOf(simulate),
  ]);
  return Object.fromEntries(typed);
}

function* checkType(path: Path, type: MachineType): Findings {
  const states = Object.keys(type.states);
  const { transitions } = type;
  if (states.length === 0) yield { path: [...path, "states"], message: "A machine needs a state. Add one." };
  else yield* unknownName([...path, "initial"], initialOf(type), states, "state");
  yield* duplicateIds(
    [...path, "transitions"],
    transitions.map(({ name }) => name),
    "transition",
    "name",
  );
  for (const [index, transition] of transitions.entries()) {
    const place = [...path, "transitions", index];
    for (const state of sourcesOf(transition, type)) yield* unknownName([...place, "from"], state, states, "state");
    yield* unknownName([...place, "to"], transition.to, states, "state");
  }
  const reached = new Set([initialOf(type)]);
  for (const state of reached)
    for (const transition of transitions) if (sourcesOf(transition, type).includes(state)) reached.add(transition.to);
  for (const state of states.filter((one) => !reached.has(one))) {
    const message = `${quoted(state)} cannot be reached from ${initialOf(type)}. Add a transition to it, or remove it.`;
    yield { path: [...path, "states", state], message };
  }
  const sources = transitions.flatMap((one) => sourcesOf(one, type).filter((state) => state !== one.to));
  for (const [state, packml] of Object.entries(type.states)) {
    if (packml === "EXECUTE" || !reached.has(state) || sources.includes(state)) continue;
    const message = `No transition leaves ${quoted(state)}, so its unit would never run again. Add one.`;
    yield { path: [...path, "states", state], message };
  }
}

function* checkSignalCause(path: Path, signal: string, awaited: Value, station: Workstation): Findings {
  yield* unknownName(path, signal, Object.keys(station.signals), "signal");
  const type = own(signalTypesOf(station), signal) ?? "json";
  if (type !== "json" && type !== typeOf(awaited))
    yield {
      path,
      message: `${signal} is of the type ${type}, so it is never ${JSON.stringify(awaited)}. Correct \`is\`.`,
    };
}

/** Findings stand at the instance, since a type may be right for one station and wrong for the next. */
function* checkInstance(
  path: Path,
  instance: Instance,
  all: readonly Instance[],
  station: Workstation,
  plant: Plant,
): Findings {
  const { machine, type } = instance;
  if (all.find((other) => other.machine.id === machine.id) !== instance)
    yield {
      path: [...path, "id"],
      message: `${station.id} already has a machine ${quoted(machine.id)}. Give each its own id.`,
    };
  const modules = (station.modules ?? []).map(({ id }) => id);
  if (machine.module !== undefined) yield* unknownName([...path, "module"], machine.module, modules, "module");
  const used = new Set(Object.keys(type.parameters));
  const bound = (written: string): string => boundName(machine, used.add(written) && written);
  const names = scopeOf(machine, type, signalTypesOf(station), typeOf);
  const offer = describeResource(station, plant);

  function* ofMachine(written: string, kind: string, name: string, known: (of: MachineType) => string[]): Findings {
    const other = all.find((one) => one.machine.id === bound(written));
    if (other !== undefined) yield* unknownName(path, name, known(other.type), kind);
    else
      yield* unknownName(
        path,
        bound(written),
        all.map((one) => one.machine.id),
        "machine",
      );
  }
  function* ofExpression(written: string | undefined): Findings {
    for (const name of namesIn(written ?? "")) used.add(name);
    yield* checkExpression(path, written, names, "boolean");
  }
  for (const transition of type.transitions) {
    const findings = [...ofExpression(transition.if)];
    for (const cause of transition.causes) {
      if ("signal" in cause) findings.push(...checkSignalCause(path, bound(cause.signal), cause.is, station));
      else if ("when" in cause) findings.push(...ofExpression(cause.when));
      else if ("machine" in cause)
        findings.push(
          ...ofMachine(cause.machine, "transition", cause.transition, (of) => of.transitions.map(({ name }) => name)),
        );
    }
    for (const effect of transition.effects) {
      const match = "call" in effect ? matchSkill(offer, bound(effect.call), effect.with ?? {}) : undefined;
      if ("machine" in effect) findings.push(...ofMachine(effect.machine, "method", effect.method, methodsOf));
      else if (match !== undefined && "mismatch" in match)
        findings.push({ path, message: `${station.id} cannot call ${bound(effect.call)}: ${match.mismatch}.` });
    }
    for (const { message } of findings)
      yield { path, message: `In the transition ${transition.name} of ${machine.type}: ${message}` };
  }
  for (const key of Object.keys(machine.with).filter((one) => !used.has(one))) {
    const message = `The type ${machine.type} does not use the name ${quoted(key)}. It uses ${listed([...used]) || "none"}.`;
    yield { path: [...path, "with", key], message };
  }
}
