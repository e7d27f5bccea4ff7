import { z } from "zod";
import { positiveDuration } from "./units.ts";

export const breakdowns = z
  .strictObject({ mtbf: positiveDuration, mttr: positiveDuration })
  .optional()
  .describe("Mean working time between breakdowns of the simulated device, and mean time to repair.");
