import type { EdgeGuidance, NodeGuidance } from "../../../proto/model/guidance.ts";
import { joinOpposites, type Layout, type LayoutPath, type LayoutStation } from "../../../proto/model/layout.ts";
import type { PlantFile } from "../../../proto/model/plant.ts";
import { canonical, copyOf } from "../../../proto/plain.ts";
import { Names } from "../names.ts";
import { Omissions } from "./omissions.ts";

export interface ImportedLayout {
  plant: PlantFile & { layout: Layout };
  /** What was assumed. */
  notes: string[];
  /** What was not carried over. */
  warnings: string[];
}

export interface DraftPoint {
  name: string;
  x: number;
  y: number;
  map?: string;
  node: NodeGuidance;
}

/** How vehicles of one type drive from one point to the next. */
export interface Passage extends Pick<LayoutPath, "closed" | "before" | "after" | "zones"> {
  from: DraftPoint;
  to: DraftPoint;
  /** Absent where the files know no types. */
  type?: string;
  metres?: number;
  metresPerSecond?: number;
  edge: EdgeGuidance & { edgeId: string };
}

/** A layout while it is gathered from files. It gives valid names, and writes paths as briefly as a person would. */
export class LayoutDraft {
  readonly omissions = new Omissions();
  readonly parking = new Set<string>();
  readonly chargers = new Set<string>();
  private readonly points = new Map<string, DraftPoint>();
  private readonly passages = new Map<string, Passage>();
  private readonly stations = new Map<string, LayoutStation>();
  private readonly zones = new Map<string, string[]>();
  /** Of points and stations alike, since `at` may name either. */
  private readonly places = new Names();
  private readonly zoneNames = new Names();

  /** Files that give one id the same position mean one point. */
  addPoint(id: string, x: number, y: number, map?: string): DraftPoint {
    const key = canonical([id, rounded(x), rounded(y), map]);
    const known = this.points.get(key);
    if (known !== undefined) return known;
    const name = this.places.claim(id);
    if (name !== id)
      this.omissions.note(
        "These points have other names in the plant. Vehicles are sent their own ids.",
        `${id} is ${name}`,
      );
    const point = { name, x: rounded(x), y: rounded(y), map, node: name === id ? {} : { nodeId: id } };
    this.points.set(key, point);
    return point;
  }

  /** Of several for one type between the same points, the first counts. */
  addPassage(passage: Passage): void {
    const { from, to, type, edge } = passage;
    const key = canonical([from.name, to.name, type]);
    const known = this.passages.get(key);
    if (from === to) this.omissions.note("A path from a point to itself is left out.", edge.edgeId);
    else if (known === undefined) this.passages.set(key, passage);
    else if (known.edge.edgeId !== edge.edgeId) {
      const warning =
        "A vehicle has one way from a point to the next, so further paths between the same two are left out.";
      this.omissions.note(warning, edge.edgeId);
    }
  }

  addStation(id: string, station: LayoutStation): void {
    // A station may share the name of its own point, and no other.
    const name = id === station.at && !this.stations.has(id) ? id : this.places.claim(id);
    if (name !== id) this.omissions.note("These stations have other names in the plant.", `${id} is ${name}`);
    this.stations.set(name, station);
  }

  /** Returns its name, by which paths join it. */
  addZone(id: string, points: readonly string[]): string {
    const name = this.zoneNames.claim(id);
    if (points.length > 0) this.zones.set(name, [...points]);
    return name;
  }

  /** `types` are all that the files know. A path which all of them may use names none. */
  layout(types: readonly string[]): Layout {
    const points = [...this.points.values()];
    const maps = new Map<string, string[]>();
    for (const { name, map } of points) {
      if (map !== undefined && maps.get(map)?.push(name) === undefined) maps.set(map, [name]);
    }
    const guided = points.filter(({ node }) => Object.values(node).some((value) => value !== undefined));
    const recordOf = <T>(entries: Map<string, T>): Record<string, T> | undefined =>
      entries.size > 0 ? Object.fromEntries(entries) : undefined;
    return copyOf({
      points: Object.fromEntries(points.map(({ name, x, y }): [string, [number, number]] => [name, [x, y]])),
      paths: joinOpposites(this.oneWayPaths(types)),
      parking: this.parking.size > 0 ? [...this.parking] : undefined,
      chargers: this.chargers.size > 0 ? [...this.chargers] : undefined,
      zones: recordOf(this.zones),
      stations: recordOf(this.stations),
      maps: recordOf(maps),
      nodes: recordOf(new Map(guided.map(({ name, node }) => [name, node]))),
    });
  }

  private oneWayPaths(allTypes: readonly string[]): LayoutPath[] {
    const alike = new Map<string, { path: LayoutPath; types: string[] }>();
    for (const passage of this.passages.values()) {
      const path = pathOf(passage);
      const key = canonical(path);
      const group = alike.get(key) ?? { path, types: [] };
      alike.set(key, group);
      if (passage.type !== undefined) group.types.push(passage.type);
    }
    return [...alike.values()].map(({ path, types }) =>
      types.length > 0 && types.length < allTypes.length ? { ...path, types } : path,
    );
  }
}

function pathOf({ from, to, type: _type, metres, metresPerSecond, edge, ...rest }: Passage): LayoutPath {
  const isStraight = metres === undefined || Math.abs(metres - Math.hypot(to.x - from.x, to.y - from.y)) < 0.001;
  const guidance = copyOf({ ...edge, edgeId: edge.edgeId === `${from.name}-${to.name}` ? undefined : edge.edgeId });
  return {
    from: from.name,
    to: to.name,
    oneWay: true,
    length: isStraight ? undefined : rounded(metres),
    speedLimit: metresPerSecond === undefined ? undefined : speedText(metresPerSecond),
    ...rest,
    edge: Object.keys(guidance).length > 0 ? guidance : undefined,
  };
}

/** To a tenth of a millimetre. */
export function rounded(metres: number): number {
  return Math.round(metres * 10_000) / 10_000 + 0;
}

export function speedText(metresPerSecond: number): string {
  return `${Math.min(Math.max(rounded(metresPerSecond), 0.0001), 1000)}m/s`;
}

/** The same direction from -π to π. Files write π as anything from 3.14 to 3.1416. */
export function headingOf(radians: number): number {
  if (Math.abs(Math.abs(radians) - Math.PI) < 0.002) return Math.sign(radians) * Math.PI;
  return Math.abs(radians) <= Math.PI ? radians : Math.atan2(Math.sin(radians), Math.cos(radians));
}
