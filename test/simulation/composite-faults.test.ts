import { describe, expect, test } from "vitest";
import { asBackup } from "../../agents/simulation/faults/backups.ts";
import { Census } from "../../agents/simulation/faults/census.ts";
import { Stage } from "../../agents/simulation/faults/stage.ts";
import { fairWeather } from "../../agents/simulation/faults/weather.ts";
import { World } from "../../agents/simulation/faults/world.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { chain, Line, order, plantOf, secondsOf, store } from "../support/line.ts";
import { actionsOf, Bench, calls, cell, skillsOf } from "../support/skills.ts";

// The smallest case of each fault that composite skills have had.

describe("an init", () => {
  test("of the very skill that is called runs first", () => {
    const bench = new Bench({ home: 1, cut: 2 }, { saw: { init: calls("home"), do: calls("cut") } });
    expect(bench.call("saw").outcome).toBe("ok");
    expect(actionsOf(bench)).toEqual(["home 0-1", "cut 1-3"]);
  });

  test("that is refused takes the calls that wait for it along", () => {
    const bench = new Bench({ home: 1, cut: 2 }, { saw: { init: calls("home"), do: calls("cut") } });
    bench.begin("first", "cut");
    bench.begin("second", "saw");
    bench.ask("cell", "control", { call: bench.view.calls.at(-1).id, control: "abort" });
    expect(bench.status("second").result.reason).toMatch(/saw could not be initialised/);
    expect(bench.call("saw").outcome).toBe("ok");
  });

  const lending = (action) => {
    const saw = { locks: ["robot"], init: calls("home"), do: calls("cut") };
    const resources = [
      store(1),
      cell("cell", { home: 5, cut: 2 }, { saw }),
      cell("other", { lift: [1, { locks: ["robot"] }] }),
    ];
    const skills = skillsOf({ serve: { locks: ["robot"], do: [{ wait: "1s" }, { call: "saw", ...action }] } });
    const line = new Line(plantOf(resources, {}, { semaphores: { robot: 1 }, skills }));
    line.ask("dispatcher", "call", { skill: "serve", wait: false });
    return line;
  };

  test("that waits for a lock does not block the spanning call that holds it", () => {
    const line = lending();
    line.ask("cell", "call", { skill: "saw", wait: false });
    expect(actionsOf(line.rest(), ({ skill }) => /home|cut/.test(skill))).toEqual(["home 1-6", "cut 6-8", "cut 8-10"]);
  });

  test("keeps the lock that it was lent, though its caller gives up", () => {
    const line = lending({ timeout: "1s" });
    line.ask("other", "call", { skill: "lift" });
    expect(secondsOf(line.all("call.started").at(-1))).toBe(6);
  });
});

/** The fault simulator's world, with a given plant and only the faults that a test brings. */
class Scene {
  readonly started: string[] = [];
  private requests = 0;

  constructor(composite, atomic = {}) {
    const resources = [cell("cell", { a: 2, b: 2, ...atomic }, { job: composite }), store(2), store(2, { id: "rack" })];
    const plant = plantOf(resources, { thing: chain("job") }, { semaphores: { robot: 1 }, transport: "none" });
    this.stage = new Stage("scene", new Census(), undefined, plant);
    this.stage.weather = fairWeather;
    Object.assign(this.stage.physics, { begin: (_resource, { skill }) => this.started.push(skill), end: () => {} });
    this.world = new World(this.stage);
    Object.assign(this.world.machines.get("cell"), { hasStatus: true });
    this.box = this.world.boxOf("cell");
    for (const box of this.world.boxes) box.start();
    this.wait(2);
  }

  get alarms() {
    return this.world.views.alarms().flatMap(({ kind, clearedAt }) => (clearedAt ? [] : kind));
  }

  wait(seconds) {
    this.stage.time.run(seconds * 1000);
    return this;
  }

  ask(edge, verb, input) {
    this.world.ask(edge, verb, verb === "submit" ? input : { id: `request-${++this.requests}`, ...input });
    return this.wait(0.5);
  }

  submit() {
    return this.ask("dispatcher", "submit", { order: order("A", "thing") });
  }

  restore(backup) {
    this.box.kill(true);
    this.box.replaceDisk(backup);
    return this.wait(10).ask("dispatcher", "takeStock", { resource: "cell" }).wait(10);
  }
}

test("once stock is taken of an empty journal, a call by hand waits for the step that the machine still runs", () => {
  const scene = new Scene(calls("slow"), { slow: 60 }).submit();
  scene.restore(new MemoryJournal()).ask("cell", "call", { skill: "a", wait: false });
  expect(scene.wait(10).started).toEqual(["slow"]);
  expect(scene.world.panelOf("cell").calls).toContainEqual(expect.objectContaining({ skill: "a", state: "QUEUED" }));
});

describe("after a restart, a composite call", () => {
  test("goes on where it was", () => {
    const scene = new Scene(calls("a", "b")).submit();
    scene.box.kill(true);
    expect(scene.wait(10).started).toEqual(["a", "b"]);
    expect(scene.world.views.order("A").state).toBe("DONE");
  });

  test("does not go on if its station has been written off meanwhile, and its lock given away", () => {
    const scene = new Scene({ locks: ["robot"], do: calls("a", "b") }).ask("cell", "call", { skill: "job" });
    scene.box.switchedOff = true;
    scene.box.kill(true);
    scene.wait(10).ask("dispatcher", "settle", { verdict: "scrap", resource: "cell" });
    scene.box.switchedOff = false;
    scene.box.start();
    expect(scene.wait(10).started).toEqual(["a"]);
    expect(scene.world.panelOf("cell").calls).toEqual([]);
  });
});

describe("after a restore, a composite call is in doubt, and repeats nothing,", () => {
  test("if the backup is from its middle", () => {
    const scene = new Scene(calls("a", "b", "a")).submit();
    const backup = scene.box.disk.copy();
    scene.wait(2).restore(backup);
    expect([scene.started, scene.alarms]).toEqual([["a", "b"], expect.arrayContaining(["CALL_IN_DOUBT"])]);
  });

  test("if nobody has heard of the station since that backup", () => {
    const scene = new Scene(calls("a", "b", "a")).submit();
    const backup = asBackup(scene.box.disk, ["cell"]);
    scene.world.wires.cut(() => true, 3000);
    scene.wait(2).box.kill(true);
    scene.box.replaceDisk(backup);
    expect([scene.wait(20).started, scene.alarms]).toEqual([["a", "b"], expect.arrayContaining(["CALL_IN_DOUBT"])]);
  });

  test("if only a person has acted", () => {
    const glue = [1, { driver: { type: "human", instructions: "Glue it." } }];
    const scene = new Scene([{ call: "glue" }, { wait: "1min" }, { call: "a" }], { glue });
    const backup = scene.box.disk.copy();
    scene
      .submit()
      .ask("cell", "confirm", { scans: ["A/1"] })
      .restore(backup);
    expect([scene.world.views.interlocks().tasks, scene.alarms]).toEqual([
      [],
      expect.arrayContaining(["CALL_IN_DOUBT"]),
    ]);
  });

  test("if the first try of each parallel action was refused", () => {
    const scene = new Scene([{ parallel: calls("a", "b") }, { wait: "1min" }]);
    const machine = scene.world.machines.get("cell");
    const start = machine.start.bind(machine);
    const refusalAfter = { 1: 0, 2: 400 };
    machine.start = (call, line) => {
      const delay = refusalAfter[call.id.split("~")[1]];
      if (delay === undefined) start(call, line);
      else scene.stage.time.after(delay, () => machine.refuse(call.id, line));
    };
    const backup = scene.box.disk.copy();
    scene.submit().wait(5).restore(backup);
    expect([scene.started, scene.alarms]).toEqual([["a", "b"], expect.arrayContaining(["CALL_IN_DOUBT"])]);
  });
});
