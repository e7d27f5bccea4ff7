import { expect, test } from "vitest";
import { checkPlant } from "../../proto/model/check.ts";
import { plant as plantSchema } from "../../proto/model/plant.ts";
import { chain, Line, order, plantOf, secondsOf, station, store } from "../support/line.ts";

// Where composite skills meet calendars, operators and durations. Runs begin at 00:00 UTC.

const hour = 3600;
const fitter = { operators: { fitter: 1 } };
const shiftUntil = (to: string, more: object = {}) => ({
  calendars: [
    { id: "plant", shifts: [{ id: "day", from: "00:00", to, operators: { fitter: 1, welder: 1 } }], ...more },
  ],
});
const withSkill = (base, composite: object) => ({ ...base, skills: [...base.skills, composite] });
const errand = (call: string, at: string) => ({ call, at, part: false });
const startsOf = (line: Line, type: string) => line.all(type).map((event) => `${event.skill} ${secondsOf(event)}`);

function findingsOf(stations: object[], skills: object[] = []): string[] {
  const file = { format: 1, name: "test", resources: [store(9), ...stations], products: [], skills };
  const plant = plantSchema.parse({ ...file, semaphores: { robot: 1 }, ...shiftUntil("08:00") });
  return checkPlant(plant).map(({ message }) => message);
}

test("check finds a deadlock that runs through an operator", () => {
  const tend = { name: "tend", do: [{ call: "wipe" }, { call: "wipe", locks: ["robot"] }] };
  const stations = (more: object) => [
    station("bench", { fit: [10, fitter] }),
    withSkill(station("mill", { wipe: 10 }), { ...tend, ...more }),
  ];
  const spanning = [{ name: "mount", locks: ["robot"], do: [{ call: "fit" }] }];
  expect(findingsOf(stations(fitter), spanning)).toEqual([
    expect.stringMatching(/could deadlock: .*robot → an operator \(fitter\)|an operator \(fitter\) → robot/),
  ]);
  expect(findingsOf(stations({ ...fitter, unattended: true }), spanning)).toEqual([]);
  expect(findingsOf(stations(fitter))).toEqual([]);
});

test("a composite skill must name each operator of the skills that it calls", () => {
  const bench = (operators: object) =>
    withSkill(station("bench", { fit: [10, fitter] }), { name: "mount", operators, do: [{ call: "fit" }] });
  expect(findingsOf([bench({ welder: 1 })])).toEqual([expect.stringContaining("too, with fitter: 1.")]);
  expect(findingsOf([bench({ welder: 1, fitter: 1 })])).toEqual([]);
});

test("an action with no part waits for its station's maintenance to end", () => {
  const maintenance = [{ resources: ["door"], from: "2026-01-01 00:00", to: "2026-01-01 04:00", reason: "hinge" }];
  const more = { ...shiftUntil("08:00", { maintenance }), skills: [{ name: "pass", do: [errand("open", "door")] }] };
  const plant = plantOf([store(9), station("door", { open: 10 })], { box: chain("pass") }, more);
  const line = new Line(plant, [order("A", "box")]).runTo(10);
  expect(line.item("A/1").waitingFor).toContain("the end of maintenance at door (hinge)");
  expect(startsOf(line.finish(), "call.started")).toEqual([`open ${4 * hour}`]);
});

test("it waits for a free operator, and keeps that from a step", () => {
  const stations = ["a", "b"].map((id) => station(id, { [`fit-${id}`]: [100, fitter] }));
  const skills = [{ name: "mount", do: [{ wait: "10s" }, errand("fit-a", "a")] }];
  const products = { box: chain("mount"), lid: chain("fit-b") };
  const plant = plantOf([store(9), ...stations], products, { ...shiftUntil("08:00"), skills });
  const line = new Line(plant, [order("A", "box"), order("B", "lid", 2)]).finish();
  expect(startsOf(line, "call.started")).toEqual(["fit-a 100"]);
  expect(startsOf(line, "step.started").filter((start) => start.startsWith("fit"))).toEqual(["fit-b 0", "fit-b 200"]);
});

test("a composite skill claims the longest duration that an inner skill may take", () => {
  const parameters = { metal: ["brass", "steel"] };
  const durations = [{ with: { metal: "steel" }, duration: "50min" }];
  const lathe = (metal: string) =>
    withSkill(station("lathe", { turn: [10, { parameters, durations }] }), {
      ...{ name: "finish", parameters },
      do: [{ call: "turn", with: { metal } }],
    });
  const starts = (metal: string) => {
    const shaft = chain(["finish", { with: { metal: "steel" } }]);
    const plant = plantOf([store(9), lathe(metal)], { shaft }, shiftUntil("01:00"));
    return startsOf(new Line(plant, [order("A", "shaft", 2)]).finish(), "step.started");
  };
  expect(starts("$metal")).toEqual(["finish 0", `finish ${24 * hour}`]);
  expect(starts("brass")).toEqual(["finish 0", "finish 10"]);
});

test("a line does not count as stalled while a grant is on its way", () => {
  const actions = [{ call: "load" }, { call: "mill", longRunning: true }, { call: "load" }];
  const mill = withSkill(station("mill", { load: 5, mill: 100 }), { name: "tend", locks: ["robot"], do: actions });
  const plant = plantOf([store(9), mill], { gear: chain("tend") }, { semaphores: { robot: 1 } });
  expect(new Line(plant, [order("A", "gear", 2)]).finish().all("alarm.raised")).toEqual([]);
});

test("check refuses a greatest wait that a left-out step hands on to one that spans resources", () => {
  const findingsWith = (paint: object, wait: object = {}) => {
    const steps = chain("mount", ["paint", paint], ["press", { wait: { max: "40s", ...wait } }]);
    const plant = plantSchema.parse({
      ...{ format: 1, name: "test", resources: [store(9), station("bench", { fit: 10, paint: 10, press: 10 })] },
      skills: [{ name: "mount", do: [{ call: "fit" }] }],
      products: [{ id: "box", options: { colour: ["red", "bare"] }, steps }],
    });
    return checkPlant(plant).map(({ message }) => message);
  };
  const optional = { when: 'colour == "red"' };
  expect(findingsWith(optional)).toEqual([expect.stringContaining("The skill of mount spans resources")]);
  expect(findingsWith(optional, { after: "paint" })).toEqual([]);
  expect(findingsWith({})).toEqual([]);
});
