import { MillwrightError, messageOf } from "../../../proto/errors.ts";
import type { Value, Values } from "../../../proto/model/values.ts";
import { quoted } from "../../../proto/wording.ts";
import { exporterOf } from "../load.ts";

type Soon<T> = T | Promise<T>;

export interface Ending {
  /** `ok`, `fault`, or the rig's `outcome`. */
  outcome: string;
  outputs: Values;
}

/**
 * A device under the suite's control. It holds every call that it begins until `finish`. Each check gets a new rig.
 * A check is skipped if the rig lacks what it needs.
 */
export interface Rig<Settings = unknown, SignalSettings = Settings> {
  /** What leads the driver to this device. */
  settings: Settings;
  /** Whether `ask` finds out how a call ended, after a restart of the driver or of the device. */
  recalls: boolean;
  /** Whether the device itself refuses an id of which it has said that it never began. */
  bars?: boolean;
  /** Whether the device ends a call on an abort. */
  aborts?: boolean;
  /** Those of every call. */
  parameters?: Values;
  /** A parameter that takes any text. */
  textParameter?: string;
  /** An outcome beside `ok` and `fault` that the device can give. */
  outcome?: string;
  /** Outputs that the device can give. */
  outputs?: Values;
  signal?: { settings: SignalSettings; values: [Value, Value]; set(value: Value): Soon<void> };

  /** The parameters of each physical action so far, repeats included. It outlives the device's restarts. */
  executions(): Soon<Values[]>;
  /** Ends the running call, if there is one. */
  finish(ending: Ending): Soon<void>;
  /** Whether its call stands still, if the device can pause. */
  isPaused?(): Soon<boolean>;
  /** Makes the device refuse every call from now on. */
  refuse?(): Soon<void>;
  /** Takes the device's server down, with its connections. */
  stop(): Soon<void>;
  /** Brings it back at the same address, with what a real one would remember. */
  start(): Soon<void>;
  close(): Soon<void>;
}

const rigFunctions = ["executions", "finish", "stop", "start", "close"] as const;

/** The `createRig` of a user's module. */
export async function rigMakerIn(name: string, folder: string): Promise<() => Promise<Rig>> {
  const module = await exporterOf<{ createRig(): Soon<Rig> }>("createRig", name, folder);
  return async () => {
    try {
      const rig = await module.createRig();
      const lacking = rigFunctions.filter((wanted) => typeof rig?.[wanted] !== "function");
      if (lacking.length > 0) throw new Error(`it must have the functions ${lacking.join(", ")}.`);
      return rig;
    } catch (error) {
      throw new MillwrightError("BAD_INPUT", `The rig of ${quoted(name)} cannot be made: ${messageOf(error)}`);
    }
  };
}
