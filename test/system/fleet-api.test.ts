import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { ApiClient } from "../../infra/api/client.ts";
import { loadPlant } from "../../infra/formats/plant.ts";
import { millwright } from "../support/cli.ts";
import { writeFiles } from "../support/files.ts";
import { Browser } from "../support/opcua.ts";
import { startPlant } from "../support/plant.ts";
import { until } from "../support/wait.ts";

const model = fileURLToPath(new URL("../support/layouts/depot-7.xml", import.meta.url));

const works = `
format: 1
name: works
include: [depot.yaml]
resources:
  - { id: store, kind: store, at: Größe L, slots: 4 }
  - { id: saw, kind: workstation, at: Shipping & returns, skills: [{ name: Cut, duration: 5s }] }
products: [{ id: rod, steps: [{ id: cut, skill: Cut }] }]
`;

test("an imported fleet is shown and steered through both APIs, the command line and OPC UA", async () => {
  const file = writeFiles({ "plant.yaml": works });
  const imported = await millwright(["import", "opentcs", model, "--out", join(dirname(file), "depot.yaml")]);
  expect(imported.stdout).toContain("5 points, 7 paths, 2 stations, 1 zone, 1 charger, 2 vehicles.");
  expect(imported.stderr).toContain("Warning: Blocks for one direction");

  const running = await startPlant((await loadPlant(file)).plant, {
    args: ["--policy", "negotiate", "--speed", "100"],
  });
  onTestFinished(running.stop);
  const { graphql, site, token, opcua } = running.ready;
  const [cloudApi, siteApi] = [graphql, site].map((url) => new ApiClient(url, token));
  const cli = (...words) => millwright(words, { env: { MILLWRIGHT_URL: site, MILLWRIGHT_TOKEN: token } });

  const map =
    "{ layout { digest points { id x y charger zones resources } paths { from to metres speedLimit closed before } } }";
  const { layout } = await cloudApi.request(map);
  expect(layout).toEqual((await siteApi.request(map)).layout);
  expect(layout.points).toContainEqual({
    id: "Dock 1-2",
    x: 15,
    y: 0,
    charger: false,
    zones: ["Yard"],
    resources: ["saw"],
  });
  expect(layout.paths[0]).toEqual({
    from: "West",
    to: "East",
    metres: 12.5,
    speedLimit: 1.5,
    closed: false,
    before: "Open Gate",
  });

  // The only way to the saw is blocked, so the move stays open for as long as the test looks.
  expect((await cli("fleet", "block", "West", "East", "--by", "Ada", "--reason", "oil")).stdout).toMatch(
    /Blocked: .* by Ada .*: oil/,
  );
  await siteApi.request('mutation { submitOrder(input: { id: "A", product: "rod", quantity: 1 }) { id } }');
  await until("the item says why it waits", async () =>
    /oil/.test((await siteApi.request('{ item(id: "A/1") { waitingFor } }')).item.waitingFor),
  );
  expect((await cli("fleet", "withdraw", "A/1")).stdout).toMatch(/A\/1 +HELD/);
  await until("the part stays in the store", async () => {
    const { item } = await siteApi.request('{ item(id: "A/1") { parts { at movingTo } } }');
    return item.parts[0].at === "store" && item.parts[0].movingTo === null;
  });

  const changes = cloudApi.subscribe('subscription { fleet(id: "agvs") { state vehicles { id state } } }');
  expect((await changes.next()).value.fleet.state).toBe("EXECUTE");
  expect((await cli("fleet", "stop", "--reason", "drill")).stdout).toMatch(/State +(HELD|HOLDING): .*drill/);
  for await (const { fleet } of changes) if (fleet.state === "HELD") break;

  const client = await Browser.connect(opcua.agvs, join(dirname(file), "client"));
  onTestFinished(() => client.close());
  expect(await client.read(["Resources", "agvs", "Traffic", "Blocked"])).toEqual([
    expect.stringMatching(/West\/East|East\/West/),
  ]);
  expect((await cli("vehicle", "retire", "Cart")).stdout).toMatch(/Cart +\w+ \(retired\)/);
  await until("OPC UA shows it", () => client.read(["Resources", "agvs", "Vehicles", "Cart", "Retired"]));
  expect(await cli("vehicle", "clear", "Kart")).toMatchObject({ code: 1, stderr: 'There is no vehicle "Kart".\n' });

  const answer = await cloudApi.request(`mutation {
    cleared: changeVehicle(id: "Cart", action: CLEAR) { state }
    unblock(path: ["East", "West"]) { closures { by } }
    controlFleet(action: RESUME) { id state }
    releaseItem(id: "A/1") { id }
  }`);
  expect(answer).toMatchObject({
    cleared: { state: "CLEARED" },
    unblock: [{ closures: [] }],
    controlFleet: [{ id: "agvs", state: "EXECUTE" }],
  });
  await until("the rod is made", async () => (await cloudApi.request('{ order(id: "A") { good } }')).order?.good === 1);
  const { vehicles } = await cloudApi.request("{ vehicles { id fleet load battery position { x } } }");
  expect(vehicles[1]).toEqual({
    id: "Tug",
    fleet: "agvs",
    load: null,
    battery: expect.any(Number),
    position: { x: expect.any(Number) },
  });
});
