import type { Turn } from "../../runtime/agent.ts";
import type { Call } from "../engine/call.ts";
import type { Station } from "./equipment.ts";

const byHold = "its station's hold";

/** Pauses the calls of a unit that is held: a composite one between its actions, and any other if its device can. */
export class Pauses {
  /** What each device was last asked in this epoch. After a restart it is asked again. */
  private readonly asked = new Map<Call, boolean>();
  /** Whether any call may be paused. Only then are the calls looked through. */
  private any = true;

  constructor(private readonly station: Pick<Station, "engine" | "control">) {}

  /** `isHeld` is absent while no unit is. */
  review(isHeld: ((call: Call) => boolean) | undefined, turn: Turn): void {
    if (isHeld === undefined && !this.any) return;
    const { engine, control } = this.station;
    const running = engine.calls.filter(({ state, task, ofMachine }) => state === "RUNNING" && !task && !ofMachine);
    for (const call of this.asked.keys()) if (!running.includes(call)) this.asked.delete(call);
    for (const call of running) {
      const whole = call.of === undefined ? call : engine.find(call.of);
      const pause = whole !== undefined && !whole.ofMachine && isHeld?.(whole) === true;
      if (call.run !== undefined) {
        // A hold by a person on the call itself stays theirs.
        if (pause && call.run.held === undefined && call.run.cancel === undefined) control(call, "hold", byHold, turn);
        else if (!pause && call.run.held?.endsWith(byHold)) control(call, "resume", byHold, turn);
      } else if ((pause || call.pause !== undefined) && this.asked.get(call) !== pause) {
        this.asked.set(call, pause);
        engine.pause(call, pause, turn);
      }
    }
    this.any = isHeld !== undefined || running.some(({ pause }) => pause !== undefined);
  }

  /** Nobody who stops a machine expects a paused call to go on first. */
  abortPaused(isStopped: (call: Call) => boolean, turn: Turn): void {
    for (const call of this.station.engine.calls) {
      if (call.state !== "RUNNING" || call.pause !== "paused" || !isStopped(call)) continue;
      this.asked.set(call, false);
      this.station.engine.interrupt(call, turn);
    }
  }
}

/** Whether anything of a call still moves. */
export function moves({ state, run, pause }: Call): boolean {
  return state === "RUNNING" && (run === undefined ? pause !== "paused" : run.held === undefined);
}
