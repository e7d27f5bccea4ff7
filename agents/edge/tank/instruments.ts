import { limits } from "../../../proto/limits.ts";
import type { Value, Values } from "../../../proto/model/values.ts";
import { type CellSignal, point, signalsOf } from "../../../proto/tanks/points.ts";
import { ml, type Vessel, type Works } from "../../../proto/tanks/works.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Memory, Records } from "../../runtime/memory.ts";

/** Why liquid may not move, and the equipment that a person should look at. */
export interface Objection {
  equipment: string;
  reason: string;
}

interface Count {
  total: number;
  /** While a pump works through it: where its counts come from, and go. A second meter on a route has neither. */
  flow?: { from?: string; to?: string };
}

/** What the meters say has gone into a tank since its level sensor last changed, or ever, if it has none. */
interface Drift {
  reading?: number;
  amount: number;
}

/** The share of its capacity that may move before a level sensor must have noticed. */
const unnoticedShare = 0.03;

/** A cell's readings, and what they say of each tank. Meters and level sensors check each other. */
export class Instruments {
  readonly signals: Map<string, CellSignal>;
  /** Scaled. A signal that cannot be read is absent. */
  readonly values: Values = {};
  /** Whether every signal has been heard since the start, or has had its time. */
  isReady = false;
  /** Whether the meters stood at the start where this journal had left them. If not, it has missed some pumping. */
  bearOutJournal = false;
  private readonly heard = new Set<string>();
  private readonly silent = new Set<string>();
  private readonly counts: Records<Count>;
  private readonly drifts: Records<Drift>;
  private readonly fastest: number;

  constructor(
    private readonly works: Works,
    private readonly memory: Memory,
  ) {
    this.signals = new Map(signalsOf(works.cell).map((signal) => [signal.name, signal]));
    this.counts = memory.records("meters");
    this.drifts = memory.records("drifts");
    this.fastest = Math.max(...[...works.pumps.values()].map(({ flow }) => flow));
  }

  read(name: string, raw: Value | undefined): void {
    const signal = this.signals.get(name);
    if (signal === undefined) return;
    const value = signal.type === "boolean" ? Boolean(raw) : Number(raw) * signal.scale;
    if (raw === undefined || typeof raw === "string" || (typeof value === "number" && !Number.isFinite(value)))
      delete this.values[name];
    else {
      this.values[name] = value;
      this.heard.add(name);
    }
  }

  /** Books what has been read. Counts and drifts are written together, so losing their last changes loses nothing. */
  digest(now: Duration): void {
    const isFirst = !this.isReady;
    this.isReady ||= this.heard.size === this.signals.size || now >= limits.firstReadings;
    if (!this.isReady) return;
    const { meters, tanks } = this.works;
    if (isFirst) this.bearOutJournal = meters.length > 0 && meters.every((meter) => this.isAsLeft(meter));
    this.memory.lazily(() => {
      for (const meter of meters) this.bookMeter(meter);
      for (const tank of tanks) this.bookLevel(tank);
    });
    if (isFirst) this.endFlow(meters);
  }

  beginFlow(meters: readonly string[], from: string, to: string): void {
    for (const [index, meter] of meters.entries())
      this.counts.set(meter, { total: this.count(meter) ?? 0, flow: index === 0 ? { from, to } : {} });
  }

  /** A silent meter still owes its last counts. */
  endFlow(meters: readonly string[]): void {
    for (const meter of meters) {
      const total = this.count(meter);
      if (total !== undefined) this.counts.set(meter, { total });
    }
  }

  /** On a person's word: its level sensor is right or, if it has none, it is empty. */
  forgetDrift({ id }: Vessel): void {
    this.drifts.set(id, { reading: this.reading(id), amount: 0 });
  }

  count(meter: string): number | undefined {
    return this.number(point.total(meter));
  }

  reading(tank: string): number | undefined {
    return this.number(point.level(tank));
  }

  temperature(tank: string): number | undefined {
    return this.number(point.temperature(tank));
  }

  /** Of a supply or an outlet with only switches, nobody knows it. */
  volume({ id, level, role }: Vessel): number | undefined {
    const base = level ? this.reading(id) : role === "unit" ? 0 : undefined;
    return base === undefined ? undefined : base + (this.drifts.get(id)?.amount ?? 0);
  }

  isEmpty(tank: Vessel, slack = tank.slack): boolean {
    const volume = this.volume(tank) ?? Infinity;
    return volume <= tank.heel + slack || (this.values[point.low(tank.id)] === false && !tank.level);
  }

  /** What is wrong with the sensors that tell how full a tank is. */
  doubtAbout(tank: Vessel): Objection | undefined {
    const { id, level, lowSwitch, highSwitch } = tank;
    const dead = [level && point.level(id), lowSwitch && point.low(id), highSwitch && point.high(id)].find(
      (name) => name && this.values[name] === undefined,
    );
    if (dead) return staleSensor(dead);
    const drift = Math.abs(this.drifts.get(id)?.amount ?? 0);
    if (!level || drift <= Math.max(tank.capacity * unnoticedShare, this.fastest)) return undefined;
    return { equipment: point.level(id), reason: `${point.level(id)} is stale: it has not followed what was pumped` };
  }

  whyNotDraw(tank: Vessel): Objection | undefined {
    const isLow = (this.volume(tank) ?? Infinity) <= tank.heel || this.values[point.low(tank.id)] === false;
    const reason = `${tank.id} is down to its heel of ${ml(tank.heel)}, and a pump would run dry`;
    return this.doubtAbout(tank) ?? (isLow ? { equipment: tank.id, reason } : undefined);
  }

  whyNotFill(tank: Vessel): Objection | undefined {
    const isFull = (this.volume(tank) ?? 0) >= tank.full || this.values[point.high(tank.id)] === true;
    const reason = `${tank.id} is at ${limits.fullShare * 100}% of its capacity`;
    return this.doubtAbout(tank) ?? (isFull ? { equipment: tank.id, reason } : undefined);
  }

  /** `leaving` is what a pump might still take out of it. */
  whyNotHeat(tank: Vessel, leaving = 0): Objection | undefined {
    const { id, heater } = tank;
    const degrees = this.temperature(id);
    const doubt = this.doubtAbout(tank) ?? (degrees === undefined ? staleSensor(point.temperature(id)) : undefined);
    if (doubt !== undefined || heater === undefined) return doubt;
    if ((this.volume(tank) ?? 0) - leaving < heater.covered || this.values[point.low(id)] === false)
      return { equipment: id, reason: `${id} holds less than the ${ml(heater.covered)} that cover its heater` };
    return (degrees ?? 0) >= heater.max
      ? { equipment: id, reason: `${id} is at its limit of ${heater.max} °C` }
      : undefined;
  }

  /** Every sensor that cannot be trusted now. */
  stale(): Objection[] {
    if (!this.isReady) return [];
    const dead = [...this.signals.keys()].filter((name) => this.values[name] === undefined);
    const frozen = this.works.tanks.flatMap((tank) => this.doubtAbout(tank) ?? []);
    return [...dead.map(staleSensor), ...frozen.filter(({ equipment }) => !dead.includes(equipment))];
  }

  private number(name: string): number | undefined {
    const value = this.values[name];
    return typeof value === "number" ? value : undefined;
  }

  private isAsLeft(meter: string): boolean {
    const [known, total] = [this.counts.get(meter), this.count(meter)];
    if (known === undefined || total === undefined) return total === 0;
    return known.flow === undefined ? Math.abs(total - known.total) < 1 : total >= known.total;
  }

  private bookMeter(meter: string): void {
    const [known, total] = [this.counts.get(meter), this.count(meter)];
    if (total === undefined) this.silent.add(meter);
    if (total === undefined) return;
    const isLate = this.silent.delete(meter);
    if (total === known?.total && !isLate) return;
    this.counts.set(meter, { total, flow: isLate ? undefined : known?.flow });
    const moved = Math.max(0, total - (known?.total ?? total));
    const shift = (id: string | undefined, amount: number): void => {
      const tank = this.works.tanks.find((one) => one.id === id);
      if (tank === undefined || (isLate && tank.level)) return;
      const drift = this.drifts.get(tank.id);
      this.drifts.set(tank.id, { reading: drift?.reading, amount: (drift?.amount ?? 0) + amount });
    };
    shift(known?.flow?.from, -moved);
    shift(known?.flow?.to, moved);
  }

  private bookLevel({ id, level, heel }: Vessel): void {
    const [drift, reading] = [this.drifts.get(id), this.reading(id)];
    if (reading !== undefined && reading !== drift?.reading) this.drifts.set(id, { reading, amount: 0 });
    else if (!level && this.values[point.low(id)] === false && (drift?.amount ?? 0) > 2 * heel)
      this.drifts.set(id, { amount: heel });
  }
}

export function staleSensor(name: string): Objection {
  return { equipment: name, reason: `${name} is stale: it gives no reading` };
}
