import { MillwrightError } from "../../../proto/errors.ts";
import type { Cause, Directive, Standing } from "../../../proto/packml/hierarchy.ts";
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
import { copyOf } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Records } from "../../runtime/memory.ts";
import { type Downtime, noteState, type Output } from "./tally.ts";
import { commandTowards, graver, gravityOf, type Wish } from "./wishes.ts";

export interface UnitRecord extends Downtime {
  state: PackmlState;
  reason: string;
  cause?: Cause;
  mode: PackmlMode;
  /** What people have asked of this unit itself. */
  own?: Wish;
  above?: Directive;
}

/** What a unit's state depends on, and governs. */
export interface UnitBody {
  /** What it wants by itself, as for a breakdown or for its members. */
  wish(): Wish | undefined;
  /** What keeps an acting state from finishing. */
  waitsFor(): string | undefined;
  /** After each change of state, mode or reason. */
  changed(change: Change, turn: Turn): void;
}

export interface Change {
  /** The command that made it, if one did. */
  command?: PackmlCommand;
  by: string;
}

const statesForModeChange: readonly PackmlState[] = ["HELD", "IDLE", "STOPPED", "ABORTED", "COMPLETE"];

/**
 * The PackML state of a module, a resource, a cell or a line. People, its parent and its own body each have a wish, and
 * it goes by legal transitions to the gravest. So whoever lets go cannot undo what another still wants.
 */
export class Unit {
  readonly current: UnitRecord;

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
    if (current.above !== undefined && this.isFreeOfParent && gravityOf(current.above.state) > gravityOf(state))
      current.above = { ...current.above, state: "EXECUTE" };
    if (next !== undefined && this.whoOverrules(state) === undefined) this.go(command, wish, turn);
    else this.save();
  }

  setMode(mode: PackmlMode, turn: Turn): void {
    const { state } = this.current;
    if (mode === this.current.mode) return;
    if (!statesForModeChange.includes(state))
      throw new MillwrightError("NOT_NOW", `The mode cannot change in ${state}. Hold or stop ${this.id} first.`);
    this.current.mode = mode;
    this.save();
    this.body.changed({ by: this.id }, turn);
  }

  /** With no directive, it has no parent any more. */
  direct(directive: Directive | undefined, turn: Turn): void {
    const { current } = this;
    const before = current.above;
    if (isSameDirective(directive, before)) return;
    current.above = directive;
    this.save();
    if (directive === undefined) return;
    const { command, mode, state } = directive;
    if (mode !== (before?.mode ?? "PRODUCTION")) {
      current.mode = mode;
      this.body.changed({ by: this.id }, turn);
    }
    if (command !== "CLEAR" && command !== "RESET" && command !== "START") return;
    // Bringing a parent up brings its members up too, however they came to a stop. A hold stays.
    if (current.own?.state !== "HELD" && current.own?.state !== "SUSPENDED") current.own = undefined;
    const next = nextState(current.state, command);
    if (next !== undefined && restOf(next) === state) this.go(command, wishOf(directive), turn);
  }

  /** Takes up a directive that it once gave and has forgotten. */
  resume({ state, mode, reason }: Directive): void {
    this.current.mode = mode;
    this.current.own = state === "EXECUTE" ? undefined : { state, cause: "person", reason };
    this.save();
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
      const command = commandTowards(current.state, wish?.state ?? "EXECUTE");
      if (command !== undefined)
        this.go(command, wish ?? { cause: current.cause ?? "pause", reason: "ready again" }, turn);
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
    const { own, above, state } = this.current;
    const wishes = [own, this.body.wish(), above?.state === "EXECUTE" ? undefined : above && wishOf(above)];
    return wishes.reduce(
      graver,
      wishes.find((wish) => wish?.state === restOf(state)),
    );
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
    if (command === "HOLD" && restOf(state) === "HELD" && own === undefined) return undefined;
    if (next === undefined) {
      const allowed = commandsAllowedIn(state).join(", ") || "none, until it has finished";
      return `${command} is not allowed in ${state}. Allowed are: ${allowed}.`;
    }
    const other = gravityOf(own?.state) > gravityOf(next) ? undefined : this.whoOverrules(next);
    return other && `${this.id} stays ${state} while ${other}. It goes on by itself when that ends.`;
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
    noteState(current, current.state, state, why.stop ?? why.reason, turn.now.wall);
    Object.assign(current, { state, reason: why.reason, cause: state === "EXECUTE" ? undefined : why.cause });
    this.save();
    this.body.changed({ command: trigger === "done" ? undefined : trigger, by: why.by ?? why.reason }, turn);
  }

  private save(): void {
    this.records.set(this.id, this.current);
  }
}

export function isSameDirective(one: Directive | undefined, other: Directive | undefined): boolean {
  return one?.from === other?.from && one?.number === other?.number;
}

function wishOf({ from, state, reason }: Directive): Wish {
  return { state, cause: "parent", reason: `${from} is ${state}: ${reason}`, stop: `${from} is ${state}`, by: from };
}
