import type { Message } from "../../proto/messages/messages.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import { type CallResult, outcomeOf } from "../../proto/model/call.ts";
import { fleetSkill, type ResourceDescription, type Unversioned } from "../../proto/model/description.ts";
import type { Vehicle } from "../../proto/model/fleet.ts";
import type { Layout } from "../../proto/model/layout.ts";
import { RoadMap } from "../../proto/routes/road-map.ts";
import { type Duration, second } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Turn } from "../runtime/agent.ts";
import type { Memory, Records } from "../runtime/memory.ts";
import { type Call, lostPart } from "./engine/call.ts";
import { ResourceAgent } from "./resource/resource-agent.ts";

/** Carries parts: the nearest free vehicle drives the shortest path. Vehicles do not yet see each other. */
export class Fleet extends ResourceAgent {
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

  override prepare(call: Call): string | undefined {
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

  override started(call: Call, turn: Turn): void {
    if (call.local) super.started(call, turn);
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
      if (index === call.loadAt) this.load(call, turn);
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
      if (call.route === undefined) this.load(call, turn);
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
    if (message.type !== "move") return;
    const { id, epoch, part, from, to, fromPoint, toPoint } = message;
    this.holdings.letGo(part);
    const call = {
      id,
      skill: fleetSkill,
      parameters: { from: fromPoint, to: toPoint },
      expected: 0,
      locks: [],
      local: false,
      granted: true,
    };
    this.accept(epoch, { ...call, parent: trace, item: part.item, parts: [part.id], leg: { from, to } }, turn);
  }

  /** Where it last stood, unless the layout has changed under it. */
  private positionOf({ id, at }: Vehicle, goal: string): string {
    const last = this.positions.get(id);
    return last !== undefined && this.roads.distance(last, goal) < Infinity ? last : at;
  }

  private load(call: Call, turn: Turn): void {
    this.emitMove("move.started", call, turn);
    if (call.item !== undefined) turn.send(dispatcherId, { type: "loaded", id: call.id, item: call.item }, call.parent);
  }

  private emitMove(type: "move.started" | "move.finished", call: Call, turn: Turn): void {
    const { item, parts: [part] = [], leg, vehicle } = call;
    if (item !== undefined && part !== undefined && leg !== undefined)
      this.emit({ type, item, part, ...leg, vehicle }, call, turn);
  }
}
