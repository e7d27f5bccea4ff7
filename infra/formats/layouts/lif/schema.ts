import { z } from "zod";
import { limits } from "../../../../proto/limits.ts";
import { isRecord, readDocument } from "../../document.ts";
import { describeFindings, placeIn, type Source } from "../../plant-places.ts";
import { badInput } from "../../problems.ts";
import { parseOrExplain } from "../../schema-findings.ts";
import { decodeText } from "../../text.ts";
import type { Omissions } from "../omissions.ts";

// Exporters stray from the published schema, whose own examples write a height as text. So numbers and truth values
// may be text, ids may be numbers, and a field that is null, empty or "None" is absent.

const number = z.preprocess(
  (value) => (typeof value === "string" && /^\s*[+-]?[\d.]+(e[+-]?\d+)?\s*$/i.test(value) ? Number(value) : value),
  z.number().min(-1e9).max(1e9),
);
const flag = z.preprocess(
  (value) => (typeof value === "string" && /^(true|false)$/i.test(value) ? /^t/i.test(value) : value),
  z.boolean(),
);
const id = z.preprocess((value) => (typeof value === "number" ? String(value) : value), z.string());
const word = <const Words extends readonly string[]>(words: Words): z.ZodType<Words[number]> =>
  z.preprocess((value) => (typeof value === "string" ? value.toUpperCase() : value), z.enum(words));
const list = <T extends z.ZodType>(entry: T): z.ZodDefault<z.ZodArray<T>> => z.array(entry).default([]);

const action = z.object({
  actionType: id.optional(),
  requirementType: word(["REQUIRED", "CONDITIONAL", "OPTIONAL"]).optional(),
  required: flag.optional(),
  blockingType: word(["NONE", "SOFT", "SINGLE", "HARD"]).default("HARD"),
  actionParameters: list(z.object({ key: id.optional(), value: z.unknown().optional() })),
});
export type LifAction = z.infer<typeof action>;

const forTypes = {
  vehicleTypeId: id.optional(),
  vehicleTypeIds: list(id),
  mobileRobotTypes: list(z.object({ manufacturer: id, seriesName: id })),
  actions: list(action),
  requiredActions: list(action),
  loadRestriction: z
    .object({ unloaded: flag.default(true), loaded: flag.default(true), loadSetNames: list(id) })
    .optional(),
};

const nodeProperties = z.object({ ...forTypes, theta: number.optional() });
export type NodeProperties = z.infer<typeof nodeProperties>;

const node = z.object({
  nodeId: id,
  mapId: id.optional(),
  nodePosition: z.object({ x: number, y: number, theta: number.optional(), mapId: id.optional() }),
  vehicleTypeNodeProperties: list(nodeProperties),
  actions: list(action),
});
export type LifNode = z.infer<typeof node>;

const rotation = word(["NONE", "CCW", "CW", "BOTH"]).default("BOTH");

const edgeProperties = z.object({
  ...forTypes,
  vehicleOrientation: number.optional(),
  mobileRobotOrientations: list(number),
  orientationType: word(["GLOBAL", "TANGENTIAL"]).optional(),
  rotationAllowed: flag.optional(),
  reachOrientationBeforeEntering: flag.optional(),
  rotationAtStartNodeAllowed: rotation,
  rotationAtEndNodeAllowed: rotation,
  maxSpeed: number.optional(),
  maxRotationSpeed: number.optional(),
  minHeight: number.optional(),
  maxHeight: number.optional(),
  reentryAllowed: flag.default(true),
  trajectory: z
    .object({
      degree: number.default(1),
      knotVector: list(number),
      controlPoints: list(z.object({ x: number, y: number, weight: number.optional() })),
    })
    .optional(),
});
export type EdgeProperties = z.infer<typeof edgeProperties>;
export const anyVehicle: EdgeProperties = edgeProperties.parse({});

const edge = z.object({
  edgeId: id.optional(),
  startNodeId: id,
  endNodeId: id,
  vehicleTypeEdgeProperties: list(edgeProperties),
});
export type LifEdge = z.infer<typeof edge>;

const station = z.object({ stationId: id, interactionNodeIds: list(id), stationHeight: number.optional() });

const layout = z.object({
  layoutId: id.optional(),
  layoutLevelId: id.optional(),
  nodes: z.array(node),
  edges: list(edge),
  stations: list(station),
});

const lif = z.object({
  metaInformation: z.object({ projectIdentification: id.optional() }).optional(),
  layouts: list(layout),
  origins: list(z.object({ layouts: z.array(layout) })),
});

export type LifLayout = z.infer<typeof layout> & {
  file: string;
  /** Stops the import at a field of this layout. */
  refuse(path: readonly (string | number)[], message: string): never;
};

/** What LIF 2 calls the fields of LIF 1. */
const renamed = new Map([
  ["mobileRobotTypeNodeProperties", "vehicleTypeNodeProperties"],
  ["mobileRobotTypeEdgeProperties", "vehicleTypeEdgeProperties"],
  ["mobileRobotTypeIds", "vehicleTypeIds"],
  ["feasibleActions", "actions"],
  ["maximumSpeed", "maxSpeed"],
  ["maximumRotationSpeed", "maxRotationSpeed"],
  ["minimumLoadHandlingDeviceHeight", "minHeight"],
  ["maximumMobileRobotHeight", "maxHeight"],
  ["lifId", "projectIdentification"],
]);

/** Fields that say nothing about driving. */
const forPeople =
  /(Name|Description|Descriptor|Version)$|^(\$schema|creator|exportTimestamp|originId|stationPosition)$/;

export function parseLif(
  bytes: Buffer,
  file: string,
  omissions: Omissions,
): { project?: string; layouts: LifLayout[] } {
  const text = decodeText(bytes, file);
  const data = tidied(parseJson(text, file), file, 0);
  // Lines take a slow second reading, so they are looked up only for an error.
  let lines: Source["lineOf"];
  const lineOf: Source["lineOf"] = (path) => {
    lines ??= readDocument(text, file).lineOf;
    return lines(path);
  };
  const source = { file, data, lineOf: text.length <= limits.plantFileBytes ? lineOf : undefined };
  if (!isRecord(data) || (data.layouts === undefined && data.origins === undefined)) {
    throw badInput(`${file}: This is no LIF file: it has no \`layouts\`. Export it in the Layout Interchange Format.`);
  }
  const result = parseOrExplain(lif, data);
  if ("findings" in result) throw badInput(describeFindings(result.findings, (path) => placeIn(source, path)));
  noteUnread(data, result.data, omissions);
  const located = (layouts: z.infer<typeof layout>[], ...at: (string | number)[]): LifLayout[] =>
    layouts.map((one, index) => ({
      ...one,
      file,
      refuse(path, message): never {
        throw badInput(
          describeFindings([{ path: [...at, index, ...path], message }], (whole) => placeIn(source, whole)),
        );
      },
    }));
  const { metaInformation, layouts, origins } = result.data;
  if (origins.length > 1) omissions.note("All origins are taken as one system of coordinates.", file);
  return {
    project: metaInformation?.projectIdentification,
    layouts: [
      ...located(layouts, "layouts"),
      ...origins.flatMap((origin, index) => located(origin.layouts, "origins", index, "layouts")),
    ],
  };
}

/** The slower reader names the line of a syntax error, and bears with a trailing comma. */
function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return readDocument(text, file).data;
  }
}

/** Without empty fields, and with keys in the standard's spelling. A parameter's value stays as it is. */
function tidied(data: unknown, file: string, depth: number): unknown {
  if (depth > limits.documentDepth)
    throw badInput(`${file}: It is nested over ${limits.documentDepth} deep. Check the brackets.`);
  if (Array.isArray(data)) return data.map((entry) => tidied(entry, file, depth + 1));
  if (!isRecord(data)) return data;
  const entries = Object.entries(data).flatMap(([written, value]) => {
    const camel = written.replace(/^[A-Z]|(?<=[a-z])_[a-z]/g, (part) =>
      part.length === 1 ? part.toLowerCase() : part.slice(1).toUpperCase(),
    );
    const key = renamed.get(camel) ?? camel;
    if (key === "value") return [[key, value]];
    const isAbsent =
      value === null || value === "" || (value === "None" && !/(Id|NodeAllowed|^blockingType)$/.test(key));
    return isAbsent ? [] : [[key, tidied(value, file, depth + 1)]];
  });
  return Object.fromEntries(entries);
}

function noteUnread(written: unknown, read: unknown, omissions: Omissions): void {
  if (Array.isArray(written) && Array.isArray(read)) {
    for (const [index, entry] of written.entries()) noteUnread(entry, read[index], omissions);
  } else if (isRecord(written) && isRecord(read) && written !== read) {
    for (const [key, value] of Object.entries(written)) {
      if (Object.hasOwn(read, key)) noteUnread(value, read[key], omissions);
      else if (!forPeople.test(key)) omissions.note("These fields are left out.", key);
    }
  }
}
