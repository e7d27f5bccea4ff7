import type { CustomSeriesOption } from "echarts";
import type { ReactNode } from "react";
import {
  type Comparison,
  type Deviation,
  type Estimate,
  type MeasureName,
  measureOf,
  type ScenarioResult,
} from "../../../proto/model/experiment.ts";
import { counted } from "../../../proto/wording.ts";
import { Badge } from "../../ui/badge.tsx";
import { Chart, type ChartOption, chartColours } from "../../ui/chart.tsx";
import { number, quantity } from "../../ui/figures.tsx";
import { Facts, Panel } from "../../ui/page.tsx";
import { Table } from "../../ui/table.tsx";
import { duration, Time } from "../../ui/time.tsx";
import { objectives } from "./words.ts";

const verdicts: Record<ScenarioResult["verdict"], ReactNode> = {
  baseline: <Badge tone="muted">As recorded</Badge>,
  better: <Badge tone="active">Better</Badge>,
  worse: <Badge tone="warning">Worse</Badge>,
  same: <Badge>The same</Badge>,
  unclear: <Badge>Unclear</Badge>,
};

interface ComparedProps {
  comparison: Comparison;
  actionOf(scenario: ScenarioResult, isWinner: boolean): ReactNode;
}

export function Compared({ comparison, actionOf }: ComparedProps): ReactNode {
  const { scenarios, winner, objective, seeds } = comparison;
  const measure = measureOf[objective];
  const { label, meaning } = objectives[objective];
  const gain = scenarios.find(({ name }) => name === winner)?.difference?.[measure].mean;
  const isBaselineBest = scenarios.some(({ name, baseline }) => baseline && name === winner);
  const columnOf = (head: string, name: MeasureName) =>
    ({ head, cell: (scenario: ScenarioResult) => shown(scenario[name].mean, name), align: "right" }) as const;
  const usesEnergy = scenarios.some(({ kilowattHours }) => kilowattHours?.mean > 0);
  return (
    <>
      <Panel title="Comparison" neverStale>
        <p>
          {isBaselineBest ? (
            <strong>Nothing that was tried is clearly better than what the line did.</strong>
          ) : (
            <strong>
              “{winner}” wins: its {label.toLowerCase()} changes by {signed(gain ?? 0, measure)}.
            </strong>
          )}{" "}
          {label} is {meaning}, so less is better.
        </p>
        <Chart
          label={`${label} of each scenario`}
          option={chartOf(comparison, measure)}
          height={scenarios.length * 44 + 44}
        />
        <Table
          label="Scenarios"
          rows={scenarios}
          rowKey={({ name }) => name}
          columns={[
            { head: "Scenario", cell: ({ name }) => (name === winner ? <strong>{name}</strong> : name) },
            columnOf("Makespan", "makespanSeconds"),
            columnOf("Lead time", "leadTimeSeconds"),
            columnOf("Lateness", "latenessSeconds"),
            ...(usesEnergy ? [columnOf("Energy", "kilowattHours")] : []),
            { head: "Good", cell: ({ good }) => number(good.mean, 1), align: "right" },
            { head: "Unfinished", cell: ({ unfinished }) => number(unfinished.mean, 1), align: "right" },
            {
              head: `Change in ${label.toLowerCase()}`,
              cell: ({ difference }) => changeOf(difference?.[measure], measure),
              align: "right",
            },
            { head: "Verdict", cell: ({ verdict }) => verdicts[verdict] },
            { head: "", cell: (scenario) => actionOf(scenario, scenario.name === winner), align: "right" },
          ]}
        />
        <p className="muted">
          Each figure is the mean of {counted(seeds, "run")} of the period’s orders to their end, which may lie beyond
          the period. Ranges are 95% intervals, and say nothing of another day’s orders. A change is unclear if its
          range includes zero, or it is within the replay’s own error.
        </p>
      </Panel>
      <Basis comparison={comparison} />
    </>
  );
}

function shown(value: number, measure: MeasureName): string {
  return measure === "kilowattHours" ? quantity(value, "kWh", 2) : duration(value);
}

function signed(value: number, measure: MeasureName): string {
  return `${value > 0 ? "+" : ""}${shown(value, measure)}`;
}

function changeOf(change: Estimate | undefined, measure: MeasureName): ReactNode {
  if (!change) return "–";
  const { mean, low, high } = change;
  return (
    <>
      {signed(mean, measure)}
      {low !== undefined && high !== undefined && (
        <div className="muted">{`${signed(low, measure)} to ${signed(high, measure)}`}</div>
      )}
    </>
  );
}

function Basis({ comparison: { recording, error, notes, scenarios } }: { comparison: Comparison }): ReactNode {
  const errorOf = ({ errorPercent, recorded, replayed }: Deviation): string =>
    `${number(errorPercent, 1)}%: ${duration(replayed)} replayed, ${duration(recorded)} recorded`;
  const remarks = [
    ...scenarios.flatMap(({ name, reasons }) => reasons.map((reason) => `${name} left items unfinished: ${reason}`)),
    ...new Set(
      scenarios.flatMap(({ plantDifference }) => plantDifference.map((line) => `The other plant differs: ${line}`)),
    ),
  ];
  return (
    <Panel title="What was replayed, and how closely" neverStale>
      <Facts
        entries={[
          [
            "Period",
            <span key="period">
              <Time at={recording.from} /> to <Time at={recording.to} />
            </span>,
          ],
          [
            "Traffic",
            `${counted(recording.orders, "order")}, ${counted(recording.finished, "finished item")}, ${counted(recording.steps, "step")}`,
          ],
          ["Recorded policy", recording.policy],
          ["Busiest station", recording.bottleneck],
          [
            "The replay’s error in makespan",
            error ? errorOf(error.makespanSeconds) : "Not known, since no item was finished",
          ],
          error && ["The replay’s error in lead time", errorOf(error.leadTimeSeconds)],
        ]}
      />
      {remarks.length > 0 && <p className="lines">{remarks.join("\n")}</p>}
      <details>
        <summary>How the replay was made</summary>
        <ul className="muted">
          {notes.map((note) => (
            <li key={note}>{note}</li>
          ))}
        </ul>
      </details>
    </Panel>
  );
}

function chartOf({ scenarios, winner }: Comparison, measure: MeasureName): ChartOption {
  const whisker: CustomSeriesOption["renderItem"] = (_place, api) => {
    const [[left = 0, y = 0], [right = 0]] = [
      api.coord([api.value(0), api.value(2)]),
      api.coord([api.value(1), api.value(2)]),
    ];
    const points = [
      [left, y - 6],
      [left, y + 6],
      [left, y],
      [right, y],
      [right, y - 6],
      [right, y + 6],
    ];
    return { type: "polyline", shape: { points }, style: { stroke: chartColours.text, lineWidth: 1.5, fill: "none" } };
  };
  const bars = scenarios.map((scenario) => ({
    value: scenario[measure].mean,
    itemStyle: { color: scenario.name === winner ? chartColours.mid : chartColours.line },
  }));
  const intervals = scenarios.flatMap(({ [measure]: { low, high } }, index) =>
    low === undefined || high === undefined ? [] : [[Math.max(0, low), high, index]],
  );
  return {
    grid: { left: 200, right: 40, top: 8, bottom: 28 },
    xAxis: { type: "value", min: 0, axisLabel: { formatter: (value: number) => shown(value, measure) } },
    yAxis: {
      type: "category",
      inverse: true,
      data: scenarios.map(({ name }) => name),
      axisLabel: { interval: 0, width: 188, overflow: "truncate" },
    },
    series: [
      { type: "bar", silent: true, barMaxWidth: 24, data: bars },
      { type: "custom", silent: true, z: 3, renderItem: whisker, data: intervals, encode: { x: [0, 1], y: 2 } },
    ],
  };
}
