import type { Alarm } from "../../proto/model/alarm.ts";
import type { CallResult } from "../../proto/model/call.ts";
import type { Discovery } from "../../proto/model/discovery.ts";
import type { Resource } from "../../proto/model/resource.ts";
import type { Value, Values } from "../../proto/model/values.ts";
import type { Hop } from "../../proto/routes/road-map.ts";
import type { Duration } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import type { VehicleCommand, VehicleState } from "./vehicle.ts";

export interface DeviceCall {
  id: string;
  skill: string;
  parameters: Values;
  item?: string;
  step?: string;
  parts?: string[];
  /** Each step in a load. Then `parts` are all its parts, and `item` and `step` are those of the first. */
  load?: { item: string; step: string; parts: string[] }[];
  /** The vehicle of a move. A restored fleet may not know it: then any vehicle that knows the call answers. */
  vehicle?: string;
  /** Every point of a move, from where the vehicle stands. It loads at `route[loadAt]`. */
  route?: Hop[];
  loadAt?: number;
  /** How long the plant file says that it takes. */
  expected: Duration;
  trace?: Trace;
}

/** What an agent does to the world. `start` comes at most once for a call id. */
export type Action =
  | { kind: "start"; call: DeviceCall }
  | { kind: "ask"; call: DeviceCall }
  /** A wish to end a running call early. Only the call's own report says that it has ended. */
  | { kind: "abort"; call: DeviceCall }
  /** A wish that a running call stand still, or go on. A device that can do so reports `paused`. */
  | { kind: "pause" | "resume"; call: DeviceCall }
  /** Asks for the resource's real signals and its vehicles' states, now and at each change. A later one replaces the listener. */
  | { kind: "watch" }
  /** May be lost. Only the vehicle's state, which a `watch` brings, says that it has arrived. */
  | { kind: "guide"; vehicle: string; command: VehicleCommand }
  /** Takes the load off a simulated vehicle, as a person would off a real one. */
  | { kind: "unload"; vehicle: string }
  /**
   * Sets actuators. Only signals say what came of it; one that cannot be reached is reported as `actuator`.
   * With `elapsed`, a hastened simulation first advances by just that, and so keeps step with its controller.
   */
  | { kind: "set"; actuators: Values; elapsed?: Duration }
  /** Lets go of the machine, or takes control of it. It is reported as `observed`. */
  | { kind: "observe"; observed: boolean }
  /** Has the new drivers of a definition made, but not yet used. It is reported as `driversTried`. */
  | { kind: "tryDrivers"; id: string; definition: Resource }
  /** The resource has been edited. Later actions are meant for this definition. */
  | { kind: "redefine"; definition: Resource }
  | { kind: "notify"; id: string; notice: Notice }
  /** Long work that is done beside the agent, such as optimising. Its end is reported as `computed`. */
  | { kind: "compute"; id: string; job: string; input: unknown; trace?: Trace };

export interface Notice {
  id: string;
  type: string;
  site: string;
  alarm: Alarm;
}

/** Every start, question and notice gets a report, in time. A repeated or late report does no harm. */
export type Report =
  /** `isPrompt` says of an answer to `ask` that the call has ended only this moment. */
  | { kind: "ended"; call: string; result: Exclude<CallResult, { kind: "settled" }>; isPrompt?: true }
  /** The answer to `ask` while the call runs, or is presumed to. The engine asks again later. */
  | { kind: "running"; call: string; isPresumed?: true }
  /** No usable answer came, so the call may or may not have begun. The engine asks, up to a limit. */
  | { kind: "unclear"; call: string; reason: string }
  /** The device has no way to tell, so the call is in doubt. */
  | { kind: "cannotSay"; call: string; reason: string }
  | { kind: "paused"; call: string; isPaused: boolean }
  /** A vehicle has reached this index of its route. */
  | { kind: "progress"; call: string; reached: number }
  /** The machine broke down, or works again. */
  | { kind: "health"; broken: boolean }
  /** With no value, the signal cannot be read now. */
  | { kind: "signal"; name: string; value?: Value }
  /** With an `error`, the actuator could not be set. With none, it has been since. */
  | { kind: "actuator"; name: string; error?: string }
  /** With no state, the vehicle is out of reach, for this reason. */
  | { kind: "vehicle"; vehicle: string; state?: VehicleState; reason?: string }
  /** With an `error`, control could not be taken. */
  | { kind: "observed"; observed: boolean; error?: string }
  /** Why the file that describes the resource lacks its edits. With no `trouble`, it has them. */
  | { kind: "file"; trouble?: string }
  | { kind: "discovered"; discovery: Discovery }
  | { kind: "driversTried"; id: string; error?: string }
  | { kind: "computed"; id: string; output?: unknown; error?: string }
  | { kind: "notified"; id: string; error?: string };

export interface Device {
  /** Returns at once, and never throws. */
  perform(action: Action, report: (report: Report) => void): void;
}
