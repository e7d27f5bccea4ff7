import type { EventOf } from "../../../proto/events/events.ts";
import { changeoverTime, hasteOf } from "../../../proto/model/matching.ts";
import { callsAtStations, type RunningCall } from "../../../proto/model/snapshot.ts";
import { tuned } from "../../../proto/model/tuning.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Exchanges } from "./exchanges.ts";
import { type Outage, timeLost } from "./outages.ts";
import type { Excerpt } from "./recorder.ts";

export type Outputs = EventOf<"step.finished">["outputs"];

/** A call that was still running when the period ended. */
export interface OpenCall extends Pick<RecordedCall, "resource" | "skill" | "item" | "step" | "claimed"> {
  /** So far. */
  work: Duration;
}

/** A call that ended in the period. A store's handling has no step. */
export interface RecordedCall {
  resource: string;
  skill: string;
  item?: string;
  step?: string;
  /** With its wait at the station, and without changeover and outages. It is below zero if the changeover was quicker than claimed. */
  work: Duration;
  /** The part of that which was the wait. */
  queued: Duration;
  /** What the skill claimed at the call's setting. */
  claimed: Duration;
  outcome: string;
  outputs: Outputs;
  /** Whether it is one action of a step whose skill spans resources. */
  isAction: boolean;
  /** Whether it began before the period, so that some of its outages are not known. */
  resumed: boolean;
  /** Whether its outcome held the item for a person. */
  held: boolean;
}

export function callsIn(
  { start, end, events }: Excerpt,
  outages: ReadonlyMap<string, Outage[]>,
  queued: Exchanges["queued"],
): { calls: RecordedCall[]; openCalls: OpenCall[] } {
  const resources = new Map(start.resources.map((resource) => [resource.description.id, { ...resource }]));
  const running = new Map<string, Running>();
  const begin = ({ call, resource, skill: name, item, step, parameters }: Begun, since: number): void => {
    const machine = resources.get(resource);
    const skill = machine?.description.skills.find((one) => one.name === name);
    // The steps of a load share one call.
    if (machine === undefined || skill === undefined || running.has(call)) return;
    const haste = hasteOf(machine.description, skill);
    const changeover = changeoverTime(skill, machine.settings, parameters) / haste;
    const claimed = milliseconds(tuned(skill, parameters).duration) / haste;
    running.set(call, { resource, skill: name, item, step, since, changeover, claimed });
    machine.settings = { ...machine.settings, ...parameters };
  };
  const workUntil = (at: number, { resource, since, changeover }: Running): Duration => {
    const pauses = outages.get(resource)?.filter(({ pausesWork }) => pausesWork) ?? [];
    return at - since - timeLost(pauses, since, at) - changeover;
  };
  for (const call of callsAtStations(start)) begin(call, start.at - call.elapsed);

  const calls: RecordedCall[] = [];
  let lastLoad: { call: string; begun: Running } | undefined;
  const lastMishap = new Map<string, RecordedCall>();
  for (const event of events) {
    if (event.type === "step.started") begin(event, event.at - (queued.get(event.call) ?? 0));
    // A station's composite skill is replayed as one call, so its actions do not count.
    else if (event.type === "call.started" && running.get(event.of ?? "")?.resource !== event.resource)
      begin(event, event.at - (queued.get(event.call) ?? 0));
    else if (event.type === "step.refused") running.delete(event.call);
    else if (event.type === "item.state" && event.state === "HELD") {
      const cause = lastMishap.get(event.item);
      if (cause !== undefined) cause.held = true;
    } else if (event.type === "step.finished" || event.type === "call.finished") {
      const { resource, skill, item, step, outcome, outputs, at } = event;
      const begun = running.get(event.call) ?? (lastLoad?.call === event.call ? lastLoad.begun : undefined);
      running.delete(event.call);
      if (begun !== undefined && "load" in event && event.load !== undefined) lastLoad = { call: event.call, begun };
      if (begun === undefined || outcome === undefined) continue;
      const isAction = event.type === "call.finished" && step !== undefined;
      const call = {
        resource,
        skill,
        item,
        step,
        work: workUntil(at, begun),
        queued: queued.get(event.call) ?? 0,
        claimed: begun.claimed,
        outcome,
        outputs,
        isAction,
        resumed: begun.since < start.at,
        held: false,
      };
      calls.push(call);
      if (outcome !== "ok" && item !== undefined) lastMishap.set(item, call);
    }
  }
  return { calls, openCalls: [...running.values()].map((call) => ({ ...call, work: workUntil(end, call) })) };
}

type Begun = Pick<RunningCall, "call" | "resource" | "skill" | "parameters"> & Pick<RecordedCall, "item" | "step">;
type Running = Omit<OpenCall, "work"> & { since: number; changeover: Duration };
