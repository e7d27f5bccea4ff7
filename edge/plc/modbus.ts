import { once } from "node:events";
import modbusSerial from "modbus-serial";
import { freePort } from "../../infra/services/ports.ts";
import { type ModbusTable, type ModbusTag, sizeOf, tableOf } from "../../proto/model/drivers/modbus.ts";
import { beatPoints } from "../../proto/model/drivers/wiring.ts";
import { encode } from "../drivers/modbus/codec.ts";
import { addressOf } from "../drivers/modbus/tags.ts";
import { plcHost, type ServePlc } from "./plc-server.ts";
import type { PlcPoint } from "./program.ts";

const unit = 1;
/** The library answers with the exception code of what is thrown. */
const illegalAddress = { modbusErrorCode: 2 };
/** A dead sensor reads as a float that is no number. */
const notANumber = [0x7fc0, 0];

export const serve: ServePlc = async (program, wanted) => {
  const tags = mapOf(program.points);
  const places = new Map<string, { name: string; tag: ModbusTag; word: number }>();
  for (const [name, tag] of tags) {
    for (let word = 0; word < sizeOf(tag); word++)
      places.set(`${tableOf(tag)} ${addressOf(tag) + word}`, { name, tag, word });
  }
  const at = (table: ModbusTable, address: number): { name: string; tag: ModbusTag; word: number } => {
    const place = places.get(`${table} ${address}`);
    if (place === undefined) throw illegalAddress;
    return place;
  };
  const read = (table: ModbusTable, address: number): number => {
    const { name, tag, word } = at(table, address);
    const value = program.read(name);
    if (value === undefined && tag.type !== "float32") throw illegalAddress;
    return (value === undefined ? notANumber : encode(tag, value))[word] ?? 0;
  };
  const vector = {
    getCoil: (address: number) => read("coil", address) !== 0,
    getDiscreteInput: (address: number) => read("discreteInput", address) !== 0,
    getInputRegister: (address: number) => read("input", address),
    getHoldingRegister: (address: number) => read("holding", address),
    setCoil: (address: number, value: boolean) => program.write(at("coil", address).name, value),
    setRegister: (address: number, word: number) => {
      const { name, tag } = at("holding", address);
      program.write(name, word * (tag.scale ?? 1));
    },
  };

  const port = wanted || (await freePort());
  const server = new modbusSerial.ServerTCP(vector, { host: plcHost, port, unitID: unit });
  await Promise.race([
    once(server, "initialized"),
    once(server, "serverError").then(([error]) => Promise.reject(error)),
  ]);
  return {
    address: `${plcHost}:${port}`,
    driver: { type: "modbus", host: plcHost, port, unit, countFrom: 0, every: "50ms", tags: Object.fromEntries(tags) },
    stop: () => new Promise((resolve) => server.close(() => resolve())),
  };
};

/** Each table is filled from 0 with no gap, so that one request reads it. */
function mapOf(points: PlcPoint[]): Map<string, ModbusTag> {
  const next = { coil: 0, discreteInput: 0, holding: 0, input: 0 };
  const tags = new Map<string, ModbusTag>();
  for (const point of points) {
    const [table, format] = kindOf(point);
    tags.set(point.name, { [table]: next[table], ...format });
    next[table] += sizeOf(format);
  }
  return tags;
}

function kindOf({ name, type, safe }: PlcPoint): [ModbusTable, ModbusTag] {
  const isOutput = safe !== undefined;
  if (type === "boolean") return [isOutput ? "coil" : "discreteInput", {}];
  if (name === beatPoints.actuator || name === beatPoints.signal) return [isOutput ? "holding" : "input", {}];
  return isOutput ? ["holding", { scale: 0.01 }] : ["input", { type: "float32" }];
}
