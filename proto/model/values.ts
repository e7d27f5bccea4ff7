import { z } from "zod";
import { limits } from "../limits.ts";

/** An id that a caller chose: any visible text. */
export const callerId = z
  .string()
  .min(1, "must not be empty")
  .max(limits.idLength)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, "must not contain control characters")
  .refine((id) => id === id.trim(), "must not begin or end with a space")
  .refine((id) => id !== "__proto__", "is reserved");

/** A name in a plant. The slash is kept for joining names, as in the part `PO-1/3/base`. */
export const name = callerId.regex(/^[^/]*$/, "must not contain a slash");

export const text = z
  .string()
  .max(limits.textLength)
  .regex(/^[^\0\p{Cs}]*$/u, "must not contain a NUL or half a surrogate pair");

export const value = z.union([text, z.number(), z.boolean()], "must be text, a number, true or false");
export type Value = z.infer<typeof value>;

export const values = z.record(name, value);
export type Values = Record<string, Value>;
