import { randomUUID } from "node:crypto";
import type { Agent } from "../../agents/runtime/agent.ts";
import type { Hosted } from "../../agents/runtime/host.ts";
import { type Answers, answerOf, parseRequest, type Reply, type Verb } from "../../proto/messages/requests.ts";
import type { CallView } from "../../proto/model/views.ts";

export type Desk = Pick<Hosted<Agent>, "request">;

/** As the client gave it. `parseRequest` checks it. */
export interface CallRequest {
  id: unknown;
  skill?: string;
  recipe?: string;
  parameters?: Record<string, unknown>;
}

/** Throws a `MillwrightError` if the request is malformed or refused. */
export async function ask<V extends Verb>(desk: Desk, verb: V, input: unknown): Promise<Answers[V]> {
  const request = parseRequest(verb, input);
  const reply = await new Promise<Reply>((respond) => desk.request(request, respond));
  return answerOf(reply as Reply<V>);
}

/** Resolves when the call has ended or is in doubt. */
export function runCall(desk: Desk, call: CallRequest): Promise<CallView> {
  return ask(desk, "call", call);
}

/**
 * Resolves as soon as the call is on disk. An agent answers in order, so a refusal comes before the status. It starts
 * or refuses a queued call only at the end of its turn, so the first status is too early and only waits for that.
 */
export function startCall(desk: Desk, call: CallRequest): Promise<CallView> {
  const status = (): Promise<CallView> => ask(desk, "status", { call: call.id });
  return Promise.race([runCall(desk, call), status().then(status)]);
}

/** The id that a client gave, or a fresh one if it left the argument empty. */
export function idOrDrawn(given: unknown): unknown {
  return given === "" ? drawnId() : given;
}

export function drawnId(): string {
  return `opcua-${randomUUID()}`;
}
