import { expect, test } from "vitest";
import { loadPlant } from "../../../infra/formats/plant.ts";
import { writeFiles } from "../../support/files.ts";

async function machinesIn(table: string) {
  const transitions = [
    { name: "trip", to: "Hot", causes: [{ when: "heat > limit" }] },
    { name: "cool", to: "Cool", causes: [{ method: "Reset" }] },
  ];
  const plant = {
    format: 1,
    name: "ovens",
    include: ["ovens.csv"],
    resources: [
      { id: "store", kind: "store", slots: 1 },
      { id: "oven", kind: "workstation", skills: [], signals: { top: { simulate: 0 }, floor: { simulate: 0 } } },
    ],
    machineTypes: { guard: { parameters: { limit: 200 }, states: { Cool: "EXECUTE", Hot: "HELD" }, transitions } },
  };
  return (await loadPlant(writeFiles({ "plant.json": JSON.stringify(plant), "ovens.csv": table }))).plant.machines;
}

test("each row of an included table is a machine, as a spreadsheet saves it", async () => {
  expect(
    await machinesIn("\ufeffResource;ID;Type;heat;limit\r\noven;1;guard;top;180,5\r\n;;;;\r\noven;2;guard;floor;\r\n"),
  ).toEqual([
    { id: "1", type: "guard", resource: "oven", with: { heat: "top", limit: 180.5 } },
    { id: "2", type: "guard", resource: "oven", with: { heat: "floor" } },
  ]);
});

test.each([
  ["resource,id,type,heat\noven,1,guard,top\noven,2,gard,top", /ovens.csv:3: .*no machine type "gard"/],
  ["resource,id,type,heat,limt\noven,1,guard,top,3", /ovens.csv:2: .*does not use the name "limt"/],
  ["resource,id,heat\noven,1,top", /ovens.csv:1: .*needs the column type/],
  ["resource,id,type,heat,limit\noven,1,guard,top,1.000", /ovens.csv:2: limit: .*ambiguous/],
])("a mistake in %j is named with its line", async (table, message) => {
  await expect(machinesIn(table)).rejects.toThrow(message);
});
