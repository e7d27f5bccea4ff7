import { deflateSync, inflateSync } from "node:zlib";
import { headers, type Msg, type MsgHdrs } from "@nats-io/transport-node";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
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

const encodingHeader = "Content-Encoding";
const openingBrace = "{".charCodeAt(0);

interface Payload<Data> {
  data: Data;
  headers?: MsgHdrs;
}

/** For the uplink: it may be thin or metered, and JSON shrinks to a tenth. */
export function packed(plain: Payload<string>): Payload<string | Buffer> {
  if (plain.data.length <= limits.packedAbove) return plain;
  const { data, headers: marked = headers() } = plain;
  marked.set(encodingHeader, "deflate");
  // Setting up zlib's usual 256 kB costs more than packing a small frame.
  const windowBits = Math.min(15, Math.max(10, Math.ceil(Math.log2(data.length))));
  const options = { level: 1, windowBits, memLevel: windowBits - 7, chunkSize: 2 ** (windowBits - 1) };
  return { data: deflateSync(data, options), headers: marked };
}

export function unpacked(message: Msg): Pick<Msg, "data"> {
  // Parsing its headers would cost as much as parsing a small frame, and packed data never begins as JSON does.
  const isPacked = message.data[0] !== openingBrace && message.headers?.has(encodingHeader);
  try {
    return isPacked ? { data: inflateSync(message.data, { maxOutputLength: limits.unpackedFrameBytes }) } : message;
  } catch (error) {
    throw new MillwrightError("INTERNAL", `A message over the uplink cannot be unpacked: ${messageOf(error)}.`);
  }
}
