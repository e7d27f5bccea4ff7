import type { ResourceView } from "../../proto/model/views.ts";
import type { MachineView, Times, UnitView } from "../../proto/packml/unit-view.ts";
import { isoTime, toSeconds } from "../../proto/time.ts";
import type { Answer } from "./present.ts";

/** What a workstation shows beside its units. */
type Station = Pick<ResourceView, "machines" | "health">;

export function presentUnit(view: UnitView, site: string, { machines = [], health }: Station = {}): Answer {
  const { id, level, parent, members, state, cause, states, activity, activities } = view;
  const now = Date.now();
  const module = level === "module" ? id : undefined;
  return {
    ...view,
    id: module === undefined ? id : `${parent}/${id}`,
    site,
    level: level.toUpperCase(),
    members: level === "resource" ? members.map((member) => `${id}/${member}`) : members,
    since: states.since > 0 ? isoTime(states.since) : undefined,
    cause: cause?.toUpperCase(),
    stateTimes: secondsIn(states, state, now).map(([state, seconds]) => ({ state, seconds })),
    activityTimes: secondsIn(activities, activity, now).map(([activity, seconds]) => ({ activity, seconds })),
    stops: stopsOf(view, now),
    machines: machines.filter((machine) => machine.module === module).map(presentMachine),
    health: module === undefined ? health : undefined,
  };
}

export function presentMachine(machine: MachineView): Answer {
  return { ...machine, since: isoTime(machine.since) };
}

/** What `command` answers for a unit that is no resource. */
export function presentAsResource({ id, level, parent, state, reason, commands }: UnitView, site: string): Answer {
  const nothing = { version: 0, tableVersion: 0, slots: 0, parallel: 0, vehicles: [], skills: [], isOnlyUnit: true };
  return {
    id: level === "module" ? `${parent}/${id}` : id,
    site,
    kind: level,
    online: true,
    state,
    reason,
    commands,
    ...nothing,
  };
}

function secondsIn(times: Times<string> | undefined, present: string | undefined, now: number): [string, number][] {
  const { since = 0, spent = {} } = times ?? {};
  const all = { ...spent };
  if (present !== undefined && since > 0) all[present] = (all[present] ?? 0) + Math.max(0, now - since);
  return Object.entries(all).flatMap(([name, time = 0]) =>
    time > 0 || name === present ? [[name, toSeconds(time)]] : [],
  );
}

function stopsOf({ stop, stops }: UnitView, now: number): object[] {
  const tallies = new Map(stops.map((tally) => [tally.reason, tally]));
  if (stop !== undefined) {
    const { count = 0, milliseconds = 0 } = tallies.get(stop.reason) ?? {};
    tallies.set(stop.reason, {
      reason: stop.reason,
      count: count + 1,
      milliseconds: milliseconds + Math.max(0, now - stop.since),
    });
  }
  return [...tallies.values()]
    .sort((a, b) => b.milliseconds - a.milliseconds)
    .map(({ reason, count, milliseconds }) => ({ reason, count, seconds: toSeconds(milliseconds) }));
}
