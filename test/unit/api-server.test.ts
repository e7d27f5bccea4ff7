import { once } from "node:events";
import { request } from "node:http";
import { buildClientSchema, getIntrospectionQuery, validateSchema } from "graphql";
import pino from "pino";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import type { Backend } from "../../infra/api/backend.ts";
import { ApiClient } from "../../infra/api/client.ts";
import { isWanted } from "../../infra/api/lookup.ts";
import { serveApi } from "../../infra/api/server.ts";
import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { itemTrace, rootTrace, traceIdOf } from "../../proto/trace.ts";
import { codeOf, walk } from "../support/api.ts";
import { until } from "../support/wait.ts";

// What a real plant cannot easily be brought to: several sites, conflicts, defects and an endless log.

const token = "a-token";
const trace = rootTrace("order");

function order(id: string, site: string, rest = {}) {
  const content = { id, product: "rod", quantity: 3, options: {}, priority: 0, replaceScrap: false };
  const counts = { items: 3, good: 0, scrapped: 0, cancelled: 0 };
  return { content, site, state: "RELEASED", origin: "cloud", takenAt: 0, trace, held: false, ...counts, ...rest };
}

async function serve(parts: Partial<Backend> = {}, orders = []) {
  const logged = [];
  const backend = {
    role: "cloud",
    sites: async () => ["north", "south"].map((id) => ({ description: { id }, connected: id === "north" })),
    ordersNamed: async (id) => orders.filter(({ content }) => content.id === id),
    orders: async (filter, { first, after = "" }) =>
      orders.filter((each) => each.content.id > after && isWanted(each, filter)).slice(0, first),
    items: async () => [],
    lastCursor: async () => "0",
    ...parts,
  };
  const log = pino({}, { write: (line) => logged.push(line) });
  const { url, stop } = await serveApi({ backend, host: "127.0.0.1", port: 0, token, log });
  onTestFinished(stop);
  const post = (body: unknown, headers = {}) =>
    fetch(url, {
      method: "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json", ...headers },
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
  return { url, api: new ApiClient(url, token), post, logged };
}

describe("errors", () => {
  it.each(["", "Bearer", "Bearer a-toke", "Bearer a-token2", "Basic a-token"])(
    "refuses the header %j",
    async (header) => {
      const response = await (await serve()).post({ query: "{ role }" }, { authorization: header });
      expect(response.status).toBe(401);
      expect(await response.json()).toMatchObject({ errors: [{ extensions: { code: "UNAUTHENTICATED" } }] });
    },
  );

  it.each([
    ["broken JSON", "{"],
    ["an empty body", ""],
    ["null", "null"],
    ["a batch", [{ query: "{ role }" }]],
    ["no query", {}],
    ["a syntax error", { query: "{ role" }],
    ["an unknown field", { query: "{ nothing }" }],
    ["an unknown operation", { query: "query a { role }", operationName: "b" }],
    ["a wrong variable", { query: "query ($first: Int) { sites(first: $first) { id } }", variables: { first: "x" } }],
    ["a null variable", { query: 'query ($id: ID = "a") { order(id: $id) { id } }', variables: { id: null } }],
    ["endless nesting", { query: `{ order(id: ${"[".repeat(30_000)}` }],
    ["a body that is too large", { query: `{ role } #${"x".repeat(limits.requestBytes)}` }],
    ["an empty page", { query: "{ orders(first: 0) { id } }" }],
    ["a page that is too large", { query: `{ orders(first: ${limits.pageSize + 1}) { id } }` }],
    ["a NUL", { query: '{ order(id: "a\\u0000") { id } }' }],
    [
      "half a surrogate pair",
      { query: "query ($t: [String!]) { events(type: $t) { id } }", variables: { t: ["\ud800"] } },
    ],
  ])("calls %s BAD_INPUT", async (_what, body) => {
    const { post, logged } = await serve();
    const response = await post(body);
    expect(response.status).toBeLessThan(500);
    expect((await response.json()).errors[0].extensions).toEqual({ code: "BAD_INPUT" });
    expect(logged).toEqual([]);
  });

  it("passes a backend's refusal on, and keeps a defect's details in the log", async () => {
    const { api, logged } = await serve({
      products: () => Promise.reject(new MillwrightError("UNREACHABLE", "The database does not answer.")),
      alarms: () => Promise.reject(new Error("inner workings")),
      events: () => Promise.reject(new Error("inner workings")),
    });
    expect(await codeOf(api.request("{ products { id } }"))).toBe("UNREACHABLE");
    const masked = { code: "INTERNAL", message: expect.not.stringContaining("inner") };
    await expect(api.request("{ alarms { id } }")).rejects.toMatchObject(masked);
    await expect(api.subscribe("subscription { events { id } }").next()).rejects.toMatchObject(masked);
    expect(logged.filter((line) => line.includes("inner workings"))).toHaveLength(2);
  });

  it("bounds an answer whose lists nest", async () => {
    const orders = Array.from({ length: 12 }, (_, index) => order(`PO-${index + 10}`, "north", { items: 10_000 }));
    const { api } = await serve({}, orders);
    await expect(api.request("{ orders { items(first: 10000) { number } } }")).rejects.toThrow(/smaller pages/);
  });
});

it("describes itself, and says at its root where it is", async () => {
  const { api, url } = await serve();
  expect(validateSchema(buildClientSchema(await api.request(getIntrospectionQuery())))).toEqual([]);
  expect(await (await fetch(new URL("/", url))).text()).toContain("/graphql");
});

describe("with several sites", () => {
  const orders = [
    order("A", "north", { held: true, waitingFor: "a person" }),
    order("B", "north"),
    order("B", "south"),
    order("C", "south", { origin: "site" }),
    order("C", "south", { state: "CONFLICT" }),
  ];

  it.each([1, 2, 3, 5])("loses nothing between pages of %i", async (first) => {
    const { api } = await serve({}, orders);
    const names = async (list: string) => {
      const query = `query ($first: Int, $after: ID) { page: ${list}(first: $first, after: $after) { id site } }`;
      return (await walk(api, query, first)).map(({ id, site }) => `${id}@${site[0]}`).join(" ");
    };
    expect(await names("orders")).toBe("A@n B@n B@s C@s C@s");
    expect(await names("items")).toBe("A/1@n A/2@n A/3@n B/1@n B/1@s B/2@n B/2@s B/3@n B/3@s C/1@s C/2@s C/3@s");
  });

  it("asks for the site only where an id is ambiguous", async () => {
    const { api } = await serve({}, orders);
    await expect(api.request('{ order(id: "B") { id } }')).rejects.toThrow(/north, south/);
    expect(await api.request('{ a: order(id: "A") { site } b: order(id: "B", site: "south") { site } }')).toEqual({
      a: { site: "north" },
      b: { site: "south" },
    });
  });

  it("shows each side of a conflict", async () => {
    const { api } = await serve({}, orders);
    const query = '{ ours: order(id: "C") { state items { id } } theirs: order(id: "C", origin: SITE) { state } }';
    expect(await api.request(query)).toEqual({ ours: { state: "CONFLICT", items: [] }, theirs: { state: "RELEASED" } });
  });

  it("lets an order speak for items that have no record", async () => {
    const { api } = await serve({}, orders);
    expect(
      await api.request('{ item(id: "A/3") { state waitingFor traceId } beyond: item(id: "A/4") { id } }'),
    ).toEqual({
      item: { state: "HELD", waitingFor: "a person", traceId: traceIdOf(itemTrace(trace, "A/3")) },
      beyond: null,
    });
  });

  it("sends nothing towards a site that is out of reach", async () => {
    const ask = vi.fn(async () => ({ items: [] }));
    const { api } = await serve({ ask }, orders);
    expect(await codeOf(api.request('mutation { holdItems(order: "C") { id } }'))).toBe("UNREACHABLE");
    expect(ask).not.toHaveBeenCalled();
    await api.request('mutation { holdItems(order: "A") { id } }');
    expect(ask.mock.lastCall).toMatchObject(["north", "dispatcher", "intervene", { order: "A" }, undefined]);
  });

  it("puts an order's span below the caller's", async () => {
    const submit = vi.fn(async () => orders[0]);
    const query =
      'mutation { submitOrder(input: {id: "A", product: "rod", quantity: 1, due: null, site: "south"}) { id } }';
    await (await serve({ submit })).post({ query }, { traceparent: trace });
    const [[submission]] = submit.mock.calls;
    expect(submission).toMatchObject({ site: "south", caller: trace });
    expect(submission.trace).not.toBe(trace);
    expect(traceIdOf(submission.trace)).toBe(traceIdOf(trace));
  });
});

describe("subscriptions", () => {
  it("reads an endless log no faster than the reader", async () => {
    let read = 0;
    const { url, api } = await serve({
      async events(_filter, { first }) {
        const event = { id: "e", padding: "x".repeat(1000) };
        return { events: Array.from({ length: first }, () => ({ cursor: String(++read), event })), next: String(read) };
      },
    });
    const headers = { authorization: `Bearer ${token}`, accept: "text/event-stream" };
    const asked = request(`${url}?query=${encodeURIComponent("subscription { events { json } }")}`, { headers }).end();
    const [response] = await once(asked, "response");
    response.on("error", () => {});
    await until("the server waits for the reader", async () => {
      const before = read;
      for (let round = 0; round < 20; round++) await api.request("{ role }");
      return read === before;
    });
    // What the sockets' buffers hold, and one page.
    expect(read).toBeLessThan(30_000);
    const stalledAt = read;
    response.resume();
    await until("it reads on", () => read > stalledAt);
    asked.destroy();
  });

  it("admits only so many, and frees the place of one that has gone", async () => {
    const { api } = await serve({}, [order("A", "north")]);
    const open = (signal?: AbortSignal) => api.subscribe('subscription { order(id: "A") { id } }', {}, signal).next();
    const leavers = Array.from({ length: limits.subscriptions }, () => new AbortController());
    await Promise.all(leavers.map(({ signal }) => open(signal)));
    expect(await codeOf(open())).toBe("NOT_NOW");
    leavers[0].abort();
    expect((await until("there is room", () => open())).value).toEqual({ order: { id: "A" } });
  });
});
