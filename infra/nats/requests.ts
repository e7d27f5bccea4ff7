import { randomUUID } from "node:crypto";
import { type NatsConnection, PermissionViolationError, RequestError, TimeoutError } from "@nats-io/transport-node";
import { z } from "zod";
import { errorCodes, MillwrightError, messageOf } from "../../proto/errors.ts";
import { vouchedEvent } from "../../proto/events/claims.ts";
import { type JournalEvent, journalEvent } from "../../proto/events/events.ts";
import { limits } from "../../proto/limits.ts";
import { type Excerpt, type ExcerptQuery, excerpt } from "../../proto/messages/excerpt.ts";
import type { Answers, RequestInput, Verb } from "../../proto/messages/requests.ts";
import { cloudId, dispatcherId, subjects } from "../../proto/messages/subjects.ts";
import { type HistoryQuery, type Sample, sample } from "../../proto/model/signal-history.ts";
import type { Duration } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import { validate } from "../../proto/validate.ts";
import { isConnected, loginOf } from "./connection.ts";
import { headersOf, jsonOf, unpacked } from "./wire.ts";

/** Room for a `traceparent`. */
const headerBytes = 100;

const anyReply = z.looseObject({ error: z.object({ code: z.enum(errorCodes), message: z.string() }).optional() });
const eventPage = z.object({ events: z.array(journalEvent), last: z.int(), through: z.int().optional() });
const historyPage = z.object({ samples: z.array(sample), more: z.boolean() });
export type HistoryPage = z.infer<typeof historyPage>;

/** `last` is the sequence number of the agent's newest event, so a reader that has not reached it asks again. */
export interface EventPage {
  events: JournalEvent[];
  last: number;
  /** If types were named: the sequence number up to which it has looked. */
  through?: number;
}

/** Asks an edge agent. Its refusal is thrown with its code, and silence as UNREACHABLE. */
export async function ask<V extends Verb>(
  connection: NatsConnection,
  site: string,
  edge: string,
  verb: V,
  input: RequestInput<V>,
  trace?: Trace,
): Promise<Answers[V]> {
  return (await exchange(connection, { site, edge, verb, input, trace })) as Answers[V];
}

/** An agent's events above a sequence number, from its journal: `first` of them, or as many as fit a message. */
export async function readEvents(
  connection: NatsConnection,
  site: string,
  edge: string,
  after: number,
  first: number,
  types?: readonly string[],
): Promise<EventPage> {
  const page = await exchange(connection, { site, edge, verb: "events", input: { after, first, types } });
  return vouched(validate(eventPage, page, `The answer of ${edge}`), site, edge);
}

/** Some of an agent's events around a period, from its journal. */
export async function readExcerpt(
  connection: NatsConnection,
  site: string,
  edge: string,
  input: ExcerptQuery,
): Promise<Excerpt> {
  const answer = await exchange(connection, { site, edge, verb: "excerpt", input });
  return vouched(validate(excerpt, answer, `The answer of ${edge}`), site, edge);
}

function vouched<Page extends { events: JournalEvent[] }>(page: Page, site: string, edge: string): Page {
  return { ...page, events: page.events.map((event) => vouchedEvent(event, site, edge)) };
}

/** A page of a signal's history from an agent's journal, in as many messages as it takes. */
export async function readHistory(
  connection: NatsConnection,
  site: string,
  edge: string,
  query: HistoryQuery,
): Promise<Sample[]> {
  const found: Sample[] = [];
  for (let more = true; more && found.length < query.first; ) {
    const input = { ...query, after: found.at(-1)?.t ?? query.after, first: query.first - found.length };
    const answer = await exchange(connection, { site, edge, verb: "history", input });
    const page = validate(historyPage, answer, `The answer of ${edge}`);
    found.push(...page.samples);
    more = page.more && page.samples.length > 0;
  }
  return found;
}

/** Whether a process answers for this agent now. */
export function isRunning(connection: NatsConnection, site: string, edge: string): Promise<boolean> {
  return exchange(connection, { site, edge, verb: "ping", input: {}, timeout: limits.duplicateCheck }).then(
    () => true,
    () => false,
  );
}

interface Question {
  site: string;
  edge: string;
  verb: string;
  input: unknown;
  trace?: Trace;
  timeout?: Duration;
}

export async function exchange(connection: NatsConnection, question: Question): Promise<unknown> {
  const { site, edge, verb, input, trace, timeout = limits.requestTimeout } = question;
  const unreachable = (why: string): MillwrightError =>
    edge === cloudId
      ? new MillwrightError("UNREACHABLE", `The cloud ${why}.`)
      : new MillwrightError(
          "UNREACHABLE",
          `${edge} at the site ${site} ${why}. Asking again with the same id is safe.`,
        );

  const body = Buffer.from(JSON.stringify(input));
  // A broker of the user's own may take less than we do, and the client would leave that request's timer running.
  refuseOversized(body, Math.min(limits.requestBytes, (connection.info?.max_payload ?? Infinity) - headerBytes));
  if (!isConnected(connection)) throw unreachable("cannot be reached, since the broker is away");
  const login = loginOf(connection);
  const asBox = login?.isBox && edge === dispatcherId;
  const subject = asBox ? subjects.requestOfBox(site, login.name, verb) : subjects.request(site, edge, verb);
  const inbox = login && { noMux: true, reply: subjects.reply(site, edge, login.name, randomUUID()) };
  const message = await connection
    .request(subject, body, { timeout, headers: headersOf(trace), ...inbox })
    .catch((error: unknown) => {
      if (error instanceof TimeoutError) throw unreachable("did not answer in time");
      if (error instanceof RequestError && error.isNoResponders()) throw unreachable("is not connected");
      if (error instanceof Error && error.cause instanceof PermissionViolationError)
        throw new MillwrightError("FORBIDDEN", `These credentials may not ask ${edge} at the site ${site} to ${verb}.`);
      throw unreachable(`cannot be reached (${messageOf(error)})`);
    });
  const reply = validate(
    anyReply,
    jsonOf(edge === cloudId ? unpacked(message) : message, `The answer of ${edge}`),
    `The answer of ${edge}`,
  );
  if (reply.error !== undefined) throw new MillwrightError(reply.error.code, reply.error.message);
  return reply;
}

export function refuseOversized({ length }: Uint8Array, most: number = limits.requestBytes): void {
  if (length <= most) return;
  const fix = "Nothing changed. Send less at a time.";
  throw new MillwrightError("BAD_INPUT", `The request has ${length} bytes, and may have ${most}. ${fix}`);
}
