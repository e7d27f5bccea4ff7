import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Random } from "../../agents/simulation/random.ts";
import { importOpenTcs } from "../../infra/formats/layouts/opentcs/import.ts";
import { FleetRig } from "../support/fleet-rig.ts";
import {
  chain,
  frame,
  Line,
  order,
  plantOf,
  policies,
  refusalOf,
  secondsOf,
  station,
  store,
  timeAt,
} from "../support/line.ts";

// The dispatcher's and the cloud's side of transport. Every place is at the end of a spur of 10 m from one crossing.

const places = ["dock", "a", "b", "p1", "p2", "p3"];

function star(types: Record<string, string[]> = {}) {
  const spurs = places.flatMap((place) => [
    { from: "cross", to: `to-${place}`, length: 5, types: types[place] },
    { from: `to-${place}`, to: place, length: 5, types: types[place] },
  ]);
  const points = Object.fromEntries(["cross", ...spurs.map(({ to }) => to)].map((point, index) => [point, [index, 0]]));
  return { points, paths: spurs };
}

const fleet = (id: string, starts: string[], more = {}, type?: string) => ({
  id,
  kind: "fleet",
  speed: "1m/s",
  handling: "2s",
  vehicles: starts.map((at, index) => ({ id: `${id}-${index + 1}`, at, type })),
  ...more,
});

function shop({ fleets = [fleet("agv", ["p1"])], layout = star(), cut = 60, slots = 1, atB = { drill: 10 } } = {}) {
  const stations = [station("saw", { cut }, { at: "a", slots }), station("other", atB, { at: "b", slots })];
  const products = { rod: chain("cut"), ...(atB.drill && { plate: chain("cut", "drill") }) };
  return plantOf([store(20, { at: "dock" }), ...stations, ...fleets], products, { layout });
}

const timesOf = (line: Line, type: string) => line.all(type).map(secondsOf);
const vehiclesOf = (line: Line) => line.all("move.finished").map(({ vehicle }) => vehicle);

test("the empty drive begins before the part is ready", () => {
  const line = new Line(shop({ cut: 300, atB: { cut: 200 } }), [order("R", "rod", 2)]).finish();
  // The one vehicle is at each station when its cut ends, and needs only the time to pick.
  expect(timesOf(line, "move.started").slice(2)).toEqual(timesOf(line, "step.finished").map((end) => end + 2));
});

describe("the order of moves", () => {
  test("a fleet has two moves for each vehicle, and the rest can still go elsewhere", () => {
    const line = new Line(shop({ slots: 5 }), [order("R", "rod", 5)]).runTo(1);
    const parts = [1, 2, 3, 4, 5].map((number) => line.item(`R/${number}`).parts[0]);
    expect(parts.map(({ movingTo }) => movingTo)).toEqual(["saw", "saw", undefined, undefined, undefined]);
    expect(line.item("R/3").waitingFor).toBe("a vehicle to saw");
    line.finish();
  });

  test("an urgent part passes those that wait for a vehicle", () => {
    const orders = [order("R", "rod", 5), order("U", "rod", 1, { priority: 5, release: timeAt(25) })];
    const line = new Line(shop({ slots: 6, cut: 1000 }), orders).finish();
    expect(line.moves.slice(0, 3)).toEqual(["R/1/cut store>saw", "U/1/cut store>saw", "R/2/cut store>saw"]);
  });

  test("a plan's order of trips holds, though another would be shorter", () => {
    const line = new Line(shop({ slots: 3, cut: 1000 }), [order("R", "rod", 3, { release: timeAt(1) })]);
    const set = [1, 2, 3].map((turn) => ({
      kind: "itinerary",
      item: `R/${turn}`,
      turn,
      steps: [{ step: "cut", station: "saw", turn, trip: [2, 3, 1][turn - 1] }],
    }));
    line.simulation.changeTable({ layer: "plan", epoch: "test", version: 1, replace: true, set, remove: [] });
    expect(
      line
        .runTo(2)
        .views.items("R", 0, 3)
        .filter(({ parts }) => parts[0].movingTo),
    ).toHaveLength(1);
    expect(
      line
        .finish()
        .moves.slice(0, 3)
        .map((move) => move[2]),
    ).toEqual(["3", "1", "2"]);
  });
});

describe("a move is withdrawn", () => {
  // The vehicle picks at the dock from 20 s to 22 s, and would drop at the saw from 42 s.
  const underWay = (seconds: number, plant = shop()) =>
    new Line(plant, [order("R", "rod")], { tracing: true }).runTo(seconds);
  const reasons = (line: Line) => line.all("move.withdrawn").map(({ by, reason }) => `${by}: ${reason}`);

  test.each([
    ["before the pick, and the part stays", 1, []],
    ["once loaded, and the part goes back", 23, ["R/1/cut store>store"]],
    ["too late, and the part is fetched again", 43, ["R/1/cut store>saw", "R/1/cut saw>store"]],
  ])("when its order is cancelled %s", (_, seconds, moves) => {
    const line = underWay(seconds);
    expect(line.cancel("R").state).toBe("CANCELLING");
    expect(line.finish().moves).toEqual(moves);
    expect([line.item("R/1").state, line.steps]).toEqual(["CANCELLED", []]);
    expect(reasons(line)).toEqual(["dispatcher: its order is cancelled"]);
    expect(line.spans.find(({ name }) => name === "move").attributes.withdrawn).toBe("its order is cancelled");
  });

  test("and keeps its slot until the fleet has answered", () => {
    const line = underWay(23).submit(order("S", "rod"));
    line.ask("agv", "fleet", { action: "stop" });
    line.cancel("R");
    expect(line.runTo(500).item("S/1").waitingFor).toBe("a slot at saw for cut");
    expect(line.views.order("R").state).toBe("CANCELLING");
    line.ask("agv", "fleet", { action: "resume" });
    expect(line.finish().summary.items.good).toBe(1);
  });

  test.each([
    [1, []],
    [23, ["R/1/cut store>store"]],
  ])("by a person after %i s, and the item waits for its release", (seconds, moves) => {
    const line = underWay(seconds);
    expect(line.ask("dispatcher", "withdrawMove", { part: "R/1", by: "Ada", reason: "wrong pallet" }).state).toBe(
      "HELD",
    );
    expect(line.rest().moves).toEqual(moves);
    expect(line.item("R/1").parts).toMatchObject([{ at: "store" }]);
    expect(reasons(line)).toEqual(["Ada: wrong pallet"]);
    expect(refusalOf(() => line.ask("dispatcher", "withdrawMove", { part: "R/1/cut" }))).toBe("NOT_NOW");
    expect(refusalOf(() => line.ask("dispatcher", "withdrawMove", { part: "R/9" }))).toBe("NOT_FOUND");
    line.intervene("release", "R/1");
    expect(line.finish().summary.items.good).toBe(1);
  });

  const twoSaws = (more = {}) => shop({ atB: { cut: 70 }, ...more });

  test("when its goal is held and another station can do the step, unless it is loaded", () => {
    const [early, late] = [underWay(1, twoSaws()), underWay(23, twoSaws())];
    for (const line of [early, late]) line.command("saw", "HOLD");
    expect(early.finish().moves).toEqual(["R/1/cut store>other", "R/1/cut other>store"]);
    expect(reasons(early)).toEqual(["dispatcher: saw is HELD, and other can do the step"]);
    expect([late.finish().moves[0], reasons(late)]).toEqual(["R/1/cut store>saw", []]);
  });

  test("when its goal has been offline for longer than a restart takes", () => {
    const line = underWay(205, twoSaws({ fleets: [fleet("agv", ["p1"], { speed: "0.1m/s" })] }));
    line.simulation.dispatcher.input({ kind: "link", peer: "saw", status: { connected: false, behind: false } });
    expect(line.finish().moves).toEqual(["R/1/cut store>store", "R/1/cut store>other", "R/1/cut other>store"]);
    expect([timesOf(line, "move.withdrawn"), reasons(line)]).toEqual([[220], ["dispatcher: saw is offline"]]);
  });
});

describe("of several fleets", () => {
  const free = { traffic: "none", handling: undefined };
  const quickAndSlow = (slow: string) => [
    fleet("quick", ["p1"], free),
    fleet("slow", ["p2"], { ...free, speed: slow }),
  ];

  test.each([
    ["0.05m/s", ["quick-1"]],
    ["0.8m/s", ["quick-1", "slow-1"]],
  ])("one of %s helps only if that is sooner than waiting for the quick one", (speed, vehicles) => {
    const line = new Line(shop({ fleets: quickAndSlow(speed), slots: 3 }), [order("R", "rod", 3)]).finish();
    expect([...new Set(vehiclesOf(line))].sort()).toEqual(vehicles);
  });

  test("the slow one takes over while the quick one is stopped", () => {
    const line = new Line(shop({ fleets: quickAndSlow("0.05m/s") }), [order("R", "rod", 1, { release: timeAt(1) })]);
    line.runTo(0).command("quick", "HOLD");
    expect(vehiclesOf(line.finish())).toEqual(["slow-1", "slow-1"]);
  });

  test.each(["tables", "negotiate", "optimize"])(
    "each serves what it reaches, and a part changes in the store (%s)",
    (policy) => {
      const layout = star({ a: ["fork"], p1: ["fork"], b: ["tug"], p2: ["tug"] });
      const fleets = [fleet("forks", ["p1"], {}, "fork"), fleet("tugs", ["p2"], {}, "tug")];
      const line = new Line(shop({ fleets, layout }), [order("P", "plate", 3)], { policy }).finish();
      const own = line.all("move.finished").filter(({ item }) => item === "P/1");
      expect(own.map(({ vehicle, from, to }) => `${vehicle} ${from}>${to}`)).toEqual([
        "forks-1 store>saw",
        "forks-1 saw>store",
        "tugs-1 store>other",
        "tugs-1 other>store",
      ]);
    },
  );

  /** The guided fleet is twice as fast, but must wait for a door. The tugs find their own way. */
  function withDoor(duration: string) {
    const layout = star();
    const paths = layout.paths.map((path) => (path.to === "to-a" ? { ...path, before: { skill: "Open" } } : path));
    const fleets = [
      fleet("agv", ["p1"], { skills: [{ name: "Open", duration }] }),
      fleet("tug", ["p2"], { ...free, speed: "0.5m/s" }),
    ];
    return shop({ fleets, layout: { ...layout, paths }, cut: 1 });
  }

  test("the one that is held up gets less work, and is tried again much later, with no cloud", () => {
    const orders = [order("R", "rod", 6), order("S", "rod", 1, { release: timeAt(20_000) })];
    const [open, shut] = ["1s", "200s"].map((door) => vehiclesOf(new Line(withDoor(door), orders).finish()));
    const share = (vehicles) => vehicles.slice(0, 12).filter((id) => id === "agv-1").length;
    expect(share(open)).toBeGreaterThanOrEqual(6);
    expect([share(shut), shut[12]]).toEqual([1, "agv-1"]);
  });

  test("a fleet that is stopped gives up the part that it has yet to pick up", () => {
    const line = new Line(withDoor("1s"), [order("R", "rod")]).runTo(1);
    line.ask("agv", "fleet", { action: "stop" });
    expect(vehiclesOf(line.finish())).toEqual(["tug-1", "tug-1"]);
    expect(line.all("move.withdrawn")).toMatchObject([
      { reason: expect.stringMatching(/^agv is H.*, and tug can bring it/) },
    ]);
  });

  test("one with no usable vehicle gets no move, even while the other is held up", () => {
    const line = new Line(shop({ fleets: [fleet("tug", ["p1"]), fleet("agv", ["p2"])], slots: 4 })).runTo(1);
    line.ask("tug", "vehicle", { vehicle: "tug-1", action: "retire" });
    line.ask("agv", "block", { point: "dock" });
    line
      .runTo(2)
      .submit(order("R", "rod"))
      .runTo(30)
      .submit(order("S", "rod", 3))
      .runTo(60);
    line.ask("agv", "block", { point: "dock", blocked: false });
    expect([new Set(vehiclesOf(line.finish())), line.all("move.withdrawn")]).toEqual([new Set(["agv-1"]), []]);
  });

  test("each transport agent bids what it has observed, and the bids go with the award", () => {
    const line = new Line(withDoor("200s"), [order("R", "rod")], { policy: "negotiate" })
      .finish()
      .submit(order("S", "rod"))
      .finish();
    const bidFor = (item) => line.all("step.awarded").find((award) => award.item === item).bids[0];
    const tug = { fleet: "tug", waitSeconds: 0, driveSeconds: 40 };
    expect(bidFor("R/1")).toMatchObject({
      transportSeconds: 24,
      carriers: [{ fleet: "agv", waitSeconds: 0, driveSeconds: 24 }, tug],
    });
    expect(bidFor("S/1")).toMatchObject({
      transportSeconds: 40,
      carriers: [tug, { fleet: "agv", driveSeconds: 2 + 3 * 22 }],
    });
    expect(bidFor("S/1").carriers[1].waitSeconds).toBeGreaterThan(0);
  });
});

const data = process.env.MILLWRIGHT_TEST_DATA;

test.skipIf(!data)(
  "openTCS's Demo-01.xml carries 500 random moves with its 4 vehicles (needs MILLWRIGHT_TEST_DATA)",
  async () => {
    const { layout, resources } = (await importOpenTcs([join(data, "agv/Demo-01.xml")])).plant;
    const [{ vehicles, id: _id, ...rest }] = resources;
    expect(vehicles).toHaveLength(4);
    // The rig fails the run at any collision, by the vehicles' true places and by the events.
    const rig = new FleetRig(layout, vehicles, rest);
    const random = new Random("Demo-01");
    for (const { quirks } of rig.floor.vehicles.values()) quirks.drive = (usual) => usual * random.between(0.9, 1.5);
    const points = Object.values(layout.stations).map(({ at }) => at);
    const wanted = new Map<string, string[]>();
    const addMove = () => {
      const from = random.pick(points);
      const to = random.pick(points.filter((point) => point !== from));
      if (wanted.size < 500) wanted.set(rig.move(from, to), [from, to]);
    };
    rig.onResult = addMove;
    for (let count = 0; count < 8; count++) addMove();
    rig.until(undefined, 1_000_000);

    const finished = rig.all("move.finished");
    expect(new Map(finished.map(({ part, from, to }) => [part, [from, to]]))).toEqual(wanted);
    expect([finished.length, rig.deeds.length, new Set(finished.map(({ vehicle }) => vehicle)).size]).toEqual([
      500, 1000, 4,
    ]);
  },
);

test("no mix of withdrawals, holds and stopped fleets overfills a station or stalls the line", () => {
  const seeds = process.env.MILLWRIGHT_TEST_LONG ? 80 : 6;
  let withdrawn = 0;
  for (let seed = 1; seed <= seeds; seed++) {
    const random = new Random(`withdrawals ${seed}`);
    const [layout, fleets] = random.pick([
      [star(), [fleet("agv", ["p1", "p2"])]],
      [star(), [fleet("agv", ["p1"]), fleet("tug", ["p2"], { traffic: random.pick(["control", "none"]) })]],
      [
        star({ a: ["fork"], p1: ["fork"], b: ["tug"], p2: ["tug"] }),
        [fleet("agv", ["p1"], {}, "fork"), fleet("tug", ["p2"], {}, "tug")],
      ],
    ]);
    const resources = [
      store(random.integer(2, 6), { at: "dock", duration: random.pick(["0s", "3s"]) }),
      station("saw", { cut: 10 }, { at: "a" }),
      station("cell", { cut: 15, weld: 20 }, { at: "b", slots: 2 }),
    ];
    const ids = ["A", "B", "C"];
    const orders = ids.map((id) => order(id, "frame", 2, { priority: random.integer(0, 1) }));
    const line = new Line(plantOf([...resources, ...fleets], { frame: frame() }, { layout }), orders, {
      policy: random.pick(policies),
    });
    const anyItem = () => `${random.pick(ids)}/${random.integer(1, 2)}`;
    const anyResource = () => random.pick([...resources, ...fleets]).id;
    const deeds = [
      () => line.ask("dispatcher", "withdrawMove", { part: anyItem() }),
      () => line.intervene("release", anyItem()),
      () => line.intervene("release", { order: random.pick(ids) }),
      () => random.chance(0.2) && line.cancel(random.pick(ids)),
      () => random.chance(0.4) && line.command(anyResource(), "HOLD"),
      () => line.command(anyResource(), "UNHOLD"),
    ];
    for (let seconds = 0; seconds < 600; seconds += random.between(1, 12)) {
      line.runTo(seconds);
      expect(["not refused", "NOT_NOW", "NOT_FOUND"]).toContain(refusalOf(random.pick(deeds)));
    }
    // A resource that is still on its way to HELD cannot be resumed yet.
    for (const _round of [1, 2])
      for (const { id } of line.rest().plant.resources) refusalOf(() => line.command(id, "UNHOLD"));
    for (const id of ids) refusalOf(() => line.intervene("release", { order: id }));
    expect(() => line.finish(), `seed ${seed}`).not.toThrow();
    withdrawn += line.all("move.withdrawn").length;
  }
  expect(withdrawn).toBeGreaterThan(seeds);
});
