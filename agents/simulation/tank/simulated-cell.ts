import { beatPoints } from "../../../proto/model/drivers/wiring.ts";
import type { TankCell } from "../../../proto/model/tank-cell.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Values } from "../../../proto/model/values.ts";
import { type Works, worksOf } from "../../../proto/tanks/works.ts";
import { type Duration, second } from "../../../proto/time.ts";
import type { Action, Device, Report } from "../../runtime/device.ts";
import { Random } from "../random.ts";
import type { SimulatedDeviceOptions } from "../simulated-device.ts";
import { CellPhysics, type Truth } from "./physics.ts";
import { type SensorFault, Sensors } from "./sensors.ts";

export interface SimulatedCellOptions extends SimulatedDeviceOptions {
  /** Behind a server that has the watchdog. It then never rests, and goes safe only when it is told to. */
  wired?: boolean;
}

/** How long a tank has stood still before somebody refills or empties it. */
const tendedAfter: Duration = 3 * second;
/** In real time: how long it waits for the next step of a hastened controller, before it runs by itself again. */
const leadLapses: Duration = second;

/**
 * Stands in for a cell's PLC and all behind it. Any `set` is a beat, without which its outputs go safe. At rest it keeps
 * no timer, so virtual time can end.
 */
export class SimulatedCell implements Device {
  readonly physics: CellPhysics;
  private readonly works: Works;
  private readonly sensors: Sensors;
  private readonly sample: Duration;
  private listener: ((report: Report) => void) | undefined;
  /** On the steady clock. */
  private advancedAt: number;
  private ledUntil = -Infinity;
  private isTicking = false;
  /** On the physics' clock. */
  private beatAt: Duration;
  private savedAt = -Infinity;
  private readonly stillSince = new Map<string, { volume: number; time: Duration }>();
  private hasLapsed = false;

  constructor(
    cell: TankCell,
    private readonly options: SimulatedCellOptions,
  ) {
    const { clock, seed, memory } = options;
    const json = memory?.get("cell");
    const kept: { truth: Truth; wall: number } | undefined = json === undefined ? undefined : JSON.parse(json);
    this.works = worksOf(cell);
    this.sample = milliseconds(cell.sample);
    this.physics = new CellPhysics(this.works, new Random(`${seed} ${cell.id}`), kept?.truth);
    this.sensors = new Sensors(this.works, this.physics, new Random(`${seed} ${cell.id} ${this.physics.time}`));
    this.beatAt = this.physics.time;
    this.advancedAt = clock.now().steady;
    // It lives in its edge's process, so it makes up for the time that both were dead.
    if (kept !== undefined) this.pass(Math.max(0, clock.now().wall - kept.wall) * (options.haste ?? 1));
    if (options.wired) this.wake();
  }

  get truth(): Truth {
    return this.physics.truth;
  }

  perform(action: Action, report: (report: Report) => void): void {
    if (action.kind === "watch") {
      this.catchUp();
      this.listener = report;
      this.sensors.look();
      for (const [name, value] of this.sensors.all) report({ kind: "signal", name, value });
    } else if (action.kind === "set") {
      this.catchUp();
      if (action.elapsed !== undefined) this.follow(action.elapsed);
      this.set(action.actuators, report);
    }
    this.wake();
  }

  goSafe(): void {
    for (const actuator of [...this.physics.outputs.keys()]) this.physics.set(actuator, false);
  }

  stick(valve: string, isStuck = true): void {
    this.change(() => this.physics.stick(valve, isStuck));
  }

  /** With no fault, it is mended. */
  breakSensor(signal: string, fault: SensorFault | undefined): void {
    this.change(() => (fault ? this.sensors.faults.set(signal, fault) : this.sensors.faults.delete(signal)));
  }

  /** A person fills or empties a tank to this volume. */
  pour(id: string, volume: number): void {
    const tank = this.physics.tanks.get(id);
    if (tank !== undefined) this.change(() => this.physics.pour(tank, volume));
  }

  private change(deed: () => void): void {
    this.catchUp();
    deed();
    this.wake();
  }

  /** After a lapse it obeys only an edge that has noticed, and so begins by stopping every pump. */
  private set(actuators: Values, report: (report: Report) => void): void {
    if (this.hasLapsed) {
      this.hasLapsed = ![...this.works.pumps.keys()].every(
        (pump) => Object.hasOwn(actuators, pump) && !actuators[pump],
      );
      const error = "the edge fell silent, so the outputs went to their safe state";
      report({ kind: "actuator", name: beatPoints.actuator, error: this.hasLapsed ? error : undefined });
      if (this.hasLapsed) return;
    }
    this.beatAt = this.physics.time;
    const entries = Object.entries(actuators);
    for (const [name, value] of entries) this.physics.set(name, value);
    if (entries.length > 0) this.save();
  }

  private follow(elapsed: Duration): void {
    this.ledUntil = this.options.clock.now().steady + leadLapses;
    this.pass(elapsed);
    this.tell();
  }

  private tell(): void {
    for (const [name, value] of this.sensors.look()) this.listener?.({ kind: "signal", name, value });
  }

  private wake(): void {
    if (this.isTicking) return;
    this.isTicking = true;
    this.options.clock.after(this.sample / (this.options.haste ?? 1), () => this.tick());
  }

  private tick(): void {
    const { physics } = this;
    this.catchUp();
    this.isTicking = false;
    const rests = physics.isAtRest && physics.time - this.beatAt > tendedAfter;
    this.tend(rests);
    if (!this.isLed) this.tell();
    const stops = rests && !this.options.wired;
    if (stops || physics.time - this.savedAt >= 5 * second) this.save();
    if (!stops) this.wake();
  }

  private get isLed(): boolean {
    return this.options.clock.now().steady < this.ledUntil;
  }

  private catchUp(): void {
    const { clock, haste = 1 } = this.options;
    const { steady } = clock.now();
    const passed = (steady - this.advancedAt) * haste;
    this.advancedAt = steady;
    // Should its process stand still with a pump running, that time is lost, and does not count as the edge's silence.
    if (!this.isLed) this.pass(haste > 1 && this.isTicking ? Math.min(passed, this.sample) : passed);
  }

  private pass(duration: Duration): void {
    const { physics } = this;
    const isWatched = physics.outputs.size > 0 && !this.options.wired;
    const untilLapse = isWatched ? Math.max(0, this.beatAt + this.works.watchdog - physics.time) : Infinity;
    physics.advance(Math.min(duration, untilLapse));
    if (duration < untilLapse) return;
    this.hasLapsed = true;
    this.goSafe();
    physics.advance(duration - untilLapse);
  }

  /** Somebody refills the supplies and empties the outlets: at half way, and whenever the cell comes to rest. */
  private tend(isAtRest: boolean): void {
    const { physics } = this;
    for (const tank of physics.tanks.values()) {
      const vessel = this.works.tank(tank.id);
      if (vessel.role === "unit" || vessel.simulate?.tended === false) continue;
      const still = this.stillSince.get(tank.id);
      if (still?.volume !== tank.volume) this.stillSince.set(tank.id, { volume: tank.volume, time: physics.time });
      const goal = vessel.role === "supply" ? physics.atFirst(vessel).volume : 0;
      const isDue = still?.volume === tank.volume && physics.time - still.time >= tendedAfter;
      if (isAtRest || (isDue && Math.abs(tank.volume - goal) > vessel.capacity / 2)) physics.pour(tank, goal);
    }
  }

  private save(): void {
    const { clock, memory } = this.options;
    this.savedAt = this.physics.time;
    memory?.set("cell", JSON.stringify({ truth: this.physics.truth, wall: clock.now().wall }));
  }
}
