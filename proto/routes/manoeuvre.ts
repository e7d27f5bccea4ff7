import TinyQueue from "tinyqueue";
import { limits } from "../limits.ts";
import type { Duration } from "../time.ts";
import { Board, type Slide, spacesAlong } from "./board.ts";
import type { Point } from "./floor.ts";
import type { Roads } from "./roads.ts";
import type { Vehicle } from "./timetable.ts";

/** The arrangements still to try that have the vehicle at one point. */
interface Standpoint {
  untried: Slide[][];
  tried: number;
  /** The drive to it, and from it to the goal. */
  detour: Duration;
  driven: Duration;
}

/**
 * Gets a vehicle to a goal where the others cannot simply step aside, as at a dead end. It tries each point that the
 * vehicle could wait at, nearest first, and then each again with the others arranged otherwise. So the usual cases
 * are solved at once, and only the limit on `work` keeps the search from being complete.
 */
export function findManoeuvre(start: Board, vehicle: Vehicle, goal: Point, work: number): Slide[] | undefined {
  const { roads } = vehicle;
  const standpoints = new Map<Point, Standpoint>();
  const turns = new TinyQueue<Standpoint>([], (a, b) => a.tried - b.tried || a.detour - b.detour);
  const seen = new Set<string>();
  const kinds = new Map<Roads, number>([...start.pieces.keys()].map((piece, index) => [piece.roads, index]));
  const near = nearest(start, vehicle, goal);

  const offer = (board: Board, earlier: readonly Slide[], driven: Duration): void => {
    const slides = [...earlier, ...board.slides];
    const point = board.placeOf(vehicle);
    // Others that drive alike can stand in for each other.
    const others = [...new Set([...near, ...slides.map((slide) => slide.vehicle)])].filter((one) => one !== vehicle);
    const key = `${point.index} ${others.map((one) => `${kinds.get(one.roads)}@${board.placeOf(one).index}`).sort()}`;
    if (seen.has(key) || roads.time(point, goal) === Infinity) return;
    seen.add(key);
    const standpoint = standpoints.get(point) ?? {
      untried: [],
      tried: 0,
      driven,
      detour: driven + roads.time(point, goal),
    };
    standpoints.set(point, standpoint);
    if (standpoint.untried.push(slides) === 1) turns.push(standpoint);
  };

  offer(new Board(start.pieces), [], 0);
  const tries = work / start.pieces.size;
  for (let standpoint = turns.pop(), count = 0; standpoint && count < tries; standpoint = turns.pop(), count++) {
    const { untried, driven } = standpoint;
    const slides = untried.shift() ?? [];
    standpoint.tried++;
    if (untried.length > 0) turns.push(standpoint);
    const places = new Map([...start.pieces, ...slides.map((slide) => [slide.vehicle, slide.to] as const)]);
    const now = new Board(places);
    const here = now.placeOf(vehicle);

    const cleared = new Board(places);
    if (cleared.clear(vehicle, spacesAlong(roads.way(here, goal) ?? [])))
      return joined([...slides, ...cleared.slides, { vehicle, to: goal }]);
    offer(cleared, slides, driven);
    for (const piece of [vehicle, ...near]) {
      for (const link of now.placeOf(piece).exits) {
        const drive = piece.roads.drive(link);
        if (drive === Infinity || (piece !== vehicle && now.otherIn(link.enters, piece))) continue;
        const board = new Board(places);
        if (!board.clear(piece, spacesAlong([link]))) continue;
        board.slide(piece, link.to);
        offer(board, slides, piece === vehicle ? driven + drive : driven);
      }
    }
  }
  return undefined;
}

/** Those that are moved on trial. Any other moves only when it is pushed. */
function nearest(board: Board, vehicle: Vehicle, goal: Point): Vehicle[] {
  const timeOf = (piece: Vehicle): Duration =>
    Math.min(vehicle.roads.time(board.placeOf(piece), goal), Number.MAX_VALUE);
  return [...board.pieces.keys()]
    .filter((piece) => piece !== vehicle && piece.fixed === undefined)
    .sort((a, b) => timeOf(a) - timeOf(b))
    .slice(0, limits.manoeuvringVehicles);
}

function joined(slides: readonly Slide[]): Slide[] {
  return slides.filter(({ vehicle }, index) => slides[index + 1]?.vehicle !== vehicle);
}
