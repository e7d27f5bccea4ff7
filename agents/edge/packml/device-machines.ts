import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Values } from "../../../proto/model/values.ts";
import type { Instance } from "../../../proto/packml/check-machines.ts";
import {
  boundName,
  initialOf,
  type MachineCause,
  methodsOf,
  scopeOf,
  sourcesOf,
  type Transition,
} from "../../../proto/packml/machine-type.ts";
import { isActing, type PackmlCommand, type PackmlState, restOf } from "../../../proto/packml/states.ts";
import type { MachineView } from "../../../proto/packml/unit-view.ts";
import { own } from "../../../proto/plain.ts";
import { evaluate, type Json, type Scope } from "../../../proto/skills/expression.ts";
import { listed, suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import { calling, commanding, type Impulse, waysOut } from "./impulses.ts";
import type { UnitRecord } from "./unit.ts";
import { graver, gravityOf, type Wish } from "./wishes.ts";

interface Position {
  state: string;
  since: number;
  transition?: string;
  /** It went there because its unit was told to. Then it is no reason to stay. */
  obeys?: boolean;
}

export interface MachineHost {
  readonly resource: string;
  signals(): Scope;
  /** The module's, or with none the station's. */
  unitOf(module: string | undefined): UnitRecord;
  call(skill: string, parameters: Values, turn: Turn): void;
}

const resumingCommands: readonly PackmlCommand[] = ["CLEAR", "RESET", "START", "UNHOLD", "UNSUSPEND"];

/** A station's device state machines. They turn the device's own states into wishes, and commands into calls. */
export class DeviceMachines {
  private readonly positions: Records<Position>;
  /** Set while they go round in a circle that `check` could not see. */
  private loop: Wish | undefined;

  constructor(
    private readonly instances: readonly Instance[],
    private readonly host: MachineHost,
    memory: Memory,
  ) {
    this.positions = memory.records("machines");
  }

  views(): MachineView[] {
    return this.instances.map((instance) => this.viewOf(instance));
  }

  /** What the machines of a module, or of the station itself, want of it. */
  wish(module: string | undefined): Wish | undefined {
    const unit = this.host.unitOf(module);
    let gravest = module === undefined ? this.loop : undefined;
    for (const instance of this.instances) {
      const { state: word, obeys } = this.positionOf(instance);
      const packml = this.packmlOf(instance);
      if (instance.machine.module !== module || obeys || passesFor(packml, unit.state)) continue;
      // A device that warms up takes no work, even if nobody told it to start.
      const isComingUp = isActing(packml) && (unit.state === "EXECUTE" || restOf(unit.state) === "SUSPENDED");
      const state = restOf(packml) === "EXECUTE" && isComingUp ? "SUSPENDED" : restOf(packml);
      if (state !== "EXECUTE")
        gravest = graver(gravest, { state, cause: "device", reason: `${instance.machine.id} is ${word}` });
    }
    return gravest;
  }

  /** The machine that an acting state waits for: one that is on its way there too, or has yet to leave a graver one. */
  laggard(module: string | undefined): string | undefined {
    const goal = restOf(this.host.unitOf(module).state);
    const late = this.instances.find((instance) => {
      const packml = this.packmlOf(instance);
      if (instance.machine.module !== module || passesFor(packml, goal)) return false;
      if (restOf(packml) === goal) return isActing(packml);
      return this.positionOf(instance).obeys && gravityOf(packml) > gravityOf(goal);
    });
    return late && `${late.machine.id}, which is ${this.positionOf(late).state}`;
  }

  /** A machine that holds its unit back by itself, and has no transition for the command now. */
  objectionTo(module: string | undefined, command: PackmlCommand, goal: PackmlState): string | undefined {
    for (const instance of this.instances.filter(({ machine }) => machine.module === module)) {
      const [{ state, obeys }, packml] = [this.positionOf(instance), this.packmlOf(instance)];
      const impulse = commanding(instance, command);
      if (obeys || passesFor(packml, goal) || gravityOf(packml) <= gravityOf(goal) || this.find(impulse)) continue;
      const guard = waysOut(impulse, state)[0]?.if;
      return `${instance.machine.id} is ${state}, and ${guard ? `${guard} does not hold` : `takes no ${command} there`}`;
    }
    return undefined;
  }

  hearCommand(module: string | undefined, command: PackmlCommand, turn: Turn): void {
    const { cause, state } = this.host.unitOf(module);
    // A machine is not told what it has just said itself. The others are, and are let go again.
    const isConcerned = (instance: Instance): boolean => {
      const packml = this.packmlOf(instance);
      if (cause !== "device" || this.positionOf(instance).obeys) return true;
      return !isActing(packml) && gravityOf(packml) < gravityOf(state) && !resumingCommands.includes(command);
    };
    const addressed = this.instances.filter((instance) => instance.machine.module === module && isConcerned(instance));
    this.run(
      addressed.map((to) => commanding(to, command)),
      turn,
    );
  }

  callMethod(id: string, method: string, who: string, turn: Turn): MachineView {
    const instance = this.instances.find(({ machine }) => machine.id === id);
    if (instance === undefined) {
      const hint = suggestion(
        id,
        this.instances.map(({ machine }) => machine.id),
        "machines",
      );
      throw new MillwrightError("NOT_FOUND", `${this.host.resource} has no machine "${id}". ${hint}`);
    }
    const methods = methodsOf(instance.type);
    if (!methods.includes(method))
      throw new MillwrightError(
        "NOT_FOUND",
        `${id} has no method "${method}". ${suggestion(method, methods, "methods")}`,
      );
    const impulse = { ...calling(instance, method), words: `the method ${method}, by ${who}` };
    if (this.find(impulse) === undefined) {
      const allowed = listed(methods.filter((other) => this.find(calling(instance, other)))) || "none";
      const { state } = this.positionOf(instance);
      throw new MillwrightError(
        "NOT_NOW",
        `${method} is not allowed while ${id} is ${state}. Allowed are: ${allowed}.`,
      );
    }
    this.run([impulse], turn);
    return this.viewOf(instance);
  }

  /** Takes the transitions whose conditions hold. Call it when signals have changed. */
  review(turn: Turn): void {
    if (this.instances.length === 0) return;
    for (const instance of this.instances)
      if (this.positionOf(instance).since === 0)
        this.positions.set(instance.machine.id, { state: initialOf(instance.type), since: turn.now.wall });
    this.run([], turn);
  }

  private viewOf(instance: Instance): MachineView {
    const { id, type, module } = instance.machine;
    const { state, since, transition: lastTransition } = this.positionOf(instance);
    const methods = methodsOf(instance.type).filter((method) => this.find(calling(instance, method)));
    return { id, type, module, state, packml: this.packmlOf(instance), since, lastTransition, methods };
  }

  /** Each impulse is dealt with, and then what it caused, before any condition is looked at. */
  private run(impulses: Impulse[], turn: Turn): void {
    const calls: (() => void)[] = [];
    const before = this.instances.map((instance) => [instance.machine.id, this.positionOf(instance)] as const);
    for (let taken = 0; ; taken++) {
      let next: { impulse: Impulse; transition: Transition } | undefined;
      while (next === undefined && impulses.length > 0) next = this.firstOf(impulses.splice(0, 1));
      next ??= this.firstOf(this.instances.map((to) => this.conditionsOf(to)));
      if (next === undefined) break;
      const { impulse, transition } = next;
      if (taken >= limits.transitionsAtOnce) {
        // None of it counts, so that no skill is called a hundred times over.
        for (const [id, position] of before) this.positions.set(id, position);
        const reason = `${impulse.to.machine.id} takes ${transition.name} without end. Mend its causes`;
        this.loop = { state: "HELD", cause: "device", reason };
        return;
      }
      calls.push(...this.take(impulse, transition, impulses, turn));
    }
    this.loop = undefined;
    for (const call of calls) call();
  }

  /** Adds the impulses that it gives, and returns what it does outside the machines. */
  private take(
    { to: instance, words, isCommand }: Impulse,
    transition: Transition,
    impulses: Impulse[],
    turn: Turn,
  ): (() => void)[] {
    const { machine, type } = instance;
    const { name, to, effects } = transition;
    const { state: from, obeys: obeyed } = this.positionOf(instance);
    const packml = own(type.states, to) ?? "EXECUTE";
    const unit = this.host.unitOf(machine.module);
    const isTold =
      unit.cause !== "device" || isCommand || (obeyed && restOf(this.packmlOf(instance)) === restOf(packml));
    const obeys = unit.cause !== undefined && isTold && restOf(unit.state) === restOf(packml);
    this.positions.set(machine.id, { state: to, since: turn.now.wall, transition: name, obeys });

    const event = {
      resource: this.host.resource,
      machine: machine.id,
      transition: name,
      from,
      to,
      packml,
      cause: words,
    };
    const outward = [(): void => turn.emit({ type: "machine.transition", ...event })];
    for (const effect of effects) {
      if ("call" in effect)
        outward.push(() => this.host.call(boundName(machine, effect.call), effect.with ?? {}, turn));
      else
        for (const other of this.instances.filter((one) => one.machine.id === boundName(machine, effect.machine)))
          impulses.push({ ...calling(other, effect.method), words: `the method ${effect.method}, by ${machine.id}` });
    }
    for (const other of this.instances) {
      const matches = (cause: MachineCause): boolean =>
        "machine" in cause && cause.transition === name && boundName(other.machine, cause.machine) === machine.id;
      impulses.push({ to: other, words: `${name} of ${machine.id}`, matches });
    }
    return outward;
  }

  private conditionsOf(to: Instance): Impulse {
    const impulse: Impulse = {
      to,
      words: "",
      matches: (cause) => {
        if ("when" in cause) impulse.words = cause.when;
        if (!("signal" in cause)) return "when" in cause && this.holds(to, cause.when);
        const signal = boundName(to.machine, cause.signal);
        impulse.words = `${signal} is ${cause.is}`;
        return own(this.host.signals(), signal) === cause.is;
      },
    };
    return impulse;
  }

  private firstOf(impulses: readonly Impulse[]): { impulse: Impulse; transition: Transition } | undefined {
    for (const impulse of impulses) {
      const transition = this.find(impulse);
      if (transition !== undefined) return { impulse, transition };
    }
    return undefined;
  }

  private find({ to, matches }: Impulse): Transition | undefined {
    const { state } = this.positionOf(to);
    return to.type.transitions.find(
      (one) => sourcesOf(one, to.type).includes(state) && one.causes.some(matches) && this.holds(to, one.if),
    );
  }

  private holds({ machine, type }: Instance, expression: string | undefined): boolean {
    return (
      expression === undefined ||
      truthOf(
        expression,
        scopeOf<Json>(machine, type, this.host.signals(), (value) => value),
      ) === true
    );
  }

  /** A state that the plant file no longer has counts as never entered. */
  private positionOf({ machine, type }: Instance): Position {
    const known = this.positions.get(machine.id);
    return known !== undefined && Object.hasOwn(type.states, known.state)
      ? known
      : { state: initialOf(type), since: 0 };
  }

  private packmlOf(instance: Instance): PackmlState {
    return own(instance.type.states, this.positionOf(instance).state) ?? "EXECUTE";
  }
}

/** Many devices know no reset, and start from where they stopped. */
function passesFor(device: PackmlState, unit: PackmlState): boolean {
  return device === "STOPPED" && restOf(unit) === "IDLE";
}

/** Nothing, while a signal in it cannot be read. */
export function truthOf(expression: string, scope: Scope): boolean | undefined {
  try {
    return evaluate(expression, scope, "boolean") === true;
  } catch (error) {
    if (error instanceof MillwrightError) return undefined;
    throw error;
  }
}
