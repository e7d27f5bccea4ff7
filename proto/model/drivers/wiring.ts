import { z } from "zod";
import { limits } from "../../limits.ts";
import { own } from "../../plain.ts";
import type { Duration } from "../../time.ts";
import { milliseconds, positiveDuration } from "../units.ts";
import { name, type Values } from "../values.ts";
import { type ActuatorTarget, actuatorTarget, type SignalSource, signalSource } from "./driver.ts";
import { modbusPanel } from "./modbus.ts";
import { moduleDriver } from "./module.ts";
import { opcuaPanel } from "./opcua.ts";

/** One device that has many of a resource's signals and actuators. */
const panel = z.discriminatedUnion("type", [opcuaPanel, modbusPanel, moduleDriver]);
type Panel = z.infer<typeof panel>;

/** The fields with which a resource binds its points to real equipment. With none of them, it is simulated. */
export const wiringFields = {
  driver: panel.optional().describe("The device that has its signals and actuators."),
  signals: z.record(name, signalSource).optional().describe("Signals that are read elsewhere."),
  actuators: z.record(name, actuatorTarget).optional().describe("Actuators that are set elsewhere."),
  watchdog: z
    .union([positiveDuration, z.literal(false)], "must be a duration such as 2s, or false")
    .optional()
    .describe("How long the device may take to echo the edge's beat. With false, there is no beat."),
};
export type Wired = z.infer<z.ZodObject<typeof wiringFields>>;

/** The named values that pass between a controller and its equipment. */
export interface Points {
  signals: string[];
  /** Each actuator with its safe value, in the order in which they go safe: pumps and heaters before valves. */
  actuators: [name: string, safe: Values[string]][];
  /** When all go safe, this actuator and those after it wait, so that no valve closes on moving liquid. */
  pause?: { before: string; duration: Duration };
}

/** The edge counts in the first, and the device's program copies that to the second. */
export const beatPoints = { actuator: "edgeBeat", signal: "plcBeat" } as const;

export function isWired({ driver, signals = {}, actuators = {} }: Wired): boolean {
  return driver !== undefined || Object.keys({ ...signals, ...actuators }).length > 0;
}

export function watchdogOf({ watchdog }: Wired): Duration {
  return watchdog ? milliseconds(watchdog) : limits.wiringWatchdog;
}

export function sourceOf({ driver, signals = {} }: Wired, signal: string): SignalSource | undefined {
  return own(signals, signal) ?? (driver && placeOn(driver, signal));
}

export function targetOf({ driver, actuators = {} }: Wired, actuator: string): ActuatorTarget | undefined {
  return own(actuators, actuator) ?? (driver && placeOn(driver, actuator));
}

function placeOn(device: Panel, point: string): (SignalSource & ActuatorTarget) | undefined {
  switch (device.type) {
    case "module":
      return { ...device, settings: { ...device.settings, name: point } };
    case "modbus": {
      const { tags, ...server } = device;
      const tag = own(tags, point);
      return tag && { ...server, tag };
    }
    case "opcua": {
      const { tags, pattern, ...server } = device;
      const tag = own(tags, point) ?? pattern?.split("{name}").join(point);
      return tag === undefined ? undefined : { ...server, tag };
    }
  }
}
