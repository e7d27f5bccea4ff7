import type { KnownEvent } from "../../../proto/events/events.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Workstation } from "../../../proto/model/resource.ts";
import type { DeviceCall } from "../../runtime/device.ts";
import { demand } from "./census.ts";
import { type Needs, Workings } from "./workings.ts";

export type Deed = Pick<DeviceCall, "id" | "skill" | "parameters" | "item" | "step">;

/** The call at a station of which this one is an action, or else itself. */
export function wholeOf(call: string): string {
  return call.replace(/~.*/, "");
}

/** Judges the stations' work as it begins: no semaphore is exceeded, and no action of a composite skill runs twice. */
export class Interlocks {
  readonly workings: Workings;
  private readonly running = new Map<string, Needs & { station: Workstation; job: string }>();
  /** By job, which is a step of a part or somebody's own call: the calls that each written action has led to. */
  private readonly runs = new Map<string, Map<number, string[]>>();
  private readonly jobs = new Map<string, string>();
  /** By item, step and call: the part that it is for. A machine is not told that of an errand. */
  private readonly parts = new Map<string, string | undefined>();

  constructor(plant: Plant) {
    this.workings = new Workings(plant);
  }

  begin(station: Workstation, { id, skill, parameters, item, step }: Deed): void {
    const trail = Number(parameters.trail ?? 0);
    const part = this.parts.get(`${item} ${step} ${wholeOf(id)}`) ?? `${item}/`;
    const job = item === undefined ? `the call ${parameters.job || wholeOf(id)}` : `${step} of ${part}`;
    const needs = this.workings.needsOf(station, skill, trail);
    this.running.set(id, { ...needs, station, job });
    this.checkLocks(station, needs);
    if (trail === 0) return;
    const runs = this.runs.get(job) ?? new Map<number, string[]>();
    const calls = [...(runs.get(trail) ?? []), id];
    this.runs.set(job, runs.set(trail, calls));
    this.jobs.set(wholeOf(id), job);
    demand(calls.length <= needs.times, () => `An action of ${job} runs a second time: ${calls.join(", ")}.`);
  }

  end(call: string): void {
    this.running.delete(call);
  }

  /** Actions may run again once their step has ended, or on a person's word. */
  observe(event: KnownEvent): void {
    if (event.type === "step.started") this.parts.set(`${event.item} ${event.step} ${event.call}`, event.parts?.[0]);
    else if (event.type === "call.started" && event.of !== undefined)
      this.parts.set(
        `${event.item} ${event.step} ${event.call}`,
        this.parts.get(`${event.item} ${event.step} ${event.of}`),
      );
    else if (event.type === "step.finished") {
      for (const part of [...(event.parts ?? []), `${event.item}/`]) this.runs.delete(`${event.step} of ${part}`);
    } else if (event.type === "item.released") {
      for (const job of this.runs.keys()) if (job.includes(` of ${event.item}/`)) this.runs.delete(job);
    } else if (event.type === "call.settled" && event.verdict === "redo") {
      this.forget(event.call);
    }
  }

  forget(call: string): void {
    const runs = this.runs.get(this.jobs.get(wholeOf(call)) ?? "");
    const stands = (other: string): boolean => other !== call && wholeOf(other) !== call;
    for (const [trail, calls] of runs ?? []) runs?.set(trail, calls.filter(stands));
  }

  private checkLocks(station: Workstation, { held, used }: Needs): void {
    const running = [...this.running];
    const check = (name: string, users: string[], capacity = this.workings.capacities.get(name) ?? 0): void =>
      demand(
        new Set(users).size <= capacity,
        () => `More than ${capacity} calls are using ${name}: ${users.join(", ")}.`,
      );
    const here = running.flatMap(([id, other]) => (other.station === station ? wholeOf(id) : []));
    check(station.id, here, station.parallel);
    for (const lock of used)
      check(
        lock,
        running.flatMap(([id, other]) => (other.used.includes(lock) ? id : [])),
      );
    for (const lock of held.keys())
      check(
        lock,
        running.flatMap(([, other]) => (other.held.has(lock) ? `${other.job} at ${other.held.get(lock)}` : [])),
      );
  }
}
