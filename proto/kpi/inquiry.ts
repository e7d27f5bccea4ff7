import { z } from "zod";
import { limits } from "../limits.ts";
import { kpisByEach } from "./answer.ts";
import { type Genealogy, genealogyOf } from "./genealogy.ts";
import { dimensions } from "./question.ts";
import type { KpiRow } from "./report.ts";
import type { KpiRecord } from "./store.ts";
import { type StatePeriod, timelineOf } from "./timeline.ts";

// All that the API asks of a record, as data, so that a site can pass it on to the cloud.

const text = z.string().regex(/^[^\0\p{Cs}]*$/u);
const scope = z
  .object({
    ...{ from: z.number(), to: z.number(), day: text, shift: text },
    ...{ resource: text, resources: z.array(text), product: text, order: text, item: text },
  })
  .partial();
const page = { first: z.int().min(1).max(limits.pageSize), after: text.optional() };
const list = z.object({ by: z.array(z.enum(dimensions)), ...page });

export const inquiry = z.discriminatedUnion("about", [
  z.object({ about: z.literal("kpis"), scope, lists: z.array(list).max(limits.queryRoots) }),
  z.object({ about: z.literal("timeline"), scope, ...page }),
  z.object({ about: z.literal("genealogy"), scope, item: text }),
]);
export type Inquiry = z.infer<typeof inquiry>;
export type KpiList = z.infer<typeof list>;

/** It has the field that was asked about. */
export interface Findings {
  /** For each list its page, or null if it has no row that `after` names. */
  kpis?: (KpiRow[] | null)[];
  timeline?: StatePeriod[];
  genealogy?: Genealogy;
}

export async function findingsOf(record: KpiRecord, asked: Inquiry): Promise<Findings> {
  if (asked.about === "genealogy") return { genealogy: await genealogyOf(record, asked.item) };
  if (asked.about === "timeline") return { timeline: await timelineOf(record, asked.scope, asked.first, asked.after) };
  const groupings = asked.lists.map(({ by }) => by);
  const rows = await kpisByEach(record, asked.scope, groupings);
  return { kpis: asked.lists.map((one, index) => pageOf(rows[index] ?? [], one)) };
}

function pageOf(rows: KpiRow[], { first, after }: KpiList): KpiRow[] | null {
  const start = rows.findIndex(({ id }) => id === after) + 1;
  return after !== undefined && start === 0 ? null : rows.slice(start, start + first);
}
