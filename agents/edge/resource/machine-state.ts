import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import { commandsAllowedIn, nextState, type PackmlCommand, type PackmlTrigger } from "../../../proto/packml/states.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";

type State = Pick<ResourceStatus, "state" | "reason" | "cause">;

/** A resource's PackML state: what people command, and the pauses that it takes by itself. */
export class MachineState {
  private readonly stored: Cell<State>;
  private refusals = { inARow: 0, reason: "", pauseUntil: -Infinity };

  constructor(
    memory: Memory,
    private readonly announce: (turn: Turn) => void,
  ) {
    this.stored = memory.cell("packml", { state: "EXECUTE", reason: "started" });
  }

  get current(): State {
    return this.stored.value;
  }

  get takesWork(): boolean {
    return this.current.state === "EXECUTE";
  }

  command(command: PackmlCommand, reason: string, turn: Turn): void {
    const { state } = this.current;
    if (nextState(state, command) === undefined) {
      const allowed = commandsAllowedIn(state).join(", ") || "none, until it has finished";
      throw new MillwrightError("NOT_NOW", `${command} is not allowed in ${state}. Allowed are: ${allowed}.`);
    }
    this.noteSuccess();
    this.go(command, reason, "person", turn);
  }

  /** Pause for longer each time, and at the limit wait for a person. */
  noteRefusal(cause: string, turn: Turn): void {
    if (turn.now.steady < this.refusals.pauseUntil) return;
    const inARow = this.refusals.inARow + 1;
    const reason = `a call was refused: ${cause}`;
    this.refusals = { inARow, reason, pauseUntil: turn.now.steady + limits.refusalPause * 2 ** (inARow - 1) };
    if (inARow < limits.refusalsInARow) return;
    this.noteSuccess();
    this.go("HOLD", `${inARow} calls in a row were refused: ${cause}`, "refusals", turn);
  }

  noteSuccess(): void {
    this.refusals = { inARow: 0, reason: "", pauseUntil: -Infinity };
  }

  /** Moves on as far as it can. `hindrance` is what keeps the resource from working, while it lasts. */
  advance(hindrance: string | undefined, busy: boolean, turn: Turn): void {
    const pauseLeft = this.refusals.pauseUntil - turn.now.steady;
    if (pauseLeft > 0) turn.wakeIn(pauseLeft);
    const pause = hindrance ?? (pauseLeft > 0 ? this.refusals.reason : undefined);
    for (;;) {
      const { state, reason, cause } = this.current;
      const resting = nextState(state, "done");
      // A running call cannot be interrupted, so a state that ends work is reached only after it.
      const mayFinish = resting === "EXECUTE" || cause === "pause" || !busy;
      if (resting !== undefined && mayFinish) this.go("done", reason, cause, turn);
      else if (state === "EXECUTE" && pause !== undefined) this.go("SUSPEND", pause, "pause", turn);
      else if (state === "SUSPENDED" && cause === "pause" && pause === undefined)
        this.go("UNSUSPEND", "ready again", cause, turn);
      else return;
    }
  }

  private go(trigger: PackmlTrigger, reason: string, cause: State["cause"], turn: Turn): void {
    const state = nextState(this.current.state, trigger) ?? this.current.state;
    this.stored.value = { state, reason, cause: state === "EXECUTE" ? undefined : cause };
    this.announce(turn);
  }
}
