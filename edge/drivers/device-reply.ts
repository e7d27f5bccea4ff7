import { z } from "zod";
import { limits } from "../../proto/limits.ts";
import { outputs } from "../../proto/model/call.ts";
import { callerId } from "../../proto/model/values.ts";
import { validate } from "../../proto/validate.ts";

// A device's words end up in events, so they are made fit for the record here.

/** What PostgreSQL cannot store: a NUL, or half a surrogate pair. */
const unstorable = /[\0\p{Cs}]/gu;

const ending = z.object({ call: z.unknown().optional(), outcome: callerId, outputs: z.unknown().optional() });
const remarks = z.object({
  call: z.string().optional().catch(undefined),
  reason: z.string().optional().catch(undefined),
});

export interface Ending {
  outcome: string;
  outputs: z.infer<typeof outputs>;
}

/** Throws what is wrong with the answer, unless it tells how this very call ended. */
export function endingOf(text: string, call: string): Ending {
  const said = validate(ending, parsed(text), "its JSON");
  if (said.call !== undefined && said.call !== call) throw new Error("it names another call");
  // The work is done and its outcome known, so a stray byte in a serial number is no cause for doubt.
  return { outcome: said.outcome, outputs: validate(outputs, mended(said.outputs ?? {}, 0), "its `outputs`") };
}

/** What any answer may add, however malformed the rest of it is. */
export function remarksOf(text: string): z.infer<typeof remarks> {
  return remarks.safeParse(parsed(text)).data ?? {};
}

/** One line of limited length, with no credentials in any address. */
export function asReason(text: string): string {
  const line = text.replace(/\p{Cc}+/gu, " ").replace(/:\/\/[^\s/]*@/g, "://");
  return storable(line.length > limits.textLength ? `${line.slice(0, limits.textLength - 1)}…` : line);
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function mended(value: unknown, depth: number): unknown {
  if (typeof value === "string") return storable(value);
  if (typeof value !== "object" || value === null) return value;
  if (depth >= limits.outputDepth) throw new Error(`its outputs nest deeper than ${limits.outputDepth} levels`);
  if (Array.isArray(value)) return value.map((element) => mended(element, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [storable(key), mended(inner, depth + 1)]));
}

function storable(text: string): string {
  return text.replace(unstorable, "\uFFFD");
}
