import type { NatsConnection, Subscription } from "@nats-io/transport-node";
import { MillwrightError } from "../../proto/errors.ts";
import { type Findings, type Inquiry, inquiry } from "../../proto/kpi/inquiry.ts";
import { limits } from "../../proto/limits.ts";
import { cloudId, figuresVerb, parseFrameSubject, subjects } from "../../proto/messages/subjects.ts";
import type { Trace } from "../../proto/trace.ts";
import { validate } from "../../proto/validate.ts";
import { exchange } from "./requests.ts";
import { serve } from "./serve.ts";

// The one request that goes up: a site asks the cloud for figures of its own record.

export async function askForFigures(
  connection: NatsConnection,
  site: string,
  input: Inquiry,
  trace?: Trace,
): Promise<Findings> {
  return (await exchange(connection, { site, edge: cloudId, verb: figuresVerb, input, trace })) as Findings;
}

/** One cloud process gets each question. Which site asks is read from the subject alone. */
export function serveFigures(
  connection: NatsConnection,
  answer: (site: string, asked: Inquiry) => Promise<Findings>,
): Subscription {
  const open = new Map<string, number>();
  const options = { queue: cloudId, packs: true };
  return serve(connection, subjects.figuresOfAnySite, options, async ({ body, message }, respond) => {
    const { site } = parseFrameSubject(message.subject);
    const asked = validate(inquiry, body, "The request figures");
    const before = open.get(site) ?? 0;
    if (before >= limits.openSiteQuestions)
      throw new MillwrightError("NOT_NOW", `The cloud is busy with ${before} other questions of this site.`);
    open.set(site, before + 1);
    try {
      respond(await answer(site, asked));
    } finally {
      const left = (open.get(site) ?? 1) - 1;
      if (left > 0) open.set(site, left);
      else open.delete(site);
    }
  });
}
