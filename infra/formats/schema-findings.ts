import { z } from "zod";
import type { Finding, Path } from "../../proto/model/check-finding.ts";
import { nearestName, quoted, suggestion } from "../../proto/wording.ts";

type Issue = z.core.$ZodIssue;
type RawIssue = z.core.$ZodRawIssue;

/** Zod's finished issue lists an object's unknown keys but not its known ones, so they are noted on the way. */
const knownKeys = new WeakMap<readonly string[], string[]>();

const missing = "It is missing.";

const typeNames: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list, such as [a, b]",
  tuple: "a pair, such as [0, 5]",
  object: "a mapping of keys to values",
  record: "a mapping of names to values",
};

/** Parses data, and words what is wrong with it for the person who typed it. */
export function parseOrExplain<Schema extends z.ZodType>(
  schema: Schema,
  data: unknown,
): { data: z.output<Schema> } | { findings: Finding[] } {
  const result = schema.safeParse(data, { reportInput: true, error: demandOf });
  if (result.success) return { data: result.data };
  return { findings: withoutEchoes(result.error.issues.flatMap((issue) => explain(issue, []))) };
}

/** What a value must be, in the words that the schemas use where they have their own. */
function demandOf(issue: RawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return `must be ${typeNames[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.map(String).join(" or ")}`;
    case "invalid_union":
      return Array.isArray(issue.options) ? `must be ${issue.options.join(" or ")}` : undefined;
    case "invalid_format":
      return issue.format === "url" ? "must be an http:// or https:// address" : undefined;
    case "too_small":
      return describeBound("at least", issue.minimum, issue.origin);
    case "too_big":
      return describeBound("at most", issue.maximum, issue.origin);
    case "unrecognized_keys":
      if (issue.inst instanceof z.ZodObject) knownKeys.set(issue.keys, Object.keys(issue.inst.shape));
      return undefined;
    default:
      return undefined;
  }
}

function describeBound(side: string, bound: number | bigint, origin: string): string {
  if (origin === "array") return `must have ${side} ${bound} ${bound === 1 ? "entry" : "entries"}`;
  return origin === "string" ? `must have ${side} ${bound} characters` : `must be ${side} ${bound}`;
}

interface Explained extends Finding {
  /** The key that an unknown one probably stands for. */
  meant?: Path;
}

function explain(issue: Issue, base: Path): Explained[] {
  const path = [...base, ...issue.path.map((step) => (typeof step === "number" ? step : String(step)))];
  switch (issue.code) {
    case "unrecognized_keys":
      return issue.keys.map((key) => explainKey(path, key, knownKeys.get(issue.keys) ?? []));
    case "invalid_key":
      return [{ path, message: `This name ${issue.issues[0]?.message}.` }];
    case "invalid_union": {
      // The form that the writer was aiming at is the one whose faults all lie inside the value.
      const near = issue.errors.filter((faults) => faults.every(liesInside));
      // Of several, it is the one that knows all the keys.
      const fitting = near.filter((faults) => !faults.some(isStrayKey));
      const [aimedAt, ...others] = fitting.length === 1 ? fitting : near;
      if (aimedAt !== undefined && others.length === 0) return aimedAt.flatMap((fault) => explain(fault, path));
      return [{ path, message: `It ${issue.message}.` }];
    }
    default:
      return [{ path, message: explainValue(issue) }];
  }
}

function liesInside({ path, code }: Issue): boolean {
  return path.length > 0 || code === "unrecognized_keys";
}

function isStrayKey({ path, code }: Issue): boolean {
  return path.length === 0 && code === "unrecognized_keys";
}

function explainKey(holder: Path, key: string, known: readonly string[]): Explained {
  const path = [...holder, key];
  if (/^\d/.test(key)) {
    return { path, message: `Unknown key ${quoted(key)}. If a decimal comma comes before it, write a point instead.` };
  }
  if (key.includes(":")) return { path, message: "Unknown key. Put a space after the colon." };
  const meant = nearestName(key, known);
  const message = `Unknown key ${quoted(key)}. ${suggestion(key, known, "keys here")}`;
  return { path, message, meant: meant === undefined ? undefined : [...holder, meant] };
}

/** It never repeats text, which may be an address with a password in it. */
function explainValue(issue: Issue): string {
  const { input, message } = issue;
  if (input === undefined) return `${missing} Add it: it ${message}.`;
  if (input === null) return `It is empty, but ${message}. Fill it in, or remove it.`;
  if (issue.code !== "invalid_type") return `It ${message}.`;
  if (issue.expected === "string" && (typeof input === "number" || typeof input === "boolean")) {
    if (message.includes("unit")) return `${input} has no unit. It ${message}.`;
    return `It must be text, but ${input} is read as a ${typeof input}. Put it in quotes: "${input}".`;
  }
  if (typeof input === "string" && issue.expected === "number" && /^-?\d+(\.\d+)?$/.test(input)) {
    return "It must be a number, but is in quotes. Remove them.";
  }
  return `It ${message}.`;
}

/** A misspelt key is one mistake, though the key that was meant is missing too. */
function withoutEchoes(findings: readonly Explained[]): Finding[] {
  const meant = new Set(findings.map((finding) => JSON.stringify(finding.meant)));
  return findings
    .filter(({ path, message }) => !(message.startsWith(missing) && meant.has(JSON.stringify(path))))
    .map(({ path, message }) => ({ path, message }));
}
