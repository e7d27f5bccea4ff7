import { z } from "zod";
import { positiveDuration } from "../units.ts";
import { callerId, name, values } from "../values.ts";
import { broker } from "./mqtt.ts";

/** Free of all that has a meaning in a topic, or that brokers hang up on. */
export const topicLevel = /^[^/+#$\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]+$/u;
const level = z
  .string("must be text: put a number in quotes")
  .regex(topicLevel, "must not be empty, or contain / + # or $");

const action = z.strictObject({
  actionType: callerId.optional().describe("In place of the standard's."),
  with: values.optional().describe("Parameters, beside or in place of the usual ones."),
  without: z.array(name).optional().describe("Usual parameters that are left out."),
});
export type ActionSettings = z.infer<typeof action>;

/** A vehicle that the fleet guides as its master control. */
export const vda5050Driver = z.strictObject({
  type: z.literal("vda5050"),
  ...broker.omit({ version: true }).shape,
  mqttVersion: broker.shape.version,
  version: z.enum(["2.0", "2.1"], 'must be "2.0" or "2.1", in quotes').default("2.0").describe("Of VDA 5050."),
  manufacturer: level,
  serialNumber: level.optional().describe("The default is the vehicle's id."),
  interfaceName: level.optional().describe("The first level of its topics. The default is uagv."),
  topic: z
    .string()
    .regex(/^[^+#\p{Cc}\p{Cs}]*[^/+#\p{Cc}\p{Cs}]$/u, "must be a topic with no + or #, and no / at its end")
    .optional()
    .describe("All levels before `order` and `state`, where they are not the standard's."),
  mapId: z
    .string()
    .min(1)
    .optional()
    .describe("For points on none of the layout's maps. The default is the vehicle's."),
  positions: z.boolean().optional().describe("False for a vehicle that goes by node ids alone."),
  tolerance: z
    .number()
    .positive()
    .optional()
    .describe("Metres within which it stands on a point. The default is 0.25."),
  stateInterval: positiveDuration.optional().describe("The longest time between its states. The default is 30s."),
  actions: z
    .strictObject({ pick: action, drop: action, startCharging: action, stopCharging: action })
    .partial()
    .optional(),
});
export type Vda5050Settings = z.infer<typeof vda5050Driver>;

/** What a vehicle's topics begin with. */
export function topicPrefixOf(settings: Vda5050Settings, vehicle: string): string {
  const { topic, interfaceName = "uagv", version, manufacturer, serialNumber = vehicle } = settings;
  return topic ?? `${interfaceName}/v${Number.parseInt(version, 10)}/${manufacturer}/${serialNumber}`;
}
