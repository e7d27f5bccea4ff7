import { required } from "../../../proto/errors.ts";
import {
  type Candidate,
  type Comparison,
  comparisonFormat,
  type Deviation,
  type Estimate,
  type ExperimentDesign,
  type MeasureName,
  type Measures,
  measureOf,
  type ScenarioResult,
} from "../../../proto/model/experiment.ts";
import type { OwnPolicy } from "../../../proto/model/own-policy.ts";
import { describedDifference } from "../../../proto/model/plant-comparison.ts";
import { isoTime } from "../../../proto/time.ts";
import { howDurationsAreDrawn, Samples } from "./durations.ts";
import type { Outage } from "./outages.ts";
import type { Recording } from "./recording.ts";
import { Replay, type Scenario } from "./replay.ts";
import { candidateOf, notesOnTables, policyNameOf, scenariosOf } from "./scenarios.ts";
import { estimate, mean, rounded, sum } from "./statistics.ts";
import type { Bar } from "./worksheet.ts";

export interface ExperimentOptions {
  /** The modules that `policies` may name beside the built-in ones. */
  ownPolicies?: ReadonlyMap<string, OwnPolicy>;
  progress?(share: number, note: string): void;
}

export interface Findings {
  comparison: Comparison;
  /** The recording's, and then each scenario's for its first seed. */
  charts: { name: string; bars: Bar[] }[];
  outages: ReadonlyMap<string, Outage[]>;
  candidates: Candidate[];
}

interface Run extends Pick<ScenarioResult, "durations" | "utilisation" | "reasons"> {
  measures: Measures;
  /** Of as many items as the recording finished. */
  likeRecorded: Pick<Measures, "makespanSeconds" | "leadTimeSeconds">;
  bars: Bar[];
  /** Whether another seed would have given another run. */
  variesBySeed: boolean;
}

/** These decide alike whatever the seed, so a run in which nothing was drawn stands for all seeds. */
function isSeedless({ policy, followsRecordedPlans = false }: Scenario): boolean {
  return policy === "tables" || policy === "negotiate" || followsRecordedPlans;
}

/** Replays a recording under each scenario, with the same seeds for all, and compares each with the baseline. */
export function runExperiment(
  recording: Recording,
  design: ExperimentDesign,
  options: ExperimentOptions = {},
): Findings {
  const { seeds, objective } = design;
  const scenarios = scenariosOf(recording, design, options.ownPolicies ?? new Map());
  const samples = new Samples(recording);
  const runs = scenarios.map((scenario, index) => {
    const done: Run[] = [];
    for (let seed = 1; done.length < seeds; seed++) {
      options.progress?.((index + done.length / seeds) / scenarios.length, `${scenario.name}, seed ${seed}`);
      const replay = new Replay(recording, samples, scenario, seed);
      const run = runOf(replay, recording, scenario, seed === 1);
      done.push(...Array<Run>(run.variesBySeed ? 1 : seeds - done.length).fill(run));
    }
    return done;
  });
  const baseline = required(runs[0], "the baseline's runs");
  const results = scenarios.map((scenario, index) =>
    resultOf(scenario, required(runs[index], "a scenario's runs"), baseline, recording, measureOf[objective]),
  );
  return {
    comparison: {
      format: comparisonFormat,
      recording: factsOf(recording),
      error: errorOf(recording, baseline),
      notes: [...howDurationsAreDrawn, ...recording.notes, ...notesOnTables(recording, design)],
      seeds,
      objective,
      scenarios: results,
      winner: winnerOf(results, measureOf[objective]),
    },
    charts: [
      { name: "The recording", bars: recording.worksheet.bars },
      ...scenarios.map(({ name }, index) => ({ name, bars: runs[index]?.[0]?.bars ?? [] })),
    ],
    outages: recording.outages,
    candidates: scenarios.map((scenario) => candidateOf(scenario, recording)),
  };
}

function runOf(replay: Replay, recording: Recording, scenario: Scenario, isCharted: boolean): Run {
  const reasons = replay.run();
  const { worksheet, durations } = replay;
  const measures = worksheet.measures();
  return {
    measures,
    likeRecorded: worksheet.ofFirst(recording.worksheet.finished),
    durations: durations.sources,
    utilisation: Object.fromEntries(worksheet.utilisation()),
    reasons: measures.unfinished > 0 ? reasons : [],
    bars: isCharted ? worksheet.bars : [],
    variesBySeed: durations.drew || recording.latency > 0 || !isSeedless(scenario),
  };
}

function resultOf(
  scenario: Scenario,
  runs: Run[],
  baseline: Run[],
  recording: Recording,
  goal: MeasureName,
): ScenarioResult {
  const { durations, utilisation } = required(runs[0], "a run");
  const difference = estimates((name) =>
    runs.map(({ measures }, seed) => measures[name] - (baseline[seed]?.measures[name] ?? 0)),
  );
  const isBaseline = runs === baseline;
  return {
    name: scenario.name,
    policy: policyNameOf(scenario),
    table: scenario.table?.name,
    plantDifference: describedDifference(recording.plant, scenario.plant),
    baseline: isBaseline,
    ...estimates((name) => runs.map(({ measures }) => measures[name])),
    difference: isBaseline ? undefined : difference,
    verdict: isBaseline
      ? "baseline"
      : verdictOn(difference, goal, doubtOf([...runs, ...baseline], errorOf(recording, baseline), goal)),
    durations,
    utilisation,
    reasons: runs.find(({ reasons }) => reasons.length > 0)?.reasons ?? [],
  };
}

function estimates(valuesOf: (name: MeasureName) => number[]): Measures<Estimate> {
  const of = (name: MeasureName): Estimate => estimate(valuesOf(name));
  return {
    makespanSeconds: of("makespanSeconds"),
    leadTimeSeconds: of("leadTimeSeconds"),
    latenessSeconds: of("latenessSeconds"),
    kilowattHours: of("kilowattHours"),
    good: of("good"),
    scrapped: of("scrapped"),
    unfinished: of("unfinished"),
    steps: of("steps"),
  };
}

/** The difference that proves nothing: the replay's own error, or any at all after a single run of chance. */
function doubtOf(paired: Run[], error: Comparison["error"], goal: MeasureName): number {
  if (paired.length === 2 && paired.some(({ variesBySeed }) => variesBySeed)) return Infinity;
  const deviation = goal === "makespanSeconds" || goal === "leadTimeSeconds" ? error?.[goal] : undefined;
  return deviation === undefined ? 0 : Math.abs(deviation.replayed - deviation.recorded);
}

/** To leave items unfinished is no way to be quick. */
function verdictOn(difference: Measures<Estimate>, goal: MeasureName, doubt: number): ScenarioResult["verdict"] {
  if (difference.unfinished.mean > 0) return "worse";
  const { mean: middle, low = middle, high = middle } = difference[goal];
  if (low === 0 && high === 0) return "same";
  if (Math.abs(middle) <= doubt) return "unclear";
  if (high < 0) return "better";
  return low > 0 ? "worse" : "unclear";
}

/** The baseline stays the winner unless another is clearly better. */
function winnerOf(results: ScenarioResult[], goal: MeasureName): string {
  const better = results.filter(({ verdict }) => verdict === "better").sort((a, b) => a[goal].mean - b[goal].mean);
  return required(better[0] ?? results[0], "a scenario").name;
}

function errorOf({ worksheet }: Recording, baseline: Run[]): Comparison["error"] {
  if (worksheet.finished === 0) return null;
  const deviation = (name: keyof Run["likeRecorded"]): Deviation => {
    const recorded = worksheet.ofFirst(worksheet.finished)[name];
    const replayed = rounded(mean(baseline.map(({ likeRecorded }) => likeRecorded[name])));
    return { recorded, replayed, errorPercent: recorded > 0 ? rounded((100 * (replayed - recorded)) / recorded) : 0 };
  };
  return { makespanSeconds: deviation("makespanSeconds"), leadTimeSeconds: deviation("leadTimeSeconds") };
}

function factsOf({ start, end, policy, isForeign, worksheet, outages }: Recording): Comparison["recording"] {
  return {
    site: start.site.id,
    plant: start.site.plant,
    from: isoTime(start.at),
    to: isoTime(end),
    policy: isForeign ? "its own rules" : policy,
    orders: worksheet.orderCount,
    inProcess: start.items.filter(({ parts }) => parts.length > 0).length,
    finished: worksheet.finished,
    steps: worksheet.measures().steps,
    outages: sum([...outages.values()].map(({ length }) => length)),
    bottleneck: worksheet.utilisation()[0]?.[0],
  };
}
