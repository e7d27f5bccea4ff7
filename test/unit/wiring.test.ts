import { pino } from "pino";
import { describe, expect, it, onTestFinished } from "vitest";
import { z } from "zod";
import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import { connectWiring } from "../../edge/drivers/wiring/connect.ts";
import { serve } from "../../edge/plc/modbus.ts";
import { PlcProgram } from "../../edge/plc/program.ts";
import { checkWiring } from "../../proto/model/drivers/check-wiring.ts";
import { type Points, wiringFields } from "../../proto/model/drivers/wiring.ts";
import { driverHost, folderWith } from "../support/drivers.ts";
import { until } from "../support/wait.ts";

const points: Points = {
  signals: ["T.level", "V.open"],
  actuators: [
    ["P", 0],
    ["V", false],
  ],
};
const wired = (written: object) => ({ id: "cell", ...z.strictObject(wiringFields).parse(written) });

describe("the check of a binding", () => {
  const opcua = { type: "opcua", url: "opc.tcp://127.0.0.1:4840", namespace: "urn:x", pattern: "s=Cell.{name}" };
  const tags = { "T.level": { input: 0 }, "V.open": { discreteInput: 0 }, P: { holding: 0 }, V: { coil: 0 } };
  const modbus = (changes = {}) => ({
    watchdog: false,
    driver: { type: "modbus", host: "127.0.0.1", countFrom: 0, tags: { ...tags, ...changes } },
  });
  const findings = (written) =>
    [...checkWiring(wired(written), points, [])].map(({ path, message }) => `${path.join(".")}: ${message}`);

  it.each([{}, { driver: opcua }, modbus(), modbus({ P: { holding: 0, bit: 1 }, V: { holding: 0, bit: 2 } })])(
    "passes %j",
    (written) => expect(findings(written)).toEqual([]),
  );

  it.each([
    [{ signals: { "T.level": { type: "http", url: "http://127.0.0.1/level" } } }, "no place on a device: V.open"],
    [{ ...modbus(), watchdog: "2s" }, "write `watchdog: false`"],
    [{ driver: { ...opcua, tags: { "T.levle": "s=LT1" } } }, 'Did you mean "T.level"?'],
    [{ driver: { ...opcua, tags: { V: "nsu=urn:x;s=Cell.P" } } }, "driver.tags.V: V is written where P is"],
    [modbus({ V: { discreteInput: 1 } }), "must be a coil or a holding register"],
    [modbus({ P: { holding: 0, type: "float32" }, V: { holding: 1, bit: 3 } }), "V is written where P is"],
  ])("refuses %j", (written, message) => expect(findings(written)).toEqual([expect.stringContaining(message)]));
});

async function connected(written: object, drivers = driverHost()) {
  const device = await connectWiring(wired(written), points, drivers);
  const [signals, errors] = [new Map(), new Map()];
  device.perform({ kind: "watch" }, (report: never) => {
    if (report.kind === "signal") signals.set(report.name, report.value);
    else errors.set(report.name, report.error);
  });
  return { signals, errors, set: (actuators) => device.perform({ kind: "set", actuators }, () => {}) };
}

it("drives a PLC over Modbus, which goes safe by itself when the beat stops", async () => {
  const clock = new VirtualTime(0);
  const changes: string[] = [];
  let sense = (_name, _value) => {};
  const equipment = {
    perform(action, report) {
      if (action.kind === "watch") sense = (name, value) => report({ kind: "signal", name, value });
    },
  };
  const plcPoints = [
    { name: "T.level", type: "number" },
    { name: "V.open", type: "boolean" },
    { name: "P", type: "number", safe: 0 },
    { name: "V", type: "boolean", safe: false },
  ] as const;
  const note = ({ output, value, by }) => changes.push(`${by} ${output}=${value}`);
  const program = new PlcProgram([...plcPoints], equipment, clock, 2000, note);
  sense("T.level", 120.5);
  const server = await serve(program, 0, pino({ enabled: false }));
  onTestFinished(() => server.stop());
  const drivers = driverHost();
  const { signals, set } = await connected({ driver: server.driver, watchdog: "1min" }, drivers);

  await until("a dead switch leaves the level readable", () => signals.get("T.level") === 120.5);
  expect(signals.get("V.open")).toBeUndefined();
  sense("V.open", true);
  sense("T.level", undefined);
  await until("they change places", () => signals.get("V.open") && signals.get("T.level") === undefined);

  set({ P: 33.333, V: true });
  await until("the pump runs", () => changes.length === 2);
  clock.run(2000);
  program.write("P", 50);
  expect(changes).toEqual(["edge V=true", "edge P=33.33", "watchdog P=0", "watchdog V=false"]);
});

it("takes a user's module that has only signals and actuators, and goes safe when the journal fails", async () => {
  const source = `
    const listeners = {};
    export function watchSignal({ name }, _context, listener) { listeners[name] = listener; listener(0); return () => {}; }
    export const createActuator = ({ name, wires }) => async (value) => listeners[wires[name]](value);`;
  const drivers = driverHost(folderWith({ "io.mjs": source }));
  const host = { trouble: undefined };
  drivers.serve(host);
  const wires = { edgeBeat: "plcBeat", P: "T.level", V: "V.open" };
  const driver = { type: "module", module: "./io.mjs", settings: { wires } };
  const { signals, errors, set } = await connected({ driver, watchdog: "1min" }, drivers);
  await until("it is live", () => signals.get("T.level") === 0);
  set({ P: 70 });
  await until("the pump runs", () => signals.get("T.level") === 70);

  host.trouble = "the disk is full";
  await until("its signals are stale", () => signals.get("T.level") === undefined);
  expect(errors.has("P")).toBe(true);
  host.trouble = undefined;
  await until("it is live again, with the pump off", () => signals.get("T.level") === 0);
});
