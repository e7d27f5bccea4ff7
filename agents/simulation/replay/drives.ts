import { LaneIndex } from "../../../proto/model/lane-index.ts";
import { hasteIn, type Snapshot } from "../../../proto/model/snapshot.ts";
import { metresPerSecond } from "../../../proto/model/units.ts";
import { RoadMap } from "../../../proto/routes/road-map.ts";
import { type Duration, second } from "../../../proto/time.ts";
import { type Batteries, batteriesIn } from "./batteries.ts";
import { claimedHandlingIn, handoversIn } from "./handovers.ts";
import type { Interval } from "./outages.ts";
import type { Excerpt } from "./recorder.ts";
import { append, mean, median, sum } from "./statistics.ts";

/** How a fleet really drove. */
export interface Driving {
  /** The time that its drives took, over the time that its speed promises. */
  slowness: number;
  /** What a self-guided fleet's move took beyond its drive, its two messages and the handling that the fleet claims. */
  handover: Duration;
  /** What the picks and drops of a guided fleet took, and what it claimed for each. */
  handling: { pick?: Duration; drop?: Duration; claimed: Duration };
  /** By vehicle: when it stood still on its way. */
  stalls: Map<string, Interval[]>;
  /** By vehicle: when its fleet could not drive it, and sent the others round it. */
  troubles: Map<string, Interval[]>;
  batteries: Batteries | undefined;
}

interface Hop {
  vehicle: string;
  left: number;
  took: Duration;
  promised: Duration;
}

/** Events are timed to the millisecond, at both ends of a hop. */
const rounding: Duration = 2;
/** A hop that is late by this many times the usual scatter is a stall, and no sign of the fleet's speed. */
const outlying = 8;

export function drivingIn(excerpt: Excerpt, latency: Duration): Map<string, Driving> {
  const handovers = handoversIn(excerpt);
  return new Map(
    [...hopsIn(excerpt)].map(([fleet, hops]): [string, Driving] => {
      const beyond = usualOf(handovers.get(fleet) ?? []) - 2 * latency;
      const troubles = troublesIn(excerpt, fleet);
      const isSound = ({ vehicle, left, took }: Hop): boolean =>
        !troubles.get(vehicle)?.some(({ from, to }) => from < left + took && to > left);
      const claimed = claimedHandlingIn(excerpt.start, fleet);
      const handover = Math.abs(beyond) > rounding ? Math.max(beyond, -claimed) : 0;
      const handling = { ...handlingIn(excerpt, fleet), claimed };
      const { slowness, stalls } = drivingOf(hops.filter(isSound));
      const batteries = batteriesIn(excerpt, fleet, slowness * sum(hops.map(({ promised }) => promised)));
      return [fleet, { slowness, stalls, handover, handling, troubles, batteries }];
    }),
  );
}

/** The mean, without the waits for an outage or a restart. */
function usualOf(times: readonly Duration[]): Duration {
  const most = rounding + outlying * median(times);
  return mean(times.filter((time) => time <= most));
}

/** From the arrival of a vehicle that came for a move, which its trace tells, until the part is on it or off it. */
function handlingIn({ events }: Excerpt, fleet: string): Omit<Driving["handling"], "claimed"> {
  const arrivals = new Map<string | undefined, { at: number; traceId?: string }>();
  const times = new Map<string, Duration[]>();
  for (const event of events) {
    if (!("vehicle" in event) || event.source !== fleet) continue;
    const { type, vehicle, at, traceId } = event;
    const arrival = arrivals.get(vehicle);
    if (arrival !== undefined && arrival.traceId === traceId) append(times, type, at - arrival.at);
    if (type === "vehicle.arrived") arrivals.set(vehicle, event);
    else arrivals.delete(vehicle);
  }
  // Now and then a vehicle waits at the point for something else, which the replay brings about by itself.
  const [pick, drop] = [times.get("move.started"), times.get("move.finished")].map((took) => took && median(took));
  return { pick, drop };
}

function troublesIn({ events, end }: Excerpt, fleet: string): Map<string, Interval[]> {
  const troubles = new Map<string, Interval[]>();
  for (const event of events) {
    if (event.type !== "vehicle.trouble" || event.resource !== fleet) continue;
    const last = troubles.get(event.vehicle)?.at(-1);
    if (last?.to !== end && event.reason !== undefined) append(troubles, event.vehicle, { from: event.at, to: end });
    else if (last?.to === end && event.reason === undefined) last.to = event.at;
  }
  return troubles;
}

/** What the plant promises for a vehicle's drive from one point to the next. */
function promisesOf(start: Snapshot): (fleet: string, vehicle: string, from: string, to: string) => Duration {
  const [roads, lanes] = [new RoadMap(start.site.layout), new LaneIndex(start.site.layout)];
  const fleets = new Map(start.resources.map(({ description }) => [description.id, description]));
  return (fleet, vehicle, from, to) => {
    const { speed = 0, setup, kinds } = fleets.get(fleet) ?? {};
    const { type } = setup?.vehicles.find(({ id }) => id === vehicle) ?? {};
    const own = (setup && kinds?.find((kind) => kind.type === type)?.speed) ?? speed;
    const lane = setup && lanes.between(from, to, type);
    const limit = lane?.speedLimit === undefined ? Infinity : metresPerSecond(lane.speedLimit);
    return ((lane?.metres ?? roads.distance(from, to)) / Math.min(own, limit) / hasteIn(start, fleet)) * second;
  };
}

function hopsIn({ start, events }: Excerpt): Map<string, Hop[]> {
  const promiseOf = promisesOf(start);
  const departures = new Map<string, { point: string; at: number }>();
  for (const { fleet, id, point, driving } of start.vehicles)
    if (driving !== undefined) departures.set(`${fleet}/${id}`, { point, at: start.at - driving });
  const hops = new Map<string, Hop[]>();
  const guided = new Set(start.resources.flatMap(({ description }) => (description.guided ? description.id : [])));
  const lastHops = new Map<string | undefined, Hop>();
  for (const event of events) {
    // A self-guided vehicle tells of the point where it loads only once it has the part.
    const fetch = event.type === "move.started" && !guided.has(event.source) ? lastHops.get(event.vehicle) : undefined;
    if (fetch !== undefined) fetch.promised += claimedHandlingIn(start, event.source);
    if (event.type === "move.started" || event.type === "move.finished") lastHops.delete(event.vehicle);
    if (event.type !== "vehicle.left" && event.type !== "vehicle.arrived") continue;
    const { resource: fleet, vehicle, point, at } = event;
    const left = departures.get(`${fleet}/${vehicle}`);
    if (event.type === "vehicle.left") departures.set(`${fleet}/${vehicle}`, { point, at });
    // A vehicle that tells of no progress passes all its points in the instant of its arrival.
    else if (left !== undefined && at > left.at) {
      const hop = {
        vehicle,
        left: left.at,
        took: at - left.at,
        promised: promiseOf(fleet, vehicle, left.point, point),
      };
      if (hop.promised > 0 && hop.promised < Infinity) append(hops, fleet, hop);
      lastHops.set(vehicle, hop);
    }
  }
  return hops;
}

function drivingOf(hops: readonly Hop[]): Pick<Driving, "slowness" | "stalls"> {
  const usual = median(hops.map(({ took, promised }) => took / promised));
  const lateness = ({ took, promised }: Hop): Duration => took - usual * promised;
  const tolerance = Math.max(2 * rounding, outlying * median(hops.map((hop) => Math.abs(lateness(hop)))));
  const smooth = hops.filter((hop) => lateness(hop) <= tolerance);
  const [took, promised] = [sum(smooth.map((hop) => hop.took)), sum(smooth.map((hop) => hop.promised))];
  const slowness = smooth.every((hop) => Math.abs(hop.took - hop.promised) < rounding) ? 1 : took / promised;
  const stalls = new Map<string, Interval[]>();
  for (const hop of hops.filter((one) => lateness(one) > tolerance)) {
    // Where on the hop it stood is not known. The middle is met also by a replay that is a little early or late.
    const from = hop.left + Math.round((hop.promised * slowness) / 2);
    const to = from + Math.round(hop.took - hop.promised * slowness);
    append(stalls, hop.vehicle, { from, to });
  }
  return { slowness, stalls };
}
