import type { Alarm } from "../../../proto/model/alarm.ts";
import type { TankCell } from "../../../proto/model/tank-cell.ts";
import { point, signalsOf, valvesOf } from "../../../proto/tanks/points.ts";
import { emptying } from "../../../proto/tanks/station.ts";
import { worksOf } from "../../../proto/tanks/works.ts";
import type { SensorFault } from "../tank/sensors.ts";
import type { SimulatedCell } from "../tank/simulated-cell.ts";
import { CellJudge } from "./cell-judge.ts";
import type { Stage } from "./stage.ts";
import type { World } from "./world.ts";

/** Brings faults on a tank cell, and is the person who mends them and does what its alarms say. */
export class CellKeeper {
  readonly judge: CellJudge;
  private readonly stuck = new Set<string>();
  private readonly dead = new Map<string, SensorFault>();
  private requests = 0;

  constructor(
    private readonly stage: Stage,
    private readonly world: World,
    private readonly cell: TankCell,
    private readonly plant: SimulatedCell,
  ) {
    this.judge = new CellJudge(worksOf(cell), plant.physics);
  }

  walkRound(): void {
    const { stage, world, cell } = this;
    const { random } = stage;
    stage.time.after(random.between(300, 2000), () => this.walkRound());
    this.judge.checkVolume();
    if (stage.weather.calm === Infinity) this.mend(() => true);
    // A pump runs for little of the time, and a batch is hardest to hold or to end then.
    else if (this.plant.physics.flows.size > 0 && random.chance(0.5)) this.meddle();
    else if (random.chance(0.25))
      random.pick([this.stick, this.stick, this.kill, this.kill, this.meddle, this.crash]).call(this);
    else this.mend(() => random.chance(0.12));
    for (const alarm of world.views?.alarms() ?? [])
      if (alarm.resource === cell.id && alarm.clearedAt === undefined) this.attend(alarm);
    for (const task of world.panelOf(cell.id)?.tasks ?? [])
      world.ask(cell.id, "confirm", { id: this.newId(), task: task.id });
  }

  /** As often one that is open, since most are shut at any time. */
  private stick(): void {
    const { stage, plant } = this;
    const open = [...plant.physics.open];
    const valve = stage.random.pick(
      open.length > 0 && stage.random.chance(0.5) ? open : valvesOf(this.cell).map(({ id }) => id),
    );
    stage.note("valve stuck", valve);
    this.stuck.add(valve);
    plant.stick(valve);
  }

  /** A sensor that lies can be found out only by another that does not. */
  private kill(): void {
    const { random } = this.stage;
    const signals = signalsOf(this.cell).filter(({ type }) => type === "number" || random.chance(0.2));
    const { name } = random.pick(signals);
    if ([...this.dead.values()].includes("frozen")) return;
    const fault = this.dead.size === 0 && random.chance(0.4) ? "frozen" : "silent";
    this.stage.note(fault === "frozen" ? "sensor frozen" : "sensor dead", name);
    this.dead.set(name, fault);
    this.plant.breakSensor(name, fault);
  }

  private crash(): void {
    const { random } = this.stage;
    this.world.boxOf(this.cell.id).crashAfter(random.integer(0, 10), random.chance(0.4));
  }

  private meddle(): void {
    const { stage, world, cell } = this;
    const { batches = [], routes = [] } = world.panelOf(cell.id)?.cell ?? {};
    const calls = routes.length > 0 ? routes.map(({ batch }) => batch) : batches.map(({ call }) => call);
    if (calls.length === 0) return;
    const control = stage.random.pick(["hold", "hold", "stop", "abort", "abort"] as const);
    world.ask(cell.id, "control", { id: this.newId(), call: stage.random.pick(calls), control }, () =>
      stage.note(control === "hold" ? "batch held" : "batch cut short", control),
    );
  }

  private mend(isDue: () => boolean): void {
    for (const valve of [...this.stuck].filter(isDue)) {
      this.stuck.delete(valve);
      this.plant.stick(valve, false);
    }
    for (const name of [...this.dead.keys()].filter(isDue)) {
      this.dead.delete(name);
      this.plant.breakSensor(name, undefined);
    }
  }

  private attend({ remedy = "", message, equipment = "", call = "" }: Alarm): void {
    const { stage, world, cell } = this;
    const id = this.newId();
    if (remedy.includes("put-back")) {
      if (this.stuck.has(equipment) || this.dead.has(equipment) || this.readsWrong(equipment)) return;
      world.ask(cell.id, "service", { id, equipment, action: "putBack" }, () =>
        stage.note("equipment put back", equipment),
      );
    } else if (remedy.includes("--resume")) {
      // Nobody has been at the tank, so it is the journal that is wrong.
      const control = message.includes("had left it at") ? "abort" : "resume";
      if (stage.random.chance(0.5)) world.ask(cell.id, "control", { id, call, control });
    } else if (remedy.includes(emptying)) {
      if (world.panelOf(cell.id)?.calls.some(({ parameters }) => parameters.tank === equipment) !== false) return;
      world.ask(cell.id, "call", { id, skill: emptying, parameters: { tank: equipment }, wait: false }, () =>
        stage.note("leftover dumped", equipment),
      );
    } else if (message.includes("by hand")) world.ask(cell.id, "service", { id, equipment, action: "rinsed" });
  }

  /** They look into a tank before they vouch for its level sensor. */
  private readsWrong(signal: string): boolean {
    const tank = [...this.plant.physics.tanks.values()].find(({ id }) => point.level(id) === signal);
    const shown = this.world.panelOf(this.cell.id)?.signals.find(({ name }) => name === signal)?.value;
    return tank !== undefined && !(Math.abs(Number(shown) - tank.volume) < 2);
  }

  private newId(): string {
    return `keeper-${++this.requests}`;
  }
}
