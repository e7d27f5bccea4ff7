import { expect, test } from "vitest";
import { layout } from "../../../proto/model/layout.ts";
import { RoadMap } from "../../../proto/routes/road-map.ts";

const map = new RoadMap(
  layout.parse({
    points: { a: [0, 0], b: [3, 0], c: [3, 4], d: [0, 1], island: [9, 9] },
    paths: [["a", "b"], ["b", "c"], { from: "c", to: "a", oneWay: true }, { from: "a", to: "d", length: 50 }],
  }),
);

test("a one-way path is a short cut in one direction only", () => {
  expect(map.route("c", "a")).toEqual([{ point: "a", metres: 5 }]);
  expect(map.route("a", "c")).toEqual([
    { point: "b", metres: 3 },
    { point: "c", metres: 4 },
  ]);
});

test("a stated length replaces the straight distance", () => {
  expect(map.distance("d", "b")).toBe(53);
});

test("staying takes no hop, and an island has no route", () => {
  expect(map.route("a", "a")).toEqual([]);
  expect(map.route("a", "island")).toBeUndefined();
  expect(map.distance("island", "a")).toBe(Infinity);
});
