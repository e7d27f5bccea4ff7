import type { VehicleOrder, Waypoint } from "../../../agents/runtime/vehicle.ts";
import { required } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Lane } from "../../../proto/model/layout.ts";
import { metresPerSecond } from "../../../proto/model/units.ts";
import { type ActionMessage, standingActions, taskAction } from "./actions.ts";
import { underEach } from "./dialects.ts";
import { leadIn, type Profile, positionIn, toleranceOf, withoutLeadIn } from "./profile.ts";
import { distance, isOn, type Node, type Position } from "./site-map.ts";
import type { StateMessage } from "./state-message.ts";

interface Element {
  sequenceId: number;
  released: boolean;
  actions: ActionMessage[];
}
type NodeMessage = Element & { nodeId: string; nodePosition?: object };
type EdgeMessage = Element & { edgeId: string; startNodeId: string; endNodeId: string; [optional: string]: unknown };

export interface OrderMessage {
  orderId: string;
  orderUpdateId: number;
  nodes: NodeMessage[];
  edges: EdgeMessage[];
}

/** Writes one order or update. It throws why the vehicle could not take it. */
export class OrderWriter {
  private readonly first: Waypoint;
  private readonly position: Position | undefined;
  private readonly orderId: string;

  constructor(
    private readonly order: VehicleOrder,
    private readonly state: StateMessage,
    private readonly profile: Profile,
    /** Under which the last order was sent. The vehicle may have it, and not have said so yet. */
    sentId?: string,
  ) {
    this.first = required(order.waypoints[0], "the first waypoint");
    this.position = positionIn(state, profile);
    const known = [state.orderId, sentId].find((id) => id !== undefined && withoutLeadIn(id) === order.id);
    this.orderId = known ?? (this.needsLeadIn() ? order.id + leadIn : order.id);
  }

  write(): OrderMessage {
    const { order, first, orderId } = this;
    const { factsheet } = this.profile;
    const base = order.waypoints.filter(({ released }) => released).length;
    const beginsEarlier = orderId !== order.id && order.update === 0 && first.index === 0;
    const nodes: NodeMessage[] = beginsEarlier ? [this.temporaryNode()] : [];
    const edges: EdgeMessage[] = [];
    const leastNodes = nodes.length + base;
    for (const [place, waypoint] of order.waypoints.entries()) {
      const before = nodes.at(-1);
      const node = this.nodeOf(waypoint, before !== undefined);
      nodes.push(node);
      if (before !== undefined) edges.push(this.edgeOf(before, node, order.waypoints[place - 1], waypoint));
    }
    const message = { orderId, orderUpdateId: order.update, nodes, edges };
    const room = (factsheet.text.msgLen ?? Infinity) - limits.vehicleHeader;
    const isTooLong = (): boolean => room < Infinity && Buffer.byteLength(JSON.stringify(message)) > room;
    while (nodes.length > factsheet.mostNodes || isTooLong()) {
      if (nodes.length <= leastNodes) throw new Error(`its factsheet has no room for a base of ${leastNodes} nodes`);
      nodes.pop();
      edges.pop();
    }
    this.checkIds(message);
    return message;
  }

  /** A vehicle on the order's first lane just drives on. From anywhere else it must first get to the first point. */
  private needsLeadIn(): boolean {
    const { first, position, profile } = this;
    if (first.index > 0 || position === undefined) return false;
    const node = profile.map.node(first.point);
    const tolerance = toleranceOf(profile);
    if (isOn(node, position, tolerance) || this.isUnderWay()) return false;
    if (node.lanes.some((lane) => profile.map.isAlong(lane, position, tolerance))) return true;
    throw new Error(
      `it is ${distance(node, position).toFixed(1)} m from ${first.point}, and on no path that leads there`,
    );
  }

  private isUnderWay(): boolean {
    const { first, position, profile } = this;
    const second = this.order.waypoints[1];
    if (position === undefined || !second?.released || first.tasks.length > 0) return false;
    return profile.map.isAlong(this.laneOf(first, second), position, toleranceOf(profile));
  }

  private temporaryNode(): NodeMessage {
    const { map } = this.profile;
    const last = map.nodeWithId(withoutLeadIn(this.state.lastNodeId)) ?? map.node(this.first.point);
    const nodePosition = this.positionOf({ ...(this.position ?? last), allowedDeviationXY: toleranceOf(this.profile) });
    return { nodeId: last.nodeId + leadIn, sequenceId: 0, released: true, nodePosition, actions: [] };
  }

  private nodeOf({ index, point, released, tasks }: Waypoint, followsEdge: boolean): NodeMessage {
    const { profile, orderId, order } = this;
    const node = profile.map.node(point);
    const sequenceId = 2 * (orderId === order.id ? index : index + 1);
    const isStitch = !followsEdge && order.update > 0;
    const isDrivenTo = followsEdge || (isStitch && sequenceId > 0);
    const all = [
      ...standingActions(isDrivenTo ? node.actions : [], `${order.id}:${sequenceId}`),
      ...tasks.map((task) => taskAction(task, profile)),
    ];
    const actions = isStitch && !profile.dialect.repeatsActions ? [] : all;
    const nodePosition = this.positionOf(sequenceId === 0 ? this.asStart(node) : node);
    return { nodeId: node.nodeId, sequenceId, released, nodePosition, actions };
  }

  /** A vehicle rejects an order unless it already meets the first node, in place and heading. */
  private asStart({ x, y, mapId, allowedDeviationXY = 0 }: Node): Partial<Node> & Position {
    const tolerance = toleranceOf(this.profile);
    const away = this.position === undefined ? 0 : distance({ x, y }, this.position);
    return {
      x,
      y,
      mapId,
      allowedDeviationXY: Math.max(allowedDeviationXY, away > tolerance ? away + tolerance : tolerance),
    };
  }

  private positionOf({ x, y, mapId, theta, ...node }: Partial<Node> & Position): object | undefined {
    const { settings, dialect } = this.profile;
    if (settings.positions === false) return undefined;
    return {
      x,
      y,
      theta,
      mapId: mapId || settings.mapId || this.state.position?.mapId || "map",
      ...underEach(dialect.deviationKeys, this.ifTaken("allowedDeviationXY", node.allowedDeviationXY)),
      allowedDeviationTheta: this.ifTaken("allowedDeviationTheta", node.allowedDeviationTheta),
    };
  }

  private edgeOf(start: NodeMessage, end: NodeMessage, from: Waypoint | undefined, to: Waypoint): EdgeMessage {
    const sequenceId = start.sequenceId + 1;
    const ends = { sequenceId, released: end.released, startNodeId: start.nodeId, endNodeId: end.nodeId };
    if (from === undefined) return { edgeId: end.nodeId + leadIn, ...ends, maxSpeed: limits.leadInSpeed, actions: [] };
    const { edge = {}, speedLimit } = this.laneOf(from, to);
    const { edgeId = `${start.nodeId}-${end.nodeId}`, actions, trajectory, orientationType, ...restrictions } = edge;
    return {
      edgeId,
      ...ends,
      ...restrictions,
      maxSpeed: speedLimit === undefined ? undefined : metresPerSecond(speedLimit),
      orientationType:
        orientationType === "TANGENTIAL" ? this.ifTaken("orientationType", orientationType) : orientationType,
      trajectory: this.ifTaken("trajectory", trajectory),
      actions: standingActions(actions, `${this.order.id}:${sequenceId}`),
    };
  }

  private laneOf(from: Waypoint, to: Waypoint): Lane {
    const lane = this.profile.map.lanes.between(from.point, to.point, this.profile.vehicle.type);
    if (lane === undefined) throw new Error(`it may use no path from ${from.point} to ${to.point}`);
    return lane;
  }

  /** Only for what a vehicle can do without. A restriction is always sent, for it to obey or to reject. */
  private ifTaken<T>(field: string, value: T): T | undefined {
    return this.profile.factsheet.takesField(field) ? value : undefined;
  }

  private checkIds({ orderId, nodes, edges }: OrderMessage): void {
    const { idLen = Infinity, idNumericalOnly } = this.profile.factsheet.text;
    if (idNumericalOnly) throw new Error("its factsheet allows only numbers as ids");
    const ids = [
      orderId,
      ...nodes.map(({ nodeId }) => nodeId),
      ...edges.map(({ edgeId }) => edgeId),
      ...[...nodes, ...edges].flatMap(({ actions }) => actions.map(({ actionId }) => actionId)),
    ];
    const long = ids.find((id) => id.length > idLen);
    if (long !== undefined) throw new Error(`its factsheet allows ids of ${idLen} characters, and ${long} has more`);
  }
}
