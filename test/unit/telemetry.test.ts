import { pino } from "pino";
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from "vitest";
import { drawTrace, logEvents, startTracing } from "../../infra/telemetry/index.ts";
import { required } from "../../proto/errors.ts";
import { spanIdOf, traceIdOf } from "../../proto/trace.ts";
import { startCollector } from "../support/otlp-collector.ts";
import { until } from "../support/wait.ts";

const silent = pino({ level: "silent" });
const [parent, link] = [drawTrace(), drawTrace()];
const span = { name: "call Cut", trace: drawTrace(parent), parent, links: [link], start: 1, end: 2, attributes: {} };

function setEnv(env: Record<string, string | undefined>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
}

async function tracing(protocol?: Parameters<typeof startCollector>[0], env = {}) {
  const collector = await startCollector(protocol);
  onTestFinished(() => collector.stop());
  setEnv({ ...collector.env, ...env });
  const sink = required(await startTracing("edge", silent), "the sink");
  onTestFinished(() => sink.close());
  return { collector, sink };
}

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("OTEL_")) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

it.each(["http/protobuf", "http/json", "grpc"] as const)(
  "exports spans with their own ids over %s",
  async (protocol) => {
    const env = { OTEL_EXPORTER_OTLP_HEADERS: "x-team=line-1", OTEL_RESOURCE_ATTRIBUTES: "plant=north" };
    const { collector, sink } = await tracing(protocol, env);
    await sink.export([{ ...span, attributes: { item: "PO/1", attempt: 2, vehicle: undefined } }]);
    const resource = { "service.name": "millwright-edge", "process.pid": process.pid, plant: "north" };
    expect(collector.spans).toEqual([
      {
        ...{
          name: "call Cut",
          traceId: traceIdOf(parent),
          spanId: spanIdOf(span.trace),
          parentSpanId: spanIdOf(parent),
        },
        links: [{ traceId: traceIdOf(link), spanId: spanIdOf(link) }],
        attributes: { item: "PO/1", attempt: 2 },
        resource: expect.objectContaining({ ...resource, "service.instance.id": expect.any(String) }),
      },
    ]);
    expect(collector.headers[0]?.["x-team"]).toBe("line-1");
  },
);

it("keeps queued spans while the collector fails, but not those that it calls malformed", async () => {
  const { collector, sink } = await tracing("http/json", { OTEL_SERVICE_NAME: "press-shop" });
  collector.status = 400;
  await sink.export([{ ...span, name: "malformed" }]);
  collector.status = 500;
  sink.queue([span]);
  await until("an export has failed", () => collector.headers.length > 1);
  collector.status = 200;
  await until("the span has arrived", () => collector.spans.length);
  expect(collector.spans).toMatchObject([{ name: "call Cut", resource: { "service.name": "press-shop" } }]);
});

it.each([{}, { OTEL_SDK_DISABLED: "TRUE", OTEL_SERVICE_NAME: "x" }, { OTEL_TRACES_EXPORTER: "none" }])(
  "does not trace with %o",
  async (env) => {
    setEnv(env);
    expect(await startTracing("edge", silent)).toBeUndefined();
  },
);

it("logs an agent's own events with their trace id, and the chatty or relayed ones only at debug", () => {
  const lines: object[] = [];
  const log = pino({ level: "info" }, { write: (line) => lines.push(JSON.parse(line)) });
  const events = [
    { type: "step.started", source: "saw" },
    { type: "vehicle.left", source: "saw" },
    { type: "step.started", source: "elsewhere" },
  ].map((body) => ({
    event: { id: "e", t: "", site: "main", epoch: "e", sequence: 1, traceId: "7", ...body },
    json: "",
  }));
  const records = [{ agent: "saw", collection: "", key: "" }];
  logEvents(log, { at: 0, records, archived: [], events, spans: [], consumed: [] });
  expect(lines).toMatchObject([{ msg: "step.started", source: "saw", trace_id: "7" }]);
});
