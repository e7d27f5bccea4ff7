import { expect, test } from "vitest";
import { dispatcherPlan } from "../../agents/edge/dispatcher/plan.ts";
import { resourcePlan } from "../../agents/edge/resource/plan.ts";
import { Host } from "../../agents/runtime/host.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { SimulatedDevice } from "../../agents/simulation/simulated-device.ts";
import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import { parseRequest } from "../../proto/messages/requests.ts";
import { chain, order, plantOf, station, store } from "../support/line.ts";

/** A site that is stopped, and started again on the same journal with another plant. */
function site() {
  const time = new VirtualTime(0);
  const journal = new MemoryJournal();
  const memory = new Map();
  let [host, agents, count] = [undefined, new Map(), 0];
  const fail = (...causes) => expect.unreachable(causes.join());
  const ask = (verb, input) => {
    let answer: unknown;
    agents.get("dispatcher").request(parseRequest(verb, input), (reply) => {
      answer = reply;
    });
    time.run(0);
    return answer;
  };
  return {
    ask,
    runFor: (seconds) => time.run(seconds * 1000),
    settle: (resource) => ask("settle", { id: `request-${++count}`, verdict: "done", resource }),
    views: () => agents.get("dispatcher").agent.views,
    stall: () =>
      agents
        .get("dispatcher")
        .agent.views.alarms()
        .find(({ kind, clearedAt }) => kind === "LINE_STALLED" && !clearedAt),
    start(plant, { gone = "", newDispatcherDisk = false } = {}) {
      host?.stop();
      if (newDispatcherDisk) {
        const records = journal
          .load("dispatcher")
          .map(({ collection, key }) => ({ agent: "dispatcher", collection, key }));
        journal.write({ records, archived: [], events: [] });
      }
      const network = { send: (from, to, frame) => agents.get(to)?.receive(from, frame) };
      const observer = { committed: () => {}, warn: fail, failed: fail };
      host = new Host({ clock: time, journal, network, observer, drawEpoch: () => `e${++count}` });
      agents = new Map([["dispatcher", host.add(dispatcherPlan(plant))]]);
      for (const resource of plant.resources.filter(({ id }) => id !== gone)) {
        agents.set(
          resource.id,
          host.add(resourcePlan(resource, plant), new SimulatedDevice(resource, { clock: time, seed: "1", memory })),
        );
      }
    },
  };
}

const products = { rod: chain("cut"), hook: chain("cut", "bend") };
const [saw, press] = [station("saw", { cut: 10 }), station("press", { bend: 10 })];

test("a store that is renamed with parts in process hands them to the new one", () => {
  const line = site();
  line.start(plantOf([store(3), saw, press], products));
  line.ask("submit", { order: order("A", "rod", 3) });
  line.runFor(5);
  line.start(plantOf([store(3, { id: "rack" }), saw, press], products));
  line.runFor(1);
  expect(line.settle("store").error.message).toContain("only just gone silent");
  line.runFor(30);
  expect(line.stall().remedy).toBe("millwright settle done|redo|scrap --resource store");
  expect(line.settle("store").parts).toHaveLength(2);
  line.runFor(30);
  expect(line.views().order("A")).toMatchObject({ state: "DONE", good: 3 });
  expect(
    line
      .views()
      .resources()
      .map(({ description }) => description.id),
  ).toEqual(["press", "rack", "saw"]);
});

test("when a skill has left the plant, the stall names the order that needs it, not one that waits behind", () => {
  const line = site();
  line.start(plantOf([store(1), saw, press], products));
  for (const wanted of [order("A", "hook"), order("B", "rod")]) line.ask("submit", { order: wanted });
  line.runFor(5);
  line.start(plantOf([store(1), saw], products));
  line.runFor(60);
  expect(line.stall().remedy).toBe("millwright order cancel A");
  line.ask("cancel", { order: "A" });
  line.runFor(30);
  expect(line.views().order("B").state).toBe("DONE");
});

test("an item keeps the product version that it began with", () => {
  const line = site();
  line.start(plantOf([store(1), saw, press], products));
  line.ask("submit", { order: order("A", "hook", 2) });
  line.runFor(5);
  line.start(plantOf([store(1), saw, press], { hook: chain("cut") }));
  line.runFor(10);
  expect(line.views().item("A/1").parts).toMatchObject([{ step: "bend" }]);
  line.runFor(16);
  expect(line.views().order("A")).toMatchObject({ state: "DONE", good: 2 });
});

test("a dispatcher is rebuilt without a station that is gone, and a person checks each item before it goes on", () => {
  const line = site();
  const plant = plantOf([store(2), saw, press], products);
  line.start(plant);
  line.ask("submit", { order: order("A", "rod", 2) });
  line.runFor(5);
  line.start(plant, { gone: "press", newDispatcherDisk: true });
  line.runFor(2);
  expect(line.ask("takeStock", { id: "all", resource: "dispatcher" }).error.message).toContain("offline: press");
  const rebuilt = line.ask("takeStock", { id: "some", resource: "dispatcher", without: ["press"] });
  expect(rebuilt).toEqual({ orders: 1, items: 2, parts: 2 });
  line.runFor(30);
  expect(
    line
      .views()
      .items("A", 0, 2)
      .map(({ state }) => state),
  ).toEqual(["HELD", "HELD"]);
  line.ask("intervene", { id: "checked", action: "release", order: "A" });
  // Time for one more cut, not two: the first item's is not repeated.
  line.runFor(11);
  expect(line.views().order("A")).toMatchObject({ state: "DONE", good: 2 });
});
