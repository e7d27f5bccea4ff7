// Replays of plants with calendars, clocks, handling times and power, and of changes to those.
import { describe, expect, test } from "vitest";
import { scenarioColumns } from "../../cloud/experiments/wording.ts";
import { loadPlant } from "../../infra/formats/plant.ts";
import { chain, Line, order, plantOf, road, station, store, timeAt } from "../support/line.ts";
import { replay } from "../support/replay.ts";

const makespanOf = (plant, orders) => new Line(plant, orders).finish().summary.makespanSeconds;

describe("with calendars", () => {
  const orders = [order("A", "rod", 12)];
  const shop = (mills: string[], { to = "04:00", ...more } = {}) =>
    plantOf(
      [store(12), ...mills.map((id) => station(id, { mill: 3600 }, { slots: 2 }))],
      { rod: chain("mill") },
      {
        calendars: [
          {
            id: "nights",
            resources: mills,
            shifts: [{ id: "night", from: "00:00", to }],
            maintenance: [{ resources: mills.slice(-1), days: "fri", from: "00:00", to: "01:00" }],
          },
        ],
        ...more,
      },
    );
  const one = new Line(shop(["mill"]), orders).finish();

  test("a twin keeps the shifts and the maintenance of its station", () => {
    const [, doubled] = replay(one, { changes: ["double:mill"] }).scenarios;
    // Eight on Thursday, and four on Friday after the hour of maintenance.
    expect(doubled.makespanSeconds.mean).toBe((24 + 3) * 3600);
  });

  test("a station that a calendar and its maintenance name can be removed", () => {
    const two = new Line(shop(["mill", "mill-2"]), orders).finish();
    const [, fewer] = replay(two, { changes: ["remove:mill-2"] }).scenarios;
    expect(fewer.makespanSeconds.mean).toBe((48 + 4) * 3600);
  });

  test.each([
    [{ to: "08:00" }, "~ calendars.nights.shifts.0.to: 04:00 → 08:00"],
    [{ timeZone: "Europe/Lisbon" }, "~ timeZone: UTC → Europe/Lisbon"],
    [{ objective: "energy" }, "+ objective"],
    [{ materials: [{ id: "oil" }] }, "+ materials.oil"],
  ])("%j makes it another plant", (change, difference) => {
    expect(replay(one, { plant: shop(["mill"], change) }).scenarios[1].plantDifference).toEqual([difference]);
  });
});

test.each(["bracket", "electronics", "interlock", "pallet-line", "pump-shop", "tank-cell"])(
  "the file of %s is the plant that its log describes, and runs as that does",
  async (example) => {
    const { plant } = await loadPlant(`examples/${example}/plant.yaml`);
    const line = new Line(plant, [order("A", plant.products[0].id, 2)]).finish();
    const [, same] = replay(line, { plant }).scenarios;
    expect(same).toMatchObject({ plantDifference: [], unfinished: { mean: 0 }, verdict: "same" });
  },
);

test("lead time and lateness count from an order's times on the plant's own clock", () => {
  const plant = plantOf([store(2), station("saw", { cut: 10 })], { rod: chain("cut") });
  const line = new Line(plant, [order("A", "rod", 1, { release: timeAt(20), due: timeAt(24) })]).finish();
  // That clock shows a day more, and runs twice as fast.
  const clock = { at: Date.parse(timeAt(0)), shows: Date.parse(timeAt(86_400)), haste: 2 };
  const events = line.events.map((event) => {
    if (event.description?.plant) return { ...event, description: { ...event.description, clock } };
    return event.due ? { ...event, release: timeAt(86_440), due: timeAt(86_448) } : event;
  });
  expect(replay({ events }).scenarios[0]).toMatchObject({
    leadTimeSeconds: { mean: 10 },
    latenessSeconds: { mean: 6 },
  });
});

function carried(vehicles: number, handling: string) {
  const { fleet, layout } = road({ dock: 0, a: 10, b: 20 }, vehicles);
  const stations = [station("saw", { cut: 20 }, { at: "a" }), station("mill", { mill: 30 }, { at: "b" })];
  const resources = [store(6, { at: "dock" }), ...stations, { ...fleet, handling }];
  return plantOf(resources, { rod: chain("cut", "mill") }, { layout });
}

test("the trial of a plan knows a self-guided fleet's handling", () => {
  const run = (policy: string) => new Line(carried(2, "20s"), [order("A", "rod", 6)], { policy }).finish();
  const { baseline } = run("optimize").all("plan.judged")[0];
  expect(Math.abs(baseline.makespanSeconds / run("negotiate").summary.makespanSeconds - 1)).toBeLessThan(0.05);
});

describe.each([
  ["a guided fleet", 1],
  ["a self-guided fleet", 2],
])("the handling of %s", (_kind, vehicles) => {
  const orders = [order("A", "rod", 6)];
  const shop = (handling: string) => carried(vehicles, handling);

  test.each([
    ["20s", "2s"],
    ["0s", "5s"],
  ])("is replayed at %s, and can be tried at %s", (recorded, tried) => {
    const { error, scenarios } = replay(new Line(shop(recorded), orders).finish(), { plant: shop(tried) });
    expect(error.makespanSeconds.errorPercent).toBe(0);
    expect(scenarios[1].makespanSeconds.mean).toBe(makespanOf(shop(tried), orders));
    expect(scenarios[1].plantDifference).toEqual([expect.stringContaining("resources.fleet.handling")]);
  });
});

describe("by energy", () => {
  const saws = [
    station("quick", { cut: [900, { power: "8kW" }] }),
    station("thrifty", { cut: [3600, { power: "1kW" }] }),
  ];
  const line = new Line(plantOf([store(1), ...saws], { rod: chain("cut") }), [order("A", "rod", 3)]).finish();
  const rows = [1, 2, 3].map((number) => ({
    kind: "assignment",
    item: `A/${number}`,
    step: "cut",
    station: "thrifty",
  }));
  const comparison = replay(line, { objective: "energy", seeds: 2, tables: [{ name: "slow", rows }] });

  test("the slower table wins", () => {
    expect(comparison.scenarios.map(({ kilowattHours }) => kilowattHours.mean)).toEqual([6, 3]);
    expect(comparison.winner).toBe("tables + slow");
    expect(scenarioColumns(comparison)["Energy kWh"](comparison.scenarios[1])).toBe("3");
  });

  test("a stored result with no energy is still shown", () => {
    const scenarios = comparison.scenarios.map(({ kilowattHours: _, ...scenario }) => scenario);
    const columns = scenarioColumns({ ...comparison, objective: "makespan", scenarios });
    expect(Object.keys(columns)).toContain("Makespan s");
    expect(Object.keys(columns)).not.toContain("Energy kWh");
  });
});
