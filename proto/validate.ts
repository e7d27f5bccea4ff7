import type { z } from "zod";
import { MillwrightError } from "./errors.ts";

/** Checks data at a border. The error names each field that is wrong. */
export function validate<Schema extends z.ZodType>(schema: Schema, data: unknown, what: string): z.output<Schema> {
  const result = schema.safeParse(data);
  if (result.success) return result.data;
  const causes = result.error.issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length > 0 ? `${path.join(".")}: ${message}` : message));
  throw new MillwrightError("BAD_INPUT", `${what} is not valid: ${causes.join("; ")}`);
}
