import { DataType } from "node-opcua";
import type { Outputs as Reported } from "../../proto/model/call.ts";
import type { DescribedSkill } from "../../proto/model/description.ts";
import type { CallView, SkillView } from "../../proto/model/views.ts";
import { own } from "../../proto/plain.ts";
import { hasType, type ValueType } from "../../proto/skills/expression.ts";
import { callOutputs, type Outputs, outputsOfCall } from "./answers.ts";
import type { Branch } from "./nodes.ts";
import type { Program } from "./program.ts";
import type { Content } from "./slot.ts";

const dataTypes = { number: DataType.Double, text: DataType.String, boolean: DataType.Boolean, json: DataType.String };

/** What one skill is doing. It outlives the nodes that show it. */
export class SkillActivity {
  private readonly open = new Map<string, Outputs>();
  private last: Outputs = {};
  /** Of the last call that ended in ok. */
  private reported: Reported = {};
  private status: Pick<SkillView, "state" | "reason" | "version"> = { state: "Ready", version: "" };
  private publishCall: (() => void) | undefined;
  private publishStatus: (() => void) | undefined;
  private publishResult: (() => void) | undefined;
  private ended: Outputs = {};

  constructor(readonly program: Program) {}

  /** Adds the skill's State, Reason, Version, LastCall and Outputs. */
  attach(branch: Branch, skill: DescribedSkill): void {
    const setState = branch.variable({ name: "State", description: "Ready, Executing, LongRunning or Error." });
    const setReason = branch.variable({ name: "Reason", description: "Why it is in Error." });
    const setVersion = branch.variable({ name: "Version", description: "The digest of its definition." });
    this.publishStatus = () => {
      setReason(this.status.reason ?? "");
      setVersion(this.status.version);
      setState(this.status.state);
    };
    const lastCall = branch.object("LastCall", "The call of this skill that changed last.");
    const setters = callOutputs.map((field) => ({ name: field.name, set: lastCall.variable(field) }));
    const showOutputs =
      skill.outputs &&
      this.attachOutputs(branch.folder("Outputs", "What the last call that ended in ok gave."), skill.outputs);
    this.publishCall = () => {
      showOutputs?.();
      for (const { name, set } of setters) set(this.last[name] ?? "");
    };
    this.publishCall();
    this.publishStatus();
  }

  /** Adds a program's results: how the last call ended, and what it gave. */
  attachResults(results: Branch, skill: DescribedSkill): void {
    const fields = callOutputs.filter(({ name }) => name !== "State" && name !== "Outputs");
    const setters = fields.map((field) => ({ name: field.name, set: results.variable(field) }));
    const folder = results.folder("Outputs", "What that call gave, if it ended in ok.");
    const showOutputs = this.attachOutputs(folder, skill.outputs ?? {}, () => this.ended.Outcome === "ok");
    this.publishResult = () => {
      showOutputs();
      for (const { name, set } of setters) set(this.ended[name] ?? "");
    };
    this.publishResult();
  }

  note(call: CallView): void {
    this.record(call);
    // Last, so that a client which sees the program end finds its results.
    this.program.note(call);
  }

  noteStatus(status: SkillView): void {
    this.status = status;
    this.publishStatus?.();
    this.program.noteStatus(status);
  }

  private record(call: CallView): void {
    const known = this.open.get(call.id);
    const outputs = outputsOfCall(call);
    if (known?.State === outputs.State && known?.Reason === outputs.Reason) return;
    if (call.state === "ENDED") this.open.delete(call.id);
    else this.open.set(call.id, outputs);
    if (call.outcome === "ok") this.reported = call.result?.kind === "outcome" ? call.result.outputs : {};
    this.last = outputs;
    this.publishCall?.();
    if (call.outcome === undefined) return;
    this.ended = outputs;
    this.publishResult?.();
  }

  private attachOutputs(
    folder: Branch,
    declared: Record<string, ValueType>,
    isValid = (): boolean => true,
  ): () => void {
    const variables = Object.entries(declared).map(([name, type]) => {
      const description = `The output ${name}${type === "json" ? ", as JSON" : ""}.`;
      return { name, type, set: folder.variable({ name, description, type: dataTypes[type] }) };
    });
    return () => {
      for (const { name, type, set } of variables) set(isValid() ? this.contentOf(name, type) : undefined);
    };
  }

  private contentOf(output: string, type: ValueType): Content | undefined {
    const given = own(this.reported, output);
    if (given === undefined || !hasType(given, type)) return undefined;
    return type === "json" || typeof given === "object" ? JSON.stringify(given) : given;
  }
}
