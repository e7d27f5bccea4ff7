import { milliseconds } from "../../../proto/model/units.ts";
import type { Values } from "../../../proto/model/values.ts";
import { point, pointsOf } from "../../../proto/tanks/points.ts";
import type { Works } from "../../../proto/tanks/works.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Instruments } from "./instruments.ts";

/** What each actuator was last told, and since when. None of it is journaled: every start begins from the safe state. */
export class Outputs {
  readonly safe: Map<string, Values[string]>;
  readonly valves: string[];
  /** Those that are not at their safe value: a speed in per cent, or 100 for on and open. */
  readonly active = new Map<string, number>();
  private readonly switchedAt = new Map<string, Duration>();
  private unsent: Values = {};

  constructor(
    private readonly works: Works,
    private readonly instruments: Instruments,
  ) {
    this.safe = new Map(pointsOf(works.cell).actuators);
    this.valves = [...this.safe.keys()].filter((name) => works.network.kinds.get(name) === "valve");
  }

  valueOf(name: string): number | boolean {
    const level = this.active.get(name) ?? 0;
    return typeof this.safe.get(name) === "number" ? level : level > 0;
  }

  set(name: string, level: number, now: Duration): void {
    const before = this.active.get(name) ?? 0;
    if (level === before) return;
    if (level === 0 || before === 0) this.switchedAt.set(name, now);
    if (level === 0) this.active.delete(name);
    else this.active.set(name, level);
    this.unsent[name] = this.valueOf(name);
  }

  /** Says the safe value whatever was said before, since nobody knows what the equipment has now. */
  makeSafe(names: readonly string[], now: Duration): void {
    for (const name of names) {
      this.active.delete(name);
      this.switchedAt.set(name, now);
      this.unsent[name] = this.valueOf(name);
    }
  }

  takeUnsent(): Values {
    const { unsent } = this;
    this.unsent = {};
    return unsent;
  }

  /** For how long it has been on, or off. */
  steadyFor(name: string, now: Duration): Duration {
    return now - (this.switchedAt.get(name) ?? -Infinity);
  }

  /** Whether a valve is known to be as it was told: by its feedback or, with none, by the time that has passed. */
  isConfirmed(valve: string, open: boolean, now: Duration): boolean {
    if (this.active.has(valve) !== open) return false;
    if (this.works.withFeedback.has(valve)) return this.instruments.values[point.open(valve)] === open;
    return this.steadyFor(valve, now) >= milliseconds(this.works.cell.valveTravel);
  }
}
