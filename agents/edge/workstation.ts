import type { EventOf } from "../../proto/events/events.ts";
import type { Message, MessageOf } from "../../proto/messages/messages.ts";
import { type CallResult, outcomeOf, reasonOf } from "../../proto/model/call.ts";
import type { ResourceDescription, Unversioned } from "../../proto/model/description.ts";
import { changeoverTime, hasteOf, type Match, type Mismatch, matchSkill } from "../../proto/model/matching.ts";
import type { Recipe } from "../../proto/model/skill.ts";
import { rowKey } from "../../proto/model/table.ts";
import type { Values } from "../../proto/model/values.ts";
import { fillIn } from "../../proto/model/variant.ts";
import { compareText } from "../../proto/plain.ts";
import { type Duration, second } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Turn } from "../runtime/agent.ts";
import type { Cell, Memory } from "../runtime/memory.ts";
import type { Call } from "./engine/call.ts";
import { ResourceAgent } from "./resource/resource-agent.ts";

/** Runs the steps of products, each by the recipe that its table gives. */
export class Workstation extends ResourceAgent {
  /** The parameters that the machine was last set to. */
  private readonly settings: Cell<Values>;

  constructor(description: Unversioned<ResourceDescription>, memory: Memory, epoch: string) {
    super(description, memory, epoch);
    this.settings = memory.cell("settings", {});
  }

  override prepare(call: Call): undefined {
    const skill = this.skillOf(call);
    if (skill === undefined) return;
    call.changeover = changeoverTime(skill, this.settings.value, call.parameters) / hasteOf(this.description, skill);
    call.expected += call.changeover;
  }

  override started(call: Call, turn: Turn): void {
    if (call.local) super.started(call, turn);
    else this.emit({ type: "step.started", ...this.stepFieldsOf(call) }, call, turn);
  }

  protected override recordEnd(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    const outcome = outcomeOf(result);
    const reason = reasonOf(result);
    if (outcome !== undefined) this.settings.value = { ...this.settings.value, ...call.parameters };
    if (call.local) super.recordEnd(call, result, took, turn);
    else if (outcome === undefined)
      this.emit({ type: "step.refused", ...this.stepFieldsOf(call), reason: reason ?? "" }, call, turn);
    else {
      if (call.startedAt === undefined) this.started(call, turn);
      const outputs = result.kind === "outcome" ? result.outputs : {};
      const measured = took !== undefined && result.kind === "outcome";
      const workSeconds = measured ? Math.max(0, Math.round(took - (call.changeover ?? 0))) / second : undefined;
      this.emit(
        { type: "step.finished", ...this.stepFieldsOf(call), outcome, outputs, reason, workSeconds },
        call,
        turn,
      );
    }
  }

  protected override recipes(): Recipe[] {
    const fromTable = new Map<string, Recipe>();
    for (const row of this.table.rowsOf("defaults")) {
      if (row.kind !== "recipe" || row.superseded) continue;
      const match = matchSkill(this.description, row.skill, fillIn(row.with, row.options));
      const id = `${row.product}/${row.step}`;
      if ("skill" in match) fromTable.set(id, { id, skill: match.skill.name, with: match.parameters });
    }
    return [...super.recipes(), ...[...fromTable.values()].sort((a, b) => compareText(a.id, b.id))];
  }

  protected carryOut(message: Message, trace: Trace | undefined, turn: Turn): void {
    if (message.type !== "call") return;
    const { id, epoch, parts, step, attempt } = message;
    for (const part of parts) this.holdings.put(part);
    const work = { item: parts[0]?.item, parts: parts.map((part) => part.id), step, attempt };
    const match = this.recipeFor(message);
    if ("skill" in match) this.accept(epoch, { ...this.callOf(id, match, trace), ...work }, turn);
    else {
      const unmatched = {
        id,
        skill: message.skill,
        parameters: {},
        expected: 0,
        locks: [],
        local: false,
        granted: true,
      };
      this.accept(epoch, { ...unmatched, parent: trace, ...work }, turn, match.mismatch);
    }
  }

  private recipeFor({ product, step, options }: MessageOf<"call">): Match | Mismatch {
    const row = this.table.find(rowKey.recipe(product, step));
    if (row?.kind !== "recipe") return { mismatch: `its table has no row for ${step}` };
    return matchSkill(this.description, row.skill, fillIn(row.with, options));
  }

  private stepFieldsOf(call: Call): Omit<EventOf<"step.started">, "type"> {
    const { item = "", parts = [], step = "", attempt = 1 } = call;
    return { item, parts, step, attempt, ...this.fieldsOf(call) };
  }
}
