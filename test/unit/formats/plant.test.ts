import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadOrders } from "../../../infra/formats/orders.ts";
import { loadPlant, validatePlant } from "../../../infra/formats/plant.ts";
import { plantJsonSchema } from "../../../infra/formats/plant-schema.ts";
import { limits } from "../../../proto/limits.ts";
import { allOptionChoices } from "../../../proto/model/variant.ts";
import { refusalOf, writeFiles } from "../../support/files.ts";

const small = `format: 1
name: Säge €
resources:
  - { id: store, kind: store, slots: 4 }
  - id: saw
    kind: workstation
    skills:
      - { name: Cut, duration: 20s, parameters: { length: { min: 10 } } }
products:
  - id: rod
    steps:
      - { id: cut, skill: Cut, on: { bad: { redo: cut } } }
`;

const load = (content, name = "plant.yaml") => loadPlant(writeFiles({ [name]: content }));
const refusal = (files) => refusalOf(loadPlant, writeFiles(files));

describe("a plant file", () => {
  const latin = Buffer.from(small.replace("€", "\x80"), "latin1");
  test.each([
    ["a byte order mark", `\ufeff${small}`],
    ["CRLF", small.replaceAll("\n", "\r\n")],
    ["CR", small.replaceAll("\n", "\r")],
    ["UTF-16", Buffer.from(`\ufeff${small}`, "utf16le")],
    ["UTF-16 with no mark", Buffer.from(small, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\ufeff${small}`, "utf16le").swap16()],
    ["Windows-1252", latin],
    ["YAML 1.1, where `on` means true", `%YAML 1.1\n---\n${small}`],
  ])("reads the same with %s", async (_form, content) => {
    const { plant } = await load(content);
    expect(plant.name).toBe("Säge €");
    expect(plant).toEqual((await load(small)).plant);
  });

  test("a loaded plant is a valid plant, as JSON and as data", async () => {
    const { plant } = await loadPlant("examples/bracket/plant.yaml");
    const json = JSON.stringify({ $schema: "plant.schema.json", ...plant }, null, "\t");
    expect((await load(json, "plant.json")).plant).toEqual(plant);
    expect(validatePlant(plant).plant).toEqual(plant);
  });

  test("data that came from no file is refused by its field", () => {
    expect(() => validatePlant({ format: 1, name: "a", resources: [{ id: "s", kind: "store" }] }, "import")).toThrow(
      "import: resources[s].slots: It is missing.",
    );
  });

  test.each([
    [
      "duration:",
      "duraton:",
      ':8: resources[saw].skills[Cut].duraton: Unknown key "duraton". Did you mean "duration"?',
    ],
    ["20s", "20", ":8: resources[saw].skills[Cut].duration: 20 has no unit. It must be a time with its unit"],
    ["id: saw", "id: 7", ':5: resources[1].id: It must be text, but 7 is read as a number. Put it in quotes: "7".'],
    ["min:", "mni:", 'parameters.length.mni: Unknown key "mni". Did you mean "min"?'],
    ["{ min: 10 }", "10", "parameters.length: It must be a list of values, such as [red, blue], or a range"],
    ["redo: cut", "redo: cut, then: burn", ":12: products[rod].steps[cut].on.bad.then: It must be scrap or hold."],
    [
      "products:",
      "machineTypes: { m: { states: { A: HELD }, transitions: [{ name: t, to: A, causes: [{ command: PAUSE }] }] } }\nproducts:",
      "causes[0].command: It must be RESET or START",
    ],
    ["{ redo: cut }", "scarp", "on.bad: It must be scrap, hold, or a rework"],
    [
      "kind: workstation",
      "kind: station",
      ":6: resources[saw].kind: It must be workstation or store or fleet or conveyor or tankCell.",
    ],
    ["slots: 4", 'slots: "4"', ":4: resources[store].slots: It must be a number, but is in quotes."],
    ["slots: 4", "slots: 4,5", "decimal comma"],
    ["slots: 4", "slots: 0", "slots: It must be at least 1."],
    ["min: 10", "min: 010", ":8: 010 would be read as 10."],
    ["name: Säge €", "name:", ":2: name: It is empty"],
    ["products:", "name: b\nproducts:", ':9: The key "name" is already on line 2.'],
    ["length:", "__proto__:", ":8: The key __proto__ is reserved."],
    ["    kind: w", "\tkind: w", ":6: The line is indented with a tab."],
    ["products:", "---\nproducts:", ":9: A second document begins here."],
    ["name: Säge €", "name: *x", ":2: No anchor &x"],
    ["name: Säge €", "name: !x", ":2: YAML reads a value that begins with `!` as a tag."],
    ["format: 1", "format:\u00a01", ":1: The line has a no-break space"],
    ["format: 1", "format: 2\nnew: key", ":1: format: This release reads format 1, and 2 is newer."],
    [
      "redo: cut",
      "redo: cat",
      ':12: products[rod].steps[cut].on.bad.redo: There is no step "cat". Did you mean "cut"?',
    ],
  ])("%j written as %j gets one error, with its line and fix", async (right, wrong, expected) => {
    const message = await refusal({ "plant.yaml": small.replace(right, wrong) });
    expect(message).toContain(expected);
    expect(message).toMatch(/^plant\.yaml:\d+: [^\n]+$/);
  });

  test.each([
    ["", "It is empty."],
    ["id,product\nPO-1,rod", "This is not a plant."],
    ["PK\x03\x04\0\0", "This is not a text file."],
    ['{"format":1 "name":"a"}', "Put a comma between them."],
    ["a: &a [*a]", "nested over"],
    ["#".repeat(limits.plantFileBytes + 1), "larger than 8 MB"],
  ])("what is no plant is refused (%#)", async (content, expected) => {
    expect(await refusal({ "plant.yaml": content })).toContain(expected);
  });

  test("aliases that multiply are refused", async () => {
    const levels = Array.from({ length: 20 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`);
    expect(await refusal({ "plant.yaml": ["a0: &a0 [x]", ...levels].join("\n") })).toContain("cannot be expanded");
  });

  test("five hundred stations may share one anchor", async () => {
    const copies = Array.from({ length: 500 }, (_, n) => `  - { <<: *saw, id: saw-${n} }\n`).join("");
    const text = small.replace("- id: saw", "- &saw\n    id: saw").replace("products:", `${copies}products:`);
    expect((await load(text)).plant.resources).toHaveLength(502);
  });

  test("an error shows no password and no control character", async () => {
    const message = await refusal({ "plant.yaml": `${small}alarms: { webhook: "ftp://a:secret@b" }\n"\\e[2J": 1` });
    expect(message).toContain("alarms.webhook");
    expect(message).not.toContain("secret");
    expect(message).not.toContain("\x1b");
  });
});

describe("include", () => {
  const main = "format: 1\nname: big\ninclude: [hall/a.yaml, b.json]\nlayout: { points: { dock: [0, 0] } }\n";
  const files = {
    "plant.yaml": main,
    "hall/a.yaml":
      "include: [../b.json]\nsemaphores: { air: 1 }\nlayout: { points: { a: [1, 0] }, paths: [[dock, a]] }",
    "b.json": '{\n"resources": [\n{ "id": "store", "kind": "store", "slots": 4 }]}',
  };

  test("merges files, each relative to its includer, and each once", async () => {
    const { plant } = await loadPlant(writeFiles(files));
    expect(plant).toEqual({
      format: 1,
      name: "big",
      skills: [],
      site: "main",
      timeZone: "UTC",
      semaphores: { air: 1 },
      resources: [{ id: "store", kind: "store", slots: 4 }],
      products: [],
      layout: { points: { dock: [0, 0], a: [1, 0] }, paths: [["dock", "a"]] },
    });
  });

  test.each([
    [
      { "plant.yaml": `${main}resources: [{ id: store, kind: store, slots: 1 }]` },
      "b.json:3: resources[store].id: Another",
    ],
    [
      { "plant.yaml": `${main}semaphores: { air: 2 }` },
      'hall/a.yaml:2: semaphores.air: "air" is already at plant.yaml:5.',
    ],
    [{ "hall/a.yaml": "layout:\n  paths: [[dock, x]]" }, 'hall/a.yaml:2: layout.paths[0][1]: There is no point "x".'],
    [{ "b.json": '{ "include": ["plant.yaml"] }' }, "b.json:1: include: plant.yaml: The includes form a cycle."],
    [{ "b.json": '{ "include": ["c.yaml"] }' }, "b.json:1: include: c.yaml: There is no such file."],
    [{ "b.json": '{ "include": ["hall"] }' }, "This is a folder."],
    [{ "b.json": '{ "timeZone": "Asia/Tokyo" }' }, "b.json:1: timeZone: The plant's time zone is UTC."],
  ])("an error names the file that has it (%#)", async (changes, expected) => {
    expect(await refusal({ ...files, ...changes })).toContain(expected);
  });
});

describe("what is published", () => {
  test("docs/plant.schema.json is current; to renew it, run this file with --update", async () => {
    await expect(`${JSON.stringify(plantJsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
      "../../../docs/plant.schema.json",
    );
  });

  test("the plant in docs/plant-file.md can make everything", async () => {
    const [, example] = /```yaml\n(.*?)```/s.exec(readFileSync("docs/plant-file.md", "utf8"));
    expect((await load(example)).warnings).toEqual([]);
  });

  test.each([
    ["batch: { max: 2, maxWait: 1s }", "A load is never tuned"],
    ["durations: [{ with: { size: 2 }, duration: 9s }]", "all tunable settings take the same time"],
    ["durations: [{ with: { size: 2, speed: 60 }, duration: 9s }]", undefined],
  ])("a tunable skill with %s gets the warning %s", async (more, warning) => {
    const parameters = "{ speed: [100, 60], size: [1, 2] }";
    const tunable = "[{ with: { speed: 100 } }, { with: { speed: 60 }, duration: 8s }]";
    const skill = `{ name: Mill, duration: 5s, parameters: ${parameters}, tunable: ${tunable}, ${more} }`;
    const mill = `{ id: mill, kind: workstation, slots: 2, skills: [${skill}] }`;
    const { warnings } = await load(
      `{ format: 1, name: shop, resources: [{ id: s, kind: store, slots: 2 }, ${mill}] }`,
    );
    expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
  });

  test("the bracket line can make its orders", async () => {
    const { plant, warnings } = await loadPlant("examples/bracket/plant.yaml");
    expect(warnings).toEqual([]);
    expect(await loadOrders("examples/bracket/orders.csv", plant)).toHaveLength(3);
  });

  test("the electronics line has 19 stations and 7 vehicles, and orders each of 18 variants once", async () => {
    const { plant, reports } = await loadPlant("examples/electronics/plant.yaml");
    expect(plant.resources.filter(({ kind }) => kind === "workstation")).toHaveLength(19);
    expect(plant.resources.flatMap(({ vehicles = [] }) => vehicles)).toHaveLength(7);
    expect(reports).toMatchObject([{ product: "device", variants: 18, makeable: 18 }]);
    const orders = await loadOrders("examples/electronics/orders.csv", plant);
    expect(orders.map(({ options }) => options)).toEqual(allOptionChoices(plant.products[0]));
  });
});
