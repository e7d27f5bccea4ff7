import { describe, expect, test } from "vitest";
import { checkPlant } from "../../proto/model/check.ts";
import { plant as plantSchema } from "../../proto/model/plant.ts";
import { chain, Line, order, plantOf, station, store } from "../support/line.ts";

const press = {
  parameters: { limit: 80 },
  states: { Ready: "EXECUTE", Parking: "HOLDING", Parked: "HELD", Tripped: "ABORTED", Off: "STOPPED" },
  transitions: [
    {
      name: "trip",
      to: "Tripped",
      causes: [{ when: "heat > limit" }],
      effects: [{ machine: "lamp", method: "Alert" }],
    },
    { name: "park", from: "Ready", to: "Parking", causes: [{ command: "HOLD" }], effects: [{ call: "Park" }] },
    { name: "parked", from: "Parking", to: "Parked", causes: [{ signal: "isParked" }] },
    { name: "leave", from: "Parked", to: "Ready", causes: [{ command: "UNHOLD" }], effects: [{ call: "Unpark" }] },
    {
      name: "clear",
      from: "Tripped",
      to: "Off",
      causes: [{ command: "CLEAR" }, { method: "Clear" }],
      if: "heat <= limit",
    },
    { name: "start", from: "Off", to: "Ready", causes: [{ command: "START" }, { method: "Start" }] },
  ],
};
const lamp = {
  states: { Dark: "EXECUTE", Lit: "EXECUTE" },
  transitions: [
    { name: "on", to: "Lit", causes: [{ method: "Alert" }] },
    { name: "off", to: "Dark", causes: [{ machine: "press", transition: "start" }] },
  ],
};

const pressStation = (id: string, more: object = {}) =>
  station(
    id,
    {
      press: 10,
      Park: [3, { simulate: { signals: { isParked: true } } }],
      Unpark: [1, { simulate: { signals: { isParked: false } } }],
    },
    { signals: { oil: { simulate: 20 }, isParked: {} }, ...more },
  );

const machinesAt = (resource: string, limit: number) => [
  { id: "press", type: "press", resource, with: { heat: "oil", limit } },
  { id: "lamp", type: "lamp", resource },
];

const shop = {
  machineTypes: { press, lamp },
  machines: [...machinesAt("p1", 80), ...machinesAt("p2", 95)],
  lines: [{ id: "line", members: ["p1", "p2"] }],
};
const presses = () =>
  new Line(plantOf([store(4), pressStation("p1"), pressStation("p2")], { disc: chain("press") }, shop)).rest();

function shown(line: Line, id: string): string {
  const { state, machines } = line.simulation.ask(id, "describe", {});
  return [state, ...machines.map((machine) => machine.state)].join(" ");
}

describe("a device's state machine", () => {
  test("follows its signals, takes its station out, and commands another", () => {
    const line = presses();
    for (const id of ["p1", "p2"]) line.ask(id, "signal", { name: "oil", value: 90 });
    expect([shown(line.rest(), "p1"), shown(line, "p2")]).toEqual(["ABORTED Tripped Lit", "EXECUTE Ready Dark"]);
    expect(line.alarms).toMatchObject([{ priority: "HIGH", message: "p1 is ABORTED: press is Tripped." }]);
    expect(line.submit(order("A", "disc")).finish().steps).toEqual([expect.stringContaining("A/1 press p2")]);
    expect(() => line.ask("p1", "method", { machine: "press", method: "Clear" })).toThrow(
      "Clear is not allowed while press is Tripped",
    );

    expect(() => line.command("p1", "CLEAR")).toThrow("since press is Tripped, and heat <= limit does not hold");

    line.ask("p1", "signal", { name: "oil", value: 30 });
    line.ask("p1", "method", { machine: "press", method: "Clear" });
    expect(shown(line.rest(), "p1")).toBe("STOPPED Off Lit");
    line.ask("p1", "method", { machine: "press", method: "Start", by: "Kim" });
    expect(shown(line.rest(), "p1")).toBe("EXECUTE Ready Dark");
    expect(
      line.all("machine.transition").map(({ machine, transition, cause }) => `${machine} ${transition}: ${cause}`),
    ).toEqual([
      "press trip: heat > limit",
      "lamp on: the method Alert, by press",
      "press clear: the method Clear, by anonymous",
      "press start: the method Start, by Kim",
      "lamp off: start of press",
    ]);
  });

  test("is brought up by PackML commands, also by its line's", () => {
    const line = presses();
    const trip = () => [90, 30].map((value) => line.rest().ask("p1", "signal", { name: "oil", value }));
    trip();
    expect(["CLEAR", "RESET", "START"].map((command) => line.rest().command("p1", command).state)).toEqual([
      "STOPPED",
      "IDLE",
      "EXECUTE",
    ]);
    trip();
    for (const command of ["ABORT", "CLEAR", "RESET", "START"])
      line.rest().ask("dispatcher", "command", { unit: "line", command });
    expect(shown(line.rest(), "p1")).toBe("EXECUTE Ready Dark");
  });

  test("turns its line's hold into a call, and the hold completes when the device has", () => {
    const line = presses();
    const lineState = () => line.views.interlocks().lines[0].state;
    line.ask("dispatcher", "command", { unit: "line", command: "HOLD" });
    expect([shown(line.runTo(2), "p1"), lineState()]).toEqual(["HOLDING Parking Dark", "HOLDING"]);
    expect([shown(line.runTo(4), "p1"), lineState()]).toEqual(["HELD Parked Dark", "HELD"]);
    line.ask("dispatcher", "command", { unit: "line", command: "UNHOLD" });
    expect([shown(line.rest(), "p1"), lineState()]).toEqual(["EXECUTE Ready Dark", "EXECUTE"]);
  });

  test("is parked when its station's health fails, and let go when that ends", () => {
    const more = { machineTypes: { press, lamp }, machines: machinesAt("p1", 80) };
    const line = new Line(plantOf([store(4), pressStation("p1", { health: { failed: "oil < 5" } })], {}, more)).rest();
    line.ask("p1", "signal", { name: "oil", value: 1 });
    expect(shown(line.rest(), "p1")).toBe("HELD Parked Dark");
    line.ask("p1", "signal", { name: "oil", value: 20 });
    expect(shown(line.rest(), "p1")).toBe("EXECUTE Ready Dark");
  });

  test("that goes round in a circle is stopped, and calls nothing", () => {
    const transitions = [
      { name: "up", to: "B", causes: [{ signal: "isParked" }], effects: [{ call: "Park" }] },
      { name: "down", to: "A", causes: [{ when: "oil > 10" }] },
    ];
    const more = {
      machineTypes: { flip: { states: { A: "EXECUTE", B: "EXECUTE" }, transitions } },
      machines: [{ id: "flip", type: "flip", resource: "p1" }],
    };
    const line = new Line(plantOf([store(1), pressStation("p1")], {}, more)).rest();
    line.ask("p1", "signal", { name: "isParked", value: true });
    expect(line.rest().alarms[0].message).toMatch(/p1 is HELD: flip takes \w+ without end/);
    expect(line.all("call.started")).toEqual([]);
    line.ask("p1", "signal", { name: "isParked", value: false });
    expect(shown(line.rest(), "p1")).toBe("EXECUTE A");
  });
});

describe("check", () => {
  const findingsFor = (types: object, given: object = {}) => {
    const machines = Object.keys(types).map((type) => ({ id: type, type, resource: "p1", with: given }));
    const plant = plantSchema.parse({
      format: 1,
      name: "test",
      resources: [store(1), pressStation("p1")],
      machineTypes: types,
      machines,
    });
    return checkPlant(plant)
      .map(({ message }) => message)
      .join("\n");
  };
  const toggle = (up: object, down: object = up) => ({
    states: { A: "EXECUTE", B: "HELD" },
    transitions: [
      { name: "up", to: "B", ...up },
      { name: "down", to: "A", ...down },
    ],
  });
  const go = { causes: [{ method: "Go" }] };
  const kicks = (machine: string) => ({ ...go, effects: [{ machine, method: "Go" }] });

  test.each([
    [
      "an unreachable state",
      { m: { states: { A: "EXECUTE", B: "HELD" }, transitions: [] } },
      /"B" cannot be reached from A/,
    ],
    [
      "a stop with no way out",
      { m: { states: { A: "EXECUTE", B: "HELD" }, transitions: [{ name: "up", to: "B", ...go }] } },
      /No transition leaves "B"/,
    ],
    [
      "a value that the signal never has",
      { m: toggle({ causes: [{ signal: "isParked", is: 1 }] }, go) },
      /isParked is of the type boolean, so it is never 1/,
    ],
    [
      "two machines that command each other",
      { m: toggle(kicks("n")), n: toggle(kicks("m")) },
      /without end: up of m, down of m, up of n, down of n/,
    ],
    [
      "a transition that causes its own undoing",
      {
        m: toggle({ causes: [{ machine: "m", transition: "down" }] }, { causes: [{ machine: "m", transition: "up" }] }),
      },
      /without end/,
    ],
    [
      "one condition both ways",
      { m: toggle({ causes: [{ signal: "isParked" }] }) },
      /without end while isParked is true/,
    ],
    ["a loop that runs out", { m: toggle(kicks("n"), { causes: [{ method: "Back" }] }), n: toggle(kicks("m")) }, /^$/],
    [
      "opposite conditions",
      { m: toggle({ causes: [{ signal: "isParked" }] }, { causes: [{ signal: "isParked", is: false }] }) },
      /^$/,
    ],
    [
      "an unknown signal",
      { m: toggle({ causes: [{ signal: "oyl" }] }, go) },
      /transition up of m: There is no signal "oyl"/,
    ],
    ["an unknown skill", { m: toggle({ ...go, effects: [{ call: "Fly" }] }, go) }, /p1 cannot call Fly/],
    [
      "an unknown method",
      { m: toggle({ ...go, effects: [{ machine: "m", method: "Gone" }] }, go) },
      /no method "Gone"/,
    ],
  ])("%s", (_, types, verdict) => {
    expect(findingsFor(types)).toMatch(verdict);
  });

  test("a name that the type does not use", () => {
    expect(findingsFor({ m: toggle(go) }, { limt: 3 })).toMatch(/does not use the name "limt"/);
  });
});

describe("health", () => {
  const health = { warning: "oil > 60", maintenanceDue: "calls >= 3", failed: "oil > 100" };
  const plant = () =>
    plantOf([store(1), pressStation("p1", { health }), station("p2", { press: 12 })], { disc: chain("press") });
  const stations = (line: Line) => line.steps.map((step) => step.split(" ")[2]).join(" ");

  test("counters make maintenance due, which loses bids until the service", () => {
    const line = new Line(plant(), [], { policy: "negotiate" });
    for (const id of ["A", "B", "C", "D"]) line.submit(order(id, "disc")).finish();
    expect(line.alarms).toMatchObject([
      { kind: "HEALTH", priority: "MEDIUM", remedy: "millwright resource serviced p1" },
    ]);
    expect(line.ask("p1", "serviced", {})).toMatchObject({ state: "GOOD", calls: 0 });
    expect(stations(line.rest().submit(order("E", "disc")).finish())).toBe("p1 p1 p1 p2 p1");
  });

  test("a station that has failed takes no work", () => {
    const line = new Line(plant()).rest();
    for (const value of [70, 110]) line.rest().ask("p1", "signal", { name: "oil", value });
    expect(stations(line.rest().submit(order("A", "disc")).finish())).toBe("p2");
    line.ask("p1", "signal", { name: "oil", value: 20 });
    expect(
      line
        .rest()
        .all("resource.health")
        .map((event) => event.health),
    ).toEqual(["WARNING", "FAILED", "GOOD"]);
    expect(shown(line, "p1")).toBe("EXECUTE");
  });
});
