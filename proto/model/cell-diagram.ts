import { z } from "zod";

export const equipmentKinds = ["tank", "valve", "pump", "meter", "junction"] as const;
export const fittings = [
  "level",
  "lowSwitch",
  "highSwitch",
  "temperature",
  "heater",
  "mixer",
  "feedback",
  "variable",
] as const;

/** What it takes to draw a tank cell. It is part of the cell's description, so the cloud has it while the cell is away. */
export const cellDiagram = z.object({
  equipment: z.array(
    z.object({
      id: z.string(),
      kind: z.enum(equipmentKinds),
      fittings: z.array(z.enum(fittings)),
      /** These three are of a tank. */
      role: z.enum(["supply", "unit", "product", "waste"]).optional(),
      material: z.string().optional(),
      capacity: z.number().optional(),
    }),
  ),
  pipes: z.array(
    z.object({ from: z.string(), via: z.array(z.string()), to: z.string(), metres: z.number(), oneWay: z.boolean() }),
  ),
});
export type CellDiagram = z.infer<typeof cellDiagram>;
