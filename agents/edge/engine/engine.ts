import { limits } from "../../../proto/limits.ts";
import type { CallResult, Settlement } from "../../../proto/model/call.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Report } from "../../runtime/device.ts";
import type { Archive, Memory, Records } from "../../runtime/memory.ts";
import { type Call, forDevice, type NewCall } from "./call.ts";
import { Inquiries } from "./inquiries.ts";
import { Semaphores } from "./semaphores.ts";

/** What the engine leaves to the resource. It knows nothing of any one machine. */
export interface EngineOwner {
  /** Completes a call that is about to start, or says why it cannot be made. */
  prepare(call: Call, others: readonly Call[]): string | undefined;
  started(call: Call, turn: Turn): void;
  progressed(call: Call, reached: number, turn: Turn): void;
  /** Turns a result that leaves a part's place unknown into the reason for a doubt. */
  doubtAbout(call: Call, result: CallResult): string | undefined;
  doubted(call: Call, turn: Turn): void;
  /** `took` is absent unless the call ran undisturbed, within this epoch. */
  ended(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void;
}

/** Every call goes through here: queue, semaphores, one start on the device, and then one result or a doubt. */
export class Engine {
  private readonly open: Records<Call>;
  private readonly ended: Archive<Call>;
  private readonly inquiries = new Inquiries();
  /** On the steady clock: since when each call has been queued, or running. */
  private readonly since = new Map<string, number>();
  private lastTicket: number;

  constructor(
    memory: Memory,
    private readonly capacity: Pick<ResourceDescription, "parallel" | "semaphores">,
    private readonly owner: EngineOwner,
  ) {
    this.open = memory.records("calls");
    this.ended = memory.archive("calls");
    this.lastTicket = this.calls.at(-1)?.ticket ?? 0;
  }

  /** Those that have not ended, oldest first. */
  get calls(): Call[] {
    return this.open.values().sort((a, b) => a.ticket - b.ticket);
  }

  get busy(): boolean {
    return this.open.values().some(({ state }) => state === "RUNNING");
  }

  find(id: string): Call | undefined {
    return this.open.get(id) ?? this.ended.get(id);
  }

  /** After a restart. Even a queued call may have begun, if this journal is a restored one. */
  recover(turn: Turn): void {
    for (const call of this.calls) if (call.state !== "IN_DOUBT") this.inquire(call, turn);
  }

  enqueue(request: NewCall, turn: Turn): void {
    const call = this.admit(request);
    this.since.set(call.id, turn.now.steady);
    if (this.open.size > limits.queuedCalls + this.capacity.parallel)
      this.refuse(call, "too many calls are waiting", turn);
  }

  /** A call that an earlier epoch may have started. The device is asked, and it is never started. */
  inherit(request: NewCall, turn: Turn): void {
    this.inquire(this.admit(request), turn);
  }

  /** Records the refusal, so that the same id gets the same answer. */
  reject(request: NewCall, reason: string, turn: Turn): void {
    this.refuse(this.admit(request), reason, turn);
  }

  grant(id: string): void {
    const call = this.open.get(id);
    if (call !== undefined) this.update(call, { granted: true });
  }

  settle(id: string, settlement: Settlement, turn: Turn): void {
    const call = this.open.get(id);
    if (call?.state === "IN_DOUBT") this.end(call, { kind: "settled", ...settlement }, turn);
    else if (call !== undefined) this.update(call, { settlement });
  }

  refuseQueued(which: (call: Call) => boolean, reason: string, turn: Turn): void {
    for (const call of this.calls) if (call.state === "QUEUED" && which(call)) this.refuse(call, reason, turn);
  }

  /** Running calls no longer show how fast the device is. */
  disturb(): void {
    for (const call of this.calls) if (call.state === "RUNNING") this.since.delete(call.id);
  }

  /** A late result also clears a doubt. */
  report(report: Extract<Report, { call: string }>, turn: Turn): void {
    const call = this.open.get(report.call);
    if (call === undefined || call.state === "QUEUED") return;
    if (report.kind === "ended") {
      const doubt = this.owner.doubtAbout(call, report.result);
      if (doubt === undefined) this.end(call, report.result, turn);
      else this.doubt(call, doubt, turn);
      return;
    }
    if (call.state === "IN_DOUBT") return;
    if (report.kind === "progress") {
      this.owner.progressed(call, report.reached, turn);
      this.update(call, {});
      return;
    }
    this.since.delete(call.id);
    if (report.kind === "cannotSay") this.doubt(call, report.reason, turn);
    else if (report.kind === "unclear") {
      if (!this.inquiries.unanswered(call, turn))
        this.doubt(call, `the device gave no usable answer: ${report.reason}`, turn);
    } else if (!this.inquiries.stillRunning(call, turn)) this.doubt(call, "it has run for far too long", turn);
  }

  /** Starts what can start, and asks what is due. */
  run(turn: Turn): void {
    const { calls } = this;
    const active = calls.filter(({ state }) => state !== "QUEUED");
    const semaphores = new Semaphores(this.capacity.semaphores);
    for (const { locks } of active) semaphores.hold(locks);
    for (const call of calls.filter(({ state }) => state === "QUEUED")) {
      const obstacle = this.obstacleTo(call, active.length, semaphores);
      if (obstacle !== undefined) this.wait(call, obstacle, turn);
      else if (this.start(call, active, turn)) active.push(call);
    }
    for (const id of this.inquiries.takeDue(turn)) {
      const call = this.open.get(id);
      if (call !== undefined) turn.act({ kind: "ask", call: forDevice(call) });
    }
  }

  private obstacleTo(call: Call, active: number, semaphores: Semaphores): string | undefined {
    if (!call.granted) return "the dispatcher to grant a shared semaphore";
    if (active >= this.capacity.parallel) return "an earlier call to end";
    const busy = semaphores.acquire(call.locks);
    return busy.length > 0 ? `the semaphore ${busy.join(", ")}` : undefined;
  }

  private wait(call: Call, obstacle: string, turn: Turn): void {
    const left = (this.since.get(call.id) ?? turn.now.steady) + limits.queuedCallWait - turn.now.steady;
    if (call.local && left <= 0) {
      this.refuse(call, `it waited too long for ${obstacle}`, turn);
      return;
    }
    if (call.local) turn.wakeIn(left);
    if (call.reason !== obstacle) this.update(call, { reason: obstacle });
  }

  private start(call: Call, active: readonly Call[], turn: Turn): boolean {
    const refusal = this.owner.prepare(call, active);
    if (refusal !== undefined) {
      this.refuse(call, refusal, turn);
      return false;
    }
    this.update(call, { state: "RUNNING", reason: undefined, startedAt: turn.now.wall });
    this.since.set(call.id, turn.now.steady);
    this.owner.started(call, turn);
    turn.act({ kind: "start", call: forDevice(call) });
    return true;
  }

  private admit(request: NewCall): Call {
    const call: Call = { ...request, state: "QUEUED", ticket: ++this.lastTicket };
    this.open.set(call.id, call);
    return call;
  }

  private inquire(call: Call, turn: Turn): void {
    this.update(call, { state: "RUNNING", reason: undefined });
    this.inquiries.begin(call.id, turn);
  }

  /** The call keeps its locks: a lock on something physical is never freed on a guess. */
  private doubt(call: Call, reason: string, turn: Turn): void {
    if (call.state === "IN_DOUBT") return;
    this.inquiries.end(call.id);
    this.since.delete(call.id);
    this.update(call, { state: "IN_DOUBT", reason });
    if (call.settlement === undefined) this.owner.doubted(call, turn);
    else this.settle(call.id, call.settlement, turn);
  }

  private refuse(call: Call, reason: string, turn: Turn): void {
    this.end(call, { kind: "refusal", reason }, turn);
  }

  private end(call: Call, result: CallResult, turn: Turn): void {
    const since = call.state === "RUNNING" ? this.since.get(call.id) : undefined;
    this.inquiries.end(call.id);
    this.since.delete(call.id);
    this.open.delete(call.id);
    Object.assign(call, { state: "ENDED", reason: undefined, result });
    this.owner.ended(call, result, since === undefined ? undefined : turn.now.steady - since, turn);
    this.ended.put(call.id, { ...call, route: undefined });
  }

  private update(call: Call, change: Partial<Call>): void {
    this.open.set(call.id, Object.assign(call, change));
  }
}
