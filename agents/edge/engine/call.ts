import { type CallResult, type CallState, outcomeOf, type Settlement } from "../../../proto/model/call.ts";
import { parseItemId } from "../../../proto/model/order.ts";
import type { CallView } from "../../../proto/model/views.ts";
import { childTrace, rootTrace, type Span, type Trace } from "../../../proto/trace.ts";
import type { DeviceCall } from "../../runtime/device.ts";

export interface NewCall extends Omit<DeviceCall, "trace"> {
  /** Asked for over NATS or OPC UA, and not by the dispatcher. */
  local: boolean;
  locks: string[];
  /** Whether it may have the plant's semaphores among its locks. The dispatcher's calls come with them. */
  granted: boolean;
  parent?: Trace;
  attempt?: number;
  /** The resources between which a move carries its part. */
  leg?: { from: string; to: string };
}

export interface Call extends NewCall {
  state: CallState;
  /** Its place in the queue: lower is older. */
  ticket: number;
  /** Wall time. Absent if this journal never saw it start. */
  startedAt?: number;
  /** Why it is queued or in doubt. */
  reason?: string;
  /** The part of `expected` that goes into changing over. */
  changeover?: number;
  /** The last index of its route that the vehicle has reached. */
  reached?: number;
  /** A verdict given while the resource was out of reach. It counts if the device cannot say. */
  settlement?: Settlement;
  result?: CallResult;
}

export function viewOf({ id, skill, parameters, state, item, step, reason, result }: Call): CallView {
  return { id, skill, parameters, state, item, step, reason, outcome: result && outcomeOf(result), result };
}

/** What the device gets to see. */
export function forDevice(call: Call): DeviceCall {
  const { id, skill, parameters, item, step, parts, vehicle, route, loadAt, expected } = call;
  return { id, skill, parameters, item, step, parts, vehicle, route, loadAt, expected, trace: traceOf(call) };
}

export function spanOf(resource: string, call: Call, result: CallResult, now: number): Omit<Span, "end"> {
  const { id, skill, item, step, vehicle, parent, startedAt = now } = call;
  const order = item && parseItemId(item)?.order;
  return {
    name: `call ${skill}`,
    trace: traceOf(call),
    parent,
    start: startedAt,
    attributes: { resource, order, item, step, call: id, vehicle, outcome: outcomeOf(result) },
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
  if (call.local || outcome === undefined || outcome === "ok") return undefined;
  return `it ended in ${outcome}, so the part's place is unknown${result.kind === "fault" ? `: ${result.reason}` : ""}`;
}
