import type { CallView } from "../../proto/model/views.ts";
import { callOutputs, type Outputs, outputsOfCall } from "./answers.ts";
import type { Branch } from "./nodes.ts";

type SkillState = "Ready" | "Executing" | "Error";

/** What one skill is doing. It outlives the nodes that show it. */
export class SkillActivity {
  private readonly open = new Map<string, Outputs>();
  private last: Outputs = {};
  /** Whether the last call that was made ended in a fault. A refusal changes nothing. */
  private failed = false;
  private publish: (() => void) | undefined;

  /** Adds the skill's State and LastCall. */
  attach(branch: Branch): void {
    const description = "Executing while a call is queued or running. Error if one is in doubt or the last one failed.";
    const setState = branch.variable({ name: "State", description }, this.state);
    const lastCall = branch.object("LastCall", "The call of this skill that changed last.");
    const setters = callOutputs.map((field) => ({
      name: field.name,
      set: lastCall.variable(field, this.last[field.name] ?? ""),
    }));
    this.publish = () => {
      for (const { name, set } of setters) set(this.last[name] ?? "");
      setState(this.state);
    };
  }

  note(call: CallView): void {
    const known = this.open.get(call.id);
    const outputs = outputsOfCall(call);
    if (known?.State === outputs.State && known?.Reason === outputs.Reason) return;
    if (call.state === "ENDED") this.open.delete(call.id);
    else this.open.set(call.id, outputs);
    if (call.outcome !== undefined) this.failed = call.outcome === "fault";
    this.last = outputs;
    this.publish?.();
  }

  private get state(): SkillState {
    if ([...this.open.values()].some(({ State }) => State === "IN_DOUBT")) return "Error";
    if (this.open.size > 0) return "Executing";
    return this.failed ? "Error" : "Ready";
  }
}
