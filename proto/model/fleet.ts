import { z } from "zod";
import { breakdowns } from "./breakdowns.ts";
import { driver } from "./drivers/driver.ts";
import { duration, positiveDuration, speed } from "./units.ts";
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

const vehicle = z.strictObject({ id: name, at: name, type: name.optional(), driver: driver.optional() });
export type Vehicle = z.infer<typeof vehicle>;

export const fleet = z.strictObject({
  id: name,
  kind: z.literal("fleet"),
  speed,
  handling: duration.optional().describe("To pick up a part, and again to drop it."),
  types: z.record(name, vehicleType).optional(),
  battery: battery.optional(),
  vehicles: z.array(vehicle).min(1),
  simulate: breakdowns,
});
export type Fleet = z.infer<typeof fleet>;
