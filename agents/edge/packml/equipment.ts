import { MillwrightError } from "../../../proto/errors.ts";
import { unplugged } from "../../../proto/membership/moving-module.ts";
import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import type { RequestOf } from "../../../proto/messages/requests.ts";
import type { ResourceDescription, Unversioned } from "../../../proto/model/description.ts";
import type { Workstation } from "../../../proto/model/resource.ts";
import type { Values } from "../../../proto/model/values.ts";
import type { ResourceView } from "../../../proto/model/views.ts";
import type { Instance } from "../../../proto/packml/check-machines.ts";
import type { StationModule } from "../../../proto/packml/hierarchy.ts";
import { isActing, type PackmlCommand, type PackmlState, restOf } from "../../../proto/packml/states.ts";
import type { HealthView } from "../../../proto/packml/unit-view.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import type { Duration } from "../../../proto/time.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory } from "../../runtime/memory.ts";
import type { Call } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import { admits, endsWork, isCutShort, type MachineState } from "../resource/machine-state.ts";
import { DeviceMachines } from "./device-machines.ts";
import { Health } from "./health.ts";
import { Pauses, type Restraint } from "./pauses.ts";
import type { Sockets } from "./sockets.ts";
import { Tally } from "./tally.ts";
import { type Change, Unit } from "./unit.ts";
import { graver, gravityOf, isOut, ownModeOf, type Wish, wishOfMembers } from "./wishes.ts";

/** What the equipment needs of its station. */
export interface Station {
  readonly engine: Engine;
  readonly machine: MachineState;
  readonly sockets: Sockets;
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
  readonly pauses: Pauses;
  private readonly id: string;
  private modules: Module[];
  /** Whether signals or counters have changed since they were last judged. */
  isStirred = true;
  private readonly hasMachines: boolean;

  constructor(
    { id, modules = [], health }: Pick<Workstation, "id" | "modules" | "health">,
    instances: readonly Instance[],
    private readonly station: Station,
    memory: Memory,
  ) {
    const unitOf = (module: string | undefined): Unit =>
      module === undefined ? station.machine.unit : this.unitOf(module);
    this.id = id;
    this.hasMachines = instances.length > 0;
    this.health = new Health(id, health, memory);
    this.pauses = new Pauses(station);
    this.machines = new DeviceMachines(
      instances,
      { ...station, resource: id, unitOf: (module) => unitOf(module).current },
      memory,
    );
    this.modules = modules.map((declared) => this.newModule(declared));
  }

  /** Goes on with an edited station. A module that stays keeps its state and its counts. */
  redeclare(definition: Workstation, turn: Turn): void {
    const before = this.modules;
    this.modules = (definition.modules ?? []).map((declared) => {
      const kept = before.find(({ id }) => id === declared.id);
      return kept
        ? Object.assign(kept, { coupled: undefined, presence: undefined }, declared)
        : this.newModule(declared);
    });
    this.station.sockets.redeclare(definition, turn);
    this.health.rules = definition.health;
    this.health.review(this.station.signals(), turn);
  }

  private newModule(declared: StationModule): Module {
    const { units, tallies } = this.station.machine.records;
    const unit = new Unit(declared.id, units, {
      wish: () => this.machines.wish(declared.id),
      waitsFor: () => this.machines.laggard(declared.id) ?? this.callsOf(module),
      objection: (command, state) => this.machines.objectionTo(declared.id, command, state),
      changed: (change, turn) => this.followModule(module, change, turn),
    });
    const module: Module = { ...declared, unit, tally: new Tally(declared.id, tallies) };
    return module;
  }

  private get judges(): boolean {
    return this.hasMachines || this.health.rules !== undefined;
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

  objectionTo(command: PackmlCommand, state: PackmlState): string | undefined {
    const failure = this.health.wish;
    return gravityOf(failure?.state) > gravityOf(state)
      ? failure?.reason
      : this.machines.objectionTo(undefined, command, state);
  }

  /** The modules that are out on their own account. */
  get modulesOut(): NonNullable<ResourceStatus["modules"]> {
    return this.present
      .filter(({ id, unit }) => isOut({ id, standing: unit.standing }))
      .map(({ id, unit: { current, standing } }) => ({
        id,
        state: current.state,
        mode: ownModeOf(standing),
        reason: current.reason,
      }));
  }

  view(): Pick<ResourceView, "modules" | "machines" | "health"> {
    const modules = this.present.map(({ unit, tally }) => {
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

  /** A description without the skills that need a module which is out. So all who plan route around that. */
  offerOf(description: Unversioned<ResourceDescription>): Unversioned<ResourceDescription> {
    return this.without([...this.station.sockets.absent, ...this.modulesOut.map(({ id }) => id)], description);
  }

  without<Offer extends Pick<ResourceDescription, "skills">>(modules: readonly string[], description: Offer): Offer {
    return { ...description, skills: description.skills.filter(({ name }) => !this.needsAny(name, modules)) };
  }

  /** Whether the device that would carry out an atomic skill has been taken away. */
  isUnplugged(skill: string): boolean {
    return this.station.sockets.any && this.needsAny(skill, this.station.sockets.unplugged);
  }

  /** Ends what a module was doing, or was about to do, when it was unplugged. A composite call then ends as for any outcome. */
  endUnplugged(turn: Turn): void {
    const { engine, sockets } = this.station;
    if (!sockets.any) return;
    for (const call of engine.calls) {
      if (call.state === "QUEUED" || (call.program ?? call.task) !== undefined || !this.isUnplugged(call.skill))
        continue;
      engine.interrupt(call, turn);
      engine.end(call, { kind: "outcome", outcome: unplugged, outputs: {} }, turn);
      turn.wakeIn(0);
    }
  }

  noteService({ by, reason }: RequestOf<"serviced">, turn: Turn): HealthView {
    const { health } = this;
    if (health.view === undefined)
      throw new MillwrightError("BAD_INPUT", `${this.id} has no \`health\` in the plant file, so it counts nothing.`);
    health.noteService();
    turn.emit({ type: "resource.serviced", resource: this.id, by, reason });
    health.review(this.station.signals(), turn);
    return health.view;
  }

  stir(): void {
    this.isStirred = this.judges;
  }

  count({ skill, of, load, ofMachine }: Call, outcome: string, work: Duration): void {
    this.stir();
    if (ofMachine) return;
    for (const { skills, tally } of this.modules) if (skills.includes(skill)) tally.count(outcome, load?.length);
    if (of === undefined) this.health.count(outcome, work);
  }

  /** Comes before the station's own state moves on, which then takes all this into account. */
  review(turn: Turn): void {
    if (this.isStirred) {
      this.isStirred = false;
      this.machines.review(turn);
      this.health.review(this.station.signals(), turn);
    }
    if (this.station.sockets.any) this.reviewSockets(turn);
    this.pauseCalls(turn);
    this.directModules(turn);
    for (const { id, state, mode } of this.modulesOut) {
      const needs = (call: Call): boolean =>
        this.unitsFor(call.skill).some((unit) => unit.id === id && !admits(unit.current, call));
      this.station.engine.refuseQueued(
        needs,
        `${id} of ${this.id} is ${mode === undefined ? state : `in ${mode}`}`,
        turn,
      );
    }
  }

  /** The station's own state has changed. */
  follow({ command }: Change, turn: Turn): void {
    if (command !== undefined) this.obey(undefined, command, turn);
    this.directModules(turn);
  }

  /** Its own modules, and those that are plugged in. */
  private get present(): Module[] {
    const { sockets } = this.station;
    return sockets.any ? this.modules.filter(({ id }) => !sockets.absent.includes(id)) : this.modules;
  }

  private reviewSockets(turn: Turn): void {
    const { sockets, engine, signals } = this.station;
    sockets.review(signals(), turn);
    for (const module of sockets.absent)
      engine.refuseQueued(
        ({ skill }) => this.needsAny(skill, [module]),
        `${module} is not plugged into ${this.id}`,
        turn,
      );
  }

  private needsAny(skill: string, modules: readonly string[]): boolean {
    return this.unitsFor(skill).some(({ id }) => modules.includes(id));
  }

  private directModules(turn: Turn): void {
    if (this.modules.length === 0) return;
    const last = this.modules
      .map(({ unit }) => unit.current.above)
      .reduce((a, b) => ((b?.number ?? 0) > (a?.number ?? 0) ? b : a));
    const directive = this.station.machine.unit.directiveAfter(last) ?? last;
    for (const { unit } of this.modules) {
      unit.direct(directive, turn);
      unit.advance(turn);
    }
  }

  private followModule(module: Module, { command, by, trace }: Change, turn: Turn): void {
    const { state, reason, mode, cause } = module.unit.current;
    turn.emit({ type: "unit.state", unit: module.id, level: "module", resource: this.id, state, reason, mode }, trace);
    if (command === undefined) return;
    if ((command === "STOP" || command === "ABORT") && cause !== "parent") {
      for (const call of this.station.engine.calls)
        if (isCutShort(call) && this.uses(call.skill, module))
          this.station.control(call, command === "STOP" ? "stop" : "abort", by, turn);
    }
    this.obey(module, command, turn);
  }

  private obey(module: Module | undefined, command: PackmlCommand, turn: Turn): void {
    this.machines.hearCommand(module?.id, command, turn);
    this.pauseCalls(turn);
  }

  private pauseCalls(turn: Turn): void {
    const { unit } = this.station.machine;
    const restraintOn = (call: Call): Restraint => {
      // In MANUAL, a call by hand starts while its unit is at rest.
      const mayRun = ({ current: { mode, state } }: Unit): boolean =>
        call.local && mode === "MANUAL" && !isActing(state) && (call.pause ?? call.run?.held) === undefined;
      const restraints = [unit, ...this.unitsFor(call.skill)].filter((one) => !mayRun(one)).map(restraintOf);
      // A stop runs the clean-up, and not even that may begin while another unit is held.
      return restraints.includes("held") ? "held" : restraints.find((restraint) => restraint !== undefined);
    };
    const isAny = restraintOf(unit) !== undefined || this.modules.some((module) => restraintOf(module.unit));
    this.pauses.review(isAny ? restraintOn : undefined, turn);
  }

  private callsOf(module: Module): string | undefined {
    const isAtWork = this.pauses.moving.some(({ skill }) => this.uses(skill, module));
    return isAtWork && endsWork(module.unit) ? "its running calls" : undefined;
  }

  /** The units of the modules that a skill needs. */
  private unitsFor(skill: string): Unit[] {
    return this.modules.filter((module) => this.uses(skill, module)).map(({ unit }) => unit);
  }

  private uses(skill: string, { skills }: StationModule): boolean {
    return this.station.skillsIn(skill).some((inner) => skills.includes(inner));
  }
}

function restraintOf({ current: { state } }: Unit): Restraint {
  if (state === "EXECUTE") return undefined;
  // A call that a person has held does not keep a unit from completing, and must not go on after that.
  if (state === "COMPLETE") return "held";
  return restOf(state) === "HELD" ? "held" : gravityOf(state) >= gravityOf("IDLE") ? "stopped" : undefined;
}
