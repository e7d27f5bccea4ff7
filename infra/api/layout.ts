import type { SiteDescription } from "../../proto/model/description.ts";
import { type Layout, metresOf, pathsOf } from "../../proto/model/layout.ts";
import { metresPerSecond } from "../../proto/model/units.ts";
import type { ResourceSummary } from "../../proto/model/views.ts";
import { digestOf } from "../../proto/plain.ts";

/** The layout with all that is said of a point gathered at that point. */
export function presentLayout(
  { id: site }: SiteDescription,
  layout: Layout,
  resources: readonly ResourceSummary[],
): object {
  const zonesAt = holdersOf(Object.entries(layout.zones ?? {}));
  const mapsAt = holdersOf(Object.entries(layout.maps ?? {}));
  const stationsAt = holdersOf(Object.entries(layout.stations ?? {}).map(([name, { at }]) => [name, [at]]));
  const resourcesAt = holdersOf(resources.map(({ description: { id, at } }) => [id, at === undefined ? [] : [at]]));
  const [parking, chargers] = [new Set(layout.parking), new Set(layout.chargers)];
  return {
    site,
    digest: () => digestOf(layout),
    points: Object.entries(layout.points).map(([id, [x, y]]) => ({
      id,
      x,
      y,
      map: mapsAt(id)[0],
      parking: parking.has(id),
      charger: chargers.has(id),
      zones: zonesAt(id),
      stations: stationsAt(id),
      resources: resourcesAt(id),
    })),
    paths: pathsOf(layout).map((path) => ({
      ...path,
      metres: metresOf(layout, path),
      speedLimit: path.speedLimit && metresPerSecond(path.speedLimit),
      zones: path.zones ?? [],
      closed: path.closed ?? false,
      before: path.before?.skill,
      after: path.after?.skill,
    })),
  };
}

function holdersOf(sets: readonly (readonly [string, readonly string[]])[]): (point: string) => string[] {
  const holders = new Map<string, string[]>();
  for (const [name, points] of sets)
    for (const point of points) holders.set(point, [...(holders.get(point) ?? []), name]);
  return (point) => holders.get(point) ?? [];
}
