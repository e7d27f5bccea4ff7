import type { Device } from "../../agents/runtime/device.ts";
import type { Clock } from "../../agents/runtime/ports.ts";
import { beatPoints } from "../../proto/model/drivers/wiring.ts";
import type { Value } from "../../proto/model/values.ts";
import type { Duration } from "../../proto/time.ts";

export interface PlcPoint {
  name: string;
  type: "number" | "boolean";
  /** Only an actuator has one. */
  safe?: Value;
}

export interface OutputChange {
  output: string;
  value: Value;
  by: "edge" | "watchdog";
}

/** What a cell's PLC does, and no more: it passes values on, echoes the edge's beat, and goes safe when that stops. */
export class PlcProgram {
  readonly points: PlcPoint[];
  /** Told of every point's new value. A dead sensor has none. */
  onValue: (name: string, value: Value | undefined) => void = () => {};
  private readonly values = new Map<string, Value | undefined>();
  private cancelWatchdog: (() => void) | undefined;

  constructor(
    private readonly equipmentPoints: PlcPoint[],
    private readonly equipment: Device,
    private readonly clock: Clock,
    private readonly watchdog: Duration,
    private readonly onOutput: (change: OutputChange) => void,
  ) {
    this.points = [
      { name: beatPoints.actuator, type: "number", safe: 0 },
      { name: beatPoints.signal, type: "number" },
      ...equipmentPoints,
    ];
    for (const { name, safe } of this.points) this.values.set(name, safe);
    this.values.set(beatPoints.signal, 0);
    equipment.perform({ kind: "watch" }, (report) => {
      if (report.kind === "signal") this.show(report.name, report.value);
    });
  }

  read(name: string): Value | undefined {
    return this.values.get(name);
  }

  /** While the beat stands still, outputs stay safe whatever is written, so a write that comes late does nothing. */
  write(name: string, value: Value): void {
    if (name === beatPoints.actuator) this.hearBeat(value);
    else if (this.cancelWatchdog !== undefined) this.set(name, value, "edge");
  }

  private hearBeat(beat: Value): void {
    if (beat === this.read(beatPoints.actuator)) return;
    this.show(beatPoints.actuator, beat);
    this.show(beatPoints.signal, beat);
    this.cancelWatchdog?.();
    this.cancelWatchdog = this.clock.after(this.watchdog, () => {
      this.cancelWatchdog = undefined;
      for (const { name, safe } of this.equipmentPoints) if (safe !== undefined) this.set(name, safe, "watchdog");
    });
  }

  private set(output: string, value: Value, by: OutputChange["by"]): void {
    if (this.read(output) === value) return;
    this.show(output, value);
    this.equipment.perform({ kind: "set", actuators: { [output]: value } }, () => {});
    this.onOutput({ output, value, by });
  }

  private show(name: string, value: Value | undefined): void {
    this.values.set(name, value);
    this.onValue(name, value);
  }
}
