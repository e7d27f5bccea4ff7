import { type CallResult, type CallState, outcomeOf, type Settlement } from "../../../proto/model/call.ts";
import type { CallView } from "../../../proto/model/views.ts";
import type { Trace } from "../../../proto/trace.ts";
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
