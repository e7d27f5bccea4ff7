import { facts, table } from "./table.ts";

export interface Batch {
  id: string;
  resource: string;
  item: string | null;
  procedure: string;
  size: number;
  state: string;
  waitingFor: string | null;
  startedAt: string;
  endedAt: string | null;
  phases: Phase[];
  alarms: { at: string; message: string }[];
  deeds: { at: string; by: string; what: string }[];
}

export interface Phase {
  id: string;
  kind: string;
  tank: string;
  material: string | null;
  set: number | null;
  actual: number | null;
  unit: string | null;
  endedAt: string | null;
  outcome: string | null;
  transfers: { purpose: string; from: string; to: string; via: string[]; amount: number; measuredBy: string }[];
}

export const batchFields = `id site resource item step procedure size state waitingFor startedAt endedAt
  phases {
    id kind unitProcedure operation tank material set actual unit startedAt endedAt outcome
    transfers { purpose from to via amount measuredBy }
  }
  alarms { at message } deeds { at by what }`;

export function amount(value: number | null, unit: string | null): string | undefined {
  return value === null ? undefined : `${Number(value.toFixed(2))} ${unit ?? ""}`.trim();
}

export function batchTable(batches: readonly Batch[], none: string): string[] {
  const running = ({ phases }: Batch): Phase[] => phases.filter(({ endedAt }) => endedAt === null);
  return table(
    batches,
    {
      batch: ({ id }) => id,
      item: ({ item }) => item,
      procedure: ({ procedure }) => procedure,
      size: ({ size }) => amount(size, "ml"),
      state: ({ state }) => state,
      phases: (batch) =>
        running(batch)
          .map(({ kind }) => kind)
          .join(", "),
      ended: ({ endedAt }) => endedAt,
      alarms: ({ alarms }) => alarms.length || undefined,
      "waits for": ({ waitingFor }) => waitingFor,
    },
    none,
  );
}

export function batchRecord(batch: Batch): string[] {
  const overview = facts({
    Batch: batch.id,
    Item: batch.item,
    Procedure: `${batch.procedure} at ${batch.resource}`,
    Size: amount(batch.size, "ml"),
    State: batch.state,
    "Waits for": batch.waitingFor,
    Started: batch.startedAt,
    Ended: batch.endedAt,
  });
  const phases = table(
    batch.phases,
    {
      phase: ({ kind, material }) => `${kind} ${material ?? ""}`,
      tank: ({ tank }) => tank,
      set: ({ set, unit }) => amount(set, unit),
      actual: ({ actual, unit }) => amount(actual, unit),
      outcome: ({ outcome, endedAt }) => outcome ?? (endedAt === null ? "running" : undefined),
      call: ({ id }) => id,
    },
    "No phase has begun.",
  );
  const transfers = table(
    batch.phases.flatMap((phase) => phase.transfers),
    {
      transfer: ({ purpose }) => purpose,
      amount: (transfer) => amount(transfer.amount, "ml"),
      "measured by": ({ measuredBy }) => measuredBy,
      route: ({ from, via, to }) => [from, ...via, to].join(" "),
    },
    "Nothing has been pumped.",
  );
  const happenings = [...batch.alarms.map(({ at, message }) => ({ at, by: "ALARM", what: message })), ...batch.deeds];
  const log = table(
    happenings.sort((a, b) => Date.parse(a.at) - Date.parse(b.at)),
    { time: ({ at }) => at, who: ({ by }) => by, what: ({ what }) => what },
    "There was no alarm, and nobody stepped in.",
  );
  return [...overview, "", ...phases, "", ...transfers, "", ...log];
}
