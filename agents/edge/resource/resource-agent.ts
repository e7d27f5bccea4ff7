import { required } from "../../../proto/errors.ts";
import type { Message, MessageOf, ResourceStatus, StorageState } from "../../../proto/messages/messages.ts";
import { type Reply, type Request, whoAsks } from "../../../proto/messages/requests.ts";
import { cloudId, dispatcherId } from "../../../proto/messages/subjects.ts";
import {
  describeResource,
  nextVersion,
  type ResourceDescription,
  type Unversioned,
} from "../../../proto/model/description.ts";
import type { Resource } from "../../../proto/model/resource.ts";
import type { ResourceView } from "../../../proto/model/views.ts";
import { breakdownReason } from "../../../proto/packml/states.ts";
import type { Activity } from "../../../proto/packml/unit-view.ts";
import { type EveryFieldOf, sameData } from "../../../proto/plain.ts";
import { skillsIn } from "../../../proto/skills/program.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Agent, Input, LinkStatus, Turn } from "../../runtime/agent.ts";
import type { Report } from "../../runtime/device.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import type { Configuration } from "../edits/configuration.ts";
import { type Disturbance, differOnlyInSources } from "../edits/disturbance.ts";
import { type Editable, Participant } from "../edits/participant.ts";
import { type Call, viewOf } from "../engine/call.ts";
import { isAwaited } from "../engine/lock-desk.ts";
import { ExecutionTable } from "../execution-table.ts";
import { Lookout } from "../triggers/lookout.ts";
import type { Intake } from "../watching/intake.ts";
import type { Oversight } from "../watching/oversight.ts";
import { CallOwner } from "./call-owner.ts";
import { Holdings } from "./holdings.ts";
import { admits } from "./machine-state.ts";
import { misdirected } from "./misdirected.ts";
import { SignalRecorder } from "./signal-recorder.ts";
import { plainSkillViews } from "./skill-life.ts";
import { leaveToGoOn, statusOfCalls } from "./status.ts";

/** What a workstation, a store and a fleet share: a description, a state, a table, parts and the engine. */
export abstract class ResourceAgent extends CallOwner implements Agent {
  readonly lookout: Lookout;
  protected readonly table: ExecutionTable;
  protected readonly holdings: Holdings;
  protected readonly history: SignalRecorder;
  private readonly announced: Cell<ResourceDescription | undefined>;
  private participating: Participant | undefined;
  private broken = false;
  private fileTrouble: string | undefined;
  private storage: StorageState | undefined;
  private lastStatus: ResourceStatus | undefined;
  private watching: { oversight: Oversight; intake: Intake } | undefined;

  constructor(description: Unversioned<ResourceDescription>, memory: Memory, epoch: string) {
    const announced = memory.cell<ResourceDescription | undefined>("description", undefined);
    super(nextVersion(description, announced.value), memory, epoch);
    this.announced = announced;
    this.table = new ExecutionTable(description.id, memory);
    this.holdings = new Holdings(memory);
    this.lookout = new Lookout(memory);
    this.history = new SignalRecorder(description.id, description.haste);
  }

  /** Its plan calls this before the first turn. It is the same for every kind of resource. */
  watchWith(oversight: Oversight, intake: Intake): this {
    this.watching = { oversight, intake };
    return this;
  }

  protected get oversight(): Oversight {
    return required(this.watching, "a resource's oversight").oversight;
  }

  private get intake(): Intake {
    return required(this.watching, "a resource's intake").intake;
  }

  /** Call it once, before its first input. */
  takeEdits(configuration: Configuration, memory: Memory): this {
    let described = configuration.definition;
    const editable: Editable = {
      clashesWith: (next) => !differOnlyInSources(described, next) && this.clashesWith(next),
      callsDisturbedBy: (disturbance) =>
        this.engine.calls.flatMap((call) =>
          call.state !== "QUEUED" && call.of === undefined && this.isDisturbed(call, disturbance) ? call.id : [],
        ),
      redefine: (disturbance, turn) => {
        const isOutdated = (call: Call): boolean => call.of === undefined && this.isDisturbed(call, disturbance);
        this.engine.refuseQueued(isOutdated, "its skill was edited while it waited", turn);
        const before = described;
        described = configuration.definition;
        this.intake.follow(described.sources ?? {}, turn);
        if (!differOnlyInSources(before, described)) this.redefine(turn);
      },
      goOn: () => this.engine.reconsider(),
    };
    this.participating = new Participant(configuration, editable, memory);
    return this;
  }

  override hindranceTo(call: Call): string | undefined {
    const disturbance = this.participating?.disturbance;
    if (disturbance === undefined || !this.isDisturbed(call, disturbance)) return undefined;
    // The calls that the edit waits for may in turn be waiting for this one.
    return isAwaited(call) && !this.participant.hasPromised ? undefined : "an edit of its skill";
  }

  /** With its drivers, and so for its own host alone. */
  get definition(): Resource {
    return this.participant.configuration.definition;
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
      sources: this.intake.views(),
      semaphores: this.engine.locks.view(this.id),
      tasks: [],
      table: this.table.view(),
      unit: this.machine.view(),
    };
  }

  handle(input: Input, turn: Turn): void {
    this.lookout.handle(input);
    if (input.kind === "started") this.start(turn);
    else if (input.kind === "message" && input.from === dispatcherId) this.obey(input.message, input.trace, turn);
    else if (input.kind === "report" && input.report.kind === "observed") this.noteOversight(input.report, turn);
    else if (input.kind === "report" && input.report.kind === "file") this.fileTrouble = input.report.trouble;
    else if (input.kind === "report") this.heed(input.report, turn);
    else if (input.kind === "link" && input.peer === dispatcherId) this.noteDispatcher(input.status, turn);
    else if (input.kind === "storage") this.storage = input.state;
    else if (input.kind === "diverged") {
      if (input.lacking === "self") this.engine.composites.confirm("restored", turn);
      if (input.peer === cloudId) this.restate(turn);
    }
    this.participating?.handle(input, this.table.version > 0, turn);
  }

  answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined {
    this.oversight.admit(request);
    switch (request.verb) {
      case "send":
        return this.intake.send(request, this.storage, turn, trace);
      case "feed":
        return this.intake.feed(request, this.storage, turn);
      case "observe":
        this.oversight.change(request, this.engine.calls.length, turn, trace);
        this.describeAgain(turn);
        return undefined;
      case "describe":
        return this.view();
      case "call":
        return this.callLocally(request, trace, turn);
      case "edit":
        return this.participant.editAlone(request, trace, turn);
      case "status":
        return viewOf(this.findCall(request.call));
      case "control": {
        const call = this.findCall(request.call);
        this.control(call, request.control, whoAsks(request), turn);
        return viewOf(call);
      }
      case "command":
      case "unitMode":
        this.machine.answer(request, trace, turn);
        this.advanceState(turn);
        return this.machine.view(request.unit);
      default:
        throw misdirected(request.verb, this.id);
    }
  }

  decide(turn: Turn): void {
    this.advanceState(turn);
    if (!this.machine.isProducing)
      this.engine.refuseQueued(
        (call) => this.needsExecute(call) && !admits(this.machine.current, call),
        this.machine.whyNoWork,
        turn,
      );
    const { oversight, intake } = this;
    const { isObserved } = oversight;
    if (isObserved) this.engine.refuseQueued(() => true, oversight.whyNoWork, turn);
    this.engine.run(turn);
    if (!isObserved) this.work(turn);
    intake.review(turn);
    this.participating?.decide(turn);
    // A composite call ends in there, and a state such as STOPPING may have waited just for that.
    if (!this.machine.takesWork) this.advanceState(turn);
    const status = this.complete(this.commonStatus());
    this.machine.tally.noteActivity(this.machine.takesWork ? this.activity : undefined, turn.now.wall);
    if (!sameData(status, this.lastStatus)) turn.send(dispatcherId, { type: "status", status });
    this.lastStatus = status;
    this.history.record(turn, this.storage !== undefined);
  }

  /** The messages that only this kind of resource takes. */
  protected abstract carryOut(message: Message, trace: Trace | undefined, turn: Turn): void;

  /** What it does in each round, beside running its calls. */
  protected work(_turn: Turn): void {}

  protected get activity(): Activity | undefined {
    return this.isBusy ? "WORKING" : this.engine.notable.size > 0 ? "WAITING" : "STARVED";
  }

  protected needsExecute(_call: Call): boolean {
    return true;
  }

  protected complete(status: ResourceStatus): ResourceStatus {
    return status;
  }

  protected get participant(): Participant {
    return required(this.participating, "the resource's configuration");
  }

  /** An edit has given it a new definition. */
  protected redefine(turn: Turn): void {
    const { definition, file } = this.participant.configuration;
    this.describe(describeResource(definition, file, this.description.haste), turn);
  }

  protected clashesWith(_next: Resource): boolean {
    return false;
  }

  private isDisturbed({ skill, program }: Call, disturbance: Disturbance): boolean {
    if (disturbance === "all") return true;
    const used = program === undefined ? [skill] : skillsIn(this.engine.programs.get(program));
    return used.some((name) => disturbance.includes(name));
  }

  /** Says a changed description, here and to the dispatcher. */
  protected describe(description: Unversioned<ResourceDescription>, turn: Turn): void {
    const observed = this.oversight.isObserved || undefined;
    this.description = nextVersion<Unversioned<ResourceDescription>>(
      { ...description, observed },
      this.announced.value,
    );
    if (this.announced.value !== this.description) this.emitDescription(turn);
    this.announced.value = this.description;
    turn.send(dispatcherId, { type: "announce", description: this.description });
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

  /** Control has been switched on. */
  protected takeControl(_turn: Turn): void {}

  /** It is spelt out, since every round makes one. `complete` fills in what only one kind of resource has. */
  private commonStatus(): EveryFieldOf<ResourceStatus> {
    const { reason, cause } = this.machine.current;
    const { state, ownState, mode, directive } = this.machine.unit.standing;
    const { doubts, queued, locks, tasks, actions, errands } = statusOfCalls(this.id, this.epoch, this.engine);
    return {
      reason,
      cause,
      sourcesLost: this.intake.lost,
      fileTrouble: this.fileTrouble,
      storage: this.storage,
      tableVersion: this.table.version,
      state,
      ownState,
      mode,
      directive,
      doubts,
      queued,
      locks,
      tasks,
      actions,
      errands,
      health: undefined,
      modules: undefined,
      sockets: undefined,
      fleet: undefined,
      troubles: undefined,
    };
  }

  private noteOversight(report: Extract<Report, { kind: "observed" }>, turn: Turn): void {
    const wasObserved = this.oversight.isObserved;
    this.oversight.heed(report, turn);
    if (!wasObserved || this.oversight.isObserved) return;
    this.describeAgain(turn);
    this.takeControl(turn);
  }

  private describeAgain(turn: Turn): void {
    const { version: _version, digest: _digest, ...description } = this.description;
    this.describe(description, turn);
  }

  private start(turn: Turn): void {
    this.oversight.start(turn);
    this.intake.start(turn);
    this.describeAgain(turn);
    this.machine.announce(turn);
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
        this.participant.showCopies(turn);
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

  private advanceState(turn: Turn): void {
    this.machine.equipment?.review(turn);
    const full = this.storage?.level === "full" ? this.storage.message : undefined;
    this.machine.advance(full ?? (this.broken ? breakdownReason : undefined), this.isBusy, turn);
  }

  /** After a restore on either side of the uplink, the cloud's picture may be of another history. */
  private restate(turn: Turn): void {
    this.emitDescription(turn);
    this.machine.announce(turn);
    const health = this.machine.equipment?.health;
    if (health?.view !== undefined) health.restate(turn);
    this.table.restate(turn);
  }

  private emitDescription(turn: Turn): void {
    const { description } = this;
    turn.emit({ type: "description.changed", resource: this.id, version: description.version, description });
  }
}
