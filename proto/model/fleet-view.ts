import { z } from "zod";

// What a fleet shows of its vehicles and its floor, and what it tells the dispatcher.

/**
 * `SILENT` is out of reach, and `ASTRAY` at no point that the layout has. Both keep their space, as do `MANUAL` and
 * `BROKEN`. A person has taken a `CLEARED` one off the floor.
 */
export const vehicleStates = [
  "IDLE",
  "DRIVING",
  "WAITING",
  "PICKING",
  "DROPPING",
  "CHARGING",
  "PAUSED",
  "SILENT",
  "ASTRAY",
  "MANUAL",
  "BROKEN",
  "CLEARED",
] as const;
export type VehicleActivity = (typeof vehicleStates)[number];

/** From a real vehicle's factsheet, in metres, seconds and kilograms. */
export interface VehicleFacts {
  series?: string;
  speed?: number;
  length?: number;
  width?: number;
  load?: number;
  /** The most that one order or update may hold. */
  waypoints?: number;
}

export interface VehicleView {
  id: string;
  type?: string;
  simulated: boolean;
  state: VehicleActivity;
  /** Taken out of service by a person: it finishes a loaded move, parks, and gets no other. */
  retired: boolean;
  /** The last point that it reached. */
  point?: string;
  position?: { x: number; y: number };
  /** The points ahead of it. The released ones are reserved for it. */
  way: { point: string; released: boolean }[];
  /** In per cent. */
  battery?: number;
  /** The part that it carries. */
  load?: string;
  /** The call that it serves. `from` and `to` are points. */
  move?: { call: string; item?: string; part?: string; from: string; to: string };
  waitingFor?: string;
  facts?: VehicleFacts;
}

/** A point, or a path in both directions, that a person has blocked. */
export interface Closure {
  point?: string;
  path?: [string, string];
  by: string;
  reason?: string;
  since: string;
}

export const congestion = z.object({
  /** The vehicles that can take a move, now or after the one that they have. */
  usable: z.int(),
  /** How many times longer recent loaded drives took than on an empty floor. */
  slowdown: z.number(),
  /** How long recent moves waited until their part was picked up. */
  fetchSeconds: z.number(),
});
export type Congestion = z.infer<typeof congestion>;

export const fleetTroubleKinds = ["VEHICLE_LOST", "VEHICLE_FAULT", "TRAFFIC_STALLED"] as const;

/** What needs a person. The dispatcher raises it as an alarm. */
export const fleetTrouble = z.object({
  kind: z.enum(fleetTroubleKinds),
  vehicle: z.string().optional(),
  message: z.string(),
});
export type FleetTrouble = z.infer<typeof fleetTrouble>;

export const fleetStatus = congestion.extend({ troubles: z.array(fleetTrouble) });
export type FleetStatus = z.infer<typeof fleetStatus>;

export interface FleetView extends FleetStatus {
  guided: boolean;
  vehicles: VehicleView[];
  closures: Closure[];
}

/** For the whole fleet. Each stands for the PackML commands that lead to HELD, SUSPENDED or EXECUTE. */
export const fleetActions = ["stop", "park", "resume"] as const;
export type FleetAction = (typeof fleetActions)[number];

/** `clear`: it is off the floor, so its space is free. `retire`: it gets no more moves. `return` undoes both. */
export const vehicleActions = ["clear", "retire", "return"] as const;
export type VehicleAction = (typeof vehicleActions)[number];
