import { expect, test } from "vitest";
import { resourcePlan } from "../../agents/edge/resource/plan.ts";
import { Host } from "../../agents/runtime/host.ts";
import { asBackup } from "../../agents/simulation/faults/backups.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { SimulatedCell } from "../../agents/simulation/tank/simulated-cell.ts";
import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import { parseRequest, type Reply } from "../../proto/messages/requests.ts";
import { add, cellPlant, drain, procedure, tankCell } from "../support/tanks.ts";

const plant = cellPlant(tankCell([procedure("Fill", [add("acid", "600ml"), add("water", "100ml"), drain])]));
const cell = plant.resources[1];

/** A cell's edge with no site around it, and a batch under way. Its equipment outlives it. */
class Edge {
  readonly time = new VirtualTime(0);
  readonly works: SimulatedCell;
  readonly dosed = { acid: 0, water: 0 };
  readonly actions = [];
  journal = new MemoryJournal();
  commits = 0;
  private epochs = 0;
  private host;
  private hosted;

  constructor(private readonly haste = 1) {
    this.works = new SimulatedCell(cell, { clock: this.time, seed: "1", haste });
    this.works.physics.witness = {
      harmed: (what) => expect.fail(what),
      moved: ({ id }, _to, amount) => {
        this.dosed[id] += amount;
      },
    };
    this.start();
    this.hosted.request(parseRequest("call", { id: "batch", skill: "Fill", wait: false }), () => {});
  }

  get call() {
    let view: Reply | undefined;
    this.hosted.request(parseRequest("status", { call: "batch" }), (reply) => {
      view = reply;
    });
    while (view === undefined) this.time.step();
    return view;
  }

  get record() {
    return JSON.parse(this.journal.recall("cell", "batches", "batch"));
  }

  start() {
    const fail = (...causes) => expect.fail(causes.join());
    const observer = { committed: () => this.commits++, warn: fail, failed: fail };
    const { time: clock, journal } = this;
    this.host = new Host({ clock, journal, observer, network: { send() {} }, drawEpoch: () => `e${++this.epochs}` });
    this.actions.length = 0;
    const perform = (action, report) => {
      this.actions.push(action);
      this.works.perform(action, report);
    };
    this.hosted = this.host.add({ ...resourcePlan(cell, plant, { haste: this.haste }), peers: [] }, { perform });
  }

  runUntil(holds) {
    while (!holds()) expect(this.time.step()).toBe(true);
  }

  crash(downFor: number, journal = this.journal) {
    this.host.stop();
    this.time.run(downFor);
    this.journal = journal;
    this.start();
    this.time.run(300_000);
  }
}

test.for([100, 1500, 60_000])(
  "after a crash of %i ms, outputs go safe first, and the dose resumes from what was measured",
  (downFor) => {
    const edge = new Edge();
    edge.runUntil(() => edge.dosed.acid > 200);
    edge.crash(downFor);
    expect(edge.actions[0]).toEqual({ kind: "set", actuators: { P1: 0, P2: 0, "A.heater": false, "A.mixer": false } });
    expect(edge.call.outcome).toBe("ok");
    expect(Math.abs(edge.dosed.acid - 600)).toBeLessThan(1);
    expect(edge.record.phases[0].actual).toBeCloseTo(edge.dosed.acid, 0);
    expect(edge.record.alarms[0].message).toContain("started again");
  },
);

test("a hastened cell doses as exactly, though every timer is late", () => {
  const edge = new Edge(100);
  const after = edge.time.after.bind(edge.time);
  edge.time.after = (delay, callback) => after(delay + 7, callback);
  edge.time.run(20_000);
  expect(edge.call.outcome).toBe("ok");
  expect(Math.abs(edge.dosed.acid - 600)).toBeLessThan(1);
});

test("a dose is not journaled sample by sample", () => {
  const edge = new Edge();
  edge.runUntil(() => edge.dosed.acid > 310);
  const [before, since] = [edge.commits, edge.time.elapsed];
  edge.runUntil(() => edge.dosed.acid > 580);
  expect(edge.commits - before).toBeLessThanOrEqual((edge.time.elapsed - since) / 1000 + 1);
});

test("a backup that is restored doses nothing, and leaves the batch in doubt", () => {
  const edge = new Edge();
  edge.runUntil(() => edge.dosed.acid > 200);
  const backup = asBackup(edge.journal.copy(), ["cell"]);
  edge.runUntil(() => edge.dosed.acid > 300);
  edge.crash(0, backup);
  expect(edge.call.state).toBe("IN_DOUBT");
  expect(edge.dosed.acid).toBeLessThan(310);
});

test.for([
  ["between two doses", 599.5, 50],
  ["before the first dose", -1, 50],
])("a disk image from %s does not dose twice", ([, acid, water]) => {
  const edge = new Edge();
  edge.runUntil(() => edge.dosed.acid > acid && edge.works.physics.outputs.size === 0 && edge.call.state === "RUNNING");
  const image = edge.journal.copy();
  edge.runUntil(() => edge.dosed.water > water);
  edge.crash(0, image);
  expect(edge.call.reason).toContain("its batch had left it at");
  expect(edge.dosed.acid + edge.dosed.water).toBeLessThan(660);
});
