import { limits } from "../../../proto/limits.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Call } from "./call.ts";

/** The calls that have not begun, and the bounds on their waiting. The lock desk decides whose turn it is. */
export class Queue {
  /** On the steady clock. */
  private readonly since = new Map<Call, number>();

  get isEmpty(): boolean {
    return this.since.size === 0;
  }

  get calls(): Call[] {
    return [...this.since.keys()];
  }

  add(call: Call, turn: Turn): void {
    this.since.set(call, turn.now.steady);
  }

  delete(call: Call): void {
    this.since.delete(call);
  }

  /** Those to refuse, and why. It is bounded in length, and in time for all but the dispatcher's waits for locks. */
  *excess(turn: Turn): Iterable<[Call, string]> {
    let length = 0;
    for (const [call, since] of this.since) {
      const left = call.local || call.isBlocked ? since + limits.queuedCallWait - turn.now.steady : Infinity;
      if (++length > limits.queuedCalls) yield [call, queueIsFull];
      else if (left <= 0 && call.held === undefined) yield [call, `it waited too long for ${call.reason}`];
      else if (left > 0 && left < Infinity) turn.wakeIn(left);
    }
  }
}

export const queueIsFull = `too many calls are waiting: the queue of ${limits.queuedCalls} is full`;
