import type { Action, Device, DeviceCall, Report } from "../../agents/runtime/device.ts";
import { keyOfMotion, motionsOf } from "../../proto/model/conveyor.ts";
import type { DriverSettings } from "../../proto/model/drivers/driver.ts";
import { isWired } from "../../proto/model/drivers/wiring.ts";
import type { Plant } from "../../proto/model/plant.ts";
import type { Resource } from "../../proto/model/resource.ts";
import { pointsOf } from "../../proto/tanks/points.ts";
import type { CallGate } from "./call-gate.ts";
import { refused } from "./driven-device.ts";
import { fleetDevice, type GuidedVehicle } from "./fleet-device.ts";
import type { DriverHost } from "./host.ts";
import { SignalBoard } from "./signal-board.ts";
import { connectWiring } from "./wiring/connect.ts";

/** A resource's device: each skill, each vehicle or a store's handling goes to its driver, or else to `simulated`. */
export async function deviceOf(
  resource: Resource,
  simulated: Device,
  drivers: DriverHost,
  gate: CallGate,
  /** Without it, real vehicles are left alone: they must never have a second master control. */
  plant?: Pick<Plant, "layout" | "resources">,
): Promise<Device> {
  const devicesOf = async (actors: Actor[]): Promise<Map<string, Device>> => {
    const devices = new Map<string, Device>();
    for (const { name, driver } of actors) {
      if (driver === undefined) devices.set(name, simulated);
      else if (driver.type !== "human") devices.set(name, gate.before(await drivers.device(resource.id, name, driver)));
    }
    return devices;
  };
  const routed = async (by: "skill" | "vehicle", actors: Actor[]): Promise<Device> =>
    actors.every(({ driver }) => driver === undefined) ? simulated : new Router(by, await devicesOf(actors));

  if (resource.kind === "store") {
    const devices = await devicesOf([{ name: handling, driver: resource.driver }]);
    return devices.get(handling) ?? new Router("skill", devices);
  }
  if (resource.kind === "conveyor") {
    // Transfers that share their settings share one driver.
    const byDriver = new Map<DriverSettings | undefined, Device | undefined>();
    const devices = new Map<string, Device>();
    for (const [key, { driver, from, to }] of motionsOf(resource, plant?.resources)) {
      const name = `the transfer from ${from} to ${to}`;
      const device = byDriver.get(driver) ?? (await devicesOf([{ name, driver }])).get(name);
      byDriver.set(driver, device);
      if (device !== undefined) devices.set(key, device);
    }
    return new Router("transfer", devices);
  }
  if (resource.kind === "fleet") {
    const guided = new Map<string, GuidedVehicle>();
    const others: Actor[] = [];
    for (const vehicle of resource.vehicles) {
      const { id, driver } = vehicle;
      if (driver?.type !== "vda5050") others.push({ name: id, driver });
      else if (plant !== undefined) guided.set(id, await drivers.vehicle(driver, { plant, fleet: resource, vehicle }));
    }
    const [moves, skills] = [await routed("vehicle", others), await routed("skill", resource.skills ?? [])];
    return fleetDevice(resource, { simulated, guided, moves, skills });
  }

  if (resource.kind === "tankCell")
    return isWired(resource) ? connectWiring(resource, pointsOf(resource), drivers) : simulated;

  const signals = new SignalBoard();
  for (const [name, { driver }] of Object.entries(resource.signals)) {
    if (driver !== undefined) await drivers.watch(resource.id, name, driver, signals.add(name));
  }
  const atomic = resource.skills.filter((skill) => skill.do === undefined);
  return signals.beside(await routed("skill", atomic), simulated);
}

const handling = "handling";

interface Actor {
  name: string;
  driver?: DriverSettings;
}

class Router implements Device {
  constructor(
    private readonly by: "skill" | "vehicle" | "transfer",
    private readonly devices: ReadonlyMap<string, Device>,
  ) {}

  perform(action: Action, report: (report: Report) => void): void {
    if (!("call" in action)) return;
    const { call } = action;
    const name = this.by === "transfer" ? keyOfMotion(call) : call[this.by];
    const device = name === undefined ? undefined : this.devices.get(name);
    const unknown = `The plant file has no ${this.by} "${name}" with a machine here.`;
    if (device !== undefined) device.perform(action, report);
    else if (action.kind === "start") report(refused(call, unknown));
    else if (action.kind !== "ask") return;
    else if (name === undefined && this.devices.size > 0) this.askAll(call, report);
    else report({ kind: "cannotSay", call: call.id, reason: unknown });
  }

  /** Whoever knows the call answers for it. It never began only if every one of them says so. */
  private askAll(call: DeviceCall, report: (report: Report) => void): void {
    const devices = new Set(this.devices.values());
    const denials = new Map<Device, Report>();
    for (const device of devices) {
      device.perform({ kind: "ask", call }, (answer) => {
        if (!isDenial(answer)) return report(answer);
        denials.set(device, answer);
        if (denials.size < devices.size) return;
        const ofKind = (kind: Report["kind"]): Report | undefined =>
          [...denials.values()].find((denial) => denial.kind === kind);
        report(ofKind("unclear") ?? ofKind("cannotSay") ?? answer);
      });
    }
  }
}

function isDenial(report: Report): boolean {
  if (report.kind === "ended") return report.result.kind === "refusal";
  return report.kind === "unclear" || report.kind === "cannotSay";
}
