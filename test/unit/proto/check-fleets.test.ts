import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { Capabilities } from "../../../proto/model/capabilities.ts";
import { checkPlant } from "../../../proto/model/check.ts";
import { doubtsAboutFleets } from "../../../proto/model/check-reach.ts";
import { describeResource, describeSite, nextVersion } from "../../../proto/model/description.ts";
import { plant } from "../../../proto/model/plant.ts";

const sound = `
format: 1
name: hall
resources:
  - { id: store, kind: store, at: goods, slots: 4 }
  - { id: press, kind: workstation, at: east, skills: [{ name: Press, duration: 1s }] }
  - id: agvs
    kind: fleet
    speed: 1m/s
    handling: 3s
    types: { fork: { outline: { length: 2, width: 1 } }, mouse: { speed: 2m/s } }
    battery: { chargeBelow: 25 }
    skills: [{ name: Open, duration: 4s, parameters: { door: [1, 2] } }]
    vehicles: [{ id: f, at: bay, type: fork }, { id: m, at: north, type: mouse }]
layout:
  points: { west: [0, 0], east: [20, 0], north: [10, 12], dock: [-6, 0], bay: [0, -6], shed: [1, -6] }
  paths:
    - { from: west, to: east, oneWay: true, speedLimit: 0.5m/s, before: { skill: Open, with: { door: 1 } } }
    - { from: east, to: north, oneWay: true, length: 16 }
    - { from: north, to: west, oneWay: true, length: 18, types: [fork, mouse] }
    - { from: west, to: dock, backsOut: true, edge: { edgeId: ramp } }
    - [west, bay]
    - [west, shed]
  chargers: [bay]
  stations: { goods: { at: dock } }
`;

function changed(right = "", wrong = "") {
  expect(sound).toContain(right);
  return plant.parse(parse(sound.replace(right, wrong)));
}
const linesOf = (findings) => findings.map(({ path, message }) => `${path.join(".")}: ${message}`);
const vehicles = "{ id: f, at: bay, type: fork }, { id: m, at: north, type: mouse }";
const vda5050 = "driver: { type: vda5050, broker: 'mqtt://127.0.0.1', manufacturer: x }";
const http = "driver: { type: http, url: 'http://127.0.0.1' }";

test("a sound layout has no findings", () => {
  expect([checkPlant(changed()), doubtsAboutFleets(changed())]).toEqual([[], []]);
});

test.each([
  ["chargers: [bay]", "chargers: [bai]", 'layout.chargers.0: There is no point "bai". Did you mean "bay"?'],
  ["chargers: [bay]", "chargers: [bay]\n  parking: [shed, shed]", 'layout.parking.1: "shed" is listed twice'],
  ["chargers: [bay]", "chargers: [bay]\n  zones: { z: [bay, x] }", 'layout.zones.z.1: There is no point "x"'],
  ["chargers: [bay]", "chargers: [bay]\n  nodes: { x: {} }", 'layout.nodes.x: There is no point "x"'],
  ["chargers: [bay]", "chargers: [bay]\n  maps: { a: [west, east, north, dock, bay] }", "shed: It is on none of the"],
  ["at: goods", "at: good", 'Did you mean "goods"?'],
  ["goods: { at: dock }", "goods: { at: dock }, shed: { at: bay }", 'A point is called "shed" too'],
  ["backsOut: true", "backsOut: true, oneWay: true", "A one-way path has no way back"],
  [
    "edgeId: ramp",
    "trajectory: { knotVector: [0, 0, 1, 1], controlPoints: [{ x: 0, y: 0 }, { x: -6, y: 0 }] }",
    "A curve has one direction",
  ],
  ["type: mouse }", "type: moose }", 'There is no vehicle type "moose". Did you mean "mouse"?'],
  ["skill: Open", "skill: Opn", 'The fleet agvs has no skill "Opn"'],
  ["with: { door: 1 }", "with: { door: 3 }", "Open takes door 1 or 2, not 3"],
  ["{ name: Open,", "{ name: Move, duration: 1s }, { name: Open,", "Every fleet has this skill already"],
  ["duration: 4s,", "duration: 4s, locks: [lift],", 'There is no semaphore "lift"'],
  ["chargeBelow: 25", "chargeBelow: 95", "It must be above the chargeBelow of 95"],
  ["chargers: [bay]", "", "The layout has no `chargers`"],
  ["- [west, bay]", "- { from: bay, to: west, oneWay: true }", "f has no way to a charger and back"],
  ["types: [fork, mouse]", "types: [fork]", "No way for the type mouse leads from m (at north) to store (at dock)"],
  ["speedLimit: 0.5m/s", "types: [tug]", "No vehicle may drive from store (at dock) to press (at east) and back"],
  ["speedLimit: 0.5m/s", "closed: true", "No way leads from store (at dock) to press (at east)"],
  ["name: hall", "name: hall\nsemaphores: { shared-floor: 1 }", "Fleets take turns by a semaphore of this name"],
  ["at: north", "at: bay", "start in each other's space"],
  ["at: north", "at: shed", "start in each other's space"],
  [`vehicles: [${vehicles}]`, `traffic: control\n    vehicles: [{ id: f, at: bay, ${http} }]`, "finds its own way"],
  [vehicles, `{ id: f, at: bay, ${http} }, { id: m, at: north, ${vda5050} }`, "needs traffic control"],
])("%j as %j is an error", (right, wrong, expected) => {
  expect(linesOf(checkPlant(changed(right, wrong)))).toEqual([expect.stringContaining(expected)]);
});

test("a corridor cannot carry two vehicles until it has a siding", () => {
  const corridor = (...siding) => {
    const points = { a: [0, 0], b: [5, 0], c: [10, 0], d: [15, 0], side: [5, 5] };
    const fleet = {
      id: "agvs",
      kind: "fleet",
      speed: "1m/s",
      vehicles: ["a", "d"].map((at) => ({ id: `from-${at}`, at })),
    };
    const resources = [{ id: "store", kind: "store", slots: 1, at: "a" }, fleet];
    const paths = [["a", "b"], ["b", "c"], ["c", "d"], ...siding];
    return linesOf(checkPlant(plant.parse({ format: 1, name: "corridor", resources, layout: { points, paths } })));
  };
  expect(corridor()).toEqual([expect.stringContaining("resources.1.vehicles: The layout cannot carry 2 vehicles")]);
  expect(corridor(["b", "side"])).toEqual([]);
});

test.each([
  ["", "the two fleets must take turns"],
  ["traffic: none,", "does not see vehicles that find their own way"],
])("a second fleet on the same points gets a warning (%s)", (traffic, expected) => {
  const second = `  - { id: tugs, kind: fleet, speed: 1m/s, ${traffic} vehicles: [{ id: t, at: shed }] }\nlayout:`;
  expect(linesOf(doubtsAboutFleets(changed("layout:", second)))[0]).toContain(expected);
});

test.each([
  ["bay", "A vehicle of another fleet starts at bay too"],
  ["east", "where other fleets start"],
  ["west", "Another fleet's vehicle starts on that way"],
])("a second fleet cannot start at %s", (at, expected) => {
  const second = `  - { id: tugs, kind: fleet, speed: 1m/s, vehicles: [{ id: t, at: ${at} }] }\nlayout:`;
  expect(linesOf(checkPlant(changed("layout:", second))).join()).toContain(expected);
});

test("a driver that takes traffic control from the other vehicles gets a warning", () => {
  const [warning] = linesOf(doubtsAboutFleets(changed("type: mouse }", `type: mouse, ${http} }`)));
  expect(warning).toContain("With its driver m finds its own way, so the whole fleet has no traffic control");
});

describe("descriptions", () => {
  const travelIn = (given, from, to, haste = 1) => {
    const resources = given.resources.map((resource) =>
      nextVersion(describeResource(resource, given, haste), undefined),
    );
    return new Capabilities(nextVersion(describeSite(given), undefined), resources).travel(from, to) / 1000;
  };

  test("travel counts speed limits, the quickest type that has a way, and two handlings", () => {
    expect(travelIn(changed(), "store", "press")).toBe(6 / 2 + 20 / 0.5 + 2 * 3);
    expect(travelIn(changed(), "press", "store")).toBe((16 + 18 + 6) / 2 + 2 * 3);
    expect(travelIn(changed("length: 16", "length: 16, types: [fork]"), "press", "store")).toBe(16 + 18 + 6 + 2 * 3);
    expect(travelIn(changed(), "store", "press", 10)).toBeCloseTo(4.9);
  });

  test("have one path for two that differ only in what vehicles are told", () => {
    const opposite = [
      ["west", "shed"],
      ["shed", "west"],
    ].map(([from, to]) => `{ from: ${from}, to: ${to}, oneWay: true, edge: { edgeId: ${to} } }`);
    expect(describeSite(changed("[west, shed]", opposite.join("\n    - ")))).toEqual(describeSite(changed()));
  });

  test("leave out what only vehicles are told", () => {
    expect(JSON.stringify(describeSite(changed()))).not.toContain("ramp");
  });
});
