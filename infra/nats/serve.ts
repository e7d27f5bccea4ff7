import type { Msg, NatsConnection, Subscription } from "@nats-io/transport-node";
import { z } from "zod";
import type { Agent } from "../../agents/runtime/agent.ts";
import type { Hosted } from "../../agents/runtime/host.ts";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { type Excerpt, type ExcerptQuery, excerptQuery } from "../../proto/messages/excerpt.ts";
import { failure, parseRequest } from "../../proto/messages/requests.ts";
import { idOfToken, subjects } from "../../proto/messages/subjects.ts";
import { type HistoryQuery, historyQuery } from "../../proto/model/signal-history.ts";
import { validate } from "../../proto/validate.ts";
import { isConnected, warnOn } from "./connection.ts";
import { type EventPage, type HistoryPage, refuseOversized } from "./requests.ts";
import { Slices } from "./slices.ts";
import { jsonOf, packed, traceOf } from "./wire.ts";

const eventsRequest = z.strictObject({
  after: z.int().min(0).default(0),
  first: z.int().min(0).max(limits.pageSize).default(100),
  types: z.array(z.string()).max(limits.pageSize).optional(),
});

export interface Served extends Pick<Hosted<Agent>, "request"> {
  events(after: number, first: number, types?: string[]): EventPage;
  excerpt(query: ExcerptQuery): Excerpt;
  history(query: HistoryQuery): HistoryPage;
}

/** One page of a console may ask hundreds of a process's agents at once. */
const readings = new Slices();

/** Answers `millwright.SITE.EDGE.VERB`. `ping` and readings of the journal need no turn, and so no room on the disk. */
export function serveRequests(connection: NatsConnection, site: string, edge: string, served: Served): Subscription {
  return serve(connection, subjects.requestsTo(site, edge), {}, ({ verb, body, message }, respond) => {
    if (verb === "ping") return respond({});
    const read = readingFor(verb, body, served);
    if (read === undefined) return served.request(parseRequest(verb, body), respond, traceOf(message));
    // The journal closes with the connection.
    return readings.run(() => isConnected(connection) && respond(read()));
  });
}

function readingFor(verb: string, body: unknown, served: Served): (() => object) | undefined {
  if (verb === "excerpt") return () => served.excerpt(validate(excerptQuery, body, "The request excerpt"));
  if (verb === "history") return () => served.history(validate(historyQuery, body, "The request history"));
  if (verb !== "events") return undefined;
  const { after, first, types } = validate(eventsRequest, body, "The request events");
  return () => served.events(after, first, types);
}

/** Answers `millwright-box.SITE.BOX.VERB`, where the broker vouches for the box's name. */
export function serveBoxes(
  connection: NatsConnection,
  site: string,
  answerBox: (box: string, verb: string, body: unknown) => Promise<object>,
): Subscription {
  return serve(connection, subjects.requestsOfBoxes(site), {}, async ({ verb, body, message }, respond) =>
    respond(await answerBox(idOfToken(message.subject.split(".")[2] ?? ""), verb, body)),
  );
}

type Handler = (request: { verb: string; body: unknown; message: Msg }, respond: (reply: object) => void) => unknown;

interface Manner {
  /** Of those that serve under this name, one gets each request. */
  queue?: string;
  /** Whether long answers are packed. */
  packs?: boolean;
}

export function serve(
  connection: NatsConnection,
  subject: string,
  { queue, packs = false }: Manner,
  handle: Handler,
): Subscription {
  const take = async (message: Msg): Promise<void> => {
    const respond = (reply: object): void => answer(connection, message, reply, packs);
    try {
      refuseOversized(message.data);
      const verb = message.subject.slice(message.subject.lastIndexOf(".") + 1);
      await handle({ verb, body: message.data.length === 0 ? {} : jsonOf(message, "The request"), message }, respond);
    } catch (error) {
      if (!(error instanceof MillwrightError)) warnOn(connection, { err: error }, "A request failed.");
      respond(failure(error instanceof MillwrightError ? error.code : "INTERNAL", messageOf(error)));
    }
  };
  return connection.subscribe(subject, {
    queue,
    callback: (refusal, message) => {
      // The connection has logged a refusal. A caller must not make an agent say, in its own name, what it may not say itself.
      if (!refusal && !/^millwright(-box)?\./.test(message.reply ?? "")) void take(message);
    },
  });
}

/** The host calls this while it acts, so it never throws. */
function answer(connection: NatsConnection, request: Msg, reply: object, packs: boolean): void {
  if (!isConnected(connection)) return;
  try {
    const plain = { data: JSON.stringify(reply), headers: undefined };
    const { data, headers } = packs ? packed(plain) : plain;
    const body = Buffer.from(data);
    const fits = body.length <= (connection.info?.max_payload ?? Infinity);
    const excuse = `The request was carried out, but its answer of ${body.length} bytes exceeds the broker's max_payload.`;
    if (fits) request.respond(body, { headers });
    else request.respond(JSON.stringify(failure("INTERNAL", excuse)));
  } catch (error) {
    warnOn(connection, { subject: request.subject, cause: messageOf(error) }, "An answer could not be sent.");
  }
}
