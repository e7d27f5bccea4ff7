import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { checkPlant } from "../../../proto/model/check.ts";
import { checkMakeable } from "../../../proto/model/check-makeable.ts";
import { plant } from "../../../proto/model/plant.ts";
import { allOptionChoices, reworksOf, Variant } from "../../../proto/model/variant.ts";

const sound = `
format: 1
name: line
semaphores: { air: 1 }
resources:
  - { id: store, kind: store, at: dock, slots: 4 }
  - id: cell
    kind: workstation
    at: a
    slots: 2
    semaphores: { arm: 1 }
    recipes: [{ id: short, skill: Cut, with: { length: 20 } }]
    skills:
      - { name: Saw, kindOf: [Cut], duration: 1s, parameters: { length: { min: 10, max: 50 } }, locks: [air, arm] }
      - { name: Weld, duration: 1s, simulate: { outcomes: { a: 0.34, b: 0.56, c: 0.1 } } }
      - { name: Paint, duration: 1s, parameters: { colour: [red, blue] }, changeover: { colour: 1s } }
  - { id: agvs, kind: fleet, speed: 1m/s, vehicles: [{ id: agv, at: park }] }
layout:
  points: { dock: [0, 0], a: [1, 0], park: [2, 0] }
  paths: [[dock, a], { from: park, to: a, oneWay: true }]
products:
  - id: bracket
    options: { colour: [red, blue], size: [10, 20] }
    steps:
      - { id: base, skill: Cut, with: { length: $size } }
      - { id: arm, skill: Cut }
      - { id: weld, skill: Weld, after: [base, arm], on: { weak: { redo: weld } } }
      - { id: paint, skill: Paint, after: [weld], with: { colour: $colour }, on: { bad: { redo: weld, via: [strip] } } }
      - { id: strip, skill: Paint }
`;

/** The sound plant with texts replaced, pair by pair. */
function changed(...texts) {
  let text = sound;
  for (let index = 0; index < texts.length; index += 2) {
    expect(text).toContain(texts[index]);
    text = text.replace(texts[index], () => texts[index + 1]);
  }
  return plant.parse(parse(text));
}

const errorsIn = (plant) => checkPlant(plant).map(({ path, message }) => `${path.join(".")}: ${message}`);

describe("errors", () => {
  test("a sound plant has none", () => {
    expect(errorsIn(changed())).toEqual([]);
  });

  const http = 'type: http, url: "http://saw';
  const mqtt = 'type: mqtt, broker: "mqtt://saw", replies: done, command:';
  const modbus = "type: modbus, host: saw, countFrom: 0, handshake: 0, write: [{ to: { holding: 50 }, value:";
  const opcua = 'type: opcua, url: "opc.tcp://saw", method: { object: i=1, node: i=2, arguments:';
  test.each([
    [`${http}/{length}/{parameters.length}/{call}?k={secrets.k}&c={coolant?}", secrets: { k: { env: K } }`],
    [`${http}", body: { text: "{{lenght}}", to: "{callback}", price: $5 }, headers: { A: { file: "{a}" } }`],
    [`${mqtt} "cut/{item}", body: ["{expires}", "{length}"]`],
    [`${opcua} { Mm: $length, Id: $call.id, Price: $$5 } }`],
    [`${http}/{lenght}"`, 'driver.url: No call of this skill has a value for {lenght}. Did you mean "length"?'],
    [
      `${http}", body: { sizes: [1, "{width} mm"] }`,
      "driver.body.sizes.1: No call of this skill has a value for {width}",
    ],
    [`${http}", headers: { Key: "{secrets.key}" }`, "driver.headers.Key: No call"],
    [`${http}", body: { mm: $length }`, 'In this driver, write "{length}"'],
    [`${mqtt} cut, cancel: "stop/{expires}"`, "driver.cancel: No call"],
    [
      `${modbus} $lenght }]`,
      'driver.write.0.value: No call of this skill has a value for $lenght. Did you mean "length"?',
    ],
    [`${modbus} "{length}" }]`, "In this driver, write $length."],
    [
      `${opcua} { Id: $call.di } }`,
      'driver.method.arguments.Id: No call of this skill has a value for $call.di. Did you mean "call.id"?',
    ],
  ])("names in templates: %s", (driver, ...expected) => {
    const errors = errorsIn(changed("name: Saw,", `name: Saw, driver: { ${driver} },`));
    expect(errors).toEqual(expected.map((text) => expect.stringContaining(text)));
  });

  test.each([
    ["id: cell", "id: store", 'resources.1.id: Another resource already has the id "store"'],
    ["id: cell", "id: dispatcher", 'resources.1.id: "dispatcher" is the id of an agent'],
    ["id: agvs", "id: cloud", 'resources.2.id: "cloud" is the id of an agent'],
    ["kind: store", "kind: workstation, skills: []", "resources: Parts start and end in a store"],
    ["name: Weld", "name: Saw", "skills.1.name: Another skill"],
    ["at: park }", "at: park }, { id: agv, at: a }", "vehicles.1.id: Another vehicle"],
    ["[air, arm]", "[air, ram]", 'locks.1: There is no semaphore "ram". Did you mean "arm"?'],
    ["[air, arm]", "[air, air]", 'locks.1: "air" is listed twice'],
    ["{ arm: 1 }", "{ arm: 1, air: 1 }", "resources.1.semaphores.air: The plant also has"],
    ["{ colour: [red, blue] }", "{ colour: { min: 2, max: 1 } }", "Its min of 2 is above its max of 1"],
    ["c: 0.1", "c: 0.2", "The chances add up to 1.1"],
    ["c: 0.1", "ok: 0.1", "outcomes.ok: "],
    ["{ colour: 1s }", "{ color: 1s }", 'changeover.color: There is no parameter "color"'],
    ["length: 20", "length: 90", "recipes.0.with: Saw takes length from 10 up to 50, not 90"],
    ["short, skill: Cut", "short, skill: Drill", 'recipes.0.skill: There is no skill "Drill"'],
    ["name: line", "name: line\ntimeZone: Berlin", 'timeZone: "Berlin" is not a time zone'],
    ["name: line", "name: line\nliveness: { heartbeat: 0.6s }", "liveness.lostAfter: It is 600ms, but must be longer"],
    ["name: line", "name: line\ntransport: manual", "transport: It is only for a plant with no fleet"],
    ["    at: a\n", "", "resources.1.at: The fleet must know"],
    ["at: a", "at: constructor", 'resources.1.at: There is no point "constructor"'],
    ["to: a,", "to: b,", 'layout.paths.1.to: There is no point "b"'],
    ["[dock, a]", "{ from: a, to: dock, oneWay: true }", "No way leads from store (at dock) to cell (at a)"],
    [
      "[dock, a]",
      "{ from: dock, to: a, oneWay: true }, [park, dock], [a, a]",
      "No way leads from cell (at a) to store",
    ],
    ["from: park, to: a", "from: a, to: park", "vehicles.0.at: No way leads from agv (at park)"],
    ["{ id: strip,", "{ id: strip, skill: Cut }\n      - { id: strip,", "steps.5.id: Another step"],
    ["[base, arm]", "[base, leg]", 'steps.2.after.1: There is no step "leg"'],
    ["[base, arm]", "[base, base]", '"base" is listed twice'],
    ["$size", "$sise", 'with.length: There is no option "sise"'],
    ["size: [10, 20]", "size: [10, 10]", "options.size.1: 10 is listed twice"],
    ["size: [10, 20]", `size: [${[...Array(5001).keys()]}]`, "They make 10002 variants"],
    ["id: arm,", "id: arm, resources: [store],", 'There is no workstation "store"'],
    ["id: arm,", "id: arm, sameResourceAs: leg,", 'sameResourceAs: There is no step "leg"'],
    ["id: arm,", "id: arm, after: [paint],", "steps.2.after: The steps form a cycle: weld → paint → arm → weld"],
    ["id: arm,", "id: arm, after: [base],", "Both arm and weld come after base"],
    ["[base, arm]", "[base]", "Nothing comes after arm, paint, so the item would end as 2 parts"],
    ["weak:", "ok:", "on.ok: "],
    ["weak:", "fault:", "on.fault: "],
    ["redo: weld, via", "redo: base, via", "would cross the join weld"],
    ["{ redo: weld }", "{ redo: paint }", "paint does not come before weld on the same part"],
    ["[strip]", "[stripe]", 'via.0: There is no step "stripe"'],
    ["[strip]", "[strip, weld]", 'via.1: "weld" joins parts'],
    ["id: arm,", "id: arm, when: colour == red,", "steps.1.when: The condition `colour == red` cannot be evaluated"],
    ["id: arm,", "id: arm, when: size,", "must be true or false"],
  ])("%j as %j", (right, wrong, expected) => {
    expect(errorsIn(changed(right, wrong))).toEqual([expect.stringContaining(expected)]);
  });

  test("a fleet needs a layout", () => {
    expect(errorsIn({ ...changed(), layout: undefined })).toEqual([expect.stringContaining("A fleet needs a layout")]);
  });

  test("a plant with drivers and no fleet must choose its transport", () => {
    const real = changed("name: Weld,", 'name: Weld, driver: { type: http, url: "http://127.0.0.1/" },');
    real.resources.pop();
    expect(errorsIn(real)).toEqual([expect.stringContaining("must say how parts move")]);
    expect(errorsIn({ ...real, transport: "manual" })).toEqual([]);
  });

  test("a variant that `when` breaks is named", () => {
    const when = "when: size == 10,";
    expect(errorsIn(changed("id: weld,", `id: weld, ${when}`, "id: paint,", `id: paint, ${when}`))).toEqual([
      expect.stringContaining("Nothing comes after base, arm in the variant colour=red size=20"),
    ]);
    expect(errorsIn(changed("id: weld,", `id: weld, ${when}`, "[strip]", "[strip, paint]"))).toEqual([
      expect.stringContaining("paint joins parts in the variant colour=red size=20"),
    ]);
    const empty = changed();
    empty.products[0].steps = [{ ...empty.products[0].steps[1], when: "size == 10" }];
    expect(errorsIn(empty)).toEqual([expect.stringContaining("There is no step to do in the variant")]);
  });

  test("every variant of a product that passes is one tree, with a path for every rework", () => {
    const id = fc.constantFrom("a", "b", "c");
    const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, { arbitrary, weight: 1 });
    const step = fc.record({
      after: rarely(fc.array(id, { maxLength: 2 })),
      when: rarely(fc.constantFrom("big", "!big", "huge")),
      sameResourceAs: rarely(id),
      on: rarely(fc.record({ bad: fc.record({ redo: id, via: fc.array(id, { maxLength: 1 }) }) })),
    });
    const base = changed();
    let passed = 0;
    const property = fc.property(step, step, step, (a, b, c) => {
      const steps = [a, { ...b, after: b.after ?? ["a"] }, { ...c, after: c.after ?? ["b"] }];
      const named = steps.map((step, index) => ({ ...step, id: "abc"[index], skill: "Cut" }));
      const drawn = plant.parse({ ...base, products: [{ id: "p", options: { big: [true, false] }, steps: named }] });
      if (checkPlant(drawn).length > 0) return;
      passed++;
      const [product] = drawn.products;
      expect(checkMakeable(drawn)[0].makeable).toBe(2);
      for (const variant of allOptionChoices(product).map((options) => new Variant(product, options))) {
        expect(new Set(variant.beginnings.map((first) => variant.pathFrom(first).at(-1))).size).toBe(1);
        for (const { id, definition } of variant.steps.values()) {
          for (const { redo, via } of reworksOf(definition)) expect(variant.reworkPath(id, redo, via).at(-1)).toBe(id);
        }
      }
    });
    fc.assert(property, { numRuns: 2000, seed: 1 });
    expect(passed).toBeGreaterThan(200);
  });
});

describe("what cannot be made", () => {
  test.each([
    [
      "size: [10, 20]",
      "size: [10, 90]",
      2,
      " with size=90: no station can do base.\n  cell: Saw takes length from 10 up to 50, not 90",
    ],
    ["slots: 2", "slots: 1", 0, ": no station can do weld.\n  cell: the join needs 2 slots, and it has 1"],
    ["slots: 4", "slots: 1", 0, ": it has 2 parts, and the largest store holds 1. Give a store at least 2 slots."],
    ["skill: Weld", "skill: Wled", 0, ': no station has the skill "Wled". Did you mean "Weld"?'],
    [
      "arm, skill: Cut",
      `arm, skill: Drill, when: '(size == 10) == (colour == "red")'`,
      2,
      ' with colour=red size=10; colour=blue size=20: no station has the skill "Drill". Add it to one, by name or in a `kindOf`.',
    ],
  ])("%j as %j", (right, wrong, makeable, why) => {
    expect(checkMakeable(changed(right, wrong))).toMatchObject([
      { variants: 4, makeable, obstacles: [{ message: `bracket cannot be made${why}` }] },
    ]);
  });

  test("steps that are tied need one station for both", () => {
    const drill = "  - { id: drill, kind: workstation, at: a, skills: [{ name: Drill, duration: 1s }] }\nlayout:";
    const [{ obstacles }] = checkMakeable(
      changed("layout:", drill, "arm, skill: Cut", "arm, skill: Drill, sameResourceAs: base"),
    );
    expect(obstacles).toMatchObject([
      { step: "base", stations: [{ id: "cell", reason: expect.stringContaining("cannot also do arm") }] },
      { step: "arm", stations: [{ id: "drill", reason: expect.stringContaining("cannot also do base") }] },
    ]);
  });

  test("the largest of several stores counts", () => {
    const two = changed("slots: 4 }", "slots: 1 }\n  - { id: rack, kind: store, at: a, slots: 2 }");
    expect(errorsIn(two)).toEqual([]);
    expect(checkMakeable(two)[0].makeable).toBe(4);
  });

  test("a step that never runs is a doubt, not an obstacle", () => {
    expect(checkMakeable(changed("id: arm,", 'id: arm, when: colour == "rde",'))).toMatchObject([
      { makeable: 4, doubts: [{ path: ["products", 0, "steps", 1, "when"] }] },
    ]);
  });
});
