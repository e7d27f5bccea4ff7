import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { randomPlant } from "../../agents/simulation/faults/random-plant.ts";
import { Random } from "../../agents/simulation/random.ts";
import { simulate } from "../../agents/simulation/simulation.ts";
import { millwright } from "../support/cli.ts";
import { writeFiles } from "../support/files.ts";
import { always, chain, order, plantOf, policies, station, store } from "../support/line.ts";

describe.each(policies)("under %s", (policy) => {
  test("one seed gives one log, byte for byte, and another seed another", () => {
    for (const name of ["a", "b", "c"]) {
      const log = (seed) => {
        const lines: string[] = [];
        const plant = randomPlant(new Random(name), { holds: false });
        simulate(plant, [order("A", "product-1", 3)], { policy, seed, onEvent: (_event, json) => lines.push(json) });
        return lines;
      };
      const times = (lines) => lines.map((line) => JSON.parse(line).t);
      const [first, other, again] = [log(1), log(2), log(1)];
      expect(again).toEqual(first);
      // Trace ids follow the seed anyway, so look at what happened.
      expect(times(other)).not.toEqual(times(first));
    }
  });

  test("a run begins at the earliest release", () => {
    const plant = plantOf([store(1), station("saw", { cut: 10 })], { rod: chain("cut") });
    const orders = ["08:01", "08:00"].map((time) => order(time, "rod", 1, { release: `2019-05-06T${time}:00Z` }));
    expect(simulate(plant, orders, { policy, seed: 1 })).toMatchObject({
      summary: { makespanSeconds: 70 },
      reasons: [],
    });
  });
});

describe("the command", () => {
  const example = (file) => fileURLToPath(new URL(`../../examples/bracket/${file}`, import.meta.url));

  test("writes the same events for one seed, in any time zone, and others for another", async () => {
    const folder = dirname(writeFiles({ empty: "" }));
    const run = async (seed, TZ) => {
      const file = join(folder, `${seed}-${TZ.replace("/", "-")}.jsonl`);
      const args = ["simulate", example("plant.yaml"), "--orders", example("orders.csv"), "--json"];
      const { code, stdout, stderr } = await millwright([...args, "--seed", seed, "--events", file], { env: { TZ } });
      expect(code, stderr).toBe(0);
      return { stdout, events: readFileSync(file, "utf8") };
    };
    const [first, again, other] = await Promise.all([run("7", "UTC"), run("7", "Asia/Kolkata"), run("8", "UTC")]);
    expect(again).toEqual(first);
    expect(other.stdout).not.toBe(first.stdout);
    expect(first.events.match(/"type":"step.finished"/g)).toHaveLength(JSON.parse(first.stdout).steps);
  });

  test("does not write the events over its inputs", async () => {
    const plant = JSON.stringify(plantOf([store(1), station("saw", { cut: 10 })], { rod: chain("cut") }));
    const files = { "plant.json": plant, "orders.csv": "id,product,quantity\nA,rod,2\n" };
    const cwd = dirname(writeFiles(files));
    for (const [name, content] of Object.entries(files)) {
      const args = ["simulate", "plant.json", "--orders", "orders.csv", "--events", join(cwd, name)];
      expect(await millwright(args, { cwd })).toMatchObject({ code: 2, stderr: expect.stringContaining("overwrite") });
      expect(readFileSync(join(cwd, name), "utf8")).toBe(content);
    }
  });

  test("prints the summary with the reasons, and exits 1, when only a person could go on", async () => {
    const plant = plantOf([store(1), station("saw", { cut: [10, always("jammed")] })], { rod: chain("cut") });
    const file = writeFiles({ "plant.json": JSON.stringify(plant), "orders.csv": "id,product,quantity\nA,rod,2\n" });
    const { code, stdout, stderr } = await millwright([
      "simulate",
      file,
      "--orders",
      join(dirname(file), "orders.csv"),
      "--json",
    ]);
    expect([code, JSON.parse(stdout)]).toEqual([
      1,
      {
        items: { ordered: 2, good: 0, scrapped: 0, unfinished: 2 },
        steps: 1,
        makespanSeconds: 10,
        reasons: [
          "A/1 is held: cut ended in jammed at saw. Look at it. Have the step done again, let it stand, or scrap the item.",
        ],
      },
    ]);
    expect(stderr).toContain("The run did not finish");
  });
});
