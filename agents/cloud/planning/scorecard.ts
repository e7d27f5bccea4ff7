import type { EventOf, KnownEvent } from "../../../proto/events/events.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import { hasteOf } from "../../../proto/model/matching.ts";
import { latenessWeightOf, type Score, type Terms, weightsOf } from "../../../proto/model/objective.ts";
import { tuned } from "../../../proto/model/tuning.ts";
import { milliseconds, watts } from "../../../proto/model/units.ts";
import { own } from "../../../proto/plain.ts";
import { type Duration, hour, second, toSeconds } from "../../../proto/time.ts";
import type { Horizon } from "./horizon.ts";

// One measure for a plan's items, in a simulation and on the line.

/** What is measured. */
export interface Yardstick {
  /** Wall time. */
  from: number;
  weights: Terms;
  /** By id. */
  items: Record<string, { due?: number; weight?: number }>;
}

/** What has been counted so far. */
export interface Reading {
  unfinished: number;
  makespan: Duration;
  lateness: Duration;
  kilowattHours: number;
}

export function kilowattHoursOf(power: string | undefined, duration: Duration): number {
  return power === undefined ? 0 : (watts(power) / 1000) * (duration / hour);
}

export function yardstickOf(horizon: Horizon): Yardstick {
  const { snapshot, items } = horizon;
  const measured = items.map(({ id, order: { due, priority } }) => [
    id,
    due === undefined ? {} : { due: horizon.wallTimeOf(due, Infinity), weight: latenessWeightOf(priority) },
  ]);
  return { from: snapshot.at, weights: weightsOf(snapshot.site.objective), items: Object.fromEntries(measured) };
}

export function blankReading({ items }: Yardstick): Reading {
  return { unfinished: Object.keys(items).length, makespan: 0, lateness: 0, kilowattHours: 0 };
}

/** Returns whether the event was of a measured item. */
export function measure(
  { from, items }: Yardstick,
  reading: Reading,
  event: KnownEvent,
  describe: (resource: string) => ResourceDescription | undefined,
): boolean {
  if (event.type !== "step.finished" && event.type !== "item.finished") return false;
  const item = own(items, event.item);
  if (item === undefined) return false;
  const at = Date.parse(event.t);
  reading.makespan = Math.max(reading.makespan, at - from);
  if (event.type === "item.finished") {
    reading.unfinished--;
    reading.lateness += Math.max(0, at - (item.due ?? at)) * (item.weight ?? 1);
    return true;
  }
  reading.kilowattHours += energyOf(event, describe(event.resource));
  return true;
}

/** In kilowatt-hours: the declared power, for the time that the call worked. */
export function energyOf(step: EventOf<"step.finished">, station: ResourceDescription | undefined): number {
  const skill = station?.skills.find(({ name }) => name === step.skill);
  if (station === undefined || skill === undefined) return 0;
  // Of a load's steps, one has the time of the whole call.
  if (step.load !== undefined && step.workSeconds === undefined) return 0;
  const { power, duration } = tuned(skill, step.parameters);
  const work =
    step.workSeconds === undefined ? milliseconds(duration) / hasteOf(station, skill) : step.workSeconds * second;
  return kilowattHoursOf(power, work);
}

export function scoreOf({ weights }: Yardstick, { unfinished, makespan, lateness, kilowattHours }: Reading): Score {
  const cost = (weights.makespan * makespan + weights.lateness * lateness) / hour + weights.energy * kilowattHours;
  return {
    cost: Number(cost.toPrecision(9)),
    makespanSeconds: toSeconds(makespan),
    latenessSeconds: toSeconds(lateness),
    kilowattHours: Number(kilowattHours.toPrecision(6)),
    unfinished,
  };
}
