import { describe, expect, test } from "vitest";
import { SimulatedCell } from "../../agents/simulation/tank/simulated-cell.ts";
import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import { loadPlant } from "../../infra/formats/plant.ts";
import { worksOf } from "../../proto/tanks/works.ts";
import { order } from "../support/line.ts";
import { CellLine } from "../support/tanks.ts";

const { plant } = await loadPlant("examples/tank-cell/plant.yaml");
const blender = plant.resources.find(({ kind }) => kind === "tankCell");
const seedsUpTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const isLong = process.env.MILLWRIGHT_TEST_LONG === "1";

/** A controller that switches off at the first sample which shows the set point. Returns the true values. */
function plainCutOff(seed: number): number[] {
  const time = new VirtualTime(0);
  const cell = new SimulatedCell(blender, { clock: time, seed: String(seed) });
  const readings = {};
  const set = (actuators) => cell.perform({ kind: "set", actuators }, () => {});
  const sampleUntil = (holds) => {
    do {
      set({});
      time.run(200);
    } while (!holds());
  };
  const pause = (ms: number, end = time.elapsed + ms) => sampleUntil(() => time.elapsed >= end);
  cell.perform({ kind: "watch" }, ({ name, value }) => Object.assign(readings, { [name]: value }));
  const tank = cell.physics.tanks.get("T4");
  const doses = Object.entries({ T1: 150, T2: 300 }).map(([from, amount]) => {
    const { path, pump } = worksOf(blender).route({ from, to: "T4" });
    const total = `${path.find((id) => id.startsWith("F"))}.total`;
    const valves = (open) => set(Object.fromEntries(path.filter((id) => id.startsWith("V")).map((id) => [id, open])));
    const [zero, before] = [readings[total], tank.volume];
    valves(true);
    pause(1000);
    // A real pump does not start in step with the samples.
    time.run((seed * 37 + amount) % 200);
    set({ [pump]: 100 });
    time.run(200 - (time.elapsed % 200));
    sampleUntil(() => readings[total] - zero >= amount);
    set({ [pump]: 0 });
    pause(1000);
    valves(false);
    return tank.volume - before;
  });
  set({ "T4.heater": true });
  sampleUntil(() => readings["T4.temperature"] >= 25);
  set({ "T4.heater": false });
  pause(40_000);
  return [...doses, tank.temperature];
}

/** The greatest true errors of the example's three batches, without the first. */
function errorsAfterLearning(onPlant, seed: number) {
  const line = new CellLine(onPlant, [order("learning", "cordial")], { seed }).finish();
  line.submit(order("B", "cordial", 2));
  const errors = { ml: 0, degrees: 0 };
  const dosed = { ...line.moved };
  const peaks = { T4: 0, T5: 0 };
  let [seen, judged] = [line.events.length, 0];
  while (line.simulation.time.step()) {
    for (const id of ["T4", "T5"])
      peaks[id] = line.tank(id).volume > 400 ? Math.max(peaks[id], line.tank(id).temperature) : 0;
    for (; seen < line.events.length; seen++) {
      const { type, phase, tank, set, transfers } = line.events[seen];
      if (type !== "phase.finished" || (phase !== "add" && phase !== "heat")) continue;
      judged++;
      if (phase === "heat") {
        errors.degrees = Math.max(errors.degrees, peaks[tank] - set, set - line.tank(tank).temperature);
        continue;
      }
      const way = `${transfers[0].from}>${tank}`;
      errors.ml = Math.max(errors.ml, Math.abs(line.moved[way] - (dosed[way] ?? 0) - set));
      dosed[way] = line.moved[way];
    }
  }
  expect([judged, line.summary.items.good]).toEqual([6, 3]);
  return errors;
}

describe("add 150 ml, add 300 ml, heat to 25 °C while mixing", () => {
  test("plain cut-off overshoots like the laboratory plant: 156 ml, 304 ml and 26.3 °C", () => {
    const runs = seedsUpTo(100).map(plainCutOff);
    const [first, second, degrees] = [0, 1, 2].map((at) => runs.map((run) => run[at]));
    const mean = (values) => values.reduce((sum, one) => sum + one) / values.length;
    if (isLong) console.log("Plain cut-off, on average:", [first, second, degrees].map(mean));
    expect(Math.abs(mean(first) - 156)).toBeLessThan(1.5);
    expect(Math.abs(mean(second) - 304)).toBeLessThan(3.5);
    expect(Math.abs(mean(degrees) - 26.3)).toBeLessThan(0.15);
    expect(Math.max(...degrees) - Math.min(...degrees)).toBeGreaterThan(1);
  });

  // A pump that cannot slow down for the end of a dose has only what was learned to go by.
  const onOff = { ...blender, pumps: blender.pumps.map((pump) => ({ ...pump, variable: false })) };
  const plants = {
    "the example": plant,
    "pumps that only switch": { ...plant, resources: [plant.resources[0], onOff] },
  };

  test.for(Object.entries(plants))(
    "after one learning batch it stays within 1 ml and 0.3 °C: %s",
    { timeout: 1_800_000 },
    ([name, onPlant]) => {
      const errors = seedsUpTo(isLong ? 100 : 4).map((seed) => errorsAfterLearning(onPlant, seed));
      const [ml, degrees] = ["ml", "degrees"].map((key) => Math.max(...errors.map((one) => one[key])));
      if (isLong) console.log(`Greatest errors, ${name}:`, { ml, degrees });
      expect(ml).toBeLessThan(1);
      expect(degrees).toBeLessThan(0.3);
    },
  );
});
