import { checkPlant } from "../../../proto/model/check.ts";
import { type Plant, plant as plantSchema } from "../../../proto/model/plant.ts";
import type { Phase } from "../../../proto/model/procedure.ts";
import type { Random } from "../random.ts";

export const rinseMaterial = "water";

/** By procedure: the millilitres of each material. They differ, so that a batch tells what it was meant to be. */
export const formulas: Record<string, Record<string, number>> = {
  Blend: { acid: 120, oil: 100 },
  Brew: { lye: 110, oil: 130 },
};

/** A batch takes far longer than any other step, so only every so many seeds have a cell. */
export const seedsPerCell = 40;

export function hasTankCell(seed: string): boolean {
  return Number(seed) % seedsPerCell === 0;
}

/** The same plant with a tank cell. Its first product, and perhaps others, end with a batch. */
export function withTankCell(plain: Plant, random: Random): Plant {
  for (;;) {
    const products = plain.products.map((product, index) => {
      const last = product.steps.findLast(({ id }) => id !== "strip");
      const byColour = [
        { id: "blend", skill: "Blend", after: [last?.id], when: 'colour == "red"' },
        { id: "brew", skill: "Brew", after: ["blend"], when: 'colour == "blue"' },
      ];
      return index === 0 || random.chance(0.5) ? { ...product, steps: [...product.steps, ...byColour] } : product;
    });
    const at = plain.resources.find((resource) => resource.kind === "store")?.at;
    const plant = plantSchema.parse({ ...plain, resources: [...plain.resources, { ...draft(random), at }], products });
    if (checkPlant(plant).length === 0) return plant;
  }
}

/** One or two pumps, each between two headers of its own, and tanks that are piped to some of them. */
function draft(random: Random): object {
  const fitted = { capacity: "400ml", level: true, highSwitch: random.chance(0.5) };
  const heated = { temperature: true, mixer: true, heater: { power: "800W", covered: "80ml" } };
  const units = ["U1", "U2", "U3"].slice(0, random.integer(2, 3));
  const supplies = [rinseMaterial, "acid", "lye", "oil"];
  const pumps = ["P1", "P2"].slice(0, random.pick([1, 2, 2]));
  const pipes: { from: string; via: string[]; to: string; length: string }[] = [];
  const valves: string[] = [];
  const join = (from: string, to: string): void => {
    valves.push(`V${valves.length + 1}`);
    pipes.push({ from, via: valves.slice(-1), to, length: `${random.integer(1, 9)}m` });
  };
  for (const pump of pumps) {
    pipes.push({ from: `${pump}-in`, via: [pump, `F-${pump}`], to: `${pump}-out`, length: "1m" });
    const isPiped = (tank: string): boolean =>
      pump === "P1" || tank === rinseMaterial || tank === "waste" || random.chance(0.8);
    for (const tank of [...supplies, ...units].filter(isPiped)) join(tank, `${pump}-in`);
    for (const tank of [...units, "Blend", "Brew", "waste"].filter(isPiped)) join(`${pump}-out`, tank);
  }
  const route = (): string[] =>
    units
      .map((id) => ({ id, rank: random.next() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ id }) => id);
  return {
    id: "cell",
    kind: "tankCell",
    tanks: [
      ...supplies.map((id) => ({ id, material: id, capacity: "1l", level: true, lowSwitch: random.chance(0.5) })),
      ...units.map((id) => ({ id, ...fitted, ...heated })),
      ...Object.keys(formulas).map((id) => ({ id, outlet: "product", capacity: "1l", level: true })),
      { id: "waste", outlet: "waste" },
    ],
    valves: valves.map((id) => ({ id, feedback: true })),
    pumps: pumps.map((id) => ({ id, flow: "45ml/s" })),
    meters: pumps.map((id) => `F-${id}`),
    junctions: pumps.flatMap((id) => [`${id}-in`, `${id}-out`]),
    pipes,
    rinse: { with: rinseMaterial, amount: "40ml" },
    incompatible: random.chance(0.3) ? [["acid", "lye"]] : [],
    valveTimeout: "1s",
    relayRest: "500ms",
    simulate: { heaterLag: "1s" },
    procedures: Object.keys(formulas).map((name) => procedureOf(name, route(), random)),
  };
}

/** In one tank of any, or in two given ones. Two procedures may then want the same two in opposite order. */
function procedureOf(name: string, tanks: string[], random: Random): object {
  const adds = Object.entries(formulas[name] ?? {}).map(([material, amount]) => ({
    add: { material, amount: `${amount}ml` },
  }));
  const charge: Phase[] = random.chance(0.3) ? [{ parallel: adds }] : adds;
  const treatments: Phase[] = [
    { parallel: [{ heat: "23°C" }, { mix: "whileHeating" }], locks: random.chance(0.5) ? ["power"] : undefined },
    { mix: "2s" },
    { wait: "2s" },
    { prompt: "Take a sample." },
  ];
  const finish = [random.pick(treatments), { drain: name }];
  const onStop = random.chance(0.3) ? [{ drain: "waste" }] : undefined;
  const unit = (stage: string, phases: Phase[], only?: string): object => ({
    name: stage,
    tanks: only && [only],
    operations: [{ name: stage, phases }],
    onStop,
  });
  const inTwo = [unit("charge", charge, tanks[0]), unit("finish", finish, tanks[1])];
  return { name, units: random.chance(0.5) ? inTwo : [unit("all", [...charge, ...finish])] };
}
