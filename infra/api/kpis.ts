import { MillwrightError } from "../../proto/errors.ts";
import { instantOf } from "../../proto/events/open.ts";
import { type Findings, findingsOf, type Inquiry, type KpiList } from "../../proto/kpi/inquiry.ts";
import type { Dimension, Scope } from "../../proto/kpi/question.ts";
import type { KpiRow } from "../../proto/kpi/report.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Backend, Page } from "./backend.ts";
import { type Context, field } from "./context.ts";
import { findingsAtSite } from "./kpi-journals.ts";
import { chooseSite, noSuch } from "./lookup.ts";

type Given = Omit<Scope, "from" | "to"> & { from?: unknown; to?: unknown; site?: string };

const Query = {
  kpis: field(async ({ by = [], first, after, ...given }: Given & Page & { by?: string[] }, context) => {
    const dimensions = by.map((name) => name.toLowerCase() as Dimension);
    return (await rowsOf(context, given, { by: dimensions, first, after })) ?? noSuch("row", after ?? "");
  }),

  timeline: field(async ({ first, after, ...given }: Given & Page, context) => {
    const asked = { about: "timeline", scope: scopeOf(given), first, after } as const;
    return (await inquire(context.backend, given.site, asked, context.caller)).timeline;
  }),

  genealogy: field(async (given: Given & { item: string }, context) => {
    const asked = { about: "genealogy", scope: scopeOf(given), item: given.item } as const;
    return (await inquire(context.backend, given.site, asked, context.caller)).genealogy;
  }),
};

export const kpiResolvers = { Query };

interface SharedReading {
  lists: KpiList[];
  findings: Promise<Findings>;
}

/** By request and scope, those that have not begun. */
const sharedReadings = new WeakMap<Context, Map<string, SharedReading>>();

/** A request's fields that differ only in `by` read the record once, so they agree, and cost little more than one. */
async function rowsOf(context: Context, given: Given, list: KpiList): Promise<KpiRow[] | null | undefined> {
  const { lists, findings } = readingToJoin(context, given);
  const place = lists.push(list) - 1;
  return (await findings).kpis?.[place];
}

function readingToJoin(context: Context, given: Given): SharedReading {
  const readings = sharedReadings.get(context) ?? new Map<string, SharedReading>();
  const key = JSON.stringify(given);
  const known = readings.get(key);
  if (known !== undefined) return known;
  const lists: KpiList[] = [];
  // It begins once each of the request's lists has had its turn. One that comes later reads for itself.
  const findings = context.lists.latest.then(() => {
    readings.delete(key);
    return inquire(context.backend, given.site, { about: "kpis", scope: scopeOf(given), lists }, context.caller);
  });
  sharedReadings.set(context, readings.set(key, { lists, findings }));
  return { lists, findings };
}

/** In the cloud, for a site that has passed a question on. It must not learn the names of other sites. */
export async function inquireFor(backend: Backend, site: string, asked: Inquiry): Promise<Findings> {
  if ((await backend.sites()).some(({ description }) => description.id === site)) return inquire(backend, site, asked);
  throw new MillwrightError("NOT_NOW", "The cloud has no record of this site yet.");
}

async function inquire(backend: Backend, named: string | undefined, asked: Inquiry, trace?: Trace): Promise<Findings> {
  const site = await chooseSite(backend, named);
  if (backend.kpiRecord === undefined) return findingsAtSite(backend, site.description, asked, trace);
  return backend.kpiRecord(site, (record) => findingsOf(record, asked));
}

function scopeOf({ site: _site, from, to, ...names }: Given): Scope {
  return { ...names, from: timeOf("from", from), to: timeOf("to", to) };
}

export function timeOf(name: string, given: unknown): number | undefined {
  const instant = typeof given === "string" ? instantOf(given) : undefined;
  if (given === undefined || instant !== undefined) return instant;
  throw new MillwrightError("BAD_INPUT", `${name} must be a time with a zone, such as 2027-03-01T14:00:00Z.`);
}
