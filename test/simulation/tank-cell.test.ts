import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { checkPlant } from "../../proto/model/check.ts";
import { checkMakeable } from "../../proto/model/check-makeable.ts";
import { plant as plantSchema } from "../../proto/model/plant.ts";
import { order, refusalOf, secondsOf, station, store } from "../support/line.ts";
import { add, CellLine, cellPlant, drain, heated, procedure, tankCell, unit } from "../support/tanks.ts";

const fill = procedure("Fill", [add("acid", "300ml"), drain], {
  units: [unit("work", [add("acid", "300ml"), drain], { tanks: ["A"] })],
});
const tidyFill = { name: "Fill", units: [{ ...fill.units[0], onStop: [{ drain: "waste" }] }] };
const warm = procedure("Warm", [
  add("water", "200ml"),
  { parallel: [{ heat: "30°C" }, { mix: "whileHeating" }] },
  drain,
]);
const lineOf = (procedures, more = {}, orders = procedures.map(({ name }) => order(name, name))) =>
  new CellLine(cellPlant(tankCell(procedures, more)), orders);
const dosing = (more = {}) => {
  const line = lineOf([fill], more);
  return line.until(() => line.tank("A").volume > 100);
};
const expectNear = (actual, wanted, within) =>
  expect(Math.abs(actual - wanted), `${actual}`).toBeLessThanOrEqual(within);

describe("procedures", () => {
  test.for(["tables", "negotiate", "optimize"])(
    "a product blends at its own size, then is filled and labelled: %s",
    (policy) => {
      const blend = procedure("Blend", [add("acid", "100ml"), add("water", "200ml"), { wait: "$rest" }, drain], {
        parameters: { rest: { default: 1, min: 0, max: 5, unit: "min" } },
      });
      const steps = [
        { id: "blend", skill: "Blend", with: { size: "0.45l", rest: "6s" } },
        { id: "fill", skill: "Bottle", after: ["blend"] },
        { id: "label", skill: "Label", after: ["fill"] },
      ];
      const plant = cellPlant(tankCell([blend]), {
        resources: [station("filler", { Bottle: 5, Label: 2 })],
        products: { steps },
      });
      const line = new CellLine(plant, [order("PO", "steps", 2)], { policy, tracing: true }).finish();
      expect(line.summary).toMatchObject({ items: { good: 2 }, steps: 6 });
      const phases = line.all("phase.finished").filter(({ item }) => item === "PO/1");
      expect(phases.map(({ resource, phase, set, unit }) => [resource, phase, phase === "drain" || set, unit])).toEqual(
        [
          ["cell", "add", 150, "ml"],
          ["cell", "add", 300, "ml"],
          ["cell", "wait", 6, "s"],
          ["cell", "drain", true, "ml"],
        ],
      );
      for (const { set, actual } of phases) expectNear(actual, set, 2);
      const batch = line.spans.find(({ name }) => name === "call Blend");
      expect(line.spans.filter(({ parent }) => parent === batch.trace).map(({ name }) => name)).toContain(
        "call Blend/work/1 add",
      );
    },
  );

  test("units are chosen by what they can do, and disjoint transfers run side by side", () => {
    const line = lineOf([procedure("Plain", [add("acid", "300ml"), drain]), warm]);
    line.until(() => line.isOn("P1") && line.isOn("P2")).finish();
    expect(line.batches.map(({ procedure, phases }) => [procedure, phases[0].tank])).toEqual([
      ["Plain", "B"],
      ["Warm", "A"],
    ]);
  });

  test("transfers that touch the same equipment queue, and say so", () => {
    const line = lineOf([procedure("Plain", [add("acid", "300ml"), drain])], { pumps: ["P1"] }, [
      order("PO", "Plain", 2),
    ]);
    line.until(() => line.isOn("P1")).pass(1);
    expect(line.item("PO/2").waitingFor).toContain("another transfer to free the route from acid to A");
    expect(line.finish().batches).toHaveLength(2);
  });

  test("batches that want two tanks in opposite order do not deadlock", () => {
    const across = (name, first, second) => ({
      name,
      units: [unit("one", [add("acid", "60ml")], { tanks: [first] }), unit("two", [drain], { tanks: [second] })],
    });
    const orders = [order("1", "There"), order("2", "Back"), order("3", "There")];
    const line = lineOf([across("There", "A", "B"), across("Back", "B", "A")], {}, orders).finish();
    expect(line.batches.map((record) => line.transfersOf(record)[1]).sort()).toEqual([
      "empty A>B P1",
      "empty A>B P1",
      "empty B>A P1",
    ]);
  });

  test("a phase takes a semaphore of the plant like any skill", () => {
    const mixing = procedure("Mix", [add("water", "50ml"), { mix: "10s", locks: ["power"] }, drain]);
    const plant = cellPlant(tankCell([mixing]), {
      semaphores: { power: 1 },
      resources: [station("oven", { Bake: [30, { locks: ["power"] }] })],
      products: { bread: [{ id: "bake", skill: "Bake" }] },
    });
    const line = new CellLine(plant, [order("1", "Mix"), order("2", "bread")]).finish();
    expect(secondsOf({ t: line.batches[0].phases[1].startedAt })).toBe(30);
  });

  test("the record has sources, routes, set and actual values, and who did what", () => {
    const line = lineOf([procedure("Ask", [add("acid", "300ml"), { prompt: "Take a sample." }, drain])], {
      simulate: { operator: false },
    });
    line.until(() => line.tank("B").volume > 50);
    const { call } = line.cell.batches[0].phases[0];
    expect(refusalOf(() => line.ask("cell", "setPoint", { call, value: "2l" }))).toBe("BAD_INPUT");
    line.ask("cell", "setPoint", { call, value: "0.2l", by: "Chemist" });
    const [task] = line.rest().views.interlocks().tasks;
    line.ask("dispatcher", "confirm", { task: task.id, by: "Operator" });
    const [record] = line.finish().simulation.ask("cell", "batches", { item: "Ask/1" }).batches;
    expect(record).toEqual(line.batches[0]);
    expect(record.deeds.map(({ by, what }) => `${by} ${what}`)).toEqual([
      "Chemist changed the set point of add from 300 to 200 ml",
      "Operator answered: Take a sample.",
    ]);
    expect(record.phases[0].transfers[0]).toMatchObject({
      from: "acid",
      measuredBy: "F-P1",
      route: expect.arrayContaining(["acid>P1", "P1>B"]),
    });
    expectNear(line.moved["acid>B"], 200, 1);
  });

  test("the cell in the manual runs, and a simulated operator answers a prompt", () => {
    const written = /```yaml\n(.*?)```/s.exec(readFileSync("docs/tank-cells.md", "utf8"))[1];
    const plant = plantSchema.parse(
      parse(written.replace("- drain:", "- prompt: Taste it.\n                  - drain:")),
    );
    expect(checkPlant(plant)).toEqual([]);
    const [{ phases }] = new CellLine(plant, [order("PO", "green")]).finish().batches;
    expect(phases.map(({ phase }) => phase)).toEqual(["add", "heat", "mix", "prompt", "drain"]);
    expectNear(phases[0].actual, 750, 1);
    expectNear(phases[1].actual, 70, 1);
  });

  test("the command HOLD brings the cell to rest in mid-dose", () => {
    const line = dosing();
    line.command("cell", "HOLD");
    expect(line.rest().state).toBe("HELD");
    expect(line.tank("A").volume).toBeLessThan(120);
    expect(new Set(line.alarms.map(({ remedy }) => remedy))).toEqual(new Set(["millwright resource unhold cell"]));
    line.command("cell", "UNHOLD");
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });

  test("a batch's own hold outlasts that of its cell", () => {
    const line = dosing();
    line.control("hold");
    line.command("cell", "HOLD");
    line.rest().command("cell", "UNHOLD");
    expect(line.rest().messages).toContain("cell: Fill/1 is held.");
    line.control("resume");
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });

  test.for(["cell", "line"])("a held %s is STOPPED only when the batch has cleaned up", (unit) => {
    const plant = cellPlant(tankCell([tidyFill]), { lines: [{ id: "line", members: ["cell"] }] });
    const line = new CellLine(plant, [order("PO", "Fill")]);
    const give = (command) => line.ask(unit === "line" ? "dispatcher" : unit, "command", { command, unit });
    line.until(() => line.tank("A").volume > 100);
    give("HOLD");
    line.rest();
    give("STOP");
    expect(line.until(() => line.isOn("P1")).state).toBe("STOPPING");
    expect(line.rest().state).toBe("STOPPED");
  });

  test("HOLD pauses the clean-up of a stopped batch", () => {
    const line = lineOf([tidyFill]);
    line.until(() => line.tank("A").volume > 100).control("stop");
    line.until(() => line.moved["A>sink"] > 10).command("cell", "HOLD");
    expect(line.rest().state).toBe("HELD");
    expect(line.moved["A>sink"]).toBeLessThan(30);
    line.command("cell", "UNHOLD");
    expect(line.rest().batches).toMatchObject([{ state: "STOPPED" }]);
  });

  test("a batch that is stopped in a held cell cleans up only after UNHOLD", () => {
    const line = lineOf([tidyFill]);
    line.until(() => line.tank("A").volume > 100).command("cell", "HOLD");
    line.rest().control("stop");
    expect(line.rest().moved["A>sink"]).toBeUndefined();
    line.command("cell", "UNHOLD");
    expect(line.rest().moved["A>sink"]).toBeGreaterThan(80);
  });

  test("a prompt that is answered with a fault ends the phases beside it", () => {
    const phases = [add("acid", "50ml"), { parallel: [{ wait: "1h" }, { prompt: "Is it clear?" }] }, drain];
    const line = lineOf([procedure("Ask", phases)], { simulate: { operator: false } }).pass(30);
    line.ask("dispatcher", "confirm", { task: line.views.interlocks().tasks[0].id, outcome: "fault" });
    expect(line.pass(1).batches).toMatchObject([{ state: "FAILED" }]);
  });

  test("a held dose shuts its route, and goes on from what was measured", () => {
    const line = dosing();
    line.control("hold");
    expect(line.rest().works.physics.open.size).toBe(0);
    expect(line.messages).toContain("cell: Fill/1 is held.");
    line.control("resume");
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });

  test.for([
    ["stop", "STOPPED", 10],
    ["abort", "ABORTED", 110],
  ])("%s ends a batch, and only a stop runs onStop", ([control, state, left]) => {
    const line = lineOf([tidyFill]);
    line.until(() => line.tank("A").volume > 100).control(control);
    expect(line.rest().batches).toMatchObject([{ state, deeds: [{ by: "Operator", what: control }] }]);
    expect(line.item("Fill/1").state).toBe("HELD");
    expectNear(line.tank("A").volume, left, 12);
  });

  test("what an aborted batch leaves keeps others out until it is dumped", () => {
    const line = dosing();
    line.control("abort");
    line.submit(order("next", "Fill")).rest();
    expect(line.alarms.map(({ remedy }) => remedy)).toContain("millwright call --with tank=A cell Empty");
    expect(line.summary.items.good).toBe(0);
    line.ask("cell", "call", { skill: "Empty", parameters: { tank: "A" } });
    expect(line.rest().summary.items.good).toBe(1);
  });

  test("incompatible materials get a rinse between them, of the tank and of every pipe", () => {
    const only = (name, material, outlet) => ({
      name,
      units: [unit("work", [add(material, "100ml"), { drain: outlet }], { tanks: ["A"] })],
    });
    const more = {
      pumps: ["P1"],
      incompatible: [["acid", "lye"]],
      tanks: { out2: { capacity: "1l", outlet: "product" } },
    };
    const line = lineOf([only("Sour", "acid", "out"), only("Soap", "lye", "out2")], more).finish();
    expect(line.batches.map((record) => line.transfersOf(record))).toEqual([
      ["dose acid>A P1", "empty A>out P1"],
      ["rinse water>A P1", "rinse A>sink P1", "dose lye>A P1", "empty A>out2 P1"],
    ]);
  });

  test("pipes that another batch has soiled are flushed, and a tank that none can rinse waits for a person", () => {
    const only = (name, material, tank) => ({
      name,
      units: [unit("work", [add(material, "100ml"), drain], { tanks: [tank] })],
    });
    const line = lineOf([only("Sour", "acid", "A"), only("Soap", "lye", "B")], {
      pumps: ["P1"],
      incompatible: [["acid", "lye"]],
    }).rest();
    expect(line.transfersOf(line.cell.batches[0])).toEqual(expect.arrayContaining(["rinse water>sink P1"]));
    expect(line.transfersOf(line.cell.batches[0]).at(-1)).toBe("dose lye>B P1");
    expect(line.messages).toContain(
      "cell: Soap/1 waits for out to be rinsed of acid by hand, since no route can rinse it.",
    );
    line.ask("cell", "service", { equipment: "out", action: "rinsed" });
    line.finish();
  });

  test("it works with switches in place of level sensors, and valves with no feedback", () => {
    const blind = { level: false, lowSwitch: true };
    const cell = tankCell([warm], {
      tanks: { water: blind, A: { ...blind, highSwitch: true }, out: { level: false, highSwitch: true } },
    });
    const line = new CellLine(cellPlant({ ...cell, valves: cell.valves.map(({ id }) => id) }), [
      order("PO", "Warm", 2),
    ]).finish();
    expectNear(line.moved["water>A"], 400, 2);
    expectNear(line.tank("A").volume, 10, 3);
  });

  test("it doses by level where there is no meter, and learns its run-on from that", () => {
    const cell = tankCell([fill], { simulate: { runOn: "150ms", spread: 0 } });
    const pipes = cell.pipes.map((pipe) => ({ ...pipe, via: pipe.via.slice(0, 1) }));
    const pumps = cell.pumps.map((pump) => ({ ...pump, variable: false }));
    const line = new CellLine(cellPlant({ ...cell, meters: [], pipes, pumps }), [order("PO", "Fill")]).finish();
    expectNear(line.moved["acid>A"], 300, 2);
  });

  test("a small pump gives a dose of half a millilitre", () => {
    const drop = procedure("Drop", [add("acid", "0.5ml"), add("water", "5ml"), drain]);
    const cell = tankCell([drop], { simulate: { meterStep: "0.01ml" } });
    const pumps = cell.pumps.map((pump) => ({ ...pump, flow: "1ml/s" }));
    const line = new CellLine(cellPlant({ ...cell, pumps }), [order("PO", "Drop")]).finish();
    expectNear(line.moved["acid>B"], 0.5, 0.05);
  });

  test("a semaphore of the cell's own keeps phases apart", () => {
    const phases = [add("acid", "50ml"), { parallel: [1, 2].map(() => ({ wait: "1min", locks: ["hood"] })) }, drain];
    const line = lineOf([procedure("Air", phases)], { semaphores: { hood: 1 } }).finish();
    const [first, second] = line
      .all("phase.finished")
      .filter(({ phase }) => phase === "wait")
      .map(secondsOf);
    expectNear(second - first, 60, 1);
  });
});

describe("failed equipment", () => {
  test("a valve that does not open is routed around before any pump starts", () => {
    const line = lineOf([fill]);
    line.works.stick("P1>A");
    expect(line.transfersOf(line.finish().batches[0])).toEqual(["dose acid>A P2", "empty A>out P1"]);
    expect(line.messages).toEqual(["cell: P1>A is out of service: it did not open within 3s."]);
    expect(line.batches[0].alarms).toMatchObject([{ message: "P1>A has failed: it did not open within 3s." }]);
  });

  test("a pump is taken out in mid-dose, and with none left the batch waits and says why", () => {
    const line = dosing();
    line.ask("cell", "service", { equipment: "P1", action: "takeOut" });
    line.until(() => line.isOn("P2")).ask("cell", "service", { equipment: "P2", action: "takeOut" });
    expect(line.rest().messages).toContain(
      "cell: Fill/1 waits for a route from acid to A: there is none without P1, P2.",
    );
    expect(line.alarms.map(({ kind }) => kind)).toContain("LINE_STALLED");
    line.ask("cell", "service", { equipment: "P1", action: "putBack" });
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });

  test.for(["silent", "frozen"])("a %s meter is routed around, and the level says what it missed", (fault) => {
    const line = dosing();
    line.works.breakSensor("F-P1.total", fault);
    expectNear(line.finish().moved["acid>A"], 300, 2);
    expect(line.batches[0].phases[0].transfers.map(({ measuredBy }) => measuredBy)).toEqual(["A", "F-P2", "F-P2"]);
  });

  test.for(["silent", "frozen"])("a %s level sensor stops the phase until it is mended", (fault) => {
    const line = dosing();
    line.works.breakSensor("A.level", fault);
    expect(line.rest().messages.join()).toContain("A.level is stale");
    expect(line.tank("A").volume).toBeLessThan(180);
    line.works.breakSensor("A.level", undefined);
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });

  test("no flow holds the batch", () => {
    const cell = tankCell([fill]);
    const line = new CellLine(cellPlant({ ...cell, valves: cell.valves.map(({ id }) => id) }), [order("PO", "Fill")]);
    line.works.physics.witness.harmed = undefined;
    line.works.stick("P1>A");
    expect(line.rest().messages).toContain("cell: PO/1 is held: no flow: P1 moved nothing from acid to A in 2s.");
    line.works.stick("P1>A", false);
    line.control("resume");
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });

  test("a frozen thermometer holds the batch", () => {
    const line = lineOf([warm]);
    line.until(() => line.isOn("A.heater")).works.breakSensor("A.temperature", "frozen");
    expect(line.rest().messages.join()).toContain("A does not warm up");
    expect(line.tank("A").temperature).toBeLessThan(32);
  });

  test("a batch does not begin while its supply is short", () => {
    const line = lineOf([fill], { tanks: { acid: { simulate: { holds: "200ml", tended: false } } } }).rest();
    expect(line.messages.join()).toContain("it takes 300 ml of acid, and there is less. Refill acid");
    expect(line.moved).toEqual({});
    line.works.pour("acid", 1000);
    line.finish();
  });

  test("nor does one whose supply is promised to a batch before it", () => {
    const procedures = [procedure("Fill", [add("acid", "300ml"), drain])];
    const tanks = { acid: { simulate: { holds: "500ml", tended: false } } };
    const line = lineOf(procedures, { tanks }, [order("PO", "Fill", 2)]).rest();
    expect([line.summary.items.good, line.cell.batches]).toEqual([1, []]);
    expect(line.messages.join()).toContain("Refill acid");
  });

  test("a level that its batch did not make holds it before the next dose", () => {
    const line = lineOf([procedure("Two", [add("acid", "100ml"), { wait: "5s" }, add("water", "100ml"), drain])]);
    line.until(() => line.all("phase.finished").length > 0).works.pour("B", 200);
    expect(line.rest().messages.join()).toMatch(/B holds [\d.]+ ml, and its batch had left it at/);
    expect(line.moved["water>B"]).toBeUndefined();
  });
});

describe("manual mode, under the same protections", () => {
  const byHand = (actuators, more = {}) => {
    const line = lineOf([fill], more, []).rest();
    line.ask("cell", "mode", { mode: "manual" });
    for (const [actuator, value] of Object.entries(actuators)) line.ask("cell", "actuate", { actuator, value });
    return line;
  };
  const way = { "water>P1": true, "P1>A": true };
  const trips = (line) => line.views.alarms().flatMap(({ kind, message }) => (kind === "PROTECTION" ? message : []));

  test("a pump stops at 95% of the capacity", () => {
    const line = byHand({ ...way, P1: 100 }).pass(40);
    expectNear(line.tank("A").volume, 953, 4);
    expect(trips(line)).toEqual(["cell: A is at 95% of its capacity."]);
  });

  test("a pump has the speed that was set, and stops before it runs dry", () => {
    const line = byHand({ ...way, P1: 20 }, { tanks: { water: { simulate: { holds: "150ml", tended: false } } } }).pass(
      5,
    );
    expectNear(line.works.physics.flows.get("P1"), 9, 0.1);
    expect(trips(line.pass(30)).join()).toContain("water is down to its heel of 20 ml");
  });

  test("no pump starts against a closed route, and no heater while uncovered", () => {
    const line = byHand({ "water>P1": true, P1: 100, "A.heater": true }).pass(5);
    expect(trips(line).sort()).toEqual([
      "cell: A holds less than the 100 ml that cover its heater.",
      "cell: P1 has no open way from one tank to one other.",
    ]);
  });

  test("a valve closes only after its pump has stopped", () => {
    const line = byHand({ ...way, P1: 100 }).pass(3);
    line.ask("cell", "actuate", { actuator: "P1>A", value: false });
    expect([line.isOn("P1"), line.isOn("P1>A")]).toEqual([false, true]);
    expect(line.pass(2).works.physics.open.has("P1>A")).toBe(false);
  });

  test.for(["HOLD", "STOP", "ABORT"])("the command %s ends what was set by hand", (command) => {
    const line = byHand({ ...way, P1: 20 }).pass(5);
    expect(line.isOn("P1")).toBe(true);
    line.command("cell", command);
    expect(line.pass(0.1).isOn("P1")).toBe(false);
    expect(line.pass(2).works.physics.outputs.size).toBe(0);
    const again = refusalOf(() => line.ask("cell", "actuate", { actuator: "A.mixer", value: true }));
    expect([again, line.pass(3).isOn("A.mixer")]).toEqual(
      command === "ABORT" ? ["NOT_NOW", false] : ["not refused", true],
    );
  });

  test("a relay rests before it is switched on again", () => {
    const line = byHand({}).pass(3);
    for (const value of [true, false, true]) line.ask("cell", "actuate", { actuator: "A.mixer", value });
    expect([line.pass(1.5).isOn("A.mixer"), line.pass(1).isOn("A.mixer")]).toEqual([false, true]);
    expect(trips(line).join()).toContain("A.mixer must rest for 2s");
  });

  test("it pauses a batch, and nothing is set by hand outside it", () => {
    const line = dosing();
    expect(refusalOf(() => line.ask("cell", "actuate", { actuator: "P1", value: 50 }))).toBe("NOT_NOW");
    line.ask("cell", "mode", { mode: "manual" });
    expect(line.rest().item("Fill/1").waitingFor).toContain("manual mode");
    line.ask("cell", "mode", { mode: "automatic" });
    expectNear(line.finish().moved["acid>A"], 300, 1);
  });
});

describe("check", () => {
  const findingsOf = (cell) =>
    checkPlant(plantSchema.parse({ format: 1, name: "test", resources: [store(1), cell] })).map(
      ({ message }) => message,
    );

  test.for([
    [[add("acid", "990ml"), drain], "A takes 935 ml, not 990 ml, and B takes 935 ml, not 990 ml"],
    [
      [add("acid", "50ml"), { heat: "30°C" }, drain],
      "the heater of A needs 105 ml to be covered, and there are 50 ml, and B has no heater",
    ],
    [[add("acid", "200ml"), { heat: "95°C" }, drain], "the heater of A is cut off at 90 °C"],
    [[add("acid", "200ml")], "it ends with 200 ml in its tank"],
    [[add("acd", "200ml"), drain], 'There is no material "acd". Did you mean "acid"?'],
    [[add("acid", "$dose"), drain], 'There is no parameter "dose"'],
    [[add("acid", "9ml"), add("lye", "9ml"), drain], "lye is incompatible with acid, which came before"],
    [[add("acid", "99ml"), { rinse: true }], "the tank still holds the batch"],
    [[add("acid", "99ml"), { mix: "whileHeating" }, drain], "It goes in a `parallel`, beside a `heat`"],
    [[{ parallel: [add("acid", "99ml"), drain] }], "empties the tank while another fills or heats it"],
    [[{ mix: "1s", wait: "1s" }], "A phase has exactly one of"],
  ])("refuses %j", ([phases, cause]) => {
    expect(findingsOf(tankCell([procedure("P", phases)], { incompatible: [["acid", "lye"]] })).join()).toContain(cause);
  });

  test("an amount in a wrong unit is told what it must be", () => {
    const errorOf = (amount) =>
      plantSchema.safeParse({ format: 1, name: "test", resources: [tankCell([procedure("P", [add("acid", amount)])])] })
        .error?.issues[0].message;
    expect(["4kg", "0.4 L"].map(errorOf)).toEqual([
      expect.stringContaining("must be a volume such as 150ml"),
      undefined,
    ]);
  });

  test("names what is wrong with the equipment", () => {
    const cell = tankCell([fill], { pumps: ["P1"] });
    const open = { from: "lye", to: "P1-in", length: "1m" };
    expect(findingsOf({ ...cell, pipes: [...cell.pipes, open] })).toEqual([
      "Fill is impossible: no route leads from acid to A: no valve shuts lye off from the pump.",
    ]);
    const blind = tankCell([fill], { pumps: ["P1"], meters: [], tanks: { A: { level: false } } });
    const pipes = blind.pipes.map((pipe) => ({ ...pipe, via: pipe.via.slice(0, 1) }));
    expect(findingsOf({ ...blind, pipes }).join()).toContain("no meter or level sensor would measure it");
    expect(
      findingsOf(tankCell([], { tanks: { acid: { level: false }, B: { ...heated, temperature: false } } })),
    ).toEqual([
      "Nothing would keep a pump from running dry on acid. Give it `level` or `lowSwitch`.",
      "The heater of B needs a thermometer. Add `temperature: true`.",
    ]);
  });

  test("a size that no tank takes cannot be made, and a call that is impossible opens nothing", () => {
    const dose = { default: 100, min: 0, max: 2000, unit: "ml" };
    const free = procedure("Free", [add("acid", "$dose"), drain], { parameters: { dose } });
    const plant = cellPlant(tankCell([free]), {
      products: { big: [{ id: "batch", skill: "Free", with: { size: "2l" } }] },
    });
    expect(checkMakeable(plant)[1].obstacles[0].message).toContain("Free takes size from 1 up to 935 ml");
    const line = new CellLine(plant).rest();
    const { result } = line.ask("cell", "call", { skill: "Free", parameters: { dose: 1500 } });
    expect(result).toMatchObject({ kind: "refusal", reason: expect.stringContaining("A takes 935 ml, not 1500 ml") });
    expect(line.pass(1).messages.join()).toContain("Free is impossible");
    expect(line.rest().moved).toEqual({});
  });
});
