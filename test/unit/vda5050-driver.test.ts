import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import type { VehicleCommand } from "../../agents/runtime/vehicle.ts";
import { simulatedDevice } from "../../agents/simulation/resumed-device.ts";
import { CallGate } from "../../edge/drivers/call-gate.ts";
import { deviceOf } from "../../edge/drivers/router.ts";
import { systemClock } from "../../infra/host/ports.ts";
import { checkVda5050 } from "../../proto/model/check-vda5050.ts";
import { vda5050Driver } from "../../proto/model/drivers/vda5050.ts";
import { plant as plantSchema } from "../../proto/model/plant.ts";
import { driverHost, ok, start } from "../support/drivers.ts";
import { type Broker, startMosquitto } from "../support/mqtt-device.ts";
import { virtualVehicle } from "../support/vda5050/vehicles.ts";
import { flawsOf, hasSchemas, wiretap } from "../support/vda5050/wiretap.ts";
import { order } from "../support/vehicle-orders.ts";
import { until } from "../support/wait.ts";

const trajectory = { knotVector: [0, 0, 1, 1], controlPoints: [20, 30].map((x) => ({ x, y: 0 })) };
const layout = {
  points: { a: [0, 0], b: [10, 0], c: [20, 0], d: [30, 0], e: [0, 10] },
  paths: [
    ["a", "b"],
    { from: "a", to: "e", backsOut: true },
    { from: "b", to: "c", speedLimit: "1.5m/s" },
    { from: "c", to: "d", oneWay: true, edge: { edgeId: "E/7", trajectory, actions: [{ actionType: "noop" }] } },
  ],
  nodes: { c: { nodeId: "N/3", theta: 1.5, allowedDeviationXY: 0.1 } },
  stations: { rack: { at: "b", height: 0.8, pick: { side: "left" } } },
};

function plantWith(vehicles: object[], more = {}) {
  const resources = [
    { id: "agvs", kind: "fleet", speed: "2m/s", vehicles, ...more },
    { id: "saw", kind: "store", slots: 1, at: "rack" },
  ];
  return plantSchema.parse({ format: 1, name: "hall", resources, layout, products: [] });
}

let broker: Broker;
let serials = 0;
const everSent = [];
beforeAll(async () => {
  broker = await startMosquitto();
});
afterAll(() => broker.stop());

const soon = (what: string, condition) => until(what, condition, { interval: 5, timeout: 20_000 });

/** The driver of one vehicle, for which the test speaks unless it starts a virtual one. */
async function rig(settings = {}, id = `v${++serials}`, url = broker.url) {
  const tap = await wiretap(url);
  onTestFinished(async () => {
    await tap.stop();
    everSent.push(...tap.heard);
    expect(tap.heard.filter(({ qos, retain }) => qos !== 0 || retain)).toEqual([]);
  });
  const plant = plantWith([
    { id, at: "a", driver: { type: "vda5050", broker: url, manufacturer: "acme", ...settings } },
  ]);
  const [fleet] = plant.resources;
  const [vehicle] = fleet.vehicles;
  const host = driverHost();
  const driver = await host.vehicle(vehicle.driver, { plant, fleet, vehicle });
  const reports = [];
  driver.watch((report) => reports.push(report));
  await soon("the driver listens", () => tap.instants().length > 0 || reports.at(-1).state);
  let headerId = 0;
  const publish = (topic: string, content: object | string, retain = false) =>
    tap.client.publishAsync(
      `uagv/v2/acme/${id}/${topic}`,
      typeof content === "string" ? content : JSON.stringify(content),
      { retain, qos: 1 },
    );
  const told = async (topic: string, content: object | string) => {
    const before = reports.length;
    await publish(topic, content);
    return soon("the driver reports", () => reports[before]);
  };
  const usual = { version: "2.0.0", operatingMode: "AUTOMATIC", lastNodeId: "a", agvPosition: at(0, 0) };
  const says = (state = {}) => told("state", { headerId: ++headerId, timestamp: new Date(), ...usual, ...state });
  const sent = async (command: VehicleCommand) => {
    const before = tap.orders().length;
    driver.guide(command);
    return soon("the order is out", () => tap.orders()[before]);
  };
  const reaches = (what: string, holds) =>
    soon(what, () => reports.at(-1).state && holds(reports.at(-1).state) && reports.at(-1).state);
  return { id, host, tap, driver, reports, publish, told, says, sent, reaches };
}

const at = (x: number, y: number) => ({ x, y, mapId: "hall", positionInitialized: true });
const parametersOf = ({ actionParameters }) =>
  Object.fromEntries(actionParameters.map(({ key, value }) => [key, value]));
const statusOf = (state, id: string) => state.tasks.find((task) => task.id === id)?.status;
const warning = (errorType: string, references = {}) => ({
  errorType,
  errorLevel: "WARNING",
  errorReferences: Object.entries(references).map(([referenceKey, referenceValue]) => ({
    referenceKey,
    referenceValue,
  })),
});

describe.each(["2.0", "2.1"])("what is sent in %s", (version) => {
  it("is an order with a base and a horizon, in the layout's own ids, and updates that stitch", async () => {
    const { says, sent } = await rig({
      version,
      actions: { drop: { actionType: "lower", with: { lhd: "L1" }, without: ["loadType"] } },
    });
    await says();
    const first = await sent(order("o", 0, "a b:pick | c"));
    expect(first).toMatchObject({
      ...{ headerId: 0, version: `${version}.0`, manufacturer: "acme", orderId: "o", orderUpdateId: 0 },
      nodes: [
        { nodeId: "a", sequenceId: 0, released: true, nodePosition: { mapId: "hall" } },
        { nodeId: "b", sequenceId: 2, released: true, actions: [{ actionId: "pick", blockingType: "HARD" }] },
        { nodeId: "N/3", sequenceId: 4, released: false, nodePosition: { x: 20, theta: 1.5, allowedDeviationXY: 0.1 } },
      ],
      edges: [
        { sequenceId: 1, released: true },
        { sequenceId: 3, released: false, endNodeId: "N/3", maxSpeed: 1.5 },
      ],
    });
    const place = { stationType: "floor", stationName: "rack", loadId: "p/1", height: 0.8 };
    expect(parametersOf(first.nodes[1].actions[0])).toEqual({ ...place, loadType: "EPAL", side: "left" });

    const update = await sent(order("o", 1, "b:pick c d:drop", 1));
    expect(update).toMatchObject({ headerId: 1, orderUpdateId: 1 });
    expect(update.nodes[0]).toEqual({ ...first.nodes[1], ...(version === "2.0" && { actions: [] }) });
    expect(update.edges[1]).toMatchObject({
      edgeId: "E/7",
      sequenceId: 5,
      trajectory,
      actions: [{ actionType: "noop" }],
    });
    expect(update.nodes[2].actions[0].actionType).toBe("lower");
    expect(parametersOf(update.nodes[2].actions[0])).toEqual({ ...place, lhd: "L1" });
    expect((await sent(order("p", 0, "a e a"))).edges.map(({ orientation }) => orientation)).toEqual([
      undefined,
      Math.PI,
    ]);
  });

  it("is each instant action, under every name that the version has for it", async () => {
    const { says, driver, tap } = await rig({ version });
    await says();
    for (const kind of ["cancel", "pause", "resume", "stopCharging"] as const) driver.guide({ kind, id: kind });
    await soon("all are out", () => tap.instants().at(-1).actionId === "stopCharging");
    expect(new Set(tap.instants().map(({ actionType }) => actionType))).toEqual(
      new Set(["stateRequest", "factsheetRequest", "cancelOrder", "startPause", "stopPause", "stopCharging"]),
    );
    const { message } = tap.heard.at(-1);
    expect(["instantActions" in message, "actionName" in message.actions[0]]).toEqual([
      version === "2.0",
      version === "2.0",
    ]);
    expect(tap.heard.map(({ message }) => message.headerId)).toEqual([...tap.heard.keys()]);
  });
});

describe("a state", () => {
  it.each([
    [
      { lastNodeId: "", agvPosition: at(10.1, 0) },
      { point: "b", index: undefined },
    ],
    [{ agvPosition: at(4, 0) }, { point: "a" }],
    [
      { agvPosition: at(20, 0), orderId: "o", lastNodeSequenceId: 2 },
      { point: "c", index: undefined },
    ],
    [
      { agvPosition: at(50, 50) },
      { point: undefined, errors: [{ message: expect.stringContaining('50.00 on the map "hall"') }] },
    ],
    [
      { agvPosition: at(10, 0), orderId: "o", nodeStates: [{ sequenceId: 2 }] },
      { point: "a", index: 0 },
    ],
    [
      { agvPosition: at(30, 0), orderId: "o", nodeStates: [{ sequenceId: 2 }] },
      { point: "d", index: undefined },
    ],
    [
      { orderId: "o", lastNodeSequenceId: 8, nodeStates: [{ sequenceId: 0 }, { sequenceId: 2 }] },
      { index: undefined, ahead: 2 },
    ],
    [
      {
        orderId: 7,
        orderUpdateId: "3",
        lastNodeSequenceId: "4",
        nodeStates: null,
        paused: "true",
        operatingMode: "semi_automatic",
      },
      { order: { id: "7", update: 3 }, index: 2, ahead: 0, paused: true, manual: false },
    ],
    [{ operatingMode: "SERVICE" }, { manual: true }],
    [
      { safetyState: { eStop: "MANUAL" } },
      { errors: [{ message: "Its emergency stop is active (MANUAL).", fatal: true }] },
    ],
    [{ agvPosition: { ...at(0, 0), positionInitialized: false } }, { position: undefined, errors: [{ fatal: true }] }],
    [
      { errors: [{ ...warning("motor", { axis: 2 }), errorLevel: "FATAL", errorDescription: "too\0hot" }] },
      { errors: [{ message: "motor: too hot (axis 2)", fatal: true }] },
    ],
    [{ errors: [warning("noOrderToCancel", { actionId: "x" })] }, { tasks: [{ id: "x", status: "failed" }] }],
    [
      { orderId: "o", errors: [warning("orderError", { orderId: "o", orderUpdateId: "1" })] },
      { errors: [{ order: { id: "o", update: 1 } }] },
    ],
    [
      { orderId: "o", errors: [warning("orderError", { orderId: "o", orderUpdateId: "0" })] },
      { errors: [{ order: undefined }] },
    ],
  ])("is read as the fleet needs it: %j", async (said, meant) => {
    expect((await (await rig()).says(said)).state).toMatchObject(meant);
  });

  it("that is unusable puts the vehicle out of reach, and says why", async () => {
    const { says, told } = await rig();
    await says();
    expect((await told("state", "{")).reason).toBe("Its state is not JSON.");
    expect((await says({ nodeStates: [{ sequenceId: "x" }] })).reason).toContain("nodeStates.0.sequenceId");
    expect((await says({ version: "3.0.0" })).reason).toContain("VDA 5050 3.0.0");
    expect((await says()).state.point).toBe("a");
  });

  it("is ignored if it was overtaken or retained, but not after a reboot", async () => {
    const first = await rig();
    await first.says({ headerId: 9, timestamp: "2026-01-01T00:00:09Z" });
    await first.publish("state", { headerId: 8, timestamp: "2026-01-01T00:00:08Z", operatingMode: "MANUAL" }, true);
    expect((await first.says({ headerId: 0, timestamp: "2026-01-01T00:00:30Z" })).state.manual).toBe(false);
    expect(first.reports.some(({ state }) => state?.manual)).toBe(false);
    await first.host.close();
    expect((await rig({}, first.id)).reports.at(-1).reason).toBe(
      `No state has come on uagv/v2/acme/${first.id}/state.`,
    );
  });

  it("rejects the last order with an error that names none, unless the error was there before", async () => {
    const { says, sent } = await rig();
    await says({ errors: [warning("orderError")] });
    await sent(order("o", 0, "a b"));
    const { state } = await says({ errors: [warning("orderError"), warning("noRouteError"), warning("lowOil")] });
    expect(state.errors.map(({ order }) => order)).toEqual([undefined, { id: "o", update: 0 }, undefined]);
  });
});

it("a last will or silence puts a vehicle out of reach until it sends a state", async () => {
  const { says, told, reports, tap } = await rig({ stateInterval: "10ms" });
  await says();
  expect((await told("connection", { connectionState: "CONNECTIONBROKEN" })).reason).toContain("is broken");
  await says();
  const asked = tap.instants().length;
  await soon("it is given up", () => reports.at(-1).reason?.includes("does not answer"));
  expect(
    tap
      .instants()
      .slice(asked)
      .map(({ actionType }) => actionType),
  ).toContain("stateRequest");
  expect((await says()).state).toBeDefined();
});

it("a factsheet is shown, cuts the horizon and what is optional, paces orders, and refuses what cannot fit", async () => {
  const { says, told, sent, driver, reports, tap } = await rig();
  await says();
  const { state } = await told("factsheet", {
    typeSpecification: { seriesName: "Mule", maxLoadMass: 0 },
    physicalParameters: { speedMax: 1.2 },
    protocolLimits: {
      maxStringLens: { idLen: 12 },
      maxArrayLens: { "order.nodes": 3 },
      timing: { minOrderInterval: 0.1 },
    },
    protocolFeatures: { optionalParameters: [{ parameter: "order.edges.maxSpeed" }] },
  });
  expect(state.facts).toEqual({ series: "Mule", speed: 1.2, waypoints: 3 });
  for (const command of [order("o", 0, "a b | c d"), order("o", 1, "b c", 1), order("o", 1, "b c", 1)])
    driver.guide(command);
  driver.guide(order("o", 2, "c d", 2));
  await soon("all are out", () => tap.orders().length === 3);
  expect(tap.orders().map(({ orderUpdateId, nodes }) => [orderUpdateId, nodes.length])).toEqual([
    [0, 3],
    [1, 2],
    [2, 2],
  ]);
  expect(tap.orders()[2].edges[0]).not.toHaveProperty("trajectory");
  driver.guide(order("p", 0, "a b c d"));
  expect(reports.at(-1).state.errors).toMatchObject([
    { order: { id: "p" }, message: expect.stringContaining("base of 4") },
  ]);
  driver.guide(order("a-rather-long-id", 0, "a b"));
  expect(reports.at(-1).state.errors[0].message).toContain("ids of 12 characters");
  expect((await sent(order("q", 0, "a b"))).orderId).toBe("q");
});

it("nothing that was sent while the broker was away arrives after its restart", async () => {
  const own = await startMosquitto();
  onTestFinished(() => own.stop());
  const { says, driver, reports, tap, sent } = await rig({}, "w", own.url);
  await says();
  await own.kill();
  await soon("the broker is missed", () => reports.at(-1).reason?.includes("out of reach"));
  driver.guide(order("late", 0, "a b"));
  driver.guide({ kind: "resume", id: "late" });
  const asked = tap.instants().length;
  await own.start();
  await soon("it is asked again", () => tap.instants().length > asked);
  await says();
  await sent(order("new", 0, "a b"));
  expect(JSON.stringify(tap.heard)).not.toContain('"late"');
});

describe("a vehicle of vda-5050-lib", () => {
  async function virtual(timeLapse: number, settings = {}) {
    const driven = await rig(settings);
    const vehicle = await virtualVehicle(broker.url, driven.id, [0, 0], timeLapse);
    onTestFinished(() => vehicle.stop());
    await driven.reaches("it is found by its position", ({ point }) => point === "a");
    return { ...driven, vehicle };
  }

  it("picks once, whether an update finds it at work or done, and charges", async () => {
    const { driver, reaches, vehicle } = await virtual(50);
    driver.guide(order("o", 0, "a b:pick"));
    await reaches("it has picked", (state) => statusOf(state, "pick") === "finished");
    driver.guide(order("o", 1, "b:pick c:drop | b", 1));
    await reaches("it drops", (state) => statusOf(state, "drop") === "running");
    driver.guide(order("o", 2, "c:drop b:startCharging", 2));
    const state = await reaches("it charges", ({ charging }) => charging);
    expect([state.index, state.errors, statusOf(state, "pick"), vehicle.handled]).toEqual([
      3,
      [],
      "finished",
      ["pick", "drop"],
    ]);
    driver.guide({ kind: "stopCharging", id: "enough" });
    await reaches("it has stopped", (state) => !state.charging && statusOf(state, "enough") === "finished");
  });

  it.each([
    ["drives on", "a b:pick", "o", "b", 1],
    ["goes back first, for a task at the point behind it", "a:pick", "o:lead-in", "a", 0],
  ])(
    "that is paused and cancelled between points %s, also for a restarted edge",
    async (_what, way, orderId, point, index) => {
      const { driver, reaches, vehicle, sent, host, id } = await virtual(10);
      driver.guide(order("first", 0, "a b"));
      await soon("it has left", () => vehicle.position().x > 1);
      driver.guide({ kind: "pause", id: "pause" });
      await reaches("it is paused", ({ paused, driving }) => paused && !driving);
      driver.guide({ kind: "cancel", id: "cancel" });
      expect(await reaches("it has cancelled", (state) => statusOf(state, "cancel") === "finished")).toMatchObject({
        point: "a",
        ahead: 0,
      });
      expect((await sent(order("o", 0, way))).orderId).toBe(orderId);
      await host.close();
      const restarted = await rig({}, id);
      expect(await restarted.reaches("it has picked", ({ loaded }) => loaded)).toMatchObject({
        order: { id: "o" },
        point,
        index,
        errors: [],
      });
      restarted.driver.guide(order("o", 1, `${point} ${point === "a" ? "b" : "a"}`, index));
      await restarted.reaches("it has taken the update", (state) => state.index === index + 1);
    },
  );

  it("rejects an action that it cannot do, and the reason names it", async () => {
    const { driver, reaches } = await virtual(10, { actions: { pick: { actionType: "lift" } } });
    driver.guide(order("o", 0, "a:pick"));
    expect(await reaches("it objects", ({ errors }) => errors.length > 0)).toMatchObject({
      tasks: [],
      errors: [{ order: { id: "o", update: 0 }, message: expect.stringMatching(/not supported.*actionType lift/) }],
    });
  });
});

it("a fleet's device has each vehicle's own states, sends a door's call by its skill, and alone guides nobody", async () => {
  const driver = { type: "vda5050", broker: broker.url, manufacturer: "acme" };
  const vehicles = [
    { id: "real", at: "a", driver },
    { id: "simulated", at: "b" },
  ];
  const plant = plantWith(vehicles, { skills: [{ name: "Open", duration: "1ms" }] });
  const [fleet] = plant.resources;
  const watched = async (known?: typeof plant) => {
    const simulated = simulatedDevice(fleet, {
      clock: systemClock,
      seed: "1",
      haste: 1,
      settings: {},
      layout: plant.layout,
    });
    const device = await deviceOf(fleet, simulated, driverHost(), new CallGate(systemClock), known);
    const reports = [];
    device.perform({ kind: "watch" }, (report) => reports.push(report));
    expect(await start(device, { skill: "Open" })).toEqual(ok);
    return [...new Set(reports.map(({ vehicle, state }) => `${vehicle} at ${state?.point}`))];
  };
  expect(await watched(plant)).toEqual(["real at undefined", "simulated at b"]);
  expect(await watched()).toEqual(["simulated at b"]);
});

it.skipIf(!hasSchemas)(
  "all that the tests above have sent passes the official schemas (needs MILLWRIGHT_TEST_DATA)",
  () => {
    expect(new Set(everSent.map(({ kind, message }) => `${kind} ${message.version}`)).size).toBe(4);
    expect(everSent.flatMap(flawsOf)).toEqual([]);
  },
);

describe("the plant file", () => {
  const driver = { type: "vda5050", broker: "mqtt://broker.invalid", manufacturer: "acme" };

  it.each(["a/b", "#", "+", "$SYS", ""])("cannot put %j into a topic", (manufacturer) => {
    expect(vda5050Driver.safeParse({ ...driver, manufacturer }).success).toBe(false);
  });

  it("is told of ids that are no topic, and of shared topics", () => {
    const vehicles = [
      { id: "agv#1", at: "a", driver },
      { id: "b", at: "b", driver },
      { id: "c", at: "c", driver: { ...driver, serialNumber: "b" } },
    ];
    const messagesOf = (plant) => [...checkVda5050(plant)].map(({ message }) => message);
    expect(messagesOf(plantWith(vehicles))).toEqual([
      expect.stringContaining("cannot stand in a topic"),
      expect.stringContaining("b has the topic uagv/v2/acme/b too"),
    ]);
  });
});
