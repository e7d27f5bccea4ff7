import { parseItemId } from "../../../proto/model/order.ts";
import { childTrace, type Span } from "../../../proto/trace.ts";
import type { Turn } from "../../runtime/agent.ts";
import { type Call, type Guidance, traceOf } from "../engine/call.ts";
import type { Pilot } from "./pilot.ts";

export const aFreeVehicle = "a free vehicle";

/** An open call of the skill `Move`, with what the fleet keeps of it in memory. Times are on the steady clock. */
export class Move {
  readonly from: string;
  readonly priority: number;
  /** How many younger moves have been picked up before it. */
  overtaken = 0;
  pilot: Pilot | undefined;
  /** Why it has no vehicle. */
  wait = aFreeVehicle;
  /** Until then it may wait for a vehicle that is about to be free, though another is free already. */
  patientUntil: number | undefined;
  /** How often it has been given a vehicle. */
  assignments = 0;
  loadedAt: number | undefined;

  constructor(
    readonly call: Call,
    readonly progress: Guidance,
    readonly acceptedAt: number | undefined,
  ) {
    this.from = String(call.parameters.from);
    this.priority = call.priority ?? 0;
  }

  /** Where the part is to go: a withdrawal changes that, until its drop is released. */
  get goal(): { point: string; resource: string | undefined } {
    const released = this.pilot?.log.released;
    if (released?.call === this.call.id && released.task.kind === "drop")
      return { point: released.stop.point, resource: released.task.resource };
    return this.progress.withdrawal?.instead ?? { point: String(this.call.parameters.to), resource: this.call.leg?.to };
  }

  /** Whether its vehicle has the part, or may take it at any moment. Until then the move can go to another. */
  get isBound(): boolean {
    return this.progress.isLoaded === true || this.pilot?.log.released?.call === this.call.id;
  }

  /** A span within that of its call. It ends now. */
  trace(name: string, start: number, more: Span["attributes"], turn: Turn, error?: string): void {
    const { id: call, item, vehicle } = this.call;
    const parent = traceOf(this.call);
    const attributes = { order: item && parseItemId(item)?.order, item, call, vehicle, ...more };
    const trace = childTrace(parent, `${name} ${start} ${JSON.stringify(more)}`);
    turn.span({ name, trace, parent, start, attributes, error });
  }

  get isRunning(): boolean {
    return this.call.state === "RUNNING";
  }
}
