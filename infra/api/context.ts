import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Backend } from "./backend.ts";

/** What the resolvers of one request share. */
export interface Context {
  backend: Backend;
  /** From the request's `traceparent` header. */
  caller: Trace | undefined;
  /** Aborts when the caller has gone. */
  gone: AbortSignal;
  /** Entries in the lists of the answer so far. */
  tally: { entries: number };
  /** Counts this request among the open subscriptions until the caller has gone, or throws if there are too many. */
  admitSubscriber(): void;
}

type Resolver<Source, Arguments, Result> = (given: Arguments, context: Context, source: Source) => Result;
export type FieldResolver<Result> = (source: unknown, given: object, context: Context) => Promise<Result>;

/** The border of a field: its arguments come in checked and with no nulls, and its list counts towards the answer. */
export function field<Arguments, Source, Result>(
  resolve: Resolver<Source, Arguments, Result>,
): FieldResolver<Awaited<Result>> {
  return async (source, given, context): Promise<Awaited<Result>> => {
    count(context, 1);
    // GraphQL has checked the shapes against the schema.
    const result = await resolve(checked(given) as Arguments, context, source as Source);
    if (Array.isArray(result)) count(context, result.length);
    return result;
  };
}

export function withoutNulls(given: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
}

function checked(given: object): Record<string, unknown> {
  const present = withoutNulls(given);
  for (const [name, value] of Object.entries(present)) {
    if ([value].flat().some((text) => typeof text === "string" && /[\0\p{Cs}]/u.test(text))) {
      throw new MillwrightError("BAD_INPUT", `${name} must not contain a NUL or half a surrogate pair.`);
    }
  }
  if (!("first" in given)) return present;
  const first = Number(present.first ?? limits.defaultPageSize);
  if (first >= 1 && first <= limits.pageSize) return { ...present, first };
  throw new MillwrightError("BAD_INPUT", `first must be from 1 to ${limits.pageSize}. For more, ask again with after.`);
}

function count({ tally }: Context, entries: number): void {
  tally.entries += entries;
  if (tally.entries <= limits.answerEntries) return;
  throw new MillwrightError(
    "BAD_INPUT",
    `The answer would hold more than ${limits.answerEntries} entries. Ask for smaller pages with first.`,
  );
}
