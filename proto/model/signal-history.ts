import { z } from "zod";
import { limits } from "../limits.ts";
import { name, value } from "./values.ts";

/** A signal's value from `t` until its next sample. It is null while the signal cannot be read. */
export const sample = z.object({ t: z.iso.datetime(), value: value.nullable() });
export type Sample = z.infer<typeof sample>;

export const namedSample = sample.extend({ signal: z.string() });
export type NamedSample = z.infer<typeof namedSample>;

const time = z.iso.datetime({ offset: true, error: "must be a time with a zone, such as 2027-03-01T14:00:00Z" });

export const historyQuery = z
  .strictObject({
    signal: name,
    from: time.optional(),
    to: time.optional(),
    /** The `t` of the last sample of the page before. */
    after: time.optional(),
    first: z.int().min(1).max(limits.pageSize).default(limits.defaultPageSize),
  })
  .refine(({ from, to }) => !from || !to || !(Date.parse(from) > Date.parse(to)), "from must not be later than to");
export type HistoryQuery = z.infer<typeof historyQuery>;

/** A query's times in milliseconds. Its samples begin with the last one up to `from`, whose value held then. */
export function periodOf({ from, to, after }: HistoryQuery): { from: number; to: number; after: number } {
  const at = (text: string | undefined, otherwise: number): number => (text ? Date.parse(text) : otherwise);
  return { from: at(from, -1), to: at(to, Number.MAX_SAFE_INTEGER), after: at(after, -1) };
}
