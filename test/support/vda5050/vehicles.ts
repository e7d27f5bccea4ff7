import { connectAsync } from "mqtt";
import { AgvController, VirtualAgvAdapter } from "vda-5050-lib";
import { SimulatedFleet } from "../../../agents/simulation/vehicles/simulated-fleet.ts";
import { systemClock } from "../../../infra/host/ports.ts";
import { fleet } from "../../../proto/model/fleet.ts";
import { layout } from "../../../proto/model/layout.ts";

export interface TestVehicle {
  /** Where it truly is. */
  position(): { x: number; y: number };
  /** The kinds of its picks and drops that have ended well, in order. */
  handled: string[];
  stop(): Promise<void>;
}

/** A virtual vehicle of vda-5050-lib, which speaks 2.0. It drives 2 m/s, and knows only its position at first. */
export async function virtualVehicle(brokerUrl: string, serialNumber: string, [x, y]: number[], timeLapse = 20) {
  const handled: string[] = [];
  let position = { x, y };
  class Watched extends AgvController {
    protected override onStateChanged({ loads, agvPosition }) {
      position = agvPosition ?? position;
      if (loads !== undefined) handled.push(loads.length > 0 ? "pick" : "drop");
    }
  }
  const controller = new Watched(
    { manufacturer: "acme", serialNumber },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl, reconnectPeriod: 200 } },
    { agvAdapterType: VirtualAgvAdapter, publishVisualizationInterval: 0 },
    { initialPosition: { mapId: "hall", x, y, theta: 0, lastNodeId: "" }, timeLapse, tickRate: 50 },
  );
  await controller.start();
  return { handled, position: () => position, stop: () => controller.stop() };
}

const instants = { cancelOrder: "cancel", startPause: "pause", stopPause: "resume", stopCharging: "stopCharging" };

const factsheet = { typeSpecification: { seriesName: "Mule" }, protocolLimits: { maxArrayLens: { "order.nodes": 3 } } };

/** The simulated vehicle behind MQTT. It knows only the spelling of 2.1. */
export async function vehicle21(
  url: string,
  serialNumber: string,
  at: string,
  floor: object,
  haste = 20,
): Promise<TestVehicle> {
  const settings = fleet.parse({ id: "one", kind: "fleet", speed: "2m/s", vehicles: [{ id: serialNumber, at }] });
  const device = new SimulatedFleet(settings, { layout: layout.parse(floor), clock: systemClock, seed: "1", haste });
  const vehicle = device.vehicle(serialNumber);
  const prefix = `uagv/v2/acme/${serialNumber}`;
  let headerId = 0;
  const headed = (content: object) => {
    const header = { headerId: headerId++, timestamp: new Date().toISOString(), version: "2.1.0" };
    return JSON.stringify({ ...header, manufacturer: "acme", serialNumber, ...content });
  };
  const will = {
    topic: `${prefix}/connection`,
    payload: headed({ connectionState: "CONNECTIONBROKEN" }),
    retain: true,
  };
  const client = await connectAsync(url, { reconnectPeriod: 200, queueQoSZero: false, will: { ...will, qos: 1 } });
  const greet = () => client.publish(will.topic, headed({ connectionState: "ONLINE" }), { qos: 1, retain: true });
  client.on("error", () => {}).on("connect", greet);
  client.on("message", (topic, payload) => {
    const message = JSON.parse(payload.toString());
    if (topic.endsWith("/order")) return vehicle.obey({ kind: "order", order: orderIn(message) });
    for (const { actionType, actionId } of message.actions) {
      if (actionType === "factsheetRequest") client.publish(`${prefix}/factsheet`, headed(factsheet));
      vehicle.obey({ kind: instants[actionType] ?? "requestState", id: actionId });
    }
  });
  await client.subscribeAsync([`${prefix}/order`, `${prefix}/instantActions`]);
  greet();
  device.perform({ kind: "watch" }, () =>
    client.publish(`${prefix}/state`, headed(messageOf(vehicle.state)), () => {}),
  );
  const handled: string[] = [];
  vehicle.quirks.changed = (done) => void (done && handled.push(done.kind));
  return { handled, position: () => vehicle.state.position, stop: () => client.endAsync(true) };
}

function orderIn({ orderId, orderUpdateId, nodes }) {
  const waypoints = nodes.map(({ nodeId, sequenceId, released, actions }) => ({
    index: sequenceId / 2,
    point: nodeId,
    released,
    tasks: actions.map(({ actionId, actionType }) => ({ id: actionId, kind: actionType, expected: 4000 })),
  }));
  return { id: orderId, update: orderUpdateId, waypoints };
}

function messageOf({ order, point, index = 0, position, ahead, driving, paused, tasks, loaded, errors, ...more }) {
  return {
    orderId: order?.id ?? "",
    orderUpdateId: order?.update ?? 0,
    lastNodeId: point,
    lastNodeSequenceId: 2 * index,
    nodeStates: Array.from({ length: ahead }, (_, place) => ({ sequenceId: 2 * (index + place + 1) })),
    agvPosition: { ...position, theta: 0, mapId: "hall", positionInitialized: true },
    actionStates: tasks.map(({ id, status }) => ({ actionId: id, actionStatus: status.toUpperCase() })),
    batteryState: { batteryCharge: more.battery, charging: more.charging },
    loads: loaded ? [{}] : [],
    errors: errors.map(({ message }) => ({
      errorType: "orderError",
      errorLevel: "WARNING",
      errorDescription: message,
    })),
    ...{ driving, paused, operatingMode: "AUTOMATIC", safetyState: { eStop: "NONE", fieldViolation: false } },
  };
}
