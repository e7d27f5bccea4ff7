import TinyQueue from "tinyqueue";
import { required } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import { minus, none, plus } from "../../../proto/plain.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import { type Leaf, leavesOf, nodesIn } from "../../../proto/skills/program.ts";
import type { Turn } from "../../runtime/agent.ts";
import { type Call, type NewCall, place } from "./call.ts";
import { actionOf, type Composite } from "./composite.ts";
import type { LockDesk } from "./lock-desk.ts";
import type { Programs } from "./programs.ts";
import { actionId, type Control } from "./run.ts";
import { newRun, Runner } from "./runner.ts";

/** What composite calls need of the engine. Their actions are calls like any other. */
export interface ActionHost {
  readonly signals: Scope;
  startAction(action: NewCall, turn: Turn): void;
  inherit(action: NewCall, turn: Turn): void;
  interrupt(action: Call, turn: Turn): void;
  update(call: Call, change?: Partial<Call>): void;
  doubt(call: Call, reason: string, turn: Turn): void;
  end(call: Call, result: CallResult, turn: Turn): void;
}

/** Runs the calls of composite skills. Only those that something has happened to are looked at. */
export class Composites {
  private readonly open = new Map<string, Composite>();
  /** In the order of their stirring. It may still list some that have ended. */
  private stirred: Composite[] = [];
  private readonly watchingSignals = new Set<Composite>();
  /** Read from a journal that nobody has vouched for yet. */
  private readonly unconfirmed = new Set<Composite>();
  private readonly timers = new TinyQueue<{ at: number; id: string }>([], (a, b) => a.at - b.at);

  constructor(
    private readonly host: ActionHost,
    private readonly locks: LockDesk,
    private readonly programs: Programs,
  ) {}

  get isStirred(): boolean {
    return this.stirred.length > 0;
  }

  get anyUnconfirmed(): boolean {
    return this.unconfirmed.size > 0;
  }

  isUnconfirmed(call: Call): boolean {
    return [...this.unconfirmed].some((composite) => composite.call === call);
  }

  runnerOf(call: Call): Runner | undefined {
    return this.open.get(call.id)?.runner;
  }

  actionsOf(call: Call): readonly Call[] {
    return this.open.get(call.id)?.actions ?? none;
  }

  /** Begins a call's run, or takes it up from the journal. */
  adopt(call: Call, turn: Turn, unconfirmed = false): Composite {
    const { id, parameters, inherited, haste } = call;
    const program = required(call.program, "the program of a composite call");
    call.run ??= newRun({ id, program, parameters, inherited: inherited?.locks, haste, admitted: true }, turn.now);
    const runner = new Runner(call.run, this.programs.get(program));
    const composite = {
      call,
      runner,
      actions: none,
      requests: none,
      wakeAt: Infinity,
      isStirred: false,
      trace: undefined,
    };
    this.open.set(id, composite);
    if (unconfirmed) this.unconfirmed.add(composite);
    this.stir(composite);
    return composite;
  }

  /** A call that an earlier epoch may have begun. The device is asked about each action, but a person cannot be. */
  audit(call: Call, turn: Turn): void {
    const leaves = leavesOf(this.programs.get(call.program ?? ""));
    call.lost = leaves.some(({ task }) => task !== undefined) ? "begun" : "unproven";
    const composite = this.adopt(call, turn);
    for (const leaf of leaves) if (leaf.task === undefined) this.askAbout(composite, leaf, 1, turn);
  }

  /**
   * What has become known of the calls that were read from the journal: that it is the current one, that they went
   * further than it knows, or that the dispatcher no longer counts on their parts and locks being here.
   */
  confirm(finding: "current" | "restored" | "disowned", turn: Turn): void {
    for (const composite of this.unconfirmed) {
      this.unconfirmed.delete(composite);
      if (finding === "restored") this.host.update(composite.call, { lost: "begun" });
      if (finding === "disowned") composite.runner.control("abort", "the dispatcher, which had given it up", turn.now);
      this.stir(composite);
    }
  }

  noteAction(action: Call): void {
    const composite = action.of === undefined ? undefined : this.open.get(action.of);
    if (composite === undefined) return;
    composite.actions = plus(
      composite.actions.filter(({ id }) => id !== action.id),
      action,
    );
  }

  takeResult(action: Call, result: CallResult, turn: Turn): void {
    const composite = action.of === undefined ? undefined : this.open.get(action.of);
    if (composite === undefined) return;
    const { call, runner } = composite;
    composite.actions = minus(composite.actions, action);
    if (call.endedAfter !== action.endedAfter) call.endedAfter = action.endedAfter;
    if (call.lost === undefined) runner.takeResult(action.id, result);
    else if (outcomeOf(result) !== undefined) call.lost = "begun";
    else if (result.kind === "refusal" && call.lost === "unproven") this.askAboutNextTry(composite, action, turn);
    this.stir(composite);
  }

  control(call: Call, control: Control, who: string, turn: Turn): void {
    const composite = this.open.get(call.id);
    if (composite === undefined) return;
    composite.runner.control(control, who, turn.now);
    if (control === "abort") this.unconfirmed.delete(composite);
    this.stir(composite);
  }

  signalsChanged(): void {
    for (const composite of this.watchingSignals) this.stir(composite);
  }

  forget(call: Call): void {
    const composite = this.open.get(call.id);
    if (composite === undefined) return;
    for (const { frame } of composite.requests) this.locks.withdraw(frame);
    this.open.delete(call.id);
    composite.isStirred = false;
    this.watchingSignals.delete(composite);
    this.unconfirmed.delete(composite);
  }

  stirDue(turn: Turn): void {
    for (let timer = this.timers.peek(); timer && timer.at <= turn.now.steady; timer = this.timers.peek()) {
      this.timers.pop();
      const composite = this.open.get(timer.id);
      if (composite?.wakeAt !== timer.at) continue;
      composite.wakeAt = Infinity;
      this.stir(composite);
    }
  }

  /** Timers that no call waits for any more are dropped on the way, so they wake nobody. */
  setAlarm(turn: Turn): void {
    for (let timer = this.timers.peek(); timer !== undefined; timer = this.timers.peek()) {
      if (this.open.get(timer.id)?.wakeAt === timer.at) {
        turn.wakeIn(timer.at - turn.now.steady);
        return;
      }
      this.timers.pop();
    }
  }

  advanceStirred(turn: Turn): void {
    for (const composite of this.stirred) {
      if (!composite.isStirred) continue;
      composite.isStirred = false;
      const { call, runner } = composite;
      if (call.lost !== undefined) this.conclude(composite, turn);
      else if (this.unconfirmed.has(composite))
        this.host.update(call, { reason: "word from the dispatcher since its edge started" });
      else {
        const result = runner.advance(turn.now, this.host.signals);
        if (result === undefined) this.serve(composite, turn);
        else this.host.end(call, result, turn);
      }
    }
    this.stirred = [];
  }

  private stir(composite: Composite): void {
    if (!composite.isStirred) this.stirred.push(composite);
    composite.isStirred = true;
  }

  private serve(composite: Composite, turn: Turn): void {
    const { call, runner } = composite;
    const { outlook, run, wakeAt } = runner;
    // It goes on, so its end has yet to come, whenever its last action's did.
    if (call.endedAfter !== undefined) call.endedAfter = undefined;
    this.locks.hold(call, [place, ...run.holds]);
    this.requestLocks(composite);
    if (outlook.conditions.length > 0) this.watchingSignals.add(composite);
    else this.watchingSignals.delete(composite);
    if (wakeAt !== composite.wakeAt && wakeAt < Infinity) this.timers.push({ at: wakeAt, id: call.id });
    composite.wakeAt = wakeAt;
    this.explain(composite);
    for (const { id, leaf, parameters, cancel } of outlook.actions) {
      const action = composite.actions.find((open) => open.id === id);
      if (action === undefined) this.host.startAction(actionOf(composite, id, leaf, parameters), turn);
      else if (cancel === "interrupt" || cancel === "abort") this.host.interrupt(action, turn);
    }
  }

  private requestLocks(composite: Composite): void {
    const { call, runner } = composite;
    const { wants } = runner.outlook;
    for (const request of composite.requests) {
      if (wants.some(({ frame }) => frame === request.frame)) continue;
      composite.requests = minus(composite.requests, request);
      this.locks.withdraw(request.frame);
    }
    for (const { frame, locks } of wants) {
      if (composite.requests.some((request) => request.frame === frame)) continue;
      const request: Composite["requests"][number] = { frame, reason: undefined };
      composite.requests = plus(composite.requests, request);
      this.locks.request(frame, {
        call,
        locks,
        priority: call.priority ?? 0,
        isHolder: true,
        take: () => {
          frame.granted = true;
          this.stir(composite);
        },
        wait: (reason) => {
          if (request.reason === reason) return;
          request.reason = reason;
          this.explain(composite);
        },
      });
    }
  }

  private explain({ call, runner, requests }: Composite): void {
    const { run, outlook } = runner;
    const condition = outlook.conditions[0];
    const forLocks = requests.find((request) => request.reason)?.reason;
    const reason = (run.held && `a person: ${run.held}`) ?? condition ?? forLocks;
    const isBlocked = (run.held ?? condition) !== undefined && outlook.actions.length === 0 && !runner.goesOnByItself;
    call.reason = reason;
    call.isBlocked = isBlocked || undefined;
    this.host.update(call);
  }

  private askAbout(composite: Composite, leaf: Leaf, execution: number, turn: Turn): void {
    const { call } = composite;
    required(call.run, "the run of a composite call").calls[leaf.number] = execution;
    this.host.inherit(actionOf(composite, actionId(call.id, leaf.number, execution), leaf, {}), turn);
  }

  /** A refused first action ends a call, unless a parallel one is still open. Then it is tried again. */
  private askAboutNextTry(composite: Composite, refused: Call, turn: Turn): void {
    const { call } = composite;
    const { run, program } = composite.runner;
    const leaf = nodesIn(program)
      .flatMap((node) => (node.kind === "parallel" ? leavesOf(node) : []))
      .find(({ number }) => actionId(call.id, number, run.calls[number]) === refused.id);
    const tries = leaf && run.calls[leaf.number];
    if (leaf && tries && tries < limits.refusalsInARow) this.askAbout(composite, leaf, tries + 1, turn);
  }

  /** Nobody knows how far it got, so it counts as holding all that it might. */
  private conclude({ call, runner, actions }: Composite, turn: Turn): void {
    runner.run.holds = runner.claims.filter((lock) => !runner.run.inherited.includes(lock));
    this.locks.hold(call, [place, ...runner.run.holds]);
    this.host.update(call);
    if (actions.length > 0) return;
    if (call.lost === "unproven") this.host.end(call, { kind: "refusal", reason: "none of its actions began" }, turn);
    else this.host.doubt(call, "it may have begun, and this journal does not know how far it got", turn);
  }
}
