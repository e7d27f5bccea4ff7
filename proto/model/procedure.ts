import { z } from "zod";
import { duration, positiveVolume, temperature } from "./units.ts";
import { name, text } from "./values.ts";

// ISA-88: a procedure has unit procedures, those have operations, and those have phases. None names a valve.

/** One phase as it is written, or several together. It has exactly one of the `phaseVerbs`. */
export interface Phase {
  add?: { material: string; amount: string };
  heat?: string;
  mix?: string;
  wait?: string;
  drain?: string;
  rinse?: true | string;
  prompt?: string;
  parallel?: Phase[];
  sequence?: Phase[];
  locks?: string[];
}

export const phaseKinds = ["add", "heat", "mix", "wait", "drain", "rinse", "prompt"] as const;
export const phaseVerbs = [...phaseKinds, "parallel", "sequence"] as const;
export const whileHeating = "whileHeating";

const parameter = z.string().regex(/^\$[^$]/, { abort: true });
const orParameter = (quantity: z.ZodString, example: string): z.ZodType<string> =>
  z.union([quantity, parameter], `must be ${example}, or a parameter such as $name`);
const locks = z
  .array(name)
  .optional()
  .describe("Semaphores of the cell or the plant, taken together and held meanwhile.");

const phases: z.ZodType<Phase[]> = z
  .lazy(() => z.array(phase, "must be a list of phases, such as [{ mix: 30s }]").min(1))
  .meta({ id: "phases" });

const phase = z.strictObject({
  add: z
    .strictObject({ material: name, amount: orParameter(positiveVolume, "a volume such as 150ml") })
    .optional()
    .describe("Doses from a supply of the material. The amount scales with the batch's size."),
  heat: orParameter(temperature, "a temperature such as 25°C").optional(),
  mix: z
    .union([duration, z.literal(whileHeating), parameter], `must be a time such as 30s, ${whileHeating}, or a $name`)
    .optional(),
  wait: orParameter(duration, "a time such as 30s").optional(),
  drain: name.optional().describe("Empties the tank into an outlet: product, waste, or the id of one."),
  rinse: z
    .union([z.literal(true), positiveVolume], "must be true, or a volume such as 200ml")
    .optional()
    .describe("Fills the empty tank with the cell's rinse, and drains that to waste."),
  prompt: text.min(1).optional().describe("Waits until an operator has confirmed this."),
  parallel: phases.optional().describe("Runs these side by side."),
  sequence: phases.optional().describe("Runs these one after the other, as a branch of `parallel`."),
  locks,
});

const operation = z.strictObject({ name, phases, locks });

const unitProcedure = z.strictObject({
  name,
  tanks: z.array(name).min(1).optional().describe("Narrows the choice among the tanks that can do its phases."),
  operations: z.array(operation).min(1),
  onStop: phases.optional().describe("Runs if the batch is stopped here, but not if it is aborted."),
  locks,
});
export type UnitProcedure = z.infer<typeof unitProcedure>;

export const procedure = z.strictObject({
  name,
  kindOf: z.array(name).default([]).describe("More general skills that it can stand in for."),
  size: positiveVolume.optional().describe("The batch that its amounts are written for. By default, their sum."),
  parameters: z
    .record(name, z.strictObject({ default: z.number(), min: z.number(), max: z.number(), unit: text }))
    .default({})
    .describe("What a step may set, beside `size`. A phase names one as $name."),
  duration: duration.optional().describe("What planners assume. By default it follows from the phases."),
  units: z
    .array(unitProcedure)
    .min(1)
    .describe("Unit procedures. The batch is pumped from each one's tank to the next's."),
});
export type Procedure = z.infer<typeof procedure>;
