/** Stable codes. Programs branch on these, never on a message. */
export const errorCodes = [
  "BAD_INPUT", // A file, request or message is malformed; nothing changed.
  "NOT_FOUND", // No such order, item, resource, call or alarm.
  "ID_CONFLICT", // The id was used before, with other content.
  "EDIT_CONFLICT", // Somebody else has changed the same thing meanwhile; nothing changed.
  "NOT_NOW", // Well formed, but the present state does not allow it.
  "UNAUTHENTICATED", // The token is missing, wrong, expired or revoked.
  "FORBIDDEN", // The caller's role does not allow it; nothing changed.
  "RATE_LIMITED", // Too many requests, or failed sign-ins; nothing changed. Ask again after a pause.
  "UNREACHABLE", // A site, edge, broker or database did not answer. Asking again with the same id is safe.
  "STORAGE_FULL", // A journal has no room, so no new work is taken.
  "JOURNAL_UNUSABLE", // A journal is corrupt, locked, or from a newer release.
  "DUPLICATE_AGENT", // Another process already runs an agent with this id.
  "MISSING_PROGRAM", // nats-server or PostgreSQL could not be found or unpacked.
  "INTERNAL", // A defect in Millwright.
] as const;

export type ErrorCode = (typeof errorCodes)[number];

export class MillwrightError extends Error {
  override readonly name = "MillwrightError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Asserted in production too: an agent that throws is reloaded from its journal. */
export function invariant(condition: unknown, message: string): asserts condition {
  if (!condition) throw new MillwrightError("INTERNAL", `Broken invariant: ${message}`);
}

export function required<T>(value: T | undefined, what: string): T {
  // The message is put together only if it is needed.
  if (value === undefined) invariant(false, `${what} is missing`);
  return value;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
