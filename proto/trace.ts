import { z } from "zod";
import { hashOf } from "./plain.ts";

/** A W3C `traceparent`. A trace context travels as data. */
export const traceparent = z.string().regex(/^00-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$/);
export type Trace = string;

/** A finished span. Agents return these as effects, and hosts export them. */
export interface Span {
  name: string;
  /** The span's own context. */
  trace: Trace;
  parent?: Trace;
  links?: Trace[];
  /** Wall time in milliseconds. */
  start: number;
  end: number;
  attributes: Record<string, string | number | boolean | undefined>;
  error?: string;
}

export function traceIdOf(trace: Trace): string {
  return trace.slice(3, 35);
}

export function spanIdOf(trace: Trace): string {
  return trace.slice(36, 52);
}

// Ids are derived, not drawn, so that the cloud and a site agree on them without talking, also after a restart.

export function rootTrace(seed: string): Trace {
  return `00-${hashOf(seed)}${hashOf(`trace ${seed}`)}-${hashOf(`span ${seed}`)}-01`;
}

export function childTrace(parent: Trace, seed: string): Trace {
  return `${parent.slice(0, 36)}${hashOf(`${seed} ${spanIdOf(parent)}`)}${parent.slice(52)}`;
}

/** Each item has a trace of its own, linked to its order's. */
export function itemTrace(order: Trace, item: string): Trace {
  return rootTrace(`${item} ${order}`);
}
