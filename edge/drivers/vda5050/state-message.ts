import { z } from "zod";
import { limits } from "../../../proto/limits.ts";
import type { Dialect } from "./dialects.ts";
import { flag, ifSound, listOf, number, read, text, word } from "./tolerant.ts";

const count = number.pipe(z.int().min(0));

const error = z.object({
  errorType: text.default("error"),
  errorLevel: word.default("FATAL"),
  errorDescription: ifSound(text),
  errorHint: ifSound(text),
  errorReferences: listOf(z.object({ referenceKey: text, referenceValue: text.catch("") })).catch([]),
});
export type ErrorMessage = z.infer<typeof error>;

const stateMessage = z.object({
  headerId: ifSound(number),
  timestamp: ifSound(z.string().transform(Date.parse)),
  orderId: text.default(""),
  orderUpdateId: number.default(0),
  lastNodeId: text.default(""),
  lastNodeSequenceId: ifSound(count),
  nodeStates: listOf(z.object({ sequenceId: count.default(0) })),
  actionStates: listOf(z.object({ actionId: text, actionStatus: word, resultDescription: ifSound(text) })),
  driving: flag.default(false),
  paused: flag.default(false),
  operatingMode: word,
  loads: ifSound(z.array(z.unknown())),
  errors: listOf(error),
  position: ifSound(z.object({ x: number, y: number, mapId: ifSound(text) })),
  localised: flag.default(true),
  charge: number.default(100),
  charging: flag.default(false),
  eStop: word.default("NONE"),
  fieldViolation: flag.default(false),
});
/** What is used of a `state` message, in the same words for every version. */
export type StateMessage = z.infer<typeof stateMessage>;

/** Throws what makes it unusable. */
export function readState(message: string, { stateKeys: keys, version }: Dialect): StateMessage {
  return read(stateMessage, message, "Its state", (fields) => {
    const major = Number.parseInt(String(fields.version), 10);
    if (!Number.isNaN(major) && major !== Number.parseInt(version, 10)) {
      throw new Error(`Its state is of VDA 5050 ${fields.version}, and its driver speaks ${version}`);
    }
    const [position, battery, safety] = [fields[keys.position], fields[keys.battery], fields.safetyState].map(Object);
    return {
      ...fields,
      position,
      localised: position[keys.localised],
      charge: battery[keys.charge],
      charging: battery.charging,
      eStop: safety[keys.eStop],
      fieldViolation: safety.fieldViolation,
    };
  });
}

/** A vehicle that has restarted counts from 0 again, but at a later time, or at a far earlier one if it has no clock. */
export function isOlder(state: StateMessage, than: StateMessage): boolean {
  const age = (than.timestamp ?? Number.NaN) - (state.timestamp ?? Number.NaN);
  return (state.headerId ?? Infinity) < (than.headerId ?? 0) && age >= 0 && age < limits.overtakenState;
}

export function referenceIn({ errorReferences }: ErrorMessage, key: string): string | undefined {
  return errorReferences.find(({ referenceKey }) => referenceKey.toLowerCase() === key.toLowerCase())?.referenceValue;
}

export function wordingOf({ errorType, errorDescription, errorHint, errorReferences }: ErrorMessage): string {
  const references = errorReferences
    .filter(({ referenceKey }) => !["topic", "headerId", "orderId", "orderUpdateId"].includes(referenceKey))
    .map(({ referenceKey, referenceValue }) => `${referenceKey} ${referenceValue}`);
  const said = [errorType, errorDescription].filter(Boolean).join(": ");
  return [said, references.length > 0 && `(${references.join(", ")})`, errorHint].filter(Boolean).join(" ");
}
