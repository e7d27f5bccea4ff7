import { describe, expect, test } from "vitest";
import { tryLocks } from "../../agents/simulation/faults/lock-trials.ts";
import { importMutant } from "../support/mutant.ts";

const entry = "agents/simulation/faults/lock-trials.ts";
const seeds = Array.from({ length: process.env.MILLWRIGHT_TEST_LONG ? 1000 : 40 }, (_, index) => index + 1);

test("check accepts every set in one order and half of the others, and all that it accepts finish", () => {
  const found = seeds.map((seed) => tryLocks(seed));
  const count = (pattern) => found.filter((finding) => pattern.test(finding)).length;
  expect(count(/one order: accepted/)).toBe(seeds.length / 4);
  expect(count(/any order: accepted/)).toBeGreaterThanOrEqual(count(/any order: refused/));
  expect(count(/refused, and deadlocked/)).toBeGreaterThan(0);
});

describe("a deliberate bug is caught by the random sets", () => {
  const bugs = {
    "overlooking cycles": {
      file: "proto/skills/lock-order.ts",
      find: "if (last === undefined) continue;",
      replace: "continue;",
      caught: /An accepted set of skills does not finish/,
    },
    "not counting what inner actions hold": {
      file: "agents/edge/engine/composites.ts",
      find: "this.locks.hold(call, [place, ...run.holds]);",
      replace: "",
      caught: /More than \d calls are using/,
    },
    "not counting what a spanning call holds": {
      file: "agents/edge/dispatcher/spans.ts",
      find: "const runner = new Runner(span.run,",
      replace: "span.run.holds.push = () => 0; const runner = new Runner(span.run,",
      caught: /More than \d calls are using crane/,
    },
    "taking an action that ended well as refused": {
      file: "agents/edge/engine/composites.ts",
      find: "runner.takeResult(action.id, result);",
      replace: 'runner.takeResult(action.id, action.id.endsWith("~2") ? { kind: "refusal", reason: "" } : result);',
      caught: /runs a second time/,
    },
  };

  test.for(Object.entries(bugs))("%s", async ([, { caught, ...mutation }]) => {
    const mutant = await importMutant(entry, [mutation]);
    expect(() => seeds.map((seed) => mutant.tryLocks(seed))).toThrow(caught);
  });
});
