import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { checks } from "../../edge/drivers/conformance/checks.ts";
import { decode, encode } from "../../edge/drivers/modbus/codec.ts";
import * as modbusModule from "../../edge/drivers/modbus/index.ts";
import { driver as driverSettings } from "../../proto/model/drivers/driver.ts";
import { edgeDrivers, lastWord, newCall, unpassed } from "../support/plc/drivers.ts";
import { ModbusDevice } from "../support/plc/modbus-device.ts";
import { rigOf } from "../support/plc/program.ts";
import { until } from "../support/wait.ts";

async function startDevice() {
  const device = await ModbusDevice.start();
  onTestFinished(() => device.close());
  return device;
}

describe("Modbus values", () => {
  it.each([
    [{ type: "int16" }, -2, [0xfffe]],
    [{ type: "uint32" }, 0x0a0b0c0d, [0x0a0b, 0x0c0d]],
    [{ type: "uint32", wordOrder: "little" }, 0x0a0b0c0d, [0x0c0d, 0x0a0b]],
    [{ type: "uint32", byteOrder: "little" }, 0x0a0b0c0d, [0x0b0a, 0x0d0c]],
    [{ type: "uint32", wordOrder: "little", byteOrder: "little" }, 0x0a0b0c0d, [0x0d0c, 0x0b0a]],
    [{ type: "float32" }, 0.1, [0x3dcc, 0xcccd]],
    [{ type: "float64", wordOrder: "little" }, -2.5, [0, 0, 0, 0xc004]],
    [{ type: "int64" }, -1, [0xffff, 0xffff, 0xffff, 0xffff]],
    [{ type: "uint64" }, "18446744073709551614", [0xffff, 0xffff, 0xffff, 0xfffe]],
    [{ scale: 0.1 }, 0.3, [3]],
    [{ scale: 0.1, offset: -273.15 }, 0.05, [2732]],
    [{ type: "text", length: 5, wordOrder: "little" }, "Aé", [0x41c3, 0xa900, 0]],
    [{ type: "text", length: 2, byteOrder: "little" }, "AB", [0x4241]],
  ])("%j holds %j", (tag, value, words) => {
    expect(encode({ holding: 1, ...tag }, value)).toEqual(words);
    expect(decode({ holding: 1, ...tag }, words)).toBe(value);
  });

  it.each([
    [{}, 65_536, "a whole number from 0 to 65535"],
    [{}, 1.5, "a whole number"],
    [{ type: "int16", scale: 0.1 }, -3276.9, "a number from -3276.8 to 3276.7"],
    [{ type: "int64" }, 2 ** 60, "a whole number"],
    [{ type: "float32" }, 1e39, "32-bit"],
    [{ type: "float32" }, "steel", "32-bit"],
    [{ type: "text", length: 2 }, "Aé", "up to 2 bytes"],
    [{ bit: 3 }, 2, "true or false"],
  ])("%j refuses %j", (tag, value, takes) => {
    expect(() => encode({ holding: 1, ...tag }, value)).toThrow(takes);
  });

  it("gives back any registers that it has read as a number", () => {
    const order = fc.constantFrom("big", "little");
    const type = fc.constantFrom("int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64");
    const words = fc.array(fc.nat(0xffff), { minLength: 4, maxLength: 4 });
    const property = fc.property(
      fc.record({ holding: fc.constant(0), type, wordOrder: order, byteOrder: order }),
      words,
      (tag, all) => {
        const stored = all.slice(0, Number(tag.type.slice(-2)) / 16);
        const value = decode(tag, stored);
        fc.pre(value !== null && value !== 0);
        expect(encode(tag, value)).toEqual(stored);
      },
    );
    fc.assert(property, { seed: 5, numRuns: 2000 });
  });
});

describe("the settings of a PLC's driver", () => {
  const modbus = { type: "modbus", host: "plc", countFrom: 1, handshake: 101 };
  const opcua = { type: "opcua", url: "opc.tcp://plc", handshake: "s=Saw.{tag}" };
  const method = { object: "s=Saw", node: "s=Saw.Cut" };
  it.each([
    [{ ...modbus, countFrom: undefined }, "calls its first register"],
    [{ ...modbus, outputs: { a: { input: 0 } } }, "countFrom is 1"],
    [{ ...modbus, outputs: { a: { input: 1, coil: 1 } } }, "exactly one"],
    [{ ...modbus, outputs: { a: { coil: 1, scale: 2 } } }, "no scale"],
    [{ ...modbus, write: [{ to: { input: 1 }, value: 1 }] }, "must be a coil or a holding"],
    [{ ...modbus, write: [{ to: { holding: 100, type: "int32" }, value: 1 }] }, "overlaps handshake"],
    [{ ...opcua, outputs: { a: "ns=3;s=A" } }, "changes with a download"],
    [{ ...opcua, method }, "either"],
    [{ ...opcua, url: "opc.tcp://me:secret@plc" }, "no user in it"],
    [{ ...opcua, user: { name: "me", password: { env: "P" } } }, "server's certificate"],
    [{ ...opcua, handshake: undefined, method, status: { call: "s=A", result: "s=B" } }, "$call.id"],
  ])("%j are refused", (settings, message) => {
    expect(driverSettings.safeParse(settings).error?.message).toContain(message);
  });
});

describe("the modbus driver", () => {
  it("passes the conformance suite", async () => {
    const createRig = async () => rigOf(await ModbusDevice.start());
    const hold = { pause: { holding: 113 }, paused: { holding: 114 } };
    const withHold = (rig) => ({ ...rig, settings: { ...rig.settings, hold } });
    // Side by side, since most of their time is waiting.
    const verdicts = await Promise.all(
      checks.map(({ name }) => unpassed(modbusModule, () => createRig().then(withHold), {}, name)),
    );
    // It is the edge's record that bars a late start, and one that is new promises nothing.
    expect(verdicts.flat()).toEqual(["skipped: The rig has no bars."]);
  });

  it("reaches all four tables, and bits in registers, counting from 1", async () => {
    const device = await startDevice();
    const { coil, discreteInput, holding, input } = device.memory;
    holding.set(10, 0b1000_0001);
    discreteInput.set(0, true);
    input.set(20, 0xffff).set(21, 0xff9c);
    const driver = edgeDrivers().driver({
      ...device.address,
      countFrom: 1,
      handshake: 101,
      codes: { label: { A: 7 } },
      write: [
        { to: { coil: 6 }, value: true },
        { to: { holding: 11, bit: 0 }, value: false },
        { to: { holding: 11, bit: 9 }, value: true },
        { to: { holding: 12 }, value: "$label" },
      ],
      outputs: {
        part: { discreteInput: 1 },
        heat: { input: 21, type: "int32", scale: 0.1 },
        top: { holding: 11, bit: 7 },
      },
    });
    expect(await driver.start(newCall())).toEqual({
      kind: "outcome",
      outcome: "ok",
      outputs: { part: true, heat: -10, top: true },
    });
    expect([coil.get(5), holding.get(10), holding.get(11)]).toEqual([true, 0b10_1000_0000, 7]);
    expect(await driver.start(newCall({ label: "B" }))).toEqual({
      kind: "refusal",
      reason: expect.stringContaining('none for the label "B"'),
    });
    expect(device.connections).toBe(1);
  });

  it("refuses what does not fit, or cannot be read, and begins nothing", async () => {
    const device = await startDevice();
    const edge = edgeDrivers();
    const refusal = (text) => ({ kind: "refusal", reason: expect.stringContaining(text) });
    expect(await edge.driver(device.settings).start(newCall({ label: "x".repeat(65) }))).toEqual(
      refusal("up to 64 bytes"),
    );
    expect(device.program.tags.length).toBe(0);
    const lost = edge.driver({ ...device.settings, outputs: { lost: { holding: 5000 } } });
    expect(await lost.start(newCall())).toEqual(refusal("the holding register 5000: Modbus exception 2"));
    const reasonFor = async (more) => (await edge.driver({ ...device.settings, ...more }).start(newCall())).reason;
    expect(await reasonFor({ outputs: { lost: { holding: 40_001 } } })).toContain("Leave out the leading 4");
    const label = { holding: 205, type: "text", length: 64 };
    expect(await reasonFor({ write: [{ to: label, value: "{label}" }] })).toContain("write $label");
    expect(await reasonFor({ handshake: 300, watchdog: "100ms" })).toContain("`countFrom`");
    expect(device.program.executions).toEqual([]);
  });

  it("lets calls on two blocks take turns if they share a tag", async () => {
    const device = await startDevice();
    const edge = edgeDrivers();
    device.program.holds = true;
    const first = edge.driver(device.settings).start(newCall({ length: 10 }));
    const second = edge.driver({ ...device.settings, handshake: 300, watchdog: "1ms" }).start(newCall());
    const order = [];
    for (const answer of [first, second]) void answer.then(({ kind }) => order.push(kind));
    await until("the saw cuts", () => device.program.isWorking);
    device.program.finish();
    await Promise.all([first, second]);
    expect(order).toEqual(["outcome", "refusal"]);
  });

  it("says that a restart of the PLC has cut a call short, and goes on", async () => {
    const device = await startDevice();
    const driver = edgeDrivers().driver(device.settings);
    const call = newCall();
    device.program.holds = true;
    void driver.start(call);
    await until("the saw cuts", () => device.program.isWorking);
    await device.stop();
    device.program.restart();
    await device.start();
    expect(await lastWord(driver, call)).toEqual({ kind: "fault", reason: expect.stringContaining("restarted") });
    device.program.holds = false;
    expect(await driver.start(newCall())).toMatchObject({ outcome: "ok" });
    expect(device.program.executions).toHaveLength(2);
  });

  it("leaves a block to one of two programs, even if they begin at the same moment, until that leaves", async () => {
    const device = await startDevice();
    const edges = [edgeDrivers(), edgeDrivers()];
    const drivers = edges.map((edge) => edge.driver(device.settings));
    const answers = [];
    const callBoth = async () => {
      const both = await Promise.all(drivers.map((driver) => driver.start(newCall())));
      answers.push(...both);
      return both.map(({ kind, reason }) => (/Another program/.test(reason) ? "gives way" : kind));
    };
    const roles = await until("one has given way", async () => {
      const kinds = await callBoth();
      return kinds.includes("outcome") && kinds.includes("gives way") && kinds;
    });
    const count = (...kinds) => answers.filter(({ kind }) => kinds.includes(kind)).length;
    expect(device.program.executions.length).toBeGreaterThanOrEqual(count("outcome"));
    expect(device.program.executions.length).toBeLessThanOrEqual(answers.length - count("refusal"));
    await edges[roles.indexOf("outcome")].close();
    const other = drivers[roles.indexOf("gives way")];
    await until("the other has the block", async () => (await other.start(newCall())).kind === "outcome");
  });
});
