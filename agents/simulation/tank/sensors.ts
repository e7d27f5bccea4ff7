import { celsius, millilitres } from "../../../proto/model/units.ts";
import type { Value } from "../../../proto/model/values.ts";
import { type CellSignal, point, signalsOf } from "../../../proto/tanks/points.ts";
import type { Works } from "../../../proto/tanks/works.ts";
import type { Random } from "../random.ts";
import type { CellPhysics } from "./physics.ts";

/** A `silent` sensor says that it has no value. A `frozen` one keeps its last, as if nothing were wrong. */
export type SensorFault = "silent" | "frozen";

/** What the truth looks like through a cell's instruments. */
export class Sensors {
  readonly faults = new Map<string, SensorFault>();
  private readonly shown = new Map<string, Value | undefined>();
  private readonly readers: [name: string, read: () => Value][];

  constructor(
    private readonly works: Works,
    private readonly physics: CellPhysics,
    private readonly random: Random,
  ) {
    this.readers = signalsOf(works.cell).map((signal) => [signal.name, this.readerOf(signal)]);
  }

  get all(): [string, Value | undefined][] {
    return [...this.shown];
  }

  /** Those that have changed since the last look. */
  look(): [string, Value | undefined][] {
    const changes: [string, Value | undefined][] = [];
    for (const [name, read] of this.readers) {
      const fault = this.faults.get(name);
      const last = this.shown.get(name);
      const value = fault === undefined ? read() : fault === "frozen" ? last : undefined;
      if (value === last && this.shown.has(name)) continue;
      this.shown.set(name, value);
      changes.push([name, value]);
    }
    return changes;
  }

  private readerOf({ name, equipment: id, scale }: CellSignal): () => Value {
    const { physics, works } = this;
    const { meterStep, levelNoise, temperatureNoise } = works.cell.simulate;
    const raw = (amount: number, step: number): number => Math.round(amount / step) / (scale / step);
    const tank = physics.tanks.get(id);
    if (name === point.open(id)) return () => physics.open.has(id);
    if (tank === undefined) {
      const step = millilitres(meterStep);
      return () => raw(Math.floor((physics.counts.get(id) ?? 0) / step) * step, 0.001);
    }
    const { heel, full } = works.tank(id);
    if (name === point.low(id)) return () => tank.volume > heel;
    if (name === point.high(id)) return () => tank.volume >= full;
    if (name === point.temperature(id))
      return () => raw(tank.temperature + this.noise(celsius(temperatureNoise)), 0.01);
    // Only a moving surface ripples.
    let last = { volume: -1, shown: 0 };
    return () => {
      if (tank.volume !== last.volume)
        last = { volume: tank.volume, shown: raw(Math.max(0, tank.volume + this.noise(millilitres(levelNoise))), 0.1) };
      return last.shown;
    };
  }

  /** Close to normal, and the same on every machine. */
  private noise(deviation: number): number {
    const { random } = this;
    return (random.next() + random.next() + random.next() - 1.5) * 2 * deviation;
  }
}
