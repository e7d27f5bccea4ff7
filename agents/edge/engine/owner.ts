import type { CallResult } from "../../../proto/model/call.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Action } from "../../runtime/device.ts";
import type { Call } from "./call.ts";

/** What the engine leaves to the resource. It knows nothing of any one machine. */
export interface EngineOwner {
  readonly signals: Scope;
  /** What a queued call must wait for, beside its locks and conditions. */
  hindranceTo(call: Call): string | undefined;
  /** Completes a call that is about to start, or says why it cannot be made. */
  prepare(call: Call): string | undefined;
  /** Has a call started, asked about or interrupted: as a rule, by its device. */
  perform(action: Action, turn: Turn): void;
  started(call: Call, turn: Turn): void;
  progressed(call: Call, reached: number, turn: Turn): void;
  /** Turns a result that leaves a part's place unknown into the reason for a doubt. */
  doubtAbout(call: Call, result: CallResult): string | undefined;
  doubted(call: Call, turn: Turn): void;
  /** `took` is absent unless the call ran undisturbed, within this epoch. */
  ended(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void;
}
