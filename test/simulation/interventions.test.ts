import { describe, expect, test } from "vitest";
import {
  always,
  chain,
  frame,
  Line,
  order,
  plantOf,
  policies,
  refusalOf,
  road,
  station,
  store,
  timeAt,
} from "../support/line.ts";

const hooks = (slots = 2, bend: object = {}) =>
  plantOf([store(slots), station("saw", { cut: 10 }), station("press", { bend: [10, bend] })], {
    hook: chain("cut", "bend"),
  });

/** The saw is 20 s from the store. */
function distantSaw() {
  const { fleet, layout } = road({ dock: 0, hall: 20 });
  const resources = [store(1, { at: "dock" }), station("saw", { cut: 10 }, { at: "hall" }), fleet];
  return plantOf(resources, { rod: chain("cut") }, { layout });
}

const statesOf = (line, id) => line.views.items(id, 0, 100).map(({ state }) => state);

describe.each(policies)("under %s", (policy) => {
  const start = (plant, ...orders) => new Line(plant, orders, { policy });

  describe("an item", () => {
    test("that is held ends its step, is parked out of the way, and goes on when released", () => {
      const line = start(hooks(), order("A", "hook", 2)).runTo(5);
      expect(line.intervene("hold", "A/1", { by: "quality", reason: "burr" })).toMatchObject([
        { state: "HELD", waitingFor: "a person: held by quality: burr" },
      ]);
      expect(line.runTo(100).item("A/1").parts).toMatchObject([{ at: "store", step: "bend" }]);
      line.intervene("release", "A/1");
      expect(line.finish().steps).toEqual([
        "A/1 cut saw 0-10",
        "A/2 cut saw 10-20",
        "A/2 bend press 20-30",
        "A/1 bend press 100-110",
      ]);
    });

    test("that is held before it starts takes no room", () => {
      const line = start(hooks(1), order("A", "hook", 3));
      line.intervene("hold", "A/2");
      expect(statesOf(line.runTo(100), "A")).toEqual(["GOOD", "HELD", "GOOD"]);
      line.intervene("release", "A/2");
      expect(line.finish().starts).toEqual(["A/1 0", "A/3 20", "A/2 100"]);
    });

    test("that is held in its last step is not good until it is released", () => {
      const line = start(hooks(), order("A", "hook")).runTo(15);
      line.intervene("hold", "A/1");
      expect(line.rest().item("A/1").state).toBe("HELD");
      line.intervene("release", "A/1");
      expect(line.finish().summary).toMatchObject({ items: { good: 1 }, steps: 2 });
    });

    test("that is removed frees its room, and goes on from the same step when it returns", () => {
      const line = start(hooks(1), order("A", "hook", 2)).runTo(5);
      expect(refusalOf(() => line.intervene("remove", "A/1"))).toBe("NOT_NOW");
      line.intervene("hold", "A/1");
      expect(line.runTo(50).intervene("remove", "A/1")).toMatchObject([{ state: "REMOVED", parts: [] }]);
      expect(line.simulation.ask("saw", "describe", {}).parts).toEqual(["A/2/cut"]);
      line.runTo(55).intervene("return", "A/1");
      expect(line.item("A/1")).toMatchObject({ state: "WAITING", waitingFor: "room in the store" });
      expect(line.finish().steps.slice(1)).toEqual([
        "A/2 cut saw 50-60",
        "A/2 bend press 60-70",
        "A/1 bend press 70-80",
      ]);
    });

    test("that is removed after its last step is good when it returns", () => {
      const line = start(hooks(), order("A", "hook")).runTo(15);
      line.intervene("hold", "A/1");
      line.rest().intervene("remove", "A/1");
      line.intervene("return", "A/1");
      expect(line.finish().item("A/1").state).toBe("GOOD");
    });

    test("that waits for a stopped fleet can be held and removed, as the refusal advises", () => {
      const line = start(distantSaw(), order("A", "rod")).runTo(25);
      line.command("fleet", "STOP");
      line.runTo(60).intervene("hold", "A/1");
      expect(line.rest().intervene("remove", "A/1")).toMatchObject([{ state: "REMOVED" }]);
    });

    test.each([
      ["before it starts", 0, "A/2", 2],
      ["in its first step", 5, "A/1", 3],
      ["in its last step", 15, "A/1", 4],
    ])("that is scrapped %s gets no further step", (_when, seconds, item, steps) => {
      const line = start(hooks(1), order("A", "hook", 2)).runTo(seconds);
      line.intervene("scrap", item);
      expect(line.finish().summary).toMatchObject({ items: { good: 1, scrapped: 1 }, steps });
      expect(line.item(item).state).toBe("SCRAPPED");
    });

    test("has each intervention on record, with who and why", () => {
      const line = start(hooks(), order("A", "hook"));
      const actions = { hold: "held", release: "released", remove: "removed", return: "returned", scrap: "scrapped" };
      line.command("press", "HOLD");
      line.runTo(10);
      for (const action of Object.keys(actions))
        line.intervene(action, "A/1", { by: `${action}er`, reason: `to ${action}` });
      for (const [action, done] of Object.entries(actions))
        expect(line.all(`item.${done}`)).toMatchObject([
          { order: "A", item: "A/1", by: `${action}er`, reason: `to ${action}` },
        ]);
      expect(line.finish().item("A/1").state).toBe("SCRAPPED");
    });

    test.each([
      ["fault", "redo", "HELD", 3],
      ["fault", "continue", "GOOD", 2],
      ["fault", undefined, "HELD", 3],
      ["odd", "redo", "HELD", 3],
      ["odd", "continue", "GOOD", 2],
      ["odd", undefined, "GOOD", 2],
    ])("whose step always ends in %s, released with %s, is %s after %i steps", (outcome, resume, state, steps) => {
      const line = start(hooks(1, always(outcome)), order("A", "hook")).rest();
      line.intervene("release", "A/1", { resume });
      expect([line.rest().item("A/1").state, line.summary.steps]).toEqual([state, steps]);
    });

    test("whose join faulted is joined again with both parts, or counts as joined", () => {
      const cell = station("cell", { cut: 10, weld: [30, always("fault")] }, { slots: 2 });
      const line = start(plantOf([store(2), cell], { frame: frame() }), order("F", "frame")).rest();
      line.intervene("release", "F/1", { resume: "redo" });
      expect(line.rest().all("step.finished").at(-1)).toMatchObject({ attempt: 2, parts: ["F/1/base", "F/1/arm"] });
      line.intervene("release", "F/1", { resume: "continue" });
      expect(line.finish().moves.slice(2)).toEqual(["F/1/base cell>store"]);
    });

    test("whose join faulted counts as joined only if its parts are in one place", () => {
      const cell = station("cell", { cut: 10, weld: [30, always("fault")] }, { slots: 2 });
      const line = start(plantOf([store(3), cell], { frame: frame(), rod: chain("cut") }), order("F", "frame")).rest();
      // The rod needs a slot, so the line would park one of the two parts.
      const places = new Set(
        line
          .submit(order("A", "rod"))
          .rest()
          .item("F/1")
          .parts.map(({ at }) => at),
      );
      const answer = refusalOf(() => line.intervene("release", "F/1", { resume: "continue" }));
      expect([places.size, answer]).not.toEqual([2, "not refused"]);
    });

    test("has it on record that a person let a faulted step count as done", () => {
      const line = start(hooks(1, always("fault")), order("A", "hook")).rest();
      line.intervene("release", "A/1", { resume: "continue" });
      expect(line.finish().all("item.released")).toMatchObject([{ resume: "continue" }]);
    });

    test("refuses what cannot be done to it, and changes nothing", () => {
      const line = start(hooks(1), order("A", "hook", 3)).runTo(25);
      const before = line.events.length;
      const refusal = (action, scope) => refusalOf(() => line.intervene(action, scope));
      for (const action of ["hold", "release", "remove", "return", "scrap"])
        expect(refusal(action, "A/1")).toBe("NOT_NOW");
      for (const action of ["release", "remove", "return"])
        expect([refusal(action, "A/2"), refusal(action, "A/3")]).toEqual(["NOT_NOW", "NOT_NOW"]);
      for (const scope of ["A/4", "A/0", "A", "B/1", "constructor/1", { order: "B" }, { resource: "constructor" }])
        expect(refusal("hold", scope)).toBe("NOT_FOUND");
      expect(refusal("scrap", { order: "A" })).toBe("BAD_INPUT");
      expect(line.events).toHaveLength(before);
    });
  });

  describe("holding", () => {
    test("an order holds its items, which keep their room", () => {
      const line = start(hooks(), order("A", "hook", 3), order("B", "hook"));
      line.runTo(25).intervene("hold", { order: "A" }, { by: "planner", reason: "new drawing" });
      expect(line.all("order.held")).toMatchObject([{ order: "A", by: "planner", reason: "new drawing" }]);
      // A/2 is in its last step and A/3 in its first, so B finds no room.
      expect(statesOf(line.runTo(100), "A")).toEqual(["GOOD", "HELD", "HELD"]);
      expect(refusalOf(() => line.intervene("release", "A/2"))).toBe("NOT_NOW");
      line.intervene("release", { order: "A" });
      expect(line.finish().starts).toEqual(["A/1 0", "A/2 0", "A/3 20", "B/1 100"]);
    });

    test("an order that has not started lets the next one pass", () => {
      const line = start(hooks(1), order("A", "hook"), order("B", "hook"), order("C", "hook"));
      line.intervene("hold", { order: "B" });
      expect(line.runTo(100).item("B/1")).toMatchObject({ state: "HELD", waitingFor: "a person: held by operator" });
      line.intervene("release", { order: "B" });
      expect(line.finish().starts).toEqual(["A/1 0", "C/1 20", "B/1 100"]);
    });

    test("an order and releasing it again does not pass a defective item as good", () => {
      const line = start(hooks(1, always("cracked")), order("A", "hook"));
      line.runTo(15).intervene("hold", { order: "A" }, { reason: "a break" });
      line.runTo(60).intervene("release", { order: "A" });
      expect(line.rest().item("A/1")).toMatchObject({ state: "HELD", waitingFor: expect.stringContaining("cracked") });
    });

    test("a resource's items holds those, and no others", () => {
      const line = start(hooks(), order("A", "hook", 2)).runTo(15);
      expect(line.intervene("hold", { resource: "saw" })).toMatchObject([{ item: "A/2" }]);
      expect(statesOf(line.runTo(100), "A")).toEqual(["GOOD", "HELD"]);
      expect(line.intervene("release", { resource: "saw" })).toMatchObject([{ item: "A/2" }]);
      expect(line.finish().steps.at(-1)).toBe("A/2 bend press 100-110");
    });
  });

  describe("cancelling an order", () => {
    test("before it starts makes nothing", () => {
      const line = start(hooks(), order("A", "hook", 3, { release: timeAt(60) }));
      expect(line.cancel("A")).toMatchObject({ state: "CANCELLED", cancelled: 3 });
      expect(line.finish().steps).toEqual([]);
      expect(statesOf(line, "A")).toEqual(["CANCELLED", "CANCELLED", "CANCELLED"]);
      expect(line.all("order.cancelled")).toMatchObject([{ order: "A", by: "planner", reason: "not needed" }]);
    });

    test("while it runs keeps what is finished, lets calls end, and brings the rest back", () => {
      // At 25 s, A/1 is good, A/2 is in its last step, A/3 in its first, and A/4 has not started.
      const line = start(hooks(), order("A", "hook", 4)).runTo(25);
      expect(line.cancel("A")).toMatchObject({ state: "CANCELLING", good: 1, cancelled: 1 });
      expect(statesOf(line.finish(), "A")).toEqual(["GOOD", "GOOD", "CANCELLED", "CANCELLED"]);
      expect(line.summary).toMatchObject({ steps: 5, makespanSeconds: 30 });
      expect(line.views.order("A")).toMatchObject({ state: "CANCELLED", good: 2, cancelled: 2 });
    });

    test("while a part is carried lets the drive end, and drives it back", () => {
      const line = start(distantSaw(), order("A", "rod")).runTo(10);
      line.cancel("A");
      expect(line.finish().moves).toEqual(["A/1/cut store>saw", "A/1/cut saw>store"]);
      expect(line.summary).toMatchObject({ steps: 0, makespanSeconds: 40 });
    });

    test("ends its held and removed items, and their alarms", () => {
      const line = start(hooks(3, always("fault")), order("A", "hook", 3)).rest();
      line.intervene("remove", "A/1");
      line.intervene("hold", { order: "A" });
      line.cancel("A");
      expect(statesOf(line.finish(), "A")).toEqual(["CANCELLED", "CANCELLED", "CANCELLED"]);
      expect(line.alarms).toEqual([]);
    });

    test.each([15, 100])("too late, at %i s, leaves it DONE", (seconds) => {
      const line = start(hooks(), order("A", "hook")).runTo(seconds);
      line.cancel("A");
      expect(line.finish().views.order("A")).toMatchObject({ state: "DONE", good: 1, cancelled: 0 });
    });

    test("twice is once, and replaces no scrap", () => {
      const line = start(hooks(1), order("A", "hook", 2, { replaceScrap: true })).runTo(5);
      line.intervene("scrap", "A/1");
      expect(line.cancel("A")).toEqual(line.cancel("A"));
      expect(line.finish().views.order("A")).toMatchObject({ items: 2, scrapped: 1, cancelled: 1 });
      expect(line.all("order.cancelled")).toHaveLength(1);
    });
  });
});

test("the site remembers the cancellation of an order that has yet to come from the cloud", () => {
  const line = new Line(hooks(), [], { policy: "negotiate" });
  expect(line.cancel("A")).toBeUndefined();
  line.submit(order("A", "hook", 2)).finish();
  expect([line.views.order("A").state, line.starts]).toEqual(["CANCELLED", []]);
});

test("an order of 10,000 items is cancelled whole", () => {
  const line = new Line(hooks(), [order("A", "hook", 10_000)]).runTo(25);
  line.cancel("A");
  expect(line.finish().views.order("A")).toMatchObject({ state: "CANCELLED", good: 2, cancelled: 9998 });
  expect(line.item("A/10000").state).toBe("CANCELLED");
});
