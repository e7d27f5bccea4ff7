import type { VehicleFacts } from "../../proto/model/fleet-view.ts";
import type { Duration } from "../../proto/time.ts";

// How a fleet talks to a vehicle that it guides. It is VDA 5050 with the spelling left out, so that the rules of
// stitching and resending are the fleet's own, and hold for simulated and real vehicles alike.

export type TaskKind = "pick" | "drop" | "startCharging" | "stopCharging";

/** What a vehicle does while it stands at a point. */
export interface VehicleTask {
  id: string;
  kind: TaskKind;
  /** The resource that gives or takes the part. */
  resource?: string;
  part?: string;
  /** How long the plant file says that it takes. */
  expected: Duration;
}

export interface Waypoint {
  /** Its place in the order, from 0. */
  index: number;
  point: string;
  /** Released waypoints are the base, which cannot be taken back. The rest is the horizon. */
  released: boolean;
  tasks: VehicleTask[];
}

/**
 * A new order, which begins where the vehicle stands and needs it to have nothing left to do, or an update, which
 * begins with the last waypoint of the base so far. Tasks of that waypoint are not added by an update.
 */
export interface VehicleOrder {
  id: string;
  update: number;
  waypoints: Waypoint[];
}

export type VehicleCommand =
  | { kind: "order"; order: VehicleOrder }
  /** Takes effect at once. Its `id` then shows among the state's tasks. */
  | { kind: "cancel" | "pause" | "resume" | "stopCharging" | "requestState"; id: string };

export type TaskStatus = "waiting" | "running" | "finished" | "failed";

/** All that a vehicle says of itself. Each state replaces the one before. */
export interface VehicleState {
  /** The last order that it accepted, if it remembers one. */
  order?: { id: string; update: number };
  /** The last point that it reached, if it knows, and that waypoint's index in the order. */
  point?: string;
  index?: number;
  /** In the layout's metres, if the vehicle can tell. */
  position?: { x: number; y: number };
  /** Waypoints still to reach, those of the horizon included. */
  ahead: number;
  driving: boolean;
  paused: boolean;
  /** A person has taken it over, so it takes no orders and may be moved anywhere. */
  manual: boolean;
  /** Those of its order, and the commands that it has had since. */
  tasks: { id: string; status: TaskStatus; reason?: string }[];
  /** Absent if it cannot tell. */
  loaded?: boolean;
  /** In per cent. */
  battery: number;
  charging: boolean;
  /** A fatal one stops it. One that names an `order` rejects that order or update. */
  errors: { message: string; fatal: boolean; order?: { id: string; update?: number } }[];
  facts?: VehicleFacts;
}
