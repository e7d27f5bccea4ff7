import { describe, expect, test } from "vitest";
import { Recorder } from "../../agents/simulation/replay/recorder.ts";
import { estimate } from "../../agents/simulation/replay/statistics.ts";
import { reportOf } from "../../cloud/experiments/report.ts";
import oneColourAStation from "../../examples/policies/one-colour-a-station.js";
import {
  always,
  chain,
  frame,
  Line,
  order,
  plantOf,
  policies,
  road,
  secondsOf,
  station,
  store,
  timeAt,
} from "../support/line.ts";
import { findingsOf, replay } from "../support/replay.ts";

/** Nothing in it is as claimed: times scatter, machines and vehicles break down, and welds are done again. */
function roughLine(policy = "tables") {
  const { fleet, layout } = road({ dock: 0, a: 2, b: 4 }, 2);
  const simulate = { mtbf: "3min", mttr: "15s" };
  const saw = (id: string, duration: string) =>
    station(id, { cut: [10, { simulate: { duration, jitter: 0.3 } }] }, { at: "a", slots: 2 });
  const weld = [30, { simulate: { duration: "40s", jitter: 0.2, outcomes: { porous: 0.2 } } }];
  const plant = plantOf(
    [
      store(12, { at: "dock", duration: "1s" }),
      saw("saw-1", "8s"),
      saw("saw-2", "15s"),
      station("welder", { weld }, { at: "b", slots: 4, simulate }),
      { ...fleet, simulate },
    ],
    { frame: frame({ on: { porous: { redo: "weld", limit: 9 } } }) },
    { layout },
  );
  const line = new Line(plant, [order("A", "frame", 5), order("B", "frame", 4)], { policy, seed: 2 });
  line.runTo(100).submit(order("C", "frame", 2, { priority: 5, due: timeAt(150) }));
  line.runTo(130).cancel("B");
  return line.finish();
}

const rough = roughLine();

describe("under its own policy", () => {
  test.each([...policies, "optimize"])("a run under %s gives its makespan within two percent", (policy) => {
    const line = roughLine(policy);
    const { error, recording, scenarios } = replay(line);
    expect(line.steps.some((step) => step.endsWith("porous"))).toBe(true);
    expect(recording).toMatchObject({ policy, orders: 3, bottleneck: "welder", steps: line.summary.steps });
    expect(recording.outages).toBeGreaterThan(0);
    expect(error.makespanSeconds.recorded).toBe(line.summary.makespanSeconds);
    expect(Math.abs(error.makespanSeconds.errorPercent)).toBeLessThan(2);
    expect(scenarios[0]).toMatchObject({ good: { mean: line.summary.items.good }, unfinished: { mean: 0 } });
  });

  test.each([21.5, 77, 140, 260])("a replay from %s s goes on with the work in process", (from) => {
    const { error, recording, scenarios } = replay(rough, { from });
    const left = rough.all("step.finished").filter(({ t }) => t >= timeAt(from));
    expect(recording.inProcess).toBeGreaterThan(0);
    expect(scenarios[0]).toMatchObject({ steps: { mean: left.length }, unfinished: { mean: 0 } });
    expect(error.makespanSeconds.recorded).toBeCloseTo(rough.summary.makespanSeconds - from, 2);
    expect(Math.abs(error.makespanSeconds.errorPercent)).toBeLessThan(2);
  });

  test("a period that ends early takes no later order, and is held against what it had finished", () => {
    const { error, recording, scenarios } = replay(rough, { to: 99 });
    expect(recording.orders).toBe(2);
    expect(scenarios[0].good.mean).toBe(9);
    expect(error.makespanSeconds.replayed).toBeCloseTo(error.makespanSeconds.recorded, 1);
  });

  test("a person's holds come at their times, and their answer to a fault as long after it as it did", () => {
    const plant = plantOf([store(4), station("saw", { cut: 10 }), station("kiln", { fire: [10, always("fault")] })], {
      rod: chain("cut"),
      pot: chain("cut", "fire"),
    });
    const line = new Line(plant, [order("R", "rod", 2), order("P", "pot")]);
    line.runTo(5).intervene("hold", { order: "R" });
    line.runTo(50).intervene("release", { order: "R" });
    line.runTo(130).intervene("release", "P/1", { resume: "continue" });
    const { error, scenarios } = replay(line.finish(), { changes: ["double:saw"] });
    expect(error).toMatchObject({ makespanSeconds: { replayed: 130 }, leadTimeSeconds: { errorPercent: 0 } });
    expect(scenarios[1].makespanSeconds.mean).toBe(130);
    plant.resources[2].skills[0].duration = "4s";
    expect(replay(line, { plant }).scenarios[1].makespanSeconds.mean).toBe(124);
  });
});

describe("on another plant", () => {
  test("doubling the bottleneck shows a gain over paired seeds", () => {
    const { scenarios, winner } = replay(rough, { seeds: 4, changes: ["double:bottleneck"] });
    const [baseline, doubled] = scenarios;
    expect(doubled).toMatchObject({
      verdict: "better",
      plantDifference: ["+ resources.welder-2"],
      good: baseline.good,
    });
    expect(doubled.durations.likeStation).toBeGreaterThan(0);
    expect(doubled.difference.makespanSeconds.high).toBeLessThan(-0.1 * baseline.makespanSeconds.mean);
    expect(doubled.difference.makespanSeconds.low).toBeLessThan(doubled.difference.makespanSeconds.high);
    expect(winner).toBe(doubled.name);
  });

  test("the work in a station and on a vehicle that are taken away is still done", () => {
    const { scenarios } = replay(rough, { from: 21.5, changes: ["remove:saw-1", "vehicles:-1"] });
    expect(scenarios[1].unfinished.mean).toBe(0);
    expect(Object.keys(scenarios[1].utilisation).sort()).toEqual(["saw-2", "welder"]);
  });

  test.each([
    [{ changes: ["remove:welder"] }, "cannot make frame"],
    [{ changes: ["double:wleder"] }, 'Did you mean "welder"?'],
    [{ changes: ["vehicles:-2"] }, "would have 0 vehicles"],
    [
      { tables: [{ name: "t", rows: [{ kind: "route", product: "frame", step: "arm", stations: ["lathe"] }] }] },
      '"lathe"',
    ],
    [
      {
        tables: [{ name: "t", rows: [{ kind: "itinerary", item: "A/1", turn: 1, steps: [{ step: "amr", turn: 1 }] }] }],
      },
      '"amr"',
    ],
    [
      { tables: [{ name: "t", rows: [{ kind: "assignment", item: "A/1", step: "arm", station: "welder" }] }] },
      "has no skill",
    ],
    [{ tables: [{ name: "t", rows: [{ kind: "itinerary", item: "A/1", turn: 1, steps: [] }] }] }, "only a plan"],
    [{ from: 9000 }, "nothing to replay"],
  ])("%j is refused with its cause", (design, cause) => {
    expect(() => replay(rough, design)).toThrow(cause);
  });

  test("a plant that lacks a recorded product is refused with the order", () => {
    const plant = plantOf([store(2), station("saw", { cut: 1 })], { rod: chain("cut") });
    expect(() => replay(rough, { plant })).toThrow('recorded order "A"');
  });
});

describe("under other tables and policies", () => {
  const paint = [10, { parameters: { colour: ["red", "blue"] }, changeover: { colour: "60s" } }];
  const plant = plantOf([store(20), station("left", { paint }), station("<right>", { paint })], {
    door: { options: { colour: ["red", "blue"] }, steps: chain(["paint", { with: { colour: "$colour" } }]) },
  });
  const colours = ["red", "red", "blue", "blue", "red", "red"];
  const orders = colours.map((colour, index) => order(`<b>${index}`, "door", 1, { options: { colour } }));
  const painted = new Line(plant, orders).finish();

  test("a table's rows and a user's policy steer the dispatcher", () => {
    const rows = orders.map(({ id }, index) => ({
      kind: "assignment",
      item: `${id}/1`,
      step: "paint",
      station: colours[index] === "red" ? "left" : "<right>",
    }));
    const byTable = findingsOf(painted, { seeds: 2, tables: [{ name: "sorted", rows }] });
    expect(byTable.comparison.scenarios[1]).toMatchObject({ verdict: "better", makespanSeconds: { mean: 40 } });
    expect(byTable.candidates[1]).toMatchObject({ policy: "tables", rows });
    const ownPolicies = new Map([["mine", oneColourAStation]]);
    expect(replay(painted, { policies: ["mine"], ownPolicies }).scenarios[1].makespanSeconds.mean).toBe(40);
  });

  test("a table for items that the period lacks gets a note", () => {
    const rows = [{ kind: "assignment", item: "later/1", step: "paint", station: "left" }];
    expect(replay(painted, { tables: [{ name: "t", rows }] }).notes.at(-1)).toContain("not in the period: later/1");
  });

  test("a policy that gives no rows changes nothing", () => {
    const { scenarios } = replay(rough, { policies: ["idle"], ownPolicies: new Map([["idle", () => []]]) });
    expect(scenarios[1]).toMatchObject({ verdict: "same", durations: scenarios[0].durations });
  });

  test("a policy that fails or answers nonsense is named", () => {
    const withPolicy = (advise) => () =>
      replay(painted, { policies: ["mine"], ownPolicies: new Map([["mine", advise]]) });
    expect(withPolicy((snapshot) => snapshot.nothing.here)).toThrow("The policy mine failed");
    expect(withPolicy(() => [{ kind: "wish" }])).toThrow("The answer of the policy mine is not valid");
    expect(withPolicy(async () => [])).toThrow("Leave out async");
  });

  test("the report has the error first, a chart for each run, and users' text as text", () => {
    const report = reportOf(findingsOf(painted, { policies: ["negotiate"] }));
    expect(report.indexOf("own error")).toBeLessThan(report.indexOf("<table"));
    expect(report.match(/<svg/g)).toHaveLength(3);
    expect(report.match(/<rect/g)).toHaveLength(3 * orders.length);
    expect(report).toContain("&lt;right&gt;");
    expect(report).not.toMatch(/<right>|<b>|<script|src=|href=/);
  });
});

describe("durations", () => {
  const saw = (id: string, duration: string) => station(id, { cut: [10, { simulate: { duration } }] });
  const unlike = plantOf([store(20), saw("fast", "2s"), saw("slow", "30s")], { rod: chain("cut") });

  test("a twin is as slow as the station that it copies, whatever others claim the same", () => {
    const line = new Line(unlike, [order("A", "rod", 20)]).finish();
    const { bars } = findingsOf(line, { changes: ["double:slow"] }).charts[2];
    expect(new Set(bars.filter(({ lane }) => lane === "slow-2").map(({ from, to }) => to - from))).toEqual(
      new Set([30_000]),
    );
  });

  test("a plant file does not tell what only its simulated devices know", () => {
    const line = new Line(plantOf([store(1), station("saw", { cut: 7 })], { rod: chain("cut") }), [
      order("A", "rod"),
    ]).finish();
    const plant = plantOf([store(1), saw("new", "2s")], { rod: chain("cut") });
    expect(replay(line, { plant }).scenarios[1]).toMatchObject({
      makespanSeconds: { mean: 10 },
      durations: { claimed: 1 },
    });
  });

  test("a call at another setting takes that setting's share of the recorded time", () => {
    const tunable = [{ with: { speed: "full" } }, { with: { speed: "half" }, duration: "20s" }];
    const cut = [10, { parameters: { speed: ["full", "half"] }, tunable, simulate: { duration: "12s" } }];
    const line = new Line(plantOf([store(1), station("saw", { cut })], { rod: chain("cut") }), [
      order("A", "rod"),
    ]).finish();
    const rows = [
      {
        kind: "itinerary",
        item: "A/1",
        turn: 1,
        steps: [{ step: "cut", turn: 1, station: "saw", with: { speed: "half" } }],
      },
    ];
    const { scenarios } = replay(line, { policies: ["gentle"], ownPolicies: new Map([["gentle", () => rows]]) });
    expect(scenarios.map(({ makespanSeconds }) => makespanSeconds.mean)).toEqual([12, 24]);
  });

  test("a call that the period's end cuts off takes at least as long as it had", () => {
    const line = new Line(unlike, [order("A", "rod", 2), order("B", "rod", 1, { release: timeAt(26) })]).finish();
    expect(findingsOf(line, { to: 25 }).charts[1].bars.find(({ lane }) => lane === "slow")).toSatisfy(
      ({ from, to }) => to - from === 25_000,
    );
  });

  test("what the cloud had learned before the period counts in it, also of real stations", () => {
    const line = new Line(unlike, [order("A", "rod", 4)], { policy: "negotiate" });
    line.runTo(200).submit(order("B", "rod", 6));
    const real = JSON.parse(
      JSON.stringify(line.finish().events)
        .replaceAll('"simulated":true,"', '"simulated":false,"')
        .replaceAll('"simulated":true}', '"simulated":false}'),
    );
    for (const events of [line.events, real.map(({ simulated, ...event }) => event)])
      expect(replay({ events }, { from: 150 }).error.makespanSeconds).toMatchObject({ recorded: 12, replayed: 12 });
  });

  test("the breakdowns of guided vehicles are replayed, and the others go round them again", () => {
    const points = { dock: [0, 0], north: [10, 5], south: [10, -8], a: [20, 0], p: [-5, 0], q: [25, 0] };
    const paths = ["dock north", "north a", "dock south", "south a", "p dock", "q a"].map((path) => path.split(" "));
    const vehicles = ["p", "q"].map((at) => ({ id: `agv-${at}`, at }));
    const fleet = { id: "fleet", kind: "fleet", speed: "1m/s", vehicles, simulate: { mtbf: "2min", mttr: "1min" } };
    const resources = [store(4, { at: "dock" }), station("saw", { cut: 10 }, { at: "a", slots: 2 }), fleet];
    const plant = plantOf(resources, { rod: chain("cut") }, { layout: { points, paths } });
    const line = new Line(plant, [order("A", "rod", 10)]).finish();
    const { recorded, replayed } = replay(line).error.makespanSeconds;
    expect(line.all("vehicle.trouble").length).toBeGreaterThan(4);
    expect(Math.abs(replayed / recorded - 1)).toBeLessThan(0.02);
  });

  test("the time that vehicles take to unload is replayed", () => {
    const { fleet, layout } = road({ dock: 0, a: 5 });
    const plant = plantOf(
      [store(2, { at: "dock" }), station("saw", { cut: 10 }, { at: "a" }), fleet],
      { rod: chain("cut") },
      { layout },
    );
    let lost = 0;
    const events = new Line(plant, [order("A", "rod")]).finish().events.map((event) => {
      if (event.type === "move.finished") lost += 4;
      return { ...event, t: timeAt(secondsOf(event) + lost) };
    });
    expect(replay({ events }).error.makespanSeconds).toMatchObject({ recorded: 28, replayed: 28 });
  });
});

describe("a verdict", () => {
  test("is unclear after one seed of drawn durations", () => {
    const { scenarios, winner } = replay(rough, { changes: ["double:bottleneck"] });
    expect(scenarios[1].makespanSeconds.mean).toBeLessThan(scenarios[0].makespanSeconds.mean);
    expect([scenarios[1].verdict, winner]).toEqual(["unclear", "tables"]);
  });

  test("is unclear for a gain within the replay's own error", () => {
    const plantWith = (cut: number) => plantOf([store(1), station("saw", { cut })], { rod: chain("cut") });
    const { events } = new Line(plantWith(10), [order("A", "rod")]).finish();
    const late = events.map((event) => (event.type === "item.finished" ? { ...event, t: timeAt(13) } : event));
    const verdictWith = (cut: number) => replay({ events: late }, { plant: plantWith(cut) }).scenarios[1].verdict;
    expect([verdictWith(8), verdictWith(6)]).toEqual(["unclear", "better"]);
  });
});

test("a recorder goes on from any checkpoint as if it had seen all events", () => {
  const { events } = roughLine("negotiate");
  const period = { from: Date.parse(timeAt(140)) };
  const whole = new Recorder(period);
  const checkpoints = events.flatMap((event, index) => {
    whole.add(event);
    const checkpoint = index % 37 === 0 && whole.checkpoint();
    return checkpoint ? { json: JSON.stringify(checkpoint), rest: events.slice(index + 1) } : [];
  });
  const expected = whole.finish();
  expect(checkpoints.length).toBeGreaterThan(5);
  for (const { json, rest } of checkpoints) {
    const resumed = new Recorder(period, JSON.parse(json));
    for (const event of rest) resumed.add(event);
    expect(resumed.finish()).toEqual(expected);
  }
});

test("an interval is Student's", () => {
  // The deviation is 1.5811, and the quantile for four degrees of freedom 2.7764.
  expect(estimate([1, 2, 3, 4, 5])).toEqual({ mean: 3, low: 1.037, high: 4.963 });
  expect(estimate([7])).toEqual({ mean: 7 });
});
