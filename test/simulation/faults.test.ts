import { describe, expect, test } from "vitest";
import { Census } from "../../agents/simulation/faults/census.ts";
import { runWithFaults } from "../../agents/simulation/faults/run.ts";
import { importMutant } from "../support/mutant.ts";

/** Every fortieth seed has a tank cell, and the first three meet too few of a cell's faults. 180 is short of operators. */
const quickSet = [...Array.from({ length: 120 }, (_, index) => index + 1), 160, 180, 240];

/** The first seed of the quick set that fails, and how. */
function firstFailure(run, census = new Census(), seeds: Iterable<number> = quickSet) {
  for (const seed of seeds) {
    try {
      run(seed, census);
    } catch (error) {
      return `Seed ${seed}: ${error.cause ?? error.message}. Replay it with: npm run soak -- --replay ${seed}`;
    }
  }
  return undefined;
}

test("the quick set keeps every promise, and meets nearly every fault and recovery", { timeout: 600_000 }, () => {
  const census = new Census();
  expect(firstFailure(runWithFaults, census)).toBeUndefined();
  const never = [...census.counts].filter(([, count]) => count === 0).map(([kind]) => kind);
  expect(never.length, never.join(", ")).toBeLessThanOrEqual(2);
});

test.each([
  [6038, "a rebuilt dispatcher tells of an order as it is, and not as its restored journal had it"],
  [2385, "a restored dispatcher takes no confirmation of a move before it has heard its goal"],
  [2468, "no part is carried to a station while a rebuilt dispatcher misses another"],
  [2028, "a station that goes from HELD to COMPLETE finishes its paused calls first"],
  [6966, "a module's stop begins no clean-up while its station is held"],
  [3827, "a fleet that its line completes is COMPLETING until its vehicles have parked"],
  [431, "a calendar is not asked about a part whose way is not known yet"],
  [423, "a second stop begins no clean-up at a station that has stopped"],
  [504, "no errand is run for an item that the ledger lacks"],
  [1341, "a plan keeps no step waiting for one that a greatest wait makes wait for it"],
  [2063, "a station whose link came up while stock was needed is let in afterwards"],
  [2778, "a fleet is not COMPLETE between a vehicle's arrival and its leaving to park"],
  [3619, "two loads of one kind do not take each other's slots for ever"],
  [6560, "a clean-up that a person holds while its cell is stopping can be resumed"],
  [9311, "a part with no known way to a closed station does not wake the dispatcher without end"],
  [7208, "a fleet is COMPLETE only when no vehicle is on its way"],
  [6415, "a greatest wait does not pass unnoticed while the edge of the step before is down"],
  [8892, "a restored fleet doubts an old move though a new one comes with it"],
  [9103, "an item is not released while an errand of its dropped call still runs"],
  [11032, "a vehicle that may stand between two points does not drive on to one at which another has turned up"],
  [11225, "a restarted dispatcher hears a line's members before it shows the line as held"],
  [10909, "the judge knows the part of a second copy's action"],
  [13019, "a wait of less than the clock can tell does not stop time"],
  [13096, "the judge knows that a join has freed its slots"],
  [12349, "a spanning step of which no action began may be repeated after a rebuild"],
  [8751, "one rework step on two parts of an item at once is no repeat"],
])("seed %i: %s", (seed) => {
  expect(() => runWithFaults(seed, new Census())).not.toThrow();
});

test("a seed replays line for line", () => {
  const story = (seed) => {
    const lines = [];
    runWithFaults(seed, new Census(), (line) => lines.push(line));
    return lines.join("\n");
  };
  expect(story(7)).toBe(story(7));
  expect(story(7)).not.toBe(story(8));
});

describe("a deliberate bug is caught by the quick set", () => {
  /** A `seed` is known to catch it. Should the plants change, the others are tried. */
  const bugs = {
    "acting before writing": {
      file: "agents/runtime/host.ts",
      find: "this.commit(batch, thinkers);",
      replace: `for (const tenant of thinkers) tenant.seat.act((action) => tenant.device?.perform(action, (report) =>
        this.enqueue(tenant, { kind: "input", input: { kind: "report", report } })));
        this.commit(batch, thinkers);`,
      caught: /acts before its decision is on disk/,
    },
    "taking a repeated entry again": {
      file: "agents/runtime/link.ts",
      seed: 2,
      find: "if (sequence <= cursor) return false;",
      replace: "",
      caught: /twice|second time/,
    },
    "dropping the check on a repeated order id": {
      file: "agents/edge/dispatcher/orders.ts",
      seed: 5,
      find: "let order = book.orders.find(taken.content.id);",
      replace: "let order;",
      caught: /Long after the faults stopped|second time/,
    },
    "starting a call again after a crash, without asking the device": {
      file: "agents/edge/engine/engine.ts",
      find: "this.inquiries.begin(call.id, turn);",
      replace: 'turn.act({ kind: "start", call: forDevice(call) });',
      caught: /posted twice|More than 1 calls/,
    },
    "taking a call that the device cannot account for as refused": {
      file: "agents/edge/engine/engine.ts",
      seed: 22,
      find: 'if (report.kind === "cannotSay") this.doubt(call, report.reason, turn);',
      replace: 'if (report.kind === "cannotSay") this.refuse(call, report.reason, turn);',
      caught: /second time|two places|but it is in|More than/,
    },
    "mistaking a restored journal for the old one": {
      file: "agents/edge/dispatcher/dispatcher.ts",
      seed: 17,
      find: "this.stocktaking.diverged(input.peer, input.lacking, turn);",
      replace: "",
      caught: /second time|Long after the faults stopped|but it is in|slots, and holds/,
    },
    "starting attended work that runs past its shift": {
      file: "proto/calendars/working-time.ts",
      seed: 9,
      find: "skill.unattended ? start + 1 : end;",
      replace: "start + 1;",
      caught: /when that is closed|without its operators/,
    },
    "not counting the operators who are at work": {
      file: "agents/edge/dispatcher/timing/crew.ts",
      seed: 180,
      find: "this.busyAt(kind, from) + needed > count",
      replace: "needed > count",
      caught: /operators are busy/,
    },
    "passing over a least wait": {
      file: "agents/edge/dispatcher/timing/timing.ts",
      seed: 44,
      find: "this.waitForRest(task, startsIn) ??",
      replace: "",
      caught: /begins after .* and needs/,
    },
    "never resending what was lost": {
      file: "agents/runtime/sender.ts",
      seed: 6,
      find: "if (passedOver || this.sent < ack) this.rewind();",
      replace: "if (passedOver) this.flights.shift();",
      caught: /Long after the faults stopped/,
    },
  };

  test.for(Object.entries(bugs))("%s", async ([, { caught, seed = 1, ...mutation }]) => {
    const mutant = await importMutant("agents/simulation/faults/run.ts", [mutation]);
    const seeds = new Set([seed, ...quickSet]);
    expect(firstFailure(mutant.runWithFaults, new Census(), seeds)).toMatch(caught);
  });
});
