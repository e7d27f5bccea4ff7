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
    const advice = syntaxAdvice[syntax.code] ?? `${syntax.message}. Check brackets, quotes and indentation up to here.`;
    throw badInput(`${file}:${lineAt(syntax.pos[0])}: ${advice}`);
  }
  const problems: string[] = [];
  findTraps(document, lineOfNode, (node, message) => problems.push(`${file}:${lineOfNode(node)}: ${message}`));
  if (problems.length > 0) throw badInput(problems);
  return { file, data: expand(document, file), lineOf: (path) => lineOfNode(nodeAt(document, path)) };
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
    throw badInput(`${file}: The file cannot be expanded: ${messageOf(error)}. Use fewer aliases, and none in itself.`);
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
