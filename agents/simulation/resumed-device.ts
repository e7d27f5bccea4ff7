import type { Layout } from "../../proto/model/layout.ts";
import type { Resource } from "../../proto/model/resource.ts";
import type { VehicleSnapshot } from "../../proto/model/snapshot.ts";
import type { Values } from "../../proto/model/values.ts";
import type { Duration, Now } from "../../proto/time.ts";
import type { Action, Device, Report } from "../runtime/device.ts";
import type { Clock } from "../runtime/ports.ts";
import { promptly, SimulatedDevice } from "./simulated-device.ts";
import { withVehicles } from "./vehicles/simulated-fleet.ts";

/** What a stand-in for a machine is made from. */
export interface DeviceSetting {
  clock: Clock;
  seed: string;
  /** How many times faster than real time it runs. */
  haste: number;
  /** What the machine is set to at first. */
  settings: Values;
  layout: Layout | undefined;
  /** What guided vehicles are in the middle of. They take orders and no calls, so they go on by themselves. */
  underWay?: readonly VehicleSnapshot[];
}

export type DeviceMaker = (resource: Resource, setting: DeviceSetting) => Device;

export const simulatedDevice: DeviceMaker = (resource, setting) =>
  withVehicles(new SimulatedDevice(resource, setting), resource, setting);

/** A snapshot of a simulation has the very ids that the next simulation gives to its own calls. */
export function resumedId(call: string): string {
  return `resumed-${call}`;
}

/**
 * Goes on with the calls that ran when a snapshot was taken. Each is started on a device of its own, whose clock
 * begins that long ago. So no stand-in for a machine needs to know of them.
 */
export class ResumedDevice implements Device {
  /** By call. A station repeats a wish, such as to resume, until the call's own device bears it out. */
  private readonly devices = new Map<string, Device>();

  constructor(
    private readonly usual: Device,
    private readonly clock: Clock,
    private readonly elapsed: Map<string, Duration>,
    private readonly deviceOn: (clock: Clock, call: string) => Device,
  ) {}

  perform(action: Action, report: (report: Report) => void): void {
    const call = "call" in action ? action.call : undefined;
    const elapsed = call && this.elapsed.get(call.id);
    if (call === undefined || elapsed === undefined) {
      this.usual.perform(action, report);
      return;
    }
    const device = this.devices.get(call.id) ?? this.deviceOn(new HeadStart(this.clock, elapsed), call.id);
    this.devices.set(call.id, device);
    if (action.kind === "ask") device.perform({ kind: "start", call }, promptly(report));
    else device.perform(action, report);
  }
}

/** A clock that is behind, and catches up by cutting waits short. */
class HeadStart implements Clock {
  constructor(
    private readonly clock: Clock,
    private behind: Duration,
  ) {}

  now(): Now {
    const { wall, steady } = this.clock.now();
    return { wall: wall - this.behind, steady: steady - this.behind };
  }

  after(delay: Duration, callback: () => void): () => void {
    const left = Math.max(0, this.behind - delay);
    return this.clock.after(Math.max(0, delay - this.behind), () => {
      this.behind = Math.min(this.behind, left);
      callback();
    });
  }

  soon(callback: () => void): void {
    this.clock.soon(callback);
  }
}
