import { MillwrightError } from "../../../proto/errors.ts";
import type { EventBody } from "../../../proto/events/events.ts";
import type { Message, MessageOf, ResourceStatus, StorageState } from "../../../proto/messages/messages.ts";
import { type Reply, type Request, type RequestOf, whoAsks } from "../../../proto/messages/requests.ts";
import { cloudId, dispatcherId } from "../../../proto/messages/subjects.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import {
  type DescribedSkill,
  nextVersion,
  type ResourceDescription,
  type Unversioned,
} from "../../../proto/model/description.ts";
import { hasteOf, type Match } from "../../../proto/model/matching.ts";
import type { Recipe } from "../../../proto/model/skill.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { CallView, ResourceView } from "../../../proto/model/views.ts";
import type { Activity, UnitView } from "../../../proto/packml/unit-view.ts";
import { sameData } from "../../../proto/plain.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Agent, Input, LinkStatus, Turn } from "../../runtime/agent.ts";
import type { Action, Report } from "../../runtime/device.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import { type Call, type NewCall, spanOf, traceOf, viewOf } from "../engine/call.ts";
import { Engine } from "../engine/engine.ts";
import type { EngineOwner } from "../engine/owner.ts";
import type { Control } from "../engine/run.ts";
import { ExecutionTable } from "../execution-table.ts";
import { type Equipment, isCutShort } from "../packml/equipment.ts";
import type { Change } from "../packml/unit.ts";
import { asked } from "../packml/wishes.ts";
import { endEventOf, startEventOf } from "./call-events.ts";
import { Holdings } from "./holdings.ts";
import { matchLocalCall } from "./local-call.ts";
import { admits, MachineState } from "./machine-state.ts";
import { SignalRecorder } from "./signal-recorder.ts";
import { plainSkillViews } from "./skill-life.ts";
import { leaveToGoOn, statusOfCalls } from "./status.ts";

/** What a workstation, a store and a fleet share: a description, a state, a table, parts and the engine. */
export abstract class ResourceAgent implements Agent, EngineOwner {
  protected description: ResourceDescription;
  protected readonly table: ExecutionTable;
  protected readonly holdings: Holdings;
  protected readonly engine: Engine;
  protected readonly history: SignalRecorder;
  protected readonly machine: MachineState;
  protected equipment: Equipment | undefined;
  private readonly announced: Cell<ResourceDescription | undefined>;
  private broken = false;
  private storage: StorageState | undefined;
  private lastStatus: ResourceStatus | undefined;

  constructor(
    description: Unversioned<ResourceDescription>,
    memory: Memory,
    private readonly epoch: string,
  ) {
    this.announced = memory.cell("description", undefined);
    this.description = nextVersion(description, this.announced.value);
    this.table = new ExecutionTable(description.id, memory);
    this.holdings = new Holdings(memory);
    this.engine = new Engine(memory, description, epoch, this);
    this.history = new SignalRecorder(description.id, description.haste);
    this.machine = new MachineState(description.id, memory, {
      wish: () => this.equipment?.wish,
      waitsFor: () => this.equipment?.laggard,
      changed: (change, turn) => this.followState(change, turn),
    });
  }

  view(): ResourceView {
    const { state, reason } = this.machine.current;
    const { description } = this;
    const calls = this.engine.calls.map(viewOf);
    return {
      description,
      state,
      reason,
      recipes: this.recipes(),
      parts: this.holdings.ids,
      calls,
      skills: plainSkillViews(description, calls),
      signals: [],
      semaphores: this.engine.locks.view(this.id),
      tasks: [],
      table: this.table.view(),
      unit: this.unitView(),
    };
  }

  handle(input: Input, turn: Turn): void {
    if (input.kind === "started") this.start(turn);
    else if (input.kind === "message" && input.from === dispatcherId) this.obey(input.message, input.trace, turn);
    else if (input.kind === "report") this.heed(input.report, turn);
    else if (input.kind === "link" && input.peer === dispatcherId) this.noteDispatcher(input.status, turn);
    else if (input.kind === "storage") this.storage = input.state;
    else if (input.kind === "diverged") {
      if (input.lacking === "self") this.engine.composites.confirm("restored", turn);
      if (input.peer === cloudId) this.restate(turn);
    }
  }

  answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined {
    switch (request.verb) {
      case "describe":
        return this.view();
      case "call":
        return this.callLocally(request, trace, turn);
      case "status":
        return viewOf(this.findCall(request.call));
      case "control": {
        const call = this.findCall(request.call);
        this.control(call, request.control, whoAsks(request), turn);
        return viewOf(call);
      }
      case "command":
      case "unitMode":
        return this.command(request, turn);
      case "method":
      case "serviced":
      case "confirm":
      case "skill":
      case "signal":
        throw new MillwrightError(
          "BAD_INPUT",
          `${request.verb} is a request for a workstation, and ${this.id} is none.`,
        );
      case "mode":
      case "actuate":
      case "service":
      case "setPoint":
      case "batches":
        throw new MillwrightError("BAD_INPUT", `${request.verb} is a request for a tank cell, and ${this.id} is none.`);
      case "fleet":
      case "vehicle":
      case "block":
        throw new MillwrightError("BAD_INPUT", `${request.verb} is a request for a fleet, and ${this.id} is none.`);
      default:
        throw new MillwrightError("BAD_INPUT", `${request.verb} is a request for the dispatcher, not for ${this.id}.`);
    }
  }

  decide(turn: Turn): void {
    this.advanceState(turn);
    if (!this.machine.isProducing)
      this.engine.refuseQueued(
        (call) => this.needsExecute(call) && !admits(this.machine.current, call),
        this.whyNoWork,
        turn,
      );
    this.engine.run(turn);
    this.work(turn);
    // A composite call ends in there, and a state such as STOPPING may have waited just for that.
    if (!this.machine.takesWork) this.advanceState(turn);
    const { reason, cause } = this.machine.current;
    const own = { reason, cause, storage: this.storage, tableVersion: this.table.version };
    const status = this.complete(
      Object.assign(own, this.machine.unit.standing, statusOfCalls(this.id, this.epoch, this.engine)),
    );
    this.machine.tally.noteActivity(this.machine.takesWork ? this.activity : undefined, turn.now.wall);
    if (!sameData(status, this.lastStatus)) turn.send(dispatcherId, { type: "status", status });
    this.lastStatus = status;
    this.history.record(turn, this.storage !== undefined);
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
    this.emit(startEventOf(this.id, call), call, turn);
  }

  doubted(call: Call, turn: Turn): void {
    this.emit(
      { type: "call.doubted", resource: this.id, call: call.id, item: call.item, reason: call.reason ?? "" },
      call,
      turn,
    );
    if (!call.local) return;
    // Whoever waits for a composite call learns that it needs a person, too.
    const whole = call.of === undefined ? call : this.findCall(call.of);
    const reason = call === whole ? call.reason : `its action ${call.id} is in doubt: ${call.reason}`;
    turn.answer(whole.id, { ...viewOf(whole), state: "IN_DOUBT", reason });
  }

  ended(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    const { id, item } = call;
    if (result.kind === "settled") {
      const { verdict, by, reason } = result;
      this.emit({ type: "call.settled", resource: this.id, call: id, item, verdict, by, reason }, call, turn);
    }
    this.recordEnd(call, result, took, turn);
    if (turn.tracing) turn.span(spanOf(this.id, call, result, turn.now.wall));
    if (call.of !== undefined) return;
    const outcome = outcomeOf(result);
    if (outcome !== undefined && !call.ofMachine) this.machine.tally.count(outcome);
    // The dispatcher tries again at once, so the pause after a refusal is taken here.
    if (result.kind === "outcome") this.machine.noteSuccess();
    else if (result.kind === "refusal" && !call.local && !call.isExcused && this.machine.isProducing)
      this.machine.noteRefusal(result.reason, turn);
    if (call.local) turn.answer(id, viewOf(call));
    else this.sendResult(call, turn);
    const lender = call.borrowsFrom === undefined ? undefined : this.engine.find(call.borrowsFrom);
    if (lender !== undefined) this.sendResult(lender, turn);
  }

  protected get id(): string {
    return this.description.id;
  }

  /** The messages that only this kind of resource takes. */
  protected abstract carryOut(message: Message, trace: Trace | undefined, turn: Turn): void;

  /** What it does in each round, beside running its calls. */
  protected work(_turn: Turn): void {}

  /** Whether a state that ends work, such as HOLDING, has to go on waiting. */
  protected get isBusy(): boolean {
    return this.engine.busy;
  }

  protected get activity(): Activity {
    return this.isBusy ? "WORKING" : this.engine.notable.size > 0 ? "WAITING" : "STARVED";
  }

  protected needsExecute(_call: Call): boolean {
    return true;
  }

  protected complete(status: ResourceStatus): ResourceStatus {
    return status;
  }

  /** The skills that can be called by hand. */
  protected get callable(): Unversioned<ResourceDescription> {
    return this.description;
  }

  protected recipes(): Recipe[] {
    return this.description.recipes;
  }

  protected recordEnd(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    this.emit(endEventOf(this.id, call, result, took), call, turn);
  }

  /** Says a changed description, here and to the dispatcher. */
  protected describe(description: Unversioned<ResourceDescription>, turn: Turn): void {
    this.description = nextVersion(description, this.announced.value);
    if (this.announced.value !== this.description) this.emitDescription(turn);
    this.announced.value = this.description;
    turn.send(dispatcherId, { type: "announce", description: this.description });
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

  protected handOver({ id, part }: MessageOf<"handOver">, _trace: Trace | undefined, turn: Turn): void {
    this.holdings.letGo(part);
    turn.send(dispatcherId, {
      type: "ended",
      id,
      item: part.item,
      result: { kind: "outcome", outcome: "ok", outputs: {} },
    });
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

  private get whyNoWork(): string {
    const { state, reason, mode } = this.machine.current;
    return state === "EXECUTE" ? `${this.id} is in ${mode}` : `${this.id} is ${state} (${reason})`;
  }

  private start(turn: Turn): void {
    const { version: _version, digest: _digest, ...description } = this.description;
    this.describe(description, turn);
    this.emitState(turn);
    this.engine.recover(turn, this.table.version > 0);
  }

  private noteDispatcher({ connected }: LinkStatus, turn: Turn): void {
    if (!connected) this.engine.refuseQueued(({ local }) => !local, "the dispatcher went out of reach", turn);
  }

  private obey(message: Message, trace: Trace | undefined, turn: Turn): void {
    switch (message.type) {
      case "table":
        this.table.apply(message.change, turn);
        break;
      case "put":
        this.holdings.put(message.part);
        break;
      case "take":
        this.holdings.take(message.part);
        break;
      case "handOver":
        this.handOver(message, trace, turn);
        break;
      case "settle":
        this.engine.settle(message.call, message.settlement, turn);
        break;
      case "direct":
        this.machine.unit.direct(message.directive, turn);
        break;
      case "grant":
        if (message.call === leaveToGoOn(this.epoch)) this.engine.composites.confirm("current", turn);
        else this.engine.locks.hearGrant(message.call);
        break;
      case "control": {
        const call = this.engine.find(message.call);
        // The dispatcher stops a call only for a time-out, which does not wait for the running actions.
        const how = message.control === "stop" ? "interrupt" : message.control;
        if (call?.state === "QUEUED" || call?.state === "RUNNING") this.control(call, how, message.who, turn);
        break;
      }
      case "reset":
        this.holdings.takeAll();
        this.engine.composites.confirm("disowned", turn);
        this.engine.refuseQueued(({ local }) => !local, "the dispatcher withdrew it", turn);
        turn.send(dispatcherId, { type: "announce", description: this.description, reset: message.id });
        this.lastStatus = undefined;
        break;
      case "showLedger":
        this.carryOut(message, trace, turn);
        turn.send(dispatcherId, { type: "shown", id: message.id });
        break;
      case "showParts":
        for (const part of message.parts.flatMap((id) => this.holdings.lastSeen(id) ?? []))
          turn.send(dispatcherId, { type: "seen", part });
        turn.send(dispatcherId, { type: "shown", id: message.id });
        break;
      default:
        this.carryOut(message, trace, turn);
    }
  }

  protected heed(report: Report, turn: Turn): void {
    if (report.kind === "health") {
      this.broken = report.broken;
      this.engine.disturb();
    } else if ("call" in report) this.engine.report(report, turn);
  }

  /** Unless the caller will not wait, the answer follows when the call has ended, or is in doubt. */
  private callLocally(request: RequestOf<"call">, trace: Trace | undefined, turn: Turn): CallView | undefined {
    const { id, priority } = request;
    const match = matchLocalCall(request, this.callable, () => this.recipes());
    if (this.engine.find(id))
      throw new MillwrightError("ID_CONFLICT", `The id "${id}" was used before, for another call.`);
    this.enqueue(Object.assign(this.callOf(id, match, trace), { local: true, granted: false, priority }), turn);
    return request.wait === false ? viewOf(this.findCall(id)) : undefined;
  }

  private command(request: RequestOf<"command" | "unitMode">, turn: Turn): UnitView {
    const { machine, equipment } = this;
    const id = request.unit ?? this.id;
    const unit = id === this.id ? machine.unit : equipment?.unitOf(id);
    if (unit === undefined) throw new MillwrightError("NOT_FOUND", `${this.id} has no modules.`);
    if (request.verb === "unitMode") unit.setMode(request.mode, turn);
    else (unit === machine.unit ? machine : unit).command(request.command, asked(request.command, request), turn);
    this.advanceState(turn);
    return equipment?.view().modules?.find((module) => module.id === id) ?? this.unitView();
  }

  private unitView(): UnitView {
    const members = this.equipment?.view().modules?.map(({ id }) => id) ?? [];
    return this.machine.unit.view({ ...this.machine.tally.output, level: "resource", members });
  }

  private followState(change: Change, turn: Turn): void {
    const { command, by } = change;
    this.emitState(turn);
    if (command === "STOP" || command === "ABORT")
      for (const call of this.engine.calls.filter(isCutShort))
        this.control(call, command === "STOP" ? "stop" : "abort", by, turn);
    this.equipment?.follow(change, turn);
  }

  private findCall(id: string): Call {
    const call = this.engine.find(id);
    if (call === undefined) throw new MillwrightError("NOT_FOUND", `${this.id} knows no call "${id}".`);
    return call;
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

  private sendResult({ id, item, result, parent, needs }: Call, turn: Turn): void {
    if (needs !== undefined && this.engine.calls.some(({ borrowsFrom }) => borrowsFrom === id)) return;
    if (result !== undefined) turn.send(dispatcherId, { type: "ended", id, item, result }, parent);
  }

  private advanceState(turn: Turn): void {
    this.equipment?.review(turn);
    const full = this.storage?.level === "full" ? this.storage.message : undefined;
    this.machine.advance(full ?? (this.broken ? "the machine has broken down" : undefined), this.isBusy, turn);
  }

  /** After a restore on either side of the uplink, the cloud's picture may be of another history. */
  private restate(turn: Turn): void {
    this.emitDescription(turn);
    this.emitState(turn);
    if (this.equipment?.health.view !== undefined) this.equipment.health.restate(turn);
    this.table.restate(turn);
  }

  private emitDescription(turn: Turn): void {
    const { description } = this;
    turn.emit({ type: "description.changed", resource: this.id, version: description.version, description });
  }

  private emitState(turn: Turn): void {
    const { state, reason, mode } = this.machine.unit.current;
    const simulated = this.description.skills.every((skill) => skill.simulated) || undefined;
    turn.emit({
      type: "resource.state",
      resource: this.id,
      state,
      reason,
      mode: mode === "PRODUCTION" ? undefined : mode,
      simulated,
    });
  }
}
