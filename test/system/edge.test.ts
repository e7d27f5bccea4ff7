import { copyFileSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, headers, type NatsConnection } from "@nats-io/transport-node";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { ask, readEvents } from "../../infra/nats/index.ts";
import { rootTrace, spanIdOf, traceIdOf } from "../../proto/trace.ts";
import { millwright } from "../support/cli.ts";
import { asker, sawPlant, startRole } from "../support/edge.ts";
import type { HttpDeviceOptions } from "../support/http-device.ts";
import { startCollector } from "../support/otlp-collector.ts";
import { freePort, startNats, type TestServer } from "../support/servers.ts";
import { until } from "../support/wait.ts";

let broker: TestServer;
let connection: NatsConnection;

beforeAll(async () => {
  broker = await startNats();
  connection = await connect({ servers: broker.url });
});
afterAll(async () => {
  await connection?.close();
  await broker?.stop();
});

const cut = (id: string, length = 120) => ({ id, skill: "Cut", parameters: { length } });
const failed = (code: string) => ({ error: { code, message: expect.any(String) } });

async function saw(options?: HttpDeviceOptions) {
  const plant = await sawPlant(options);
  const start = ({ data = plant.folder(), flags = [] as string[], env = {} } = {}) =>
    startRole(["edge", plant.file, "--data", data, "--no-opcua", ...flags], { MILLWRIGHT_NATS: broker.url, ...env });
  const run = async (settings?: Parameters<typeof start>[0]) => {
    const edge = start(settings);
    await edge.ready();
    return edge;
  };
  return { ...plant, start, run, request: asker(connection, plant.site, "saw") };
}

it("runs a skill for a plain NATS client, once for each id, and survives whatever it is sent", async () => {
  const { device, site, run, request } = await saw();
  const edge = await run();
  expect(await request("describe")).toMatchObject({ state: "EXECUTE", description: { skills: [{ name: "Cut" }] } });

  const [first, repeated] = await Promise.all([request("call", cut("a")), request("call", cut("a"))]);
  expect(first).toMatchObject({ id: "a", state: "ENDED", outcome: "ok" });
  expect([repeated, await request("call", cut("a")), await request("status", { call: "a" })]).toEqual([
    first,
    first,
    first,
  ]);
  expect(await request("call", cut("a", 99))).toEqual(failed("ID_CONFLICT"));

  for (const body of ["{", "[]", "null", cut("b", 9999), { ...cut("b"), extra: 1 }, " ".repeat(70_000)]) {
    expect(await request("call", body)).toEqual(failed("BAD_INPUT"));
  }
  expect(await request("constructor")).toEqual(failed("BAD_INPUT"));
  expect(await request("events", { after: -1 })).toEqual(failed("BAD_INPUT"));
  for (let count = 0; count < 50; count++) connection.publish(`millwright.${site}.%.to.saw`, "{}");
  connection.publish(`millwright.${site}.dispatcher.to.saw`, '{"v":2}');

  const { events, last } = await readEvents(connection, site, "saw", 0, 100);
  expect(events.map(({ sequence }) => sequence)).toEqual(Array.from({ length: last }, (_, index) => index + 1));
  expect(events.filter(({ type }) => type === "call.finished")).toHaveLength(1);
  expect(await request("events", { after: 1, first: 1 })).toEqual({ events: [events[1]], last });
  expect(device.posts).toHaveLength(1);

  await expect(ask(connection, site, "saw", "status", { call: "b" })).rejects.toMatchObject({ code: "NOT_FOUND" });
  const { code, stderr } = await edge.stop();
  expect(code).toBe(0);
  expect(stderr.match(/A frame was dropped/g)).toHaveLength(1);
  await expect(ask(connection, site, "saw", "describe", {})).rejects.toMatchObject({ code: "UNREACHABLE" });
});

it.each([
  [true, { state: "ENDED", outcome: "ok" }],
  [false, { state: "IN_DOUBT" }],
])("never posts a call again after a kill (status address: %s)", async (status, expected) => {
  const { device, run, request } = await saw({ status, duration: Infinity });
  const edge = await run();
  request("call", cut("a")).catch(() => {});
  await until("the machine works", () => device.begun.length);
  await edge.stop("SIGKILL");
  device.finish();
  await run();
  expect(await request("call", cut("a"))).toMatchObject(expected);
  expect(device.posts).toHaveLength(1);
});

it("lets an open call end before it stops, and starts no other", async () => {
  const { device, run, request } = await saw({ duration: Infinity });
  const edge = await run();
  request("call", cut("a")).catch(() => {});
  await until("the machine works", () => device.begun.length);
  request("call", cut("b")).catch(() => {});
  await until("the next call waits", async () => (await request("status", { call: "b" })).state);
  const stopped = edge.stop();
  await until("the edge waits", () => edge.output.stderr.includes("Waiting for open calls"));
  device.finish();
  expect((await stopped).code).toBe(0);
  await run();
  expect(await request("status", { call: "a" })).toMatchObject({ state: "ENDED", outcome: "ok" });
  expect(JSON.stringify(await request("status", { call: "b" }))).toContain("The edge is stopping.");
  expect(device.posts).toHaveLength(1);
});

it("stops at a second signal, though a call is open", async () => {
  const { device, run, request } = await saw({ duration: Infinity });
  const edge = await run();
  request("call", cut("a")).catch(() => {});
  await until("the machine works", () => device.begun.length);
  await until("the edge has ended", () => !edge.child.kill("SIGINT"));
  await run();
  expect(await request("call", cut("a"))).toMatchObject({ state: "IN_DOUBT" });
});

it("refuses a second copy, on the same journal or on another, but not the successor of a frozen one", async () => {
  const { folder, run, start, request } = await saw();
  const first = await run();
  const [sameJournal, sameId] = await Promise.all([start().finished, start({ data: folder("other") }).finished]);
  expect(sameJournal).toMatchObject({ code: 1, stderr: expect.stringContaining("already running on the journal") });
  expect(sameId).toMatchObject({ code: 1, stderr: expect.stringContaining("already running store, saw") });
  expect(await request("call", cut("a"))).toMatchObject({ outcome: "ok" });

  first.child.kill("SIGSTOP");
  await run({ data: folder("other") });
  expect(await request("call", cut("b"))).toMatchObject({ outcome: "ok" });
});

it("serves OPC UA with no broker, and joins one when it comes and when it returns", async () => {
  const { file, folder, site } = await sawPlant();
  const port = await freePort();
  const edge = startRole(["edge", file, "--data", folder(), "--opcua-port", "0", "--nats", `nats://127.0.0.1:${port}`]);
  expect((await edge.ready()).opcua).toMatch(/^opc\.tcp:\/\/127\.0\.0\.1:\d+/);

  const late = await startNats({ port });
  onTestFinished(() => late.stop());
  const client = await connect({ servers: late.url, maxReconnectAttempts: -1, reconnectTimeWait: 50 });
  onTestFinished(() => client.close());
  const answers = () => asker(client, site, "saw")("ping", {}, { timeout: 500 });
  await until("the edge answers", answers);
  process.kill(Number(late.service.pid), "SIGKILL");
  await until("the edge has reconnected", () => edge.output.stderr.includes("The broker is back"));
  expect(await until("the edge answers again", answers)).toEqual({});
});

it("keeps spans through an outage of the collector and a kill, and joins them to the caller's trace", async () => {
  const collector = await startCollector();
  onTestFinished(() => collector.stop());
  collector.status = 500;
  const { device, run, request } = await saw();
  const edge = await run({ env: collector.env });
  const trace = rootTrace("caller");
  const carried = headers();
  carried.set("Traceparent", trace);
  await request("call", cut("a"), { headers: carried });
  await until("an export has failed", () => collector.headers.length);
  await until("the log has the trace id", () => edge.output.stderr.includes(`"trace_id":"${traceIdOf(trace)}"`));
  await edge.stop("SIGKILL");

  collector.status = 200;
  const restarted = await run({ env: collector.env });
  await until("the span has arrived", () => collector.spans.length);
  await restarted.stop();
  await (await run({ env: collector.env })).stop();
  expect(collector.spans).toMatchObject([
    { name: "call Cut", traceId: traceIdOf(trace), parentSpanId: spanIdOf(trace) },
  ]);
  expect(device.posts[0]?.headers.traceparent).toBe(`00-${traceIdOf(trace)}-${collector.spans[0]?.spanId}-01`);
});

it("backs a journal up while it is written and when it is not, and starts from either copy", async () => {
  const { folder, run, request } = await saw();
  const data = folder("a-name-too-long-for-the-address-of-a-socket".repeat(3));
  const backUp = (name: string) => millwright(["backup", "--data", data, "--out", folder(name), "--json"]);
  const edge = await run({ data });
  await request("call", cut("before"));

  let live: string | undefined;
  const backedUp = backUp("live.db").then(({ stdout }) => (live = stdout));
  for (let count = 0; live === undefined; count++) await request("call", cut(`during-${count}`));
  expect(JSON.parse(await backedUp)).toMatchObject({ live: true });
  await request("call", cut("after"));
  await edge.stop("SIGKILL");
  expect(JSON.parse((await backUp("cold.db")).stdout)).toMatchObject({ live: false });
  expect(await backUp("cold.db")).toMatchObject({ code: 2, stderr: expect.stringContaining("exists already") });

  for (const [copy, after] of [
    ["cold.db", { outcome: "ok" }],
    ["live.db", failed("NOT_FOUND")],
  ] as const) {
    copyFileSync(folder(copy), join(data, "journal.db"));
    const restored = await run({ data });
    expect(await request("status", { call: "before" })).toMatchObject({ outcome: "ok" });
    expect(await request("status", { call: "after" })).toMatchObject(after);
    await restored.stop("SIGKILL");
  }
});

it("takes no more work at the end of its outage budget, and goes on with a larger one", async () => {
  const { device, run, request } = await saw();
  const edge = await run({ flags: ["--outage-events", "30"] });
  let calls = 0;
  const refused = await until("a call is refused", async () => {
    const reply = await request("call", cut(`c${calls++}`));
    return reply.outcome === undefined && reply;
  });
  expect(JSON.stringify(refused)).toContain("outage budget of 30 events");
  expect(device.posts).toHaveLength(calls - 1);
  await edge.stop();
  await run();
  expect(await request("call", cut("more"))).toMatchObject({ outcome: "ok" });
});

it("refuses bad input before it makes a journal, and names the remedy for a damaged one", async () => {
  const skills = [{ name: "Cut", duration: "1s", parameters: { length: [120] } }];
  const resources = [
    { id: "store", kind: "store", slots: 4 },
    { id: "saw", kind: "workstation", skills },
  ];
  const { file, folder, site } = await sawPlant({}, { resources });
  const edge = (...flags: string[]) =>
    startRole(["edge", file, "--data", folder(), "--no-opcua", "--nats", broker.url, ...flags]);
  const refusal = (code: number, text: string) => ({ code, stdout: "", stderr: expect.stringContaining(text) });
  expect(await edge().finished).toEqual(refusal(2, "These have no driver: Cut of saw"));
  expect(await edge("--resource", "sav").finished).toEqual(refusal(2, 'Did you mean "saw"?'));
  expect(existsSync(folder())).toBe(false);

  const simulated = edge("--allow-simulated", "--speed", "100");
  await simulated.ready();
  expect(await asker(connection, site, "saw")("call", cut("a"))).toMatchObject({ outcome: "ok" });
  await simulated.stop();
  writeFileSync(join(folder(), "journal.db"), "torn");
  expect(await edge("--simulate").finished).toEqual(refusal(1, "millwright stock take"));
});
