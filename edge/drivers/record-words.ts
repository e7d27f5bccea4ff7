import { z } from "zod";
import { blanked, isSecret } from "../../infra/telemetry/secrets.ts";
import { limits } from "../../proto/limits.ts";
import { outputs } from "../../proto/model/call.ts";
import { callerId, type Value, value } from "../../proto/model/values.ts";
import { validate } from "../../proto/validate.ts";
import type { Answer } from "./driver.ts";

// A device's words end up in events, so they are made fit for the record here.

/** What PostgreSQL cannot store: a NUL, or half a surrogate pair. */
const unstorable = /[\0\p{Cs}]/gu;

const answer = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("outcome"), outcome: callerId, outputs: z.unknown().optional() }),
  z.object({ kind: z.literal("running"), isPresumed: z.literal(true).optional() }),
  z.object({ kind: z.enum(["refusal", "fault", "unclear", "cannotSay"]), reason: z.string() }),
]);

/** Throws what is wrong with a driver's answer. */
export function asAnswer(given: unknown): Answer {
  const said = validate(answer, given, "its answer");
  if (said.kind === "running") return said;
  if (said.kind !== "outcome") return { kind: said.kind, reason: asReason(said.reason) };
  if (said.outcome === "fault") return { kind: "fault", reason: "The device reported a fault." };
  // The work is done and its outcome known, so a stray byte in a serial number is no cause for doubt.
  const recorded = validate(outputs, mended(said.outputs ?? {}, 0), "its `outputs`");
  if (JSON.stringify(recorded).length > limits.requestBytes) {
    throw new Error(`its outputs exceed ${limits.requestBytes} characters`);
  }
  const outcome = said.outcome === "ok" ? "ok" : storable(blanked(said.outcome).slice(0, limits.idLength).trim());
  return { kind: "outcome", outcome, outputs: recorded };
}

/** One line of limited length, with no secret, and no credentials in any address. */
export function asReason(text: string): string {
  const line = blanked(text)
    .replace(/\p{Cc}+/gu, " ")
    .replace(/:\/\/[^\s/]*@/g, "://");
  return storable(line.length > limits.textLength ? `${line.slice(0, limits.textLength - 1)}…` : line);
}

/** What is no value counts as a signal that cannot be read. */
export function asSignal(given: unknown): Value | undefined {
  return typeof given === "object" ? undefined : value.safeParse(mended(given, 0)).data;
}

function mended(given: unknown, depth: number): unknown {
  if (typeof given === "string") return storable(blanked(given));
  if (typeof given === "number" && isSecret(String(given))) return blanked(String(given));
  if (typeof given !== "object" || given === null) return given;
  if (given instanceof Date) return given.toJSON();
  if (depth >= limits.outputDepth) throw new Error(`its outputs nest deeper than ${limits.outputDepth} levels`);
  if (Array.isArray(given)) return given.map((element) => mended(element, depth + 1));
  const present = Object.entries(given).filter(([, inner]) => inner !== undefined);
  return Object.fromEntries(present.map(([key, inner]) => [storable(blanked(key)), mended(inner, depth + 1)]));
}

function storable(text: string): string {
  return text.replace(unstorable, "\uFFFD");
}
