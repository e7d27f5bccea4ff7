import { z } from "zod";
import { broker } from "./mqtt.ts";

/** A vehicle that the fleet guides as its master control. */
export const vda5050Driver = z.strictObject({
  type: z.literal("vda5050"),
  ...broker.omit({ version: true }).shape,
  version: z.enum(["2.0", "2.1"]).default("2.0"),
  manufacturer: z.string().min(1),
  serialNumber: z.string().min(1).optional().describe("The default is the vehicle's id."),
});
export type Vda5050Settings = z.infer<typeof vda5050Driver>;
