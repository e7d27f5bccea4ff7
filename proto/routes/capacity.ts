import { limits } from "../limits.ts";
import type { Layout } from "../model/layout.ts";
import { Board } from "./board.ts";
import { Floor, type Mover } from "./floor.ts";
import { findManoeuvre } from "./manoeuvre.ts";
import { roadsOf } from "./roads.ts";
import type { Vehicle } from "./timetable.ts";

/**
 * Why a layout cannot carry its fleet, if so: each vehicle must be able to get past the others to each point that it
 * has a path to. Each trial begins where the last one ended, which also finds most places that lock vehicles in.
 */
export function whyTooTight(
  layout: Layout,
  movers: readonly (Mover & { at: string })[],
  served: readonly string[],
): string | undefined {
  const floor = new Floor(layout, movers);
  const roads = roadsOf(floor, movers);
  const pieces = movers.flatMap((mover) => {
    const own = roads.get(mover);
    const vehicle: Vehicle | undefined = own && { id: mover.id, roads: own, visits: [], since: 0 };
    return vehicle === undefined ? [] : [[vehicle, floor.point(mover.at)] as const];
  });
  const board = new Board(pieces);
  for (const [vehicle, at] of pieces) {
    const other = board.otherIn(at.spaces, vehicle);
    if (other === undefined) continue;
    const where = `${vehicle.id} (at ${at.name}) and ${other.id} (at ${board.placeOf(other).name})`;
    return `${where} start in each other's space. Give each vehicle a point of its own, clear of the others.`;
  }
  const goals = [...new Set(served)].map((name) => floor.point(name));
  // On a large floor, each vehicle and each point is tried at least once.
  const stride = Math.min(
    pieces.length,
    goals.length,
    Math.ceil((pieces.length * goals.length) / limits.capacityTrials),
  );
  // A layout passes only with room to spare, since traffic may meet harder arrangements than these.
  const work = limits.manoeuvreWork / 10;
  for (const [number, [vehicle]] of pieces.entries()) {
    for (const goal of goals.filter((_, index) => (index + number) % stride === 0)) {
      const at = board.placeOf(vehicle);
      const slides = vehicle.roads.time(at, goal) === Infinity ? [] : findManoeuvre(board, vehicle, goal, work);
      if (slides === undefined)
        return (
          `The layout cannot carry ${pieces.length} vehicles: ${vehicle.id} finds no way past the others from ` +
          `${at.name} to ${goal.name}. Add a siding or a loop on that way, or use fewer vehicles.`
        );
      for (const slide of slides) board.slide(slide.vehicle, slide.to);
    }
  }
  return undefined;
}
