import { describe, expect, test } from "vitest";
import { EditedSite } from "../support/edited-site.ts";
import { always, chain, Line, order, plantOf, road, secondsOf, station, store } from "../support/line.ts";

// Where greatest waits and calendars meet loads, fixtures, locks and edits. Runs begin on a Thursday at 00:00 UTC.

const hour = 3600;
const within = (max: string, more: object = {}) => ({ wait: { max }, ...more });
const oven = (seconds: number, maxWait: string, more: object = {}) =>
  station("oven", { bake: [seconds, { batch: { max: 4, maxWait }, ...more }] }, { slots: 4 });
const shift = { id: "day", from: "06:00", to: "14:00", breaks: [{ from: "09:00", to: "09:30" }] };
const calendars = [{ id: "plant", shifts: [shift] }];

/** When each item began a step, in a run in which none is held. */
function startsOf(step: string, stations: object[], products: object, orders: object[], more: object = {}): number[] {
  const line = new Line(plantOf([store(9), ...stations], products, more), orders).finish();
  return line.all("step.started").flatMap((event) => (event.step === step ? secondsOf(event) : []));
}

test("a part that cannot wait takes the slow press that is free, and not the one that would finish first", () => {
  const gluers = ["a", "b"].map((id) => station(id, { glue: 10 }));
  const presses = [station("fast", { press: 100 }), station("slow", { press: 300 })];
  const box = chain("glue", ["press", within("40s")]);
  expect(startsOf("press", [...gluers, ...presses], { box }, [order("A", "box", 3)])).toEqual([10, 10, 110]);
});

test("a load is no larger than can be followed up", () => {
  // Half of the 80 s lets a second part wait for the first, and no third.
  const pan = chain("bake", ["coat", within("80s")]);
  const stations = [oven(100, "50s"), station("booth", { coat: 30 })];
  expect(startsOf("bake", stations, { pan }, [order("A", "pan", 4)])).toEqual([0, 0, 100, 100]);
});

test("nothing is glued before its clamp is set aside", () => {
  const box = chain("glue", ["press", within("40s", { fixtures: [{ kind: "clamp", until: "dry" }] })], "dry");
  const stations = [station("gluer", { glue: 10 }), station("press", { press: 10 }), station("rack", { dry: 300 })];
  expect(startsOf("glue", stations, { box }, [order("A", "box", 2)], { fixtures: { clamp: 1 } })).toEqual([0, 320]);
});

test("nor is the other half of a join", () => {
  const box = [
    { id: "top", skill: "glue" },
    { id: "bottom", skill: "glue" },
    { id: "press", skill: "press", after: ["top", "bottom"], ...within("40s", { fixtures: [{ kind: "clamp" }] }) },
  ];
  const presses = ["a", "b"].map((id) => station(id, { press: 100 }, { slots: 2 }));
  const stations = [station("gluer", { glue: 10 }), ...presses];
  expect(startsOf("press", stations, { box }, [order("A", "box", 2)], { fixtures: { clamp: 1 } })).toEqual([20, 140]);
});

test("but a half whose rework may need the only clamp goes first", () => {
  const clamp = { fixtures: [{ kind: "clamp" }] };
  const box = [
    { id: "top", skill: "glue" },
    { id: "bottom", skill: "glue", on: { defect: { redo: "bottom", via: ["strip"], limit: 1 } } },
    { id: "strip", skill: "glue", ...clamp },
    { id: "press", skill: "press", after: ["top", "bottom"], ...within("40s", clamp) },
  ];
  const stations = [station("gluer", { glue: 10 }), station("press", { press: 100 }, { slots: 2 })];
  expect(startsOf("press", stations, { box }, [order("A", "box")], { fixtures: { clamp: 1 } })).toEqual([20]);
});

test("a fixture that is handed on goes to the part that cannot wait, before an older step", () => {
  const jig = { fixtures: [{ kind: "jig" }] };
  const box = chain(["glue", jig], ["press", within("40s", jig)]);
  const stations = [station("gluer", { glue: 10 }), station("press", { press: 100 })];
  expect(startsOf("press", stations, { box }, [order("A", "box", 2)], { fixtures: { jig: 1 } })).toEqual([10, 120]);
});

test("glue waits for the semaphore that the press needs, and keeps it from the next in line", () => {
  const air = { locks: ["air"] };
  const stations = [station("gluer", { glue: 10 }), station("press", { press: [10, air] })];
  const products = { box: chain("glue", ["press", within("40s")]), plate: chain("blast") };
  const orders = [order("A", "plate", 2), order("B", "box")];
  const all = [...stations, station("cabin", { blast: [500, air] })];
  expect(startsOf("press", all, products, orders, { semaphores: { air: 1 } })).toEqual([500]);
});

test.each([
  ["attended", {}, 12 * hour - 60],
  ["unattended", { unattended: true }, 14 * hour - 60],
])("an %s load that would be due after the shift starts a minute before its last chance", (_, more, start) => {
  const orders = [order("A", "pan", 2)];
  expect(startsOf("bake", [oven(2 * hour, "15h", more)], { pan: chain("bake") }, orders, { calendars })).toEqual([
    start,
    start,
  ]);
});

test("parts with a greatest wait use the oven before the break, and not only after it", () => {
  const pan = chain("coat", ["bake", within("90min")]);
  const stations = [station("booth", { coat: 600 }), oven(2 * hour, "6h")];
  const starts = startsOf("bake", stations, { pan }, [order("A", "pan", 4)], { calendars });
  expect(starts).toEqual(new Array(4).fill(6 * hour + 4 * 600));
});

test("a call that just fills its working time starts although its part is a second late", () => {
  const plant = plantOf([store(1), station("saw", { cut: 3 * hour })], { rod: chain("cut") }, { calendars });
  const line = new Line(plant).runTo(6 * hour + 1).submit(order("A", "rod"));
  expect(line.finish().steps).toEqual([`A/1 cut saw ${6 * hour + 1}-${9 * hour + 1}`]);
});

test("work that waits for a shift follows each edit of the calendar, also after a restart", () => {
  const shifts = (from: string, fitter = 1) => ({ shifts: [{ id: "day", from, to: "14:00", operators: { fitter } }] });
  const benches = ["a", "b"].map((id) => station(id, { fit: [20, { operators: { fitter: 1 } }] }));
  const more = { calendars: [{ id: "plant", ...shifts("06:00") }] };
  const site = new EditedSite(plantOf([store(2), ...benches], { pump: chain("fit") }, more));
  const edit = (value: object) => site.edit([{ section: "calendars", id: "plant", value }]).state;
  const waits = () => site.views.itemsInProcess().map(({ waitingFor }) => waitingFor);
  site.ask("dispatcher", "submit", { order: order("A", "pump", 2) });
  expect(edit(shifts("05:00"))).toBe("APPLIED");
  site.start("dispatcher");
  site.run(2);
  expect(waits()).toEqual(new Array(2).fill(expect.stringMatching(/can start at \S+ 05:00/)));
  edit(shifts("00:00"));
  expect(waits()).toEqual([undefined, "a free fitter"]);
  edit(shifts("00:00", 2));
  expect(waits()).toEqual([undefined, undefined]);
  expect(site.run(21).all("item.finished")).toHaveLength(2);
});

test("the rework of a join's other branch does not wait for that join", () => {
  const retry = { on: { defect: { redo: "sand", limit: 1 } } };
  const box = [
    { id: "glue", skill: "glue" },
    { id: "sand", skill: "sand", ...retry },
    { id: "press", skill: "press", after: ["glue", "sand"], wait: { max: "40s", after: "glue" } },
  ];
  const bench = station("bench", { sand: [30, always("defect")], press: 5 }, { slots: 2 });
  const plant = plantOf([store(9), station("gluer", { glue: 10 }), bench], { box });
  expect(new Line(plant, [order("A", "box")]).rest().steps.at(-1)).toBe("A/1 sand bench 30-60 defect");
});

describe("the branches of a join with a greatest wait", () => {
  const heat = { parameters: { heat: ["low", "high"] } };
  const kiln = (seconds: number, max: number, maxWait: string) =>
    station("oven", { bake: [seconds, { batch: { max, maxWait }, ...heat }] }, { slots: max });
  const press = station("press", { press: 5 }, { slots: 3 });
  const baked = (id: string, heat = "low") => ({ id, skill: "bake", with: { heat } });
  const joined = (max: string, ...steps: { id: string }[]) => [
    ...steps,
    { id: "press", skill: "press", after: steps.map(({ id }) => id), ...within(max) },
  ];
  const onRoad = (stations: { id: string }[], box: object[]) => {
    const { fleet, layout } = road({ store: 0, oven: 2, press: 4 });
    const placed = [store(20), ...stations].map((one) => ({ ...one, at: one.id }));
    return plantOf([...placed, fleet], { box }, { layout });
  };
  const loadsOf = (line: Line) => [
    ...new Set(line.all("step.started").flatMap(({ load, call }) => (load ? call : []))),
  ];

  test("do not each wait for the other's load to gather", () => {
    const plant = onRoad([kiln(20, 3, "100s"), press], joined("200s", baked("top", "high"), baked("bottom")));
    expect(new Line(plant, [order("A", "box", 2)]).finish().summary.items.good).toBe(2);
  });

  test("come together if only one load is in time, and it leaves with both although the vehicle is late", () => {
    const plant = onRoad([kiln(90, 2, "0s"), press], joined("30s", baked("top"), baked("bottom")));
    const line = new Line(plant, [order("A", "box", 3)]).finish();
    expect(loadsOf(line)).toHaveLength(3);
  });

  const cutFirst = (max: string, heat: string) => [
    baked("top"),
    { id: "cut", skill: "cut" },
    { ...baked("bottom", heat), after: ["cut"] },
    { id: "press", skill: "press", after: ["top", "bottom"], ...within(max) },
  ];

  test.each([
    ["fill the oven while they wait for those that need its slots", "low"],
    ["wait for each other outside it", "high"],
  ])("do not %s", (_, heat) => {
    const stations = [store(20), kiln(20, 2, "100s"), press, station("saw", { cut: 3 })];
    const plant = plantOf(stations, { box: cutFirst("100s", heat) });
    expect(new Line(plant, [order("A", "box", 4)]).finish().summary.items.good).toBe(4);
  });

  test("raise the alarm if one counts on others that can never begin", () => {
    // The lid would have to begin after the halves, and the first of those would wait too long for the second.
    const halves = ["top", "bottom"].map((id) => ({ id, skill: "paint" }));
    const stations = [store(3), station("booth", { paint: 90 }), station("saw", { cut: 3 }), press];
    const plant = plantOf(stations, { box: joined("30s", { id: "lid", skill: "cut" }, ...halves) });
    const line = new Line(plant, [order("A", "box")]).runTo(hour);
    expect(line.steps).toEqual([]);
    expect(line.alarms.map(({ kind }) => kind)).toEqual(["LINE_STALLED"]);
  });
});
