import { expect, test } from "vitest";
import { Random } from "../../agents/simulation/random.ts";
import { chain, Line, order, plantOf, road, secondsOf, station, store } from "../support/line.ts";

// Greatest waits where vehicles carry the parts. They drive a metre a second, and load in no time.

const glued = (max: number) => ["glue", ["press", { wait: { max: `${max}s` } }]];

function lineOf(metres: object, products: object, orders: object[], more: object = {}): Line {
  const { vehicles = 1, glue = 10, press = 10, slots = [2, 2], policy = "tables" } = more;
  const { fleet, layout } = road(metres, vehicles);
  const resources = [
    store(10, { at: "s" }),
    station("gluer", { glue }, { at: "g", slots: slots[0] }),
    station("press", { press }, { at: "p", slots: slots[1] }),
    station("saw", { cut: 10 }, { at: "x", slots: 2 }),
  ];
  return new Line(plantOf([...resources, fleet], products, { layout }), orders, { policy });
}

const near = { s: 0, g: 10, p: 20, x: 30 };

test("the only vehicle stays with a part that is being glued, and fetches the next one afterwards", () => {
  const line = lineOf(near, { box: chain(...glued(30)) }, [order("A", "box", 2)]).runTo(15);
  expect(line.simulation.views.item("A/2").waitingFor).toBe(
    "a vehicle to gluer: press of A/1 cannot wait, and goes first",
  );
  const starts = line
    .finish()
    .all("step.started")
    .map((event) => `${event.item} ${event.step} ${secondsOf(event)}`);
  // From the press at 30 s, it is at the store at 50 s, and at the gluer at 60 s.
  expect(starts.slice(0, 3)).toEqual(["A/1 glue 10", "A/1 press 30", "A/2 glue 60"]);
});

test("but it makes a trip for which the step leaves time", () => {
  const line = lineOf(near, { box: chain(...glued(30)) }, [order("A", "box", 2)], { glue: 100 }).finish();
  const arrivals = line.all("move.finished").map((event) => `${event.item} ${event.to} ${secondsOf(event)}`);
  expect(arrivals.slice(0, 3)).toEqual(["A/1 gluer 10", "A/2 gluer 30", "A/1 press 120"]);
});

test("nothing is glued while no vehicle could take it on", () => {
  const line = lineOf(near, { box: chain(...glued(30)) }, []);
  line.simulation.ask("fleet", "fleet", { id: "1", action: "stop" });
  line.simulation.submit([order("A", "box")]);
  expect(line.runTo(100).simulation.views.item("A/1").waitingFor).toBe("a vehicle that can follow up with press");
  line.simulation.ask("fleet", "fleet", { id: "2", action: "resume" });
  expect(line.finish().all("item.held")).toEqual([]);
});

test("on random floors whose waits allow for a drive across them, hardly an item is held, and other work goes on", () => {
  const floors = process.env.MILLWRIGHT_TEST_LONG ? 160 : 20;
  let held = 0;
  for (let seed = 0; seed < floors; seed++) {
    const random = new Random(String(seed));
    const gap = random.pick([5, 10, 20]);
    const names = random.pick(["sgpx", "xgsp", "pgxs"]);
    const metres = Object.fromEntries([...names].map((name, place) => [name, place * gap]));
    const steps = glued(Math.abs(metres.g - metres.p) + 3 * gap);
    const products = { box: random.chance(0.5) ? chain(...steps) : chain("cut", ...steps), rod: chain("cut") };
    const line = lineOf(metres, products, [order("A", "box", 10), order("B", "rod", 10)], {
      vehicles: random.pick([1, 1, 2, 3]),
      glue: random.pick([5, 10, 40]),
      press: random.pick([5, 10, 40]),
      slots: [random.pick([1, 2]), random.pick([1, 2, 3])],
      policy: random.pick(["tables", "negotiate"]),
    }).runTo(9000);
    held += line.all("item.held").length;
    expect(line.all("item.held").length + line.all("item.finished").length, `floor ${seed}`).toBe(20);
  }
  expect(held / (10 * floors)).toBeLessThanOrEqual(0.02);
});

test("a part that may rest for a day is parked, so that the next can be glued", () => {
  const box = chain("glue", ["press", { wait: { min: "1h", max: "24h" } }]);
  const line = lineOf(near, { box }, [order("A", "box", 3)], { slots: [1, 2] }).finish();
  expect(secondsOf(line.all("item.finished").at(-1))).toBeLessThan(4000);
});

test("a product that nobody has ordered costs the fleet nothing", () => {
  const endWith = (more: object) => {
    const line = lineOf(near, { rod: chain("cut", "glue", "press"), ...more }, [order("A", "rod", 8)]).finish();
    return secondsOf(line.all("item.finished").at(-1));
  };
  expect(endWith({ box: chain(...glued(30)) })).toBe(endWith({}));
});

test("a join whose other part is too far away raises an alarm, and one that is near enough is made", () => {
  const joining = (max: string) => {
    const press = { id: "press", skill: "press", after: ["glue", "cut"], wait: { max, after: "glue" } };
    const box = [{ id: "glue", skill: "glue" }, { id: "cut", skill: "cut" }, press];
    return lineOf({ p: 0, g: 20, s: 80, x: 90 }, { box }, [order("A", "box")], { vehicles: 2, glue: 200 }).runTo(2000);
  };
  expect(joining("60s").alarms).toMatchObject([
    { kind: "LINE_STALLED", message: expect.stringMatching(/none is in sight/) },
  ]);
  expect(joining("200s").all("item.finished")).toMatchObject([{ result: "good" }]);
});

test("chains of three steps never keep the dispatcher going round at one instant", () => {
  for (let seed = 0; seed < (process.env.MILLWRIGHT_TEST_LONG ? 200 : 25); seed++) {
    const random = new Random(`three ${seed}`);
    const within = () => ({ wait: { max: `${random.pick([50, 70, 110])}s` } });
    const products = { box: chain("glue", ["press", within()], ["cut", within()]), rod: chain("press", "cut") };
    const line = lineOf(near, products, [order("A", "box", 5), order("B", "rod", 4)], {
      vehicles: random.pick([1, 2, 3]),
      glue: random.pick([5, 40, 100]),
      press: random.pick([5, 40, 100]),
      slots: [random.pick([1, 2]), 1],
    });
    let turns = 0;
    while (turns < 20_000 && line.simulation.time.step()) turns++;
    expect(turns, `seed ${seed}`).toBeLessThan(20_000);
  }
});
