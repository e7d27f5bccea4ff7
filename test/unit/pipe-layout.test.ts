import Elk from "elkjs/lib/elk.bundled.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { passesThrough } from "../../console/pages/tank-cell/route.ts";
import { Drawings } from "../../infra/api/drawing/drawings.ts";
import { layOut } from "../../infra/api/drawing/pipe-layout.ts";

const elk = new Elk();

/** Loops, pipes straight from tank to tank, twin pipes and pieces with no pipe all come about. */
const networks = fc
  .record({
    ends: fc.array(fc.constantFrom("tank", "junction"), { minLength: 2, maxLength: 7 }),
    runs: fc.array(
      fc.tuple(fc.nat(), fc.nat(), fc.array(fc.constantFrom("valve", "pump", "meter"), { maxLength: 3 })),
      { maxLength: 10 },
    ),
  })
  .map(({ ends, runs }) => {
    const equipment = ends.map((kind, index) => ({ id: `n${index}.in`, kind }));
    const pipes = runs.map(([start, step, kinds], index) => {
      const via = kinds.map((kind, place) => ({ id: `${kind} ${index}/${place}`, kind }));
      equipment.push(...via);
      const [from, to] = [start, start + 1 + (step % (ends.length - 1))].map((end) => equipment[end % ends.length].id);
      return { from, via: via.map(({ id }) => id), to, oneWay: false };
    });
    return { equipment, pipes };
  });

const touches = ({ x, y }, box, margin = 0.01) =>
  x > box.x - margin && x < box.x + box.width + margin && y > box.y - margin && y < box.y + box.height + margin;

const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

test("in any network, no pieces overlap, and each pipe joins its own two without crossing another piece", async () => {
  const holds = fc.asyncProperty(networks, async (network) => {
    const { places: boxes, stretches } = await layOut(network, elk);
    const places = new Map(boxes.map((box) => [box.id, box]));
    expect(boxes.filter((box) => boxes.some((other) => other !== box && overlap(box, other)))).toEqual([]);
    expect(stretches).toHaveLength(network.pipes.reduce((count, { via }) => count + via.length + 1, 0));
    for (const { from, to, points } of stretches) {
      expect([touches(points[0], places.get(from)), touches(points.at(-1), places.get(to))]).toEqual([true, true]);
      const others = boxes.filter((box) => box !== places.get(from) && box !== places.get(to));
      for (const [index, { x, y }] of points.slice(1).entries()) {
        const last = points[index];
        const leg = {
          x: Math.min(x, last.x),
          y: Math.min(y, last.y),
          width: Math.abs(x - last.x),
          height: Math.abs(y - last.y),
        };
        expect(others.filter((box) => overlap(leg, box))).toEqual([]);
      }
    }
  });
  await fc.assert(holds, { numRuns: process.env.MILLWRIGHT_TEST_LONG ? 500 : 12 });
});

test("a route lights the stretches between its neighbours, in either direction, and no short cut", () => {
  const route = ["T1", "V1", "A", "V2", "B", "T2"];
  const lit = [
    ["T1", "V1"],
    ["B", "V2"],
    ["A", "B"],
    ["V9", "T1"],
  ].map(([from, to]) => passesThrough(route, { from, to }));
  expect(lit).toEqual([true, true, false, false]);
});

test("a cell is drawn once, and one that cannot be does not hold up the next", { timeout: 60_000 }, async () => {
  const tanks = ["A", "B"].map((id) => ({ id, kind: "tank" }));
  const cell = (to: string) => ({ equipment: tanks, pipes: [{ from: "A", via: [], to }] });
  const drawings = new Drawings();
  const [broken, sound] = [drawings.of(cell("nowhere")), drawings.of(cell("B"))];
  await expect(broken).rejects.toThrow("The cell's pipes cannot be laid out");
  expect(await sound).toMatchObject({ places: [{ id: "A" }, { id: "B" }], stretches: [{ from: "A", to: "B" }] });
  expect(drawings.of(cell("B"))).toBe(sound);
});
