import { MillwrightError } from "../../../proto/errors.ts";
import type { EventBody } from "../../../proto/events/events.ts";
import type { RequestOf } from "../../../proto/messages/requests.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import type { DescribedSkill, ResourceDescription, Unversioned } from "../../../proto/model/description.ts";
import { hasteOf, type Match } from "../../../proto/model/matching.ts";
import type { Recipe } from "../../../proto/model/skill.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { CallView } from "../../../proto/model/views.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Action } from "../../runtime/device.ts";
import type { Memory } from "../../runtime/memory.ts";
import { type Call, type NewCall, spanOf, traceOf, viewOf } from "../engine/call.ts";
import { Engine } from "../engine/engine.ts";
import type { EngineOwner } from "../engine/owner.ts";
import type { Control } from "../engine/run.ts";
import { endEventOf, startEventOf } from "./call-events.ts";
import { sharesOf } from "./loads.ts";
import { matchLocalCall } from "./local-call.ts";
import { isCutShort, MachineState } from "./machine-state.ts";

/** A resource's side of its calls: how each is made and taken, and who hears of its start and its end. */
export abstract class CallOwner implements EngineOwner {
  protected readonly engine: Engine;
  protected readonly machine: MachineState;

  constructor(
    protected description: ResourceDescription,
    memory: Memory,
    protected readonly epoch: string,
  ) {
    this.engine = new Engine(memory, description, epoch, this);
    this.machine = new MachineState(description.id, memory, {
      isSimulated: () => this.description.skills.every((skill) => skill.simulated),
      isBusy: () => this.isBusy,
      cutShort: (how, by, turn) => {
        const calls = this.engine.calls.filter(isCutShort);
        for (const call of calls) this.control(call, how, by, turn);
        return calls.length > 0;
      },
    });
  }

  get signals(): Scope {
    return {};
  }

  hindranceTo(_call: Call): string | undefined {
    return undefined;
  }

  prepare(_call: Call): string | undefined {
    return undefined;
  }

  perform(action: Action, turn: Turn): void {
    turn.act(action);
  }

  progressed(_call: Call, _reached: number, _turn: Turn): void {}

  doubtAbout(_call: Call, _result: CallResult): string | undefined {
    return undefined;
  }

  started(call: Call, turn: Turn): void {
    for (const share of sharesOf(call)) this.emit(startEventOf(this.id, share), share, turn);
  }

  doubted(call: Call, turn: Turn): void {
    const { id, reason: why = "" } = call;
    for (const share of sharesOf(call))
      this.emit({ type: "call.doubted", resource: this.id, call: id, item: share.item, reason: why }, share, turn);
    if (!call.local) return;
    // Whoever waits for a composite call learns that it needs a person, too.
    const whole = call.of === undefined ? call : this.findCall(call.of);
    const reason = call === whole ? call.reason : `its action ${call.id} is in doubt: ${call.reason}`;
    turn.answer(whole.id, { ...viewOf(whole), state: "IN_DOUBT", reason });
  }

  ended(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    const { id } = call;
    if (result.kind === "settled") {
      const { verdict, by, reason } = result;
      for (const share of sharesOf(call))
        this.emit(
          { type: "call.settled", resource: this.id, call: id, item: share.item, verdict, by, reason },
          share,
          turn,
        );
    }
    this.recordEnd(call, result, took, turn);
    if (turn.tracing) turn.span(spanOf(this.id, call, result, turn.now.wall));
    if (call.of !== undefined) return;
    const outcome = outcomeOf(result);
    if (outcome !== undefined && !call.ofMachine) this.machine.tally.count(outcome, call.load?.length);
    // The dispatcher tries again at once, so the pause after a refusal is taken here.
    if (result.kind === "outcome") this.machine.noteSuccess();
    else if (result.kind === "refusal" && !call.local && !call.isExcused && this.machine.isProducing)
      this.machine.noteRefusal(result.reason, turn);
    if (call.local) turn.answer(id, viewOf(call));
    else this.sendResult(call, turn);
    const lender = call.borrowsFrom === undefined ? undefined : this.engine.find(call.borrowsFrom);
    if (lender !== undefined) this.sendResult(lender, turn);
  }

  /** Whether a state that ends work, such as HOLDING, has to go on waiting. */
  protected get isBusy(): boolean {
    return this.engine.busy;
  }

  protected get id(): string {
    return this.description.id;
  }

  /** The skills that can be called by hand. */
  protected get callable(): Unversioned<ResourceDescription> {
    return this.description;
  }

  protected recipes(): Recipe[] {
    return this.description.recipes;
  }

  protected recordEnd(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    // A load is one reading of the duration, however many it holds.
    sharesOf(call).forEach((share, index) => {
      this.emit(endEventOf(this.id, share, result, index === 0 ? took : undefined), share, turn);
    });
  }

  protected enqueue(call: NewCall, turn: Turn): void {
    this.engine.enqueue(call, turn);
  }

  /** Takes a physical command from the dispatcher, which says it again after a restore. */
  protected accept(epoch: string | undefined, call: NewCall, turn: Turn, refusal?: string): void {
    const known = this.engine.find(call.id);
    if (known !== undefined) this.sendResult(known, turn);
    else if (epoch !== this.epoch) this.engine.inherit(call, turn);
    else if (refusal !== undefined) this.engine.reject(call, refusal, turn);
    else this.enqueue(call, turn);
  }

  /** Add to it with `Object.assign`. A spread gives each call a shape of its own, which slows all that reads calls. */
  protected callOf(id: string, { skill, parameters }: Match, parent: Trace | undefined): NewCall {
    const expected = milliseconds(skill.duration) / hasteOf(this.description, skill);
    const { name, locks } = skill;
    return { id, skill: name, parameters: { ...parameters }, expected, locks, local: false, granted: true, parent };
  }

  protected skillOf(call: Call): DescribedSkill | undefined {
    return this.description.skills.find(({ name }) => name === call.skill);
  }

  protected isSimulated(call: Call): boolean {
    return this.skillOf(call)?.simulated === true;
  }

  protected emit(body: EventBody, call: Call, turn: Turn): void {
    if (this.isSimulated(call)) body.simulated = true;
    turn.emit(body, call.parent ?? traceOf(call));
  }

  protected control(call: Call, how: Control, who: string, turn: Turn): void {
    this.engine.control(call, how, who, turn);
    const control = how === "interrupt" ? "stop" : how;
    this.emit(
      { type: "call.controlled", resource: this.id, call: call.id, item: call.item, control, by: who },
      call,
      turn,
    );
  }

  /** Unless the caller will not wait, the answer follows when the call has ended, or is in doubt. */
  protected callLocally(request: RequestOf<"call">, trace: Trace | undefined, turn: Turn): CallView | undefined {
    const { id, priority } = request;
    const match = matchLocalCall(request, this.callable, () => this.recipes());
    if (this.engine.find(id))
      throw new MillwrightError("ID_CONFLICT", `The id "${id}" was used before, for another call.`);
    this.enqueue(Object.assign(this.callOf(id, match, trace), { local: true, granted: false, priority }), turn);
    return request.wait === false ? viewOf(this.findCall(id)) : undefined;
  }

  protected findCall(id: string): Call {
    const call = this.engine.find(id);
    if (call === undefined) throw new MillwrightError("NOT_FOUND", `${this.id} knows no call "${id}".`);
    return call;
  }

  private sendResult(call: Call, turn: Turn): void {
    const { id, item, load, result, parent, needs, startedAt, endedAt, endedAfter } = call;
    if (needs !== undefined && this.engine.calls.some(({ borrowsFrom }) => borrowsFrom === id)) return;
    if (result === undefined) return;
    for (const step of load ?? [{ item, trace: parent }])
      turn.send(
        dispatcherId,
        { type: "ended", id, item: step.item, result, startedAt, endedAt, endedAfter },
        step.trace,
      );
  }
}
