import { realpath } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import type { z } from "zod";
import { limits } from "../../proto/limits.ts";
import { plantFormat } from "../../proto/model/plant.ts";
import { isRecord, readDocument } from "./document.ts";
import { isMachineTable, readMachineTable } from "./machine-table.ts";
import { describeFinding, describeFindings, describePlace, placeIn, type Source } from "./plant-places.ts";
import { type IncludedSource, includedFile, type PlantSource, plantFile } from "./plant-schema.ts";
import { badInput } from "./problems.ts";
import { parseOrExplain } from "./schema-findings.ts";
import { decodeText, readBytes } from "./text.ts";

export interface ParsedFile<Content = IncludedSource> {
  source: Source;
  content: Content;
}

/** A plant's own file, and all that it includes, each after the file that includes it. */
export async function readPlantFiles(file: string): Promise<{ main: ParsedFile<PlantSource>; included: ParsedFile[] }> {
  const source = await readSource(file, file);
  const main = { source, content: parseSource(plantFile, source) };
  const included = new Map<string, ParsedFile>();

  const follow = async ({ source, content }: ParsedFile, includers: readonly string[]): Promise<void> => {
    for (const [index, written] of content.include.entries()) {
      const relative = written.replaceAll("\\", "/");
      const file = isAbsolute(relative) ? relative : join(dirname(source.file), relative);
      const label = `${describePlace(placeIn(source, ["include", index]))}: include: ${file}`;
      const identity = await identityOf(file);
      if (includers.includes(identity)) throw badInput(`${label}: The includes form a cycle. Remove this one.`);
      if (included.has(identity)) continue;
      if (included.size + 1 >= limits.plantFiles) {
        throw badInput(`${label}: A plant has at most ${limits.plantFiles} files. Merge some.`);
      }
      const inner = isMachineTable(file) ? await readMachineTable(file) : await readSource(file, label);
      const parsed = { source: inner, content: parseSource(includedFile, inner) };
      included.set(identity, parsed);
      await follow(parsed, [...includers, identity]);
    }
  };
  await follow(main, [await identityOf(file)]);
  return { main, included: [...included.values()] };
}

/** A file that has no real path gets its error when it is read. */
function identityOf(file: string): Promise<string> {
  return realpath(file).catch(() => file);
}

async function readSource(file: string, label: string): Promise<Source> {
  return readDocument(decodeText(await readBytes(file, limits.plantFileBytes, label), file), file);
}

export function parseSource<Schema extends z.ZodType>(schema: Schema, source: Source): z.output<Schema> {
  const { data } = source;
  if (!isRecord(data)) {
    const found = data === null || data === undefined ? "It is empty." : "This is not a plant.";
    throw badInput(
      `${source.file}: ${found} A plant file is YAML or JSON, with keys such as format, name and resources.`,
    );
  }
  // The rest of a newer format would only give errors that mislead.
  if (typeof data.format === "number" && data.format > plantFormat) {
    const message = `This release reads format ${plantFormat}, and ${data.format} is newer. Upgrade Millwright.`;
    throw badInput(describeFinding({ path: ["format"], message }, (path) => placeIn(source, path)));
  }
  const result = parseOrExplain(schema, data);
  if ("data" in result) return result.data;
  throw badInput(describeFindings(result.findings, (path) => placeIn(source, path)));
}
