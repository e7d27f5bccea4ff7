import { MillwrightError } from "../../../proto/errors.ts";
import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import type { Workstation } from "../../../proto/model/resource.ts";
import type { Values } from "../../../proto/model/values.ts";
import type { ResourceView } from "../../../proto/model/views.ts";
import type { Instance } from "../../../proto/packml/check-machines.ts";
import type { StationModule } from "../../../proto/packml/hierarchy.ts";
import { isActing, type PackmlCommand, restOf } from "../../../proto/packml/states.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import type { Duration } from "../../../proto/time.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory } from "../../runtime/memory.ts";
import type { Call } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import { endsWork, type MachineState } from "../resource/machine-state.ts";
import { DeviceMachines } from "./device-machines.ts";
import { Health } from "./health.ts";
import { moves, Pauses } from "./pauses.ts";
import { Tally } from "./tally.ts";
import { type Change, Unit } from "./unit.ts";
import { graver, type Wish, wishOfMembers } from "./wishes.ts";

/** What the equipment needs of its station. */
export interface Station {
  readonly engine: Engine;
  readonly machine: MachineState;
  signals(): Scope;
  /** A skill, and all those inside it. */
  skillsIn(skill: string): readonly string[];
  call(skill: string, parameters: Values, turn: Turn): void;
  control(call: Call, how: "hold" | "resume" | "stop" | "abort", who: string, turn: Turn): void;
}

interface Module extends StationModule {
  unit: Unit;
  tally: Tally;
}

/** What is inside a workstation, as PackML sees it: its modules, its devices' state machines, its health and its calls. */
export class Equipment {
  readonly machines: DeviceMachines;
  readonly health: Health;
  private readonly id: string;
  private readonly modules: Module[];
  private readonly pauses: Pauses;
  /** Whether signals or counters have changed since they were last judged. */
  isStirred = true;
  private readonly judges: boolean;

  constructor(
    { id, modules = [], health }: Pick<Workstation, "id" | "modules" | "health">,
    instances: readonly Instance[],
    private readonly station: Station,
    memory: Memory,
  ) {
    const { units, tallies } = station.machine.records;
    const unitOf = (module: string | undefined): Unit =>
      module === undefined ? station.machine.unit : this.unitOf(module);
    this.id = id;
    this.judges = instances.length > 0 || health !== undefined;
    this.health = new Health(id, health, memory);
    this.pauses = new Pauses(station);
    this.machines = new DeviceMachines(
      instances,
      { ...station, resource: id, unitOf: (module) => unitOf(module).current },
      memory,
    );
    this.modules = modules.map((declared) => {
      const unit = new Unit(declared.id, units, {
        wish: () => this.machines.wish(declared.id),
        waitsFor: () => this.machines.laggard(declared.id) ?? this.callsOf(module),
        changed: (change, turn) => this.followModule(module, change, turn),
      });
      const module: Module = { ...declared, unit, tally: new Tally(declared.id, tallies) };
      return module;
    });
  }

  get wish(): Wish | undefined {
    if (!this.judges && this.modules.length === 0) return undefined;
    const coupled = this.modules
      .filter(({ coupled }) => coupled)
      .map(({ id, unit }) => ({ id, standing: unit.standing }));
    return graver(graver(this.machines.wish(undefined), this.health.wish), wishOfMembers(coupled, coupled.length));
  }

  /** What an acting state of the station waits for. */
  get laggard(): string | undefined {
    const acting = this.modules.find(({ unit }) => isActing(unit.current.state));
    return this.machines.laggard(undefined) ?? (acting && `${acting.id}, which is ${acting.unit.current.state}`);
  }

  /** The modules that are out on their own account. */
  get modulesOut(): NonNullable<ResourceStatus["modules"]> {
    return this.modules.flatMap(({ id, unit }) => {
      const { ownState, mode } = unit.standing;
      return (ownState ?? mode) === undefined
        ? []
        : { id, state: unit.current.state, mode, reason: unit.current.reason };
    });
  }

  view(): Pick<ResourceView, "modules" | "machines" | "health"> {
    const modules = this.modules.map(({ unit, tally }) => {
      return unit.view({ ...tally.output, level: "module", parent: this.id, members: [] });
    });
    return { modules, machines: this.machines.views(), health: this.health.view };
  }

  unitOf(id: string): Unit {
    const module = this.modules.find((one) => one.id === id);
    if (module !== undefined) return module.unit;
    const hint = suggestion(
      id,
      this.modules.map((one) => one.id),
      "modules",
    );
    throw new MillwrightError("NOT_FOUND", `${this.id} has no module "${id}". ${hint}`);
  }

  /** The units of the modules that a skill needs. */
  unitsFor(skill: string): Unit[] {
    return this.modules.filter((module) => this.uses(skill, module)).map(({ unit }) => unit);
  }

  stir(): void {
    this.isStirred = this.judges;
  }

  count({ skill, of, ofMachine }: Call, outcome: string, work: Duration): void {
    this.stir();
    if (ofMachine) return;
    for (const { skills, tally } of this.modules) if (skills.includes(skill)) tally.count(outcome);
    if (of === undefined) this.health.count(outcome, work);
  }

  /** Comes before the station's own state moves on, which then takes all this into account. */
  review(turn: Turn): void {
    if (this.isStirred) {
      this.isStirred = false;
      this.machines.review(turn);
      this.health.review(this.station.signals(), turn);
    }
    for (const { unit } of this.modules) unit.advance(turn);
    this.pauseCalls(turn);
  }

  /** The station's own state has changed. */
  follow({ command }: Change, turn: Turn): void {
    const { state, mode, reason } = this.station.machine.current;
    if (command !== undefined) this.obey(undefined, command, turn);
    for (const { unit } of this.modules) {
      const last = unit.current.above;
      if (restOf(state) === (last?.state ?? "EXECUTE") && mode === (last?.mode ?? "PRODUCTION")) continue;
      unit.direct(
        { from: this.id, number: (last?.number ?? 0) + 1, state: restOf(state), command, mode, reason },
        turn,
      );
      unit.advance(turn);
    }
  }

  private followModule(module: Module, { command, by }: Change, turn: Turn): void {
    const { state, reason, mode, cause } = module.unit.current;
    turn.emit({ type: "unit.state", unit: module.id, level: "module", resource: this.id, state, reason, mode });
    if (command === undefined) return;
    if ((command === "STOP" || command === "ABORT") && cause !== "parent") {
      for (const call of this.station.engine.calls)
        if (isCutShort(call) && this.uses(call.skill, module))
          this.station.control(call, command === "STOP" ? "stop" : "abort", by, turn);
    }
    this.obey(module, command, turn);
  }

  private obey(module: Module | undefined, command: PackmlCommand, turn: Turn): void {
    const { cause } = (module ?? this.station.machine).unit.current;
    if (command === "STOP" || command === "ABORT")
      this.pauses.abortPaused(({ skill }) => module === undefined || this.uses(skill, module), turn);
    // A device is not told what it has just said itself.
    if (cause !== "device") this.machines.hearCommand(module?.id, command, turn);
    this.pauseCalls(turn);
  }

  private pauseCalls(turn: Turn): void {
    const holds = ({ current }: Unit): boolean => restOf(current.state) === "HELD";
    const { unit } = this.station.machine;
    const isHeld = ({ skill, local }: Call): boolean =>
      [unit, ...this.unitsFor(skill)].some((one) => holds(one) && !(local && one.current.mode === "MANUAL"));
    this.pauses.review(holds(unit) || this.modules.some((module) => holds(module.unit)) ? isHeld : undefined, turn);
  }

  private callsOf(module: Module): string | undefined {
    const isAtWork = (call: Call): boolean => moves(call) && this.uses(call.skill, module);
    return endsWork(module.unit.current) && this.station.engine.calls.some(isAtWork) ? "its running calls" : undefined;
  }

  private uses(skill: string, { skills }: StationModule): boolean {
    return this.station.skillsIn(skill).some((inner) => skills.includes(inner));
  }
}

/** Nobody who stops a machine expects it to begin further actions, so composite calls are cut short. */
export function isCutShort({ state, run, ofMachine }: Call): boolean {
  return state === "RUNNING" && run !== undefined && !ofMachine;
}
