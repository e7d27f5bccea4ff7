import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as pause } from "node:timers/promises";
import type { Browser } from "playwright-core";
import { ask } from "../../infra/nats/requests.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import { until } from "../support/wait.ts";
import { type Benchmark, median, type Run, shown, spread, timeOf } from "./benchmark.ts";
import { launch, open, timeToShow } from "./console/stopwatch.ts";
import { lineCount, works, writePast } from "./console/works.ts";
import { Installation, type RoleProcess, submit } from "./installation.ts";
import { countAwaited, journalEnds } from "./record.ts";

const targets = { usable: 2000, change: 500 };
const station = "mill-0-0";
const [finished, running, newest] = ["PO-0-0", "OPEN-0", "NEWEST"];
const row = "main tbody tr";
const chart = "main .chart canvas";

/** Each page's address, and something in it that only its data can bring. */
const pages = {
  Plant: ["/", "main .tile.working"],
  Inbox: ["/inbox", "main .entry"],
  Orders: ["/orders", row],
  "Orders, searched": ["/orders?search=0-12&show=done", row],
  "New order": ["/orders/new", "main form select"],
  Order: [`/order?id=${running}`, row],
  Item: [`/item?id=${running}/1`, `main table[aria-label="History"]`],
  "Item, finished a day ago": [`/item?id=${finished}/1`, row],
  Schedule: ["/schedule", chart],
  "Schedule of 12 hours": ["/schedule?span=12h", chart],
  Resources: ["/resources", row],
  Resource: [`/resource?id=${station}`, "main .panel button"],
  "Dispatcher's table": ["/resource?id=dispatcher", "main .panel"],
  "Tank cell": ["/tank-cell", "main svg.process"],
  Station: ["/station?id=bench", "main .instructions"],
};

const pagesOfKpis = {
  KPIs: ["/kpis", chart],
  "KPIs, timelines": ["/kpis?tab=timelines", chart],
  "KPIs, lead times": ["/kpis?tab=flow", row],
  "KPIs, energy": ["/kpis?tab=energy", row],
};

const pagesOfExperiments = {
  Experiments: ["/experiments", row],
  Experiment: ["/experiment?id=trial", "main .panel"],
};

interface Host extends RoleProcess {
  name: string;
  addressOf(path: string): string;
}

/** How soon each page of the console is usable in a large plant, and how soon it shows a change. */
export const benchmark: Benchmark = {
  sizes: { resources: 500, orders: 100_000, open: 3000, changes: 10 },

  async measure(run, { resources, orders, open: openOrders, changes }) {
    const installation = await Installation.start(run, works(resources));
    const [cloud, site] = await startPlant(run, installation, orders - openOrders, openOrders);
    const browser = await launch(run);
    const bare = await timeOfBarePage(run, browser);
    for (const host of [cloud, site]) {
      const trips: number[] = [];
      while (trips.length < 20) trips.push(await timeOf(() => host.api.request("{ role }")));
      run.figure(`A bare request to the API of the ${host.name}`, spread(trips));
      await timePages(run, browser, host, pages, bare);
      await timeChanges(run, browser, host, installation, changes);
    }
    for (const host of [cloud, site]) await timePages(run, browser, host, pagesOfKpis, bare);
    // These come last, since the work that they cause outlasts them.
    await cloud.api.request('mutation { startExperiment(input: {id: "trial", seeds: 1}) { id } }');
    await timePages(run, browser, cloud, pagesOfExperiments, bare);
  },
};

async function startPlant(run: Run, installation: Installation, past: number, openOrders: number): Promise<Host[]> {
  const began = performance.now();
  const events = writePast(installation, past);
  await installation.startEdge();
  const site = await installation.startSite();
  const cloud = await installation.startCloud("optimize");
  await installation.allOnline(site);
  const ends = await journalEnds(installation);
  const slowly = { timeout: 1_800_000, interval: 1000 };
  await until("the cloud has the past", async () => (await countAwaited(installation, ends)) === 0, slowly);
  const followed = "SELECT (SELECT min(position) FROM generations WHERE state <> 'retired') >= $1 AS done";
  await until(
    "its KPIs are worked out",
    async () => (await installation.database.query(followed, [events])).rows[0].done,
    slowly,
  );
  // A database that has grown over days has been vacuumed meanwhile.
  await installation.database.query("VACUUM ANALYZE");

  const lines = lineCount(installation.plant.resources.length);
  const queued = Array.from({ length: openOrders - 3 }, (_, index) => ({
    id: `OPEN-${index}`,
    product: `shaft-${index % lines}`,
    quantity: 20,
  }));
  await submit(site.api, { id: "batches", product: "cordial", quantity: 10 });
  await submit(site.api, { id: "sample", product: "sample", quantity: 1 });
  // The first of them set every station to work at once. Asking again makes no second order.
  const place = (order: object) =>
    until("the site takes an order", () => submit(site.api, order).then(() => true), slowly);
  while (queued.length > 0) await Promise.all(queued.splice(0, 50).map(place));
  await submit(site.api, { id: newest, product: "shaft-0", quantity: 1 });
  await until(
    "the cloud has every order",
    async () => (await cloud.api.request(`{ order(id: "${newest}") { id } }`)).order,
    slowly,
  );

  const faults = [];
  for (const { api } of [cloud, site]) {
    const { orderCounts } = await api.request("{ orderCounts { count } }");
    const count = orderCounts.reduce((sum, one) => sum + one.count, 0);
    if (count !== past + openOrders) faults.push(`${api.url} counts ${count}`);
  }
  const filled = `${shown(events)} events of their past, filled in ${shown((performance.now() - began) / 1000)} s`;
  run.check(`Both APIs count ${shown(past + openOrders)} orders (${filled})`, faults);
  return Object.entries({ cloud, site }).map(([name, role]) => ({
    ...role,
    name,
    addressOf: (path) => `${new URL(path, role.api.url)}#token=${installation.token}`,
  }));
}

/** A page with no script, from a server that does nothing else. The first opening also warms the browser. */
async function timeOfBarePage(run: Run, browser: Browser): Promise<number> {
  const server = createServer((_request, response) =>
    response.setHeader("content-type", "text/html").end("<main>bare</main>"),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  run.atEnd(() => server.close());
  const times = [];
  while (times.length < 3) {
    const { tab, opening } = await open(browser, `http://127.0.0.1:${server.address().port}/`, "main");
    times.push(opening.usable);
    await tab.close();
  }
  return median(times);
}

async function timePages(run: Run, browser: Browser, host: Host, wanted: Record<string, string[]>, bare: number) {
  const faults: string[] = [];
  for (const [name, [path, content]] of Object.entries(wanted)) {
    try {
      const { tab, opening } = await open(browser, host.addressOf(path), content);
      await tab.close();
      const { usable, complete, elements, queries, failure } = opening;
      const comparison = { baseline: `a bare page: ${shown(bare)}`, target: "usable within 2 s" };
      if (failure !== undefined) {
        run.figure(`${name} (${host.name})`, `after ${shown(usable)} ms it says: ${failure}`, {
          ...comparison,
          met: false,
        });
        continue;
      }
      const [slowest] = queries.toSorted((a, b) => b.took - a.took);
      const kilobytes = queries.reduce((sum, { bytes }) => sum + bytes, 0) / 1000;
      const details = `${shown(kilobytes)} kB, ${shown(elements)} elements, slowest ${slowest.name} ${shown(slowest.took)} ms`;
      run.figure(
        `${name} (${host.name})`,
        `usable in ${shown(usable)} ms, complete in ${shown(complete)} [${details}]`,
        {
          ...comparison,
          met: usable <= targets.usable,
        },
      );
      faults.push(...queries.flatMap(({ name: query, error }) => (error ? `${name}, ${query}: ${error}` : [])));
    } catch (error) {
      faults.push(`${name}: ${error.message}`);
    }
  }
  run.check("Those pages were drawn, with no query failing behind them", faults);
}

async function timeChanges(run: Run, browser: Browser, host: Host, { leaf, plant }: Installation, count: number) {
  const stateAtEdge = async () => (await ask(leaf, plant.site, station, "describe", {})).state;
  const ofStation = {
    rest: (isHeld: boolean) =>
      until("the station rests", async () => (await stateAtEdge()) === (isHeld ? "HELD" : "EXECUTE")),
    hold: (on: boolean) =>
      ask(leaf, plant.site, station, "command", { id: randomUUID(), command: on ? "HOLD" : "UNHOLD" }),
    isHeld: async () => /^H/.test((await host.api.request(`{ resource(id: "${station}") { state } }`)).resource.state),
  };
  const ofOrder = {
    rest: async () => {},
    hold: (on: boolean) =>
      ask(leaf, plant.site, dispatcherId, "intervene", {
        id: randomUUID(),
        action: on ? "hold" : "release",
        order: newest,
      }),
    isHeld: async () => (await host.api.request(`{ order(id: "${newest}") { held } }`)).order.held,
  };
  const trials = [
    { what: "A station's hold on Plant", page: pages.Plant, sign: `.tile[title^="${station}: H"]`, ...ofStation },
    { what: "An order's hold on Orders", page: pages.Orders, sign: `${row}:first-child .badge.warning`, ...ofOrder },
  ];
  for (const { what, page, sign, rest, hold, isHeld } of trials) {
    const series = async (length: number, time: (on: boolean) => Promise<number>) => {
      const times: number[] = [];
      for (let on = true; times.length < length || !on; on = !on) {
        await rest(!on);
        // At no fixed point of the page's own rhythm.
        await pause(100 + 200 * Math.random());
        times.push(await time(on));
      }
      return times;
    };
    const polled = await series(count / 2, (on) =>
      timeOf(() => hold(on).then(() => until("the API has it", async () => (await isHeld()) === on, { interval: 5 }))),
    );
    const { tab } = await open(browser, host.addressOf(page[0]), page[1]);
    const times = await series(count, (on) => timeToShow(tab, sign, on, () => hold(on)));
    await tab.close();
    run.figure(`${what} (${host.name})`, spread(times), {
      baseline: `asking the API without pause: ${spread(polled)}`,
      target: "each within 500 ms",
      met: Math.max(...times) <= targets.change,
    });
  }
}
