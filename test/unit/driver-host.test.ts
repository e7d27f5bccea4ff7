import { describe, expect, it, vi } from "vitest";
import type { Device, Report } from "../../agents/runtime/device.ts";
import { CallGate } from "../../edge/drivers/call-gate.ts";
import { deviceOf } from "../../edge/drivers/router.ts";
import { systemClock } from "../../infra/host/ports.ts";
import { blankedLine, conceal } from "../../infra/telemetry/secrets.ts";
import { limits } from "../../proto/limits.ts";
import { resource } from "../../proto/model/resource.ts";
import { ask, call, driven, driverHost, folderWith, ok, refusal, start } from "../support/drivers.ts";
import { HttpDevice } from "../support/http-device.ts";
import { says, server } from "../support/scripted-server.ts";
import { until } from "../support/wait.ts";

const fromModule = (module: string, files: Record<string, string>) =>
  driven({ type: "module", module }, driverHost(folderWith(files)));
const answering = (body: string) =>
  fromModule("./driver.mjs", {
    "driver.mjs": `const answer = (call) => { ${body} }; export const createDriver = () => ({ start: answer, ask: answer });`,
  });

describe("a user's module", () => {
  it("may be a CommonJS package", async () => {
    const source =
      'module.exports = Object.create({ createDriver: () => ({ ask() {}, start: () => ({ kind: "outcome", outcome: "ok" }) }) });';
    expect(await start(await fromModule("saw-driver", { "node_modules/saw-driver/index.js": source }))).toEqual(ok);
  });

  it.each([
    ["saw-driver", "", "Run `npm install` for it in"],
    ["./gone.mjs", "", "There is no /"],
    ["driver.mjs", "", 'Write a path as "./driver.mjs"'],
    ["./driver.mjs", 'throw new Error("no licence");', "failed to load: no licence"],
    ["./driver.mjs", "export const other = 1;", "must export a function createDriver"],
    ["./driver.mjs", "export const createDriver = () => ({});", "with the functions start and ask"],
    [
      "./driver.mjs",
      'export const createDriver = (_, { reveal }) => reveal({ env: "SAW_UNSET" });',
      "SAW_UNSET is not set",
    ],
    ["./driver.mjs", 'export const createDriver = (_, { reveal }) => reveal({ file: "pin" });', "pin cannot be read"],
    ["./driver.mjs", 'export const createDriver = (_, { reveal }) => reveal("1234");', "never written into a plant"],
  ])("%s with `%s` stops the start", async (module, source, complaint) => {
    const error = await fromModule(module, { "driver.mjs": source }).catch((error) => error);
    expect(error).toMatchObject({ code: "BAD_INPUT", message: expect.stringContaining(complaint) });
    expect(error.message).toMatch(/^The driver for Cut of saw cannot start: /);
  });

  it.each([
    'throw new Error("broken");',
    'return Promise.reject("broken");',
    "return undefined;",
    'return { kind: "settled", verdict: "done", by: "me" };',
    'return { kind: "refusal" };',
    'return { kind: "outcome", outcome: "ok", outputs: { count: 1n } };',
    'const outputs = {}; outputs.self = outputs; return { kind: "outcome", outcome: "ok", outputs };',
    'return { kind: "outcome", outcome: "ok", outputs: { log: "x".repeat(70000) } };',
  ])("that does `%s` leaves the call open", async (body) => {
    const device = await answering(body);
    const unclear = { kind: "unclear", call: call.id, reason: expect.stringContaining("The driver failed") };
    expect([await start(device), await ask(device)]).toEqual([unclear, unclear]);
  });

  it("cannot change the agent's call", async () => {
    const device = await answering(
      'call.parameters.length = 0; call.id = "other"; return { kind: "outcome", outcome: "ok" };',
    );
    expect([await start(device), call.parameters]).toEqual([ok, { length: 5 }]);
  });

  it("that never answers comes under the engine's limits", async () => {
    const device = await answering("return new Promise(() => {});");
    vi.useFakeTimers();
    const reports = Promise.all([start(device), ask(device, { id: "earlier" })]);
    await vi.advanceTimersByTimeAsync(2 * limits.callGrace).finally(() => vi.useRealTimers());
    expect(await reports).toMatchObject([{ kind: "running" }, { kind: "unclear" }]);
  });
});

describe("a secret", () => {
  const password = 'pa"ss/wörd +1';
  const leak = /pa.{1,3}ss|c2F3On/;

  it("that a device echoes, in whatever spelling, reaches no reason and no output", async () => {
    vi.stubEnv("SAW_PASSWORD", password);
    for (const [status, outcome] of [[200, "ok"], [200, "fault"], [200, password], [409], [500]] as const) {
      const { origin } = await server((response, request) => {
        const echoes = [
          request.headers.authorization,
          password,
          encodeURIComponent(password),
          JSON.stringify(password),
        ];
        // The last would be cut in two by the limit on reasons.
        const reason = `${echoes.join(" ")} ${password.repeat(100)}`;
        says(status, { outcome, reason, outputs: { [password]: { echoes } } })(response, request);
      });
      const auth = { user: "saw", password: { env: "SAW_PASSWORD" } };
      const report = JSON.stringify(await start(await driven({ type: "http", url: origin, auth })));
      expect(report).toContain("[secret]");
      expect(report).not.toMatch(leak);
    }
  });

  it("is blanked out of a log line, which stays JSON", () => {
    for (const secret of [password, "4711"]) conceal(secret);
    const line = blankedLine(JSON.stringify({ pid: 47110, err: { stack: `at ${password}\n` }, msg: "PIN 4711" }));
    expect(JSON.parse(line)).toEqual({ pid: 47110, err: { stack: "at [secret]\n" }, msg: "PIN [secret]" });
  });
});

it("a resource's device gives real signals beside simulated ones, routes an abort, and stops in order", async ({
  onTestFinished,
}) => {
  const machine = await HttpDevice.start({ duration: Infinity });
  onTestFinished(() => machine.stop());
  const simulated: Device = {
    perform(_action, report) {
      for (const name of ["guard", "lamp"]) report({ kind: "signal", name, value: "simulated" });
    },
  };
  const skills = [
    { name: "Cut", duration: "1s", driver: machine.driver },
    { name: "Look", duration: "1s", driver: { type: "human", instructions: "Look." } },
  ];
  const saw = resource.parse({
    id: "saw",
    kind: "workstation",
    skills,
    signals: { guard: { driver: machine.signal }, lamp: {} },
  });
  const gate = new CallGate(systemClock);
  const device = await deviceOf(saw, simulated, driverHost(), gate);

  const [replaced, reports]: [Report[], Report[]] = [[], []];
  device.perform({ kind: "watch" }, (report) => replaced.push(report));
  await until("the guard is read", () => replaced.some((report) => "value" in report && report.value === false));
  device.perform({ kind: "watch" }, (report) => reports.push(report));
  machine.setSignal(true);
  await until("the guard closes", () => reports.length === 3);
  expect(reports).toMatchObject([{ name: "guard", value: false }, { name: "lamp" }, { name: "guard", value: true }]);
  expect(replaced).not.toContainEqual(reports[2]);

  expect(await start(device, { skill: "Look" })).toMatchObject(refusal);
  const cut = start(device);
  await until("it has begun", () => machine.begun.length);
  const closed = gate.close();
  expect(await start(device, { id: "late" })).toMatchObject(refusal);
  expect(gate.openCalls).toBe(1);
  device.perform({ kind: "abort", call }, () => {});
  expect(await cut).toMatchObject({ result: { kind: "fault" } });
  await closed;
});
