// biome-ignore-all lint/suspicious/noThenProperty: the plant file's own word
import { describe, expect, test } from "vitest";
import { always, chain, frame, Line, order, plantOf, policies, station, store } from "../support/line.ts";

const namesOf = (line) => line.all("step.finished").map(({ step, attempt }) => `${step}#${attempt}`);

describe.each(policies)("under %s", (policy) => {
  const start = (plant, ...orders) => new Line(plant, orders, { policy });

  describe("variants", () => {
    test("options choose the parameters, the station and which steps there are", () => {
      const booth = (colour) => station(colour, { paint: [10, { parameters: { colour: [colour] } }] });
      const steps = chain("cut", ["paint", { with: { colour: "$colour" }, when: 'colour != "bare"' }], "pack");
      const plant = plantOf([store(1), station("bench", { cut: 10, pack: 10 }), booth("red"), booth("blue")], {
        lid: { options: { colour: ["red", "blue", "bare"] }, steps },
      });
      const others = ["blue", "bare"].map((colour) => order(colour, "lid", 1, { options: { colour } }));
      const line = start(plant, order("usual", "lid"), ...others).finish();
      const painted = line.all("step.finished").filter(({ step }) => step === "paint");
      expect(painted).toMatchObject([
        { item: "usual/1", resource: "red", parameters: { colour: "red" } },
        { item: "blue/1", resource: "blue", parameters: { colour: "blue" } },
      ]);
      expect(line.steps.slice(6)).toEqual(["bare/1 cut bench 60-70", "bare/1 pack bench 70-80"]);
    });

    test("a join whose branch is left out takes one part, and needs one slot", () => {
      const steps = frame().map((step) => (step.id === "arm" ? { ...step, when: "armed" } : step));
      const plant = plantOf([store(1), station("bench", { cut: 10, weld: 30 })], {
        frame: { options: { armed: [true, false] }, steps },
      });
      const line = start(plant, order("F", "frame", 1, { options: { armed: false } })).finish();
      expect(line.steps).toEqual(["F/1 base bench 0-10", "F/1 weld bench 10-40"]);
    });

    test("a step takes a skill of its kind, in that skill's unit, among its own resources", () => {
      const sawing = (seconds, max) => ({
        Saw: [seconds, { kindOf: ["cut"], parameters: { length: { max, unit: "mm" } } }],
      });
      const saws = [
        station("short", sawing(1, 50)),
        station("barred", sawing(2, 500)),
        station("long", sawing(10, 500)),
      ];
      const rod = chain(["cut", { with: { length: "8cm" }, resources: ["short", "long"] }]);
      expect(
        start(plantOf([store(1), ...saws], { rod }), order("A", "rod"))
          .finish()
          .all("step.finished"),
      ).toMatchObject([{ resource: "long", skill: "Saw", parameters: { length: 80 } }]);
    });
  });

  describe("sameResourceAs", () => {
    test("brings a part back to its station, although another is quicker", () => {
      const mills = [station("a", { cut: 1, deburr: 20 }), station("b", { cut: 50, deburr: 5 })];
      const rod = chain("cut", "wash", ["deburr", { sameResourceAs: "cut" }]);
      const line = start(plantOf([store(1), ...mills, station("washer", { wash: 10 })], { rod }), order("A", "rod"));
      expect(line.finish().steps.at(-1)).toBe("A/1 deburr a 11-31");
    });

    test("ties two branches to one station, although another is idle", () => {
      const steps = frame().map((step) => (step.id === "arm" ? { ...step, sameResourceAs: "base" } : step));
      const stations = [
        station("a", { cut: 10 }),
        station("b", { cut: 11 }),
        station("cell", { weld: 30 }, { slots: 2 }),
      ];
      expect(start(plantOf([store(2), ...stations], { frame: steps }), order("F", "frame")).finish().steps).toEqual([
        "F/1 base a 0-10",
        "F/1 arm a 10-20",
        "F/1 weld cell 20-50",
      ]);
    });

    test("holds across a join that has taken up the part", () => {
      const steps = [...frame(), { id: "trim", skill: "cut", after: ["weld"], sameResourceAs: "arm" }];
      const stations = [
        station("a", { cut: 10 }),
        station("b", { cut: 15 }),
        station("cell", { weld: 30 }, { slots: 2 }),
      ];
      const line = start(plantOf([store(2), ...stations], { frame: steps }), order("F", "frame")).finish();
      expect(line.steps).toEqual(["F/1 base a 0-10", "F/1 arm b 0-15", "F/1 weld cell 15-45", "F/1 trim b 45-60"]);
    });
  });

  describe("outcomes", () => {
    /** Every test of a lid ends in `outcome`. */
    function lids(outcome, on, ...orders) {
      const bench = station("bench", { cut: 10, paint: 10, strip: 10, pack: 10 });
      const steps = chain("cut", "paint", ["test", { on }], "pack");
      if (on.defect?.via) steps.push({ id: "strip", skill: "strip" });
      const plant = plantOf([store(1), bench, station("tester", { test: [10, always(outcome)] })], { lid: steps });
      return start(plant, ...(orders.length > 0 ? orders : [order("A", "lid")])).rest();
    }

    test("a rework goes by way of `via`, repeats from `redo`, and ends at its limit", () => {
      const line = lids("defect", { defect: { redo: "paint", via: ["strip"], limit: 2, then: "scrap" } }).finish();
      expect(namesOf(line).join(" ")).toBe("cut#1 paint#1 test#1 strip#1 paint#2 test#2 strip#2 paint#3 test#3");
      expect(line.summary).toMatchObject({ items: { good: 0, scrapped: 1 }, makespanSeconds: 90 });
    });

    test("a limit of 0 allows no rework", () => {
      const line = lids("defect", { defect: { redo: "test", limit: 0, then: "scrap" } }).finish();
      expect(namesOf(line)).toEqual(["cut#1", "paint#1", "test#1"]);
    });

    test("a rework that succeeds goes on to a good item", () => {
      const booths = [station("bad", { paint: [10, always("defect")] }), station("good", { paint: 20 })];
      const lid = chain(["paint", { on: { defect: { redo: "paint" } } }]);
      const line = start(plantOf([store(1), ...booths], { lid }), order("A", "lid")).runTo(5);
      line.command("bad", "SUSPEND");
      expect(line.finish().steps).toEqual(["A/1 paint bad 0-10 defect", "A/1 paint good 10-30"]);
      expect(line.item("A/1").state).toBe("GOOD");
    });

    test("a join that is redone takes the one joined part", () => {
      const cell = station("cell", { cut: 10, weld: [30, always("defect")] }, { slots: 2 });
      const steps = frame({ on: { defect: { redo: "weld", limit: 1, then: "scrap" } } });
      const line = start(plantOf([store(2), cell], { frame: steps }), order("F", "frame")).finish();
      expect(line.all("step.finished").slice(2)).toMatchObject([
        { attempt: 1, parts: ["F/1/base", "F/1/arm"] },
        { attempt: 2, parts: ["F/1/base"] },
      ]);
    });

    test.each([
      [
        "a limit passed with no `then`",
        "defect",
        { defect: { redo: "test", limit: 1 } },
        4,
        "test ended in defect at tester, after 1 rework",
      ],
      ["an outcome mapped to hold", "defect", { defect: "hold" }, 3, "test ended in defect at tester"],
      ["an outcome that `on` does not name", "odd", { defect: "scrap" }, 3, "test ended in odd at tester"],
      ["an outcome called constructor", "constructor", {}, 3, "test ended in constructor at tester"],
      ["a fault", "fault", { defect: "scrap" }, 3, "test ended in a fault at tester: the simulated machine failed"],
    ])("%s holds the item for a person", (_what, outcome, on, steps, reason) => {
      const line = lids(outcome, on);
      expect(line.summary).toMatchObject({ items: { good: 0, scrapped: 0, unfinished: 1 }, steps });
      expect(line.item("A/1")).toMatchObject({
        state: "HELD",
        waitingFor: expect.stringContaining(`a person: ${reason}`),
      });
    });

    test("scrapping lets a running step end, starts no other, and returns all parts to the store", () => {
      const stations = [station("a", { cut: [10, always("cracked")] }), station("b", { bend: 25, drill: 5 })];
      const steps = [
        ...chain("bend", "drill"),
        { id: "cut", skill: "cut", on: { cracked: "scrap" } },
        { id: "weld", skill: "weld", after: ["drill", "cut"] },
      ];
      const plant = plantOf([store(2), ...stations, station("cell", { weld: 30 }, { slots: 2 })], { frame: steps });
      const line = start(plant, order("F", "frame")).finish();
      expect(line.steps.toSorted()).toEqual(["F/1 bend b 0-25", "F/1 cut a 0-10 cracked"]);
      expect(line.moves.slice(2)).toEqual(["F/1/cut a>store", "F/1/bend b>store"]);
      expect(line.views.order("F")).toMatchObject({ state: "DONE", items: 1, good: 0, scrapped: 1 });
    });

    test("replaceScrap makes the quantity good", () => {
      const plant = plantOf([store(1), station("saw", { cut: 10 })], { rod: chain("cut") });
      const line = start(plant, order("A", "rod", 2, { replaceScrap: true })).runTo(15);
      line.intervene("scrap", "A/2");
      expect(line.finish().summary).toMatchObject({ items: { ordered: 2, good: 2, scrapped: 1 }, makespanSeconds: 30 });
      expect(line.views.items("A", 0, 9).map(({ state }) => state)).toEqual(["GOOD", "SCRAPPED", "GOOD"]);
    });

    test("replaceScrap gives up on a product that always fails", () => {
      const line = lids("defect", { defect: "scrap" }, order("A", "lid", 2, { replaceScrap: true })).finish();
      expect(line.views.order("A")).toMatchObject({ state: "DONE", items: 12, good: 0, scrapped: 12 });
    });
  });

  test.each(["constructor", "toString", "hasOwnProperty", "a b.c", `it's "x"`, "*.>", "-1", "7", "größe 日本"])(
    "%s serves as the name of everything",
    (id) => {
      const skill = { parameters: { [id]: [id, "other"] }, changeover: { [id]: "5s" }, locks: [id], ...always(id) };
      const step = { id, skill: id, with: { [id]: `$${id}` }, on: { [id]: { redo: id, limit: 1 } } };
      const steps = [step, { id: "last", skill: "last", after: [id], sameResourceAs: id }];
      const plant = plantOf(
        [store(1), station(id, { [id]: [10, skill], last: 1 })],
        { [id]: { options: { [id]: [id, "other"] }, steps } },
        { semaphores: { [id]: 1 }, site: id },
      );
      const line = start(plant, order(id, id)).rest();
      expect(line.steps).toEqual([`${id}/1 ${id} ${id} 0-10 ${id}`, `${id}/1 ${id} ${id} 10-20 ${id}`]);
      expect(line.all("step.finished")[1]).toMatchObject({ attempt: 2, parameters: { [id]: id } });
      line.intervene("release", `${id}/1`, { id, resume: "continue" });
      expect(line.finish().views.order(id)).toMatchObject({ state: "DONE", good: 1 });
    },
  );

  test("an order may be named like another's item", () => {
    const plant = plantOf([store(4), station("saw", { 1: 10 })], { rod: chain("1") });
    const line = start(plant, order("A", "rod", 2), order("A/1", "rod", 2));
    line.intervene("scrap", "A/1/1");
    line.finish();
    expect(["A/1", "A/2", "A/1/1", "A/1/2"].map((id) => line.item(id).state)).toEqual([
      "GOOD",
      "GOOD",
      "SCRAPPED",
      "GOOD",
    ]);
  });
});
