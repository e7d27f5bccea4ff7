import type { ApiClient } from "../../infra/api/client.ts";
import type { PackmlCommand, PackmlMode, PackmlState } from "../../proto/packml/states.ts";
import { type facts, siteColumn, table } from "./table.ts";

export interface Unit {
  id: string;
  site: string;
  level: "LINE" | "CELL" | "RESOURCE" | "MODULE";
  parent: string | null;
  state: PackmlState;
  reason: string;
  waitingFor: string | null;
  mode: PackmlMode;
  activity: string | null;
  processed: number;
  defective: number;
}

export interface Machine {
  id: string;
  type: string;
  state: string;
  packml: PackmlState;
  methods: string[];
}

export interface Health {
  state: string;
  reason: string | null;
  calls: number;
  faults: number;
  hours: number;
}

export interface UnitDetails extends Unit {
  members: string[];
  commands: PackmlCommand[];
  stateTimes: { state: string; seconds: number }[];
  activityTimes: { activity: string; seconds: number }[];
  stops: { reason: string; count: number; seconds: number }[];
  machines: Machine[];
  health: Health | null;
}

export const unitFields = "id site level parent state reason waitingFor mode activity processed defective";
export const machineFields = "id type module state packml since lastTransition methods";
export const healthFields = "state reason calls faults hours";
export const unitDetailFields = `${unitFields} members since cause ownState commands stateTimes { state seconds }
  activityTimes { activity seconds } stops { reason count seconds } machines { ${machineFields} } health { ${healthFields} }`;

export function fetchUnits(api: ApiClient, site: string | undefined, level?: Unit["level"][]): Promise<Unit[]> {
  return api.list<Unit>(
    `query ($site: ID, $level: [UnitLevel!], $first: Int, $after: ID) {
      page: units(site: $site, level: $level, first: $first, after: $after) { ${unitFields} }
    }`,
    { site, level },
  );
}

/** Each unit stands below its parent, indented. */
export function unitTree(units: readonly Unit[]): string[] {
  const isParentOf = (child: Unit, { id, site }: Unit): boolean => child.parent === id && child.site === site;
  const below = (unit: Unit, depth: number): Unit[] => [
    { ...unit, id: "  ".repeat(depth) + unit.id },
    ...units.filter((child) => isParentOf(child, unit)).flatMap((child) => below(child, depth + 1)),
  ];
  const roots = units.filter((unit) => !units.some((other) => isParentOf(unit, other)));
  return table(
    roots.flatMap((root) => below(root, 0)),
    {
      unit: ({ id }) => id,
      site: siteColumn(units),
      level: ({ level }) => level.toLowerCase(),
      state: ({ state }) => state,
      mode: ({ mode }) => (mode === "PRODUCTION" ? undefined : mode),
      activity: ({ activity }) => activity,
      processed: ({ processed }) => processed,
      defective: ({ defective }) => defective,
      reason: ({ state, reason }) => (state === "EXECUTE" ? undefined : reason),
      "waits for": ({ waitingFor }) => waitingFor,
    },
    "No unit is in reach.",
  );
}

export function unitFacts(unit: UnitDetails): Parameters<typeof facts>[0] {
  const times = (spent: [string, number][]): string => spent.map(([what, time]) => `${what} ${span(time)}`).join(", ");
  return {
    State: unit.state,
    Reason: unit.reason,
    "Waits for": unit.waitingFor,
    Commands: unit.commands.join(", ").toLowerCase(),
    Mode: unit.mode,
    Activity: unit.activity,
    "Part of": unit.parent,
    Members: unit.members.join(", "),
    Processed: `${unit.processed}, of which ${unit.defective} defective`,
    "Time by state": times(unit.stateTimes.map(({ state, seconds }) => [state, seconds])),
    "Time in EXECUTE": times(unit.activityTimes.map(({ activity, seconds }) => [activity, seconds])),
    Health: unit.health && healthInWords(unit.health),
  };
}

/** Its stops and its machines, each after an empty line. */
export function unitTables({ stops, machines }: UnitDetails): string[] {
  const stopped = table(
    stops,
    { stop: ({ reason }) => reason, times: ({ count }) => count, lasted: ({ seconds }) => span(seconds) },
    "",
  );
  return [
    ...(stops.length > 0 ? ["", ...stopped] : []),
    ...(machines.length > 0 ? ["", ...machineTable(machines)] : []),
  ];
}

export function machineTable(machines: readonly Machine[]): string[] {
  return table(
    machines,
    {
      machine: ({ id }) => id,
      type: ({ type }) => type,
      state: ({ state }) => state,
      packml: ({ packml }) => packml,
      methods: ({ methods }) => methods.join(", "),
    },
    "It has no machines.",
  );
}

export function healthInWords({ state, reason, calls, faults, hours }: Health): string {
  const since = `calls ${calls}, faults ${faults}, work ${span(hours * 3600)}`;
  return `${state}${reason ? ` (${reason})` : ""}. Since its last service: ${since}`;
}

function span(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(1)}s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)}min` : `${(seconds / 3600).toFixed(1)}h`;
}
