import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { startMillwright } from "../support/cli.ts";
import { Browser } from "../support/opcua.ts";
import { freePort, startNats } from "../support/servers.ts";
import { until } from "../support/wait.ts";

const plant = `
format: 1
name: shop
resources:
  - { id: store, kind: store, slots: 4 }
  - id: saw-1
    kind: workstation
    skills:
      - name: SawCut
        kindOf: [Cut]
        parameters: { material: [steel, alu], length: { min: 10, max: 500, unit: mm } }
        duration: 100ms
    recipes: [{ id: offcut, skill: SawCut, with: { material: alu, length: 10 } }]
products:
  - id: rod
    steps: [{ id: cut, skill: Cut, with: { material: steel, length: 12cm } }]
`;

const saw = ["Resources", "saw-1"];
const cut = [...saw, "Skills", "SawCut"];
let folder: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "millwright-opcua-"));
  writeFileSync(join(folder, "plant.yaml"), plant);
  // These run last in, first out, so the folder goes after the processes.
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
});

function start(role: string, nats: string, ...options: string[]) {
  const args = [role, join(folder, "plant.yaml"), "--data", join(folder, role), "--nats", nats, "--simulate", "--json"];
  const running = startMillwright([...args, ...options], { env: { MILLWRIGHT_TOKEN: "a-token-for-this-test-only" } });
  onTestFinished(async () => void (await running.stop("SIGKILL")));
  return running;
}

async function startEdge(nats: string) {
  const edge = start("edge", nats, "--opcua-port", "0");
  const { opcua } = await edge.ready();
  const client = await Browser.connect(opcua, join(folder, "client"));
  onTestFinished(() => client.close());
  return { edge, client };
}

test("with no broker and no dispatcher, a client runs a station, and finds it the same after a crash", async () => {
  const nowhere = `nats://127.0.0.1:${await freePort()}`;
  const { edge, client } = await startEdge(nowhere);
  expect(await client.names(["Resources"])).toEqual(["store", "saw-1"]);
  expect(await client.names([...saw, "Skills"])).toEqual(["SawCut"]);

  const skillStates = await client.watch([...cut, "State"]);
  const first = await client.call([...cut, "Run"], "cut-1", "steel", 120);
  expect(first).toMatchObject({ status: "Good", CallId: "cut-1", State: "ENDED", Outcome: "ok" });
  await until("the skill is ready again", () => skillStates.length === 3);
  expect(skillStates).toEqual(["Ready", "Executing", "Ready"]);
  expect(await client.call([...saw, "Recipes", "offcut", "Run"], "")).toMatchObject({ status: "Good", Outcome: "ok" });

  const states = await client.watch([...saw, "State"]);
  expect(await client.call([...saw, "Commands", "Hold"], "", "new blade")).toMatchObject({ State: "HELD" });
  await until("the subscriber sees the hold", () => states.includes("HELD"));
  for (const method of ["Run", "Start"]) {
    expect(await client.call([...cut, method], `held ${method}`, "steel", 120)).toMatchObject({
      status: "BadInvalidState",
      Outcome: "",
      Reason: "saw-1 is HELD (HOLD by OPC UA: new blade)",
    });
    expect(await client.values([...cut, "LastCall"])).toMatchObject({ CallId: `held ${method}`, State: "ENDED" });
  }
  expect(await client.call([...saw, "Commands", "Start"], "", "")).toMatchObject({
    status: "BadInvalidState",
    Reason: "START is not allowed in HELD. Allowed are: STOP, UNHOLD, ABORT.",
  });

  const ids = await client.nodeIds(["Resources"]);
  expect(ids.filter((id) => !id.startsWith("ns=2;s=Resources"))).toEqual([]);
  await client.close();
  const { stdout } = await edge.stop("SIGKILL");
  expect(JSON.parse(stdout)).toMatchObject({ ready: true });

  const again = await startEdge(nowhere);
  expect(await again.client.nodeIds(["Resources"])).toEqual(ids);
  expect(await again.client.read([...saw, "State"])).toBe("HELD");
  expect(await again.client.call([...cut, "Run"], "cut-1", "steel", 120)).toEqual(first);
  expect(await again.client.call([...saw, "Commands", "Unhold"], "", "")).toMatchObject({ State: "EXECUTE" });

  // A connected client does not keep it from stopping.
  const ended = await again.edge.stop();
  expect(ended.code).toBe(0);
  expect(JSON.parse(ended.stdout)).toMatchObject({ ready: true });
});

test("a station offers the recipes that the dispatcher puts in its table", async () => {
  const nats = await startNats();
  onTestFinished(() => nats.stop());
  const site = start("site", nats.url, "--port", "0");
  const { client } = await startEdge(nats.url);
  await site.ready();

  const recipe = [...saw, "Recipes", "rod/cut"];
  await until("the recipe is there", () => client.find(recipe));
  expect(await client.read([...saw, "TableVersion"])).toBeGreaterThan(0);
  expect(await client.values([...recipe, "Parameters"])).toEqual({ material: "steel", length: 120 });
  expect(await client.call([...recipe, "Run"], "")).toMatchObject({ status: "Good", Outcome: "ok" });
});
