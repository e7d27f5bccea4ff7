import { expect, test } from "vitest";
import { withWorkingTime } from "../../agents/simulation/faults/random-calendars.ts";
import { withTankCell } from "../../agents/simulation/faults/random-cell.ts";
import { randomConveyorPlant } from "../../agents/simulation/faults/random-conveyor.ts";
import { withEquipment } from "../../agents/simulation/faults/random-equipment.ts";
import { randomPlant } from "../../agents/simulation/faults/random-plant.ts";
import { SkillWriter } from "../../agents/simulation/faults/random-skills.ts";
import { Random } from "../../agents/simulation/random.ts";
import { simulate } from "../../agents/simulation/simulation.ts";
import { order } from "../support/line.ts";
import { replay } from "../support/replay.ts";

const plain = (random) => randomPlant(random, { holds: false });
const kinds = {
  fleets: plain,
  "loads and fixtures": (random, seed) => withEquipment(plain(random), `${seed}`),
  calendars: (random, seed) => withWorkingTime(plain(random), `${seed}`),
  "a conveyor": (random) => randomConveyorPlant(random, { holds: false }),
  "a tank cell": (random) => withTankCell(plain(random), random),
  "composite skills": (random) => {
    const plant = plain(random);
    return new SkillWriter(random, { ordered: true, people: false }).enrich(plant);
  },
};

function replayOf(kind: string, seed: number) {
  const random = new Random(`replay ${seed}`);
  const plant = kinds[kind](random, seed);
  const orders = plant.products.map(({ id }, index) =>
    order(`O${index}`, id, 4, { options: { colour: random.pick(["red", "blue"]) } }),
  );
  const events = [];
  const onEvent = (_event, json) => events.push(JSON.parse(json));
  const { summary } = simulate(plant, orders, { policy: seed % 2 ? "tables" : "negotiate", seed, onEvent });
  expect(summary.items.unfinished).toBe(0);
  const { error, scenarios } = replay({ events });
  return { events, percent: Math.abs(error.makespanSeconds.errorPercent), unfinished: scenarios[0].unfinished.mean };
}

test.each([
  ["fleets", 12],
  ["loads and fixtures", 12],
  ["calendars", 12],
  ["a conveyor", 6],
  ["a tank cell", 3],
])("random plants with %s replay within two percent", (kind, count) => {
  for (let seed = 1; seed <= count * (process.env.MILLWRIGHT_TEST_LONG ? 10 : 1); seed++) {
    const { percent, unfinished } = replayOf(kind, seed);
    expect([percent < 2, unfinished], `seed ${seed}: ${percent}%`).toEqual([true, 0]);
  }
});

test.each([
  ["batteries that run down and charge", "fleets", 45, "vehicle.charging"],
  ["a self-guided vehicle that never moves", "fleets", 76, "vehicle.left"],
  ["an item that is first in a load only at its rework", "loads and fixtures", 268, "step.finished"],
  ["a batch that waits for a tank", "a tank cell", 1029, "batch.finished"],
  ["two actions of one skill, side by side", "composite skills", 1085, "call.controlled"],
  ["a call that queues behind an action", "composite skills", 1159, "call.started"],
])("a run with %s replays within a fifth of a percent", (_what, kind, seed, type) => {
  const { events, percent, unfinished } = replayOf(kind, seed);
  expect(events.some((event) => event.type === type)).toBe(true);
  expect([percent < 0.2, unfinished], `${percent}%`).toEqual([true, 0]);
});
