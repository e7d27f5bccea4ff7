import { expect, test } from "vitest";
import { randomPlant } from "../../agents/simulation/faults/random-plant.ts";
import { Random } from "../../agents/simulation/random.ts";
import { chain, Line, order, plantOf, refusalOf, secondsOf, station, store, timeAt } from "../support/line.ts";
import { importMutant } from "../support/mutant.ts";

const plants = process.env.MILLWRIGHT_TEST_LONG ? 300 : 20;

const without = (name, find, replace) => ({ file: `agents/edge/dispatcher/${name}.ts`, find, replace });

/** A dispatcher that works everything out anew in every round. */
const forgetful = [
  without("admission", "seen?.revision !== revision", "true"),
  without("outlook", "outlook?.revision === item.revision", "false"),
  without("conditions", "last?.availability === availability", "false"),
  without("roster", "this.summed ??=", "this.summed ="),
  without("roster", "member?.status === undefined ||", "true ||"),
  without("book", "this.onLine ??=", "this.onLine ="),
  without("book", "this.listed ??=", "this.listed ="),
  without("saves", "from < 0", "true"),
  without("outlook", "known?.circumstances === circumstances", "false"),
  without("reporter", "!waited ||", "true ||"),
];

/** The events of a random plant, with a person who meddles at random. */
function meddledWith(seed, build?) {
  const random = new Random(`meddling ${seed}`);
  const plant = randomPlant(random, { holds: true });
  const ids = ["A", "B", "C"];
  const orders = ids.map((id) =>
    order(id, random.pick(plant.products).id, 2, {
      priority: random.integer(0, 1),
      release: random.chance(0.3) ? timeAt(random.integer(1, 20)) : undefined,
    }),
  );
  const line = new Line(plant, orders, { seed, build, policy: seed % 4 === 0 ? "negotiate" : "tables" });
  const meddlings = [
    () => line.intervene(random.pick(["hold", "release", "remove", "return", "scrap"]), `${random.pick(ids)}/1`),
    () => line.intervene(random.pick(["hold", "release"]), { order: random.pick(ids) }),
    () => line.command(random.pick(plant.resources).id, random.pick(["HOLD", "UNHOLD", "UNHOLD"])),
    () => random.chance(0.3) && line.cancel(random.pick(ids)),
  ];
  for (let second = 1; second <= 30; second++) {
    line.runTo(second);
    refusalOf(random.pick(meddlings));
  }
  return line.rest().events.map((event) => JSON.stringify(event));
}

test("what the dispatcher keeps between rounds changes no event", async () => {
  const { Simulation } = await importMutant("agents/simulation/simulation.ts", forgetful);
  for (let seed = 1; seed <= plants; seed++)
    expect(meddledWith(seed), `seed ${seed}`).toEqual(meddledWith(seed, Simulation));
});

test("orders that are released together all say what they wait for next", () => {
  const plant = plantOf([store(1), station("saw", { cut: 10 })], { rod: chain("cut") });
  const line = new Line(
    plant,
    ["A", "B", "C"].map((id) => order(id, "rod", 1, { release: timeAt(5) })),
  ).runTo(6);
  const said = line.all("order.state").filter((event) => event.order === "C");
  expect(said.map((event) => [secondsOf(event), event.waitingFor])).toEqual([
    [0, `its release time, ${timeAt(5)}`],
    [5, "room in the store"],
  ]);
});
