import { z } from "zod";
import { validate } from "../../../proto/validate.ts";

// Real vehicles send null for what is absent, leave out empty lists, quote numbers and write names in lower case.

export const number = z.union([z.number(), z.string().trim().min(1).pipe(z.coerce.number())], "must be a number");
export const text = z.union([z.string(), z.number().transform(String)], "must be text");
export const flag = z.union(
  [z.boolean(), z.stringbool(), z.literal([0, 1]).transform(Boolean)],
  "must be true or false",
);
export const word = z.string("must be text").transform((written) => written.toUpperCase().replace(/[^A-Z]/g, ""));

export function listOf<Entry extends z.ZodType>(entry: Entry): z.ZodDefault<z.ZodArray<Entry>> {
  return z.array(entry).default([]);
}

/** For what is only shown, so that a flaw in it does not spoil the message. */
export function ifSound<Schema extends z.ZodType>(schema: Schema): z.ZodCatch<z.ZodOptional<Schema>> {
  return schema.optional().catch(undefined);
}

/** Throws what makes the message unusable. `arrange` brings its keys into the schema's shape. */
export function read<Schema extends z.ZodType>(
  schema: Schema,
  message: string,
  what: string,
  arrange = (fields: Record<string, unknown>): unknown => fields,
): z.output<Schema> {
  let fields: unknown;
  try {
    fields = JSON.parse(message, (_key, value) => value ?? undefined);
  } catch {
    throw new Error(`${what} is ${message === "" ? "empty, or too long" : "not JSON"}`);
  }
  return validate(schema, arrange(Object(fields)), what);
}
