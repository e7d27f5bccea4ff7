import { z } from "zod";
import { own } from "../plain.ts";
import { breakdowns } from "./breakdowns.ts";
import { driver } from "./drivers/driver.ts";
import { vda5050Driver } from "./drivers/vda5050.ts";
import { executionTable, transportRecipe } from "./engineering.ts";
import { skill } from "./skill.ts";
import { duration, metresPerSecond, positiveDuration, speed } from "./units.ts";
import { name } from "./values.ts";

const metres = z.number().positive().max(100);
const percent = z.number().min(0).max(100);

const vehicleType = z.strictObject({
  speed: speed.optional().describe("In place of the fleet's."),
  outline: z.strictObject({ length: metres, width: metres }).optional().describe("In metres, with its load."),
});

const battery = z.strictObject({
  chargeBelow: percent.default(30).describe("Per cent. Below it a vehicle takes no move, and goes to charge."),
  chargeTo: percent.default(90).describe("Per cent. It charges to this while no move needs it."),
  simulate: z
    .strictObject({ lasts: positiveDuration, charges: positiveDuration })
    .optional()
    .describe("The driving time of a full simulated battery, and the time to fill an empty one."),
});

const gateSkill = skill.omit({
  do: true,
  finally: true,
  init: true,
  variables: true,
  repeatable: true,
  requires: true,
  tunable: true,
});

const vehicle = z.strictObject({
  id: name,
  at: name.describe("Where it starts, and a place where it may park."),
  type: name.optional(),
  driver: z.discriminatedUnion("type", [...driver.options, vda5050Driver]).optional(),
});
export type Vehicle = z.infer<typeof vehicle>;

export const fleet = z.strictObject({
  id: name,
  kind: z.literal("fleet"),
  speed,
  traffic: z
    .enum(["control", "none"])
    .optional()
    .describe("With none, vehicles find their own way. It is the default only for those behind a driver of calls."),
  handling: duration.optional().describe("To pick up a part, and again to drop it."),
  types: z.record(name, vehicleType).optional(),
  battery: battery.optional(),
  vehicles: z.array(vehicle).min(1),
  semaphores: z.record(name, z.int().min(1)).optional().describe("Semaphores within this fleet, for its skills."),
  skills: z.array(gateSkill).optional().describe("What paths call, for doors and lifts."),
  recipes: z.array(transportRecipe).optional().describe("Its engineered trips. The fleet finds its own routes."),
  executionTable,
  simulate: breakdowns,
});
export type Fleet = z.infer<typeof fleet>;

/** What others need in order to simulate a guided fleet: no driver, and nothing that only its stand-ins know. */
export const fleetSetup = z.object({
  types: fleet.shape.types,
  battery: battery.omit({ simulate: true }).optional(),
  vehicles: z.array(vehicle.omit({ driver: true })),
});

/** Whether it is sent one call for a whole move, and finds its own way. */
export function isSelfGuided({ driver }: Vehicle): boolean {
  return driver !== undefined && driver.type !== "vda5050";
}

/** Whether the fleet leads its vehicles from point to point, under traffic control. */
export function isGuided({ traffic, vehicles }: Fleet): boolean {
  return traffic === undefined ? !vehicles.some(isSelfGuided) : traffic === "control";
}

/** In metres a second. */
export function speedOf(fleet: Fleet, { type = "" }: Vehicle): number {
  return metresPerSecond(own(fleet.types, type)?.speed ?? fleet.speed);
}

/** Its types that have a vehicle, or nothing if no vehicle has a type. */
export function kindsOf(fleet: Fleet): { type?: string; speed: number }[] | undefined {
  if (fleet.vehicles.every(({ type }) => type === undefined)) return undefined;
  const byType = new Map(fleet.vehicles.map((vehicle) => [vehicle.type, speedOf(fleet, vehicle)]));
  return [...byType].map(([type, speed]) => (type === undefined ? { speed } : { type, speed }));
}
