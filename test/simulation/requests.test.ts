import { describe, expect, test } from "vitest";
import { chain, Line, order, plantOf, policies, refusalOf, secondsOf, station, store } from "../support/line.ts";

const rods = { rod: chain("cut") };

describe.each(policies)("a PackML command, under %s,", (policy) => {
  const saws = (slots) =>
    plantOf([store(3), station("quick", { cut: 10 }, { slots }), station("slow", { cut: 100 })], rods);

  test.each([
    ["SUSPEND", "SUSPENDING", "SUSPENDED"],
    ["STOP", "STOPPING", "STOPPED"],
    ["ABORT", "ABORTING", "ABORTED"],
    ["COMPLETE", "COMPLETING", "COMPLETE"],
  ])("%s lets the running call end, and sends the part that waits there elsewhere", (command, acting, resting) => {
    const line = new Line(saws(2), [order("A", "rod", 2)], { policy }).runTo(5);
    expect(line.command("quick", command).state).toBe(acting);
    expect(line.finish().steps).toEqual(["A/1 cut quick 0-10", "A/2 cut slow 5-105"]);
    expect(line.moves).toContain("A/2/cut quick>slow");
    expect(line.all("resource.state").at(-1)).toMatchObject({
      state: resting,
      reason: `${command} by operator`,
      t: expect.stringContaining(":10.000"),
    });
  });

  test("UNHOLD wins back the work that still waits", () => {
    const line = new Line(saws(1), [], { policy });
    line.command("quick", "HOLD");
    line
      .submit(order("A", "rod", 3))
      .runTo(20)
      .command("quick", "UNHOLD");
    expect(line.finish().steps).toEqual(["A/1 cut slow 0-100", "A/2 cut quick 20-30", "A/3 cut quick 30-40"]);
  });

  test("that the state does not allow is refused", () => {
    const line = new Line(saws(1), [], { policy });
    expect(refusalOf(() => line.command("quick", "START"))).toBe("NOT_NOW");
  });
});

describe("a local call", () => {
  const locking = (id, skill) => station(id, { [skill]: [10, { locks: ["air"] }] });
  const plant = () =>
    plantOf([store(3), locking("saw", "cut"), locking("booth", "blow")], rods, { semaphores: { air: 1 } });
  const timesOf = (line) => ["call.started", "call.finished"].flatMap((type) => line.all(type).map(secondsOf));

  test("waits for the shared lock that a step holds", () => {
    const line = new Line(plant(), [order("A", "rod")]).runTo(4);
    expect(line.ask("booth", "call", { skill: "blow" })).toMatchObject({ state: "ENDED", outcome: "ok" });
    expect(timesOf(line.finish())).toEqual([10, 20]);
  });

  test("keeps a step waiting for the shared lock, which says so", () => {
    const line = new Line(plant());
    let waitingFor: string | undefined;
    line.at(4, () => {
      waitingFor = line.submit(order("A", "rod")).item("A/1").waitingFor;
    });
    line.ask("booth", "call", { skill: "blow" });
    expect([waitingFor, line.finish().steps]).toEqual(["the semaphore air", ["A/1 cut saw 10-20"]]);
  });

  test("shares a station and a lock with the line's steps, and all end", () => {
    const line = new Line(plant(), [order("A", "rod", 3)]).runTo(4);
    line.at(5, () => line.ask("booth", "call", { skill: "blow" }));
    expect(line.ask("saw", "call", { recipe: "rod/cut" }).outcome).toBe("ok");
    expect(line.finish().summary.makespanSeconds).toBe(5 * 10);
  });

  test("is refused by a station that is held, and frees the lock", () => {
    const line = new Line(plant(), [order("A", "rod", 2)]).runTo(4);
    line.at(6, () => line.command("booth", "HOLD"));
    expect(line.ask("booth", "call", { skill: "blow" }).result).toEqual({
      kind: "refusal",
      reason: "booth is HELD (HOLD by operator)",
    });
    expect(line.finish().summary.makespanSeconds).toBe(20);
  });

  test("does not overtake a step that has waited longer for the lock", () => {
    const plenty = plantOf([...plant().resources, locking("drier", "dry")], rods, { semaphores: { air: 1 } });
    const line = new Line(plenty);
    line.at(2, () => line.submit(order("A", "rod")));
    line.at(4, () => line.ask("drier", "call", { skill: "dry" }));
    line.ask("booth", "call", { skill: "blow" });
    expect(line.finish().steps).toEqual(["A/1 cut saw 10-20"]);
  });
});

describe("a request's id", () => {
  const start = () => new Line(plantOf([store(1), station("saw", { cut: 10, trim: 5 })], rods), [order("A", "rod", 2)]);

  test("runs a call once", () => {
    const line = start().finish();
    const call = (skill) => line.ask("saw", "call", { id: "once", skill });
    expect(call("cut")).toEqual(call("cut"));
    expect(refusalOf(() => call("trim"))).toBe("ID_CONFLICT");
    expect(line.all("call.started")).toHaveLength(1);
  });

  test("gets the first answer of a command, and does not repeat it", () => {
    const line = start().finish();
    const command = (name) => line.ask("saw", "command", { id: "once", command: name });
    const first = command("HOLD");
    line.command("saw", "UNHOLD");
    expect(command("HOLD")).toEqual(first);
    expect(refusalOf(() => command("STOP"))).toBe("ID_CONFLICT");
    expect(line.simulation.ask("saw", "describe", {}).state).toBe("EXECUTE");
  });

  test("gets the first answer of an intervention, and does not repeat it", () => {
    const line = start();
    const first = line.intervene("hold", "A/2", { id: "once" });
    line.intervene("release", "A/2");
    expect(line.intervene("hold", "A/2", { id: "once" })).toEqual(first);
    expect(refusalOf(() => line.intervene("hold", "A/1", { id: "once" }))).toBe("ID_CONFLICT");
    expect(line.finish().all("item.held")).toHaveLength(1);
  });

  test("gets the first answer when that was a refusal, so a late repeat cannot undo a later hold", () => {
    const line = start();
    const unhold = () => refusalOf(() => line.ask("saw", "command", { id: "once", command: "UNHOLD" }));
    expect(unhold()).toBe("NOT_NOW");
    line.runTo(20).command("saw", "HOLD");
    expect(unhold()).toBe("NOT_NOW");
  });

  test("makes one order, whether or not it names the defaults", () => {
    const line = start().finish();
    const submit = (content) => line.simulation.ask("dispatcher", "submit", { order: content });
    expect(submit(order("A", "rod", 2, { priority: 0 }))).toMatchObject({ state: "DONE", good: 2 });
    expect(refusalOf(() => submit(order("A", "rod", 3)))).toBe("ID_CONFLICT");
    expect(line.finish().starts).toHaveLength(2);
  });

  test.each([
    ["equal content is one order", 2, 0],
    ["other content is a conflict, and makes nothing", 5, 1],
  ])("used at the site and then in the cloud with %s", (_what, quantity, conflicts) => {
    const line = new Line(start().plant, [], { policy: "negotiate" });
    line.simulation.ask("dispatcher", "submit", { order: order("A", "rod", 2) });
    line.submit(order("A", "rod", quantity)).finish();
    expect([line.starts.length, line.all("order.conflict").length]).toEqual([2, conflicts]);
  });
});
