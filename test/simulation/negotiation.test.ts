import { describe, expect, test } from "vitest";
import { chain, Line, order, plantOf, road, secondsOf, station, store, timeAt } from "../support/line.ts";

const negotiate = { policy: "negotiate" };
const later = { release: timeAt(1) };

describe.each([
  ["saw-1", "saw-2"],
  ["saw-2", "saw-1"],
])("%s takes 30 s, and claims 10 s like %s", (slow, quick) => {
  const saw = (id) => station(id, { cut: [10, id === slow ? { simulate: { duration: "30s" } } : {}] }, { slots: 4 });
  const run = (policy, slots = 40) =>
    new Line(plantOf([store(slots), saw("saw-1"), saw("saw-2")], { rod: chain("cut") }), [order("A", "rod", 40)], {
      policy,
    }).finish();

  test.each([8, 16, 40])("negotiate beats tables by 10 percent, with a store of %i", (slots) => {
    const [tables, negotiated] = ["tables", "negotiate"].map((policy) => run(policy, slots).summary);
    expect([tables.items.good, negotiated.items.good]).toEqual([40, 40]);
    // The best split is 30 × 10 s beside 10 × 30 s.
    expect(negotiated.makespanSeconds).toBeGreaterThanOrEqual(300);
    expect(negotiated.makespanSeconds).toBeLessThanOrEqual(0.9 * tables.makespanSeconds);
  });

  test("the bids show the claim until a call has ended, and then what was observed", () => {
    const line = run("negotiate");
    const awards = line.all("step.awarded");
    const work = (resource, when) =>
      new Set(
        awards
          .filter((award) => when(secondsOf(award)))
          .flatMap(({ bids }) => bids.filter((bid) => bid.resource === resource))
          .map(({ workSeconds, observations }) => `${workSeconds} s, ${observations > 0 ? "observed" : "claimed"}`),
      );
    expect(work(slow, (time) => time < 30)).toEqual(new Set(["10 s, claimed"]));
    expect(work(slow, (time) => time > 30)).toEqual(new Set(["30 s, observed"]));
    expect(work(quick, (time) => time > 10)).toEqual(new Set(["10 s, observed"]));
    for (const { resource, bids } of awards) {
      expect(bids[0].resource).toBe(resource);
      expect(bids[0].finishSeconds).toBeLessThanOrEqual(bids[1].finishSeconds);
    }
    const late = line.all("step.assigned").filter((event) => secondsOf(event) > 0);
    expect(new Set(late.map(({ by }) => by))).toEqual(new Set(["award"]));
  });
});

describe("the transport quote", () => {
  // The quick saw saves 10 s of work, so it wins unless it is over 10 m further away.
  function awardWithQuickSawAt(metres) {
    const { fleet, layout } = road({ dock: 0, near: 5, far: metres });
    const saws = [station("quick", { cut: 10 }, { at: "far" }), station("steady", { cut: 20 }, { at: "near" })];
    const plant = plantOf([store(2, { at: "dock" }), ...saws, fleet], { rod: chain("cut") }, { layout });
    const line = new Line(plant, [order("A", "rod", 1, later)], negotiate).finish();
    expect(line.all("step.awarded")).toHaveLength(1);
    return { ...line.all("step.awarded")[0], assigned: line.all("step.assigned"), steps: line.steps };
  }
  const bid = (resource, transportSeconds, workSeconds) => {
    const sum = transportSeconds + workSeconds;
    return { resource, transportSeconds, queueSeconds: 0, workSeconds, finishSeconds: sum, cost: sum, observations: 0 };
  };

  test("leaves the quicker station the winner while it is near", () => {
    expect(awardWithQuickSawAt(8)).toMatchObject({
      resource: "quick",
      bids: [bid("quick", 8, 10), bid("steady", 5, 20)],
      reason: "finishes 7 s before steady, mainly because its work is quicker",
      assigned: [{ resource: "quick", by: "award" }],
      steps: ["A/1 cut quick 9-19"],
    });
  });

  test("changes the winner when it is far", () => {
    expect(awardWithQuickSawAt(40)).toMatchObject({
      resource: "steady",
      bids: [bid("steady", 5, 20), bid("quick", 40, 10)],
      reason: "finishes 25 s before quick, mainly because the transport is shorter",
      assigned: [{ resource: "steady", by: "award" }],
      steps: ["A/1 cut steady 6-26"],
    });
  });
});

test("a bid counts the station's commitments", () => {
  const plant = plantOf([store(3), station("a", { cut: 10 }), station("b", { cut: 25 })], { rod: chain("cut") });
  const awards = new Line(plant, [order("A", "rod", 3, later)], negotiate).all("step.awarded");
  expect(awards.map(({ item, resource, reason }) => [item, resource, reason])).toEqual([
    ["A/1", "a", "finishes 15 s before b, mainly because its work is quicker"],
    ["A/2", "a", "finishes 5 s before b, mainly because its work is quicker"],
    ["A/3", "b", "finishes 5 s before a, mainly because its queue is shorter"],
  ]);
  expect(awards[2].bids[1]).toMatchObject({ resource: "a", queueSeconds: 20, workSeconds: 10, finishSeconds: 30 });
});

test("an award goes down as a versioned row, which goes when it has served", () => {
  const plant = plantOf([store(1), station("saw", { cut: 10 })], { rod: chain("cut") });
  const line = new Line(plant, [order("A", "rod", 1, later)], negotiate);
  const rows = () => line.views.table().rows.flatMap(({ layer, row }) => (layer === "awards" ? [row] : []));
  expect(line.all("step.awarded")).toMatchObject([{ reason: "the only bid", tableVersion: 1 }]);
  expect(line.views.table().layers).toContainEqual(expect.objectContaining({ layer: "awards", version: 1 }));
  expect(rows()).toEqual([{ kind: "assignment", item: "A/1", step: "cut", station: "saw" }]);
  line.finish();
  expect(rows()).toEqual([]);
});

test("a station that is held does not bid", () => {
  const plant = plantOf([store(1), station("a", { cut: 10 }), station("b", { cut: 25 })], { rod: chain("cut") });
  const line = new Line(plant, [order("A", "rod", 1, later)], negotiate);
  line.command("a", "HOLD");
  expect(line.finish().all("step.awarded")).toMatchObject([
    { resource: "a" },
    { resource: "b", reason: "the only bid", tableVersion: 2 },
  ]);
});

test("with two stores, the quote is from the store in which the item starts", () => {
  // Each store has a saw and a vehicle beside it, and the other saw is 100 s away.
  const { fleet, layout } = road({ west: 0, east: 100 });
  const sides = ["west", "east"];
  const resources = sides.flatMap((at) => [
    store(1, { id: `${at}-store`, at }),
    station(`${at}-saw`, { cut: 10 }, { at }),
  ]);
  const vehicles = sides.map((at) => ({ id: `${at}-agv`, at }));
  const plant = plantOf([...resources, { ...fleet, traffic: "none", vehicles }], { rod: chain("cut") }, { layout });
  const makespan = (policy) =>
    new Line(plant, [order("A", "rod", 10, later)], { policy }).finish().summary.makespanSeconds;
  expect(makespan("tables")).toBe(5 * 10);
  expect(makespan("negotiate")).toBe(5 * 10);
});

test("a step that is tied to a finished one is awarded to that station only", () => {
  // Only `a` can deburr, since it did the cut. That `b` is quicker at it must not count.
  const mills = [station("a", { cut: 1, deburr: 20 }), station("b", { cut: 50, deburr: 5 })];
  const steps = chain("cut", "wash", ["deburr", { sameResourceAs: "cut" }]);
  const plant = plantOf([store(1), ...mills, station("washer", { wash: 10 })], { rod: steps });
  const line = new Line(plant, [order("A", "rod")], negotiate).finish();
  expect(line.steps).toEqual(["A/1 cut a 0-1", "A/1 wash washer 1-11", "A/1 deburr a 11-31"]);
  const awards = line.all("step.awarded").filter(({ step }) => step === "deburr");
  expect(awards.map(({ resource }) => resource)).toEqual(["a"]);
});

test("an item that was scrapped before it started is not put out to tender", () => {
  const plant = plantOf([store(4), station("saw", { cut: 10 })], { rod: chain("cut") });
  const line = new Line(plant, [order("A", "rod", 2, later)], negotiate);
  line.intervene("scrap", "A/2");
  const since = line.finish().events.slice(line.events.findIndex(({ type }) => type === "item.finished"));
  expect(since.filter(({ type, item }) => type === "step.awarded" && item === "A/2")).toEqual([]);
});
