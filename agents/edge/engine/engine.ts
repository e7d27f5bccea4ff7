import { MillwrightError } from "../../../proto/errors.ts";
import type { CallResult, Settlement } from "../../../proto/model/call.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import { claimsOf } from "../../../proto/skills/program.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Report } from "../../runtime/device.ts";
import type { Archive, Memory, Records } from "../../runtime/memory.ts";
import { type Call, forDevice, locksOf, loseSightOf, type NewCall, place } from "./call.ts";
import { type ActionHost, Composites } from "./composites.ts";
import { Inquiries } from "./inquiries.ts";
import { LockDesk } from "./lock-desk.ts";
import type { EngineOwner } from "./owner.ts";
import { Programs } from "./programs.ts";
import { Queue } from "./queue.ts";
import type { Control } from "./run.ts";
import { whyUnmet, withOutputsChecked } from "./scopes.ts";

/** Every call goes through here: queue, semaphores, one start on the device, and then one result or a doubt. */
export class Engine implements ActionHost {
  readonly locks: LockDesk;
  readonly programs: Programs;
  readonly composites: Composites;
  /** The calls that wait, are in doubt, are a person's, or belong to one that spans resources. The others are never looked through. */
  readonly notable = new Set<Call>();
  /** Counts the actions of composite calls. */
  actionsStarted = 0;
  private readonly open: Records<Call>;
  private readonly ended: Archive<Call>;
  private readonly inquiries = new Inquiries();
  private readonly queue = new Queue();
  /** On the steady clock: since when each call has been running. */
  private readonly since = new Map<string, number>();
  private readonly interrupted = new WeakSet<Call>();
  private running = 0;
  private lastTicket: number;

  constructor(
    memory: Memory,
    capacity: Pick<ResourceDescription, "parallel" | "semaphores">,
    epoch: string,
    private readonly owner: EngineOwner,
  ) {
    this.open = memory.records("calls");
    this.ended = memory.archiveOfFinal("calls");
    this.locks = new LockDesk(capacity, epoch);
    this.programs = new Programs(memory, () => this.open.values().map(({ program }) => program));
    this.composites = new Composites(this, this.locks, this.programs);
    this.lastTicket = this.calls.at(-1)?.ticket ?? 0;
  }

  /** Those that have not ended, oldest first. */
  get calls(): Call[] {
    return this.open.values().sort((a, b) => a.ticket - b.ticket);
  }

  get busy(): boolean {
    return this.running > 0;
  }

  /** Whether a device, a person or the passing of time is taking any call further. */
  get isUnderWay(): boolean {
    const moves = (call: Call): boolean => this.composites.runnerOf(call)?.goesOnByItself ?? true;
    return this.open.values().some((call) => call.state === "RUNNING" && moves(call));
  }

  get signals(): Scope {
    return this.owner.signals;
  }

  find(id: string): Call | undefined {
    return this.open.get(id) ?? this.ended.get(id);
  }

  /** After a restart. Even a queued call may have begun, if this journal is a restored one. */
  recover(turn: Turn, awaitsDispatcher: boolean): void {
    const { calls } = this;
    this.running = calls.filter(({ state }) => state === "RUNNING").length;
    for (const call of calls) {
      this.update(call);
      if (call.run !== undefined) loseSightOf(call);
      if (call.run !== undefined) this.composites.adopt(call, turn, awaitsDispatcher && call.lost === undefined);
      if (call.of === undefined) this.locks.hold(call, call.run ? [place, ...call.run.holds] : locksOf(call));
      else this.composites.noteAction(call);
      if (call.state === "QUEUED" || (call.state === "RUNNING" && (call.run ?? call.task) === undefined))
        this.inquire(call, turn);
    }
  }

  enqueue(request: NewCall, turn: Turn): void {
    const call = this.admit(request);
    this.queue.add(call, turn);
    this.locks.request(call, {
      call,
      locks: locksOf(call),
      priority: call.priority ?? 0,
      isHolder: false,
      claims: call.program === undefined ? undefined : claimsOf(this.programs.get(call.program)),
      hindrance: () => this.hindranceTo(call),
      take: (now) => this.start(call, now),
      // While it waits here, the dispatcher's grant goes back.
      wait: (reason) => call.reason === reason || this.update(call, { reason, granted: false }),
    });
  }

  /** A call that an earlier epoch may have started. The device is asked, and it is never started. */
  inherit(request: NewCall, turn: Turn): void {
    const call = this.admit(request);
    if (call.of === undefined) this.locks.hold(call, locksOf(call));
    this.inquire(call, turn);
  }

  /** Records the refusal, so that the same id gets the same answer. */
  reject(request: NewCall, reason: string, turn: Turn): void {
    this.refuse(this.admit(request), reason, turn);
  }

  /** For what only a person can do or tell. No device hears of it. */
  admitInDoubt(request: NewCall, reason: string, turn: Turn): void {
    this.doubt(this.admit(request), reason, turn);
  }

  startAction(action: NewCall, turn: Turn): void {
    this.actionsStarted++;
    this.start(this.admit(action), turn);
  }

  /** A verdict on a call that is not in doubt comes from one who has taken its part away, so it must not go on. */
  settle(id: string, settlement: Settlement, turn: Turn): void {
    const call = this.open.get(id);
    if (call === undefined) return;
    if (call.state === "IN_DOUBT" || call.task !== undefined) this.end(call, { kind: "settled", ...settlement }, turn);
    else {
      this.update(call, { settlement });
      this.composites.control(call, "abort", settlement.by, turn);
      for (const action of this.composites.actionsOf(call)) this.settle(action.id, settlement, turn);
    }
  }

  /** `who` says by whom, and why. */
  control(call: Call, control: Control, who: string, turn: Turn): void {
    const refuse = (why: string): never => {
      throw new MillwrightError("NOT_NOW", `Cannot ${control} ${call.id}: ${why}.`);
    };
    if (call.state === "ENDED") refuse("it has ended");
    if (call.of !== undefined) refuse(`it is an action of ${call.of}. Name that call`);
    if (call.state === "IN_DOUBT") refuse("it is in doubt. Settle it");
    if (call.run !== undefined) {
      this.since.delete(call.id);
      this.composites.control(call, control, who, turn);
    } else if (call.state === "RUNNING") {
      if (control === "hold") refuse("its device is at work, and only a composite skill can pause between actions");
      if (control === "abort" || control === "interrupt") this.interrupt(call, turn);
    } else if (control === "hold" || control === "resume") {
      this.update(call, { held: control === "hold" ? `a person: held by ${who}` : undefined });
      // The time that it was held is no wait.
      this.queue.add(call, turn);
      this.locks.stirred = true;
    } else {
      // After a refusal, the dispatcher would call again at once.
      const kind = call.local ? "refusal" : "fault";
      this.end(call, { kind, reason: `it was withdrawn by ${who} before it began` }, turn);
    }
  }

  interrupt(call: Call, turn: Turn): void {
    if (this.interrupted.has(call)) return;
    this.interrupted.add(call);
    if (call.task !== undefined) this.end(call, { kind: "fault", reason: "the task was withdrawn" }, turn);
    else if (call.guidance === undefined) this.owner.perform({ kind: "abort", call: forDevice(call) }, turn);
  }

  /** Asks a running call's device to pause it, or to go on. */
  pause(call: Call, isWanted: boolean, turn: Turn): void {
    // From the wish to go on, the call counts as running again, with the usual limits.
    if (!isWanted && call.state === "RUNNING" && call.pause === "paused") this.notePause(call, false);
    this.update(call, { pause: call.pause ?? "asked" });
    this.owner.perform({ kind: isWanted ? "pause" : "resume", call: forDevice(call) }, turn);
  }

  refuseQueued(which: (call: Call) => boolean, reason: string, turn: Turn): void {
    for (const call of this.queue.calls) if (which(call)) this.refuse(call, reason, turn);
  }

  /** Running calls no longer show how fast the device is. */
  disturb(): void {
    this.since.clear();
  }

  /** Something that calls may be waiting for has changed, such as a signal. */
  reconsider(): void {
    this.locks.stirred = true;
    this.composites.signalsChanged();
  }

  /** A late result also clears a doubt. */
  report(report: Extract<Report, { call: string }>, turn: Turn): void {
    const call = this.open.get(report.call);
    if (call === undefined || call.state === "QUEUED") return;
    if (report.kind === "ended") {
      if (report.isPrompt) call.endedAfter = undefined;
      const doubt = this.owner.doubtAbout(call, report.result);
      if (doubt !== undefined) this.doubt(call, doubt, turn);
      else
        this.end(
          call,
          call.outputs ? withOutputsChecked(call.skill, call.outputs, report.result) : report.result,
          turn,
        );
      return;
    }
    if (call.state === "IN_DOUBT") {
      if (report.kind === "paused") this.update(call, { pause: report.isPaused ? "paused" : undefined });
      return;
    }
    if (report.kind === "progress") {
      this.owner.progressed(call, report.reached, turn);
      this.update(call);
      return;
    }
    if (report.kind === "running" && !report.isPresumed) call.endedAfter = turn.unreadSince ?? turn.now.wall;
    else if (report.kind !== "paused") loseSightOf(call);
    if (report.kind !== "paused" || report.isPaused) for (const id of [call.id, call.of ?? ""]) this.since.delete(id);
    if (report.kind === "paused") this.notePause(call, report.isPaused);
    else if (report.kind === "cannotSay") this.doubt(call, report.reason, turn);
    else if (report.kind === "unclear") {
      if (!this.inquiries.unanswered(call, turn))
        this.doubt(call, `the device gave no usable answer: ${report.reason}`, turn);
    } else if (!this.inquiries.stillRunning(call, turn)) this.doubt(call, "it has run for far too long", turn);
  }

  /** Starts what can start, takes composite calls further, and asks what is due. */
  run(turn: Turn): void {
    this.composites.stirDue(turn);
    do {
      while (this.composites.isStirred || this.locks.stirred) {
        this.composites.advanceStirred(turn);
        this.locks.holdRound(turn);
      }
      if (!this.queue.isEmpty) for (const [call, reason] of this.queue.excess(turn)) this.refuse(call, reason, turn);
    } while (this.locks.stirred);
    this.composites.setAlarm(turn);
    for (const id of this.inquiries.takeDue(turn)) {
      const call = this.open.get(id);
      if (call !== undefined) this.owner.perform({ kind: "ask", call: forDevice(call) }, turn);
    }
  }

  /** The call keeps its locks: a lock on something physical is never freed on a guess. */
  doubt(call: Call, reason: string, turn: Turn): void {
    if (call.state === "IN_DOUBT") return;
    this.inquiries.end(call.id);
    this.since.delete(call.id);
    loseSightOf(call);
    this.enter(call, "IN_DOUBT", reason);
    if (call.settlement === undefined) this.owner.doubted(call, turn);
    else this.settle(call.id, call.settlement, turn);
  }

  end(call: Call, result: CallResult, turn: Turn): void {
    const since = this.since.get(call.id);
    this.enter(call, "ENDED");
    call.result = result;
    call.endedAt = turn.now.wall;
    if (turn.unreadSince !== undefined && call.task === undefined) call.endedAfter ??= turn.unreadSince;
    this.open.delete(call.id);
    this.notable.delete(call);
    this.inquiries.end(call.id);
    this.since.delete(call.id);
    if (call.of === undefined) {
      call.run = undefined;
      this.composites.forget(call);
      this.locks.withdraw(call);
      this.locks.hold(call, []);
    }
    this.owner.ended(call, result, since === undefined ? undefined : turn.now.steady - since, turn);
    this.composites.takeResult(call, result, turn);
    if (call.route !== undefined) call.route = undefined;
    this.ended.put(call.id, call);
  }

  update(call: Call, change?: Partial<Call>): void {
    if (change !== undefined) Object.assign(call, change);
    this.open.note(call.id);
    if ((call.reason ?? call.task ?? call.inherited) === undefined) this.notable.delete(call);
    else this.notable.add(call);
  }

  private notePause(call: Call, isPaused: boolean): void {
    const reason = isPaused ? "a person: it is paused while its station is held" : undefined;
    this.update(call, { pause: isPaused ? "paused" : undefined, reason, isBlocked: isPaused || undefined });
  }

  private hindranceTo(call: Call): string | undefined {
    const condition = call.requires?.flatMap((one) => whyUnmet(one, { ...this.signals, ...call.parameters }) ?? [])[0];
    call.isBlocked = (call.held ?? condition) !== undefined || undefined;
    return call.held ?? this.owner.hindranceTo(call) ?? condition;
  }

  private start(call: Call, turn: Turn): void {
    const refusal = this.owner.prepare(call);
    if (refusal !== undefined) {
      this.refuse(call, refusal, turn);
      return;
    }
    call.startedAt = turn.now.wall;
    this.enter(call, "RUNNING");
    this.since.set(call.id, turn.now.steady);
    if (call.of === undefined) this.locks.hold(call, locksOf(call));
    this.owner.started(call, turn);
    if (call.program !== undefined) this.composites.adopt(call, turn);
    else if ((call.task ?? call.guidance) === undefined)
      this.owner.perform({ kind: "start", call: forDevice(call) }, turn);
  }

  private admit(request: NewCall): Call {
    const call = request as Call;
    call.state = "QUEUED";
    call.ticket = ++this.lastTicket;
    this.open.set(call.id, call);
    this.composites.noteAction(call);
    return call;
  }

  private inquire(call: Call, turn: Turn): void {
    loseSightOf(call);
    this.enter(call, "RUNNING");
    if (call.guidance !== undefined) return;
    if (call.program !== undefined) this.composites.audit(call, turn);
    else if (call.task === undefined) this.inquiries.begin(call.id, turn);
    else call.task = { ...call.task, instructions: `Unless this has been done already: ${call.task.instructions}` };
  }

  private enter(call: Call, state: Call["state"], reason?: string): void {
    this.running += Number(state === "RUNNING") - Number(call.state === "RUNNING");
    this.queue.delete(call);
    call.state = state;
    if (call.reason !== reason) call.reason = reason;
    if (call.isBlocked) call.isBlocked = undefined;
    this.update(call);
  }

  private refuse(call: Call, reason: string, turn: Turn): void {
    this.end(call, { kind: "refusal", reason }, turn);
  }
}
