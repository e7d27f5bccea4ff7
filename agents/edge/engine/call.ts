import { type CallResult, type CallState, outcomeOf, type Settlement } from "../../../proto/model/call.ts";
import type { HumanDriver } from "../../../proto/model/drivers/human.ts";
import { parseItemId } from "../../../proto/model/order.ts";
import type { CallView } from "../../../proto/model/views.ts";
import type { ValueType } from "../../../proto/skills/expression.ts";
import { childTrace, rootTrace, type Span, type Trace } from "../../../proto/trace.ts";
import type { DeviceCall } from "../../runtime/device.ts";
import type { Run } from "./run.ts";

/** How far a move has got that its fleet leads a vehicle through. No device is started for it, or asked. */
export interface Guidance {
  /** The epoch that took it on. Absent if it was sent to one whose journal does not have it. */
  epoch?: string;
  isLoaded?: boolean;
  /** Whether the vehicle has said itself that it has a load. */
  isSensed?: boolean;
  /** Tries of its pick, or then of its drop, that failed and changed nothing. */
  failures?: number;
  /** `instead` is where its part goes if it has been picked up. */
  withdrawal?: { who: string; instead?: { point: string; resource: string } };
}

export interface NewCall extends Omit<DeviceCall, "trace"> {
  /** Asked for over NATS or OPC UA, and not by the dispatcher. */
  local: boolean;
  locks: string[];
  /** Whether the dispatcher counts the shared ones among its locks as held. Otherwise the resource asks for them. */
  granted: boolean;
  /** Shared semaphores that a call which spans resources holds on its behalf. */
  inherited?: { span: string; locks: string[] };
  /** Whether such a call may be waiting for the slot that its part fills. */
  fillsAwaitedSlot?: true;
  /** Higher goes first. */
  priority?: number;
  /** Conditions on signals, for its start. */
  requires?: string[];
  /** The skills that must have been initialised first or, with `initialises`, the version that this call prepares. */
  needs?: string[];
  initialises?: string;
  /** The call whose inherited locks an `init` runs under. Its end is not told before that of the `init`. */
  borrowsFrom?: string;
  /** The digest of a composite skill's program. */
  program?: string;
  /** How many times faster than real time its waits pass, where all that it calls is simulated. */
  haste?: number;
  /** The composite call of which it is an action. */
  of?: string;
  /** What a person does, in place of a device. */
  task?: HumanDriver;
  outputs?: Record<string, ValueType>;
  /** A verdict given while the resource was out of reach. It counts if the device cannot say. */
  settlement?: Settlement;
  parent?: Trace;
  attempt?: number;
  load?: { item: string; step: string; parts: string[]; attempt: number; trace: Trace }[];
  /** Milliseconds that its skill declares for these parameters, if they bear on that. */
  planned?: number;
  /** The resources between which a move carries its part. */
  leg?: { from: string; to: string };
  guidance?: Guidance;
  /** The effect of a device's state machine. It runs in any state and, if atomic, beside whatever else does. */
  ofMachine?: true;
  /** Those that a conveyor's transfer keeps. A load has no `from`, and an unload no `to`. */
  zones?: { from?: string; to?: string };
}

export interface Call extends NewCall {
  state: CallState;
  /** Its place in the queue: lower is older. */
  ticket: number;
  /** Wall time. Absent if this journal never saw it start. */
  startedAt?: number;
  endedAt?: number;
  /** Present if its end may come unseen, as while its edge is down: the last wall time by which it had not ended. */
  endedAfter?: number;
  /** What it waits for, or why it is in doubt. */
  reason?: string;
  /** The part of `expected` that goes into changing over. */
  changeover?: number;
  /** The last index of its route that the vehicle has reached. */
  reached?: number;
  /** Who has held it while it is queued. */
  held?: string;
  /** Whether it waits for a person or a signal, with nothing under way. */
  isBlocked?: boolean;
  /** Its device has been asked to pause it, or says that it has. */
  pause?: "asked" | "paused";
  run?: Run;
  /** Of a composite call whose progress this journal lacks: whether any of its actions is known to have begun. */
  lost?: "unproven" | "begun";
  result?: CallResult;
  /** Its refusal was asked for, and says nothing against the resource. */
  isExcused?: boolean;
}

export function viewOf(call: Call): CallView {
  const { id, skill, parameters, state, item, step, reason, result, of = call.inherited?.span, priority } = call;
  return {
    id,
    skill,
    parameters,
    state,
    item,
    step,
    reason,
    of,
    priority,
    held:
      (result === undefined && (call.pause === "paused" || (call.held ?? call.run?.held) !== undefined)) || undefined,
    outcome: result && outcomeOf(result),
    result,
  };
}

export function loseSightOf(call: Call): void {
  call.endedAfter ??= call.startedAt ?? 0;
}

/** The locks that a call takes at its start. */
export function locksOf({ locks, inherited, guidance, ofMachine, program }: Call): readonly string[] {
  if (guidance !== undefined) return [];
  if (ofMachine && program === undefined) return locks;
  if (locks.length === 0) return onlyPlace;
  return [place, ...locks.filter((lock) => !inherited?.locks.includes(lock))];
}

/** One of a resource's `parallel` places, as a semaphore. No name in a plant has a slash. */
export const place = "/place";
const onlyPlace = [place];

/** What the device gets to see. */
export function forDevice(call: Call): DeviceCall {
  const { id, skill, parameters, item, step, parts, vehicle, route, loadAt, expected } = call;
  const load = call.load?.map(({ item, step, parts }) => ({ item, step, parts }));
  return { id, skill, parameters, item, step, parts, load, vehicle, route, loadAt, expected, trace: traceOf(call) };
}

export function spanOf(resource: string, call: Call, result: CallResult, now: number): Omit<Span, "end"> {
  const { id, skill, item, step, vehicle, zones, parent, startedAt = now } = call;
  const order = item && parseItemId(item)?.order;
  return {
    name: `call ${skill}`,
    trace: traceOf(call),
    parent,
    start: startedAt,
    attributes: { resource, order, item, step, call: id, vehicle, ...zones, outcome: outcomeOf(result) },
    error: result.kind === "fault" || result.kind === "refusal" ? result.reason : undefined,
  };
}

/** The call of a caller who brought no trace begins one. */
export function traceOf({ id, parent, skill, startedAt }: Call): Trace {
  return parent === undefined ? rootTrace(`${id} ${skill} ${startedAt}`) : childTrace(parent, id);
}

/** A move or a store's handling that does not end well leaves its part somewhere: only a person can tell where. */
export function lostPart(call: Call, result: CallResult): string | undefined {
  const outcome = outcomeOf(result);
  if (call.parts === undefined || outcome === undefined || outcome === "ok") return undefined;
  return `it ended in ${outcome}, so the part's place is unknown${result.kind === "fault" ? `: ${result.reason}` : ""}`;
}

export const markedInBackups = ["calls", "places"];

/** A record as a backup keeps it. Composite calls and pallets may go on unheard after the copy, so must not resume from there. */
export function forBackup(collection: string, json: string): string {
  if (collection === "places") return JSON.stringify({ are: "stale" });
  const call: Partial<Call> = collection === "calls" ? JSON.parse(json) : {};
  return call.run === undefined ? json : JSON.stringify({ ...call, lost: "begun" });
}
