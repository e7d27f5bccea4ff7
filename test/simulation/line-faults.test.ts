import { expect, test } from "vitest";
import { Census } from "../../agents/simulation/faults/census.ts";
import { Stage } from "../../agents/simulation/faults/stage.ts";
import { fairWeather } from "../../agents/simulation/faults/weather.ts";
import { World } from "../../agents/simulation/faults/world.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { simulate } from "../../agents/simulation/simulation.ts";
import { chain, order, plantOf, station, store } from "../support/line.ts";

const resources = [store(4), station("saw", { cut: 10 }), station("drill", { drill: 5 })];
const products = { board: chain("cut", "drill") };
const nested = (rule = {}) => [
  { id: "line", members: ["cell", "store"], ...rule },
  { id: "cell", kind: "cell", members: ["saw", "drill"], ...rule },
];

/** Each agent on a box that can crash. With `disks`, those of an earlier site. */
function siteOf(lines, disks?: World) {
  const stage = new Stage("2", new Census(), undefined, plantOf(resources, products, { lines }));
  stage.weather = fairWeather;
  const world = new World(stage);
  for (const box of world.boxes) {
    if (disks) box.replaceDisk(disks.boxOf(box.ids[0]).disk.copy());
    box.start();
  }
  let requests = 0;
  const wait = (seconds = 5) => stage.time.run(seconds * 1000);
  const unit = (id: string) => world.views.interlocks().lines.find((line) => line.id === id) ?? world.panelOf(id).unit;
  const ask = (edge: string, verb, input: object) => {
    world.ask(edge, verb, { id: `${lines.length} ${++requests}`, ...input });
    wait(1);
  };
  const tell = (id: string, command: string) =>
    world.machines.has(id) ? ask(id, "command", { command }) : ask("dispatcher", "command", { command, unit: id });
  const cutOff = (id: string, seconds: number) => {
    world.wires.cut((from, to) => from === id || to === id, seconds * 1000);
    wait(4);
  };
  wait();
  const states = (...ids: string[]) => ids.map((id) => unit(id).state).join(" ");
  return { world, wait, unit, ask, tell, cutOff, states };
}

test("a dispatcher that is rebuilt knows who held what", () => {
  const { world, wait, ask, tell, states } = siteOf(nested());
  tell("line", "HOLD");
  world.site.kill(true);
  world.site.replaceDisk(new MemoryJournal());
  wait(8);
  ask("dispatcher", "takeStock", { resource: "dispatcher" });
  expect(states("line", "cell", "saw")).toBe("HELD HELD HELD");
  tell("line", "UNHOLD");
  expect(states("line", "cell", "saw")).toBe("EXECUTE EXECUTE EXECUTE");
});

test("a START that arrives late leaves a station that was aborted meanwhile", () => {
  const { wait, tell, cutOff, states, unit } = siteOf(nested());
  tell("line", "STOP");
  tell("line", "RESET");
  cutOff("saw", 20);
  tell("line", "START");
  expect(unit("cell").waitingFor).toBe("saw, which is offline");
  tell("saw", "ABORT");
  wait(25);
  expect(states("line", "saw", "drill")).toBe("EXECUTE ABORTED EXECUTE");
});

test("a coupled line stays held when the station that holds it goes offline", () => {
  const { tell, cutOff, states } = siteOf(nested({ coupled: true }));
  tell("saw", "HOLD");
  cutOff("saw", 20);
  expect(states("line", "drill")).toBe("HELD HELD");
});

test("a station that the plant file takes out of a held line stays held", () => {
  const before = siteOf(nested());
  before.tell("line", "HOLD");
  const { tell, states, unit } = siteOf([{ id: "line", members: ["drill", "store"] }], before.world);
  tell("line", "UNHOLD");
  expect(states("line", "drill", "saw")).toBe("EXECUTE EXECUTE HELD");
  expect(unit("saw").reason).toBe("it has left line, which was HELD");
});

test("simulate ends although a device machine goes round for ever", () => {
  const stroke = (isUp: boolean) => [1, { simulate: { signals: { isUp } } }];
  const pump = station("pump", { Up: stroke(true), Down: stroke(false) }, { signals: { isUp: {} } });
  const transitions = [
    { name: "rise", from: "Low", to: "High", causes: [{ signal: "isUp", is: false }], effects: [{ call: "Up" }] },
    { name: "fall", from: "High", to: "Low", causes: [{ signal: "isUp" }], effects: [{ call: "Down" }] },
  ];
  const plant = plantOf([...resources, pump], products, {
    machineTypes: { piston: { states: { Low: "EXECUTE", High: "EXECUTE" }, transitions } },
    machines: [{ id: "piston", type: "piston", resource: "pump" }],
  });
  expect(simulate(plant, [order("A", "board")], { policy: "tables", seed: 1 }).summary.items.good).toBe(1);
});
