import type { Msg, NatsConnection, Subscription } from "@nats-io/transport-node";
import type { Network } from "../../agents/runtime/ports.ts";
import { messageOf } from "../../proto/errors.ts";
import { vouchedEvent } from "../../proto/events/claims.ts";
import { type Frame, parseFrame } from "../../proto/messages/frame.ts";
import { cloudId, parseFrameSubject, subjects } from "../../proto/messages/subjects.ts";
import { type Logger, rareWarnings } from "../telemetry/log.ts";
import { isConnected, warnOn } from "./connection.ts";
import { headersOf, jsonOf, packed, unpacked } from "./wire.ts";

/** A frame that cannot leave now is dropped: links resend what matters, and a late heartbeat would mislead. */
export function natsNetwork(connection: NatsConnection, site: string): Network {
  return {
    send(from, to, frame) {
      if (!isConnected(connection)) return;
      try {
        const trace = frame.messages?.find((envelope) => envelope.trace !== undefined)?.trace;
        const json = JSON.stringify(frame);
        const plain = { data: json, headers: headersOf(trace) };
        const { data, headers } = from === cloudId || to === cloudId ? packed(plain) : plain;
        connection.publish(subjects.frame(site, from, to), data, { headers });
      } catch (error) {
        warnOn(connection, { from, to, cause: messageOf(error) }, "A frame could not be sent.");
      }
    },
  };
}

export function frameOf(message: Msg): Frame {
  return parseFrame(jsonOf(unpacked(message), "The frame"));
}

function vouchedFrame(frame: Frame, site: string, from: string): Frame {
  return frame.events ? { ...frame, events: frame.events.map((event) => vouchedEvent(event, site, from)) } : frame;
}

/** Who sent a frame, and from which site, is read from its subject alone. */
export function receiveFrames(
  connection: NatsConnection,
  subject: string,
  log: Logger,
  receive: (site: string, from: string, frame: Frame) => void,
  wants: (site: string) => boolean = (): boolean => true,
): Subscription {
  const warn = rareWarnings(log);
  return connection.subscribe(subject, {
    // An exception in here would end the client's reading for good.
    callback: (failure, message) => {
      try {
        if (failure) throw failure;
        const { site, from } = parseFrameSubject(message.subject);
        if (wants(site)) receive(site, from, vouchedFrame(frameOf(message), site, from));
      } catch (error) {
        warn({ subject: failure ? subject : message.subject, cause: messageOf(error) }, "A frame was dropped.");
      }
    },
  });
}
