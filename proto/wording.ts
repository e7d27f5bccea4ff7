import { closest, distance } from "fastest-levenshtein";
import { limits } from "./limits.ts";

/** A user's text in quotes, cut short if it is long. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > limits.idLength ? `${text.slice(0, limits.idLength)}…` : text);
}

export function listed(names: readonly string[], separator = ", "): string {
  const rest = names.length - limits.listedNames;
  return names.slice(0, limits.listedNames).join(separator) + (rest > 0 ? ` and ${rest} more` : "");
}

/** The known name that was probably meant, if one is near enough. */
export function nearestName(written: string, known: readonly string[]): string | undefined {
  if (known.length === 0 || written.length > limits.idLength) return undefined;
  const wanted = written.toLowerCase();
  const candidates = known.map((name) => name.toLowerCase());
  const nearest = closest(wanted, candidates);
  const swapped = [...wanted].sort().join("") === [...nearest].sort().join("");
  const allowed = Math.max(swapped ? 2 : 0, Math.floor(Math.max(wanted.length, nearest.length) / 3));
  return distance(wanted, nearest) <= allowed ? known[candidates.indexOf(nearest)] : undefined;
}

/** What to write in place of an unknown name. `plural` says what the known names are. */
export function suggestion(written: string, known: readonly string[], plural: string): string {
  const nearest = nearestName(written, known);
  if (nearest !== undefined) return `Did you mean ${quoted(nearest)}?`;
  return known.length === 0 ? `There are no ${plural}.` : `The ${plural} are: ${listed(known)}.`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
