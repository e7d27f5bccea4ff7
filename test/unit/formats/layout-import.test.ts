import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { importLif } from "../../../infra/formats/layouts/lif/import.ts";
import { importOpenTcs } from "../../../infra/formats/layouts/opentcs/import.ts";
import { loadPlant, validatePlant } from "../../../infra/formats/plant.ts";
import { writePlant } from "../../../infra/formats/write-plant.ts";
import { describeResource } from "../../../proto/model/description.ts";
import { lanesOf } from "../../../proto/model/layout.ts";
import { refusalOf, writeFiles } from "../../support/files.ts";

const data = process.env.MILLWRIGHT_TEST_DATA;
const sample = (name) => readFileSync(fileURLToPath(new URL(`../../support/layouts/${name}`, import.meta.url)), "utf8");
const [depot, oldDepot, hall] = ["depot-7.xml", "depot-0.0.1.xml", "hall.lif.json"].map(sample);

const fromXml = (text, options?) => importOpenTcs([writeFiles({ "model.xml": text })], options);
const fromLif = (content) =>
  importLif([writeFiles({ "hall.json": typeof content === "string" ? content : JSON.stringify(content) })]);
const lanesIn = ({ plant }) => lanesOf(validatePlant(plant).plant.layout);
const between = (imported, from, to) => lanesIn(imported).filter((lane) => lane.from === from && lane.to === to);
const warningsLike = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

describe("openTCS", () => {
  test("paths keep their lengths, speeds, directions, locks and doors", async () => {
    const imported = await fromXml(depot);
    expect(between(imported, "West", "East")).toMatchObject([
      { metres: 12.5, speedLimit: "1.5m/s", before: { skill: "Open Gate" }, after: { skill: "Shut Gate" } },
    ]);
    expect(between(imported, "East", "West")).toEqual([]);
    expect(between(imported, "East", "North")[0].metres).toBeCloseTo(Math.hypot(5, 8));
    expect(between(imported, "Dock 1-2", "East")).toMatchObject([{ edge: { edgeId: "Ramp", orientation: Math.PI } }]);
    // The vehicles reverse more slowly than the path allows.
    expect(between(imported, "Bay", "West")).toMatchObject([{ speedLimit: "0.5m/s" }]);
    expect(between(imported, "North", "Bay")).toEqual([]);
    expect(imported.plant.layout.paths).toContainEqual(expect.objectContaining({ to: "Bay", closed: true }));
  });

  test("points, locations and blocks become parking, chargers, stations and zones", async () => {
    const imported = await fromXml(depot);
    expect(imported.plant.layout).toMatchObject({
      points: { "Dock 1-2": [15, 0], Bay: [-5, 0] },
      parking: ["Bay", "North"],
      chargers: ["Bay"],
      zones: { Yard: ["North", "Dock 1-2"] },
      nodes: { "Dock 1-2": { nodeId: "Dock 1/2", theta: expect.closeTo(-Math.PI / 2), allowedDeviationXY: 0.05 } },
    });
    expect(imported.plant.layout.stations).toEqual({
      "Shipping & returns": { at: "Dock 1-2" },
      "Größe L": { at: "West" },
    });
    expect(between(imported, "East", "Dock 1-2")).toMatchObject([{ zones: ["Yard"] }]);
    expect(imported.warnings).toEqual(
      warningsLike(
        /other names.*Dock 1\/2 is Dock 1-2/,
        /one direction.*\(Aisle\)/,
        /operations.*\(Discharge\)/,
        /first link.*Größe L/,
        /properties.*Priority/,
      ),
    );
  });

  test("vehicles become a fleet with their sizes, speeds and charging levels", async () => {
    expect((await fromXml(depot)).plant.resources).toMatchObject([
      {
        speed: "1.5m/s",
        types: { "type-1": { outline: { length: 1.4, width: 0.8 } }, "type-2": { speed: "1m/s" } },
        battery: { chargeBelow: 20, chargeTo: 85 },
        skills: [{ name: "Open Gate" }, { name: "Shut Gate" }],
        vehicles: [
          { id: "Tug", at: "East", type: "type-1" },
          { id: "Cart", at: "Bay", type: "type-2" },
        ],
      },
    ]);
    const bare = await fromXml(depot, { withFleet: false });
    expect([bare.plant.resources, bare.notes]).toEqual([[], warningsLike(/must have: Open Gate, Shut Gate/)]);
  });

  test("version 0.0.1 has vehicle types, with their own speeds and locks on a path", async () => {
    const imported = await fromXml(oldDepot);
    expect(between(imported, "A", "B")).toMatchObject([
      { types: ["Forklift"], speedLimit: "0.3m/s" },
      { types: ["Mouse"], speedLimit: "0.9m/s" },
    ]);
    expect(between(imported, "A", "C")).toMatchObject([{ types: ["Mouse"], zones: ["Corner"] }]);
    expect(imported.plant.resources[0]).toMatchObject({ speed: "2m/s", types: { Forklift: { speed: "0.6m/s" } } });
    expect(imported.warnings).toEqual(
      warningsLike(/no width/, /report positions.*\(B\)/, /Routing costs.*B-C/, /Static routes/),
    );
  });

  test.each(["0.0.2", "0.0.3", "0.0.4", "0.0.5", "6.0.0"])("version %s gives the same layout", async (version) => {
    let older = depot
      .replace("7.0.0", version)
      .replace(/position([XYZ])=/g, (_, axis) => `${axis.toLowerCase()}Position=`);
    if (version !== "6.0.0") older = older.replace(/>\s*<boundingBox (length="\d+")[^>]*>/g, " $1>");
    const { plant } = await fromXml(older);
    expect(plant.layout).toEqual((await fromXml(depot)).plant.layout);
    expect(plant.resources[0].types["type-2"].outline).toEqual({ length: 0.9, width: version === "6.0.0" ? 0.6 : 0.9 });
  });

  test.each([
    ["pointLayout", '<pointLayout xPosition="7000" yPosition="-2000"/>', ""],
    [
      "visualLayout",
      "",
      `<visualLayout name="v"><modelLayoutElement visualizedObjectName="q">
         <property name="POSITION_X" value="7000"/><property name="POSITION_Y" value="-2000"/>
       </modelLayoutElement></visualLayout>`,
    ],
  ])("points that were only drawn take their place from the %s", async (_, inside, after) => {
    const point = (name, content = "") => `<point name="${name}" xPosition="0" yPosition="0">${content}</point>`;
    const { plant, warnings } = await fromXml(
      `<model version="0.0.3" name="m">${point("p")}${point("q", inside)}${after}</model>`,
    );
    expect(plant.layout.points).toEqual({ p: [0, 0], q: [7, -2] });
    expect(warnings[0]).toContain("that of its drawing is taken");
  });

  test("vehicles that find no room are left out, and named", async () => {
    const { plant, warnings } = await fromXml(
      oldDepot.replace("<block", '<vehicle name="M2"/><vehicle name="M3"/><block'),
    );
    expect(plant.resources[0].vehicles).toHaveLength(3);
    expect(warnings.at(-1)).toMatch(/no free point.*\(M3\)/);
  });

  test.each([
    ['destinationPoint="Bay"', 'destinationPoint="Bey"', 'model.xml:19: There is no point "Bey"'],
    ['positionX="10000"', 'positionX="10.000,5"', 'model.xml:4: The positionX "10.000,5" is not a number'],
    ['<point name="East"', '<point name="West"', 'model.xml:4: Another point is called "West"'],
    ['locked="true"', 'locked="ja"', 'locked is "ja". Write true or false.'],
    ['<member name="Ramp"', '<member name="Rump"', 'There is no point, path or location "Rump"'],
    ["<model", '<!DOCTYPE model [<!ENTITY a "b">]><model', "XML entities are not expanded"],
    [/<(\/?)model/g, "<$1CAEXFile", "This is no openTCS plant model"],
    ["</model>", "", "not well-formed XML"],
  ])("refuses %s as %s", async (right, wrong, message) => {
    const file = writeFiles({ "model.xml": depot.replace(right, wrong) });
    expect(await refusalOf((one) => importOpenTcs([one]), file)).toContain(message);
  });

  test("a plant includes the file, and puts its resources at the stations", async () => {
    const main = writeFiles({
      "plant.yaml": `{ format: 1, name: mine, include: [depot.yaml], layout: { points: { Shed: [30, 30] }, zones: { Yard: [Shed] } },
        resources: [{ id: store, kind: store, slots: 4, at: Shipping & returns }] }`,
    });
    await writePlant(join(dirname(main), "depot.yaml"), (await fromXml(depot)).plant, []);
    const { plant } = await loadPlant(main);
    expect(plant).toMatchObject({
      name: "mine",
      layout: { chargers: ["Bay"], zones: { Yard: ["Shed", "North", "Dock 1-2"] } },
    });
    expect(describeResource(plant.resources[0], plant).at).toBe("Dock 1-2");
  });
});

describe("LIF", () => {
  test("becomes a layout that keeps what vehicles must be told", async () => {
    const { plant, warnings, notes } = await fromLif(hall);
    expect(plant.layout).toMatchObject({
      points: { a: [0, 0], b: [4.5, 0], "rack-1": [6.5, 2] },
      paths: [
        { from: "a", to: "b", oneWay: false, speedLimit: "0.8m/s" },
        {
          types: ["fork"],
          // A quarter of a circle with a radius of 2 m.
          length: expect.closeTo(Math.PI),
          edge: { edgeId: "bend", orientation: Math.PI, actions: [{ actionType: "horn", blockingType: "NONE" }] },
        },
      ],
      chargers: ["rack-1"],
      stations: { shelf: { at: "rack-1", height: 0.55, pick: { loadType: "EPAL" } } },
      maps: { floor: ["a", "b", "rack-1"] },
      nodes: { "rack-1": { nodeId: "rack/1", theta: 1.5 } },
    });
    expect(warnings).toEqual(warningsLike(/other names/, /judges a curve/, /their nodes do not list/));
    expect(notes).toEqual(warningsLike(/tug, fork/));
  });

  test.each([
    ["numbers as text", hall.replace(/"(x|y|maxSpeed|stationHeight|theta)": ([\d.]+)/g, '"$1": "$2"')],
    [
      "null and None for what is absent",
      hall.replaceAll('"vehicleTypeId": "tug"', '"theta": "None", "maxHeight": null, $&'),
    ],
    ["keys in PascalCase", hall.replace(/"([a-z])(\w*)":/g, (_, first, rest) => `"${first.toUpperCase()}${rest}":`)],
    [
      "keys in snake_case",
      hall.replace(/"\w+":/g, (key) => key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)),
    ],
    ["the map within the position", hall.replace(/("mapId": "floor",)\s*("nodePosition": \{)/g, "$2 $1")],
    ["a draft's `required`", hall.replace('"requirementType": "REQUIRED"', '"required": true')],
    ["knots that do not end at 1", hall.replace("[0, 0, 0, 1, 1, 1]", "[0, 0, 0, 4, 4, 4]")],
    ["a byte order mark and a trailing comma", `\ufeff${hall.replace("0.55", "0.55,")}`],
    [
      "the names of LIF 2",
      JSON.stringify({ origins: [{ layouts: JSON.parse(hall).layouts }] })
        .replace(/vehicleType(Node|Edge)/g, "mobileRobotType$1")
        .replaceAll("maxSpeed", "maximumSpeed")
        .replace('"vehicleOrientation":3.14', '"mobileRobotOrientations":[3.14]'),
    ],
  ])("reads %s", async (_, text) => {
    expect(text).not.toBe(hall);
    expect((await fromLif(text)).plant.layout).toEqual((await fromLif(hall)).plant.layout);
  });

  const line = (layoutId, mapId, y, more = {}) => ({
    layoutId,
    ...more,
    nodes: [1, 2].map((nodeId) => ({ nodeId, mapId, nodePosition: { x: nodeId, y } })),
    edges: [{ edgeId: 7, startNodeId: 1, endNodeId: 2 }],
  });

  test("ids that each layout counts anew stay apart, and storeys become maps", async () => {
    const { layout } = (await fromLif({ layouts: [line("low", "m0", 0), line("high", "m1", 0)] })).plant;
    expect(layout.maps).toEqual({ m0: ["1", "2"], m1: ["1-2", "2-2"] });
    expect(layout.paths[1]).toMatchObject({ from: "1-2", to: "2-2", edge: { edgeId: "7" } });
    expect(layout.nodes["1-2"]).toEqual({ nodeId: "1" });
  });

  test("a stray map id does not move a node to another storey", async () => {
    const { layout } = (await fromLif(hall.replace('"floor"', '"FLOOR"'))).plant;
    expect([layout.maps, layout.nodes.a]).toEqual([{ floor: ["a", "b", "rack-1"] }, { mapId: "FLOOR" }]);
  });

  test("two vendors' maps are one floor, so that their vehicles are kept apart", async () => {
    const files = ["ours", "theirs"].map((map, y) =>
      writeFiles({ [`${map}.json`]: JSON.stringify({ layouts: [line(map, map, y)] }) }),
    );
    const { layout } = (await importLif(files)).plant;
    expect(layout.maps).toBeUndefined();
    expect(
      Object.values(layout.nodes)
        .map(({ mapId }) => mapId)
        .sort(),
    ).toEqual(["ours", "ours", "theirs", "theirs"]);
  });

  test("a vendor's own fields, and degrees, are warned of", async () => {
    const { plant, warnings } = await fromLif(hall.replace('"theta": 1.5', '"theta": 90, "lane": 3'));
    expect(plant.layout.nodes["rack-1"].theta).toBeCloseTo(Math.PI / 2);
    expect(warnings).toEqual(expect.arrayContaining(warningsLike(/fields are left out. \(lane\)/, /taken as degrees/)));
  });

  test.each([
    ['"endNodeId": "rack/1"', '"endNodeId": "rack"', /hall.json:\d+: .*endNodeId: There is no node "rack"/],
    ['"x": 4.5', '"x": "4,5"', /hall.json:\d+: .*nodePosition.x: .*number/],
    ['"nodeId": "b"', '"nodeId": "a"', /Another node of this layout has the id "a"/],
    ['"layouts"', '"maps"', /This is no LIF file/],
    ['"nodes": [', '"nodes": ', /hall.json:\d+: /],
  ])("refuses %s as %s", async (right, wrong, message) => {
    expect(await refusalOf((one) => importLif([one]), writeFiles({ "hall.json": hall.replace(right, wrong) }))).toMatch(
      message,
    );
  });
});

describe.skipIf(!data)("public files (need MILLWRIGHT_TEST_DATA)", () => {
  test("all 19 LIF examples import, with every node, station and direction of travel", async () => {
    const folder = join(data, "agv/lif");
    const files = readdirSync(folder).filter((name) => name.endsWith(".json"));
    expect(files).toHaveLength(19);
    const out = writeFiles({ "layout.yaml": "" });
    for (const name of files) {
      const { layouts } = JSON.parse(readFileSync(join(folder, name), "utf8"));
      const all = (list) => layouts.flatMap((layout) => layout[list] ?? []);
      await writePlant(out, (await importLif([join(folder, name)])).plant, []);
      const { layout } = (await loadPlant(out)).plant;
      expect(layout.points, name).toEqual(
        Object.fromEntries(all("nodes").map(({ nodeId, nodePosition: { x, y } }) => [nodeId, [x, y]])),
      );
      expect(Object.keys(layout.stations ?? {}), name).toEqual(all("stations").map(({ stationId }) => stationId));
      expect(new Set(lanesOf(layout).map(({ from, to }) => `${from} ${to}`)), name).toEqual(
        new Set(all("edges").map(({ startNodeId, endNodeId }) => `${startNodeId} ${endNodeId}`)),
      );
    }
  });

  test("Demo-01.xml has its points, paths, blocks and vehicles", async () => {
    const imported = await importOpenTcs([join(data, "agv/Demo-01.xml")]);
    const { layout, resources } = imported.plant;
    const lanes = lanesIn(imported);
    expect([Object.keys(layout.points).length, lanes.length, resources[0].vehicles.length]).toEqual([59, 75, 4]);
    expect([Object.keys(layout.stations).length, layout.chargers.length, layout.parking.length]).toEqual([11, 4, 5]);
    expect(lanes.flatMap(({ zones = [] }) => zones)).toHaveLength(5);
  });
});
