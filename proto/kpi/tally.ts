import type { Quantities, WorkState } from "./entries.ts";

type Grade = keyof Quantities;

/** Times are in milliseconds, and energy in kWh. */
export type Measure =
  | WorkState
  // Producing or setup outside the planned time; time that keeps others waiting; producing with no operation open.
  | ("overtime" | "load" | "bare" | "failures")
  // Time in which a stop would have been heard of, and the stations that have no such time.
  | ("told" | "mute")
  // Of operations. `unrated` counts those with no ideal time.
  | ("operations" | Grade | "ideal" | "unrated" | "waits" | "waited")
  // Of a machine's counters.
  | ("counts" | "uncounted" | `counted ${Grade | "ideal" | "unrated"}`)
  // Of operations and power figures, and the time for which there is neither; of meters, and their lost readings.
  | ("energy" | "unpowered" | "metered" | "unmetered")
  | ("stayTime" | "stays" | "stayed")
  | ("lifeTime" | "started" | "finished" | "goodItems" | "scrappedItems" | "unjudgedItems")
  | ("leads" | "leadTime" | "flowTime" | "dues" | "lateness" | "tardiness" | "late")
  | ("min begin" | "max end" | "max lateness")
  // By a state and its reason.
  | `${"time" | "stops"} ${WorkState} ${string}`
  // By the name of a user's figure.
  | `${"sum" | "count" | "missing" | "min" | "max"} figure ${string}`;

/** Amounts that can be put together in any order. One that is absent is not known, which differs from 0. */
export type Tally = Partial<Record<Measure, number>>;

export function add(tally: Tally, measure: Measure, amount: number): void {
  const before = tally[measure];
  if (before === undefined) tally[measure] = amount;
  else if (measure.startsWith("min ")) tally[measure] = Math.min(before, amount);
  else tally[measure] = measure.startsWith("max ") ? Math.max(before, amount) : before + amount;
}

export function addAll(tally: Tally, more: Tally): Tally {
  for (const measure of Object.keys(more) as Measure[]) add(tally, measure, more[measure] ?? 0);
  return tally;
}

/** The amounts whose measures begin so, by the rest of their names. */
export function amountsUnder(tally: Tally, prefix: string): [name: string, amount: number][] {
  const measures = (Object.keys(tally) as Measure[]).filter((measure) => measure.startsWith(prefix));
  return measures.map((measure) => [measure.slice(prefix.length), tally[measure] ?? 0]);
}
