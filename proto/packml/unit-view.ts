import type { Cause } from "./hierarchy.ts";
import type { HealthState } from "./machine-type.ts";
import type { PackmlCommand, PackmlMode, PackmlState } from "./states.ts";

/**
 * What a resource does in EXECUTE. It is `STARVED` with nothing to work on, `BLOCKED` while it is idle and a part that
 * it has finished is not taken away, and `WAITING` while a call waits for a semaphore or a condition.
 */
export const activities = ["WORKING", "WAITING", "STARVED", "BLOCKED"] as const;
export type Activity = (typeof activities)[number];

/** Milliseconds spent in each. The present one has lasted since `since`, a wall time, and is not yet in `spent`. */
export interface Times<Of extends string> {
  since: number;
  spent: Partial<Record<Of, number>>;
}

/** Why a unit left EXECUTE. The first reason stands until it is back. */
export interface StopTally {
  reason: string;
  count: number;
  milliseconds: number;
}

export interface UnitView {
  id: string;
  level: "module" | "resource" | "cell" | "line";
  parent?: string;
  members: string[];
  state: PackmlState;
  reason: string;
  cause?: Cause;
  /** What an acting state waits for. */
  waitingFor?: string;
  /** Where it would be with no parent. */
  ownState: PackmlState;
  mode: PackmlMode;
  commands: PackmlCommand[];
  states: Times<PackmlState>;
  /** The stop that it is in, and those that have ended. */
  stop?: { reason: string; since: number };
  stops: StopTally[];
  /** Calls that ended in an outcome or a fault, and those of them that were not `ok`. */
  processed: number;
  defective: number;
  /** Of a resource. The present one is absent outside EXECUTE. */
  activity?: Activity;
  activities?: Times<Activity>;
}

export interface MachineView {
  id: string;
  type: string;
  module?: string;
  state: string;
  packml: PackmlState;
  /** Wall time. */
  since: number;
  lastTransition?: string;
  /** The methods that its state allows. */
  methods: string[];
}

export interface HealthView {
  state: HealthState;
  reason?: string;
  /** Since the last service. */
  calls: number;
  faults: number;
  hours: number;
}
