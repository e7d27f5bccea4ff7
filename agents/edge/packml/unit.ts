import { MillwrightError } from "../../../proto/errors.ts";
import { type Cause, type Directive, isSameDirective, type Standing } from "../../../proto/packml/hierarchy.ts";
import {
  commandsAllowedIn,
  isActing,
  nextState,
  type PackmlCommand,
  type PackmlMode,
  type PackmlState,
  type PackmlTrigger,
  packmlCommands,
  restOf,
} from "../../../proto/packml/states.ts";
import type { UnitView } from "../../../proto/packml/unit-view.ts";
import { copyOf, sameData } from "../../../proto/plain.ts";
import { childTrace, rootTrace, type Trace } from "../../../proto/trace.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Records } from "../../runtime/memory.ts";
import { type Downtime, noteState, type Output } from "./tally.ts";
import { commandTowards, graver, gravityOf, type Wish, wishLeftBehind, wishOfParent } from "./wishes.ts";

export interface UnitRecord extends Downtime {
  state: PackmlState;
  reason: string;
  cause?: Cause;
  mode: PackmlMode;
  /** What people have asked of this unit itself. */
  own?: Wish;
  above?: Directive;
  /** A person runs it, outside production, although `above` says otherwise. */
  isExempt?: boolean;
  /** The command that it is acting on, if that is traced. */
  span?: { name: string; trace: Trace; parent?: Trace };
}

/** What a unit's state depends on, and governs. */
export interface UnitBody {
  /** What it wants by itself, as for a breakdown or for its members. */
  wish(): Wish | undefined;
  /** What keeps an acting state from finishing. */
  waitsFor(): string | undefined;
  /** Why its devices would not follow a command that leads to this state. */
  objection?(command: PackmlCommand, state: PackmlState): string | undefined;
  /** After each change of state, mode or reason. */
  changed(change: Change, turn: Turn): void;
}

export interface Change {
  /** The command that made it, if one did. */
  command?: PackmlCommand;
  by: string;
  trace?: Trace;
}

const statesForModeChange: readonly PackmlState[] = ["HELD", "IDLE", "STOPPED", "ABORTED", "COMPLETE"];

/** These bring up a unit's members too, however they came to a stop. */
const liftingCommands: readonly PackmlCommand[] = ["CLEAR", "RESET", "START"];

/**
 * The PackML state of a module, a resource, a cell or a line. People, its parent and its own body each have a wish, and
 * it goes by legal transitions to the gravest. So whoever lets go cannot undo what another still wants.
 */
export class Unit {
  readonly current: UnitRecord;
  /** The one of those that it has just been given. */
  private lifting: PackmlCommand | undefined;

  constructor(
    readonly id: string,
    private readonly records: Records<UnitRecord>,
    private readonly body: UnitBody,
  ) {
    const states = { since: 0, spent: {} };
    this.current = records.get(id) ?? { state: "EXECUTE", reason: "started", mode: "PRODUCTION", states, stops: [] };
  }

  get standing(): Standing {
    const { state, own, mode, above } = this.current;
    const ownState = graver(own, this.body.wish())?.state;
    return { state, ownState, mode: mode === "PRODUCTION" ? undefined : mode, directive: above };
  }

  /** Calls go on in SUSPENDED anyway, so it need not wait for them once nobody wants it there any more. */
  get isOvertaken(): boolean {
    return this.current.state === "SUSPENDING" && this.gravestWish() === undefined;
  }

  view(more: Output & Pick<UnitView, "level" | "members" | "parent">): UnitView {
    const { state, reason, cause, mode, above, states, stop, stops } = this.current;
    const waitingFor = isActing(state) ? this.body.waitsFor() : undefined;
    const commands = packmlCommands.filter((command) => this.objectionTo(command) === undefined);
    const ownState = this.standing.ownState ?? "EXECUTE";
    const counted = { states, stop, stops, parent: above?.from, ...more };
    return copyOf({ id: this.id, state, reason, cause, waitingFor, ownState, mode, commands, ...counted });
  }

  /** `wish` says who asks, and why. */
  command(command: PackmlCommand, wish: Omit<Wish, "state">, turn: Turn): void {
    const objection = this.objectionTo(command);
    if (objection !== undefined) throw new MillwrightError("NOT_NOW", objection);
    const { current } = this;
    const next = nextState(current.state, command);
    const state = restOf(next ?? "HELD");
    current.own = state === "EXECUTE" ? undefined : { ...wish, state };
    if (this.isFreeOfParent && gravityOf(current.above?.state) > gravityOf(state)) current.isExempt = true;
    this.lifting = liftingCommands.includes(command) ? command : undefined;
    if (next !== undefined && this.whoOverrules(state) === undefined) this.go(command, wish, turn);
    else this.save();
  }

  setMode(mode: PackmlMode, turn: Turn): void {
    const { state } = this.current;
    if (mode !== this.current.mode && !statesForModeChange.includes(state))
      throw new MillwrightError("NOT_NOW", `The mode cannot change in ${state}. Hold or stop ${this.id} first.`);
    this.takeMode(mode, turn);
  }

  /** In any state. */
  takeMode(mode: PackmlMode, turn: Turn): void {
    if (mode === this.current.mode) return;
    this.current.mode = mode;
    if (mode === "PRODUCTION") this.current.isExempt = undefined;
    this.save();
    this.body.changed({ by: this.id }, turn);
  }

  /** With no directive, it has no parent any more. */
  direct(directive: Directive | undefined, turn: Turn): void {
    const { current } = this;
    const before = current.above;
    const hasSameParent = directive?.from === before?.from;
    // An older one comes from a parent that was restored, and will learn better from this unit's standing.
    if (isSameDirective(directive, before) || (hasSameParent && (directive?.number ?? 0) < (before?.number ?? 0)))
      return;
    if (before !== undefined && !hasSameParent) current.own = graver(current.own, wishLeftBehind(before, directive));
    if (!hasSameParent || directive?.state !== before?.state) current.isExempt = undefined;
    current.above = directive;
    this.save();
    if (directive === undefined) return;
    const { command, mode, state } = directive;
    if (mode !== (before?.mode ?? "PRODUCTION")) this.takeMode(mode, turn);
    if (command === undefined) return;
    this.lifting = command;
    if (current.own?.state !== "HELD" && current.own?.state !== "SUSPENDED") current.own = undefined;
    const next = nextState(current.state, command);
    if (next !== undefined && restOf(next) === state) this.go(command, wishOfParent(directive), turn);
  }

  /**
   * What it wants of its members, if `last` no longer says that. Where it only passes through EXECUTE, they do not.
   * Unless it `governs`, what its members bring about is only shown.
   */
  directiveAfter(last: Directive | undefined, governs = true): Directive | undefined {
    const { id: from, current, lifting: command } = this;
    const { mode, own, above, span } = current;
    this.lifting = undefined;
    const wish = governs ? this.gravestWish() : graver(own, this.parentsWish);
    const heading = governs || current.cause !== "members" ? restOf(current.state) : "EXECUTE";
    const { state, reason } = graver({ state: heading, cause: "members", reason: current.reason }, wish) ?? current;
    const asked = [...(above?.asked ?? []), ...(own === undefined ? [] : [{ unit: from, state: own.state }])];
    const isNews =
      state !== last?.state ||
      mode !== last.mode ||
      !sameData(asked, last.asked) ||
      (state !== "EXECUTE" && reason !== last.reason);
    const number = (last?.number ?? 0) + 1;
    return isNews ? { from, number, state, command, mode, reason, asked, trace: span?.trace } : undefined;
  }

  /** Goes straight back to where it was, by its members' account, before its journal was restored or lost. */
  recall(
    { state, mode, reason }: Pick<Directive, "state" | "mode" | "reason">,
    asked: PackmlState | undefined,
    turn: Turn,
  ): void {
    const { current } = this;
    const cause = state === "EXECUTE" ? undefined : asked === state ? "person" : "members";
    if (state !== current.state) noteState(current, current.state, state, reason, turn.now.wall);
    Object.assign(current, { state, mode, reason, cause, span: undefined });
    current.own = asked && { state: asked, cause: "person", reason };
    this.save();
    this.body.changed({ by: this.id }, turn);
  }

  /** Moves on as far as it can. */
  advance(turn: Turn): void {
    const { current } = this;
    if (current.states.since === 0) {
      current.states.since = turn.now.wall;
      this.save();
    }
    for (;;) {
      const wish = this.gravestWish();
      if (wish === undefined && current.state === "EXECUTE") return;
      // It does not start only to hold at once. The parent may well be waiting for this very unit.
      if (
        current.state === "IDLE" &&
        wish?.cause === "parent" &&
        gravityOf(wish.state) < gravityOf("IDLE") &&
        current.above?.asked.length === 0
      ) {
        this.explain({ ...wish, state: "IDLE" }, turn);
        return;
      }
      const command = commandTowards(current.state, wish?.state ?? "EXECUTE");
      if (command !== undefined) this.go(command, wish ?? this.release, turn);
      else if (isActing(current.state) && this.body.waitsFor() === undefined)
        this.go("done", { cause: current.cause, reason: current.reason }, turn);
      else {
        this.explain(wish, turn);
        return;
      }
    }
  }

  /** Of equals, the one that it already obeys. */
  private gravestWish(): Wish | undefined {
    const { own, state } = this.current;
    const wishes = [own, this.body.wish(), this.parentsWish];
    if (wishes.every((wish) => wish === undefined)) return undefined;
    return wishes.reduce(
      graver,
      wishes.find((wish) => wish?.state === restOf(state)),
    );
  }

  private get parentsWish(): Wish | undefined {
    const { above, isExempt } = this.current;
    return above === undefined || above.state === "EXECUTE" || isExempt ? undefined : wishOfParent(above);
  }

  /** Why it goes on when the last wish is gone. */
  private get release(): Omit<Wish, "state"> {
    const { cause = "pause", above } = this.current;
    return { cause, reason: "ready again", trace: cause === "parent" ? above?.trace : undefined };
  }

  /** Outside production, whoever works on a unit may run it while its parent stands. */
  private get isFreeOfParent(): boolean {
    return this.current.mode !== "PRODUCTION" && this.current.above?.state !== "ABORTED";
  }

  /** What keeps it from going to a state, in words. A device is not among these, since it may obey the command. */
  private whoOverrules(state: PackmlState): string | undefined {
    const { above } = this.current;
    const own = this.body.wish();
    if (own?.cause === "members" && gravityOf(own.state) > gravityOf(state)) return own.reason;
    return gravityOf(above?.state) > gravityOf(state) && !this.isFreeOfParent
      ? `${above?.from} is ${above?.state}`
      : undefined;
  }

  private objectionTo(command: PackmlCommand): string | undefined {
    const { state, own } = this.current;
    const next = nextState(state, command);
    // One that others hold can be held on its own account too, so that it stays when they let go.
    if (command === "HOLD" && restOf(state) === "HELD" && gravityOf(own?.state) < gravityOf(state)) return undefined;
    if (next === undefined) {
      const allowed = commandsAllowedIn(state).join(", ") || "none, until it has finished";
      return `${command} is not allowed in ${state}. Allowed are: ${allowed}.`;
    }
    // To take back one's own wish is always allowed.
    if (gravityOf(own?.state) > gravityOf(next)) return undefined;
    const other = this.whoOverrules(next);
    if (other !== undefined) return `${this.id} stays ${state} while ${other}. It goes on by itself when that ends.`;
    const device = this.body.objection?.(command, next);
    return device && `${this.id} stays ${state}, since ${device}.`;
  }

  /** When one lets go and another does not, the reason changes and the state stays. */
  private explain(wish: Wish | undefined, turn: Turn): void {
    const { current } = this;
    if (wish?.state !== restOf(current.state) || (wish.cause === current.cause && wish.reason === current.reason))
      return;
    Object.assign(current, { cause: wish.cause, reason: wish.reason });
    this.save();
    this.body.changed({ by: this.id }, turn);
  }

  private go(trigger: PackmlTrigger, why: Partial<Wish> & { reason: string }, turn: Turn): void {
    const { current } = this;
    const state = nextState(current.state, trigger) ?? current.state;
    const { span, states } = current;
    if (span !== undefined)
      turn.span({ ...span, start: states.since, attributes: { unit: this.id, reason: current.reason } });
    current.span = trigger === "done" ? undefined : spanOf(`${this.id} ${turn.now.wall}`, trigger, why);
    noteState(current, current.state, state, why.stop ?? why.reason, turn.now.wall);
    Object.assign(current, { state, reason: why.reason, cause: state === "EXECUTE" ? undefined : why.cause });
    this.save();
    const command = trigger === "done" ? undefined : trigger;
    this.body.changed({ command, by: why.by ?? why.reason, trace: (current.span ?? span)?.trace }, turn);
  }

  private save(): void {
    this.records.set(this.id, this.current);
  }
}

/** A person's command, and a parent's on account of its members, begin a trace if they come with none. */
function spanOf(seed: string, command: PackmlCommand, { cause, trace: parent }: Partial<Wish>): UnitRecord["span"] {
  const name = `command ${command}`;
  if (parent !== undefined) return { name, parent, trace: childTrace(parent, `${seed} ${command}`) };
  return cause === "person" || cause === "members" ? { name, trace: rootTrace(`${seed} ${command}`) } : undefined;
}
