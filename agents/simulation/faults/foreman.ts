import type { KnownEvent } from "../../../proto/events/events.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Alarm } from "../../../proto/model/alarm.ts";
import { type PackmlCommand, type PackmlState, packmlCommands } from "../../../proto/packml/states.ts";
import { Random } from "../random.ts";
import { demand } from "./census.ts";
import type { Stage } from "./stage.ts";
import type { World } from "./world.ts";

const standingStates: readonly PackmlState[] = ["HELD", "STOPPED", "ABORTED", "IDLE", "COMPLETE"];

/** Commands lines, modules and device machines, follows the remedies of their alarms, and sees that what is held stands. */
export class Foreman {
  meddles = true;
  private readonly random: Random;
  /** As each resource's journal last said. */
  private readonly states = new Map<string, PackmlState>();
  private requests = 0;

  constructor(
    private readonly stage: Stage,
    private readonly world: World,
    private readonly restored: ReadonlySet<string>,
  ) {
    this.random = new Random(`${stage.seed} foreman`);
    world.listeners.push((event) => this.observe(event));
    for (const [id, machine] of world.machines)
      machine.onStart = (call): void => {
        this.judgeStart(id, call);
        if (this.meddles && stage.plant.lines !== undefined && this.random.chance(0.1)) this.catchAtWork(id);
      };
  }

  /** A unit that is not in EXECUTE, in words. */
  get straggler(): string | undefined {
    const { world } = this;
    const panels = [...world.machines.keys()].flatMap((id) => world.panelOf(id) ?? []);
    const units = [
      ...(world.views?.interlocks().lines ?? []),
      ...panels.flatMap(({ unit, modules = [] }) => [unit, ...modules]),
    ];
    const unit = units.find(({ state }) => state !== "EXECUTE");
    return unit && `${unit.id} is ${unit.state}: ${unit.waitingFor ?? unit.reason}`;
  }

  walkRound(): void {
    const { stage, random } = this;
    if (stage.plant.lines === undefined) return;
    stage.time.after(random.between(200, 1500), () => this.walkRound());
    for (const alarm of this.world.views?.alarms() ?? []) if (alarm.clearedAt === undefined) this.attend(alarm);
    if (this.meddles && random.chance(0.25)) this.meddle();
  }

  /** The operator sees to the resources themselves. */
  private attend({ kind, remedy = "" }: Alarm): void {
    const [, , verb, unit = ""] = remedy.split(" ");
    const command = packmlCommands.find((one) => one.toLowerCase() === verb);
    if (kind !== "RESOURCE_HELD" || command === undefined || this.world.machines.has(unit)) return;
    const [edge = "", module] = unit.split("/");
    this.world.ask(module === undefined ? dispatcherId : edge, "command", {
      id: this.newId(),
      command,
      unit: module ?? unit,
    });
  }

  private meddle(): void {
    const { random, world, stage } = this;
    const { lines = [], machines = [], resources } = stage.plant;
    const id = this.newId();
    const command = random.pick(["HOLD", "HOLD", "HOLD", "SUSPEND", "STOP", "ABORT", "COMPLETE"] as const);
    const deeds = [
      ...[...lines, ...lines].map(
        ({ id: unit }) =>
          (): void =>
            world.ask(dispatcherId, "command", { id, command, unit }, () => stage.census.note("line commanded")),
      ),
      ...resources.flatMap((one) =>
        (one.kind === "workstation" ? (one.modules ?? []) : []).map(
          ({ id: unit }) =>
            (): void =>
              world.ask(one.id, "command", { id, command, unit }, () => stage.census.note("module commanded")),
        ),
      ),
      ...machines.map(
        ({ id: machine, resource }) =>
          (): void =>
            world.ask(resource, "method", { id, machine, method: "Trip" }, () => stage.census.note("device trips")),
      ),
    ];
    if (deeds.length > 0) random.pick(deeds)();
  }

  /** Calls are short, so holds at random times would seldom pause one. */
  private catchAtWork(resource: string): void {
    const { random, stage, world } = this;
    const give = (command: PackmlCommand) => (): void => world.ask(resource, "command", { id: this.newId(), command });
    stage.time.after(random.between(1, 80), give("HOLD"));
    if (random.chance(0.3)) stage.time.after(random.between(80, 400), give(random.pick(["STOP", "ABORT"] as const)));
  }

  private observe(event: KnownEvent): void {
    if (event.type === "resource.state") this.states.set(event.resource, event.state);
    if (event.type !== "unit.state" || event.level === "module") return;
    // One that returns to a held line runs until it is told, and its return changes the line's reason.
    const isNews = this.states.get(event.unit) !== event.state;
    this.states.set(event.unit, event.state);
    if (!isNews || !standingStates.includes(event.state)) return;
    // A line that was rebuilt shows what its first member remembers.
    if (this.restored.size > 0) return;
    const { members = [] } = this.stage.plant.lines?.find(({ id }) => id === event.unit) ?? {};
    const shown = this.world.views?.interlocks().lines?.find(({ id }) => id === event.unit)?.state;
    const runner = this.world.views
      ?.resources()
      .find(({ description: { id }, online }) => online && members.includes(id) && this.states.get(id) === "EXECUTE");
    demand(
      shown !== event.state || runner === undefined,
      () => `${event.unit} is ${shown}, but ${runner?.description.id} runs.`,
    );
  }

  private judgeStart(resource: string, call: string): void {
    const state = this.states.get(resource) ?? "EXECUTE";
    // A second copy of an edge has states of its own.
    demand(
      !standingStates.includes(state) || this.restored.has(resource),
      () => `${resource} starts ${call} while it is ${state}.`,
    );
  }

  private newId(): string {
    return `foreman-${++this.requests}`;
  }
}
