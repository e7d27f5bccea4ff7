import { setImmediate } from "node:timers/promises";
import { Calendars } from "../../proto/calendars/calendars.ts";
import { dayNumberOf } from "../../proto/calendars/zone.ts";
import { MillwrightError } from "../../proto/errors.ts";
import { endless } from "../../proto/kpi/entries.ts";
import { type Findings, findingsOf, type Inquiry } from "../../proto/kpi/inquiry.ts";
import { Ledger } from "../../proto/kpi/ledger.ts";
import { equipmentOf, kpiEventTypes } from "../../proto/kpi/own-facts.ts";
import type { Scope } from "../../proto/kpi/question.ts";
import { type KpiRecord, openRecord } from "../../proto/kpi/store.ts";
import { limits } from "../../proto/limits.ts";
import type { SiteDescription } from "../../proto/model/description.ts";
import { Derivation, madeEvents } from "../../proto/rules/derive.ts";
import { isoTime } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Backend } from "./backend.ts";

/** These say what holds from then on, however long ago that was. */
const lasting = /^(resource\.|description\.|source\.state$|order\.|item\.(started|finished)$)/;

/** As text, it is later than any time. */
const noEnd = "9";

class TooMany extends MillwrightError {}

/** A site keeps no results. It reads its journals while they are short or the cloud is away, and else asks that. */
export async function findingsAtSite(
  backend: Backend,
  site: SiteDescription,
  asked: Inquiry,
  trace?: Trace,
): Promise<Findings> {
  const byItself = async (): Promise<Findings> => findingsOf(await recordOfJournals(backend, site, asked.scope), asked);
  const cloud = backend.cloudKpis?.();
  if (cloud === undefined) return byItself();
  const fromCloud = (): Promise<Findings> => cloud.ask(asked, trace);
  const [first, second] = cloud.isQuicker ? [fromCloud, byItself] : [byItself, fromCloud];
  try {
    return await first();
  } catch (failure) {
    if (!isInability(failure)) throw failure;
    return second().catch((another: unknown) => {
      throw isInability(another) ? new MillwrightError("NOT_NOW", `${failure.message} ${another.message}`) : another;
    });
  }
}

/** Whether the question is not to blame. */
function isInability(error: unknown): error is MillwrightError {
  if (error instanceof TooMany) return true;
  return error instanceof MillwrightError && error.code !== "BAD_INPUT" && error.code !== "NOT_FOUND";
}

async function recordOfJournals(backend: Backend, site: SiteDescription, scope: Scope): Promise<KpiRecord> {
  const resources = await backend.resources();
  // The dispatcher shares this process, and its heartbeats must get out.
  const ledger = new Ledger(() => setImmediate());
  const derivation = new Derivation(site);
  const types = site.rules?.length ? undefined : kpiEventTypes;
  const [earliest, latest] = readTimeOf(scope, site);
  if (latest === noEnd) await refuseLongHistory(backend);
  let taken = 0;
  for (let after: string | undefined, isFull = true; isFull; await setImmediate()) {
    const { events, next } = await backend.events({ types }, { first: limits.pageSize, after });
    for (const { event } of events) {
      if (event.t > latest || (event.t < earliest && !lasting.test(event.type ?? ""))) continue;
      if (++taken > limits.siteKpiEvents) throw tooMany();
      ledger.addEvent(event);
      derivation.add(event);
    }
    [after, isFull] = [next, events.length === limits.pageSize];
  }
  for (const event of madeEvents(derivation.finish())) ledger.addDerived(event);
  for (const { description } of resources.filter(({ online }) => !online)) ledger.addUnheard(description.id);
  const equipment = new Map(resources.map(({ description }) => [description.id, equipmentOf(description)]));
  const now = Date.now();
  return openRecord(ledger, { end: now, heard: now }, { site, equipment });
}

/** Each finished order, however old, adds its own event, a start and an end. Finding that out by reading takes long. */
async function refuseLongHistory({ desk }: Backend): Promise<void> {
  const { DONE: done = 0 } = await desk.countOrders({});
  if (3 * done <= limits.siteKpiEvents) return;
  throw new TooMany(
    "BAD_INPUT",
    `This site has ${done} finished orders, which are too many for it to work out figures without the cloud.`,
  );
}

/** With a margin, for what reaches into the period and what is judged after it. */
function readTimeOf({ from = -endless, to = endless, day }: Scope, site: SiteDescription): [string, string] {
  const number = dayNumberOf(day ?? "");
  const dated = Number.isNaN(number) ? { from, to } : new Calendars(site).periodOfDay(number);
  const [begin, end] = [
    Math.max(from, dated.from) - limits.siteKpiMargin,
    Math.min(to, dated.to) + limits.siteKpiMargin,
  ];
  return [isoTime(Math.max(0, begin)), end > Date.now() ? noEnd : isoTime(Math.max(0, end))];
}

function tooMany(): MillwrightError {
  const fix = "Ask for a shorter time, or run kpi on the output of millwright events";
  return new TooMany(
    "BAD_INPUT",
    `Without the cloud, a site works out figures from at most ${limits.siteKpiEvents} events. ${fix}.`,
  );
}
