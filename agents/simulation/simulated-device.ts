import { timeOfMotion } from "../../proto/model/conveyor.ts";
import { fleetSkill } from "../../proto/model/description.ts";
import { changeoverTime } from "../../proto/model/matching.ts";
import type { Resource } from "../../proto/model/resource.ts";
import type { Skill } from "../../proto/model/skill.ts";
import { tuned } from "../../proto/model/tuning.ts";
import { metresPerSecond, milliseconds } from "../../proto/model/units.ts";
import type { Values } from "../../proto/model/values.ts";
import { type Duration, second } from "../../proto/time.ts";
import type { Action, Device, DeviceCall, Report } from "../runtime/device.ts";
import type { Clock } from "../runtime/ports.ts";
import { Random } from "./random.ts";
import { SimulatedCell } from "./tank/simulated-cell.ts";

/** A machine's own memory. It outlives a crash of its edge. */
export interface DeviceMemory {
  get(key: string): string | undefined;
  set(key: string, json: string): void;
}

export interface SimulatedDeviceOptions {
  clock: Clock;
  seed: string;
  /** How many times faster than real time it runs. */
  haste?: number;
  /** Without one it forgets each call that has ended, which will do where no edge crashes. */
  memory?: DeviceMemory;
  /** What it is set to at first. */
  settings?: Values;
}

/** All that a call will report, each at its time from the start. The last one ends it. */
interface Script {
  /** Wall time. A pause moves it on. */
  startedAt: number;
  /** How far it had got, while it is paused. */
  pausedAfter?: Duration;
  cues: { after: Duration; report: Report }[];
}

interface Playing {
  script: Script;
  /** The latest listener. */
  report(report: Report): void;
  /** Its start on the steady clock. */
  origin: number;
  nextCue: number;
  cancelCue?(): void;
  isBroken?: boolean;
}

/** Stands in for any resource's machine, and keeps the promise of a device that can be asked. */
export class SimulatedDevice implements Device {
  /** A tank cell has no calls to play, but liquid. */
  readonly cell: SimulatedCell | undefined;
  private readonly playing = new Map<string, Playing>();
  /** Its count of calls and its settings, if it has no memory to keep them in. */
  private machine: { calls: number; settings: Values } | undefined;

  constructor(
    private resource: Resource,
    private readonly options: SimulatedDeviceOptions,
  ) {
    this.cell = resource.kind === "tankCell" ? new SimulatedCell(resource, options) : undefined;
  }

  perform(action: Action, report: (report: Report) => void): void {
    this.cell?.perform(action, report);
    if (action.kind === "redefine") this.resource = action.definition;
    if (action.kind === "tryDrivers") report({ kind: "driversTried", id: action.id });
    if (action.kind === "observe") report({ kind: "observed", observed: action.observed });
    if (action.kind === "abort") this.abort(action.call.id);
    if (action.kind === "pause" || action.kind === "resume")
      this.pause(action.call.id, action.kind === "pause", report);
    if (action.kind !== "start" && action.kind !== "ask") return;
    const { call } = action;
    const { clock, memory } = this.options;
    const known = memory && this.recall<Script>(`call/${call.id}`);
    const refusal: Report = {
      kind: "ended",
      call: call.id,
      result: { kind: "refusal", reason: "the call never began" },
    };
    const script = known ?? {
      startedAt: clock.now().wall,
      cues: action.kind === "start" ? this.draw(call) : [{ after: 0, report: refusal }],
    };
    if (known === undefined) memory?.set(`call/${call.id}`, JSON.stringify(script));
    const elapsed = known === undefined ? 0 : Math.max(0, clock.now().wall - script.startedAt);
    const isStillRunning = known !== undefined && (script.pausedAfter ?? elapsed) < (script.cues.at(-1)?.after ?? 0);
    this.play(call.id, script, elapsed, isStillRunning ? promptly(report) : report);
  }

  /** A vehicle or a store finishes what it does, so that no part is left nowhere. */
  private abort(call: string): void {
    const playing = this.playing.get(call);
    if (playing === undefined || this.resource.kind !== "workstation") return;
    const ending: Report = {
      kind: "ended",
      call,
      result: { kind: "fault", reason: "the simulated machine was interrupted" },
    };
    const cues = [{ after: 0, report: ending }];
    const { clock, memory } = this.options;
    memory?.set(`call/${call}`, JSON.stringify({ startedAt: clock.now().wall, cues }));
    playing.cancelCue?.();
    this.playing.delete(call);
    const repair = { after: 0, report: { kind: "health", broken: false } } as const;
    this.play(call, { startedAt: 0, cues: playing.isBroken ? [repair, ...cues] : cues }, 0, playing.report);
  }

  /** After a restart of its edge, the call may not be playing yet. */
  private pause(call: string, isPaused: boolean, report: (report: Report) => void): void {
    const { wall, steady } = this.options.clock.now();
    const playing = this.playing.get(call);
    const script = playing?.script ?? this.recall<Script>(`call/${call}`);
    if (script === undefined || this.resource.kind !== "workstation") return;
    const elapsed = script.pausedAfter ?? Math.max(0, playing ? steady - playing.origin : wall - script.startedAt);
    if (elapsed >= (script.cues.at(-1)?.after ?? 0)) return;
    Object.assign(script, { startedAt: wall - elapsed, pausedAfter: isPaused ? elapsed : undefined });
    this.options.memory?.set(`call/${call}`, JSON.stringify(script));
    if (playing !== undefined) {
      playing.origin = steady - elapsed;
      playing.cancelCue?.();
      this.awaitCue(call, playing);
    }
    report({ kind: "paused", call, isPaused });
  }

  private play(call: string, script: Script, elapsed: Duration, report: (report: Report) => void): void {
    const known = this.playing.get(call);
    const playing = known ?? { script, report, origin: this.options.clock.now().steady - elapsed, nextCue: 0 };
    playing.report = report;
    if (known !== undefined) return;
    this.playing.set(call, playing);
    this.awaitCue(call, playing);
  }

  private awaitCue(call: string, playing: Playing): void {
    const { clock } = this.options;
    const cue = playing.script.cues[playing.nextCue];
    if (cue === undefined) this.playing.delete(call);
    if (cue === undefined || playing.script.pausedAfter !== undefined) return;
    playing.cancelCue = clock.after(Math.max(0, playing.origin + cue.after - clock.now().steady), () => {
      if (cue.report.kind === "health") playing.isBroken = cue.report.broken;
      playing.nextCue++;
      playing.report(cue.report);
      this.awaitCue(call, playing);
    });
  }

  private draw(call: DeviceCall): Script["cues"] {
    const { seed, haste = 1, memory, settings = {} } = this.options;
    const machine = (memory ? this.recall<typeof this.machine>("machine") : this.machine) ?? { calls: 0, settings };
    this.machine = { calls: machine.calls + 1, settings: Object.assign({}, machine.settings, call.parameters) };
    memory?.set("machine", JSON.stringify(this.machine));
    const random = new Random(`${seed} ${this.resource.id} ${machine.calls}`);
    const work = this.work(call, machine.settings, random);
    // A fleet's breakdowns are those of its vehicles, not of its doors.
    const isDoor = this.resource.kind === "fleet" && call.skill !== fleetSkill;
    const cues = isDoor ? work : this.withBreakdowns(work, random);
    return haste === 1 ? cues : cues.map(({ after, report }) => ({ after: after / haste, report }));
  }

  private work(call: DeviceCall, settings: Values, random: Random): Script["cues"] {
    const { resource } = this;
    const ending = (after: Duration, outcome = "ok", outputs: Values = {}): Script["cues"][number] => {
      const fault = { kind: "fault", reason: "the simulated machine failed" } as const;
      return {
        after,
        report: {
          kind: "ended",
          call: call.id,
          result: outcome === "fault" ? fault : { kind: "outcome", outcome, outputs },
        },
      };
    };
    if (resource.kind === "store") return [ending(milliseconds(resource.duration ?? "0s"))];
    if (resource.kind === "conveyor") return [ending(timeOfMotion(resource, call))];
    if (resource.kind === "fleet" && call.skill === fleetSkill) {
      const handling = milliseconds(resource.handling ?? "0s");
      let after = 0;
      const passes = (call.route ?? []).map(({ metres }, reached) => {
        after += (metres / metresPerSecond(resource.speed)) * second;
        if (reached === call.loadAt) after += handling;
        return { after, report: { kind: "progress", call: call.id, reached } as const };
      });
      return [...passes, ending(after + handling)];
    }
    const skill = (resource.kind === "tankCell" ? [] : resource.skills)?.find(({ name }) => name === call.skill);
    if (skill === undefined) return [ending(0, "fault")];
    const { jitter = 0, outcomes = {}, outputs = {} } = skill.simulate ?? {};
    const time =
      changeoverTime(skill, settings, call.parameters) +
      workingTime(skill, call.parameters) * random.between(1 - jitter, 1 + jitter);
    let luck = random.next();
    if ((skill.simulate ?? skill.outputs) === undefined) return [ending(Math.round(time))];
    const [outcome] =
      Object.entries(outcomes).find(([, chance]) => {
        luck -= chance;
        return luck < 0;
      }) ?? [];
    const readings = Object.entries({ ...blankOutputsOf(skill), ...outputs }).map(([name, given]) => [
      name,
      typeof given === "object" ? Number(random.between(given.min, given.max).toPrecision(6)) : given,
    ]);
    return [ending(Math.round(time), outcome, Object.fromEntries(readings))];
  }

  /** A machine breaks down only while it works, and its call goes on after the repair. */
  private withBreakdowns(work: Script["cues"], random: Random): Script["cues"] {
    const { resource } = this;
    const breakdowns = resource.kind === "store" || resource.kind === "tankCell" ? undefined : resource.simulate;
    if (breakdowns === undefined) return work;
    const untilFailure = (): Duration => 1 + random.exponential(milliseconds(breakdowns.mtbf));
    const cues: Script["cues"] = [];
    let failsAt = untilFailure();
    let lost = 0;
    for (const { after, report } of work) {
      for (; failsAt < after && cues.length < mostCues; failsAt += untilFailure()) {
        const repair = random.exponential(milliseconds(breakdowns.mttr));
        // One vehicle's breakdown delays its move, and is not the whole fleet's.
        if (resource.kind === "workstation") {
          cues.push({ after: failsAt + lost, report: { kind: "health", broken: true } });
          cues.push({ after: failsAt + lost + repair, report: { kind: "health", broken: false } });
        }
        lost += repair;
      }
      cues.push({ after: after + lost, report });
    }
    return cues;
  }

  private recall<T>(key: string): T | undefined {
    const json = this.options.memory?.get(key);
    return json === undefined ? undefined : JSON.parse(json);
  }
}

/** A setting stretches the true duration as it does the claimed one. */
function workingTime(skill: Skill, parameters: Values): Duration {
  const usual = milliseconds(skill.duration ?? "0s");
  const claimed = milliseconds(tuned(skill, parameters).duration ?? "0s");
  const actual = skill.simulate?.duration === undefined ? usual : milliseconds(skill.simulate.duration);
  if (claimed === usual) return actual;
  return usual > 0 ? (claimed * actual) / usual : claimed;
}

/** For the outputs that the plant declares and gives no simulated value. */
function blankOutputsOf({ outputs = {} }: Skill): Values {
  const blanks = { number: 0, text: "", boolean: false, json: "" };
  return Object.fromEntries(Object.entries(outputs).map(([name, type]) => [name, blanks[type]]));
}

/** Bounds a script, should a plant declare far more breakdowns than work. */
const mostCues = 1000;

/** A simulated machine that is asked about a running call stays on the line until its end. */
export function promptly(tell: (report: Report) => void): (report: Report) => void {
  return (report) => tell(report.kind === "ended" ? { ...report, isPrompt: true } : report);
}
