import { timeOfMotion } from "../../../proto/model/conveyor.ts";
import { type Fleet, isGuided } from "../../../proto/model/fleet.ts";
import { changeoverTime } from "../../../proto/model/matching.ts";
import type { Resource, Workstation } from "../../../proto/model/resource.ts";
import { metresPerSecond, milliseconds } from "../../../proto/model/units.ts";
import type { Values } from "../../../proto/model/values.ts";
import { type Duration, second } from "../../../proto/time.ts";
import type { Action, Device, DeviceCall, Report } from "../../runtime/device.ts";
import type { DeviceSetting } from "../resumed-device.ts";
import { SimulatedDevice } from "../simulated-device.ts";
import { SimulatedFleet } from "../vehicles/simulated-fleet.ts";
import type { Batteries } from "./batteries.ts";
import type { Outputs } from "./calls.ts";
import type { Durations } from "./durations.ts";
import { delayBy } from "./outages.ts";
import type { Recording } from "./recording.ts";

/** A report, and its time from the start of the call. */
interface Cue {
  after: Duration;
  report: Report;
}

/** What the machines of one replay go by. */
export interface Script {
  recording: Recording;
  durations: Durations;
  /** How long a call that begins at this time has waited at its station. */
  queuedFor(call: string, wall: number): Duration;
}

/** Stands in for a machine by doing what the recording says that it did. */
export function recordedDevice(resource: Resource, setting: DeviceSetting, script: Script): Device {
  if (resource.kind !== "fleet" || !isGuided(resource)) return new RecordedDevice(resource, setting, script);
  const { slowness = 1, handling, stalls, troubles, batteries } = script.recording.driving.get(resource.id) ?? {};
  const battery = resource.battery && { ...resource.battery, simulate: batteries && ratesOf(batteries, setting.haste) };
  // The recorded troubles stand for breakdowns. Waits in traffic come about anew.
  const fleet = { ...resource, battery, simulate: undefined };
  const device = new SimulatedFleet(fleet, setting, new SimulatedDevice(fleet, { ...setting, memory: new Map() }));
  const claimed = milliseconds(resource.handling ?? "0s") / setting.haste;
  const takes = (kind: "pick" | "drop"): Duration | undefined => {
    const took = handling?.[kind];
    if (handling === undefined || took === undefined) return undefined;
    return handling.claimed > 0 ? took * (claimed / handling.claimed) : took + claimed;
  };
  const at = (wall: number, change: () => void): unknown =>
    setting.clock.after(Math.max(0, wall - setting.clock.now().wall), change);
  for (const [id, vehicle] of device.vehicles) {
    const { quirks } = vehicle;
    for (const { from, to } of troubles?.get(id) ?? []) {
      at(from, () => vehicle.setFault("it could not be driven in the recording"));
      at(to, () => vehicle.setFault(undefined));
    }
    const pauses = stalls?.get(id) ?? [];
    quirks.drive = (usual): Duration => usual * slowness + delayBy(pauses, setting.clock.now().wall, usual * slowness);
    quirks.task = ({ kind }): { takes?: Duration } =>
      kind === "pick" || kind === "drop" ? { takes: takes(kind) } : {};
    // Last, since any change sets a vehicle off that is in mid-lane.
    const level = batteries?.levels.get(id);
    if (level !== undefined) vehicle.set({ battery: level });
  }
  return device;
}

/** With no charge on record, one is taken to need as long as it lasts. */
function ratesOf({ lasts, charges = lasts }: Batteries, haste: number): { lasts: string; charges: string } {
  const written = (time: Duration): string => `${Math.max(1, Math.round(time * haste))}ms`;
  return { lasts: written(lasts), charges: written(charges) };
}

class RecordedDevice implements Device {
  private settings: Values;

  constructor(
    private readonly resource: Resource,
    private readonly setting: DeviceSetting,
    private readonly script: Script,
  ) {
    this.settings = setting.settings;
  }

  perform(action: Action, report: (report: Report) => void): void {
    if (action.kind !== "start") return;
    const { clock } = this.setting;
    const origin = clock.now().steady;
    const cues = this.cuesOf(action.call);
    const playFrom = (index: number): void => {
      const cue = cues[index];
      if (cue === undefined) return;
      clock.after(Math.max(0, origin + cue.after - clock.now().steady), () => {
        report(cue.report);
        playFrom(index + 1);
      });
    };
    playFrom(0);
  }

  private cuesOf(call: DeviceCall): Cue[] {
    const { resource, setting, script } = this;
    if (resource.kind === "conveyor") return [ending(call, timeOfMotion(resource, call) / setting.haste)];
    if (resource.kind === "fleet") return this.drive(resource, call);
    if (resource.kind === "workstation") return [this.work(resource, call)];
    const claimed = milliseconds((resource.kind === "store" && resource.duration) || "0s") / setting.haste;
    return [ending(call, script.durations.ofHandling(resource.id, call.skill, claimed))];
  }

  private work({ id, skills }: Workstation, call: DeviceCall): Cue {
    const { clock, haste } = this.setting;
    const skill = skills.find(({ name }) => name === call.skill);
    if (skill === undefined) return ending(call, 0, "fault");
    const { recording, durations, queuedFor } = this.script;
    const { work, outcome, outputs } = durations.ofStep(id, skill, haste, call, queuedFor(call.id, clock.now().wall));
    const time = Math.max(0, work + changeoverTime(skill, this.settings, call.parameters) / haste);
    this.settings = { ...this.settings, ...call.parameters };
    const pauses = recording.outages.get(id)?.filter(({ pausesWork }) => pausesWork) ?? [];
    return ending(call, time + delayBy(pauses, clock.now().wall, time), outcome, outputs);
  }

  private drive({ id, speed, handling = "0s" }: Fleet, call: DeviceCall): Cue[] {
    const { clock, haste } = this.setting;
    const { slowness = 1, handover = 0, stalls } = this.script.recording.driving.get(id) ?? {};
    const pauses = stalls?.get(call.vehicle ?? "") ?? [];
    let driven = 0;
    const passes = (call.route ?? []).map(({ metres }, reached): Cue => {
      driven += (metres / metresPerSecond(speed)) * second;
      if (reached === call.loadAt) driven += milliseconds(handling);
      const time = (driven * slowness) / haste;
      return {
        after: time + delayBy(pauses, clock.now().wall, time),
        report: { kind: "progress", call: call.id, reached },
      };
    });
    const drop = Math.max(0, milliseconds(handling) / haste + handover);
    return [...passes, ending(call, (passes.at(-1)?.after ?? 0) + drop)];
  }
}

function ending({ id: call }: DeviceCall, after: Duration, outcome = "ok", outputs: Outputs = {}): Cue {
  if (outcome === "fault")
    return { after, report: { kind: "ended", call, result: { kind: "fault", reason: "it failed in the recording" } } };
  return { after, report: { kind: "ended", call, result: { kind: "outcome", outcome, outputs } } };
}
