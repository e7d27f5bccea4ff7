import diff from "microdiff";
import { remedies } from "../../agents/edge/dispatcher/remedies.ts";
import { limits } from "../../proto/limits.ts";
import { actorsOf, hasDrivers, type Plant } from "../../proto/model/plant.ts";

/** Lists of things with an id or a name become records, so that one insertion does not show as a change of all. */
function keyed(data: unknown): unknown {
  if (typeof data !== "object" || data === null) return data;
  if (!Array.isArray(data)) return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, keyed(value)]));
  const keys = data.map((element) => element?.id ?? element?.name);
  if (keys.includes(undefined)) return JSON.stringify(data);
  return Object.fromEntries(data.map((element, index) => [keys[index], keyed(element)]));
}

/** An address may hold a password or a key. */
function shown(value: unknown): string {
  return String(value).replace(/^(https?:\/\/)(?:[^/]*@)?([^/?]*).*/, "$1$2/…");
}

function withValue(path: string, value: unknown): string {
  return typeof value === "object" ? path : `${path}: ${shown(value)}`;
}

/** One line for each thing that is added (+), removed (-) or changed (~). Both plants are as read from JSON. */
export function plantDifference(kept: unknown, given: unknown): string[] {
  const lines = diff(keyed(kept) as object, keyed(given) as object).map((change) => {
    const path = change.path.join(".");
    if (change.type === "CREATE") return `+ ${withValue(path, change.value)}`;
    if (change.type === "REMOVE") return `- ${withValue(path, change.oldValue)}`;
    const [before, after] = [shown(change.oldValue), shown(change.value)];
    const isPlain = before !== after && typeof change.oldValue !== "object" && typeof change.value !== "object";
    return isPlain ? `~ ${path}: ${before} → ${after}` : `~ ${path}`;
  });
  const rest = lines.length - limits.differenceLines;
  return rest > 0 ? [...lines.slice(0, limits.differenceLines), `and ${rest} more`] : lines;
}

export function removalWarnings(kept: Plant, given: Plant): string[] {
  return kept.resources
    .filter(({ id }) => !given.resources.some((resource) => resource.id === id))
    .map(({ id }) => `! Any parts in ${id} must then be taken out and settled: ${remedies.empty(id)}`);
}

/** The skills, vehicles and stores that are simulated in one plant and real in the other. */
export function switchedActors(kept: Plant, given: Plant): string[] {
  const before = realityOf(kept);
  // When the whole plant switches, a new name hides nothing.
  const wasReal = (actor: string): boolean | undefined =>
    before.get(actor) ?? (hasDrivers(kept) === hasDrivers(given) ? undefined : hasDrivers(kept));
  return [...realityOf(given)].flatMap(([actor, isReal]) => (wasReal(actor) === !isReal ? actor : []));
}

function realityOf({ resources }: Plant): Map<string, boolean> {
  return new Map(
    resources.flatMap((resource) =>
      actorsOf(resource).map(({ name, hasDriver }) => [`${name} of ${resource.id}`, hasDriver] as const),
    ),
  );
}
