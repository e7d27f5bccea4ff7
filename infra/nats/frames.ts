import type { NatsConnection, Subscription } from "@nats-io/transport-node";
import type { Network } from "../../agents/runtime/ports.ts";
import { messageOf } from "../../proto/errors.ts";
import { frame as anyFrame, type Frame } from "../../proto/messages/frame.ts";
import { parseFrameSubject, subjects } from "../../proto/messages/subjects.ts";
import { validate } from "../../proto/validate.ts";
import { type Logger, rareWarnings } from "../telemetry/log.ts";
import { isConnected, warnOn } from "./connection.ts";
import { headersOf, jsonOf } from "./wire.ts";

/** A frame that cannot leave now is dropped: links resend what matters, and a late heartbeat would mislead. */
export function natsNetwork(connection: NatsConnection, site: string): Network {
  return {
    send(from, to, frame) {
      if (!isConnected(connection)) return;
      try {
        const trace = frame.messages?.find((envelope) => envelope.trace !== undefined)?.trace;
        connection.publish(subjects.frame(site, from, to), JSON.stringify(frame), { headers: headersOf(trace) });
      } catch (error) {
        warnOn(connection, { from, to, cause: messageOf(error) }, "A frame could not be sent.");
      }
    },
  };
}

export function receiveFrames(
  connection: NatsConnection,
  subject: string,
  log: Logger,
  receive: (site: string, from: string, frame: Frame) => void,
): Subscription {
  const warn = rareWarnings(log);
  return connection.subscribe(subject, {
    // An exception in here would end the client's reading for good.
    callback: (failure, message) => {
      try {
        if (failure) throw failure;
        const { site, from } = parseFrameSubject(message.subject);
        receive(site, from, validate(anyFrame, jsonOf(message, "The frame"), "The frame"));
      } catch (error) {
        warn({ subject: failure ? subject : message.subject, cause: messageOf(error) }, "A frame was dropped.");
      }
    },
  });
}
