import { headers, type Msg, type MsgHdrs } from "@nats-io/transport-node";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import type { Trace } from "../../proto/trace.ts";
import { traceOfHeader } from "../telemetry/tracing.ts";

const utf8 = new TextDecoder("utf-8", { fatal: true });

export function jsonOf(message: Pick<Msg, "data">, what: string): unknown {
  try {
    return JSON.parse(utf8.decode(message.data));
  } catch (error) {
    throw new MillwrightError("BAD_INPUT", `${what} is not JSON in UTF-8: ${messageOf(error)}`);
  }
}

export function headersOf(trace: Trace | undefined): MsgHdrs | undefined {
  if (trace === undefined) return undefined;
  const carried = headers();
  carried.set("traceparent", trace);
  return carried;
}

/** NATS keeps the case of header names, and some clients capitalise them. */
export function traceOf(message: Msg): Trace | undefined {
  const name = message.headers?.keys().find((key) => key.toLowerCase() === "traceparent");
  return name === undefined ? undefined : traceOfHeader(message.headers?.get(name));
}
