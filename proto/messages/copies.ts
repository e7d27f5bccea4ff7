import type { Part } from "../model/book.ts";
import type { CallResult } from "../model/call.ts";
import { copyOf, type EveryFieldOf } from "../plain.ts";
import type { Message, MessageOf } from "./messages.ts";

/** A copy that shares nothing that changes with the sender's records. The messages of every step are spelt out, which is faster. */
export function copyOfMessage(message: Message): Message {
  switch (message.type) {
    case "put":
      return { type: "put", part: copyOfPart(message.part) } satisfies EveryFieldOf<MessageOf<"put">>;
    case "handOver": {
      const { type, id, epoch, part } = message;
      return { type, id, epoch, part: copyOfPart(part) } satisfies EveryFieldOf<MessageOf<"handOver">>;
    }
    case "move": {
      const { type, id, epoch, part, from, to, fromPoint, toPoint, priority } = message;
      return { type, id, epoch, part: copyOfPart(part), from, to, fromPoint, toPoint, priority } satisfies EveryFieldOf<
        MessageOf<"move">
      >;
    }
    case "call":
      return copyOfCall(message);
    case "ended": {
      const { type, id, item, result, startedAt, endedAt, endedAfter } = message;
      return { type, id, item, result: copyOfResult(result), startedAt, endedAt, endedAfter } satisfies EveryFieldOf<
        MessageOf<"ended">
      >;
    }
    default:
      return copyOf(message);
  }
}

function copyOfResult(result: CallResult): CallResult {
  if (result.kind !== "outcome") return copyOf(result);
  const { kind, outcome, outputs } = result;
  return { kind, outcome, outputs: copyOf(outputs) } satisfies EveryFieldOf<typeof result>;
}

function copyOfCall(call: MessageOf<"call">): EveryFieldOf<MessageOf<"call">> {
  return {
    type: call.type,
    id: call.id,
    epoch: call.epoch,
    parts: call.parts.map(copyOfPart),
    product: call.product,
    step: call.step,
    skill: call.skill,
    options: { ...call.options },
    attempt: call.attempt,
    priority: call.priority,
    parameters: copyOf(call.parameters),
    action: copyOf(call.action),
    load: copyOf(call.load),
  };
}

function copyOfPart(part: Part): EveryFieldOf<Part> {
  const { move, call } = part;
  return {
    id: part.id,
    item: part.item,
    commands: part.commands,
    version: part.version,
    todo: part.todo.slice(),
    ticket: part.ticket,
    at: part.at,
    joins: part.joins.slice(),
    absorbed: part.absorbed.slice(),
    attempts: { ...part.attempts },
    reworks: { ...part.reworks },
    doneAt: { ...part.doneAt },
    near: part.near,
    station: part.station,
    parking: part.parking,
    undeposited: part.undeposited,
    move: move && { ...move },
    call: call && { ...call, locks: call.locks.slice() },
    drawn: copyOf(part.drawn),
    serial: part.serial,
    loadSince: part.loadSince,
    fixtures: part.fixtures?.map((held) => ({ ...held })),
    span: part.span,
    demand: copyOf(part.demand),
    outputs: copyOf(part.outputs),
    ended: part.ended && { ...part.ended },
    hold: copyOf(part.hold),
    scrap: part.scrap,
  };
}
