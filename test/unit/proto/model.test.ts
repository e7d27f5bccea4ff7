import { describe, expect, test } from "vitest";
import { holds } from "../../../proto/model/condition.ts";
import { acceptParameters, changeoverTime, matchSkill, matchStep } from "../../../proto/model/matching.ts";
import { completeOrder, itemId, parseItemId, sameOrder } from "../../../proto/model/order.ts";
import { product } from "../../../proto/model/product.ts";
import { offeredSkill } from "../../../proto/model/skill.ts";
import {
  convert,
  duration,
  metresPerSecond,
  milliseconds,
  positiveDuration,
  watts,
} from "../../../proto/model/units.ts";
import { allOptionChoices, chooseOptions, fillIn, Variant } from "../../../proto/model/variant.ts";

const lamp = product.parse({
  id: "lamp",
  options: { colour: ["red", "none"], arms: [1, 0] },
  steps: [
    { id: "foot", skill: "Cut", with: { length: "12cm" } },
    { id: "arm", skill: "Cut", when: "arms > 0" },
    { id: "join", skill: "Cut", after: ["foot", "arm"] },
    { id: "paint", skill: "Paint", after: ["join"], when: 'colour != "none"', with: { colour: "$colour" } },
    {
      id: "test",
      skill: "Cut",
      after: ["paint"],
      sameResourceAs: "paint",
      on: { bad: { redo: "paint", via: ["strip"] } },
    },
    { id: "strip", skill: "Cut", resources: ["other"] },
  ],
});

describe("units", () => {
  test("convert within a dimension, with no rounding noise", () => {
    expect(["250ms", "1.5min", "2 h", ".5s", "1.1s"].map(milliseconds)).toEqual([250, 90_000, 7_200_000, 500, 1100]);
    expect(metresPerSecond("3.6km/h")).toBe(1);
    expect(watts("2.2kW")).toBe(2200);
    expect(convert({ amount: 2, unit: "in" }, "mm")).toBe(50.8);
  });

  test("do not convert across dimensions, and an unlisted unit only to itself", () => {
    expect(convert({ amount: 1, unit: "kg" }, "mm")).toBeUndefined();
    expect(convert({ amount: 1, unit: "rpm" }, "rpm")).toBe(1);
    expect(convert({ amount: 1, unit: "rpm" }, "s")).toBeUndefined();
  });

  test.each([20, "20", "-1s", "1,5s", "20m", "1e3s", "s"])("%j is no duration", (written) => {
    expect(duration.safeParse(written).success).toBe(false);
  });

  test("zero is a duration, but not a positive one", () => {
    expect([duration, positiveDuration].map((schema) => schema.safeParse("0s").success)).toEqual([true, false]);
  });
});

describe("matching", () => {
  const saw = offeredSkill.parse({
    name: "Saw",
    kindOf: ["Cut"],
    duration: "1s",
    parameters: { length: { min: 10, max: 500, unit: "mm" }, material: ["steel"], blade: ["2mm", 7] },
    changeover: { material: "1min", blade: "5s" },
  });
  const station = { id: "saw", kind: "workstation", slots: 1, skills: [saw] };

  test.each([
    [{ length: 10 }, { length: 10 }],
    [{ length: "0.5m" }, { length: 500 }],
    [{ blade: "0.2cm" }, { blade: "2mm" }],
    [{}, {}],
  ])("%j is accepted in the skill's own units", (wanted, parameters) => {
    expect(acceptParameters(saw, wanted)).toEqual({ parameters });
  });

  test.each([
    [{ length: "51cm" }, 'Saw takes length from 10 up to 500 mm, not "51cm"'],
    [{ length: "20kg" }, 'Saw takes length from 10 up to 500 mm, not "20kg"'],
    [{ material: "alu" }, 'Saw takes material "steel", not "alu"'],
    [{ blade: "7" }, 'Saw takes blade "2mm" or 7, not "7"'],
    [{ constructor: 1 }, 'Saw has no parameter "constructor"'],
  ])("%j is refused with the reason", (wanted, mismatch) => {
    expect(acceptParameters(saw, wanted)).toEqual({ mismatch });
  });

  test("the first skill of the kind that accepts the parameters is taken", () => {
    const laser = { ...saw, name: "Laser", parameters: { length: { min: 1 } } };
    const both = { ...station, skills: [saw, laser] };
    expect(matchSkill(both, "Cut", { length: 20 }).skill).toBe(saw);
    expect(matchSkill(both, "Cut", { length: 2 }).skill).toBe(laser);
    expect(matchSkill(both, "Weld", {})).toEqual({ mismatch: "it has no skill Weld" });
  });

  test("a step also needs slots for its join, its listed resources and its ties", () => {
    const variant = new Variant(lamp, { colour: "red", arms: 1 });
    expect(matchStep(station, variant, "foot").parameters).toEqual({ length: 120 });
    expect(matchStep(station, variant, "join").mismatch).toContain("needs 2 slots");
    expect(matchStep(station, variant, "strip").mismatch).toContain("not among the step's resources");
    expect(matchStep(station, variant, "test").mismatch).toContain("cannot also do paint");
    expect(matchStep(station, new Variant(lamp, { colour: "none", arms: 1 }), "test").skill).toBe(saw);
  });

  test("changeovers add up, and the first call has none", () => {
    const next = { material: "steel", blade: 7 };
    const lasts = [{}, next, { material: "alu", blade: "2mm" }];
    expect(lasts.map((last) => changeoverTime(saw, last, next))).toEqual([0, 0, 65_000]);
  });
});

describe("variants", () => {
  test("options take defaults, and a spreadsheet's spelling", () => {
    expect(chooseOptions(lamp, { arms: "0" })).toEqual({ colour: "red", arms: 0 });
    expect(() => chooseOptions(lamp, { colour: "pink" })).toThrow("one of red, none");
    expect(() => chooseOptions(lamp, { toString: 1 })).toThrow('no option "toString"');
    expect(allOptionChoices(lamp)).toHaveLength(4);
  });

  test("$name is an option, and $$ a dollar sign", () => {
    expect(fillIn({ a: "$arms", b: "$$arms", c: "5$" }, { arms: 0 })).toEqual({ a: 0, b: "$arms", c: "5$" });
  });

  test("the full tree", () => {
    const variant = new Variant(lamp, { colour: "red", arms: 1 });
    expect(variant).toMatchObject({ beginnings: ["foot", "arm"], ends: ["test"] });
    expect(variant.pathFrom("arm")).toEqual(["arm", "join", "paint", "test"]);
    expect(variant.reworkPath("test", "paint", ["strip"])).toEqual(["strip", "paint", "test"]);
  });

  test("steps that are left out are skipped, also by a rework", () => {
    const variant = new Variant(lamp, { colour: "none", arms: 0 });
    expect(variant.step("join").inputs).toEqual(["foot"]);
    expect(variant.pathFrom("foot")).toEqual(["foot", "join", "test"]);
    expect(variant.reworkPath("test", "paint", ["strip"])).toEqual(["strip", "test"]);
  });
});

describe("conditions", () => {
  const options = { colour: "$red", size: 20, big: true };

  test.each([
    ['$colour == "$red"', true],
    ["size == 20 && big", true],
    ["size in [10, 20]", true],
    ["size > 20.5 || !big", false],
    ["size * 2.0 > 30", true],
  ])("%s is %s", (expression, expected) => {
    expect(holds(expression, options)).toBe(expected);
  });

  test.each(["size", "weight > 1", "size ==", "", "constructor"])("%j is bad input", (expression) => {
    expect(() => holds(expression, options)).toThrow(expect.objectContaining({ code: "BAD_INPUT" }));
  });
});

describe("orders", () => {
  const order = { id: "PO-1", product: "lamp", quantity: 2 };

  test("are the same whether or not defaults are written, in whatever zone", () => {
    const brief = completeOrder({ ...order, due: "2027-03-01T14:00:00+01:00" }, [lamp]);
    const full = completeOrder({ ...order, due: "2027-03-01T13:00:00Z", priority: 0, options: { arms: 1 } }, [lamp]);
    expect(sameOrder(brief, full)).toBe(true);
    expect(sameOrder(brief, { ...full, quantity: 3 })).toBe(false);
  });

  test.each([
    [{ quantity: 0 }, "quantity"],
    [{ id: " a" }, "space"],
    [{ due: "2027-03-01T14:00:00" }, "with a zone"],
    [{ product: "desk" }, "The products are: lamp"],
    [{ colour: "red" }, "colour"],
  ])("%j is refused", (change, cause) => {
    expect(() => completeOrder({ ...order, ...change }, [lamp])).toThrow(cause);
  });

  test("an item's id gives its order back, slashes and all", () => {
    expect(parseItemId(itemId("2027/7", 12))).toEqual({ order: "2027/7", number: 12 });
    expect(["a", "a/0", "a/01", "/1"].filter(parseItemId)).toEqual([]);
  });
});
