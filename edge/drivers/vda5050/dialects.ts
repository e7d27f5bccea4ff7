import type { TaskKind, TaskStatus, VehicleCommand } from "../../../agents/runtime/vehicle.ts";
import type { Vda5050Settings } from "../../../proto/model/drivers/vda5050.ts";

type Instant = Exclude<VehicleCommand["kind"], "order"> | "requestFactsheet";

/** All that differs between versions of VDA 5050. Where there are several keys, each is sent. */
export interface Dialect {
  /** As headers give it. */
  version: string;
  /** The list in an `instantActions` message, and the type of an action in it. */
  instantListKeys: string[];
  instantTypeKeys: string[];
  deviationKeys: string[];
  /** Whether an update repeats the actions of its first node. */
  repeatsActions: boolean;
  actionTypes: Record<TaskKind | Instant, string>;
  actionStatuses: Record<string, TaskStatus>;
  /** Operating modes in which a vehicle takes orders. */
  guidedModes: string[];
  /** Error levels at which it goes on. */
  mildLevels: string[];
  /** Error types with which it turns an order down. */
  rejections: string[];
  /** Connection states in which it cannot be reached, and why. */
  absences: Record<string, string>;
  /** Where a state has these. */
  stateKeys: { position: string; localised: string; battery: string; charge: string; eStop: string };
}

const version21: Dialect = {
  version: "2.1.0",
  instantListKeys: ["actions"],
  instantTypeKeys: ["actionType"],
  deviationKeys: ["allowedDeviationXY"],
  repeatsActions: true,
  actionTypes: {
    pick: "pick",
    drop: "drop",
    startCharging: "startCharging",
    stopCharging: "stopCharging",
    cancel: "cancelOrder",
    pause: "startPause",
    resume: "stopPause",
    requestState: "stateRequest",
    requestFactsheet: "factsheetRequest",
  },
  actionStatuses: {
    WAITING: "waiting",
    INITIALIZING: "running",
    RUNNING: "running",
    PAUSED: "running",
    FINISHED: "finished",
    FAILED: "failed",
  },
  guidedModes: ["AUTOMATIC", "SEMIAUTOMATIC"],
  mildLevels: ["WARNING"],
  rejections: ["validationError", "orderError", "orderUpdateError", "noRouteError"],
  absences: {
    OFFLINE: "It has signed off from the broker.",
    CONNECTIONBROKEN: "Its connection to the broker is broken.",
  },
  stateKeys: {
    position: "agvPosition",
    localised: "positionInitialized",
    battery: "batteryState",
    charge: "batteryCharge",
    eStop: "eStop",
  },
};

export const dialects: Record<Vda5050Settings["version"], Dialect> = {
  // The text of 2.0, its schemas and vehicles built on 1.1 disagree on three names. The schemas allow further keys.
  "2.0": {
    ...version21,
    version: "2.0.0",
    instantListKeys: ["actions", "instantActions"],
    instantTypeKeys: ["actionType", "actionName"],
    deviationKeys: ["allowedDeviationXY", "allowedDeviationXy"],
    // Its text has a vehicle ignore them, but those built on vda-5050-lib would run them again.
    repeatsActions: false,
  },
  "2.1": version21,
};

export function underEach<T>(keys: readonly string[], value: T): Record<string, T> {
  return Object.fromEntries(keys.map((key) => [key, value]));
}
