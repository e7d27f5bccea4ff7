import { describe, expect, test } from "vitest";
import { Random } from "../../../agents/simulation/random.ts";
import type { Layout } from "../../../proto/model/layout.ts";
import { whyTooTight } from "../../../proto/routes/capacity.ts";
import { Floor } from "../../../proto/routes/floor.ts";
import { Roads } from "../../../proto/routes/roads.ts";
import { grid, randomLayout } from "../../support/layouts.ts";
import { TrafficTrial } from "../../support/traffic-trial.ts";

/** Each text is a line of points: `a-b` is two-way and `a>b` one-way. Paths are a metre long. */
function lines(...texts: string[]): Layout {
  const layout: Layout = { points: {}, paths: [] };
  for (const text of texts) {
    const words = text.split(/([->])/);
    for (let index = 0; index < words.length; index += 2) {
      layout.points[words[index]] = [0, 0];
      if (index > 0)
        layout.paths.push({ from: words[index - 2], to: words[index], oneWay: words[index - 1] === ">", length: 1 });
    }
  }
  return layout;
}

const at = (...points: string[]) => points.map((point, index) => ({ id: `v${index + 1}`, at: point, speed: 1 }));
const wayOf = (trial: TrafficTrial, id: string) => trial.traffic.wayOf(id).map(({ point }) => point);

function finish(trial: TrafficTrial): TrafficTrial {
  trial.run();
  expect([...trial.collisions, ...trial.unfinished]).toEqual([]);
  return trial;
}

describe("getting past each other", () => {
  test("head-on in a corridor, one waits in the siding", () => {
    const trial = new TrafficTrial(lines("a-b-c-d-e", "c-siding"), at("a", "e"));
    trial.send("v1", "e");
    trial.send("v2", "a");
    expect(finish(trial).made.toSorted()).toEqual(["v1@e", "v2@a"]);
    // The one is in the siding after 3 s, the other has passed after 2 more, and the first needs 3 to its goal.
    expect(trial.now).toBe(8000);
  });

  test("a vehicle backs off to let others out of a dead end", () => {
    const trial = new TrafficTrial(lines("w2-w1-j-e1-e2", "j-d1-d2-d3"), at("d1", "d2", "d3"));
    trial.send("v1", "d3");
    expect(finish(trial).made).toEqual(["v1@d3"]);
  });

  test("on a one-way ring, those ahead are pushed round", () => {
    const trial = new TrafficTrial(lines("a>b>c>d>e>a"), at("a", "b", "c", "e"));
    trial.send("v1", "e", "d");
    expect(finish(trial).made).toEqual(["v1@e", "v1@d"]);
  });

  test("a polite errand moves nobody, and goes on once the way is free", () => {
    const trial = new TrafficTrial(lines("a-b-c", "b-d"), at("a", "c"));
    trial.driver("v1").stops = [{ id: "park", point: "c", stay: 0 }];
    trial.traffic.send("v1", trial.driver("v1").stops, { polite: true });
    expect(trial.run().drivers.map((driver) => driver.at)).toEqual(["a", "c"]);
    trial.send("v2", "d");
    expect(finish(trial).made).toEqual(["v2@d", "v1@c"]);
  });

  test("nobody is pushed to where it cannot come back from", () => {
    const movers = at("a", "b").map((mover) => ({ ...mover, hub: "a" }));
    const trial = new TrafficTrial(lines("a-b-c-d", "b>pit", "c-siding"), movers);
    trial.send("v1", "d");
    expect(finish(trial).driver("v2").at).toBe("siding");
  });

  test("a vehicle behind one that overstays takes the long way round", () => {
    const delay = (usual: number) => (usual === 1500 ? 3_600_000 : usual);
    const trial = new TrafficTrial(lines("a-b-c-d", "a-l1-l2-l3-l4-l5-l6-l7-l8-l9-d", "b-siding"), at("b", "a"), {
      stay: 1500,
      delay,
    });
    trial.send("v1", "b", "siding");
    trial.send("v2", "d");
    trial.after(30_000, () => expect(trial.driver("v2").at).toBe("d"));
    finish(trial);
  });
});

describe("what a vehicle may use", () => {
  test("speed limits and types decide the way", () => {
    const layout = lines("a-round-b");
    layout.paths.push({ from: "a", to: "b", oneWay: false, length: 1, types: ["small"] });
    layout.paths.push({ from: "a", to: "b", oneWay: false, length: 1, speedLimit: "0.25m/s" });
    const { traffic } = new TrafficTrial(layout, [{ ...at("a")[0], type: "small" }, at("a", "b")[1]]);
    expect([traffic.travelTime("v1", "a", "b"), traffic.travelTime("v2", "a", "b")]).toEqual([1000, 2000]);
  });

  const twoLanes = (gap: number): Layout => {
    const layout = lines("s0>s1>s2>s3>s4>east>e>n4>n3>n2>n1>n0>west>w>s0");
    for (let x = 0; x < 5; x++) Object.assign(layout.points, { [`s${x}`]: [5 * x, 0], [`n${x}`]: [5 * x, gap] });
    Object.assign(layout.points, { west: [-5, 5], w: [-5, -5], east: [25, -5], e: [25, 5] });
    return layout;
  };

  test.each([
    { gap: 3, maps: undefined, passes: true },
    { gap: 0.8, maps: undefined, passes: false },
    { gap: 0.8, maps: { upstairs: ["n0", "n1", "n2", "n3", "n4"] }, passes: true },
  ])("lanes $gap m apart, on the maps $maps: vehicles pass: $passes", ({ gap, maps, passes }) => {
    const movers = at("w", "e").map((mover) => ({ ...mover, outline: { length: 1.2, width: 1 } }));
    const trial = new TrafficTrial({ ...twoLanes(gap), maps }, movers);
    trial.send("v1", "e");
    trial.send("v2", "w");
    let abreast = false;
    trial.around = (advance) => {
      abreast ||= trial.drivers.every((driver) => /\d/.test(driver.at));
      advance();
    };
    finish(trial);
    expect(abreast).toBe(passes);
  });

  test("crossing paths in one zone are taken in turn, and the wait names the zone", () => {
    const paths = [
      { from: "w", to: "e", oneWay: true, length: 10, zones: ["crossing"] },
      { from: "s", to: "n", oneWay: true, length: 10, zones: ["crossing"] },
    ];
    const trial = new TrafficTrial({ points: lines("w-e-s-n").points, paths }, at("w", "s"));
    trial.send("v1", "e");
    trial.send("v2", "n");
    trial.after(5000, () =>
      expect(trial.traffic.waitOf("v2")).toEqual({ reason: "v1 to leave the zone crossing", on: "v1", isStuck: false }),
    );
    expect(finish(trial).now).toBe(20_000);
  });

  test("a gate holds a lane back, and is the reason", () => {
    let shut = true;
    const trial = new TrafficTrial(lines("a-b-c"), at("a"), {
      gate: (_, { to }) => (shut && to === "c" ? "the door" : undefined),
    });
    trial.send("v1", "c");
    expect(trial.run().unfinished).toEqual(["v1 at b waits for the door"]);
    shut = false;
    finish(trial);
  });
});

describe("obstacles", () => {
  test("a dead vehicle is driven round, and named where it cannot be", () => {
    const trial = new TrafficTrial(lines("a-b-c-d", "a-x-y-c"), at("a", "b"));
    trial.setBroken("v2", true);
    trial.send("v1", "d");
    finish(trial);
    trial.traffic.close({ lanes: [{ from: "y", to: "x", reason: "wet paint" }] });
    trial.send("v1", "b");
    expect(trial.run().unfinished).toEqual(["v1 at d waits for v2, which is in the way at b and has broken down"]);
    trial.traffic.remove("v2");
    trial.driver("v2").at = "workshop";
    finish(trial);
  });

  test("a path that closes ahead changes the way, and its reason is given", () => {
    const trial = new TrafficTrial(lines("a-b-c-d-e-f-g", "e-x-y-g"), at("a"));
    trial.send("v1", "g");
    trial.traffic.advance(0);
    trial.traffic.close({ points: new Map([["f", "a spill"]]) });
    trial.traffic.advance(0);
    expect(wayOf(trial, "v1").slice(4)).toEqual(["e", "x", "y", "g"]);
    trial.traffic.close({ points: new Map([["g", "a spill"]]) });
    expect(trial.run().unfinished).toEqual(["v1 at d waits for the point g, which is closed: a spill"]);
  });

  test("vehicles found in each other's space are both held until one is placed elsewhere", () => {
    const trial = new TrafficTrial(lines("a-b-c", "b-d"), at("a", "d"));
    trial.traffic.place("v2", ["a"]);
    trial.send("v1", "c");
    expect(trial.run().unfinished).toEqual(["v1 at a waits for a person, since it is too close to v2"]);
    expect(trial.traffic.overlaps()).toEqual([["v1", "v2"]]);
    trial.traffic.place("v2", ["d"]);
    finish(trial);
  });
});

describe("whether a layout can carry its fleet", () => {
  test.each([
    [
      "a plain corridor",
      lines("a-b-c-d"),
      at("a", "b"),
      /cannot carry 2 vehicles: v1 finds no way past the others from a to d/,
    ],
    ["a full ring", lines("a>b>c>d>a"), at("a", "b", "c", "d"), /cannot carry 4/],
    ["one point for two", lines("a>b>c>d>a"), at("a", "a"), /v1 \(at a\) and v2 \(at a\) start in each other's space/],
    ["a corridor with a siding", lines("a-b-c-d", "b-e"), at("a", "b"), /^$/],
    ["a ring with one gap", lines("a>b>c>d>a"), at("a", "b", "c"), /^$/],
  ])("%s", (_, layout, movers, verdict) => {
    expect(whyTooTight(layout, movers, ["a", "d"]) ?? "").toMatch(verdict);
  });

  test("a large floor", () => {
    const layout = grid(30, 20, true);
    const points = Object.keys(layout.points);
    expect(whyTooTight(layout, at(...points.slice(0, 40)), points.slice(-100))).toBeUndefined();
  });
});

test("on random layouts, with delays, breakdowns, new errands and restarts, nobody collides and all arrive", () => {
  let stops = 0;
  for (let seed = 0; seed < (process.env.MILLWRIGHT_TEST_LONG ? 5000 : 150); seed++) {
    const random = new Random(`traffic ${seed}`);
    const layout = randomLayout(random);
    const points = Object.keys(layout.points);
    const starts = new Set(Array.from({ length: random.integer(2, 6) }, () => random.pick(points)));
    const movers = at(...starts).map((mover) => ({ ...mover, speed: random.pick([1, 2]) }));
    while (whyTooTight(layout, movers, points) !== undefined) movers.pop();
    let moves = 12;
    const trial = new TrafficTrial(layout, movers, {
      stay: 2000,
      work: () => (random.chance(0.5) && moves-- > 0 ? [random.pick(points), random.pick(points)] : undefined),
      delay: (usual) =>
        Math.round(usual * random.between(0.7, 1.5)) + (random.chance(0.1) ? random.exponential(30_000) : 0),
    });
    const someTime = () => random.integer(0, 200_000);
    for (let round = 0; round < 2; round++) {
      const [{ id }, from] = [random.pick(movers), someTime()];
      trial.after(from, () => trial.setBroken(id, true));
      trial.after(from + random.integer(1, 60_000), () => trial.setBroken(id, false));
      trial.after(someTime(), () => trial.restart());
      trial.after(someTime(), () => trial.send(random.pick(movers).id, random.pick(points)));
    }
    trial.run();
    expect([...trial.collisions, ...trial.unfinished], `seed ${seed}`).toEqual([]);
    stops += trial.made.length;
  }
  expect(stops).toBeGreaterThan(3000);
}, 600_000);

test("travel times that outlive a change of closures are those that a fresh search finds", () => {
  const random = new Random("closures");
  for (let count = 0; count < 20; count++) {
    const layout = randomLayout(random);
    const [mover] = at(Object.keys(layout.points)[0]);
    const floor = new Floor(layout, [mover]);
    const kept = new Roads(floor, mover);
    for (let change = 0; change < 5; change++) {
      const closed = floor.links.filter(() => random.chance(0.05));
      const [old, fresh] = [kept, new Roads(floor, mover)].map((roads) => {
        roads.close(closed);
        return floor.points.map((goal) => roads.tableTo(goal).join());
      });
      expect(old).toEqual(fresh);
    }
  }
});
