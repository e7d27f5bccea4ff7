import { z } from "zod";
import { limits } from "../limits.ts";
import type { Plant } from "./plant.ts";
import { type Row, row } from "./table.ts";
import { callerId, text } from "./values.ts";

export const objectives = ["makespan", "leadTime", "lateness", "energy"] as const;
export type Objective = (typeof objectives)[number];

/** Rows for the dispatcher's table. A station's recipes follow from the products, and are not to be set. */
export const dispatcherRows = z
  .array(row.refine(({ kind }) => kind !== "recipe", "must not be a recipe: only the dispatcher's table can be tried"))
  .max(limits.experimentRows);

/** What is to be compared. Every policy is tried with every table, on the plant with all the changes. */
export const experimentDesign = z.object({
  seeds: z.int().min(1).max(limits.seeds).default(limits.usualSeeds),
  policies: z.array(text).max(limits.scenarios).default([]),
  tables: z
    .array(z.object({ name: callerId, rows: dispatcherRows }))
    .max(limits.scenarios)
    .default([]),
  changes: z.array(text).max(limits.listedNames).default([]),
  objective: z.enum(objectives).default("makespan"),
});
export type ExperimentDesign = z.infer<typeof experimentDesign> & { plant?: Plant };

export const instant = z.iso
  .datetime({ offset: true, error: "must be an ISO 8601 time with a zone, such as 2027-03-01T14:00:00Z" })
  .transform((time) => Date.parse(time));

/** Wall times. An end that is left out is the recording's own. */
export interface Period {
  from?: number;
  to?: number;
}

export interface ExperimentRequest {
  period: Period;
  design: ExperimentDesign;
}

/** A mean over seeds, with its 95% confidence interval if there were several. */
export interface Estimate {
  mean: number;
  low?: number;
  high?: number;
}

/** A result that was stored earlier may lack `kilowattHours`. */
export type MeasureName =
  | "makespanSeconds"
  | "leadTimeSeconds"
  | "latenessSeconds"
  | "kilowattHours"
  | "good"
  | "scrapped"
  | "unfinished"
  | "steps";
export type Measures<Value = number> = Record<MeasureName, Value>;

export const measureOf: Record<Objective, MeasureName> = {
  makespan: "makespanSeconds",
  leadTime: "leadTimeSeconds",
  lateness: "latenessSeconds",
  energy: "kilowattHours",
};

/** Where the duration of a replayed call came from, best first. */
export type DurationSource = "recorded" | "sameStep" | "sameSkill" | "likeStation" | "claimed";

export interface ScenarioResult extends Measures<Estimate> {
  name: string;
  policy: string;
  table?: string;
  /** How its plant differs from the recorded one. */
  plantDifference: string[];
  /** Whether it is the recording's own policy, tables and plant. */
  baseline: boolean;
  /** Its value less the baseline's, seed by seed. */
  difference?: Measures<Estimate>;
  /** By the objective. A difference whose interval holds zero is `unclear`. */
  verdict: "baseline" | "better" | "worse" | "same" | "unclear";
  /** Calls in the first seed's run. */
  durations: Record<DurationSource, number>;
  /** The share of the makespan that each station worked, in the first seed's run. */
  utilisation: Record<string, number>;
  /** Why items are unfinished. */
  reasons: string[];
}

/** A measure of the recording beside that of its replay. */
export interface Deviation {
  recorded: number;
  replayed: number;
  errorPercent: number;
}

export const comparisonFormat = 1;

export interface Comparison {
  format: typeof comparisonFormat;
  recording: {
    site: string;
    plant: string;
    from: string;
    to: string;
    policy: string;
    orders: number;
    /** Items that had started at `from`. */
    inProcess: number;
    /** Items that finished in the period. The error is measured on so many. */
    finished: number;
    steps: number;
    outages: number;
    /** The station that worked the largest share of the time. */
    bottleneck?: string;
  };
  /** The replay under the recording's own policy, against the recording. Null if no item finished in it. */
  error: { makespanSeconds: Deviation; leadTimeSeconds: Deviation } | null;
  /** How the replay was made, and where it had to guess. */
  notes: string[];
  seeds: number;
  objective: Objective;
  scenarios: ScenarioResult[];
  winner: string;
}

export interface Promotion {
  scenario: string;
  policy: string;
  /** How many. */
  rows: number;
  at: string;
  by: string;
}

/** What promoting a scenario needs. */
export interface Candidate {
  name: string;
  policy: string;
  rows: Row[];
  plant: Plant;
}
