import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { millwright } from "../support/cli.ts";
import { writeFiles } from "../support/files.ts";
import { HttpDevice } from "../support/http-device.ts";
import { customDriverExample, startMarker } from "../support/marker-device.ts";
import { MqttDevice } from "../support/mqtt-device.ts";
import { startCollector } from "../support/otlp-collector.ts";
import { startPlant } from "../support/plant.ts";
import { ModbusDevice } from "../support/plc/modbus-device.ts";
import { OpcuaDevice } from "../support/plc/opcua-device.ts";
import { startNats } from "../support/servers.ts";
import { until } from "../support/wait.ts";

/** A station for each driver, and a product for each station. */
const plantOf = (drivers: Record<string, object>) => {
  const names = Object.keys(drivers);
  const parameters = { length: { min: 10, max: 500 }, label: ["A"] };
  const stations = names.map((name) => ({
    ...{ id: name, kind: "workstation" },
    skills: [{ name, parameters, duration: "10s", driver: drivers[name] }],
  }));
  const products = names.map((id) => ({ id, steps: [{ id, skill: id, with: { length: 120, label: "A" } }] }));
  const resources = [{ id: "store", kind: "store", slots: 10 }, ...stations];
  return JSON.stringify({ format: 1, name: "drivers", transport: "none", resources, products });
};

test("each driver runs a step once, finds its outcome across a restart of its server, and shows no secret", async () => {
  const secrets = { SAW_TOKEN: "hush-saw-token", PRESS_PASSWORD: "hush-press-password" };
  const saw = await HttpDevice.start({ status: true, duration: Infinity });
  const press = await MqttDevice.start({ status: true, duration: Infinity });
  const [marker, collector] = [await startMarker(), await startCollector("http/json")];
  const [mill, bender] = await Promise.all([OpcuaDevice.start(), ModbusDevice.start()]);
  onTestFinished(async () => {
    await Promise.all([...[saw, press, marker, collector].map((one) => one.stop()), mill.close(), bender.close()]);
  });
  mill.program.holds = bender.program.holds = true;

  // The edge runs from a copy of the plant, and must still find the package and the file beside the original.
  const file = writeFiles({
    "plant.json": plantOf({
      cut: { ...saw.driver, auth: { bearer: { env: "SAW_TOKEN" } } },
      press: { ...press.driver, user: "edge", password: { env: "PRESS_PASSWORD" } },
      mark: { type: "module", module: "marker-driver", settings: { port: marker.port, pin: { file: "pin.txt" } } },
      mill: mill.settings,
      drill: mill.methodSettings,
      bend: bender.settings,
    }),
    "pin.txt": "hush-marker-pin\n",
    "node_modules/marker-driver/package.json": '{ "exports": { "import": "./driver.mjs" } }',
    "node_modules/marker-driver/driver.mjs": readFileSync(join(customDriverExample, "driver.mjs")),
  });
  const plant = await startPlant(file, {
    args: ["--policy", "tables"],
    env: { ...secrets, ...collector.env, MILLWRIGHT_LOG: "debug" },
  });
  onTestFinished(plant.stop);
  const outputs = {
    ...{ cut: { echo: "[secret]" }, press: { echo: "[secret]" }, mark: { contrast: "[secret]" } },
    ...{ mill: { measured: 120.5 }, drill: { measured: 8 }, bend: { measured: 120.5 } },
  };
  for (const id of Object.keys(outputs)) {
    await plant.graphql(`mutation { submitOrder(input: { id: "${id}", product: "${id}", quantity: 1 }) { id } }`);
  }
  const work = [saw.begun, press.begun, marker.marked, bender.program.executions, mill.program.executions];
  const counts = () => work.map(({ length }) => length);
  await until("all six are at work", () => counts().join() === "1,1,1,1,2");

  // Each machine ends its work while its server is down.
  await Promise.all([saw.goDown(), press.goDown(), marker.stop(), bender.stop()]);
  saw.finish({ outcome: "ok", outputs: { echo: secrets.SAW_TOKEN } });
  press.finish({ outcome: "ok", outputs: { echo: secrets.PRESS_PASSWORD } });
  marker.finish({ state: "done", grade: "ok", contrast: marker.marked[0]?.pin });
  bender.program.finish();
  await Promise.all([saw.comeBack(), press.comeBack(), marker.start(), bender.start()]);
  await mill.reboot(() => {
    mill.program.finish();
    mill.finishMethod({ outputs: { measured: 8 } });
  });

  const events = await until("the cloud has six good items", async () => {
    const all = (await plant.graphql("{ events(first: 1000) { json } }")).events.map(({ json }) => json);
    return all.filter(({ type, result }) => type === "item.finished" && result === "good").length === 6 && all;
  });
  const finished = events.filter(({ type }) => type === "step.finished");
  expect(Object.fromEntries(finished.map((event) => [event.step, event.outputs]))).toEqual(outputs);
  expect(counts()).toEqual([1, 1, 1, 1, 2]);
  expect([saw.posts, press.posts, marker.marked]).toMatchObject([
    [{ step: "cut", headers: { authorization: "Bearer hush-saw-token" } }],
    [{ step: "press" }],
    [{ pin: "hush-marker-pin" }],
  ]);

  const output = await plant.up.stop();
  // Well within the time after which the server would clear up by itself.
  const held = () => mill.held.sessions + mill.held.connections + bender.connections;
  await until("the edge has left nothing", () => held() === 0, { timeout: 10_000 });
  expect(collector.spans).not.toEqual([]);
  expect(JSON.stringify([events, output, collector.spans])).not.toContain("hush-");
  const kept = readdirSync(plant.data, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const files = kept.map(({ parentPath, name }) => join(parentPath, name));
  expect(files).toEqual(
    expect.arrayContaining(["applied-plant.json", "logs/edge.log"].map((name) => join(plant.data, name))),
  );
  expect(files.filter((path) => readFileSync(path).includes("hush-"))).toEqual([]);
});

test("a missing secret stops an edge's start", async () => {
  const [saw, broker] = await Promise.all([HttpDevice.start(), startNats()]);
  onTestFinished(() => saw.stop().then(broker.stop));
  const file = writeFiles({
    "plant.json": plantOf({ cut: { ...saw.driver, auth: { bearer: { env: "SAW_UNSET" } } } }),
  });
  const args = ["edge", file, "--data", join(dirname(file), "data"), "--nats", broker.url];
  expect(await millwright(args)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("The driver for cut of cut cannot start: The secret SAW_UNSET is not set."),
  });
});

test("conform passes the example's driver, and fails one that invents an outcome", async () => {
  const conform = (module: string, ...more: string[]) =>
    millwright(["conform", module, "--rig", "./rig.mjs", ...more], { cwd: customDriverExample });
  expect(await conform("./driver.mjs")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/\d+ passed, 0 failed, 1 skipped\n$/),
  });

  const source =
    'const ok = async () => ({ kind: "outcome", outcome: "ok" }); export const createDriver = () => ({ start: ok, ask: ok });';
  const { code, stdout } = await conform(writeFiles({ "liar.mjs": source }), "--only", "a fault", "--json");
  const failed = { result: "failed", reason: expect.stringContaining("the device never began") };
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { ok: false, checks: [failed] }]);
  expect(await conform("./marker.mjs")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("must export a function"),
  });
});
