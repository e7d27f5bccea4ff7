import { Track } from "../conveyors/track.ts";
import { RoadMap } from "../routes/road-map.ts";
import { type Duration, second } from "../time.ts";
import type { ResourceDescription, SiteDescription } from "./description.ts";
import { admits, type Lane, type Layout } from "./layout.ts";
import { hasteOf } from "./matching.ts";
import { metresPerSecond } from "./units.ts";

/** Where a fleet or a conveyor can go and how fast, on an empty floor. Times are real time. */
export class Carrier {
  readonly id: string;
  /** To pick up a part, and again to drop it. */
  readonly handling: Duration;
  private readonly kinds: { roads: RoadMap; speed: number }[];
  private readonly track: Track | undefined;
  private readonly haste: number;

  constructor(
    readonly description: ResourceDescription,
    layout: Layout | undefined,
  ) {
    const {
      id,
      speed = 0,
      kinds = [{ type: undefined, speed }],
      guided,
      handling = 0,
      skills: [move],
    } = description;
    const haste = move === undefined ? 1 : hasteOf(description, move);
    this.id = id;
    this.haste = haste;
    this.track = description.track && new Track(description.track);
    this.handling = handling / haste;
    // A vehicle that finds its own way is bound by neither types nor limits.
    this.kinds = kinds.map((kind) => ({
      roads: new RoadMap(layout, guided ? (lane) => effortOn(lane, kind.type, kind.speed) : undefined),
      speed: kind.speed * haste,
    }));
  }

  /** Between two points, by the quickest of its vehicles. Infinite where none has a way. */
  drive(from: string, to: string): Duration {
    if (this.track !== undefined) return this.track.travel(from, to) / this.haste;
    let quickest = Infinity;
    for (const { roads, speed } of this.kinds)
      quickest = Math.min(quickest, (roads.distance(from, to) / speed) * second);
    return quickest;
  }
}

/** The metres that a vehicle could drive at full speed in the time that the lane takes it. */
function effortOn(lane: Lane, type: string | undefined, speed: number): number {
  if (!admits(lane, type)) return Infinity;
  return lane.speedLimit === undefined
    ? lane.metres
    : lane.metres * Math.max(1, speed / metresPerSecond(lane.speedLimit));
}

export function carriersOf(site: SiteDescription | undefined, resources: readonly ResourceDescription[]): Carrier[] {
  return resources.filter(({ kind }) => kind === site?.transport).map((one) => new Carrier(one, site?.layout));
}
