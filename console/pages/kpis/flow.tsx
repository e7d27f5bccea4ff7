import type { ReactNode } from "react";
import { To, useSetParams } from "../../frame/address.tsx";
import { Button } from "../../ui/button.tsx";
import { number, percent, Share, Tiles } from "../../ui/figures.tsx";
import { Panel } from "../../ui/page.tsx";
import { Empty } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { duration } from "../../ui/time.tsx";
import type { Total, ViewProps } from "./figures.ts";
import { OverTime } from "./over-time.tsx";

export function Flow(view: ViewProps): ReactNode {
  const { scope, total } = view;
  const setParams = useSetParams();
  return (
    <>
      {scope.resource === undefined ? (
        <LeadTimes {...view} />
      ) : (
        <Panel
          title="Lead times"
          actions={<Button onClick={() => setParams({ resource: undefined })}>Show all stations</Button>}
        >
          <p className="muted">A lead time is that of an item through the whole plant, so one station has none.</p>
        </Panel>
      )}
      <Positions positions={total.positions} />
    </>
  );
}

function LeadTimes({ total, overTime, products }: ViewProps): ReactNode {
  return (
    <>
      <Panel title="Lead times">
        <Tiles
          tiles={[
            {
              label: "Mean lead time",
              value: duration(total.meanLeadTimeSeconds),
              note: "From an item’s first operation to its last",
            },
            {
              label: "Items finished",
              value: number(total.itemsFinished),
              note: total.itemsFinished
                ? `${number(total.itemsGood)} good, ${number(total.throughputPerHour, 1)} an hour`
                : "Good or scrapped",
            },
            { label: "Work in process", value: number(total.workInProcess, 1), note: "Items in the plant, on average" },
            { label: "On time", value: percent(total.onTimeRatio), note: "Of those with a due time" },
          ]}
        />

        <PagedTable
          label="Lead times by product"
          size={10}
          rows={products.filter(({ product, itemsFinished }) => product !== null && itemsFinished)}
          rowKey={({ id }) => id}
          empty={<Empty title="No item was finished in this period">Lead times appear here by product.</Empty>}
          columns={[
            { head: "Product", cell: ({ product }) => product },
            { head: "Finished", cell: ({ itemsFinished }) => number(itemsFinished), align: "right" },
            { head: "Scrapped", cell: ({ itemsScrapped }) => number(itemsScrapped), align: "right" },
            { head: "Mean lead time", cell: (row) => duration(row.meanLeadTimeSeconds), align: "right" },
            { head: "Mean time in the plant", cell: (row) => duration(row.meanFlowTimeSeconds), align: "right" },
            { head: "On time", cell: ({ onTimeRatio }) => percent(onTimeRatio), align: "right" },
          ]}
        />
      </Panel>
      {Boolean(total.itemsFinished) && (
        <OverTime
          rows={overTime}
          total={total}
          name="Mean lead time"
          figureOf={(row) => row.meanLeadTimeSeconds}
          format={duration}
        />
      )}
    </>
  );
}

function Positions({ positions }: { positions: Total["positions"] }): ReactNode {
  const rows = positions.toSorted((a, b) => (b.seconds ?? 0) - (a.seconds ?? 0));
  const most = rows[0]?.seconds || 1;
  return (
    <Panel title="Time at each position">
      <PagedTable
        label="Time at each position"
        rows={rows}
        rowKey={({ resource }) => resource}
        empty={
          <Empty title="No part was on the line in this period">
            This shows where parts spend their time: at stations, in the store and on their way.
          </Empty>
        }
        columns={[
          { head: "Position", cell: ({ resource }) => <To page="/resource" id={resource} /> },
          { head: "Visits", cell: ({ visits }) => number(visits), align: "right" },
          { head: "Mean stay", cell: ({ meanSeconds }) => duration(meanSeconds), align: "right" },
          { head: "Mean wait before work", cell: ({ meanWaitSeconds }) => duration(meanWaitSeconds), align: "right" },
          {
            head: "Time of all parts",
            cell: ({ seconds }) => <Share of={(seconds ?? 0) / most}>{duration(seconds)}</Share>,
            align: "right",
          },
        ]}
      />
    </Panel>
  );
}
