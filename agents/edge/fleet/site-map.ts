import { limits } from "../../../proto/limits.ts";
import { type Fleet, speedOf, type Vehicle } from "../../../proto/model/fleet.ts";
import { LaneIndex } from "../../../proto/model/lane-index.ts";
import { admits, type Layout, lanesOf, pathsOf, pointOf } from "../../../proto/model/layout.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import { metresPerSecond } from "../../../proto/model/units.ts";
import { own } from "../../../proto/plain.ts";
import type { Mover } from "../../../proto/routes/floor.ts";
import { RoadMap } from "../../../proto/routes/road-map.ts";
import { type Duration, second } from "../../../proto/time.ts";
import type { VehicleState } from "../../runtime/vehicle.ts";
import type { Logbook } from "./logbook.ts";

/** Metres by which the position of a vehicle at rest may waver. */
const atRest = 0.02;

type Position = NonNullable<VehicleState["position"]>;

/** What a fleet knows of its floor before any vehicle drives on it. */
export class SiteMap {
  readonly layout: Layout;
  /** Whether any path calls a skill, as for a door or a lift. */
  readonly hasGates: boolean;
  readonly lanes: LaneIndex;
  /** The points of stores and stations. */
  readonly served: readonly string[];
  private readonly roads = new Map<string | undefined, RoadMap>();

  constructor(
    private readonly fleet: Fleet,
    { layout = { points: {}, paths: [] }, resources }: Plant,
  ) {
    this.layout = layout;
    this.hasGates = pathsOf(this.layout).some(({ before, after }) => (before ?? after) !== undefined);
    this.lanes = new LaneIndex(layout);
    const stores = resources.toSorted((a, b) => Number(b.kind === "store") - Number(a.kind === "store"));
    this.served = stores.flatMap((one) => ("at" in one && one.at !== undefined ? pointOf(layout, one.at) : []));
  }

  has(point: string | undefined): point is string {
    return point !== undefined && own(this.layout.points, point) !== undefined;
  }

  moverOf(vehicle: Vehicle, haste: number): Mover {
    const { id, at, type } = vehicle;
    const { outline } = own(this.fleet.types, type ?? "") ?? {};
    const hub = this.served.find((point) => this.route(vehicle, at, point) !== undefined);
    return { id, type, outline, hub, haste, speed: speedOf(this.fleet, vehicle) * haste };
  }

  /** The points after `from` on its shortest way, were nothing blocked. */
  route({ type }: Vehicle, from: string, to: string): string[] | undefined {
    const roads =
      this.roads.get(type) ?? new RoadMap(this.layout, (lane) => (admits(lane, type) ? lane.metres : Infinity));
    this.roads.set(type, roads);
    return roads.route(from, to)?.map(({ point }) => point);
  }

  timeAlong(vehicle: Vehicle, points: readonly string[]): Duration {
    const speed = speedOf(this.fleet, vehicle);
    let time = 0;
    for (let index = 1; index < points.length; index++) {
      const lane = this.lanes.between(points[index - 1] ?? "", points[index] ?? "", vehicle.type);
      const limit = lane?.speedLimit ? metresPerSecond(lane.speedLimit) : Infinity;
      time += ((lane?.metres ?? 0) / Math.min(speed, limit)) * second;
    }
    return time;
  }

  /** Whether any vehicle could ever make this move. */
  canServe(from: string, to: string): boolean {
    return this.fleet.vehicles.some((one) => this.route(one, from, to) && this.route(one, one.at, from));
  }

  /** Whether a vehicle at this position can be at `point`, or on its way from there to `next`. */
  isPlausible(position: Position, point: string, next: string | undefined, { type }: Vehicle): boolean {
    const metres = next === undefined ? 0 : (this.lanes.between(point, next, type)?.metres ?? 0);
    const reach = next === undefined ? 0 : Math.max(metres, this.distance(this.positionOf(next), point));
    // A curve may be longer than the layout says.
    return this.distance(position, point) <= 1.5 * reach + limits.offPoint;
  }

  /**
   * The point where a vehicle stands, or the two between which it does, by its own word. `expected` is where the fleet
   * had it. Nothing, if it is at no place of the layout.
   */
  locate({ point, position }: VehicleState, vehicle: Vehicle, expected?: Logbook): string[] | undefined {
    const last = this.has(point) ? point : undefined;
    const ahead = last !== undefined && last === expected?.base[0] ? expected.base[1] : undefined;
    if (last !== undefined && ahead !== undefined) {
      // However little it has moved, the far end stays its own.
      const hasMoved = expected?.hasLeft || (position !== undefined && this.distance(position, last) > atRest);
      if (hasMoved && (position === undefined || this.offLane(position, last, ahead) <= limits.offPoint))
        return [last, ahead];
    }
    if (position === undefined || (last !== undefined && this.distance(position, last) <= limits.onPoint))
      return last === undefined ? undefined : [last];
    const nearest = this.nearestTo(position, last);
    const off = nearest === undefined ? Infinity : this.distance(position, nearest);
    if (nearest === undefined || off <= limits.onPoint) return nearest === undefined ? undefined : [nearest];
    const [lane] = lanesOf(this.layout)
      .filter((one) => admits(one, vehicle.type) && this.mapOf(one.from) === this.mapOf(nearest))
      .map(({ from, to }) => ({ from, to, off: this.offLane(position, from, to) }))
      .filter((one) => one.off <= limits.offPoint && one.off < off - limits.onPoint / 2)
      .sort((a, b) => Number(b.from === last) - Number(a.from === last) || a.off - b.off);
    if (lane !== undefined) return [lane.from, lane.to];
    if (off <= limits.offPoint) return [nearest];
    return last !== undefined && ahead !== undefined && this.isPlausible(position, last, ahead, vehicle)
      ? [last, ahead]
      : undefined;
  }

  /** On the storey of `beside`, if that is known. */
  nearestTo(position: Position, beside: string | undefined): string | undefined {
    const map = beside === undefined ? undefined : this.mapOf(beside);
    const points = own(this.layout.maps, map ?? "") ?? Object.keys(this.layout.points);
    return points.reduce<string | undefined>(
      (best, point) =>
        best !== undefined && this.distance(position, best) <= this.distance(position, point) ? best : point,
      undefined,
    );
  }

  distance({ x, y }: Position, point: string): number {
    const other = this.positionOf(point);
    return Math.sqrt((x - other.x) ** 2 + (y - other.y) ** 2);
  }

  private mapOf(point: string): string | undefined {
    return Object.entries(this.layout.maps ?? {}).find(([, points]) => points.includes(point))?.[0];
  }

  private positionOf(point: string): Position {
    const [x = 0, y = 0] = own(this.layout.points, point) ?? [];
    return { x, y };
  }

  private offLane({ x, y }: Position, from: string, to: string): number {
    const [a, b] = [this.positionOf(from), this.positionOf(to)];
    const [dx, dy] = [b.x - a.x, b.y - a.y];
    const along = Math.min(1, Math.max(0, ((x - a.x) * dx + (y - a.y) * dy) / (dx * dx + dy * dy || 1)));
    return Math.sqrt((x - a.x - along * dx) ** 2 + (y - a.y - along * dy) ** 2);
  }
}
