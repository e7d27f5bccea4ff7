import { celsius, millilitres, milliseconds } from "../../../proto/model/units.ts";
import type { Values } from "../../../proto/model/values.ts";
import type { Circuit } from "../../../proto/tanks/network.ts";
import { point } from "../../../proto/tanks/points.ts";
import { heatCapacity, type Vessel, type Works } from "../../../proto/tanks/works.ts";
import { type Duration, hour, second } from "../../../proto/time.ts";
import type { Random } from "../random.ts";

export interface TankTruth {
  id: string;
  volume: number;
  temperature: number;
  /** The watts that its heater gives to the liquid now. */
  heat: number;
}

/** All that is really so. It is plain data, and no controller can read it. */
export interface Truth {
  time: Duration;
  tanks: TankTruth[];
  /** Millilitres a second through each pump, and millilitres so far through each meter. */
  flows: [string, number][];
  counts: [string, number][];
  open: string[];
  /** Valves on their way, and when they arrive. */
  moving: [string, Duration][];
  outputs: [string, Values[string]][];
  /** What people have poured in, less what they have taken away. */
  poured: number;
}

/** Told of what happens, as a person would see it who stood beside the cell. */
export interface Witness {
  moved?(from: TankTruth, to: TankTruth, amount: number): void;
  harmed?(what: string): void;
}

const longestStep: Duration = 100;
/** The time constant with which a tank takes on the room's temperature. */
const cooling: Duration = 2 * hour;

/** Liquid in tanks and pipes. Pipes stay full, so all that leaves one tank reaches another at once. */
export class CellPhysics {
  time: Duration;
  poured: number;
  readonly tanks: Map<string, TankTruth>;
  readonly flows: Map<string, number>;
  readonly counts: Map<string, number>;
  readonly open: Set<string>;
  readonly outputs: Map<string, Values[string]>;
  witness: Witness = {};
  private readonly moving: Map<string, Duration>;
  private readonly stuck = new Set<string>();
  private readonly circuits = new Map<string, Circuit>();
  /** Time constants, which each pump and each heater draws for itself. */
  private readonly lags = new Map<string, Duration>();

  constructor(
    private readonly works: Works,
    random: Random,
    from?: Truth,
  ) {
    const { runOn, heaterLag, spread } = works.cell.simulate;
    const drawn = (usual: string): Duration => milliseconds(usual) * random.between(1 - spread, 1 + spread);
    for (const pump of works.pumps.keys()) this.lags.set(pump, drawn(runOn));
    for (const { id } of works.tanks) this.lags.set(id, drawn(heaterLag));
    const kept = (id: string): TankTruth | undefined => from?.tanks.find((tank) => tank.id === id);
    this.tanks = new Map(works.tanks.map((tank) => [tank.id, kept(tank.id) ?? this.atFirst(tank)]));
    this.time = from?.time ?? 0;
    this.poured = from?.poured ?? 0;
    this.flows = new Map(from?.flows);
    this.counts = new Map(from?.counts);
    this.open = new Set(from?.open);
    this.moving = new Map(from?.moving);
    this.outputs = new Map(from?.outputs);
  }

  get truth(): Truth {
    const { time, poured, tanks, flows, counts, open, moving, outputs } = this;
    const lists = {
      flows: [...flows],
      counts: [...counts],
      open: [...open],
      moving: [...moving],
      outputs: [...outputs],
    };
    return { time, poured, tanks: [...tanks.values()].map((tank) => ({ ...tank })), ...lists };
  }

  /** Whether nothing is switched on, and nothing but slow cooling goes on. */
  get isAtRest(): boolean {
    if (this.outputs.size + this.moving.size + this.flows.size > 0) return false;
    return [...this.tanks.values()].every(({ heat }) => heat === 0);
  }

  atFirst({ id, role, full, simulate }: Vessel): TankTruth {
    const volume = simulate?.holds === undefined ? (role === "supply" ? full : 0) : millilitres(simulate.holds);
    return { id, volume, temperature: celsius(simulate?.temperature ?? this.works.cell.simulate.room), heat: 0 };
  }

  set(actuator: string, value: Values[string]): void {
    if (value) this.outputs.set(actuator, value);
    else this.outputs.delete(actuator);
    if (this.works.network.kinds.get(actuator) === "valve") this.drive(actuator);
  }

  /** A stuck valve stays as it is. */
  stick(valve: string, isStuck: boolean): void {
    this.stuck[isStuck ? "add" : "delete"](valve);
    this.drive(valve);
  }

  /** A person fills or empties a tank to this volume. */
  pour(tank: TankTruth, volume: number): void {
    this.poured += volume - tank.volume;
    tank.volume = volume;
  }

  advance(duration: Duration): void {
    for (let left = duration; left > 0; ) {
      const step = this.isAtRest ? left : Math.min(left, longestStep);
      left -= step;
      this.time += step;
      for (const [pump, { flow }] of this.works.pumps) this.pump(pump, flow, step);
      for (const tank of this.tanks.values()) this.warm(tank, step);
      for (const [valve, arrival] of this.moving) {
        if (arrival > this.time) continue;
        this.moving.delete(valve);
        this.open[this.outputs.has(valve) ? "add" : "delete"](valve);
        this.circuits.clear();
      }
    }
  }

  private drive(valve: string): void {
    if (this.stuck.has(valve) || this.open.has(valve) === this.outputs.has(valve)) this.moving.delete(valve);
    else if (!this.moving.has(valve))
      this.moving.set(valve, this.time + milliseconds(this.works.cell.simulate.valveTime));
  }

  private pump(id: string, fullFlow: number, step: Duration): void {
    const output = this.outputs.get(id) ?? 0;
    const before = this.flows.get(id) ?? 0;
    if (!output && before === 0) return;
    const circuit = this.circuits.get(id) ?? this.works.network.circuitOf(id, (valve) => !this.open.has(valve));
    this.circuits.set(id, circuit);
    const [sources = [], targets = []] = [circuit.sources, circuit.targets].map((ids) =>
      ids.flatMap((tank) => this.tanks.get(tank) ?? []),
    );
    if (sources.length === 0 || targets.length === 0) {
      if (output) this.witness.harmed?.(`${id} runs against a closed route`);
      this.flows.delete(id);
      return;
    }
    const goal = output === true ? fullFlow : (fullFlow * Math.min(100, Number(output))) / 100;
    const lag = goal > before ? milliseconds(this.works.cell.simulate.flowLag) : (this.lags.get(id) ?? 1);
    const [after, amount] = approach(before, goal, lag, step);
    if (!output && after < 0.01) this.flows.delete(id);
    else this.flows.set(id, after);
    let moved = 0;
    for (const from of sources) {
      for (const to of targets) {
        const share = amount / sources.length / targets.length;
        if (share > from.volume && output) this.witness.harmed?.(`${id} runs dry on ${from.id}`);
        moved += this.move(from, to, Math.min(share, from.volume));
      }
    }
    for (const meter of circuit.meters) this.counts.set(meter, (this.counts.get(meter) ?? 0) + moved);
  }

  private move(from: TankTruth, to: TankTruth, amount: number): number {
    if (amount <= 0) return 0;
    from.volume -= amount;
    to.volume += amount;
    to.temperature += ((from.temperature - to.temperature) * amount) / to.volume;
    this.witness.moved?.(from, to, amount);
    const { capacity } = this.works.tank(to.id);
    if (to.volume > capacity) {
      this.witness.harmed?.(`${to.id} overflows`);
      to.volume = capacity;
    }
    return amount;
  }

  private warm(tank: TankTruth, step: Duration): void {
    const { heater, role } = this.works.tank(tank.id);
    if (role !== "unit") return;
    const room = celsius(this.works.cell.simulate.room);
    if (tank.temperature !== room) tank.temperature = approach(tank.temperature, room, cooling, step)[0];
    const isOn = heater !== undefined && this.outputs.has(point.heater(tank.id));
    if (heater === undefined || (!isOn && tank.heat === 0)) return;
    if (isOn && tank.volume < heater.covered) this.witness.harmed?.(`the heater of ${tank.id} is on while uncovered`);
    const [heat, joules] = approach(tank.heat, isOn ? heater.watts : 0, this.lags.get(tank.id) ?? 1, step);
    tank.heat = !isOn && heat < heater.watts / 1000 ? 0 : heat;
    tank.temperature += joules / heatCapacity / Math.max(tank.volume, heater.covered);
  }
}

/** A first-order lag over one step: where it ends, and its integral over the seconds. */
function approach(from: number, goal: number, lag: Duration, step: Duration): [number, number] {
  const end = goal + (from - goal) * Math.exp(-step / lag);
  return [end, (goal * step + (from - end) * lag) / second];
}
