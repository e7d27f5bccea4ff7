import { describe, expect, test } from "vitest";
import {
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

describe.each(policies)("under %s", (policy) => {
  const run = (plant, ...orders) => new Line(plant, orders, { policy }).finish();
  const makespan = (plant, ...orders) => run(plant, ...orders).summary.makespanSeconds;
  const rods = { rod: chain("cut") };

  test("a flow line runs at the pace of its slowest station", () => {
    const plant = plantOf([store(9), station("saw", { cut: 10 }), station("press", { bend: 30 })], {
      hook: chain("cut", "bend"),
    });
    expect(run(plant, order("A", "hook", 3)).summary).toEqual({
      items: { ordered: 3, good: 3, scrapped: 0, unfinished: 0 },
      steps: 6,
      makespanSeconds: 10 + 3 * 30,
    });
  });

  test("a vehicle drives empty to the part, and the item ends when it is back in the store", () => {
    const { fleet, layout } = road({ park: -5, dock: 0, hall: 20 });
    const plant = plantOf([store(1, { at: "dock" }), station("saw", { cut: 10 }, { at: "hall" }), fleet], rods, {
      layout,
    });
    const line = run(plant, order("A", "rod"));
    expect(line.steps).toEqual(["A/1 cut saw 25-35"]);
    expect(line.all("move.started").map(secondsOf)).toEqual([5, 35]);
    expect(line.summary.makespanSeconds).toBe(5 + 20 + 10 + 20);
  });

  test("a one-way path is driven the long way round", () => {
    const layout = {
      points: { dock: [0, 0], hall: [30, 0], corner: [30, 40] },
      paths: [{ from: "dock", to: "hall", oneWay: true }, ["hall", "corner"], ["corner", "dock"]],
    };
    const resources = [store(1, { at: "dock" }), station("saw", { cut: 10 }, { at: "hall" }), road({ dock: 0 }).fleet];
    expect(makespan(plantOf(resources, rods, { layout }), order("A", "rod"))).toBe(30 + 10 + 40 + 50);
  });

  test.each([
    [1, 20 + 20 + 20],
    [2, 20],
  ])("with %i vehicles, the second part arrives at %i s", (vehicles, arrival) => {
    const { fleet, layout } = road({ dock: 0, hall: 20 }, vehicles);
    const saw = station("saw", { cut: 100 }, { at: "hall", slots: 2 });
    const line = run(plantOf([store(2, { at: "dock" }), saw, fleet], rods, { layout }), order("A", "rod", 2));
    expect(line.all("move.finished").map(secondsOf).slice(0, 2)).toEqual([20, arrival]);
  });

  test("a changeover is spent when the parameter differs from the last call's, and not on the first", () => {
    const colour = ["red", "blue"];
    const booth = station("booth", { paint: [30, { parameters: { colour }, changeover: { colour: "2min" } }] });
    const lid = { options: { colour }, steps: chain(["paint", { with: { colour: "$colour" } }]) };
    const orders = [order("A", "lid", 2), order("B", "lid", 1, { options: { colour: "blue" } }), order("C", "lid")];
    expect(run(plantOf([store(1), booth], { lid }), ...orders).steps).toEqual([
      "A/1 paint booth 0-30",
      "A/2 paint booth 30-60",
      "B/1 paint booth 60-210",
      "C/1 paint booth 210-360",
    ]);
  });

  test.each([
    [{ slots: 3, parallel: 1 }, 60],
    [{ slots: 3, parallel: 2 }, 30],
    [{ slots: 3, parallel: 3 }, 20],
    [{ slots: 2, parallel: 3 }, 30],
  ])("six cuts of 10 s at a station of %o take %i s", (capacity, seconds) => {
    expect(makespan(plantOf([store(6), station("saw", { cut: 10 }, capacity)], rods), order("A", "rod", 6))).toBe(
      seconds,
    );
  });

  test.each([
    [1, 60],
    [2, 30],
    [3, 20],
  ])("three stations that share a semaphore of %i take %i s for six cuts", (air, seconds) => {
    const saws = ["a", "b", "c"].map((id) => station(id, { cut: [10, { locks: ["air"] }] }));
    expect(makespan(plantOf([store(6), ...saws], rods, { semaphores: { air } }), order("A", "rod", 6))).toBe(seconds);
  });

  test("a station's own semaphore binds only its own calls", () => {
    const own = { slots: 2, parallel: 2, semaphores: { spindle: 1 } };
    const saws = ["a", "b"].map((id) => station(id, { cut: [10, { locks: ["spindle"] }] }, own));
    expect(makespan(plantOf([store(4), ...saws], rods), order("A", "rod", 4))).toBe(20);
  });

  test("a breakdown pauses the call for as long as the repair takes, and is no new attempt", () => {
    const saw = station("saw", { cut: 100 }, { simulate: { mtbf: "30s", mttr: "10s" } });
    const line = run(plantOf([store(1), saw], rods), order("A", "rod", 3));
    const times = (state) =>
      line.all("resource.state").flatMap((event) => (event.state === state ? secondsOf(event) : []));
    const [down, up] = [times("SUSPENDED"), times("UNSUSPENDING")];
    expect(down.length).toBeGreaterThan(0);
    const repairs = down.reduce((sum, since, index) => sum + up[index] - since, 0);
    expect(line.summary.makespanSeconds).toBeCloseTo(3 * 100 + repairs, 3);
    expect(line.all("step.started").map(({ attempt }) => attempt)).toEqual([1, 1, 1]);
  });

  test("a join waits for its slower branch", () => {
    const saws = ["a", "b"].map((id, index) => station(id, { cut: [10, 15][index] }));
    const line = run(
      plantOf([store(2), ...saws, station("cell", { weld: 30 }, { slots: 2 })], { frame: frame() }),
      order("F", "frame"),
    );
    expect(line.steps).toEqual(["F/1 base a 0-10", "F/1 arm b 0-15", "F/1 weld cell 15-45"]);
    expect(line.all("step.finished").at(-1).parts).toEqual(["F/1/base", "F/1/arm"]);
  });

  test("a store with handling takes its time for each part, one at a time", () => {
    const saw = station("saw", { cut: 10 }, { slots: 2, parallel: 2 });
    const line = run(plantOf([store(2, { duration: "3s" }), saw], rods), order("A", "rod", 2));
    expect(line.steps).toEqual(["A/1 cut saw 3-13", "A/2 cut saw 6-16"]);
    expect(line.all("item.finished").map(secondsOf)).toEqual([16, 19]);
  });

  test("two stores add their room, but one item's parts share a store and go back to it", () => {
    const stores = [store(1, { id: "small" }), store(2, { id: "large" })];
    const stations = [
      station("saw", { cut: 10 }, { slots: 3, parallel: 3 }),
      station("cell", { weld: 30 }, { slots: 2 }),
    ];
    const line = run(
      plantOf([...stores, ...stations], { ...rods, frame: frame() }),
      order("F", "frame"),
      order("A", "rod", 2),
    );
    expect(line.starts).toEqual(["F/1 0", "A/1 0", "A/2 10"]);
    expect(line.moves.filter((move) => />(small|large)$/.test(move))).toEqual([
      "A/1/cut saw>small",
      "A/2/cut saw>small",
      "F/1/base cell>large",
    ]);
  });

  test("an order waits for its release time, and holds no other up meanwhile", () => {
    const orders = [order("late", "rod", 1, { release: timeAt(3600), priority: 9 }), order("now", "rod")];
    const line = new Line(plantOf([store(1), station("saw", { cut: 10 })], rods), orders, { policy }).runTo(60);
    expect(line.item("late/1")).toMatchObject({ state: "WAITING", waitingFor: `its release time, ${timeAt(3600)}` });
    expect(line.finish().starts).toEqual(["now/1 0", "late/1 3600"]);
  });

  test("an urgent order starts next, and interrupts nothing", () => {
    const line = new Line(plantOf([store(1), station("saw", { cut: 10 })], rods), [order("A", "rod", 3)], { policy });
    line.runTo(5).submit(order("low", "rod", 1, { priority: -1 }), order("high", "rod", 1, { priority: 1 }));
    expect(line.finish().starts).toEqual(["A/1 0", "high/1 10", "A/2 20", "A/3 30", "low/1 40"]);
  });

  test("of orders that are submitted together, the most urgent starts first, wherever it is listed", () => {
    const orders = Array.from({ length: 60 }, (_, priority) => order(`P${priority}`, "rod", 1, { priority }));
    const line = new Line(plantOf([store(1), station("saw", { cut: 10 })], rods), orders, { policy });
    expect(line.runTo(10).starts).toEqual(["P59/1 0", "P58/1 10"]);
  });
});

test("an order of 10,000 items is made, and no item has a record before it starts", () => {
  const plant = plantOf([store(8), station("saw", { cut: 10 }, { slots: 8, parallel: 8 })], { rod: chain("cut") });
  const line = new Line(plant, [order("A", "rod", 10_000)]);
  expect(new Set(line.all("item.state").map(({ item }) => item)).size).toBe(8);
  expect(line.item("A/10000")).toMatchObject({ state: "WAITING", waitingFor: "room in the store" });
  expect(line.item("A/10001")).toBeUndefined();
  expect(line.finish().summary).toEqual({
    items: { ordered: 10_000, good: 10_000, scrapped: 0, unfinished: 0 },
    steps: 10_000,
    makespanSeconds: (10_000 / 8) * 10,
  });
  expect(line.views.items("A", 9998, 5).map(({ item, state }) => `${item} ${state}`)).toEqual([
    "A/9999 GOOD",
    "A/10000 GOOD",
  ]);
});

test("a large store is not filled with queueing items, and so holds up neither an urgent order nor another product", () => {
  const stations = [station("saw", { cut: 10 }), station("press", { bend: 10 })];
  const plant = plantOf([store(1000), ...stations], { rod: chain("cut"), hook: chain("bend") });
  const line = new Line(plant, [order("A", "rod", 80), order("B", "rod"), order("H", "hook")]).runTo(5);
  expect(line.starts).toHaveLength(50 + 1);
  expect(line.item("B/1").waitingFor).toBe("its turn: the stations for rod have enough work waiting");
  line.submit(order("U", "rod", 1, { priority: 1 })).finish();
  expect(line.starts.filter((start) => /^[HU]/.test(start))).toEqual(["H/1 0", "U/1 10"]);
  expect(line.summary.makespanSeconds).toBe(82 * 10);
});
