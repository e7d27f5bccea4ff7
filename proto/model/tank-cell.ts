import { z } from "zod";
import { limits } from "../limits.ts";
import { wiringFields } from "./drivers/wiring.ts";
import { procedure } from "./procedure.ts";
import { duration, flow, length, positiveDuration, positiveVolume, power, temperature, volume } from "./units.ts";
import { name } from "./values.ts";

// A tank cell as a process engineer writes it. What a tank is for follows from its fields, never from its name.

const fitted = (what: string): z.ZodDefault<z.ZodBoolean> => z.boolean().default(false).describe(what);
const scale = z.number().positive().optional();

const tank = z.strictObject({
  id: name,
  capacity: positiveVolume.optional().describe("Only an outlet may have none. It is then an open drain."),
  material: name.optional().describe("Makes it a supply of this material."),
  outlet: z.enum(["product", "waste"]).optional().describe("Makes it a place that batches or rinses leave to."),
  heel: volume
    .optional()
    .describe("What stays in it, so that no pump runs dry. By default at least 1% of its capacity."),
  level: fitted("Whether it has a level sensor, which reads millilitres."),
  levelScale: scale.describe("Millilitres for each count of a level sensor that reads something else."),
  lowSwitch: fitted("A switch at its heel, which is true while it is wet."),
  highSwitch: fitted("A switch at 95% of its capacity, which is true while it is wet."),
  temperature: fitted("Whether it has a thermometer, which reads °C."),
  temperatureScale: scale.describe("Degrees for each count of a thermometer that reads something else."),
  heater: z
    .strictObject({
      power: power.refine((written) => Number.parseFloat(written) > 0, "must be above zero"),
      covered: positiveVolume.describe("The least that the tank must hold for the heater to be under liquid."),
      max: temperature.default("90°C").describe("The heater is cut off at this temperature."),
      warmsWithin: positiveDuration.optional().describe("It has failed if the tank is not 0.3 °C warmer by then."),
    })
    .optional(),
  mixer: fitted("Whether it has a mixer."),
  simulate: z
    .strictObject({
      holds: volume.optional().describe("At first. By default a supply is 95% full, and any other tank is empty."),
      temperature: temperature.optional().describe("At first. By default that of the room."),
      tended: z.boolean().optional().describe("False if nobody refills this supply, or empties this outlet."),
    })
    .optional(),
});
export type Tank = z.infer<typeof tank>;

const valve = z.union(
  [name, z.strictObject({ id: name, feedback: fitted("Whether a switch reports that it is open.") })],
  "must be a name, or an object such as { id: V1, feedback: true }",
);

const pump = z.strictObject({
  id: name,
  flow: flow.describe("At full speed."),
  variable: z.boolean().default(true).describe("Whether it takes a speed from 0 to 100, and not just on and off."),
});
export type Pump = z.infer<typeof pump>;

const meter = z.union(
  [name, z.strictObject({ id: name, scale: scale.describe("Millilitres for each count.") })],
  "must be a name, or an object such as { id: F1, scale: 0.2 }",
);

const pipe = z.strictObject({
  from: name,
  via: z.array(name).default([]).describe("Valves, pumps and meters on it, in order. A pump works in this direction."),
  to: name,
  length,
  oneWay: z.boolean().default(false),
});
export type Pipe = z.infer<typeof pipe>;

const simulation = z.strictObject({
  flowLag: positiveDuration.default("150ms").describe("The time constant with which a pump's flow rises."),
  runOn: positiveDuration.default("50ms").describe("That with which it dies away."),
  heaterLag: positiveDuration.default("5s").describe("That with which a heater's power reaches the liquid."),
  spread: z.number().min(0).max(0.9).default(0.5).describe("Run-on and heater lag differ by up to this share."),
  valveTime: positiveDuration.default("300ms"),
  meterStep: positiveVolume.default("0.2ml"),
  levelNoise: volume.default("0.3ml").describe("A standard deviation."),
  temperatureNoise: temperature.default("0.05°C").describe("A standard deviation."),
  operator: z
    .union([duration, z.literal(false)], "must be a time such as 30s, or false")
    .optional()
    .describe("After how long a simulated operator answers a prompt. With false, a person must."),
  room: temperature.default("20°C"),
});

export const tankCell = z.strictObject({
  id: name,
  kind: z.literal("tankCell"),
  at: name.optional().describe("Its point in the layout."),
  tanks: z.array(tank).min(1).max(limits.cellEquipment),
  valves: z.array(valve).max(limits.cellEquipment).default([]),
  pumps: z.array(pump).min(1).max(limits.cellEquipment),
  meters: z.array(meter).max(limits.cellEquipment).default([]).describe("Flow meters. Each counts up, in millilitres."),
  junctions: z.array(name).max(limits.cellEquipment).default([]),
  pipes: z.array(pipe).max(limits.cellEquipment),
  incompatible: z.array(z.array(name).min(2)).default([]).describe("Groups of materials of which no two may meet."),
  rinse: z.strictObject({ with: name, amount: positiveVolume }).optional().describe("What cleans pipes and tanks."),
  semaphores: z.record(name, z.int().min(1)).optional().describe("Semaphores within this cell, for its procedures."),
  sample: positiveDuration.default("200ms").describe("How often the controller looks while anything runs."),
  valveTimeout: positiveDuration.default("3s").describe("A valve that is not confirmed by then has failed."),
  valveTravel: positiveDuration.default("1s").describe("The wait for a valve with no feedback."),
  noFlowAfter: positiveDuration.default("2s").describe("A pump that moves nothing for this long is stopped."),
  settle: positiveDuration.default("600ms").describe("From a pump's stop until the liquid is at rest."),
  relayRest: positiveDuration.default("2s").describe("The least time for which a pump, heater or mixer stays off."),
  ...wiringFields,
  procedures: z.array(procedure),
  simulate: simulation.prefault({}).describe("Known to the simulated plant alone."),
});
export type TankCell = z.infer<typeof tankCell>;
