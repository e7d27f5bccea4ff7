import { z } from "zod";
import { callerId, values } from "./values.ts";

// What only a real vehicle needs to know of a layout. It is passed on in orders, so it keeps the spelling and the
// units of VDA 5050: metres, seconds and radians.

const angle = z.number().min(-Math.PI).max(Math.PI, "must be in radians, from -3.14159 to 3.14159");

const actions = z
  .array(
    z.strictObject({
      actionType: callerId,
      blockingType: z.enum(["NONE", "SOFT", "HARD"]).default("HARD"),
      with: values.optional().describe("Its parameters."),
    }),
  )
  .describe("Sent with every order that passes here.");
export type StandingAction = z.infer<typeof actions>[number];

export const nodeGuidance = z.strictObject({
  nodeId: z.string().min(1).optional().describe("The default is the point's name."),
  mapId: z.string().min(1).optional().describe("The default is the entry of `maps` that has the point."),
  theta: angle.optional().describe("The vehicle's heading on the point, in radians."),
  allowedDeviationXY: z.number().min(0).optional(),
  allowedDeviationTheta: z.number().min(0).max(Math.PI).optional(),
  actions: actions.optional(),
});
export type NodeGuidance = z.infer<typeof nodeGuidance>;

const trajectory = z.strictObject({
  degree: z.int().min(1).default(1),
  knotVector: z.array(z.number().min(0).max(1)),
  controlPoints: z.array(z.strictObject({ x: z.number(), y: z.number(), weight: z.number().min(0).optional() })).min(2),
});
export type Trajectory = z.infer<typeof trajectory>;

export const edgeGuidance = z.strictObject({
  edgeId: z.string().min(1).optional().describe("The default is FROM-TO."),
  orientation: angle.optional().describe("In radians. 0 is forwards, unless the orientationType is GLOBAL."),
  orientationType: z.enum(["TANGENTIAL", "GLOBAL"]).optional(),
  rotationAllowed: z.boolean().optional(),
  maxRotationSpeed: z.number().min(0).optional(),
  minHeight: z.number().optional(),
  maxHeight: z.number().optional(),
  trajectory: trajectory.optional().describe("A NURBS curve, for a one-way path."),
  actions: actions.optional(),
});
export type EdgeGuidance = z.infer<typeof edgeGuidance>;
