import { describe, expect, test } from "vitest";
import { loadPlant } from "../../infra/formats/plant.ts";
import { withoutDrivers } from "../../proto/model/plant.ts";
import { always, chain, frame, Line, order, plantOf, road, station, store } from "../support/line.ts";
import { palletLineFile, phoneOrders } from "../support/pallet-line.ts";
import { excerptOf, findingsIn } from "../support/replay.ts";

const compare = (excerpt, design = {}) => findingsIn(excerpt, design).comparison;

/** The replay must end when the recording did, and so must its items on average. */
function expectExactFrom(line: Line, from: number) {
  const { error, scenarios } = compare(excerptOf(line, from));
  expect(scenarios[0].unfinished.mean, `from ${from} s`).toBe(0);
  expect(error.makespanSeconds.replayed, `from ${from} s`).toBeCloseTo(line.summary.makespanSeconds - from, 2);
  expect(error.leadTimeSeconds.errorPercent, `from ${from} s`).toBeCloseTo(0, 1);
}

/** Instants all through a run, none of them that of an event. */
const throughout = ({ summary }: Line, count: number) =>
  Array.from({ length: count }, (_, index) => Math.floor((summary.makespanSeconds * index) / count) + 0.25);

describe("a join", () => {
  test("that was passed before the period is done again on its one part", () => {
    const check = [40, { simulate: { outcomes: { bad: 0.5 } } }];
    const on = { bad: { redo: "weld", limit: 3 } };
    const plant = plantOf(
      [
        store(20),
        station("saw", { cut: 10 }, { slots: 2 }),
        station("welder", { weld: 30 }, { slots: 2 }),
        station("tester", { check }),
      ],
      { frame: [...frame(), { id: "check", skill: "check", after: ["weld"], on }] },
    );
    const line = new Line(plant, [order("A", "frame", 4)]).finish();
    const [, failedAt] = /-(\d+) bad$/.exec(line.steps.find((step) => step.endsWith("bad")));
    expectExactFrom(line, failedAt - 5);
  });

  test("leaves its part with the attempts that the dispatcher counts", () => {
    const on = { burr: { redo: "arm", via: ["file"], limit: 1 } };
    const plant = plantOf(
      [
        store(4),
        station("saw", { cut: 10, file: 5, trim: [20, always("burr")] }),
        station("welder", { weld: 30, paint: 50 }, { slots: 2 }),
      ],
      {
        frame: [
          { id: "base", skill: "cut" },
          { id: "arm", skill: "trim", on },
          { id: "file", skill: "file" },
          ...frame().slice(2),
          { id: "paint", skill: "paint", after: ["weld"] },
        ],
      },
    );
    const line = new Line(plant, [order("A", "frame")]).runTo(100);
    line.intervene("release", "A/1", { resume: "continue" });
    const [{ parts }] = excerptOf(line.finish(), 150).start.items;
    expect(parts.map(({ attempts }) => attempts)).toEqual([{ base: 1, weld: 1 }]);
  });
});

describe("pallets", async () => {
  const plant = withoutDrivers((await loadPlant(palletLineFile("plant.yaml"))).plant);
  const line = new Line(plant, phoneOrders()).finish();

  test.each([1, 100.25, 250.25, 340.25])("go on from their zones and transfers at %s s", (from) => {
    expectExactFrom(line, from);
  });

  test("set out from their last stations if the snapshot lacks their places", () => {
    const excerpt = excerptOf(line, 100.25);
    excerpt.start.pallets = undefined;
    expect(compare(excerpt).scenarios[0].unfinished.mean).toBe(0);
  });

  test("are all finished on a conveyor that lacks a station, or takes fewer", () => {
    const excerpt = excerptOf(line, 100.25);
    expect(compare(excerpt, { changes: ["remove:SimROB2"] }).scenarios[1].unfinished.mean).toBe(0);
    const resources = plant.resources.map((one) => (one.kind === "conveyor" ? { ...one, pallets: 3 } : one));
    expect(compare(excerpt, { plant: { ...plant, resources } }).scenarios[1].unfinished.mean).toBe(0);
  });
});

test.each(["0s", "3s"])("a guided vehicle that takes %s to pick up and to drop goes on where it was", (handling) => {
  const { fleet, layout } = road({ dock: 0, a: 7, b: 18 });
  const plant = plantOf(
    [
      store(9, { at: "dock" }),
      station("saw", { cut: 13 }, { at: "a", slots: 3 }),
      station("drill", { bore: 17 }, { at: "b", slots: 3 }),
      { ...fleet, handling },
    ],
    { pipe: chain("cut", "bore") },
    { layout },
  );
  const line = new Line(plant, [order("A", "pipe", 3)]).finish();
  for (const from of throughout(line, 40)) expectExactFrom(line, from);
});

describe("a step that spans resources", async () => {
  const { plant } = await loadPlant("examples/interlock/plant.yaml");
  const boards = new Line(plant, [order("A", "shelf"), order("B", "door")]).finish();
  const beginsAgain = ({ notes }) => notes.filter((note) => note.includes("begins again"));

  test("goes on with the action that it was at, and keeps its semaphores", () => {
    for (const from of throughout(boards, 16)) expectExactFrom(boards, from);
    expect(beginsAgain(compare(excerptOf(boards, 130)))).toEqual([]);
  });

  test("goes on within a loop, a pause, and an action that needs no part", () => {
    const rounds = { repeat: 3, do: [{ call: "dip" }, { wait: "7s" }] };
    const actions = [{ parallel: [{ call: "heat", at: "boiler", part: false }, rounds] }, { call: "dry" }];
    const plant = plantOf(
      [store(4), station("bath", { dip: 5, dry: 4 }), station("boiler", { heat: 20 })],
      { rod: chain("coat") },
      { semaphores: { crane: 1 }, skills: [{ name: "coat", locks: ["crane"], do: actions }] },
    );
    const line = new Line(plant, [order("A", "rod", 2)]).finish();
    expect(line.summary.makespanSeconds).toBe(80);
    for (const from of throughout(line, 16)) expectExactFrom(line, from);
  });

  test("begins again, with a note, if the snapshot lacks its actions", () => {
    const excerpt = excerptOf(boards, 130);
    excerpt.start.spans = undefined;
    const comparison = compare(excerpt);
    expect(comparison.scenarios[0].unfinished.mean).toBe(0);
    expect(beginsAgain(comparison)).toEqual([expect.stringContaining("A/1/make")]);
  });
});
