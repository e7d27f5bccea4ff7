import { expect, test } from "vitest";
import { limits } from "../../proto/limits.ts";
import { always, chain, Line, order, plantOf, station, store, timeAt } from "../support/line.ts";

const rods = { rod: chain("cut") };
const stallOf = (line) => line.alarms.find(({ kind }) => kind === "LINE_STALLED");

test("an order for next year neither stalls an idle line nor hides the stall of a stuck one", () => {
  const nextYear = order("Later", "rod", 1, { release: timeAt(365 * 86_400) });
  const line = new Line(plantOf([store(2), station("saw", { cut: 10 })], rods), [nextYear]).runTo(60);
  expect(stallOf(line)).toBeUndefined();
  line.command("saw", "HOLD");
  expect(stallOf(line.submit(order("A", "rod")).runTo(120)).remedy).toBe("millwright resource unhold saw");
});

test("the remedy for a defect makes the person choose, and does not pass it", () => {
  const plant = plantOf([store(1), station("saw", { cut: [10, always("cracked")] })], rods);
  expect(stallOf(new Line(plant, [order("A", "rod")]).rest()).remedy).toBe(
    "millwright item release --redo|--continue A/1",
  );
});

test("a catalogue larger than a message reaches the station in pieces", () => {
  const steps = chain(...Array.from({ length: 10 }, (_, index) => [`step-${index}`, { skill: "cut" }]));
  const products = Object.fromEntries(Array.from({ length: 700 }, (_, index) => [`product-${index}`, steps]));
  const line = new Line(plantOf([store(1), station("saw", { cut: 1 })], products), [
    order("A", "product-699"),
  ]).finish();
  const sizes = line.all("table.applied").map((event) => JSON.stringify(event).length);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(limits.entryBytes);
  expect(Math.max(...sizes)).toBeLessThan(2 * limits.frameBytes);
  expect(line.simulation.ask("saw", "describe", {}).table.rows).toHaveLength(7000);
});
