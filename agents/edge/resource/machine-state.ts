import { limits } from "../../../proto/limits.ts";
import { isActing, type PackmlCommand, restOf } from "../../../proto/packml/states.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import type { Call } from "../engine/call.ts";
import { type Output, Tally } from "../packml/tally.ts";
import { Unit, type UnitBody, type UnitRecord } from "../packml/unit.ts";
import { graver, type Wish } from "../packml/wishes.ts";

/** A resource's PackML unit, with the pauses that it takes by itself. */
export class MachineState {
  readonly unit: Unit;
  readonly tally: Tally;
  /** Its modules keep theirs here too. */
  readonly records: { units: Records<UnitRecord>; tallies: Records<Output> };
  private refusals = { inARow: 0, reason: "", pauseUntil: -Infinity };
  private pause: Wish | undefined;
  private isBusy = false;

  constructor(id: string, memory: Memory, body: UnitBody) {
    this.records = { units: memory.records("units"), tallies: memory.records("tallies") };
    this.tally = new Tally(id, this.records.tallies);
    this.unit = new Unit(id, this.records.units, {
      wish: () => graver(body.wish(), this.pause),
      waitsFor: () => body.waitsFor() ?? (this.isBusy && endsWork(this.current) ? "its running calls" : undefined),
      changed: body.changed,
    });
  }

  get current(): UnitRecord {
    return this.unit.current;
  }

  get takesWork(): boolean {
    return this.current.state === "EXECUTE";
  }

  get isProducing(): boolean {
    return this.takesWork && this.current.mode === "PRODUCTION";
  }

  command(command: PackmlCommand, wish: Omit<Wish, "state">, turn: Turn): void {
    this.unit.command(command, wish, turn);
    this.noteSuccess();
  }

  /** Pause for longer each time, and at the limit wait for a person. */
  noteRefusal(cause: string, turn: Turn): void {
    if (turn.now.steady < this.refusals.pauseUntil) return;
    const inARow = this.refusals.inARow + 1;
    const reason = `a call was refused: ${cause}`;
    this.refusals = { inARow, reason, pauseUntil: turn.now.steady + limits.refusalPause * 2 ** (inARow - 1) };
    if (inARow < limits.refusalsInARow) return;
    this.noteSuccess();
    const stop = "calls were refused";
    this.unit.command(
      "HOLD",
      { cause: "refusals", reason: `${inARow} calls in a row were refused: ${cause}`, stop },
      turn,
    );
  }

  noteSuccess(): void {
    if (this.refusals.inARow > 0) this.refusals = { inARow: 0, reason: "", pauseUntil: -Infinity };
  }

  /** Moves on as far as it can. `hindrance` is what keeps the resource from working, while it lasts. */
  advance(hindrance: string | undefined, busy: boolean, turn: Turn): void {
    const pauseLeft = this.refusals.pauseUntil - turn.now.steady;
    if (pauseLeft > 0) turn.wakeIn(pauseLeft);
    const reason = hindrance ?? (pauseLeft > 0 ? this.refusals.reason : undefined);
    const stop = hindrance ?? "calls were refused";
    this.pause = reason === undefined ? undefined : { state: "SUSPENDED", cause: "pause", reason, stop };
    this.isBusy = busy;
    this.unit.advance(turn);
  }
}

/** Whether an acting state is reached only once no call moves any more. */
export function endsWork({ state, cause }: UnitRecord): boolean {
  return restOf(state) !== "EXECUTE" && cause !== "pause";
}

/** What a device's state machine calls is how the unit obeys, so it runs in any state. */
export function admits({ state, mode }: UnitRecord, { local, ofMachine }: Call): boolean {
  if (ofMachine || (state === "EXECUTE" && (local || mode === "PRODUCTION"))) return true;
  return local && mode === "MANUAL" && !isActing(state) && state !== "ABORTED";
}
