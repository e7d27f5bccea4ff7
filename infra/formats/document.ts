import {
  type Document,
  type ErrorCode,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type YAMLError,
} from "yaml";
import { messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Path } from "../../proto/model/check-finding.ts";
import { quoted } from "../../proto/wording.ts";
import { badInput } from "./problems.ts";

/** The data in a YAML or JSON file, and where each value stands. */
export interface SourceDocument {
  file: string;
  data: unknown;
  /** The line of a value or, if it is absent, of the nearest that would hold it. */
  lineOf(path: Path): number;
}

type Report = (node: unknown, message: string) => void;

const syntaxAdvice: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: "The line is indented with a tab. Use spaces.",
  MULTIPLE_DOCS: "A second document begins here. Remove the `---`, or move what follows to a file of its own.",
  BLOCK_AS_IMPLICIT_KEY: "A key stands inside a value. Check the indentation, and put text that has `: ` in quotes.",
  BLOCK_IN_FLOW: "A comma is missing, or a text that has `: ` in it needs quotes.",
  RESOURCE_EXHAUSTION: "It is nested too deeply. Check the brackets.",
  NON_STRING_KEY: "A key must be plain text. Put text that has brackets or braces in quotes.",
  TAG_RESOLVE_FAILED: "YAML reads a value that begins with `!` as a tag. Put the value in quotes.",
};

export function isRecord(data: unknown): data is Record<string, unknown> {
  return typeof data === "object" && data !== null && !Array.isArray(data);
}

/** JSON is read as the YAML that it is, which gives it line numbers and a check for repeated keys too. */
export function readDocument(text: string, file: string): SourceDocument {
  const lineCounter = new LineCounter();
  const options = { lineCounter, merge: true, prettyErrors: false, stringKeys: true, uniqueKeys: false };
  const document = parseDocument(text, options);
  const lineAt = (offset: number): number => Math.max(1, lineCounter.linePos(offset).line);
  const lineOfNode = (node: unknown): number => lineAt((isNode(node) && node.range?.[0]) || 0);

  // After a syntax error the parser has lost its way, so only the first is worth reading.
  const syntax = document.errors[0] ?? document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
  if (syntax !== undefined) {
    const line = lineAt(syntax.pos[0]);
    throw badInput(`${file}:${line}: ${adviceOn(syntax, text.split("\n")[line - 1] ?? "")}`);
  }
  const problems: string[] = [];
  findTraps(document, lineOfNode, (node, message) => problems.push(`${file}:${lineOfNode(node)}: ${message}`));
  if (problems.length > 0) throw badInput(problems);
  return { file, data: expand(document, file), lineOf: (path) => lineOfNode(nodeAt(document, path)) };
}

/** It never repeats the line, which may hold an address with a password in it. */
function adviceOn({ code, message }: YAMLError, line: string): string {
  if (line.includes("\u00a0")) return "The line has a no-break space, as pasted text often does. Type a plain space.";
  if (/^\s*(\/\/|\/\*)/.test(line)) return "Neither JSON nor YAML has this kind of comment. Remove it.";
  if (line.startsWith("```")) return "This is a Markdown fence. Remove it, and the one at the end.";
  if (/: [^\s"']+\{call\}/.test(line)) return "An address with {call} in it must be in quotes. Add them.";
  return syntaxAdvice[code] ?? `${message}. Check commas, brackets, quotes and indentation up to here.`;
}

/** What YAML would read as something other than was meant. */
function findTraps(document: Document, lineOfNode: (node: unknown) => number, report: Report): void {
  const anchors = new Set<string>();
  visit(document, (_key, node) => {
    if (isAlias(node) && !anchors.has(node.source)) {
      report(node, `No anchor &${node.source} comes before this alias. Add it, or put the text in quotes.`);
    }
    if (isNode(node) && !isAlias(node) && node.anchor) anchors.add(node.anchor);
    if (isScalar(node) && typeof node.value === "number" && /^[-+]?0\d/.test(node.source ?? "")) {
      report(node, `${node.source} would be read as ${node.value}. Put it in quotes, or drop the leading zero.`);
    }
    if (isScalar(node) && node.type === "PLAIN" && /\s"\w+":/.test(node.source ?? "")) {
      report(node, "This value runs on into the next key. Put a comma between them.");
    }
    if (!isMap(node)) return;
    const seen = new Map<string, unknown>();
    for (const { key } of node.items) {
      const name = String(key);
      if (name === "__proto__") report(key, "The key __proto__ is reserved. Choose another.");
      if (!seen.has(name)) seen.set(name, key);
      else report(key, `The key ${quoted(name)} is already on line ${lineOfNode(seen.get(name))}. Keep only one.`);
    }
  });
}

function expand(document: Document, file: string): unknown {
  let values = 0;
  const measure = (value: unknown, depth: number): void => {
    if (++values > limits.documentValues) throw new Error(`it has over ${limits.documentValues} values`);
    if (depth > limits.documentDepth) throw new Error(`it is nested over ${limits.documentDepth} deep`);
    if (typeof value === "object" && value !== null)
      for (const inner of Object.values(value)) measure(inner, depth + 1);
  };
  try {
    const data: unknown = document.toJS({ maxAliasCount: limits.documentAliases });
    measure(data, 0);
    return data;
  } catch (error) {
    throw badInput(`${file}: The file cannot be expanded: ${messageOf(error)}. Check its aliases and nesting.`);
  }
}

/** For a value in a mapping this is its key, since the value may begin on a later line. */
function nodeAt(document: Document, path: Path): unknown {
  let holder: unknown = document.contents;
  let found = holder;
  for (const step of path) {
    if (isAlias(holder)) holder = holder.resolve(document);
    const pair = isMap(holder) ? holder.items.find(({ key }) => String(key) === step) : undefined;
    const entry = isSeq(holder) && typeof step === "number" ? holder.items[step] : undefined;
    if (pair === undefined && entry === undefined) break;
    found = pair ? pair.key : entry;
    holder = pair ? pair.value : entry;
  }
  return found;
}
