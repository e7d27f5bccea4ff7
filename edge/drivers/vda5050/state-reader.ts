import type { VehicleState } from "../../../agents/runtime/vehicle.ts";
import { limits } from "../../../proto/limits.ts";
import { own } from "../../../proto/plain.ts";
import { quoted } from "../../../proto/wording.ts";
import { asReason } from "../record-words.ts";
import type { OrderMessage } from "./order-message.ts";
import { leadIn, type Profile, positionIn, toleranceOf, withoutLeadIn } from "./profile.ts";
import { isOn, type Node, type Position } from "./site-map.ts";
import { type ErrorMessage, referenceIn, type StateMessage, wordingOf } from "./state-message.ts";

type Task = VehicleState["tasks"][number];
type Trouble = VehicleState["errors"][number];

/** The last order that left, and the errors that the vehicle had by then. */
export interface SentOrder extends Pick<OrderMessage, "orderId" | "orderUpdateId"> {
  headerId: number;
  before: readonly ErrorMessage[];
}

/** Puts a vehicle's states into the fleet's words. */
export class StateReader {
  /** Some vehicles stop listing an action soon after its end, or at the next update. */
  private readonly ended = new Map<string, Task>();
  private orderId = "";

  constructor(private readonly profile: Profile) {}

  read(state: StateMessage, sent: SentOrder | undefined): VehicleState {
    const { profile } = this;
    const position = positionIn(state, profile);
    const last = profile.map.nodeWithId(state.lastNodeId) ?? profile.map.nodeWithId(withoutLeadIn(state.lastNodeId));
    const { index, ahead } = progressIn(state);
    const node = this.nodeIn(state, last);
    const rejected = state.errors.map((error) => this.orderRejectedBy(error, state, sent));
    const errors = state.errors.map(
      (error, place): Trouble => ({
        message: asReason(wordingOf(error)),
        fatal: !profile.dialect.mildLevels.includes(error.errorLevel),
        order: rejected[place],
      }),
    );
    if (node === undefined) errors.push({ message: asReason(whereaboutsIn(state, position)), fatal: false });
    return {
      order:
        state.orderId === "" ? undefined : { id: asReason(withoutLeadIn(state.orderId)), update: state.orderUpdateId },
      point: node?.point,
      index: node !== undefined && node === last ? index : undefined,
      position: position && { x: position.x, y: position.y },
      ahead,
      driving: state.driving,
      paused: state.paused,
      manual: !profile.dialect.guidedModes.includes(state.operatingMode),
      tasks: this.tasksIn(
        state,
        state.errors.filter((_, place) => rejected[place] === undefined),
      ),
      loaded: state.loads && state.loads.length > 0,
      battery: Math.min(100, Math.max(0, state.charge)),
      charging: state.charging,
      // The latest come last, and those that stop it must not be cut off.
      errors: [...errors, ...this.stopsIn(state)]
        .sort((a, b) => Number(a.fatal) - Number(b.fatal))
        .slice(-limits.vehicleErrors),
      facts: profile.factsheet.facts,
    };
  }

  /** A vehicle keeps its last node's id when a person drives it away, and has none after a start. Its position tells. */
  private nodeIn(state: StateMessage, last: Node | undefined): Node | undefined {
    const { map } = this.profile;
    const position = positionIn(state, this.profile);
    const tolerance = toleranceOf(this.profile);
    if (position === undefined) return last;
    const isNear = last?.lanes.some((lane) => map.isAlong(lane, position, tolerance));
    // With an order, it alone decides when a node is passed, and it may swerve round an obstacle.
    if (last !== undefined && state.nodeStates.length > 0 && (isNear || state.driving)) return last;
    if (last !== undefined && isOn(last, position, tolerance)) return last;
    return map.nodeAt(position, tolerance) ?? (isNear ? last : undefined);
  }

  private tasksIn(state: StateMessage, errors: readonly ErrorMessage[]): Task[] {
    if (state.orderId !== this.orderId) this.ended.clear();
    this.orderId = state.orderId;
    const blamed = new Map(errors.map((error) => [referenceIn(error, "actionId"), error]));
    const tasks = new Map(this.ended);
    for (const { actionId, actionStatus, resultDescription } of state.actionStates) {
      const status = own(this.profile.dialect.actionStatuses, actionStatus) ?? "running";
      const error = blamed.get(actionId);
      const reason = status === "failed" ? (error ? wordingOf(error) : resultDescription) : undefined;
      tasks.set(actionId, { id: asReason(actionId), status, reason: reason && asReason(reason) });
    }
    // An instant action that is turned down may show only as an error.
    for (const [id, error] of blamed) {
      if (id === undefined || tasks.has(id)) continue;
      tasks.set(id, { id: asReason(id), status: "failed", reason: asReason(wordingOf(error)) });
    }
    for (const [id, task] of tasks) {
      if (id.startsWith(requestPrefix)) tasks.delete(id);
      else if (task.status === "finished" || task.status === "failed") this.ended.set(id, task);
    }
    for (const id of [...this.ended.keys()].slice(0, -limits.vehicleEndedActions)) this.ended.delete(id);
    return [...tasks.values()];
  }

  /** An error about the order that the vehicle holds is no rejection. Many rejections name no order at all. */
  private orderRejectedBy(error: ErrorMessage, state: StateMessage, sent: SentOrder | undefined): Trouble["order"] {
    const named = referenceIn(error, "orderId");
    const update = Number.parseInt(referenceIn(error, "orderUpdateId") ?? "", 10);
    const isHeld = (id: string, update: number): boolean => id === state.orderId && update <= state.orderUpdateId;
    if (named !== undefined && !Number.isNaN(update)) {
      return isHeld(named, update) ? undefined : { id: asReason(withoutLeadIn(named)), update };
    }
    if (sent === undefined || isHeld(sent.orderId, sent.orderUpdateId)) return undefined;
    const isNew = !sent.before.some((earlier) => JSON.stringify(earlier) === JSON.stringify(error));
    const isAboutIt =
      referenceIn(error, "headerId") === String(sent.headerId) || (isNew && (named ?? sent.orderId) === sent.orderId);
    const isRejection =
      this.profile.dialect.rejections.includes(error.errorType) || (named ?? state.orderId) !== state.orderId;
    return isAboutIt && isRejection ? { id: withoutLeadIn(sent.orderId), update: sent.orderUpdateId } : undefined;
  }

  private *stopsIn({ eStop, fieldViolation, localised }: StateMessage): Iterable<Trouble> {
    if (fieldViolation) yield { message: "Something is in its protective field.", fatal: false };
    if (eStop !== "NONE") yield { message: asReason(`Its emergency stop is active (${eStop}).`), fatal: true };
    if (!localised && this.profile.settings.positions !== false) {
      yield { message: "It does not know its position. Initialise that at the vehicle.", fatal: true };
    }
  }
}

/** Begins the ids of the driver's own requests, of which the fleet need not hear. */
export const requestPrefix = "request:";

function whereaboutsIn({ lastNodeId }: StateMessage, position: Position | undefined): string {
  if (position === undefined) return `It gives no position, and the layout has no node ${quoted(lastNodeId)}.`;
  const { x, y, mapId = "" } = position;
  return `It stands at ${x.toFixed(2)}, ${y.toFixed(2)} on the map ${quoted(mapId)}, where the layout has no point.`;
}

/** Until a vehicle has passed the first node of a new order, its last sequence id is still of the order before. */
function progressIn({ orderId, nodeStates, lastNodeSequenceId }: StateMessage): { index?: number; ahead: number } {
  const shift = orderId.endsWith(leadIn) ? 2 : 0;
  const coming = nodeStates.map(({ sequenceId }) => sequenceId);
  const next = coming.reduce((least, sequenceId) => Math.min(least, sequenceId), Infinity);
  const last = lastNodeSequenceId ?? 0;
  const hasBegun = orderId !== "" && next > 0 && last >= shift && last <= next && last % 2 === 0;
  if (!hasBegun) return { ahead: coming.filter((sequenceId) => sequenceId >= shift).length };
  return { index: (last - shift) / 2, ahead: coming.filter((sequenceId) => sequenceId > last).length };
}
