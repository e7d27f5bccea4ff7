import { basename, extname } from "node:path";
import { canonical } from "../../../../proto/plain.ts";
import { quoted } from "../../../../proto/wording.ts";
import { Names, plantName } from "../../names.ts";
import { validatePlant } from "../../plant.ts";
import { readSources, refuse } from "../../source.ts";
import { type DraftPoint, type ImportedLayout, LayoutDraft, type Passage } from "../draft.ts";
import type { Omissions } from "../omissions.ts";
import { angleOf, isAction, noteLoads, parametersOf, passageOf, standingActions, typesOf } from "./properties.ts";
import { anyVehicle, type LifAction, type LifLayout, type LifNode, parseLif } from "./schema.ts";

/** Metres. A layout whose paths are mostly longer was probably written in millimetres. */
const longPath = 200;

interface Node {
  point: DraftPoint;
  /** Those that may use it. None stands for all. */
  types: string[];
  actions: LifAction[];
}

/** Makes one checked layout of files in the Layout Interchange Format. They name no vehicles, so there is no fleet. */
export async function importLif(files: readonly string[]): Promise<ImportedLayout> {
  const draft = new LayoutDraft();
  const layouts: LifLayout[] = [];
  let name: string | undefined;
  for await (const { bytes, file } of readSources(files)) {
    const parsed = parseLif(bytes, file, draft.omissions);
    if (parsed.layouts.every(({ nodes }) => nodes.length === 0))
      refuse(undefined, `${file}: It has no nodes, so there is no layout to import.`);
    layouts.push(...parsed.layouts);
    name ??= parsed.project ?? basename(file, extname(file));
  }
  const reader = new LifReader(layouts, draft);
  for (const layout of layouts) reader.readEdges(layout);
  for (const layout of layouts) reader.readStations(layout);

  const layout = draft.layout(reader.types);
  const plant = { format: 1, name: plantName(name ?? ""), resources: [], layout } satisfies ImportedLayout["plant"];
  validatePlant(plant, "the imported plant");
  const isTyped = layout.paths.some((path) => "types" in path);
  const notes = isTyped
    ? [`Some paths are for certain vehicles, so give each vehicle its \`type\`: ${reader.types.join(", ")}.`]
    : [];
  return { plant, notes, warnings: draft.omissions.warnings() };
}

class LifReader {
  readonly types: string[];
  private readonly draft: LayoutDraft;
  private readonly nodes = new Map<LifLayout, Map<string, Node>>();

  constructor(layouts: readonly LifLayout[], draft: LayoutDraft) {
    this.draft = draft;
    const properties = layouts.flatMap(({ edges }) => edges.flatMap((edge) => edge.vehicleTypeEdgeProperties));
    this.types = [...new Set(properties.flatMap(typesOf))];
    const storeys = storeysOf(layouts, draft.omissions);
    for (const layout of layouts) {
      const nodes = new Map<string, Node>();
      for (const [index, node] of layout.nodes.entries()) {
        const read = this.readNode(node, storeys.get(layout));
        if ((nodes.get(node.nodeId) ?? read).point !== read.point) {
          layout.refuse(
            ["nodes", index, "nodeId"],
            `Another node of this layout has the id ${quoted(node.nodeId)}. Give each its own.`,
          );
        }
        nodes.set(node.nodeId, read);
      }
      this.nodes.set(layout, nodes);
    }
  }

  /** Where edges compete for two nodes, the slowest is safe for every load. */
  readEdges(layout: LifLayout): void {
    const { omissions } = this.draft;
    const passages = layout.edges.flatMap((edge, index): Passage[] => {
      const from = this.find(layout, edge.startNodeId, ["edges", index, "startNodeId"]);
      const to = this.find(layout, edge.endNodeId, ["edges", index, "endNodeId"]);
      const id = edge.edgeId ?? `${from.point.name}-${to.point.name}`;
      const all = edge.vehicleTypeEdgeProperties.length > 0 ? edge.vehicleTypeEdgeProperties : [anyVehicle];
      return all.flatMap((properties) => {
        const passage = passageOf(id, from.point, to.point, properties, omissions);
        const named = typesOf(properties).length > 0 ? typesOf(properties) : this.types;
        const types = named.filter((type) =>
          [from, to].every((end) => end.types.length === 0 || end.types.includes(type)),
        );
        if (types.length < typesOf(properties).length)
          omissions.note("These edges are closed to vehicle types that their nodes do not list.", id);
        return named.length === 0 ? [passage] : types.map((type) => ({ ...passage, type }));
      });
    });
    const speedOf = ({ metresPerSecond }: Passage): number => metresPerSecond ?? Infinity;
    const slowest = new Map<string, Passage>();
    const keyOf = ({ from, to, type }: Passage): string => canonical([from.name, to.name, type]);
    for (const passage of passages) {
      const rival = slowest.get(keyOf(passage));
      if (rival === undefined || speedOf(passage) < speedOf(rival)) slowest.set(keyOf(passage), passage);
    }
    for (const passage of [...slowest.values(), ...passages]) this.draft.addPassage(passage);
    const long = passages.filter(({ from, to }) => Math.hypot(to.x - from.x, to.y - from.y) > longPath);
    if (long.length > passages.length / 2)
      omissions.note(
        `Most edges are over ${longPath} m long. LIF counts in metres: check the export's unit.`,
        layout.file,
      );
  }

  readStations(layout: LifLayout): void {
    const { omissions } = this.draft;
    for (const [index, { stationId, interactionNodeIds, stationHeight }] of layout.stations.entries()) {
      const nodes = interactionNodeIds.map((id, number) =>
        this.find(layout, id, ["stations", index, "interactionNodeIds", number]),
      );
      const offered = (node: Node, type: string): LifAction | undefined =>
        node.actions.find((action) => isAction(action, type));
      const node = nodes.find((one) => offered(one, "pick") && offered(one, "drop")) ?? nodes[0];
      if (node === undefined) {
        omissions.note("A station with no interaction node is left out.", stationId);
        continue;
      }
      const [pick, drop] = [offered(node, "pick"), offered(node, "drop")];
      if (nodes.length > 1)
        omissions.note(
          "A station has one point, so these keep only one of their interaction nodes.",
          `${stationId} at ${node.point.name}`,
        );
      if (!pick !== !drop)
        omissions.note("Vehicles pick and drop at every station, though these allow only one of the two.", stationId);
      const height = stationHeight === undefined ? undefined : Math.max(0, stationHeight);
      this.draft.addStation(stationId, {
        at: node.point.name,
        height,
        pick: parametersOf(pick, omissions),
        drop: parametersOf(drop, omissions),
      });
    }
  }

  private readNode(node: LifNode, storey: string | undefined): Node {
    const { omissions } = this.draft;
    const { nodeId, nodePosition, vehicleTypeNodeProperties: byType } = node;
    const point = this.draft.addPoint(nodeId, nodePosition.x, nodePosition.y, storey);
    const guidance = (byType.length > 0 ? byType : [{ ...anyVehicle, theta: undefined }]).map((properties) => {
      noteLoads(properties, nodeId, omissions);
      return {
        theta: angleOf(properties.theta ?? nodePosition.theta, nodeId, omissions),
        actions: standingActions({ ...properties, actions: [...node.actions, ...properties.actions] }, omissions),
      };
    });
    const agreed = <Key extends "theta" | "actions">(key: Key): (typeof guidance)[number][Key] | undefined => {
      if (new Set(guidance.map((one) => canonical(one[key]))).size === 1) return guidance[0]?.[key];
      omissions.note(`A point has the same ${key} for all vehicle types. Where they differ, it is left out.`, nodeId);
      return undefined;
    };
    point.node.theta ??= agreed("theta");
    point.node.actions ??= agreed("actions");
    if (mapOf(node) !== storey) point.node.mapId ??= mapOf(node);
    const actions = [
      ...node.actions,
      ...byType.flatMap((properties) => [...properties.requiredActions, ...properties.actions]),
    ];
    if (actions.some((action) => isAction(action, "startCharging"))) this.draft.chargers.add(point.name);
    return {
      point,
      actions,
      types: byType.some((properties) => typesOf(properties).length === 0) ? [] : byType.flatMap(typesOf),
    };
  }

  /** Ids should be unique in a file, but some exporters count anew in each layout. So the nearest one is meant. */
  private find(layout: LifLayout, id: string, path: (string | number)[]): Node {
    const among = (isNear: (other: LifLayout) => boolean): Node | undefined =>
      [...this.nodes].flatMap(([other, nodes]) => (isNear(other) ? (nodes.get(id) ?? []) : []))[0];
    const node = this.nodes.get(layout)?.get(id) ?? among(({ file }) => file === layout.file) ?? among(() => true);
    return node ?? layout.refuse(path, `There is no node ${quoted(id)}. Add it, or import the file that has it too.`);
  }
}

function mapOf({ mapId, nodePosition }: LifNode): string | undefined {
  return mapId ?? nodePosition.mapId;
}

/**
 * Vehicles on different storeys never meet, so a wrong guess is dangerous. A layout is one plane. Levels say which are
 * the same, and within one file the maps do. But each vendor has its own map of the same floor.
 */
function storeysOf(layouts: readonly LifLayout[], omissions: Omissions): Map<LifLayout, string | undefined> {
  const drawn = layouts.filter(({ nodes }) => nodes.length > 0);
  const hasLevels = drawn.every(({ layoutLevelId }) => layoutLevelId !== undefined);
  const hasMaps =
    new Set(drawn.map(({ file }) => file)).size === 1 && drawn.every((layout) => usualMapOf(layout) !== undefined);
  const keyOf = (layout: LifLayout): string | undefined =>
    hasLevels ? layout.layoutLevelId : hasMaps ? usualMapOf(layout) : undefined;
  const keys = [...new Set(drawn.map(keyOf))];
  const names = new Names();
  const storeys = new Map<LifLayout, string | undefined>();
  for (const key of keys) {
    const own = drawn.filter((layout) => keyOf(layout) === key);
    const [map, ...others] = new Set(own.map(usualMapOf));
    const wanted = map !== undefined && others.length === 0 ? map : keys.length > 1 ? `level ${key}` : undefined;
    const name = wanted && names.claim(wanted);
    for (const layout of own) storeys.set(layout, name);
    if (!hasLevels && keys.length > 1) {
      omissions.note(
        "These maps are taken as different storeys, whose vehicles never meet. Join any of one floor under `maps`.",
        name ?? "",
      );
    }
  }
  return storeys;
}

function usualMapOf({ nodes }: LifLayout): string | undefined {
  const counts = new Map<string, number>();
  for (const map of nodes.flatMap((node) => mapOf(node) ?? [])) counts.set(map, (counts.get(map) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a)[0]?.[0];
}
