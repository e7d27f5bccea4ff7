import { readFileSync } from "node:fs";
import { onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { expectAccessible, follow, screenshot, startBrowser } from "../support/browser.ts";
import { startPlant } from "../support/plant.ts";
import { until } from "../support/wait.ts";

// Every page and tab in three states. With MILLWRIGHT_TEST_SHOTS, it leaves a picture of each.

const tanks = parse(readFileSync("examples/tank-cell/plant.yaml", "utf8"));
const station = (id: string, at: string, skill: object) => ({
  ...{ id, kind: "workstation", at, slots: 2, signals: { guard: { simulate: true } } },
  skills: [{ duration: "20s", power: "2kW", ...skill }],
});
const file = {
  ...{ format: 1, name: "shop", semaphores: { extraction: 1 } },
  resources: [
    { id: "store", kind: "store", at: "dock", slots: 20 },
    station("saw", "a", { name: "Cut", locks: ["extraction"], simulate: { outcomes: { fault: 0.2 } } }),
    station("bench", "b", { name: "Deburr", driver: { type: "human", instructions: "Deburr {item}." } }),
    { id: "agvs", kind: "fleet", speed: "2m/s", vehicles: [{ id: "agv-1", at: "park" }] },
    { ...tanks.resources[1], at: "c" },
  ],
  layout: {
    points: { dock: [0, 0], park: [0, 4], a: [6, 0], b: [0, -4], c: [-6, 0] },
    paths: ["park", "a", "b", "c"].map((point) => ["dock", point]),
  },
  products: [
    { id: "rod", steps: [{ id: "cut", skill: "Cut" }] },
    { id: "pin", steps: [{ id: "deburr", skill: "Deburr" }] },
    ...tanks.products,
  ],
};

const tabsOf = (page: string, ...tabs: string[]) => tabs.map((tab) => `${page}tab=${tab}`);
const addresses = [
  ...["/", "/?view=list", "/inbox", "/orders", "/orders/new", "/orders/new?tab=file", "/order?id=rods"],
  ...["/item?id=rods/1", "/schedule", "/resources", "/resource?id=dispatcher", "/resource?id=agvs&tab=vehicles"],
  ...tabsOf("/resource?id=saw&", "control", "skills", "calls", "signals", "semaphores", "table"),
  ...tabsOf("/tank-cell?", "process", "manual", "trends", "records"),
  ...tabsOf("/kpis?", "oee", "timelines", "flow", "energy"),
  ...["/experiments", "/experiment?id=trial", "/station", "/station?id=bench"],
];

test.runIf(process.env.MILLWRIGHT_TEST_LONG)(
  "every page is accessible while empty, while busy, and while its site is out of reach",
  { timeout: 900_000 },
  async () => {
    const [plant, browser] = await Promise.all([
      startPlant(file, { args: ["--speed", "10", "--allow-simulated"] }),
      startBrowser(),
    ]);
    onTestFinished(() => plant.stop().then(browser.stop));
    const tour = async (state: string) => {
      const tab = await browser.open(plant);
      for (const address of addresses) {
        await follow(tab, address);
        await tab.getByRole("heading", { level: 1 }).waitFor();
        await tab.getByText("Loading…").first().waitFor({ state: "detached" });
        await expectAccessible(tab);
        await screenshot(tab, `tour ${state} ${address.replace(/\W+/g, " ").trim() || "plant"}`);
      }
      await tab.close();
    };
    await tour("empty");

    for (const [id, product] of Object.entries({ rods: "rod", pins: "pin", drinks: tanks.products[0].id }))
      await plant.graphql(
        `mutation { submitOrder(input: { id: "${id}", product: "${product}", quantity: 60 }) { id } }`,
      );
    const made = async (id: string) => (await plant.graphql(`{ order(id: "${id}") { good } }`)).order.good;
    await until("there is a past", async () => (await made("rods")) >= 5, { timeout: 240_000 });
    await plant.graphql('mutation { startExperiment(input: { id: "trial", seeds: 1 }) { id } }');
    await tour("busy");

    const hub = plant.pidOf("hub");
    process.kill(hub, "SIGSTOP");
    try {
      await until(
        "the site is missed",
        async () => !(await plant.graphql("{ sites { connected } }")).sites[0].connected,
      );
      await tour("failing");
    } finally {
      process.kill(hub, "SIGCONT");
    }
  },
);
