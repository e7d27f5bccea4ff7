import { describe, expect, it } from "vitest";
import type { Report } from "../../agents/runtime/device.ts";
import type { VehicleCommand } from "../../agents/runtime/vehicle.ts";
import { SimulatedFleet } from "../../agents/simulation/vehicles/simulated-fleet.ts";
import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import { fleet } from "../../proto/model/fleet.ts";
import { layout } from "../../proto/model/layout.ts";
import { order } from "../support/vehicle-orders.ts";

const corridor = layout.parse({
  points: { a: [0, 0], b: [10, 0], c: [20, 0], d: [30, 0] },
  paths: [["a", "b"], { from: "b", to: "c", speedLimit: "0.5m/s" }, { from: "c", to: "d", oneWay: true }],
});

function rig(more = {}, time = new VirtualTime(0), memory = new Map<string, string>(), haste = 1) {
  const vehicles = [{ id: "v", at: "a" }];
  const settings = fleet.parse({ id: "agvs", kind: "fleet", speed: "1m/s", vehicles, ...more });
  const device = new SimulatedFleet(settings, { layout: corridor, clock: time, seed: "1", memory, haste });
  const reports: Extract<Report, { kind: "vehicle" }>[] = [];
  device.perform({ kind: "watch" }, (report) => void (report.kind === "vehicle" && reports.push(report)));
  const send = (command: VehicleCommand) => device.perform({ kind: "guide", vehicle: "v", command }, () => {});
  const said = () => reports.at(-1)?.state;
  const statuses = () => Object.fromEntries(said()?.tasks.map(({ id, status }) => [id, status]) ?? []);
  return { time, memory, vehicle: device.vehicle("v"), reports, send, said, statuses };
}

describe("a simulated vehicle", () => {
  it("drives its base at each lane's speed, with one report a point, and waits at its horizon", () => {
    const { time, send, said, reports } = rig({}, undefined, undefined, 2);
    send(order("o", 0, "a b c | d"));
    time.run();
    expect(time.elapsed).toBe(15_000);
    expect(said()).toMatchObject({ point: "c", index: 2, ahead: 1, driving: false });
    expect(reports.map(({ state }) => state?.point)).toEqual(["a", "a", "b", "c"]);
  });

  it("stitches an update, replaces the horizon, and does a task once however often it is sent", () => {
    const { time, send, said, statuses, vehicle } = rig();
    const done: string[] = [];
    vehicle.quirks.changed = (task) => void (task && done.push(task.id));
    send(order("o", 0, "a b:pick | c:startCharging"));
    time.run(12_000);
    for (let times = 0; times < 3; times++) send(order("o", 1, "b:pick a:drop", 1));
    time.run();
    expect(done).toEqual(["pick", "drop"]);
    expect(statuses()).toEqual({ pick: "finished", drop: "finished" });
    expect(said()).toMatchObject({ point: "a", index: 2, loaded: false, errors: [] });
  });

  it.each([
    [order("p", 0, "a b"), "the order o is not finished"],
    [order("o", 0, "b c", 1), "older than update 1"],
    [order("o", 2, "a b"), "does not begin where the base ends"],
    [order("o", 2, "b c", 3), "does not begin where the base ends"],
    [order("o", 2, "b d", 1), "no lane from b to d"],
    [order("o", 2, "| b c", 1), "does not begin with a released waypoint"],
  ])("rejects what the standard rejects, and goes on as before: %#", (command, reason) => {
    const { time, send, said } = rig();
    send(order("o", 1, "a b | c"));
    send(command);
    time.run();
    expect(said()).toMatchObject({ order: { id: "o", update: 1 }, point: "b", ahead: 1 });
    expect(said()?.errors).toMatchObject([{ message: expect.stringContaining(reason), fatal: false }]);
  });

  it("cancels at the next point, or after the task in hand", () => {
    const { time, send, said, statuses } = rig();
    send(order("o", 0, "a b:pick c"));
    time.run(1000);
    send({ kind: "cancel", id: "stop" });
    expect(statuses()).toEqual({ pick: "failed", stop: "running" });
    time.run();
    expect([said()?.point, said()?.ahead, statuses().stop]).toEqual(["b", 0, "finished"]);
    send(order("p", 0, "b:pick c:drop"));
    send({ kind: "cancel", id: "again" });
    time.run();
    send({ kind: "cancel", id: "idle" });
    expect(statuses()).toEqual({ pick: "finished", drop: "failed", again: "finished", idle: "failed" });
  });

  it("stands still between points while it is paused or has a fatal error", () => {
    const { time, send, said, vehicle } = rig();
    send(order("o", 0, "a b"));
    time.run(2000);
    send({ kind: "pause", id: "1" });
    vehicle.setFault("bumper");
    send({ kind: "resume", id: "2" });
    time.run(60_000);
    expect(said()).toMatchObject({ position: { x: expect.closeTo(2) }, driving: false, errors: [{ fatal: true }] });
    vehicle.setFault(undefined);
    time.run();
    expect([time.elapsed, said()?.point]).toEqual([70_000, "b"]);
  });

  it("drives back to a point after a reboot between two", () => {
    const { time, send, said, vehicle } = rig();
    send(order("o", 0, "a b"));
    time.run(3000);
    vehicle.reboot();
    expect([said()?.order, vehicle.points]).toEqual([undefined, ["a", "b"]]);
    send(order("p", 0, "a:pick"));
    time.run();
    expect([time.elapsed, said()?.loaded, vehicle.points]).toEqual([expect.closeTo(10_000), true, ["a"]]);
  });

  it("finishes its base in silence, and hears nothing meanwhile", () => {
    const { time, send, said, vehicle, reports } = rig();
    send(order("o", 0, "a b | c"));
    vehicle.setSilence("no radio");
    send(order("o", 1, "b c", 1));
    time.run();
    expect(reports.at(-1)).toEqual({ kind: "vehicle", vehicle: "v", reason: "no radio" });
    vehicle.setSilence(undefined);
    expect(said()).toMatchObject({ point: "b", order: { update: 0 } });
  });

  it("drains its battery, and reports the fleet's mark while it charges", () => {
    const { time, send, reports } = rig({ battery: { chargeTo: 87, simulate: { lasts: "40s", charges: "100s" } } });
    send(order("o", 0, "a b:startCharging"));
    time.run();
    const levels = reports.flatMap(({ state }) => (state?.charging ? [state.battery] : []));
    expect([levels, time.elapsed]).toEqual([[75, 80, 85, 87, 90, 95, 100], 39_000]);
  });

  it("breaks down, and goes on after the repair", () => {
    const { time, send, said, reports } = rig({ simulate: { mtbf: "5s", mttr: "1min" } });
    send(order("o", 0, "a b c d"));
    time.run();
    expect(reports.some(({ state }) => state?.errors[0]?.fatal)).toBe(true);
    expect([said()?.point, said()?.errors, time.elapsed > 40_000]).toEqual(["d", [], true]);
  });

  it("keeps its order when its edge crashes", () => {
    const first = rig();
    first.send(order("o", 0, "a:pick b c"));
    first.time.run(6000);
    const { time, said } = rig({}, new VirtualTime(8000), first.memory);
    expect(said()).toMatchObject({ order: { id: "o" }, point: "a", loaded: true, driving: true });
    time.run();
    expect([time.elapsed, said()?.point]).toEqual([26_000, "c"]);
  });
});
