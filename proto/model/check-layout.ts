import { quoted } from "../wording.ts";
import { type Findings, listedTwice, type Path, unknownName } from "./check-finding.ts";
import { type Layout, pathsOf } from "./layout.ts";

/** What is wrong with a layout by itself, whoever drives on it. */
export function* checkLayout(layout: Layout): Findings {
  for (const [path, point] of pointsNamedIn(layout)) {
    if (!Object.hasOwn(layout.points, point))
      yield* unknownName(["layout", ...path], point, Object.keys(layout.points), "point");
  }
  yield* listedTwice(["layout", "parking"], layout.parking ?? []);
  yield* listedTwice(["layout", "chargers"], layout.chargers ?? []);
  yield* checkPaths(layout);
  yield* checkMaps(layout);
  for (const [name, { at }] of Object.entries(layout.stations ?? {})) {
    const message = `A point is called ${quoted(name)} too, so \`at\` could mean either. Rename one.`;
    if (name !== at && Object.hasOwn(layout.points, name)) yield { path: ["layout", "stations", name], message };
  }
}

function* pointsNamedIn(layout: Layout): Iterable<[Path, string]> {
  for (const [index, way] of layout.paths.entries()) {
    const ends = Array.isArray(way) ? [...way.entries()] : Object.entries({ from: way.from, to: way.to });
    for (const [key, point] of ends) yield [["paths", index, key], point];
  }
  for (const key of ["parking", "chargers"] as const) {
    for (const [index, point] of (layout[key] ?? []).entries()) yield [[key, index], point];
  }
  for (const key of ["zones", "maps"] as const) {
    for (const [name, points] of Object.entries(layout[key] ?? {})) {
      for (const [index, point] of points.entries()) yield [[key, name, index], point];
    }
  }
  for (const [name, { at }] of Object.entries(layout.stations ?? {})) yield [["stations", name, "at"], at];
  for (const point of Object.keys(layout.nodes ?? {})) yield [["nodes", point], point];
}

function* checkPaths(layout: Layout): Findings {
  for (const [index, { oneWay, backsOut, edge }] of pathsOf(layout).entries()) {
    const path = ["layout", "paths", index];
    if (oneWay && backsOut) {
      yield { path: [...path, "backsOut"], message: "A one-way path has no way back. Remove this, or `oneWay`." };
    }
    if (edge?.trajectory === undefined) continue;
    const { degree, knotVector, controlPoints } = edge.trajectory;
    const knots = controlPoints.length + degree + 1;
    const here = [...path, "edge", "trajectory"];
    if (!oneWay) yield { path: here, message: "A curve has one direction. Write a one-way path for each." };
    if (knotVector.length !== knots) {
      const message = `It has ${knotVector.length} knots, and this degree and these control points need ${knots}.`;
      yield { path: [...here, "knotVector"], message };
    }
  }
}

/** A point that is left out would never be seen as near its neighbours. */
function* checkMaps({ points, maps = {} }: Layout): Findings {
  const mapOf = new Map<string, string>();
  for (const [map, members] of Object.entries(maps)) {
    for (const [index, point] of members.entries()) {
      const message = `${quoted(point)} is on the map ${mapOf.get(point)} already. A lift has a point on each storey.`;
      if (mapOf.has(point)) yield { path: ["layout", "maps", map, index], message };
      mapOf.set(point, map);
    }
  }
  const [first] = Object.keys(maps);
  for (const point of first === undefined ? [] : Object.keys(points).filter((one) => !mapOf.has(one))) {
    const message = `It is on none of the \`maps\`. Add it to one, such as ${first}.`;
    yield { path: ["layout", "points", point], message };
  }
}
