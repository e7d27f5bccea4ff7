import type { CallControl, CallResult } from "../../../proto/model/call.ts";
import type { Values } from "../../../proto/model/values.ts";
import { none } from "../../../proto/plain.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import type { Leaf } from "../../../proto/skills/program.ts";
import type { Duration } from "../../../proto/time.ts";

/** How a node ended. One with a `reason` is a failure: a fault, unless something handles it. */
export interface Ending {
  outcome: string;
  reason?: string;
  outputs?: Scope;
  /** An `end` action, on its way up to its skill. */
  returns?: true;
  /** A clean-up has failed, which no time-out may hide. */
  unclean?: true;
}

/** The state of one node while it is active. Each kind of node uses a few of these. */
export interface Frame {
  inner?: Frame;
  branches?: Branch[];
  /** An index, a round or a try. */
  count?: number;
  /** On the run's clock. */
  due?: Duration;
  /** Kept while something else must happen first, such as a clean-up. */
  ending?: Ending;
  parameters?: Values;
  scope?: Scope;
  /** Those that a gate has taken, or a long-running action has freed. */
  locks?: string[];
  granted?: boolean;
  call?: string;
  arrived?: boolean;
}

export interface Branch extends Frame {
  held: string[];
}

/** Each also does what those before it do: start nothing new; ask running actions to end; skip the clean-up. */
export type Cancellation = "stop" | "interrupt" | "abort";

/** An `interrupt` comes from the time-out of a call that spans resources. */
export type Control = CallControl | Cancellation;

/** All the state of one call of a composite skill. It is plain data, so it resumes from the journal. */
export interface Run {
  id: string;
  /** The digest of the program that it began with. */
  program: string;
  root: Branch;
  /** Its own time, which stands still while it is held, and the wall time of that reading. */
  clock: Duration;
  readAt: number;
  /** How many times faster than real time that clock runs. */
  haste: number;
  /** By leaf: how often it has been called. */
  calls: Record<number, number>;
  /** Its actions' calls, without those that were refused. */
  begun: number;
  /** Of actions that have ended since it last advanced. */
  results: readonly { action: string; result: CallResult }[];
  /** The semaphores that it holds, and those that its caller holds for it. */
  holds: string[];
  inherited: string[];
  /** Who has held or cancelled it, and why. */
  held?: string;
  cancel?: { how: Cancellation; reason: string };
  /** A person's verdict on one of its actions, which is then the whole call's. */
  scrapped?: CallResult;
}

export interface OpenAction {
  id: string;
  leaf: Leaf;
  frame: Frame;
  parameters: Values;
  /** The semaphores that are held on its behalf. */
  under: string[];
  cancel?: Cancellation;
}

/** What a run needs from whoever hosts it, as of its last advance. */
export interface Outlook {
  actions: readonly OpenAction[];
  /** Locks to be granted together, by setting `granted` in the frame. */
  wants: readonly { frame: Frame; locks: string[] }[];
  /** The conditions that it waits for. */
  conditions: readonly string[];
  /** The skills that it is inside. */
  within: readonly string[];
  longRunning: boolean;
  /** On the run's clock. */
  wakeAt: Duration;
}

export function emptyOutlook(): Outlook {
  return { actions: none, wants: none, conditions: none, within: none, longRunning: false, wakeAt: Infinity };
}

/** The same in every history of a call, so a device that remembers ids can tell a repeat. */
export function actionId(call: string, leaf: number, execution = 1): string {
  return execution === 1 ? `${call}~${leaf}` : `${call}~${leaf}.${execution}`;
}

export function isActionId(id: string): boolean {
  return /~\d+(\.\d+)?$/.test(id);
}
