import { milliseconds } from "../../../proto/model/units.ts";
import type { Circuit } from "../../../proto/tanks/network.ts";
import { point } from "../../../proto/tanks/points.ts";
import { heatCapacity, slowestSpeed, type Vessel, type Works } from "../../../proto/tanks/works.ts";
import { type Duration, second } from "../../../proto/time.ts";
import { type Instruments, type Objection, staleSensor } from "./instruments.ts";
import type { Outputs } from "./outputs.ts";
import type { Upkeep } from "./upkeep.ts";

/** What procedures and people ask of the actuators: a speed in per cent, or 100 for on and open. The rest is off. */
export type Wishes = Map<string, number>;

export interface Veto extends Objection {
  /** `delay` passes by itself, and a `dud` is a pump or heater that had no effect. */
  kind: "limit" | "delay" | "dud";
}

/** The reading at which a pump or a heater last showed an effect. */
interface Mark {
  reading: number;
  at: Duration;
}

/** Degrees that show a heater to be working, and the seconds of lag that it may have. */
const warmth = { degrees: 0.3, longestLag: 120 };

/** The one way to the outputs. Procedures and manual control only wish, and this decides. */
export class Protections {
  /** By actuator: why it is not as wished. */
  readonly vetoes = new Map<string, Veto>();
  /** By pump, from its start until the liquid is at rest again. Their valves stay as they are meanwhile. */
  private readonly circuits = new Map<string, Circuit>();
  private readonly marks = new Map<string, Mark>();
  private now: Duration = 0;
  private valvesSafeAt: Duration | undefined;

  constructor(
    private readonly works: Works,
    private readonly instruments: Instruments,
    private readonly outputs: Outputs,
    private readonly upkeep: Upkeep,
  ) {}

  get isGoingSafe(): boolean {
    return this.valvesSafeAt !== undefined;
  }

  /** Whether it must be asked again soon, even with no wish. */
  get isBusy(): boolean {
    return this.isGoingSafe || this.circuits.size + this.outputs.active.size > 0;
  }

  /** Pumps, heaters and mixers at once, and the valves when the liquid is at rest. */
  goSafe(now: Duration): void {
    const { safe, valves } = this.outputs;
    const driven = [...safe.keys()].filter((name) => !valves.includes(name));
    this.outputs.makeSafe(driven, now);
    this.valvesSafeAt = now + this.time("settle");
  }

  isRested(name: string, now: Duration): boolean {
    return this.outputs.active.has(name) || this.outputs.steadyFor(name, now) >= this.time("relayRest");
  }

  /** Whether the pump is off, and all that it moved has arrived. */
  isSettled(pump: string): boolean {
    return !this.circuits.has(pump) && !this.isGoingSafe;
  }

  apply(wishes: Wishes, now: Duration): void {
    const { outputs, works } = this;
    this.now = now;
    this.vetoes.clear();
    for (const [pump, { meters }] of this.circuits) {
      if (outputs.active.has(pump) || outputs.steadyFor(pump, now) < this.time("settle")) continue;
      this.circuits.delete(pump);
      this.instruments.endFlow(meters);
    }
    if (this.valvesSafeAt !== undefined) {
      if (now < this.valvesSafeAt) return;
      outputs.makeSafe(outputs.valves, now);
      this.valvesSafeAt = undefined;
    }
    for (const pump of works.pumps.keys()) this.decide(pump, wishes, () => this.judgePump(pump, wishes));
    for (const tank of works.tanks) {
      if (tank.heater) this.decide(point.heater(tank.id), wishes, () => this.judgeHeater(tank));
      if (tank.mixer) this.decide(point.mixer(tank.id), wishes, () => this.outOfService([tank.id]) ?? 100);
    }
    for (const valve of outputs.valves) {
      if (wishes.has(valve) === outputs.active.has(valve)) continue;
      const isInUse = [...this.circuits.values()].some((circuit) => circuit.valves.includes(valve));
      const veto = wishes.has(valve) ? this.outOfService([valve]) : undefined;
      if (veto !== undefined) this.vetoes.set(valve, veto);
      else if (!isInUse) outputs.set(valve, wishes.has(valve) ? 100 : 0, now);
    }
  }

  /** Whether the valves make a way from one tank to another, with every other branch shut. */
  wayOf(pump: string, wishes: Wishes, now: Duration): Circuit | undefined {
    const { outputs, works } = this;
    const isShut = (valve: string): boolean => !wishes.has(valve) && outputs.isConfirmed(valve, false, now);
    const isOpen = (valve: string): boolean => wishes.has(valve) && outputs.isConfirmed(valve, true, now);
    const widest = works.network.circuitOf(pump, isShut);
    if (widest.sources.length !== 1 || widest.targets.length !== 1) return undefined;
    if (widest.valves.every((valve) => isShut(valve) || isOpen(valve))) return widest;
    // A valve that leaks into a dead end does no harm.
    const surest = works.network.circuitOf(pump, (valve) => !isOpen(valve));
    const isSteady = widest.valves.every((valve) => wishes.has(valve) === outputs.active.has(valve));
    return isSteady && surest.sources.length + surest.targets.length === 2 ? widest : undefined;
  }

  /** To switch off is never refused or delayed. */
  private decide(name: string, wishes: Wishes, judge: () => Veto | number): void {
    const wish = wishes.get(name) ?? 0;
    const reason = `${name} must rest for ${this.works.cell.relayRest} before it is switched on again`;
    const verdict: Veto | number =
      wish === 0 ? 0 : this.isRested(name, this.now) ? judge() : { kind: "delay", equipment: name, reason };
    if (typeof verdict !== "number") this.vetoes.set(name, verdict);
    const level = typeof verdict === "number" ? Math.min(wish, verdict) : 0;
    if (level === 0) this.marks.delete(name);
    this.outputs.set(name, level, this.now);
  }

  /** Returns the greatest speed that it may have. */
  private judgePump(pump: string, wishes: Wishes): Veto | number {
    const { instruments, works } = this;
    const way = this.wayOf(pump, wishes, this.now);
    const [from, to] = [way?.sources[0], way?.targets[0]];
    if (way === undefined || from === undefined || to === undefined)
      return limit({ equipment: pump, reason: `${pump} has no open way from one tank to one other` });
    const [source, target] = [works.tank(from), works.tank(to)];
    const rival = way.wetted.find((other) => this.circuits.has(other));
    if (rival !== undefined) return limit({ equipment: pump, reason: `${rival} works on the same pipes as ${pump}` });
    const objection = instruments.whyNotDraw(source) ?? instruments.whyNotFill(target);
    const veto = objection ? limit(objection) : this.outOfService([pump, from, to]);
    const verdict = veto ?? this.judgeFlow(pump, way, source, target);
    if (verdict !== undefined) return verdict;
    if (!this.outputs.active.has(pump)) {
      this.circuits.set(pump, way);
      instruments.beginFlow(way.meters, from, to);
    }
    return this.safeSpeed(pump, source, target);
  }

  private judgeFlow(pump: string, { meters: [meter] }: Circuit, source: Vessel, target: Vessel): Veto | undefined {
    const { instruments } = this;
    const drawn = instruments.reading(source.id);
    const byLevel = instruments.reading(target.id) ?? (drawn === undefined ? undefined : -drawn);
    const reading = meter === undefined ? byLevel : instruments.count(meter);
    if (reading === undefined)
      return limit(
        meter ? staleSensor(point.total(meter)) : { equipment: pump, reason: `nothing measures what ${pump} moves` },
      );
    const patience = this.time("noFlowAfter");
    const expected = (this.flowOf(pump) * patience) / second;
    if (this.hasEffect(pump, reading, expected / 10, patience)) return undefined;
    const reason = `no flow: ${pump} moved nothing from ${source.id} to ${target.id} in ${this.works.cell.noFlowAfter}`;
    return { kind: "dud", equipment: pump, reason };
  }

  /** Slow enough that, should this edge die now, the device's watchdog stops it in time. */
  private safeSpeed(pump: string, source: Vessel, target: Vessel): number {
    const { instruments, works } = this;
    const { flow = 0, variable } = works.pumps.get(pump) ?? {};
    const margin = Math.min(
      instruments.volume(source) ?? Infinity,
      target.capacity - (instruments.volume(target) ?? 0),
    );
    const speed = (100 * margin) / works.blindSeconds / flow;
    return variable ? Math.max(slowestSpeed, Math.floor(speed / slowestSpeed) * slowestSpeed) : 100;
  }

  private judgeHeater(tank: Vessel): Veto | number {
    const { instruments, works } = this;
    const drawing = [...this.circuits].filter(([, { sources }]) => sources.includes(tank.id));
    const leaving = drawing.reduce((sum, [pump]) => sum + this.flowOf(pump) * works.blindSeconds, 0);
    const objection = instruments.whyNotHeat(tank, leaving);
    const veto = objection ? limit(objection) : this.outOfService([tank.id]);
    if (veto !== undefined) return veto;
    const name = point.heater(tank.id);
    const { watts = 1, warmsWithin } = tank.heater ?? {};
    const secondsPerDegree = (heatCapacity * (instruments.volume(tank) ?? 0)) / watts;
    // Behind a lag, the temperature at first rises with the square of the time.
    const untilWarm = Math.sqrt(2 * warmth.degrees * warmth.longestLag * secondsPerDegree);
    const patience = warmsWithin ?? Math.max(untilWarm, 2 * secondsPerDegree) * second;
    if (this.hasEffect(name, instruments.temperature(tank.id) ?? 0, warmth.degrees, patience)) return 100;
    return {
      kind: "dud",
      equipment: name,
      reason: `${tank.id} does not warm up: its heater or its thermometer has failed`,
    };
  }

  private hasEffect(name: string, reading: number, least: number, patience: Duration): boolean {
    const mark = this.marks.get(name);
    if (mark !== undefined && Math.abs(reading - mark.reading) <= least) return this.now - mark.at < patience;
    this.marks.set(name, { reading, at: this.now });
    return true;
  }

  private flowOf(pump: string): number {
    return ((this.works.pumps.get(pump)?.flow ?? 0) * (this.outputs.active.get(pump) ?? 0)) / 100;
  }

  private outOfService(equipment: readonly string[]): Veto | undefined {
    const id = equipment.find((one) => this.upkeep.whyOut(one) !== undefined);
    return id === undefined ? undefined : limit({ equipment: id, reason: `${id} is out of service` });
  }

  private time(setting: "settle" | "relayRest" | "noFlowAfter"): Duration {
    return milliseconds(this.works.cell[setting]);
  }
}

function limit(objection: Objection): Veto {
  return { kind: "limit", ...objection };
}
