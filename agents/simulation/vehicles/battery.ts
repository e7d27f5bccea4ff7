import type { Fleet } from "../../../proto/model/fleet.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Duration } from "../../../proto/time.ts";

/** A charging vehicle reports at each of these, and at the fleet's own two marks. */
const steps = Array.from({ length: 20 }, (_, step) => 5 * (step + 1));

/** How a simulated battery's level, in per cent, changes with time. With no `simulate`, it never does. */
export class Battery {
  private readonly lasts: Duration;
  private readonly charges: Duration;
  private readonly marks: number[];

  constructor(settings: Fleet["battery"], haste: number) {
    const { simulate } = settings ?? {};
    this.lasts = simulate ? milliseconds(simulate.lasts) / haste : Infinity;
    this.charges = simulate ? milliseconds(simulate.charges) / haste : Infinity;
    this.marks = [...steps, ...(settings ? [settings.chargeBelow, settings.chargeTo] : [])].sort((a, b) => a - b);
  }

  afterDriving(level: number, time: Duration): number {
    return Math.max(0, level - (100 * time) / this.lasts);
  }

  /** Rounded, so that it reaches a mark when `untilNextMark` said that it would. */
  afterCharging(level: number, time: Duration): number {
    return Math.min(100, Math.round((level + (100 * time) / this.charges) * 1e9) / 1e9);
  }

  untilNextMark(level: number): Duration {
    const mark = this.marks.find((mark) => mark > level + 1e-9);
    return mark === undefined ? Infinity : ((mark - level) / 100) * this.charges;
  }
}
