import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { chain, plantOf, road, station, store } from "../support/line.ts";
import { type Collector, startCollector } from "../support/otlp-collector.ts";
import { type RunningPlant, startPlant } from "../support/plant.ts";
import { until } from "../support/wait.ts";

// One running plant serves these tests, in order. A held resource is the gate that keeps work waiting until a test is ready.

const { fleet, layout } = road({ dock: 0, near: 0.02, far: 0.05 });
const file = plantOf(
  [
    store(4, { at: "dock" }),
    station("saw", { cut: 0.05 }, { at: "near" }),
    station("quick", { bend: 0.05 }, { at: "far" }),
    station("slow", { bend: 20 }, { at: "far" }),
    fleet,
  ],
  { hook: chain("cut", "bend") },
  // Processes are killed and frozen here on purpose only, however busy the machine is.
  { layout, liveness: { lostAfter: "10s" } },
);

const patience = { timeout: 60_000 };

let collector: Collector;
let plant: RunningPlant;

beforeAll(async () => {
  collector = await startCollector();
  plant = await startPlant(file, { env: collector.env, args: ["--policy", "negotiate"] });
});

afterAll(async () => {
  await plant?.stop();
  await collector?.stop();
});

const orderAt = async (api, id) => {
  const fields = "state good traceId items { id state waitingFor traceId }";
  return (await api(`query ($id: ID!) { order(id: $id) { ${fields} } }`, { id })).order;
};

const reached = (api, id, state) =>
  until(`${id} is ${state}`, async () => {
    const order = await orderAt(api, id);
    return order?.state === state && order;
  });

const submit = (id, quantity) =>
  plant.graphql("mutation ($input: OrderInput!) { submitOrder(input: $input) { id } }", {
    input: { id, product: "hook", quantity },
  });

async function command(resource, name, state) {
  await plant.site(`mutation { command(resource: "${resource}", command: ${name}) { id } }`);
  await until(`the dispatcher knows that ${resource} is ${state}`, async () => {
    return (await plant.site(`{ resource(id: "${resource}") { state } }`)).resource.state === state;
  });
}

const spansOf = (traceId) => [
  ...new Map(collector.spans.filter((span) => span.traceId === traceId).map((span) => [span.spanId, span])).values(),
];
const namesOf = (spans) => spans.map(({ name }) => name);

/** A hook's two steps and three moves, each seen by the dispatcher and by the edge that did it. */
const work = { "step cut": 1, "step bend": 1, "call cut": 1, "call bend": 1, move: 3, "call Move": 3 };

/** Waits for all spans of an item, and checks that they are one tree which is linked to the order's span. */
async function wholeTraceOf(order, { id: item, traceId }, alsoWanted: string[] = []) {
  const counts = () =>
    Object.fromEntries(
      Object.keys(work).map((name) => [name, namesOf(spansOf(traceId)).filter((one) => one === name).length]),
    );
  await expect.poll(counts, patience).toEqual(work);
  await expect
    .poll(() => namesOf(spansOf(traceId)), patience)
    .toEqual(expect.arrayContaining(["item hook", ...alsoWanted]));
  const roots = () => {
    const spans = spansOf(traceId);
    return spans.filter(({ parentSpanId }) => !spans.some(({ spanId }) => spanId === parentSpanId));
  };
  await expect.poll(() => namesOf(roots()), patience).toEqual(["item hook"]);
  const { spanId } = await until("the order's span has come", () =>
    spansOf(order.traceId).find(({ name }) => name === "order hook"),
  );
  expect(traceId).not.toBe(order.traceId);
  expect(roots()).toMatchObject([{ parentSpanId: undefined, links: [{ traceId: order.traceId, spanId }] }]);
  for (const { name, attributes } of spansOf(traceId)) {
    expect(attributes, name).toMatchObject({ site: "main", order: item.split("/")[0], item });
    if (name !== "item hook") expect(attributes.resource, name).toBeTypeOf("string");
  }
  return spansOf(traceId);
}

describe("with the cloud there", () => {
  test("an award shows its bids, and the version of the table that the edge reports", async () => {
    await plant.graphql(
      `mutation { submitOrder(input: { id: "T", product: "hook", quantity: 1, release: "2999-01-01T00:00:00Z" }) { id } }`,
    );
    const query = `{
      item(id: "T/1") { awards { step resource reason tableVersion bids { resource workSeconds } } }
      tables(edge: "dispatcher") { version layers { name reportedVersion desiredVersion } rows(layer: "awards") { json } }
    }`;
    const { item, tables } = await until("the dispatcher has reported both awards", async () => {
      const answer = await plant.graphql(query);
      // Each field is read by itself, so a commit can fall between them.
      return answer.tables[0].rows.length === 2 && answer.item.awards.length === 2 && answer;
    });
    expect(item.awards).toMatchObject([
      { step: "cut", resource: "saw", reason: "the only bid", tableVersion: 1 },
      {
        step: "bend",
        resource: "quick",
        reason: "finishes 19.95 s before slow, mainly because its work is quicker",
        tableVersion: 1,
        bids: [
          { resource: "quick", workSeconds: 0.05 },
          { resource: "slow", workSeconds: 20 },
        ],
      },
    ]);
    expect(tables[0].layers).toContainEqual({ name: "awards", reportedVersion: 1, desiredVersion: 1 });
    expect(tables[0].rows.map(({ json }) => `${json.item} ${json.step} ${json.station}`)).toEqual([
      "T/1 bend quick",
      "T/1 cut saw",
    ]);
    expect((await plant.site(query)).tables).toEqual(tables);

    // The defaults are the saw's only change.
    for (const api of [plant.graphql, plant.site])
      await expect
        .poll(() => api('{ resource(id: "saw") { tableVersion } }'), patience)
        .toEqual({ resource: { tableVersion: 1 } });
    await plant.graphql('mutation { cancelOrder(id: "T") { id } }');
    await reached(plant.graphql, "T", "CANCELLED");
  });

  test("an item is one trace across three processes, and the logs name it", async () => {
    await command("fleet", "HOLD", "HELD");
    await submit("A", 1);
    await until("the item waits", async () =>
      (await orderAt(plant.graphql, "A")).items[0].waitingFor?.includes("HELD"),
    );
    await until("its second step's award is at the site", async () => {
      const { tables } = await plant.site('{ tables(edge: "dispatcher") { rows(layer: "awards") { key } } }');
      return tables[0].rows.some(({ key }) => key === "assignment/A/1/bend");
    });
    await command("fleet", "UNHOLD", "EXECUTE");
    const order = await reached(plant.graphql, "A", "DONE");
    const [item] = order.items;
    const spans = await wholeTraceOf(order, item, ["negotiate bend", "table push", "wait"]);

    const pidsOf = (name) => [
      ...new Set(spans.filter((span) => span.name === name).map(({ resource }) => resource["process.pid"])),
    ];
    expect(["negotiate bend", "table push", "step cut", "call cut"].map(pidsOf)).toEqual(
      ["cloud", "dispatcher", "dispatcher", "edge"].map((role) => [plant.pidOf(role)]),
    );
    const parentOf = (name) =>
      spans.find(({ spanId }) => spanId === spans.find((span) => span.name === name).parentSpanId).name;
    expect(["table push", "call cut", "call Move"].map(parentOf)).toEqual([
      expect.stringMatching(/^negotiate/),
      "step cut",
      "move",
    ]);
    const moves = spans
      .filter(({ name }) => name === "move")
      .map(({ attributes }) => `${attributes.from}>${attributes.to}`);
    expect(moves.sort()).toEqual(["quick>store", "saw>quick", "store>saw"]);
    const reasons = spans.filter(({ name }) => name === "wait").map(({ attributes }) => attributes.reason);
    expect(reasons).toContain("a vehicle to saw: fleet is HELD");
    expect(reasons).not.toContain(undefined);

    const logged = () =>
      readdirSync(join(plant.data, "logs"))
        .flatMap((name) =>
          readFileSync(join(plant.data, "logs", name), "utf8")
            .split("\n")
            .slice(0, -1),
        )
        .filter((line) => line.includes(item.traceId))
        .map((line) => JSON.parse(line))
        .filter(({ trace_id }) => trace_id === item.traceId)
        .map(({ role, msg }) => `${role} ${msg}`);
    await expect
      .poll(logged, patience)
      .toEqual(expect.arrayContaining(["site item.started", "edge step.finished", "site item.finished"]));
  });
});

describe("with the cloud and the collector away", () => {
  let frozen: number | undefined;
  afterAll(() => void (frozen && process.kill(frozen, "SIGKILL")));

  test("the site finishes the orders that were released, and the API catches up", async () => {
    await command("saw", "HOLD", "HELD");
    collector.status = 503;
    // The four items of B fill the store, so C cannot start.
    await submit("B", 4);
    await submit("C", 2);
    await reached(plant.graphql, "C", "RELEASED");
    frozen = plant.pidOf("cloud");
    process.kill(frozen, "SIGSTOP");

    await command("saw", "UNHOLD", "EXECUTE");
    const atSite = [await reached(plant.site, "B", "DONE"), await reached(plant.site, "C", "DONE")];
    expect(atSite.map(({ good }) => good)).toEqual([4, 2]);

    // Nothing may be left in any memory or socket: all that follows comes from the journals.
    const killed = ["cloud", "dispatcher", "edge"].map((role) => [role, plant.pidOf(role)]);
    for (const [, pid] of killed) process.kill(pid, "SIGKILL");
    frozen = undefined;
    await until("all three have new processes", () =>
      killed.every(([role, pid]) => ![undefined, pid].includes(plant.pidOf(role))),
    );

    await expect.poll(() => Promise.all(["B", "C"].map((id) => orderAt(plant.graphql, id))), patience).toEqual(atSite);
    const finished = async () =>
      (await plant.graphql('{ events(type: ["step.finished"]) { json } }')).events
        .map(({ json }) => `${json.item} ${json.step}`)
        .sort();
    const items = ["A/1", "B/1", "B/2", "B/3", "B/4", "C/1", "C/2"];
    await expect.poll(finished, patience).toEqual(items.flatMap((item) => [`${item} bend`, `${item} cut`]));
  });

  test("the spans of that work outlast the restart, and join their traces", async () => {
    const orders = await Promise.all(["B", "C"].map((id) => orderAt(plant.site, id)));
    expect(orders.flatMap(({ items }) => items).flatMap(({ traceId }) => spansOf(traceId))).toEqual([]);
    collector.status = 200;
    for (const order of orders) for (const item of order.items) await wholeTraceOf(order, item);
  });
});
