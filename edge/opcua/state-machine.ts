import { type BaseNode, type NodeId, StatusCodes, type UAObjectType, type UAVariable } from "node-opcua";
import { childrenOf } from "./declarations.ts";
import type { Voice } from "./events.ts";
import { nameOf } from "./ids.ts";
import type { Branch } from "./nodes.ts";
import type { Setter } from "./slot.ts";

interface Numbered {
  name: string;
  id: NodeId;
  number: number | undefined;
}

interface Transition extends Numbered {
  from: string[];
  to: string[];
}

/** The states and transitions of a `FiniteStateMachineType`. */
interface Chart {
  states: Map<string, Numbered>;
  transitions: Transition[];
}

const charts = new WeakMap<UAObjectType, Chart>();

function chartOf(type: UAObjectType): Chart {
  let chart = charts.get(type);
  if (chart === undefined) {
    const ofType = (...names: string[]): BaseNode[] =>
      type.getComponents().filter((node) => {
        const [definition] = node.findReferencesAsObject("HasTypeDefinition", true);
        return definition !== undefined && names.includes(nameOf(definition));
      });
    const ends = (node: BaseNode, end: string): string[] => node.findReferencesAsObject(end, true).map(labelOf);
    chart = {
      states: new Map(ofType("StateType", "InitialStateType").map((node) => [labelOf(node), numbered(node)])),
      transitions: ofType("TransitionType").map((node) => ({
        ...numbered(node),
        from: ends(node, "FromState"),
        to: ends(node, "ToState"),
      })),
    };
    charts.set(type, chart);
  }
  return chart;
}

function labelOf(node: BaseNode): string {
  return node.displayName[0]?.text ?? nameOf(node);
}

function numbered(node: BaseNode): Numbered {
  const property = childrenOf(node).find((child) => /^(State|Transition)Number$/.test(nameOf(child)));
  const number = (property as UAVariable | undefined)?.readValue().value.value ?? undefined;
  return { name: labelOf(node), id: node.nodeId, number };
}

export interface Move {
  /** Wall time. */
  at: number;
  message: string;
  /** Needed only where several lead from one state to the other, or one leads back to its own. */
  transition?: string;
}

/** Shows where a state machine is, and tells of its transitions even while it has no nodes. It decides nothing. */
export class StateMachine {
  private readonly chart: Chart;
  private last: (Transition & { at: Date }) | undefined;
  private publish: (() => void) | undefined;

  /** One that is nested in another has no state while that is elsewhere. */
  constructor(
    type: UAObjectType,
    private current: string | undefined,
    private readonly voice?: Voice & { type: UAObjectType },
  ) {
    this.chart = chartOf(type);
  }

  get state(): string | undefined {
    return this.current;
  }

  moveTo(to: string | undefined, { at, message, transition: named }: Move): void {
    const { current: from = "", chart, voice } = this;
    if (to === this.current && named === undefined) return;
    const taken = chart.transitions.find(
      (one) => one.from.includes(from) && one.to.includes(to ?? "") && one.name === (named ?? one.name),
    );
    this.current = to;
    if (taken !== undefined) this.last = { ...taken, at: new Date(at) };
    this.publish?.();
    if (taken === undefined) return;
    voice?.notifier.raise(() => ({
      ...voice,
      at,
      message,
      fields: {
        Transition: taken.name,
        "Transition/Id": taken.id,
        FromState: from,
        "FromState/Id": chart.states.get(from)?.id,
        ToState: to,
        "ToState/Id": chart.states.get(to ?? "")?.id,
      },
    }));
  }

  /** Adds the variables of a `FiniteStateMachineType`. */
  attach(branch: Branch): void {
    const { states, transitions } = this.chart;
    const showState = attachNumbered(branch, "CurrentState", true);
    const isNumbered = transitions.every(({ number }) => number !== undefined);
    const showTransition = attachNumbered(branch, "LastTransition", isNumbered, "TransitionTime");
    branch.slot("AvailableStates").setter([...states.values()].map(({ id }) => id));
    branch.slot("AvailableTransitions").setter(transitions.map(({ id }) => id));
    this.publish = () => {
      showTransition(this.last);
      showState(states.get(this.current ?? ""));
    };
    this.publish();
  }
}

function attachNumbered(
  machine: Branch,
  name: "CurrentState" | "LastTransition",
  hasNumber: boolean,
  time?: string,
): (shown: (Numbered & { at?: Date }) | undefined) => void {
  const variable = machine.slot(name);
  const lack = name === "CurrentState" ? StatusCodes.BadStateNotActive : StatusCodes.BadNoData;
  const setId = variable.slot("Id").setter();
  const setNumber: Setter | undefined = hasNumber ? variable.slot("Number").setter() : undefined;
  const setTime = time === undefined ? undefined : variable.slot(time).setter();
  const setName = variable.setter();
  return (shown) => {
    setId(shown?.id, lack);
    setNumber?.(shown?.number, lack);
    setTime?.(shown?.at, lack);
    setName(shown?.name, lack);
  };
}
