import { expect, test } from "vitest";
import { Picture } from "../../agents/cloud/picture.ts";
import { Snapshots } from "../../agents/cloud/snapshots.ts";
import { Memory } from "../../agents/runtime/memory.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { resumedId } from "../../agents/simulation/resumed-device.ts";
import { Simulation } from "../../agents/simulation/simulation.ts";
import { loadOrders } from "../../infra/formats/orders.ts";
import { loadPlant } from "../../infra/formats/plant.ts";
import { required } from "../../proto/errors.ts";
import { asKnownEvent, type JournalEvent } from "../../proto/events/events.ts";
import { describeResource } from "../../proto/model/description.ts";
import { plantOf } from "../../proto/model/snapshot.ts";

/** The electronics line with nothing left to chance, cut at several times and then run to its end. */
async function cutRun(policy) {
  const { plant } = await loadPlant("examples/electronics/plant.yaml");
  const orders = (await loadOrders("examples/electronics/orders.csv", plant)).map(({ release: _, ...order }) => order);
  for (const resource of plant.resources) {
    if (resource.kind !== "store") resource.simulate = undefined;
    if (resource.kind === "workstation") for (const skill of resource.skills) skill.simulate = undefined;
  }
  const memory = new Memory("cloud", new MemoryJournal());
  const picture = new Picture(memory);
  const snapshots = new Snapshots(picture, memory);
  const events: JournalEvent[] = [];
  const onEvent = (event: JournalEvent) => {
    events.push(event);
    const known = required(asKnownEvent(event), "an event of ours");
    picture.learn(known);
    snapshots.learn(known);
  };
  const simulation = new Simulation(plant, { policy, seed: 1, onEvent });
  simulation.submit(orders.slice(0, 4).map((order) => ({ ...order, quantity: 2 })));
  const cuts = [47_000, 130_500].map((duration) => {
    simulation.time.run(duration);
    return { snapshot: required(snapshots.take(simulation.time.now().wall), "a snapshot"), seen: events.length };
  });
  simulation.time.run();
  return { plant, events, cuts };
}

const byTables = await cutRun("tables");
const { plant, events, cuts } = byTables;

function goOn(from, options = {}, changed = plantOf(from)) {
  const later: JournalEvent[] = [];
  new Simulation(changed, {
    policy: "tables",
    seed: 1,
    from,
    onEvent: (event) => later.push(event),
    ...options,
  }).time.run();
  return later;
}

const ofType = (some, wanted: string) => some.filter(({ type }) => type === wanted);
const stepsIn = (some) =>
  ofType(some, "step.finished")
    .map(({ item, step }) => `${item} ${step}`)
    .sort();
const endOf = (some) => Date.parse(ofType(some, "item.finished").at(-1).t);

test("the plant made from descriptions describes itself alike", () => {
  const made = plantOf(cuts[0].snapshot);
  expect(made.products).toEqual(plant.products);
  expect(made.resources.map((one) => describeResource(one, made))).toEqual(
    plant.resources.map((one) => describeResource(one, plant)),
  );
});

test.each(["tables", "negotiate"])("from a snapshot, %s does exactly the steps that were left", async (policy) => {
  const { events, cuts } = policy === "tables" ? byTables : await cutRun(policy);
  expect(cuts.some(({ snapshot }) => snapshot.vehicles.some(({ part }) => part))).toBe(true);
  for (const { snapshot, seen } of cuts) {
    const [rest, later] = [events.slice(seen), goOn(snapshot, { policy })];
    expect(stepsIn(later)).toEqual(stepsIn(rest));
    expect(snapshot.calls.length).toBeGreaterThan(0);
    for (const { call } of snapshot.calls) {
      const endIn = (some) => ofType(some, "step.finished").find((event) => event.call.endsWith(call)).t;
      expect(endIn(later)).toBe(endIn(rest));
    }
    expect(ofType(later, "step.awarded").length > 0).toBe(policy === "negotiate");
    expect((endOf(later) - snapshot.at) / (endOf(rest) - snapshot.at)).toBeCloseTo(1, 0.7);
  }
});

test("a station that is not available gets no work, and rows given at the start are followed", () => {
  const { snapshot, seen } = cuts[0];
  const starts = ofType(events.slice(seen), "step.started");
  const last = starts.findLast((one) =>
    starts.some(({ step, resource }) => step === one.step && resource !== one.resource),
  );
  const other = starts.find(({ step, resource }) => step === last.step && resource !== last.resource).resource;
  const rows = { plan: [{ kind: "assignment", item: last.item, step: last.step, station: other }] };
  const steered = ofType(goOn(snapshot, { rows }), "step.started");
  expect(steered.find(({ item, step }) => item === last.item && step === last.step).resource).toBe(other);

  const resources = snapshot.resources.map((one) => ({ ...one, available: one.description.id !== other }));
  const running = snapshot.calls.map(({ call }) => resumedId(call));
  const there = ofType(goOn({ ...snapshot, resources }), "step.started").filter(({ resource }) => resource === other);
  expect(there.filter(({ call }) => !running.includes(call))).toEqual([]);
});
