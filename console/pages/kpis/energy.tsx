import type { ReactNode } from "react";
import { type Amount, number, quantity, Share, Tiles } from "../../ui/figures.tsx";
import { Panel } from "../../ui/page.tsx";
import { Empty, Note } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import type { StationRow, ViewProps } from "./figures.ts";
import { OverTime } from "./over-time.tsx";

function energy(kilowattHours: Amount): string {
  return typeof kilowattHours === "number" && kilowattHours < 1
    ? quantity(1000 * kilowattHours, "Wh", 2)
    : quantity(kilowattHours, "kWh", 2);
}

export function Energy({ scope, total, overTime, stations }: ViewProps): ReactNode {
  const { energyKwh, knownEnergyKwh, energyPerItemKwh } = total;
  if (!knownEnergyKwh) {
    return (
      <Panel title="Energy">
        <Empty title="No use of energy is known in this period">
          It appears when a skill runs that has a <code>power</code> in the plant file, or a meter reports it.
        </Empty>
      </Panel>
    );
  }
  return (
    <>
      <Panel title="Energy">
        <Tiles
          tiles={[
            {
              label: energyKwh === null ? "Used, at least" : "Used",
              value: energy(knownEnergyKwh),
              note: "Metered, or else power × production time",
            },
            {
              label: scope.resource ? "Per piece" : "Per item",
              value: energy(energyPerItemKwh),
              note: scope.resource ? "Of those that it made" : "Of those that were finished",
            },
          ]}
        />
        {energyKwh === null && (
          <Note>
            The whole is not known: a station was out of reach for a time, or ran a skill that has no <code>power</code>{" "}
            in the plant file.
          </Note>
        )}
      </Panel>
      <div className="columns">
        <OverTime rows={overTime} total={total} name="Energy" figureOf={(row) => row.knownEnergyKwh} format={energy} />
        {!scope.resource && <ByStation stations={stations} whole={knownEnergyKwh} />}
      </div>
    </>
  );
}

function ByStation({ stations, whole }: { stations: readonly StationRow[]; whole: number }): ReactNode {
  return (
    <Panel title="Energy by station">
      <PagedTable
        label="Energy by station"
        size={10}
        rows={stations.toSorted((a, b) => (b.knownEnergyKwh ?? 0) - (a.knownEnergyKwh ?? 0))}
        rowKey={({ resource }) => resource}
        columns={[
          { head: "Station", cell: ({ resource }) => resource },
          { head: "Made", cell: ({ producedQuantity }) => number(producedQuantity), align: "right" },
          { head: "Per piece", cell: (row) => energy(row.energyPerItemKwh), align: "right" },
          {
            head: "Used",
            cell: ({ energyKwh, knownEnergyKwh: known }) => (
              <Share of={(known ?? 0) / whole}>
                {energyKwh === null && known ? `at least ${energy(known)}` : energy(energyKwh)}
              </Share>
            ),
            align: "right",
          },
        ]}
      />
    </Panel>
  );
}
