import { required } from "../../../proto/errors.ts";
import type { NodeGuidance } from "../../../proto/model/guidance.ts";
import { LaneIndex } from "../../../proto/model/lane-index.ts";
import { type Lane, type Layout, type LayoutStation, lanesOf } from "../../../proto/model/layout.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import { own } from "../../../proto/plain.ts";

export interface Position {
  x: number;
  y: number;
  mapId?: string;
}

/** A point, as vehicles know it. */
export interface Node extends NodeGuidance, Position {
  point: string;
  nodeId: string;
  /** Those that begin or end here. */
  lanes: Lane[];
}

/** The layout in the vehicles' terms. */
export class SiteMap {
  readonly lanes: LaneIndex;
  private readonly nodes = new Map<string, Node>();
  private readonly nodesById = new Map<string, Node>();
  private readonly layout: Layout | undefined;

  constructor(private readonly plant: Pick<Plant, "layout" | "resources">) {
    const { layout } = plant;
    this.layout = layout;
    this.lanes = new LaneIndex(layout);
    for (const [point, [x, y]] of Object.entries(layout?.points ?? {})) {
      const guidance = own(layout?.nodes, point);
      const node: Node = { ...guidance, point, nodeId: guidance?.nodeId ?? point, x, y, lanes: [] };
      this.nodes.set(point, node);
      this.nodesById.set(node.nodeId, node);
    }
    for (const [mapId, points] of Object.entries(layout?.maps ?? {})) {
      for (const point of points) this.node(point).mapId ??= mapId;
    }
    for (const lane of lanesOf(layout)) {
      for (const end of [lane.from, lane.to]) this.node(end).lanes.push(lane);
    }
  }

  node(point: string): Node {
    return required(this.nodes.get(point), `the point ${point}`);
  }

  nodeWithId(nodeId: string): Node | undefined {
    return this.nodesById.get(nodeId);
  }

  /** Where a resource hands parts over. */
  stationOf(id: string): Partial<LayoutStation> & { name: string } {
    const resource = this.plant.resources.find((resource) => resource.id === id);
    const name = resource !== undefined && "at" in resource ? resource.at : undefined;
    const station = own(this.layout?.stations, name ?? "");
    return name === undefined || station === undefined ? { name: id } : { ...station, name };
  }

  /** The nearest node on which a vehicle at this position stands. */
  nodeAt(position: Position, tolerance: number): Node | undefined {
    const candidates = [...this.nodes.values()].filter((node) => isOn(node, position, tolerance));
    return candidates.sort((a, b) => distance(a, position) - distance(b, position))[0];
  }

  /** A lane may be curved, but from no part of it is the way to both its ends longer than the lane itself. */
  isAlong(lane: Lane, position: Position, tolerance: number): boolean {
    const [from, to] = [this.node(lane.from), this.node(lane.to)];
    if (!sharesMap(from, position) && !sharesMap(to, position)) return false;
    const length = Math.max(lane.metres, lengthOf([from, ...(lane.edge?.trajectory?.controlPoints ?? []), to]));
    return lengthOf([from, position, to]) <= length + tolerance;
  }
}

export function isOn(node: Node, position: Position, tolerance: number): boolean {
  return sharesMap(node, position) && distance(node, position) <= Math.max(tolerance, node.allowedDeviationXY ?? 0);
}

export function distance(a: Position, b: Position): number {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

function sharesMap(node: Node, { mapId }: Position): boolean {
  return node.mapId === undefined || !mapId || node.mapId === mapId;
}

function lengthOf(line: readonly Position[]): number {
  return line.reduce((sum, corner, place) => sum + distance(line[place - 1] ?? corner, corner), 0);
}
