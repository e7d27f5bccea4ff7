import { EventEmitter, once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import pino from "pino";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { ApiClient } from "../../infra/api/client.ts";
import { serveApi } from "../../infra/api/server.ts";
import { MillwrightError } from "../../proto/errors.ts";
import {
  expectAccessible,
  follow,
  hostileName,
  type OpenOptions,
  type RunningBrowser,
  screenshot,
  startBrowser,
} from "../support/browser.ts";
import { millwright, startMillwright } from "../support/cli.ts";
import { createToken } from "../support/guarded-api.ts";
import { type RunningPlant, startPlant } from "../support/plant.ts";
import { until } from "../support/wait.ts";

// The frame, the plant, the inbox and the station page, in Chromium.

/** It fails every call and has no `status`, so each ends in doubt. */
const press = createServer((_request, response) => response.writeHead(500).end());

const plantWith = (pressUrl: string) => ({
  format: 1,
  name: "bench-line",
  joining: "approval",
  // A busy machine must not make a resource seem lost.
  liveness: { lostAfter: "10s" },
  resources: [
    { id: "store", kind: "store", at: "dock", slots: 12 },
    {
      id: "bench",
      kind: "workstation",
      at: "a",
      slots: 2,
      skills: [
        {
          name: "Inspect",
          duration: "1min",
          outputs: { gap: "number" },
          driver: { type: "human", instructions: "Measure the gap of {item}.", outcomes: ["defect"], scan: true },
        },
        { name: "Deburr", duration: "1min", driver: { type: "human", instructions: "Deburr {item}." } },
      ],
    },
    {
      id: "press",
      kind: "workstation",
      at: "b",
      skills: [{ name: "Press", duration: "5s", driver: { type: "http", url: pressUrl } }],
    },
    { id: "agvs", kind: "fleet", speed: "1m/s", vehicles: [{ id: "agv-1", at: "park" }] },
  ],
  layout: {
    points: { dock: [0, 0], park: [0, 5], a: [10, 0], b: [10, 5] },
    paths: [
      ["park", "dock"],
      ["dock", "a"],
      ["a", "b"],
      ["b", "dock"],
    ],
  },
  products: [
    { id: "gauged", steps: [{ id: "inspect", skill: "Inspect" }] },
    {
      id: "deburred",
      steps: [
        { id: "deburr", skill: "Deburr" },
        { id: "again", skill: "Deburr", after: ["deburr"] },
      ],
    },
    { id: "pressed", steps: [{ id: "press", skill: "Press" }] },
  ],
});

let plant: RunningPlant;
let browser: RunningBrowser;

beforeAll(async () => {
  await once(press.listen(0, "127.0.0.1"), "listening");
  const args = ["--allow-simulated", "--speed", "100", "--policy", "tables"];
  [plant, browser] = await Promise.all([
    startPlant(plantWith(`http://127.0.0.1:${press.address().port}/`), { args }),
    startBrowser(),
  ]);
  // A slow start leaves alarms behind.
  await plant.site("mutation { acknowledge { id } }");
});

afterAll(async () => {
  press.close();
  await Promise.all([plant?.stop(), browser?.stop()]);
});

const longTest = it.runIf(process.env.MILLWRIGHT_TEST_LONG);

async function open(path: string, options?: OpenOptions) {
  const tab = await browser.open(plant, path, options);
  onTestFinished(() => tab.close());
  return tab;
}

const order = (id: string, product: string, api = plant.graphql) =>
  api("mutation ($id: ID!, $product: ID!) { submitOrder(input: {id: $id, product: $product, quantity: 1}) { id } }", {
    id,
    product,
  });

const itemEnds = (id: string, state: string) =>
  until(`${id} is ${state}`, async () => {
    const { item } = await plant.site("query ($id: ID!) { item(id: $id) { state outputs } }", { id });
    return item.state === state && item;
  });

const button = (within: Pick<Page, "getByRole">, name: string | RegExp) =>
  within.getByRole("button", { name, exact: true });

async function scan(tab: Page, label: string) {
  await tab.keyboard.type(label);
  await tab.keyboard.press("Enter");
}

it("signs in by the form and by the address, keeps to its role, and signs out when its token is revoked", async () => {
  const tab = await open("/inbox", { token: null });
  await tab.getByLabel("Token").fill("a wrong one");
  await tab.keyboard.press("Enter");
  await tab.getByText("The token was not accepted").waitFor();
  await expectAccessible(tab);
  await screenshot(tab, "sign-in-failing");
  await tab.getByLabel("Token").fill(plant.ready.token);
  await tab.keyboard.press("Enter");
  await tab.getByText("Nothing needs a person").waitFor();
  await screenshot(tab, "inbox-empty");

  await button(tab, "Sign out").click();
  await tab.reload();
  await tab.getByRole("heading", { name: "Sign in" }).waitFor();
  await tab.goto(plant.ready.console);
  await tab.getByText("4 of 4 resources in production").waitFor();
  expect(tab.url()).not.toContain("token");
  await screenshot(tab, "plant-empty");

  const { id, secret } = await createToken(new ApiClient(plant.ready.graphql, plant.ready.token), "visitor", "VIEWER");
  await tab.goto(new URL(`/station?id=bench#token=${secret}`, tab.url()).href);
  await tab.getByText("Nothing to do here now").waitFor();
  await scan(tab, "a part");
  await tab.getByText("This needs the role operator, and yours is viewer.").waitFor();
  await follow(tab, "/resource?id=press");
  await button(tab, "Hold").press("Enter");
  await tab.getByRole("status").getByText("yours is viewer").waitFor({ state: "attached" });
  await screenshot(tab, "resource-viewer");
  expect(await tab.getByRole("dialog").count()).toBe(0);
  await plant.graphql("mutation ($id: ID!) { revokeToken(id: $id) { id } }", { id });
  await tab.getByText("You were signed out").waitFor();
});

it("serves the notices of the packages that it bundles", async () => {
  const notices = await (await fetch(new URL("/licenses.txt", plant.ready.site))).text();
  expect(notices).toMatch(/==== echarts .*This product includes software developed at/s);
  expect(notices).toContain("==== react-dom ");
});

it("follows a part over the map, and confirms its task in the inbox, with a hostile name as text", async () => {
  const tab = await open("/");
  const vehicle = tab.getByRole("img", { name: /^agv-1/ });
  const parked = await vehicle.getAttribute("style");
  await order(hostileName, "gauged");
  await button(tab, "bench Execute 1 of 2 slots taken").waitFor();
  await until("the vehicle has moved", async () => (await vehicle.getAttribute("style")) !== parked);
  await tab.getByText(`Measure the gap of ${hostileName}/1.`).waitFor();
  await expectAccessible(tab);

  await button(tab, /^bench/).press("Enter");
  await tab
    .getByRole("dialog")
    .getByRole("link", { name: `${hostileName}/1/inspect` })
    .waitFor();
  await expectAccessible(tab);
  await tab.keyboard.press("Escape");
  await tab.locator("button:focus", { hasText: "bench" }).waitFor();

  await tab.getByRole("link", { name: "Inbox 1 waiting for a person" }).click();
  await button(tab, "Confirm").click();
  const dialog = tab.getByRole("dialog");
  await scan(tab, "another part");
  await tab.keyboard.type("0.25 mm");
  await dialog.getByRole("radio", { name: /^ok/ }).check();
  await button(dialog, "Confirm").click();
  await dialog.getByText("Enter a number with no unit").waitFor();
  await dialog.getByLabel("gap").fill("0,25");
  await button(dialog, "Confirm").click();
  await dialog.getByText('"another part" was scanned').waitFor();
  await expectAccessible(tab);
  await screenshot(tab, "inbox-task-failing");
  await dialog.getByLabel("Label of the part").fill(`${hostileName}/1/inspect`);
  await button(dialog, "Confirm").click();

  expect(await itemEnds(`${hostileName}/1`, "GOOD")).toMatchObject({ outputs: { inspect: { gap: 0.25 } } });
  await tab.getByText("Nothing needs a person").waitFor();
  expect(await tab.locator("img[src=x]").count()).toBe(0);
});

it("settles a call in doubt, and acknowledges what is over, for an order whose id is no address", async () => {
  const id = "a/../b #1 100% &site=x+?";
  await order(id, "pressed");
  const tab = await open("/inbox");
  await button(tab, "Settle").waitFor();
  await expectAccessible(tab);
  await screenshot(tab, "inbox-busy");
  await button(tab, "Settle").click();
  await tab.getByRole("radio", { name: /It was done/ }).check();
  await expectAccessible(tab);
  await screenshot(tab, "inbox-settle");
  await button(tab.getByRole("dialog"), "Settle").click();
  await itemEnds(`${id}/1`, "GOOD");

  await tab.getByRole("heading", { name: /^Over, and not yet acknowledged \([2-9]\)/ }).waitFor();
  await tab.getByRole("link", { name: `Open item ${id}/1` }).click();
  await tab.getByRole("link", { name: id, exact: true }).click();
  await tab.reload();
  await tab.getByText("1 of 1 good").waitFor();
  await tab.getByRole("link", { name: /^Inbox/ }).click();
  await button(tab, "Acknowledge all").click();
  await button(tab.getByRole("dialog"), "Acknowledge all").click();
  await tab.getByText("Nothing needs a person").waitFor();
});

it("shows an outage and its end at both copies, while a tablet at the site goes on taking scans", async () => {
  const cloud = await open("/");
  const tablet = await open("/station", { at: "site", viewport: { width: 768, height: 1024 }, hasTouch: true });
  await cloud.getByText("Site in reach").waitFor();
  await tablet.getByRole("link", { name: /^bench/ }).click();
  await tablet.getByText("Nothing to do here now").waitFor();
  await screenshot(tablet, "station-empty");
  expect(await tablet.getByRole("link", { name: "Experiments" }).count()).toBe(0);

  const hub = plant.pidOf("hub");
  process.kill(hub, "SIGSTOP");
  try {
    await order("PO-3", "deburred", plant.site);
    await tablet.getByText("Deburr PO-3/1.").waitFor();
    await scan(tablet, "PO-9/1/deburr");
    await tablet.getByText("Nothing at bench waits for “PO-9/1/deburr”. Expected: PO-3/1/deburr.").waitFor();
    await expectAccessible(tablet);
    await screenshot(tablet, "station-busy");
    // The second read must not confirm the step that follows. Requests wait, so that it is in time on any machine.
    const requests = new EventEmitter();
    const released = once(requests, "go");
    await tablet.route("**/graphql", (route) => released.then(() => route.continue()).catch(() => {}));
    await scan(tablet, "PO-3/1/deburr");
    await scan(tablet, "PO-3/1/deburr");
    requests.emit("go");
    await tablet.getByText("Confirmed as ok: Deburr PO-3/1.").waitFor();
    await tablet.getByText("again", { exact: true }).waitFor();
    await button(tablet, "Done").click();
    await button(tablet.getByRole("dialog"), "Confirm").click();
    await itemEnds("PO-3/1", "GOOD");

    await order("PO-4", "gauged", plant.site);
    await tablet.getByText("Measure the gap of PO-4/1.").waitFor();
    await scan(tablet, "PO-4/1");
    await tablet.getByText("Scanned: PO-4/1").waitFor();
    await tablet.getByRole("radio", { name: "defect" }).check();
    await screenshot(tablet, "station-dialog");
    await button(tablet.getByRole("dialog"), "Confirm").click();
    await itemEnds("PO-4/1", "HELD");

    await cloud.getByText(/Site main is out of reach since \d\d:\d\d:\d\d/).waitFor();
    await cloud.getByRole("region", { name: "Floor", exact: true }).getByText("Stale", { exact: true }).waitFor();
    await button(cloud, /^bench Execute/).waitFor();
    await expectAccessible(cloud);
    await screenshot(cloud, "plant-failing");
    await tablet.getByText("The cloud is out of reach.", { exact: true }).waitFor();
    expect(await tablet.getByText("Stale", { exact: true }).count()).toBe(0);
    await screenshot(tablet, "station-failing");
    await cloud.getByRole("link", { name: /^Inbox/ }).click();
    await cloud.getByText("Tasks for people are known only at the site").waitFor();
    expect(await cloud.getByRole("button", { name: /^Acknowledge/, disabled: false }).count()).toBe(0);
    await screenshot(cloud, "inbox-failing");
  } finally {
    process.kill(hub, "SIGCONT");
  }
  await tablet.getByText("Cloud in reach").waitFor();
  await cloud.getByText("Site in reach").waitFor();
  await cloud
    .getByText(/^PO-4\/1 is held/)
    .first()
    .waitFor();
  expect(await cloud.getByText(/out of reach since|^Stale$/).count()).toBe(0);
  await follow(tablet, "/experiments");
  await tablet.getByText("This page needs the cloud").waitFor();
});

longTest("approves one newcomer, and rejects another", async () => {
  const file = join(plant.data, "newcomer.json");
  const skills = [{ name: "Label", duration: "1s" }];
  const resources = ["labeller", "stranger"].map((id) => ({ id, kind: "workstation", at: "park", skills }));
  writeFileSync(file, JSON.stringify({ resources }));
  const joinToken = (await millwright(["join-token", "--data", plant.data])).stdout.trim();
  const box = startMillwright(["edge", file, "--data", join(plant.data, "box"), "--no-opcua", "--allow-simulated"], {
    env: { MILLWRIGHT_NATS: plant.ready.nats, MILLWRIGHT_JOIN_TOKEN: joinToken },
  });
  onTestFinished(async () => void (await box.stop()));
  const tab = await open("/inbox");
  for (const [id, verb, state] of [
    ["labeller", "Approve", "MEMBER"],
    ["stranger", "Reject", "REJECTED"],
  ]) {
    await button(tab.getByRole("listitem").filter({ hasText: `${id} asks to join` }), verb).click();
    await button(tab.getByRole("dialog"), verb).click();
    await until(`${id} is ${state}`, async () => {
      const { memberships } = await plant.site(`{ memberships(state: [${state}]) { id } }`);
      return memberships.some((member) => member.id === id);
    });
  }
  await tab.getByText("asks to join this site").first().waitFor({ state: "detached" });
});

longTest("says that its own server is gone, and is live again when it returns", async () => {
  const tab = await open("/", { at: "site" });
  await button(tab, /^press Execute/).waitFor();
  process.kill(plant.pidOf("dispatcher"), "SIGKILL");
  await tab.getByText(/No answer from the site’s server since/).waitFor();
  await screenshot(tab, "plant-server-gone");
  await until("the press is held", () => plant.site('mutation { command(resource: "press", command: HOLD) { id } }'));
  await button(tab, /^press Held/).waitFor();
  await tab.getByText("No answer").first().waitFor({ state: "hidden" });
});

// What a real plant cannot cheaply be brought to.
it("keeps to the chosen one of two sites, and marks all as stale while the server's database is away", async () => {
  const database = { isAway: false };
  const sites = ["north"];
  const backend = {
    role: "cloud",
    async sites() {
      if (database.isAway) throw new MillwrightError("UNREACHABLE", "The database does not answer.");
      const common = { plant: "works", timeZone: "UTC", transport: "none" };
      return sites.map((id) => ({ description: { id, ...common }, connected: true, tableVersion: 0 }));
    },
    resources: async () =>
      sites.map((site) => {
        const description = { id: `${site}-saw`, kind: "workstation", slots: 1, skills: [] };
        return { site, description, online: true, state: "EXECUTE" };
      }),
    alarms: async () => [],
    itemsInProcess: async () => [],
    // With none, everything counts as changed, so the page need not wait for its next look.
    notices: () => async () => undefined,
    ask: async () => ({ tasks: [], lines: [] }),
  };
  const api = await serveApi({ backend, host: "127.0.0.1", port: 0, token: "a-token", log: pino({ enabled: false }) });
  onTestFinished(api.stop);
  const tab = await browser.open({ ready: { graphql: api.url, site: api.url, token: "a-token" } });
  onTestFinished(() => tab.close());
  await button(tab, /^north-saw/).waitFor();
  sites.unshift("south");
  await tab.waitForURL(/site=north/);
  await tab.getByRole("combobox", { name: "Site" }).selectOption("south");
  await button(tab, /^south-saw/).click();
  expect(await tab.getByText("north-saw").count()).toBe(0);
  await tab.getByRole("link", { name: "Station page" }).click();
  await tab.getByText("Nothing to do here now").waitFor();
  expect(new URL(tab.url()).search).toBe("?site=south&id=south-saw");

  database.isAway = true;
  await tab.getByText(/No answer from the cloud since.*The database does not answer/).waitFor();
  await tab.getByRole("region", { name: "Next task" }).getByText("Stale", { exact: true }).waitFor();
});
