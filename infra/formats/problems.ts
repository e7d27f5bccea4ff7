import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";

/** Text from a file, with whatever a terminal would act on written as an escape. */
export function printable(text: string): string {
  return text.replace(
    /(?!\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** One error for all the problems in a file, so that a person can mend them in one go. */
export function badInput(problems: string | readonly string[]): MillwrightError {
  const all = typeof problems === "string" ? [problems] : problems;
  const lines = all.slice(0, limits.listedProblems);
  if (all.length > lines.length) lines.push(`… and ${all.length - lines.length} more.`);
  return new MillwrightError("BAD_INPUT", printable(lines.join("\n")));
}

export function isBadInput(error: unknown): error is MillwrightError {
  return error instanceof MillwrightError && error.code === "BAD_INPUT";
}
