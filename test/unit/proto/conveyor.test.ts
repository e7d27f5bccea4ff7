import { describe, expect, test } from "vitest";
import { randomConveyorPlant } from "../../../agents/simulation/faults/random-conveyor.ts";
import { Random } from "../../../agents/simulation/random.ts";
import { shunt } from "../../../proto/conveyors/shunting.ts";
import { Track } from "../../../proto/conveyors/track.ts";
import { checkPlant } from "../../../proto/model/check.ts";
import { describeTrack } from "../../../proto/model/conveyor.ts";
import { plant as plantSchema } from "../../../proto/model/plant.ts";
import { isLongRun } from "../../support/factory.ts";
import { chain, frame, station, store } from "../../support/line.ts";

describe("check", () => {
  const handling = { load: { duration: "1s" }, unload: { duration: "1s" } };
  function findings({ links = "a>b b>c c>d d>a", belt = {}, saw = {}, steps = chain("cut"), more = {} }) {
    const transfers = links.split(" ").map((link) => ({ from: link[0], to: link[2], duration: "1s" }));
    const resources = [
      store(4, { at: "a" }),
      station("saw", { cut: 1, weld: 1 }, { at: "c", slots: 2, ...saw }),
      { id: "belt", kind: "conveyor", pallets: 3, transfers, stores: { store: handling }, ...belt },
    ];
    const plant = plantSchema.parse({ format: 1, name: "test", resources, products: [{ id: "p", steps }], ...more });
    return checkPlant(plant).map(({ path, message }) => `${path.join(".")}: ${message}`);
  }

  test.each([{}, { links: "a>b b>d d>e e>a b>c c>b" }, { links: "a>c c>a", belt: { pallets: 1 } }])(
    "accepts %j",
    (given) => expect(findings(given)).toEqual([]),
  );

  test.each([
    [{ belt: { pallets: 4 } }, /pallets: It could jam with 4 pallets: one in a cannot enter b .* at most 3 pallets/],
    [{ links: "a>b b>a b>c c>b" }, /could jam .* at most 1 pallet,/],
    [{ links: "a>b b>d d>a b>c c>e e>b" }, /could jam .* at most 2 pallets/],
    [{ links: "a>b b>d d>a c>d" }, /transfers.3: No pallet can get from a to c \(with saw\)/],
    [{ links: "a>b b>d d>a b>c" }, /No pallet can get back from c \(with saw\) to a/],
    [{ links: "a>b b>c c>d d>a a>b" }, /transfers.4: Another transfer already leads from a to b/],
    [{ saw: { at: "x" } }, /resources.1.at: There is no zone "x"/],
    [{ saw: { at: "a" } }, /store is at "a" too/],
    [{ saw: { at: undefined } }, /Add `at` with a zone/],
    [{ belt: { stores: {} } }, /how pallets come out of store/],
    [{ belt: { sections: [{ id: "s", type: "plain" }] } }, /sections.0.type: There is no section type "plain"/],
    [{ belt: { driver: { type: "http", url: "http://127.0.0.1/{zone}" } } }, /driver.url: From a to b: .*\{zone\}/],
    [{ steps: frame() }, /steps.2.after: weld joins parts, and a station's zone on a conveyor holds one pallet/],
    [{ more: { transport: "none" } }, /transport: belt carries all parts/],
  ])("refuses %j, with the cause", (given, cause) => {
    expect(findings(given)).toEqual([expect.stringMatching(cause)]);
  });
});

test("on any network that check accepts, kept full, no zone gets two pallets and every move ends", () => {
  for (let seed = 1; seed <= (isLongRun ? 600 : 40); seed++) {
    const random = new Random(`shunting ${seed}`);
    const { resources } = randomConveyorPlant(random, { holds: false });
    const belt = resources.find(({ kind }) => kind === "conveyor");
    const track = new Track(describeTrack(belt, resources));
    const stores = track.description.stores.map(({ zone }) => zone);
    // The oldest first. Each has a transfer (`to`) or work until its `until`.
    const riders = Array.from({ length: belt.pallets }, () => ({ goal: stores[0], until: 0, since: 0 }));
    const sendOn = (rider, now) => {
      const goal = random.pick(rider.zone ? [...track.description.stops, ...stores] : stores);
      const leaves = rider.zone !== undefined && stores.includes(goal);
      Object.assign(rider, { goal, leaves, since: now, wasTurnedAway: false });
      riders.push(...riders.splice(riders.indexOf(rider), 1));
    };
    for (let now = 1, headSince = 0, head = riders[0]; now < 1200; now++) {
      for (const rider of riders.filter(({ isBusy, until }) => isBusy && until <= now)) {
        const hasEnded = !rider.moves || rider.zone === undefined || rider.to === undefined;
        Object.assign(rider, { isBusy: false, zone: rider.moves ? rider.to : rider.zone, moves: false, to: undefined });
        if (hasEnded) sendOn(rider, now);
      }
      const zonesOf = (some) => some.flatMap(({ zone, to }) => [zone, to].filter(Boolean));
      const { steps, arrivals } = shunt(track, {
        riders,
        busy: new Set(zonesOf(riders.filter(({ isBusy }) => isBusy))),
        closed: new Set(zonesOf(riders.filter(({ isBusy, moves, since }) => isBusy && !moves && now - since > 8))),
        room: riders.filter(({ zone, moves }) => !zone && !moves).length,
        spareTransfers: (belt.parallel ?? belt.pallets) - riders.filter(({ moves }) => moves).length,
      });
      for (const rider of arrivals)
        Object.assign(rider, { isBusy: true, goal: undefined, since: now, until: now + random.pick([1, 3, 3, 14]) });
      for (const { rider, to, turnsAway } of steps) {
        Object.assign(rider, { isBusy: true, moves: true, to, until: now + random.integer(1, 2) });
        rider.wasTurnedAway ||= turnsAway;
      }
      if (new Set(zonesOf(riders)).size < zonesOf(riders).length) expect.fail(`Seed ${seed}: a zone has two pallets.`);
      const oldest = riders.find(({ goal }) => goal);
      if (head !== oldest || oldest?.since === now) [head, headSince] = [oldest, now];
      if (now - headSince > 400) expect.fail(`Seed ${seed}: the oldest move never ends.`);
    }
    expect(Math.min(...riders.map(({ since }) => since)), `seed ${seed}`).toBeGreaterThan(0);
  }
});
