import type { DeviceCall } from "../../agents/runtime/device.ts";
import type { Logger } from "../../infra/telemetry/log.ts";
import type { CallResult } from "../../proto/model/call.ts";
import type { Secret } from "../../proto/model/drivers/secret.ts";
import type { Value } from "../../proto/model/values.ts";

/** What a driver can say of a call. */
export type Answer =
  /** It has ended: in an outcome, in a fault, or in a refusal, which promises that it never began and never will. */
  | Exclude<CallResult, { kind: "settled" }>
  /** It is under way. With `isPresumed` the device has not said so, and it may have ended. The engine asks again. */
  | { kind: "running"; isPresumed?: true }
  /** No usable answer came. The engine asks again, up to a limit, and then the call is in doubt. */
  | { kind: "unclear"; reason: string }
  /** The device has no way to tell, so the call is in doubt. */
  | { kind: "cannotSay"; reason: string };

/** Speaks to one device for one skill. Waiting between questions, and every limit on that, is the engine's. */
export interface Driver {
  /** Comes at most once for a call id, and must reach the device at most once. */
  start(call: DeviceCall): Promise<Answer>;
  /** What became of a call, which another process may have started. It never starts anything. */
  ask(call: DeviceCall): Promise<Answer>;
  /** Asks the device to end a call early. The answer to `start` or `ask` says how it ended. If it rejects, it is repeated. */
  abort?(call: DeviceCall): Promise<void>;
  /** Resolves once the call stands still. If it rejects, it is repeated. No time-out may end the call meanwhile. */
  pause?(call: DeviceCall): Promise<void>;
  /** Resolves once the call goes on, and does nothing to one that is not paused. If it rejects, it is repeated. */
  resume?(call: DeviceCall): Promise<void>;
  close?(): Promise<void>;
}

/** Gets a signal's value at first and at each change, and `undefined` while it cannot be read. */
export type SignalListener = (value: Value | undefined) => void;

/** Resolves once the device has the value. After `cancelled`, a newer value may follow, so this one must not be sent. */
export type Actuator = (value: Value, cancelled: AbortSignal) => Promise<void>;

export interface DriverContext {
  resource: string;
  /** Whatever writes to the machine asks here first. While the resource is only observed, `demand` throws. */
  guard: { readonly whyBarred: string | undefined; demand(): void };
  /** A folder for what must outlive the process, such as certificates. */
  folder: string;
  log: Logger;
  /** Reads a secret. From then on it is blanked out of every log line, reason and output. */
  reveal(secret: Secret): string;
  /** A path in the plant file, made absolute. */
  resolve(path: string): string;
  /** One connection for each key in the process, however many skills and signals use it. It is closed at the end. */
  share<Connection extends { close(): Promise<void> }>(key: string, open: () => Connection): Connection;
}

/** What a driver's module exports. No function waits for the device, which may well be switched off. */
export interface DriverModule<Settings, SignalSettings = Settings, ActuatorSettings = Settings> {
  createDriver(settings: Settings, context: DriverContext): Driver;
  /** Returns what ends the watch. */
  watchSignal?(settings: SignalSettings, context: DriverContext, listener: SignalListener): () => void;
  createActuator?(settings: ActuatorSettings, context: DriverContext): Actuator;
}
