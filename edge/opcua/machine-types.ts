import { type BaseNode, DataType, StatusCodes, type UAObjectType } from "node-opcua";
import { required } from "../../proto/errors.ts";
import {
  healthStates,
  initialOf,
  type MachineCause,
  type MachineEffect,
  type MachineType,
  methodsOf,
  sourcesOf,
} from "../../proto/packml/machine-type.ts";
import type { PackmlState } from "../../proto/packml/states.ts";
import { own } from "../../proto/plain.ts";
import { declarationOf } from "./declarations.ts";
import type { Branch, Field } from "./nodes.ts";
import { layers, methodOf } from "./packml-layers.ts";
import type { Stage } from "./stage.ts";

/** A state machine as its type shows it. */
interface Blueprint {
  initial: string;
  states: { name: string; packml?: PackmlState }[];
  methods: string[];
  transitions: {
    name: string;
    from: string[];
    to: string;
    causes: MachineCause[];
    effects: MachineEffect[];
    if?: string;
  }[];
}

export const servicedMethod = "Serviced";

const healthRules = { GOOD: "none", WARNING: "warning", MAINTENANCE_DUE: "maintenanceDue", FAILED: "failed" };

const health: Blueprint = {
  initial: "GOOD",
  states: healthStates.map((name) => ({ name, packml: name === "FAILED" ? "HELD" : undefined })),
  methods: [servicedMethod],
  transitions: healthStates.flatMap((from, before) =>
    healthStates
      .filter((to) => to !== from)
      .map((to) => ({
        name: `${from}_TO_${to}`,
        from: [from],
        to,
        causes: [
          { when: `the gravest rule that holds is ${healthRules[to]}` },
          ...(healthStates.indexOf(to) < before ? [{ method: servicedMethod }] : []),
        ],
        effects: [],
      })),
  ),
};

/** What an instance of a machine type has beside its methods. */
const ownNames = ["CurrentState", "LastTransition", "AvailableStates", "AvailableTransitions", "PackMLState"];

/** No name in a plant has a slash, so one with a slash cannot be taken. */
export function methodNameOf(method: string): string {
  return ownNames.includes(method) ? `${method}/method` : method;
}

/** The plant's machine types and the health machine, as subtypes of `FiniteStateMachineType`. */
export class MachineTypes {
  private readonly built = new Map<string | undefined, UAObjectType>();

  constructor(private readonly stage: Stage) {}

  get health(): UAObjectType {
    return this.built.get(undefined) ?? this.build(undefined, health);
  }

  named(name: string): UAObjectType {
    return (
      this.built.get(name) ?? this.build(name, blueprintOf(required(own(this.stage.plant.machineTypes, name), name)))
    );
  }

  private build(name: string | undefined, { initial, states, methods, transitions }: Blueprint): UAObjectType {
    const { model, objects } = this.stage;
    const base = model.typeOf("FiniteStateMachineType");
    const node =
      name === undefined
        ? model.addType("HealthStateMachineType", "The health of a workstation.", base)
        : model.addType(`MachineType_${name}`, "A device's own states.", base);
    const type = objects.at(node);
    this.built.set(name, node);

    const taken = new Set([...ownNames, ...methods]);
    const add = (label: string, suffix: string, typeName: string): Branch => {
      const browseName = taken.has(label) ? `${label}/${suffix}` : label;
      taken.add(label);
      const branch = type.object(browseName, "", model.typeOf(typeName));
      branch.node.setDisplayName({ text: label });
      return branch;
    };
    const methodNodes = new Map(methods.map((method) => [method, declareMethod(type, method)]));
    const stateNodes = new Map<string, BaseNode>();
    for (const [index, { name, packml }] of states.entries()) {
      const state = add(name, "state", name === initial ? "InitialStateType" : "StateType");
      state.slot("StateNumber").setter(index + 1);
      if (packml !== undefined) state.variable(packmlStateField, packml);
      stateNodes.set(name, state.node);
    }

    const arrows = transitions.flatMap((transition) => transition.from.map((from) => ({ ...transition, from })));
    for (const [index, { name, from, to, causes, effects, if: guard }] of arrows.entries()) {
      const transition = add(name, `from/${from}`, "TransitionType");
      transition.slot("TransitionNumber").setter(index + 1);
      transition.refer("FromState", required(stateNodes.get(from), from));
      transition.refer("ToState", required(stateNodes.get(to), to));
      transition.refer("HasEffect", model.typeOf("TransitionEventType"));
      const say = (name: string, words: string): BaseNode => {
        const variable = transition.field({ name, description: "As the plant says it.", type: DataType.String });
        variable.setter(words);
        return variable.node;
      };
      if (guard !== undefined) say("Guard", guard);
      const causeNodes = causes.map((cause, place) => {
        if ("method" in cause) return required(methodNodes.get(cause.method), cause.method);
        return "command" in cause ? this.packmlMethodFor(cause) : say(`Cause${place + 1}`, wordsOfCause(cause));
      });
      for (const cause of new Set(causeNodes)) transition.refer("HasCause", cause);
      for (const [place, effect] of effects.entries())
        transition.refer("HasEffect", say(`Effect${place + 1}`, wordsOfEffect(effect)));
    }
    return node;
  }

  private packmlMethodFor({ command }: Extract<MachineCause, { command: unknown }>): BaseNode {
    const { model } = this.stage;
    const layer = required(
      layers.find(({ commands }) => commands.includes(command)),
      command,
    );
    return declarationOf(model.typeOf(layer.type, model.packml), methodOf(command));
  }
}

export const packmlStateField: Field = { name: "PackMLState", description: "What this state is in PackML." };

function blueprintOf(type: MachineType): Blueprint {
  return {
    initial: initialOf(type),
    states: Object.entries(type.states).map(([name, packml]) => ({ name, packml })),
    methods: methodsOf(type),
    transitions: type.transitions.map((transition) => ({
      ...transition,
      from: [...new Set(sourcesOf(transition, type))],
    })),
  };
}

function declareMethod(type: Branch, method: string): BaseNode {
  const run = async (): Promise<object> => ({ statusCode: StatusCodes.BadNotExecutable });
  return type.method({
    name: methodNameOf(method),
    description: "Call it on a machine.",
    inputs: [],
    outputs: [],
    run,
  });
}

function wordsOfCause(cause: Exclude<MachineCause, { method: unknown } | { command: unknown }>): string {
  if ("signal" in cause) return `the signal ${cause.signal} is ${JSON.stringify(cause.is)}`;
  return "when" in cause ? cause.when : `the transition ${cause.transition} of ${cause.machine}`;
}

function wordsOfEffect(effect: MachineEffect): string {
  if ("method" in effect) return `the method ${effect.method} of ${effect.machine}`;
  return `a call of ${effect.call}${effect.with === undefined ? "" : ` with ${JSON.stringify(effect.with)}`}`;
}
