import { DataType, type UAVariable } from "node-opcua";
import { required } from "../../proto/errors.ts";
import { isActing, type PackmlState, packmlModes, packmlStates, restOf } from "../../proto/packml/states.ts";
import { activities, type Times, type UnitView } from "../../proto/packml/unit-view.ts";
import { minute, second } from "../../proto/time.ts";
import { engineeringUnitOf } from "./engineering-units.ts";
import type { Model } from "./model.ts";
import type { Branch, Variable } from "./nodes.ts";
import type { Shown } from "./slot.ts";

// A unit's `Status` and `Admin`, which PackML calls its tags.

/** `packmlStates` is in the order of the standard's numbers. */
function numberOf(state: PackmlState): number {
  return packmlStates.indexOf(state) + 1;
}

/** In milliseconds, with the time that the present one has lasted. */
function timeIn<Of extends string>(times: Times<Of> | undefined, present: Of | undefined, which: Of): number {
  const running = times !== undefined && times.since > 0 && which === present ? Date.now() - times.since : 0;
  return (times?.spent[which] ?? 0) + Math.max(0, running);
}

/** The standard's counters are signed, and roll over. */
function int32(count: number): number {
  return Math.floor(count) % 2 ** 31;
}

export function furnishStatus(status: Branch, unit: Shown<UnitView>, { packml, addressSpace }: Model): void {
  const modes = required(
    addressSpace.findDataType("ProductionMaintenanceModeEnum", packml.index) ?? undefined,
    "modes",
  );
  status.slot("UnitSupportedModes").setter(modes.nodeId);
  status.slot("UnitModeCurrent").follow(unit, ({ mode }) => packmlModes.indexOf(mode) + 1);
  status.slot("StateRequested").follow(unit, ({ state }) => numberOf(restOf(state)));
  status.slot("StateChangeInProcess").follow(unit, ({ state }) => isActing(state));
  status.slot("EquipmentStarved").follow(unit, ({ activity }) => activity === "STARVED");
  status.slot("EquipmentBlocked").follow(unit, ({ activity }) => activity === "BLOCKED");
  const stateCurrent = { name: "StateCurrent", description: "The number of its state.", type: DataType.Int32 };
  status.field(stateCurrent).follow(unit, ({ state }) => numberOf(state));

  const speed = (name: string): Branch<UAVariable> => {
    const variable = status.slot(name);
    variable.slot("EURange").setter({ low: 0, high: Infinity });
    return variable;
  };
  // Nothing sets a speed.
  speed("MachSpeed").setter(undefined);
  speed("CurMachSpeed").compute(() => {
    const { states, state, processed } = unit.latest;
    const minutes = timeIn(states, state, "EXECUTE") / minute;
    return state === "EXECUTE" && minutes > 0 ? processed / minutes : 0;
  });
}

const ofStops: Variable<UnitView>[] = [
  { name: "Reasons", description: "Of ended stops.", list: true, of: ({ stops }) => stops.map(({ reason }) => reason) },
  {
    name: "Counts",
    description: "How often it has stopped for each reason.",
    type: DataType.UInt32,
    list: true,
    of: ({ stops }) => stops.map(({ count }) => count),
  },
  {
    name: "Seconds",
    description: "How long it has stood for each reason.",
    type: DataType.Double,
    list: true,
    of: ({ stops }) => stops.map(({ milliseconds }) => milliseconds / second),
  },
];

export function furnishAdmin(admin: Branch, unit: Shown<UnitView>, { packml, addressSpace }: Model): void {
  const counted = (name: string, count: number): object[] => [
    { name, unit: engineeringUnitOf("1"), count: int32(count), accCount: int32(count) },
  ];
  admin.slot("ProdProcessedCount").follow(unit, ({ processed }) => counted("processed", processed));
  admin.slot("ProdDefectiveCount").follow(unit, ({ defective }) => counted("defective", defective));

  const dataType = addressSpace.findDataType("PackMLAlarmDataType", packml.index) ?? undefined;
  const stopReason = admin.field({ name: "StopReason", description: "Why it left EXECUTE." }, { dataType });
  admin.refer(required(packml.findReferenceType("HasStopReason") ?? undefined, "HasStopReason"), stopReason.node);
  stopReason.follow(unit, ({ stop }) => ({
    message: stop?.reason ?? "",
    trigger: stop !== undefined,
    ...(stop && { dateTime: new Date(stop.since) }),
  }));
  admin.object("Stops", "Its stops, by their first reason.").later((stops) => stops.variables(ofStops, unit));

  const inState = (state: PackmlState): number => timeIn(unit.latest.states, unit.latest.state, state) / second;
  const byNumber = (seconds: (state: PackmlState) => number): number[] => [0, ...packmlStates.map(seconds).map(int32)];
  admin.slot("AccTimeSinceReset").compute(() => int32(packmlStates.reduce((sum, state) => sum + inState(state), 0)));
  admin.slot("StateCumulativeTime").compute(() => byNumber(inState));
  admin.slot("StateCurrentTime").compute(() => {
    const { state, states } = unit.latest;
    return byNumber((one) => timeIn({ ...states, spent: {} }, state, one) / second);
  });
  furnishTimes(admin, "SecondsInState", packmlStates, inState);
  if (unit.latest.level !== "resource") return;
  furnishTimes(
    admin,
    "SecondsInActivity",
    activities,
    (activity) => timeIn(unit.latest.activities, unit.latest.activity, activity) / second,
  );
}

function furnishTimes<Of extends string>(
  admin: Branch,
  name: string,
  all: readonly Of[],
  read: (of: Of) => number,
): void {
  admin.object(name, "The time in each, over all restarts.").later((times) => {
    for (const one of all)
      times.field({ name: one, description: "In seconds.", type: DataType.Double }).compute(() => read(one));
  });
}
