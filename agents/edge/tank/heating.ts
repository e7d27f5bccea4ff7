import { limits } from "../../../proto/limits.ts";
import { point } from "../../../proto/tanks/points.ts";
import { heatCapacity, type Vessel } from "../../../proto/tanks/works.ts";
import { type Duration, minute, second } from "../../../proto/time.ts";
import { type Behaviour, type PhaseContext, rounded, type Status } from "./batch.ts";
import type { Rig } from "./rig.ts";

/** One time that the heater was on. */
interface Spell {
  since: Duration;
  from: number;
  volume: number;
  cutOff?: { at: Duration; degrees: number };
}

/** A batch that is short by less than `closeEnough` degrees is not heated again. Off by `tolerance`, it is an alarm. */
const closeEnough = 0.15;
const tolerance = 2;
/** From a rise of fewer degrees, noise would be learned. */
const leastLesson = 1;
/** The stretch of readings that one temperature is taken from, and the least over which it must have stopped rising. */
const smoothing: Duration = 2 * second;
const plateau: Duration = 5 * second;

/**
 * Heats to a set point. A heater's power reaches the liquid with a lag, so what is still on its way is known once that
 * lag has been learned, and the heater is cut off so much earlier. The phase ends when the temperature has stopped rising.
 */
export class Heating implements Behaviour {
  private readings: { at: Duration; degrees: number }[] = [];
  private spell: Spell | undefined;
  /** Whether heat from before may still be on its way. */
  private isCoasting: boolean;

  constructor(
    private readonly rig: Rig,
    isResumed: boolean,
  ) {
    this.isCoasting = isResumed;
  }

  advance(phase: PhaseContext): Status {
    const { rig } = this;
    const tank = rig.works.tank(phase.batch.tank);
    const heater = point.heater(tank.id);
    const objection = rig.instruments.whyNotHeat(tank);
    const veto = rig.protections.vetoes.get(heater);
    if (veto?.kind === "dud") phase.hold(veto);
    if (phase.halt !== undefined || objection !== undefined || rig.upkeep.whyOut(tank.id) !== undefined) {
      this.isCoasting ||= this.spell !== undefined;
      this.spell = undefined;
      this.readings = [];
      if (phase.halt !== undefined) return "idle";
      if (objection?.equipment === tank.id && phase.beside("add").length > 0)
        return { reason: "its heater to be covered" };
      return {
        equipment: objection?.equipment ?? tank.id,
        reason: `a person: ${objection?.reason ?? `${tank.id} is out of service`}`,
      };
    }
    if (rig.now - (this.readings.at(-1)?.at ?? -Infinity) >= 0.9 * rig.sample) {
      this.readings.push({ at: rig.now, degrees: rig.instruments.temperature(tank.id) ?? 0 });
      while (rig.now - (this.readings[0]?.at ?? rig.now) > 2 * minute + 2 * rig.sample) this.readings.shift();
    }
    if (this.spell !== undefined && this.spell.cutOff === undefined) this.heat(phase, tank, this.spell);
    else if (this.hasSettled(tank)) return this.judge(phase, tank);
    return "busy";
  }

  private heat({ record }: PhaseContext, tank: Vessel, spell: Spell): void {
    const { rig } = this;
    const lesson = rig.lessons.get(point.heater(tank.id));
    const { seconds: lag = 0, gain = (tank.heater?.watts ?? 0) / heatCapacity } = lesson ?? {};
    const rise = (record.set ?? 0) - spell.from;
    // A heater that is not yet known goes half of the way first, and shows its lag where that does no harm.
    const goal = spell.from + (lesson === undefined && rise > 2 * leastLesson ? rise / 2 : rise);
    const rate = gain / (rig.instruments.volume(tank) ?? spell.volume);
    const degrees = this.trend();
    record.actual = rounded(degrees);
    const coming = rate * (stillToCome(lag, (rig.now - spell.since) / second) + rig.sample / second / 2);
    if (degrees + coming < goal) rig.wishes.set(point.heater(tank.id), 100);
    else {
      spell.cutOff = { at: rig.now, degrees };
      this.isCoasting = true;
      this.readings = [];
    }
  }

  private judge(phase: PhaseContext, tank: Vessel): Status {
    const { rig, spell } = this;
    const { record, progress } = phase;
    const degrees = this.mean(this.isCoasting ? this.window(tank) : smoothing, 0);
    const volume = rig.instruments.volume(tank) ?? 0;
    const short = (record.set ?? 0) - degrees;
    record.actual = rounded(degrees);
    if (spell?.cutOff !== undefined) {
      if (Math.abs(volume - spell.volume) <= tank.slack) this.learn(tank, spell, spell.cutOff, degrees);
      progress.tries++;
      this.spell = undefined;
    }
    // What is added meanwhile changes the temperature again.
    if (phase.beside("add").length > 0 && short <= closeEnough) return { reason: "the doses beside it" };
    if (short <= closeEnough || (progress.tries >= limits.phaseTries && short <= tolerance)) {
      const reason = `${tank.id} is at ${degrees.toFixed(1)} °C, not ${record.set} °C`;
      if (-short > tolerance) phase.alarm({ equipment: tank.id, reason });
      return "done";
    }
    if (!rig.protections.isRested(point.heater(tank.id), rig.now)) return "busy";
    this.spell = { since: rig.now, from: degrees, volume };
    rig.wishes.set(point.heater(tank.id), 100);
    return "busy";
  }

  private learn(
    tank: Vessel,
    { since, from, volume }: Spell,
    cutOff: NonNullable<Spell["cutOff"]>,
    peak: number,
  ): void {
    if (peak - from < leastLesson) return;
    const seconds = (cutOff.at - since) / second;
    const rate = (peak - from) / seconds;
    const coast = Math.min(Math.max(0, peak - cutOff.degrees) / rate, 0.9 * seconds);
    let lag = coast;
    for (let round = 0; round < 20 && lag > 0; round++) lag *= coast / stillToCome(lag, seconds);
    this.rig.learn(point.heater(tank.id), { seconds: lag, gain: rate * volume });
  }

  private hasSettled(tank: Vessel): boolean {
    const span = this.rig.now - (this.readings[0]?.at ?? this.rig.now);
    if (!this.isCoasting) return span >= smoothing;
    const window = this.window(tank);
    return span >= 2 * window && this.mean(window, 0) - this.mean(window, window) < 0.01;
  }

  /** A slow heater needs a longer look. */
  private window({ id }: Vessel): Duration {
    const { since = 0, cutOff } = this.spell ?? {};
    const lag = (this.rig.lessons.get(point.heater(id))?.seconds ?? 0) * second;
    return Math.min(minute, Math.max(plateau, 3 * this.rig.sample, lag, ((cutOff?.at ?? since) - since) / 10));
  }

  private within(span: Duration, ago: Duration): Heating["readings"] {
    const end = (this.readings.at(-1)?.at ?? 0) - ago;
    return this.readings.filter(({ at }) => at <= end && at > end - span);
  }

  private mean(span: Duration, ago: Duration): number {
    return average(this.within(span, ago).map(({ degrees }) => degrees));
  }

  /** The temperature now, on a straight line through the latest readings. */
  private trend(): number {
    const recent = this.within(smoothing, 0);
    const [at, degrees] = [average(recent.map((one) => one.at)), average(recent.map((one) => one.degrees))];
    const spread = average(recent.map((one) => (one.at - at) ** 2));
    const slope = spread > 0 ? average(recent.map((one) => (one.at - at) * (one.degrees - degrees))) / spread : 0;
    return degrees + slope * (this.rig.now - at);
  }
}

/** The seconds of full power that a heater with this lag still holds, after it has been on for so long. */
function stillToCome(lag: number, seconds: number): number {
  return lag > 0 ? lag * (1 - Math.exp(-seconds / lag)) : 0;
}

function average(numbers: readonly number[]): number {
  return numbers.reduce((sum, one) => sum + one, 0) / numbers.length;
}
