import { describe, expect, it, onTestFinished } from "vitest";
import type { Action, Device } from "../../agents/runtime/device.ts";
import { CallGate } from "../../edge/drivers/call-gate.ts";
import { deviceOf } from "../../edge/drivers/router.ts";
import { Webhook } from "../../edge/drivers/webhook.ts";
import { systemClock } from "../../infra/host/ports.ts";
import { limits } from "../../proto/limits.ts";
import { callResult } from "../../proto/model/call.ts";
import { resource } from "../../proto/model/resource.ts";
import { rootTrace } from "../../proto/trace.ts";
import { ask, call, driven, driverHost, folderWith, ok, perform, refusal, start } from "../support/drivers.ts";
import { HttpDevice, type HttpDeviceOptions } from "../support/http-device.ts";
import { type Handler, says, server } from "../support/scripted-server.ts";
import { until } from "../support/wait.ts";

async function machine(options?: HttpDeviceOptions) {
  const device = await HttpDevice.start(options);
  onTestFinished(() => device.stop());
  return device;
}

describe("starting a call", () => {
  it("posts it once with its trace, and reports the outcome", async () => {
    const device = await machine({ ending: () => ({ outcome: "defect", outputs: { width: 1.5 } }) });
    const trace = rootTrace("item");
    const report = await start(await driven(device.driver), { trace, parts: ["PO/1/cut"] });
    expect(report).toEqual({ ...ok, result: { kind: "outcome", outcome: "defect", outputs: { width: 1.5 } } });
    expect(device.posts).toEqual([
      {
        ...{ call: "c/1", item: "PO/1", step: "cut", parameters: { length: 5 }, skill: "Cut", parts: ["PO/1/cut"] },
        headers: expect.objectContaining({ traceparent: trace, connection: "close" }),
      },
    ]);
  });

  it("reports a fault, and a 409 or a refused connection as a refusal", async () => {
    const jammed = await server(says(200, { outcome: "fault", reason: "blade jammed" }));
    const fault = { kind: "fault", reason: expect.stringContaining("blade jammed") };
    expect(await start(await jammed.driver())).toMatchObject({ result: fault });
    expect(jammed.requests[0]?.headers.authorization).toBe(`Basic ${btoa("user:s3cret")}`);

    const busy = await server(says(409, "busy"));
    expect(await start(await busy.driver())).toMatchObject(refusal);
    busy.close();
    const report = await start(await busy.driver());
    expect(report).toMatchObject(refusal);
    expect(JSON.stringify(report)).not.toMatch(/s[e3]cret/);
  });

  it.each<[string, Handler]>([
    ["an error", says(500)],
    ["a 404 that names the call", says(404, { call: call.id })],
    ["a redirect", (response) => response.writeHead(307, { location: "/again" }).end()],
    ["a reset", (response) => response.destroy()],
    ["half an answer", (response) => response.writeHead(200).write('{"outcome"', () => response.destroy())],
    ["silence", () => {}],
    ["no JSON", says(200, "OK")],
    ["no outcome", says(200, { done: true })],
    ["an outcome with a NUL", says(200, { outcome: "o\0k" })],
    ["another call's outcome", says(200, { call: "other", outcome: "ok" })],
    ["outputs that are a list", says(200, { outcome: "ok", outputs: [1] })],
    ["endless nesting", says(200, `{"outcome":"ok","outputs":{"a":${"[".repeat(20_000)}${"]".repeat(20_000)}}}`)],
    ["too much", says(200, { outcome: "ok", outputs: { log: "x".repeat(limits.requestBytes) } })],
  ])("leaves the call open after %s, and posts nothing again", async (what, handler) => {
    const { driver, requests } = await server(handler);
    const timeout = what === "silence" ? "300ms" : undefined;
    const reports = [await start(await driver({ timeout })), await start(await driver({ timeout, status: undefined }))];
    expect(reports.map(({ kind }) => kind)).toEqual(["unclear", "cannotSay"]);
    expect(JSON.stringify(reports)).not.toMatch(/s[e3]cret/);
    await until("both posts have arrived", () => requests.length >= 2);
    expect(requests).toHaveLength(2);
  });

  it("makes a device's words fit for the record", async () => {
    const odd = await server(says(200, { outcome: "ok", outputs: { "a\0": ["b\ud800"] } }));
    expect(await start(await odd.driver())).toMatchObject({ result: { outputs: { "a\uFFFD": ["b\uFFFD"] } } });
    for (const lead of ["", "x"]) {
      const wordy = await server(says(409, { reason: `${lead}\0 http://user:s3cret@plc ${"😀".repeat(2000)}` }));
      const report = await start(await wordy.driver());
      expect(callResult.safeParse(report.kind === "ended" && report.result).error).toBeUndefined();
      expect(JSON.stringify(report)).not.toMatch(/s[e3]cret/);
    }
  });

  it("waits for a call that is expected to outlast Node's longest timer", async () => {
    const device = await machine({ duration: 50 });
    expect(await start(await driven(device.driver), { expected: 2 ** 32 })).toEqual(ok);
  });
});

describe("asking about a call", () => {
  it("follows it from running to ended, after a restart", async () => {
    const device = await machine({ status: true, duration: Infinity });
    void start(await driven(device.driver));
    await until("it has begun", () => device.begun.length);
    const restarted = await driven(device.driver);
    expect(await ask(restarted)).toEqual({ kind: "running", call: call.id });
    device.finish();
    expect(await ask(restarted)).toEqual(ok);
  });

  it("knows of its own open post, and with no status of nothing else", async () => {
    const device = await machine({ duration: Infinity });
    const driver = await driven(device.driver);
    const ended = start(driver);
    expect(await ask(driver)).toMatchObject({ kind: "running" });
    await until("it has begun", () => device.begun.length);
    device.finish();
    await ended;
    expect(await ask(driver)).toMatchObject({ kind: "cannotSay" });
  });

  it("takes the promise of a 404 that names the call", async () => {
    const device = await machine({ status: true });
    expect(await ask(await driven(device.driver))).toMatchObject(refusal);
    expect(await start(await driven(device.driver))).toMatchObject(refusal);
    expect(device.begun).toEqual([]);
  });

  it("takes nothing else for a refusal, not even a refused connection", async () => {
    for (const handler of [says(404, "Not found"), says(404, { call: "other" }), says(409), says(200, {})]) {
      const { driver, close } = await server(handler);
      expect(await ask(await driver())).toMatchObject({ kind: "unclear" });
      close();
      expect(await ask(await driver())).toMatchObject({ kind: "unclear" });
    }
  });

  it("keeps an id from changing the address", async () => {
    const { driver, requests } = await server(says(202));
    for (const id of ["..", ".", "a/../b?c#$&"]) await ask(await driver(), { id });
    const encoded = "a%2F..%2Fb%3Fc%23%24%26";
    expect(requests.map(({ url }) => url)).toEqual([`/secret/${encoded}?id=${encoded}`]);
  });

  it.each([
    ["its post", [says(202)]],
    ["a question", [says(500), says(202)]],
  ])("believes no denial from a device that answered %s with 202, even after a restart", async (_what, answers) => {
    const denial = says(404, { call: call.id });
    const { url } = await server((response, request) => (answers.shift() ?? denial)(response, request));
    const [folder, settings] = [folderWith(), { type: "http", url, status: `${url}/{call}` }];
    const saw = await driven(settings, driverHost(folder));
    if ((await start(saw)).kind === "unclear") await ask(saw);
    const doubt = { kind: "cannotSay", reason: expect.stringContaining("lost its memory") };
    expect(await ask(await driven(settings, driverHost(folder)))).toMatchObject(doubt);
  });

  it("keeps the cause of a failed post in the refusal that follows", async () => {
    const { driver } = await server((response, request) =>
      says(request.method === "POST" ? 401 : 404, { call: call.id })(response, request),
    );
    const saw = await driver();
    await start(saw);
    const reason = expect.stringMatching(/never began the call\. At the start: .* answered 401\. Check `auth`/);
    expect(await ask(saw)).toMatchObject({ result: { kind: "refusal", reason } });
  });

  it("lets no time-out end a paused call", async () => {
    const device = await machine({ duration: Infinity });
    const saw = await driven({ ...device.driver, ...device.pausing, timeout: "2s" });
    const paused = start(saw);
    await until("it has begun", () => device.begun.length);
    expect(await perform(saw, { kind: "pause", call })).toMatchObject({ isPaused: true });
    expect(await start(saw, { id: "later" })).toMatchObject({ kind: "cannotSay" });
    expect(await perform(saw, { kind: "resume", call })).toMatchObject({ isPaused: false });
    device.finish();
    expect(await paused).toEqual(ok);
  });

  it("repeats an abort that the device did not take", async () => {
    const cancels = [says(404), says(200)];
    const { url, driver, requests } = await server((response, request) =>
      (request.url?.endsWith("stop") ? cancels.shift() : says(202))?.(response, request),
    );
    const saw = await driver({ cancel: `${url}/stop` });
    await start(saw);
    saw.perform({ kind: "abort", call }, () => {});
    await until("the second has come", () => cancels.length === 0);
    expect(requests.map(({ url }) => url)).toEqual(["/secret", "/secret/stop", "/secret/stop"]);
  });
});

describe("a resource's device", () => {
  const simulated: Device = { perform: (_action, report) => report({ kind: "running", call: "simulated" }) };
  const fleetOf = (...devices: HttpDevice[]) => {
    const vehicles = devices.map(({ driver }, index) => ({ id: `agv-${index}`, at: "park", driver }));
    return deviceOf(
      resource.parse({ id: "agvs", kind: "fleet", speed: "1m/s", vehicles }),
      simulated,
      driverHost(),
      new CallGate(systemClock),
    );
  };

  it("sends each skill to its driver, and one with none to the simulation", async () => {
    const { driver } = await machine();
    const skills = [
      { name: "Cut", duration: "1s", driver },
      { name: "Drill", duration: "1s" },
    ];
    const device = await deviceOf(
      resource.parse({ id: "saw", kind: "workstation", skills }),
      simulated,
      driverHost(),
      new CallGate(systemClock),
    );
    expect(await start(device)).toEqual(ok);
    expect(await start(device, { skill: "Drill" })).toMatchObject({ call: "simulated" });
    expect(await ask(device, { skill: "Gone" })).toMatchObject({ kind: "cannotSay" });
  });

  it("asks every vehicle about a move that names none, and believes a refusal only from all", async () => {
    const [first, second, mute] = await Promise.all([machine({ status: true }), machine({ status: true }), machine()]);
    await start(await fleetOf(first, second), {
      skill: "Move",
      vehicle: "agv-1",
      route: [{ point: "park", metres: 0 }],
    });
    expect([first.posts, second.posts]).toMatchObject([[], [{ vehicle: "agv-1", route: [{ point: "park" }] }]]);
    expect(await ask(await fleetOf(first, second), { skill: "Move" })).toEqual(ok);
    expect(await ask(await fleetOf(first, second), { skill: "Move", id: "unknown" })).toMatchObject(refusal);
    expect(await ask(await fleetOf(first, mute), { skill: "Move", id: "unknown" })).toMatchObject({
      kind: "cannotSay",
    });
  });
});

it("the webhook posts a notice, and reports a failure without its address's secrets", async () => {
  const alarm = { id: "a", kind: "ITEM_HELD", priority: "HIGH", message: "Held", raisedAt: "" } as const;
  const notify: Action = { kind: "notify", id: "n", notice: { id: "n", type: "alarm.raised", site: "main", alarm } };
  const received: unknown[] = [];
  const hook = await server((response, request) => {
    response.writeHead(received.push(JSON.parse(request.body)) === 1 ? 204 : 503).end();
  });
  const webhook = new Webhook(hook.url.replace("//", "//user:s3cret@"));
  expect(await perform(webhook, notify)).toEqual({ kind: "notified", id: "n" });
  expect(hook.requests[0]?.headers.authorization).toBe(`Basic ${btoa("user:s3cret")}`);
  expect(received).toEqual([notify.notice]);
  const error = expect.stringMatching(/^The webhook at [\d.:]+ answered 503\.$/);
  expect(await perform(webhook, notify)).toMatchObject({ error });
});
