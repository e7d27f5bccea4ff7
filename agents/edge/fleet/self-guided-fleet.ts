import { MillwrightError } from "../../../proto/errors.ts";
import type { Message } from "../../../proto/messages/messages.ts";
import type { Reply, Request } from "../../../proto/messages/requests.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import { fleetSkill, type ResourceDescription, type Unversioned } from "../../../proto/model/description.ts";
import type { Vehicle } from "../../../proto/model/fleet.ts";
import type { FleetView, VehicleView } from "../../../proto/model/fleet-view.ts";
import type { Layout } from "../../../proto/model/layout.ts";
import { RoadMap } from "../../../proto/routes/road-map.ts";
import { type Duration, second } from "../../../proto/time.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import { type Call, lostPart } from "../engine/call.ts";
import { FleetAgent } from "./fleet-agent.ts";

/** Vehicles that keep out of each other's way by themselves. The nearest free one gets one call for the whole move. */
export class SelfGuidedFleet extends FleetAgent {
  private readonly roads: RoadMap;
  private readonly positions: Records<string>;
  /** A vehicle that refuses goes to the back, so that one dead vehicle does not stop the fleet. */
  private readonly refusals = new Map<string, number>();

  constructor(
    description: Unversioned<ResourceDescription>,
    private readonly vehicles: readonly Vehicle[],
    layout: Layout | undefined,
    memory: Memory,
    epoch: string,
  ) {
    super(description, memory, epoch);
    this.roads = new RoadMap(layout);
    this.positions = memory.records("positions");
  }

  override answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined {
    if (request.verb !== "vehicle" && request.verb !== "block") return super.answer(request, turn, trace);
    throw new MillwrightError("BAD_INPUT", `The vehicles of ${this.id} find their own way. Tell their own controller.`);
  }

  override prepare(call: Call): string | undefined {
    if (call.skill !== fleetSkill) return undefined;
    const others = this.engine.calls;
    const { from, to } = call.parameters;
    if (typeof from !== "string" || typeof to !== "string") return "a move needs the points `from` and `to`";
    const loaded = this.roads.route(from, to);
    if (loaded === undefined) return `no path leads from ${from} to ${to}`;
    const [nearest] = this.vehicles
      .filter(({ id }) => !others.some(({ vehicle }) => vehicle === id))
      .map((vehicle) => ({ vehicle, at: this.positionOf(vehicle, from), refusals: this.refusals.get(vehicle.id) ?? 0 }))
      .sort((a, b) => a.refusals - b.refusals || this.roads.distance(a.at, from) - this.roads.distance(b.at, from));
    const empty = nearest && this.roads.route(nearest.at, from);
    if (nearest === undefined || empty === undefined) return `no free vehicle can reach ${from}`;

    call.vehicle = nearest.vehicle.id;
    call.route = [{ point: nearest.at, metres: 0 }, ...empty, ...loaded];
    call.loadAt = empty.length;
    const { speed = 1, haste } = this.description;
    const metres = call.route.reduce((sum, hop) => sum + hop.metres, 0);
    call.expected = ((metres / speed) * second) / (nearest.vehicle.driver ? 1 : haste);
    return undefined;
  }

  /** Tells of every point up to the one reached, also of those passed while nobody was listening. */
  override progressed(call: Call, reached: number, turn: Turn): void {
    const { vehicle, route = [] } = call;
    if (vehicle === undefined) return;
    const resource = this.id;
    for (let index = (call.reached ?? -1) + 1; index <= reached; index++) {
      const point = route[index]?.point;
      if (point === undefined) return;
      call.reached = index;
      this.positions.set(vehicle, point);
      if (index > 0) this.emit({ type: "vehicle.arrived", resource, vehicle, point }, call, turn);
      if (index === call.loadAt) this.noteLoading(call, turn);
      if (index < route.length - 1) this.emit({ type: "vehicle.left", resource, vehicle, point }, call, turn);
    }
  }

  override doubtAbout(call: Call, result: CallResult): string | undefined {
    return lostPart(call, result);
  }

  protected override recordEnd(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    const { vehicle } = call;
    if (vehicle !== undefined)
      this.refusals.set(vehicle, result.kind === "refusal" ? (this.refusals.get(vehicle) ?? 0) + 1 : 0);
    if (outcomeOf(result) === "ok") {
      if (call.route === undefined) this.noteLoading(call, turn);
      this.progressed(call, Infinity, turn);
      this.emitMove("move.finished", call, turn);
    }
    if (call.local) super.recordEnd(call, result, took, turn);
  }

  protected override isSimulated(call: Call): boolean {
    const vehicle = this.vehicles.find(({ id }) => id === call.vehicle);
    return vehicle === undefined ? super.isSimulated(call) : vehicle.driver === undefined;
  }

  protected carryOut(message: Message, trace: Trace | undefined, turn: Turn): void {
    if (message.type === "move") this.accept(message.epoch, this.callOfMove(message, trace), turn);
    const call = message.type === "withdraw" ? this.engine.find(message.call) : undefined;
    if (message.type !== "withdraw" || call?.state !== "QUEUED") return;
    call.isExcused = true;
    this.engine.end(call, { kind: "refusal", reason: `it was withdrawn by ${message.who}` }, turn);
  }

  protected viewOfFleet(): FleetView {
    const vehicles = this.vehicles.map((vehicle) => this.viewOfVehicle(vehicle));
    const figures = { usable: vehicles.length, slowdown: 1, fetchSeconds: 0 };
    return { guided: false, ...figures, troubles: [], closures: [], vehicles };
  }

  private viewOfVehicle({ id, at, type, driver }: Vehicle): VehicleView {
    const call = this.engine.calls.find(({ vehicle }) => vehicle === id);
    const { route = [], reached = -1, loadAt = 0, parts: [part] = [] } = call ?? {};
    const waitingFor = call?.state === "IN_DOUBT" ? `a person: the call ${call.id} is in doubt` : undefined;
    const [from, to] = [String(call?.parameters.from), String(call?.parameters.to)];
    return {
      id,
      type,
      simulated: driver === undefined,
      state: call === undefined ? "IDLE" : waitingFor === undefined ? "DRIVING" : "WAITING",
      retired: false,
      point: this.positions.get(id) ?? at,
      way: route.slice(Math.max(0, reached) + 1).map(({ point }) => ({ point, released: true })),
      load: reached >= loadAt ? part : undefined,
      move: call && { call: call.id, item: call.item, part, from, to },
      waitingFor,
    };
  }

  /** Where it last stood, unless the layout has changed under it. */
  private positionOf({ id, at }: Vehicle, goal: string): string {
    const last = this.positions.get(id);
    return last !== undefined && this.roads.distance(last, goal) < Infinity ? last : at;
  }
}
