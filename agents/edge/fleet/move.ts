import type { Call, Guidance } from "../engine/call.ts";
import type { Standing } from "../engine/semaphores.ts";
import type { Pilot } from "./pilot.ts";

/** An open call of the skill `Move`, with what the fleet keeps of it in memory. Times are on the steady clock. */
export class Move {
  readonly from: string;
  readonly priority: number;
  readonly standing: Standing;
  pilot: Pilot | undefined;
  /** Why it has no vehicle. */
  wait = "a free vehicle";
  /** Until then it may wait for a vehicle that is about to be free, though another is free already. */
  patientUntil: number | undefined;
  loadedAt: number | undefined;

  constructor(
    readonly call: Call,
    readonly progress: Guidance,
    readonly acceptedAt: number | undefined,
  ) {
    this.from = String(call.parameters.from);
    this.priority = call.priority ?? 0;
    this.standing = { ticket: call.ticket, overtaken: 0 };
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

  get isRunning(): boolean {
    return this.call.state === "RUNNING";
  }
}
