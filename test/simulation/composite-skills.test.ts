import { describe, expect, test } from "vitest";
import { always, refusalOf } from "../support/line.ts";
import { actionsOf, Bench, calls } from "../support/skills.ts";

const ok = (outputs = {}) => ({ kind: "outcome", outcome: "ok", outputs });
const fault = (reason) => ({ kind: "fault", reason: expect.stringMatching(reason) });
const gauge = (depth) => [1, { outputs: { depth: "number" }, simulate: { outputs: { depth } } }];

describe("actions", () => {
  test("run in sequence and side by side, to any depth", () => {
    const bench = new Bench(
      { a: 1, b: 2, c: 5 },
      { inner: calls("a", "b"), middle: [{ parallel: calls("inner", "c") }], outer: calls("a", "middle", "inner") },
    );
    expect(bench.call("outer")).toEqual(ok());
    expect(actionsOf(bench)).toEqual(["a 0-1", "a 1-2", "c 1-6", "b 2-4", "a 6-7", "b 7-9"]);
    expect(bench.view.description.skills.find(({ name }) => name === "outer").duration).toBe("9s");
  });

  test("take parameters, keep variables, choose by an expression and give outputs", () => {
    const drill = [1, { parameters: { depth: { min: 0, max: 50, unit: "mm" } } }];
    const deepen = {
      parameters: { goal: { min: 0, max: 50, unit: "mm" } },
      variables: { passes: 0 },
      outputs: { left: "number", verdict: "text" },
      do: [
        { call: "gauge", as: "reading" },
        { set: { left: "goal - reading.depth", passes: "passes + 1" } },
        {
          choose: [
            { when: "left <= 0", do: [{ set: { verdict: "'done'" } }] },
            {
              do: [{ call: "drill", compute: { depth: "left / 2" } }, { set: { verdict: "'pass ' + string(passes)" } }],
            },
          ],
        },
      ],
    };
    const bench = new Bench({ gauge: gauge(3), drill }, { deepen });
    expect(bench.call("deepen", { parameters: { goal: "1cm" } })).toEqual(ok({ left: 7, verdict: "pass 1" }));
    expect(bench.all("call.started").at(-1)).toMatchObject({ skill: "drill", parameters: { depth: 3.5 } });
    expect(bench.call("deepen", { parameters: { goal: 2 } })).toEqual(ok({ left: -1, verdict: "done" }));
  });

  test("end on an outcome that nothing handles, and go on after one that is handled", () => {
    const bench = new Bench(
      { a: 1, look: [1, always("defect")], mend: 1 },
      {
        unhandled: calls("look", "a"),
        handled: [{ call: "look", on: { defect: calls("mend") } }, { call: "a" }],
        renamed: [{ call: "look", on: { defect: [{ end: "scratched" }] } }, { call: "a" }],
        outer: [{ call: "renamed", on: { scratched: [] } }, { call: "a" }],
      },
    );
    expect(["unhandled", "handled", "renamed", "outer"].map((skill) => bench.call(skill).outcome)).toEqual([
      "defect",
      "ok",
      "scratched",
      "ok",
    ]);
    const skills = actionsOf(bench).map((action) => action.split(" ")[0]);
    expect(skills).toEqual(["look", "look", "mend", "a", "look", "look", "a"]);
  });

  test("in parallel let those that run end when one fails, and start no more", () => {
    const branches = [{ do: calls("slow", "never") }, { call: "look" }, { wait: "1h" }];
    const bench = new Bench({ slow: 5, never: 1, look: [1, always("defect")] }, { both: [{ parallel: branches }] });
    expect(bench.call("both").outcome).toBe("defect");
    expect(actionsOf(bench, () => true)).toEqual(["both 0-5 defect", "slow 0-5", "look 0-1 defect"]);
  });

  test("loop a bounded number of times", () => {
    const until = (condition) => ({
      variables: { n: 0 },
      do: [{ repeat: 3, until: condition, do: [{ call: "a" }, { set: { n: "n + 1" } }] }],
    });
    const bench = new Bench({ a: 1 }, { twice: until("n == 2"), never: until("n == 9") });
    expect(bench.call("twice")).toEqual(ok());
    expect(bench.call("never")).toEqual(fault(/`n == 9` did not hold after 3 rounds/));
    expect(actionsOf(bench)).toHaveLength(5);
  });

  test("keep a fixed period with no drift, and skip the starts that a round overruns", () => {
    const every = (call) => [{ repeat: 3, every: "2s", do: [{ call }] }];
    const bench = new Bench({ quick: 0.7, slow: 3 }, { steady: every("quick"), late: every("slow") });
    bench.call("steady");
    bench.runTo(10).call("late");
    expect(actionsOf(bench)).toEqual([
      "quick 0-0.7",
      "quick 2-2.7",
      "quick 4-4.7",
      "slow 10-13",
      "slow 14-17",
      "slow 18-21",
    ]);
  });

  test("that only compute are spread over turns, and end", () => {
    const count = { variables: { n: 0 }, outputs: { total: "number" } };
    const actions = [{ repeat: 1000, do: [{ set: { n: "n + 1" } }] }, { set: { total: "n" } }];
    expect(new Bench({}, { count: { ...count, do: actions } }).call("count")).toEqual(ok({ total: 1000 }));
  });

  test("wait for a time, and for a signal", () => {
    const actions = [{ wait: "2s" }, { waitFor: "closed" }, { call: "a" }];
    const bench = new Bench({ a: 1 }, { patient: actions }, { signals: { closed: {} } });
    bench.begin("c", "patient");
    expect(bench.runTo(5).status("c").reason).toBe("the condition `closed`");
    bench.ask("cell", "signal", { name: "closed", value: true });
    expect(actionsOf(bench.rest())).toEqual(["a 5-6"]);
  });

  test("time out, which interrupts the device, and can be handled", () => {
    const late = { call: "slow", timeout: "2s" };
    const handled = [{ ...late, on: { timeout: calls("a") } }];
    const bench = new Bench({ slow: 60, a: 1 }, { late: [late], handled, forever: [{ waitFor: "false" }] });
    expect(bench.call("late")).toEqual(fault(/slow took more than 2 s/));
    expect(bench.call("handled")).toEqual(ok());
    expect(actionsOf(bench)).toEqual(["slow 0-2 fault", "slow 2-4 fault", "a 4-5"]);
    expect(bench.call("forever")).toEqual(fault(/the wait for `false` took more than 3600 s/));
  });

  test("are tried again after a fault, and not after an outcome", () => {
    const again = (outcome) => [1, { repeatable: true, ...always(outcome) }];
    const bench = new Bench(
      { flaky: again("fault"), look: again("defect") },
      { insist: [{ call: "flaky", retry: 2 }], once: [{ call: "look", retry: 2 }] },
    );
    expect(bench.call("insist")).toEqual(fault(/flaky: the simulated machine failed/));
    expect(bench.call("once").outcome).toBe("defect");
    expect(actionsOf(bench)).toEqual(["flaky 0-1 fault", "flaky 1-2 fault", "flaky 2-3 fault", "look 3-4 defect"]);
    expect(new Set(bench.all("call.started").map(({ call }) => call)).size).toBe(6);
  });

  test("are cleaned up after, from the inside out, however they end", () => {
    const guarded = (call) => ({ do: [{ do: [{ call }], finally: calls("unclamp") }], finally: calls("home") });
    const bench = new Bench(
      { a: 1, crash: [1, always("fault")], unclamp: 1, home: 1 },
      { good: guarded("a"), bad: guarded("crash"), worse: { do: calls("a"), finally: calls("crash") } },
    );
    expect(bench.call("good")).toEqual(ok());
    expect(bench.call("bad")).toEqual(fault(/^crash: /));
    expect(actionsOf(bench).slice(3)).toEqual(["crash 3-4 fault", "unclamp 4-5", "home 5-6"]);
    expect(bench.call("worse")).toEqual(fault(/its clean-up ended in crash/));
  });

  test("fault, with the cause, on a value of the wrong type or out of range", () => {
    const bench = new Bench(
      { gauge: gauge("deep"), wide: gauge(99), drill: [1, { parameters: { depth: { max: 50 } } }] },
      {
        mistyped: calls("gauge"),
        tooDeep: [
          { call: "wide", as: "r" },
          { call: "drill", compute: { depth: "r.depth" } },
        ],
        missing: [
          { call: "wide", as: "r" },
          { call: "drill", compute: { depth: "r.width" } },
        ],
      },
    );
    expect(bench.call("mistyped")).toEqual(fault(/gauge gave an output depth that is no number/));
    expect(bench.call("tooDeep")).toEqual(fault(/drill takes depth up to 50, not 99/));
    expect(bench.call("missing")).toEqual(fault(/`r.width` cannot be worked out: No such key: width/));
    expect(actionsOf(bench).join()).not.toContain("drill");
  });
});

describe("values", () => {
  const drill = [1, { parameters: { depth: { max: 50, unit: "mm" }, feed: [1, 2] }, tunable: [{ with: { feed: 2 } }] }];
  const parameters = { length: { max: 1, unit: "m" } };

  test("reach an inner skill in its own unit, and with its usual setting", () => {
    const bench = new Bench({ drill }, { job: { parameters, do: [{ call: "drill", with: { depth: "$length" } }] } });
    for (const length of [0.02, 1e-7, 0]) bench.call("job", { parameters: { length } });
    bench.call("job");
    expect(bench.all("call.started").flatMap(({ of, parameters }) => (of ? parameters : []))).toEqual([
      { depth: 20, feed: 2 },
      { depth: 0.0001, feed: 2 },
      { depth: 0, feed: 2 },
      { feed: 2 },
    ]);
  });

  test("that are missing refuse the call before anything moves, or fault it, and are never dropped", () => {
    const needy = { parameters, do: [{ call: "drill" }, { waitFor: "length > 0" }] };
    const early = { outputs: { n: "number" }, do: [{ call: "drill", with: { depth: "$n" } }, { set: { n: "1" } }] };
    const bench = new Bench({ drill }, { needy, early });
    expect(bench.call("needy")).toEqual({ kind: "refusal", reason: "needy needs the parameter length" });
    expect(bench.call("early")).toEqual(fault(/`n` cannot be worked out/));
    expect(actionsOf(bench)).toEqual([]);
  });

  test("wake a parallel branch that waits for them, and fault a wait that they can never end", () => {
    const branches = [{ waitFor: "ready" }, { do: [{ call: "look" }, { set: { ready: "true" } }, { wait: "5s" }] }];
    const meet = {
      variables: { ready: false },
      do: [{ parallel: [{ do: [branches[0], { call: "a" }] }, branches[1]] }],
    };
    const bench = new Bench(
      { look: gauge(3), a: 1 },
      { meet, typo: [{ call: "look", as: "r" }, { waitFor: "r.dept > 1" }] },
    );
    expect(bench.call("meet")).toEqual(ok());
    expect(actionsOf(bench)).toEqual(["look 0-1", "a 1-2"]);
    expect(bench.call("typo")).toEqual(fault(/No such key: dept/));
  });

  test("under `as` give the outcome that `on` saw", () => {
    const actions = [{ call: "slow", as: "r", timeout: "1s", on: { timeout: [] } }, { set: { seen: "r.outcome" } }];
    const bench = new Bench({ slow: 9 }, { job: { outputs: { seen: "text" }, do: actions } });
    expect(bench.call("job")).toEqual(ok({ seen: "timeout" }));
  });
});

describe("an ending", () => {
  const atomic = { a: 1, slow: 9, crash: [1, always("fault")], look: [2, always("defect")] };
  const endOf = (job) => new Bench(atomic, { job }).call("job");

  test.each([
    [
      "a time-out does not hide a failed clean-up",
      [{ call: "slow", timeout: "1s", finally: calls("crash"), on: { timeout: [] } }],
      fault(/slow took more than 1 s: .*its clean-up ended in crash/),
    ],
    [
      "a time-out does not cut a clean-up short",
      [{ call: "a", timeout: "2s", finally: [{ call: "slow" }, { call: "crash" }] }],
      fault(/its clean-up ended in crash/),
    ],
    [
      "a clean-up has time-outs of its own",
      { do: calls("a"), finally: [{ call: "slow", timeout: "1s" }] },
      fault(/its clean-up ended in slow took more than 1 s/),
    ],
    [
      "`end: ok` ends a clean-up, and leaves the outcome",
      { do: calls("look"), finally: [{ end: "ok" }, { call: "crash" }] },
      { ...ok(), outcome: "defect" },
    ],
    [
      "`end: ok` in one branch does not hide a defect in another",
      [{ parallel: [{ call: "look" }, { do: [{ call: "a" }, { end: "ok" }] }] }],
      { ...ok(), outcome: "defect" },
    ],
    [
      "a handler that gives up passes on the cause",
      [{ call: "crash", on: { fault: [{ call: "a" }, { end: "fault" }] } }],
      fault(/^crash: the simulated machine failed/),
    ],
    [
      "loops that never wait are stopped",
      [{ repeat: 1_000_000, do: [{ repeat: 1_000_000, do: [] }] }],
      fault(/rounds of loops that waited for nothing/),
    ],
  ])("%s", (_rule, job, result) => expect(endOf(job)).toEqual(result));
});

describe("a call", () => {
  const job = { do: [{ call: "a" }, { wait: "3s" }, { call: "b" }], finally: calls("home") };
  const running = () => {
    const bench = new Bench({ a: 4, b: 4, home: 1 }, { job });
    bench.begin("c", "job");
    return bench.runTo(1);
  };
  const control = (bench, control, call = "c") => bench.ask("cell", "control", { call, control, by: "ann" });

  test("is held between actions, and resumes where it was", () => {
    const bench = running();
    control(bench, "hold");
    expect(bench.runTo(20).status("c")).toMatchObject({ state: "RUNNING", reason: "a person: held by ann" });
    control(bench, "resume");
    expect(actionsOf(bench.rest())).toEqual(["a 0-4", "b 23-27", "home 27-28"]);
    expect(bench.status("c").outcome).toBe("ok");
  });

  test("is stopped in order: its action ends, and it cleans up", () => {
    const bench = running();
    control(bench, "stop");
    expect(actionsOf(bench.rest())).toEqual(["a 0-4", "home 4-5"]);
    expect(bench.status("c").result).toEqual({ kind: "fault", reason: "it was stopped by ann" });
  });

  test("is aborted at once, with no clean-up, and puts its skill in Error until it is initialised", () => {
    const bench = running();
    expect(bench.stateOf("job")).toBe("Executing");
    control(bench, "abort");
    expect(actionsOf(bench.rest())).toEqual(["a 0-1 fault"]);
    expect(bench.status("c").result).toEqual(fault(/^it was aborted by ann/));
    expect(bench.stateOf("job")).toBe("Error");
    expect(bench.ask("cell", "skill", { change: "initialise", name: "job" }).state).toBe("Ready");
  });

  test.each([
    ["HOLD", ["a 0-"], "HELD"],
    ["STOP", ["a 0-4", "home 4-5"], "STOPPED"],
    ["ABORT", ["a 0-1 fault"], "ABORTED"],
  ])("heeds its station's %s", (command, actions, state) => {
    const bench = running();
    bench.command("cell", command);
    expect([actionsOf(bench.rest()), bench.view.state]).toEqual([actions, state]);
  });

  test("can be held in the clean-up of a stop, and aborted there", () => {
    const bench = running();
    for (const one of ["stop", "hold"]) control(bench, one);
    expect(actionsOf(bench.runTo(20))).toEqual(["a 0-4"]);
    control(bench, "abort");
    expect(actionsOf(bench.rest())).toEqual(["a 0-4"]);
    expect(bench.status("c").result).toEqual({ kind: "fault", reason: "it was aborted by ann" });
  });

  test.each([
    ["stop", ["a 0-4", "b 0-4", "home 4-5", "home 4-5"]],
    ["abort", ["a 0-1 fault", "b 0-1 fault"]],
  ])("ends its loops, retries and branches on %s", (how, actions) => {
    const tidily = (action) => ({ ...action, finally: calls("home") });
    const branches = [{ repeat: 5, do: calls("a") }, { do: [{ call: "b", retry: 3 }, { call: "a" }] }].map(tidily);
    const bench = new Bench({ a: 4, b: [4, { repeatable: true }], home: 1 }, { job: [{ parallel: branches }] });
    bench.begin("c", "job");
    control(bench.runTo(1), how);
    expect(actionsOf(bench.rest())).toEqual(actions);
    expect(bench.status("c").result).toEqual(fault(new RegExp(`^it was ${how}.* by ann`)));
  });

  test("starts nothing on resuming if a parallel action has failed meanwhile", () => {
    const branches = [{ do: calls("a", "never") }, { call: "crash" }];
    const bench = new Bench({ a: 2, never: 1, crash: [3, always("fault")] }, { job: [{ parallel: branches }] });
    bench.begin("c", "job");
    control(bench.runTo(1), "hold");
    control(bench.runTo(9), "resume");
    expect(actionsOf(bench.rest())).toEqual(["a 0-2", "crash 0-3 fault"]);
  });

  test("can be held or withdrawn while it is queued, and not once it has ended", () => {
    const bench = running();
    for (const id of ["held", "withdrawn"]) bench.begin(id, "a");
    control(bench, "hold", "held");
    expect(control(bench, "stop", "withdrawn").result.kind).toBe("refusal");
    expect(bench.runTo(30).status("held").state).toBe("QUEUED");
    control(bench, "resume", "held");
    expect(bench.rest().status("held").outcome).toBe("ok");
    expect(refusalOf(() => control(bench, "abort"))).toBe("NOT_NOW");
  });

  test("keeps its version when the skill is loaded anew or unloaded", () => {
    const bench = running();
    const before = bench.view.description.version;
    bench.ask("cell", "skill", { change: "load", name: "job", definition: { name: "job", do: calls("b") } });
    bench.begin("next", "job");
    bench.ask("cell", "skill", { change: "unload", name: "job" });
    expect(refusalOf(() => bench.call("job"))).toBe("BAD_INPUT");
    expect(actionsOf(bench.rest())).toEqual(["a 0-4", "b 7-11", "home 11-12", "b 12-16"]);
    expect(bench.views.resources()[0].description.version).toBe(before + 2);
    bench.ask("cell", "skill", { change: "load", name: "job" });
    expect(bench.call("job")).toEqual(ok());
    expect(actionsOf(bench).at(-1)).toBe("home 27-28");
  });

  test("waits for its skills to be initialised, once, and is refused if that fails", () => {
    const bench = new Bench(
      { home: 2, crash: [1, always("fault")], weld: [1, { init: calls("home") }], bad: [1, { init: calls("crash") }] },
      { job: calls("weld") },
      { parallel: 2 },
    );
    bench.begin("first", "job");
    expect(bench.status("first").reason).toBe("the initialisation of weld");
    bench.rest().call("job");
    expect(actionsOf(bench)).toEqual(["home 0-2", "weld 2-3", "weld 3-4"]);
    for (const _ of ["at first", "again"])
      expect(bench.call("bad")).toEqual({
        kind: "refusal",
        reason: expect.stringMatching(/^bad could not be initialised/),
      });
    expect([bench.stateOf("bad"), actionsOf(bench).length]).toEqual(["Error", 4]);
  });
});

test("a skill that is wrong, or could deadlock, is not loaded", () => {
  const nested = (outer, inner) => ({ name: "new", locks: [outer], do: [{ call: "a", locks: [inner] }] });
  const bench = new Bench(
    { a: 1 },
    { old: { ...nested("x", "y"), name: "old" } },
    { semaphores: { x: 1, y: 1 } },
    { semaphores: { door: 1, robot: 1 } },
  );
  const load = (definition) => () => bench.ask("cell", "skill", { change: "load", name: "new", definition });
  expect(load({ name: "new", do: calls("b") })).toThrow(/do\.0\.call: There is no skill "b"/);
  expect(load(nested("y", "x"))).toThrow(
    /could deadlock: . of cell → . of cell → . of cell.* old of cell holds x of cell while/,
  );
  expect(load(nested("door", "robot"))).toThrow(/waits for robot while it holds door/);
  expect(bench.view.skills.map(({ name }) => name)).toEqual(["a", "old"]);
  expect(load(nested("x", "door"))()).toMatchObject({ state: "Ready", loaded: true });
});
