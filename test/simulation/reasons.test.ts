import { describe, expect, test } from "vitest";
import { spanIdOf, traceIdOf } from "../../proto/trace.ts";
import { always, chain, frame, Line, order, plantOf, road, station, store, timeAt } from "../support/line.ts";

const rods = { rod: chain("cut") };
const sawing = (slots = 2, saw: object = {}, cut: object = {}) =>
  plantOf([store(slots), station("saw", { cut: [10, cut] }, saw)], { ...rods, ring: chain("turn") });

function carried(more: object = {}) {
  const { fleet, layout } = road({ dock: 0, hall: 20 });
  const saw = station("saw", { cut: 10 }, { at: "hall", slots: 2 });
  return plantOf([store(2, { at: "dock", ...more }), saw, fleet], rods, { layout });
}

describe("an item that waits says why", () => {
  const second = (plant) => new Line(plant, [order("A", "rod", 2)]).runTo(1).item("A/2").waitingFor;
  const both = { slots: 2, parallel: 2 };

  test.each([
    ["room in the store", sawing(1)],
    ["a slot at saw for cut", sawing()],
    ["its turn at saw for cut", sawing(2, { slots: 2 })],
    ["a free vehicle at fleet", carried()],
    ["store, which is busy", carried({ duration: "5s" })],
    ["the semaphore air", lockedSaw()],
    ["the semaphore spindle", sawing(2, { ...both, semaphores: { spindle: 1 } }, { locks: ["spindle"] })],
  ])("for %s", (reason, plant) => {
    expect(second(plant)).toBe(reason);
  });

  function lockedSaw() {
    return plantOf([store(2), station("saw", { cut: [10, { locks: ["air"] }] }, both)], rods, {
      semaphores: { air: 1 },
    });
  }

  test("for a station that is held", () => {
    const line = new Line(sawing());
    line.command("saw", "HOLD");
    expect(line.submit(order("A", "rod")).item("A/1").waitingFor).toBe("a station for cut: saw is HELD");
  });

  test("for a skill that no station has, and it holds no other order up", () => {
    const line = new Line(sawing(), [order("A", "ring", 1, { priority: 1 }), order("B", "rod")]).rest();
    expect(line.item("A/1").waitingFor).toBe("a station that can do turn, which needs the skill turn");
    expect(line.item("B/1").state).toBe("GOOD");
  });

  test("for its release time, also behind an order that waits for room", () => {
    const line = new Line(sawing(1), [order("A", "rod", 2), order("B", "rod", 1, { release: timeAt(3600) })]);
    expect(line.item("B/1").waitingFor).toContain("its release time");
  });

  test("for a station that runs a local call", () => {
    const line = new Line(sawing());
    let waitingFor: string | undefined;
    line.at(4, () => {
      waitingFor = line.submit(order("A", "rod")).item("A/1").waitingFor;
    });
    line.ask("saw", "call", { skill: "cut" });
    expect(line.finish().steps).toEqual(["A/1 cut saw 10-20"]);
    expect(waitingFor).toBeTypeOf("string");
  });

  test("for the repair of the machine that it is in", () => {
    const line = new Line(sawing(1, { simulate: { mtbf: "1s", mttr: "1h" } }), [order("A", "rod")]).runTo(60);
    expect(line.views.resources().find(({ description }) => description.id === "saw").state).toBe("SUSPENDED");
    expect(line.item("A/1").waitingFor).toBeTypeOf("string");
  });
});

describe("alarms", () => {
  const kindsOf = (line) => line.alarms.map(({ kind }) => kind).sort();

  /** Does what a stall's remedy says until the line runs, and gives the remedies. */
  function followRemedies(line) {
    const remedies = [];
    for (let tries = 0; tries < 5; tries++) {
      const stall = line.rest().alarms.find(({ kind }) => kind === "LINE_STALLED");
      if (stall === undefined) break;
      remedies.push(stall.remedy);
      const [, noun, verb, id] = stall.remedy.split(" ");
      if (noun === "resource") line.command(id, verb.toUpperCase());
      else if (verb === "cancel") line.cancel(id);
      else line.intervene(verb, noun === "item" ? id : { order: id });
    }
    expect(line.finish().alarms).toEqual([]);
    return remedies.map((remedy) => remedy.replace(/^millwright /, ""));
  }

  test.each([
    ["saw", "HOLD", ["unhold"]],
    ["saw", "SUSPEND", ["unsuspend"]],
    ["saw", "COMPLETE", ["reset", "start"]],
    ["saw", "ABORT", ["clear", "reset", "start"]],
    ["fleet", "STOP", ["reset", "start"]],
    ["store", "HOLD", ["unhold"]],
  ])("lead from %s %s back to work", (resource, command, remedies) => {
    const line = new Line(carried({ duration: "1s" }), [order("A", "rod", 3)]).runTo(5);
    line.command(resource, command);
    expect(kindsOf(line.rest())).toEqual(["LINE_STALLED", "RESOURCE_HELD"]);
    expect(followRemedies(line)).toEqual(remedies.map((verb) => `resource ${verb} ${resource}`));
  });

  test.each([
    ["item release A/1", (line) => line.intervene("hold", "A/1")],
    ["item return A/1", (line) => line.intervene("hold", "A/1") && line.runTo(10).intervene("remove", "A/1")],
    ["order release A", (line) => line.intervene("hold", { order: "A" })],
    ["order cancel R", (line) => line.submit(order("R", "ring"))],
  ])("recommend %s", (remedy, cause) => {
    const plant = plantOf([store(1), station("saw", { cut: 10, trim: 10 })], {
      rod: chain("cut", "trim"),
      ring: chain("turn"),
    });
    const line = new Line(plant, [order("A", "rod", 2)]);
    cause(line);
    expect(followRemedies(line)).toEqual([remedy]);
  });

  test("name the cause of a stall, and not a held station that nothing waits for", () => {
    const plant = plantOf([store(1), station("idle", { turn: 1 }), station("saw", { cut: [10, always("odd")] })], rods);
    const line = new Line(plant, [order("A", "rod", 2)]);
    line.command("idle", "HOLD");
    expect(line.rest().alarms.find(({ kind }) => kind === "LINE_STALLED")).toMatchObject({
      priority: "HIGH",
      message:
        "A/1 is held: cut ended in odd at saw. Look at it. Have the step done again, let it stand, or scrap the item.",
      remedy: "millwright item release --redo|--continue A/1",
    });
  });

  test("tell of no stall while other work goes on", () => {
    const line = new Line(sawing(), [order("A", "rod", 3)]);
    line.intervene("hold", "A/1");
    expect(kindsOf(line.runTo(25))).toEqual(["ITEM_HELD"]);
    expect(kindsOf(line.runTo(35))).toEqual(["ITEM_HELD", "LINE_STALLED"]);
  });

  test.each([
    ["a plain store", {}],
    ["a store with handling", { duration: "3s" }],
  ])("are not raised by an undisturbed run with %s", (_what, more) => {
    const line = new Line(plantOf([store(1, more), station("saw", { cut: 10 })], rods), [order("A", "rod")]);
    expect(
      line
        .finish()
        .all("alarm.raised")
        .map(({ alarm }) => `${alarm.kind}: ${alarm.message}`),
    ).toEqual([]);
  });

  test("stay listed until they are both cleared and acknowledged", () => {
    const line = new Line(sawing());
    const acknowledge = () => line.ask("dispatcher", "acknowledge", { by: "shift lead" });
    line.command("saw", "HOLD");
    acknowledge();
    expect(line.views.alarms()).toMatchObject([{ kind: "RESOURCE_HELD", acknowledgedBy: "shift lead" }]);
    line.command("saw", "UNHOLD");
    expect(line.views.alarms()).toEqual([]);

    line.command("saw", "HOLD");
    line.runTo(7).command("saw", "UNHOLD");
    expect(line.views.alarms()).toMatchObject([{ raisedAt: timeAt(0), clearedAt: timeAt(7) }]);
    acknowledge();
    expect(line.views.alarms()).toEqual([]);
  });

  test.each([
    [`it's $(x)`, `'it'\\''s $(x)/1'`],
    ["-x", "-- -x/1"],
  ])("quote the order %s for a shell", (id, word) => {
    const line = new Line(sawing(1, {}, always("odd")), [order(id, "rod")]).rest();
    expect(line.alarms[0].remedy).toBe(`millwright item release --redo|--continue ${word}`);
  });
});

describe.each([
  ["a plain store", {}],
  ["a store with handling", { duration: "3s" }],
])("with %s", (_what, more) => {
  test("every span of an item hangs from the item's own", () => {
    const { fleet, layout } = road({ dock: 0, hall: 20 });
    const cell = station("cell", { cut: 10, weld: 30 }, { at: "hall", slots: 2 });
    const plant = plantOf([store(3, { at: "dock", ...more }), cell, fleet], { frame: frame() }, { layout });
    const line = new Line(plant, [order("F", "frame", 2)], { policy: "negotiate", tracing: true }).finish();
    for (const { item, traceId } of line.views.items("F", 0, 2)) {
      const spans = line.spans.filter(({ trace }) => traceIdOf(trace) === traceId);
      const ids = new Set(spans.map(({ trace }) => spanIdOf(trace)));
      expect(ids.size).toBe(spans.length);
      expect(spans.filter(({ parent }) => !parent || !ids.has(spanIdOf(parent))).map(({ name }) => name)).toEqual([
        "item frame",
      ]);
      for (const { attributes } of spans) expect(attributes).toMatchObject({ order: "F", item });
    }
  });
});
