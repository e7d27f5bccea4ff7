import { limits } from "../../../proto/limits.ts";
import type { VehicleCommand, VehicleOrder } from "../../runtime/vehicle.ts";
import type { Body } from "./body.ts";
import { accept, callOff, isBusy, isRepeat, objectionTo, type TaskState } from "./order-book.ts";

/** Takes an order or an update, or says in its state why not. */
export function takeOrder(body: Body, order: VehicleOrder, hasLane: (from: string, to: string) => boolean): void {
  if (isRepeat(body, order)) return;
  const starts = body.stranded ? [body.point, body.stranded.towards] : [body.point];
  const objection = body.manual ? "it is in manual mode" : (objectionTo(order, body, starts) ?? gapIn(order, hasLane));
  if (objection !== undefined) {
    const { id, update } = order;
    body.rejection = { message: `The order is rejected: ${objection}.`, fatal: false, order: { id, update } };
    return;
  }
  if (body.order?.id !== order.id) body.commands = [];
  body.rejection = undefined;
  accept(body, order);
}

function gapIn({ waypoints }: VehicleOrder, hasLane: (from: string, to: string) => boolean): string | undefined {
  let from: string | undefined;
  for (const { point } of waypoints) {
    if (from !== undefined && !hasLane(from, point)) return `it has no lane from ${from} to ${point}`;
    from = point;
  }
  return undefined;
}

/** A cancellation stays `running` until the vehicle stands with nothing in hand. */
export function takeInstant(body: Body, { kind, id }: Exclude<VehicleCommand, { kind: "order" }>): void {
  if (body.commands.some((command) => command.id === id)) return;
  let state: TaskState = { id, status: "finished" };
  if (kind === "pause" || kind === "resume") body.paused = kind === "pause";
  else if (kind === "stopCharging") body.charging = false;
  else if (kind === "cancel" && !isBusy(body)) state = { id, status: "failed", reason: "there is no order to cancel" };
  else if (kind === "cancel") {
    callOff(body, body.work?.kind);
    state = { id, status: "running" };
  }
  body.commands = [...body.commands, state].slice(-limits.vehicleCommands);
}
