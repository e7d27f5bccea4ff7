import type { Comparison, Estimate, MeasureName, ScenarioResult } from "../../proto/model/experiment.ts";
import { measureOf } from "../../proto/model/experiment.ts";

// The words of a comparison, the same in the terminal and on the page.

export const objectiveTitles = { makespan: "makespan", leadTime: "lead time", lateness: "lateness", energy: "energy" };

export function recordingLine({ recording }: Comparison): string {
  const { plant, from, to, policy, orders, inProcess, finished, steps, outages, bottleneck } = recording;
  const counts = `Orders: ${orders}. Items in process at the start: ${inProcess}. Items finished: ${finished}. Steps: ${steps}. Outages: ${outages}.`;
  return `${plant} under ${policy}, from ${from} to ${to}. ${counts}${bottleneck ? ` Busiest station: ${bottleneck}.` : ""}`;
}

export function errorLine({ error }: Comparison): string {
  if (error === null) return "No item finished in the period, so the replay's own error is not known.";
  const { makespanSeconds, leadTimeSeconds } = error;
  const of = ({ recorded, replayed, errorPercent }: typeof makespanSeconds): string =>
    `${signed(errorPercent, 2)}% (${figure(replayed)} s replayed, ${figure(recorded)} s recorded)`;
  return `The replay's own error is ${of(makespanSeconds)} in makespan, and ${of(leadTimeSeconds)} in lead time.`;
}

export function winnerLine({ winner, scenarios, objective, seeds }: Comparison): string {
  const by = `by ${objectiveTitles[objective]}, over ${seeds === 1 ? "one seed" : `${seeds} paired seeds with 95% intervals`}`;
  if (scenarios.length === 1) return "Only the baseline was run. Name a policy, a table or a plant to compare it with.";
  const hint = seeds === 1 ? " One seed gives no interval: use more." : "";
  return scenarios[0]?.name === winner
    ? `No scenario is clearly better than the baseline, ${winner}, ${by}.${hint}`
    : `The winner is ${winner}, ${by}.`;
}

export function scenarioColumns({
  scenarios,
  objective,
}: Comparison): Record<string, (scenario: ScenarioResult) => string> {
  const goal = measureOf[objective];
  const usual = scenarios[0]?.[goal].mean ?? 0;
  const unit = objective === "energy" ? "kWh" : "s";
  const ifAny = (name: MeasureName, title: string): Record<string, (scenario: ScenarioResult) => string> =>
    name === goal || scenarios.some((scenario) => scenario[name]?.mean > 0)
      ? { [title]: (scenario) => interval(scenario[name]) }
      : {};
  return {
    Scenario: ({ name }) => name,
    ...ifAny("makespanSeconds", "Makespan s"),
    ...ifAny("leadTimeSeconds", "Lead time s"),
    ...ifAny("latenessSeconds", "Lateness s"),
    ...ifAny("kilowattHours", "Energy kWh"),
    ...ifAny("good", "Good"),
    ...ifAny("scrapped", "Scrapped"),
    ...ifAny("unfinished", "Unfinished"),
    Drawn: ({ durations }) => drawnShare(durations),
    [`Change in ${objectiveTitles[objective]}`]: ({ difference }) =>
      difference ? change(difference[goal], usual, unit) : "",
    Verdict: ({ verdict }) => verdict,
  };
}

/** Where a scenario's durations came from, how its plant differs, and why it did not finish. */
export function detailsOf({ durations, plantDifference, reasons }: ScenarioResult): string[] {
  const sources = [
    [durations.recorded, "as recorded"],
    [durations.sameStep, "drawn from the station's same step"],
    [durations.sameSkill, "drawn from the station's same skill"],
    [durations.likeStation, "drawn from a like station"],
    [durations.claimed, "from the plant's own duration"],
  ].filter(([count]) => count !== 0);
  return [
    `Calls: ${sources.map((source) => source.join(" ")).join(", ") || "none"}.`,
    ...plantDifference.map((line) => `Plant: ${line}`),
    ...reasons.map((reason) => `Unfinished: ${reason}`),
  ];
}

function drawnShare(durations: ScenarioResult["durations"]): string {
  const calls = Object.values(durations).reduce((total, count) => total + count, 0);
  return `${calls === 0 ? 0 : Math.ceil(100 - (100 * durations.recorded) / calls)}%`;
}

function interval({ mean, high = mean }: Estimate): string {
  return high === mean ? figure(mean) : `${figure(mean)} ± ${figure(high - mean)}`;
}

function change({ mean, low = mean, high = mean }: Estimate, usual: number, unit: string): string {
  const shown = (value: number): string =>
    usual > 0 ? `${signed((100 * value) / usual, 1)}%` : `${signed(value, 1)} ${unit}`;
  return low === high ? shown(mean) : `${shown(mean)} (${shown(low)} to ${shown(high)})`;
}

function figure(value: number): string {
  return String(Number(value.toFixed(Math.abs(value) < 100 ? 2 : 1)));
}

function signed(value: number, digits: number): string {
  const shown = Number(value.toFixed(digits));
  return `${shown > 0 ? "+" : ""}${shown}`;
}
