import { z } from "zod";
import { httpDriver, httpSignal } from "./http.ts";
import { humanDriver } from "./human.ts";
import { modbusActuator, modbusDriver, modbusSignal } from "./modbus.ts";
import { moduleDriver } from "./module.ts";
import { mqttDriver, mqttSignal } from "./mqtt.ts";
import { opcuaActuator, opcuaDriver, opcuaSignal } from "./opcua.ts";

/** How a skill, a vehicle or a store reaches its device. */
export const driver = z.discriminatedUnion("type", [
  httpDriver,
  opcuaDriver,
  modbusDriver,
  mqttDriver,
  humanDriver,
  moduleDriver,
]);
export type DriverSettings = z.infer<typeof driver>;

/** Where a signal is read. */
export const signalSource = z.discriminatedUnion("type", [
  httpSignal,
  opcuaSignal,
  modbusSignal,
  mqttSignal,
  moduleDriver,
]);
export type SignalSource = z.infer<typeof signalSource>;

/** Where an actuator is set. */
export const actuatorTarget = z.discriminatedUnion("type", [opcuaActuator, modbusActuator, moduleDriver]);
export type ActuatorTarget = z.infer<typeof actuatorTarget>;
