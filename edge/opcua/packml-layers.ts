import type { PackmlCommand, PackmlState } from "../../proto/packml/states.ts";

// The companion specification nests PackML's 17 states in three state machines.

export const layers: { name: string; type: string; commands: PackmlCommand[] }[] = [
  { name: "BaseStateMachine", type: "PackMLBaseStateMachineType", commands: ["ABORT", "CLEAR"] },
  { name: "MachineState", type: "PackMLMachineStateMachineType", commands: ["STOP", "RESET"] },
  {
    name: "ExecuteState",
    type: "PackMLExecuteStateMachineType",
    commands: ["RESET", "START", "HOLD", "UNHOLD", "SUSPEND", "UNSUSPEND", "COMPLETE"],
  },
];

export function capitalised(name: string): string {
  return name.charAt(0) + name.slice(1).toLowerCase();
}

/** The state of each machine that is active, from the outermost. */
export function placesOf(state: PackmlState): string[] {
  const name = capitalised(state);
  if (state === "ABORTING" || state === "ABORTED") return [name];
  if (state === "CLEARING" || state === "STOPPING" || state === "STOPPED") return ["Cleared", name];
  return ["Cleared", "Running", name];
}

export function methodOf(command: PackmlCommand): string {
  return command === "COMPLETE" ? "ToComplete" : capitalised(command);
}
