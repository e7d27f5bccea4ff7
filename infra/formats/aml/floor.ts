import type { Layout } from "../../../proto/model/layout.ts";
import { Names } from "../names.ts";

/** Metres between crossings, and from a crossing to its four places along each axis. */
export const aisleLength = 2;
const spur = 0.5;
const corners = [
  [-spur, -spur],
  [spur, -spur],
  [-spur, spur],
  [spur, spur],
] as const;

/** A square grid of aisles. Each place is on a spur of its own, so a vehicle that stands there blocks nobody. */
export function gridLayout(places: readonly string[]): Layout {
  const layout: Layout = { points: {}, paths: [] };
  const names = new Names(places);
  const count = Math.ceil(places.length / corners.length);
  const crossings = Array.from({ length: count }, (_, index) => names.claim(`crossing-${index + 1}`));
  const columns = Math.ceil(Math.sqrt(count));
  for (const [index, crossing] of crossings.entries()) {
    const [x, y] = [(index % columns) * aisleLength, Math.floor(index / columns) * aisleLength];
    layout.points[crossing] = [x, y];
    const neighbours = [x > 0 ? crossings[index - 1] : undefined, crossings[index - columns]];
    for (const neighbour of neighbours) if (neighbour !== undefined) layout.paths.push([neighbour, crossing]);
    for (const [corner, [right, up]] of corners.entries()) {
      const place = places[index * corners.length + corner];
      if (place === undefined) break;
      layout.points[place] = [x + right, y + up];
      layout.paths.push([crossing, place]);
    }
  }
  return layout;
}
