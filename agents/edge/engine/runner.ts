import { limits } from "../../../proto/limits.ts";
import type { CallResult } from "../../../proto/model/call.ts";
import type { Values } from "../../../proto/model/values.ts";
import { none, plus } from "../../../proto/plain.ts";
import type { Scope } from "../../../proto/skills/expression.ts";
import { claimsOf, type Invocation } from "../../../proto/skills/program.ts";
import type { Now } from "../../../proto/time.ts";
import { advance, cancelled } from "./interpreter.ts";
import { type Control, type Ending, emptyOutlook, type Outlook, type Run } from "./run.ts";

export interface Beginning {
  id: string;
  program: string;
  parameters: Values;
  inherited?: string[];
  haste?: number;
  /** Whether the skill's own locks and conditions have been seen to already. */
  admitted: boolean;
}

export function newRun({ id, program, parameters, inherited = [], haste = 1, admitted }: Beginning, now: Now): Run {
  const root = { held: [], inner: { parameters, inner: { granted: admitted } } };
  return {
    id,
    program,
    root,
    clock: 0,
    readAt: now.wall,
    haste,
    calls: {},
    begun: 0,
    results: none,
    holds: [],
    inherited,
  };
}

/** Drives one run. A resource's engine and the dispatcher each carry out the actions in their own way. */
export class Runner {
  outlook: Outlook = emptyOutlook();
  private readAt: number | undefined;
  private readonly budget = { rounds: 0, of: {} };
  /** Rounds of loops since it last waited for anything. */
  private spins = 0;

  constructor(
    readonly run: Run,
    readonly program: Invocation,
  ) {}

  get claims(): string[] {
    return claimsOf(this.program);
  }

  /** Whether it has got the skill's own locks. */
  get isAdmitted(): boolean {
    return this.run.root.inner?.inner?.locks !== undefined;
  }

  /** On the steady clock. */
  get wakeAt(): number {
    return (this.readAt ?? 0) + (this.outlook.wakeAt - this.run.clock) / this.run.haste;
  }

  /** Whether time alone takes it further: it only pauses, or a time-out is near. */
  get goesOnByItself(): boolean {
    const { actions, wants, conditions, wakeAt } = this.outlook;
    const onlyPauses = actions.length + wants.length + conditions.length === 0;
    return wakeAt - this.run.clock < (onlyPauses ? Infinity : limits.releaseHorizon);
  }

  /** Goes on as far as it can, and returns the call's result once there is one. */
  advance(now: Now, signals: Scope): CallResult | undefined {
    const { run } = this;
    this.readClock(now);
    if (run.held !== undefined) {
      const actions = this.outlook.actions.filter(
        ({ id, frame }) => frame.call && !run.results.some(({ action }) => action === id),
      );
      this.outlook = { ...this.outlook, actions, wants: [], conditions: [], wakeAt: Infinity };
      return undefined;
    }
    const refusal = run.results.find(({ result }) => result.kind === "refusal")?.result;
    if (refusal !== undefined && run.begun === 0 && run.cancel === undefined) return refusal;
    if (this.budget.of !== now) this.renewBudget(now);
    this.outlook = emptyOutlook();
    const { outlook, budget } = this;
    const ending = advance(this.program, run.root, {
      run,
      outlook,
      signals,
      budget,
      parameters: {},
      scope: {},
      held: run.root.held,
      around: run.inherited,
      cancel: run.cancel?.how,
    });
    run.results = none;
    return ending && this.resultOf(ending);
  }

  takeResult(action: string, result: CallResult): void {
    this.run.results = plus(this.run.results, { action, result });
    if (result.kind === "refusal") this.run.begun--;
    if (result.kind !== "settled" || result.verdict !== "scrap") return;
    this.run.scrapped = result;
    this.run.cancel ??= { how: "stop", reason: "its part is scrap" };
  }

  /** `who` says by whom, and why. */
  control(control: Control, who: string, now: Now): void {
    const { run } = this;
    this.readClock(now);
    run.held = control === "hold" && run.cancel?.how !== "abort" ? `held by ${who}` : undefined;
    if (control === "abort") run.cancel = { how: "abort", reason: `aborted by ${who}` };
    else if (control === "interrupt" && run.cancel?.how !== "abort")
      run.cancel = { how: control, reason: `stopped by ${who}` };
    else if (control === "stop") run.cancel ??= { how: "stop", reason: `stopped by ${who}` };
  }

  /** Loops within loops could compute for years, during which virtual time would stand still. */
  private renewBudget(now: Now): void {
    this.spins = this.budget.rounds < 0 ? this.spins + limits.roundsPerTurn : 0;
    this.budget.rounds = limits.roundsPerTurn;
    this.budget.of = now;
    if (this.spins <= limits.repeats) return;
    this.spins = 0;
    const reason = `stopped after ${limits.repeats} rounds of loops that waited for nothing`;
    this.run.cancel = { how: this.run.cancel === undefined ? "stop" : "abort", reason };
  }

  /** Only across a restart does the wall clock count. Rounding must not make it miss a due time by a hair. */
  private readClock({ wall, steady }: Now): void {
    const { run } = this;
    const passed = this.readAt === undefined ? Math.max(0, wall - run.readAt) : steady - this.readAt;
    if (run.held === undefined) run.clock += passed * run.haste;
    if (Math.abs(run.clock - this.outlook.wakeAt) < 0.001) run.clock = this.outlook.wakeAt;
    run.readAt = wall;
    this.readAt = steady;
  }

  private resultOf({ outcome, reason, outputs = {} }: Ending): CallResult {
    const { scrapped, cancel } = this.run;
    if (scrapped !== undefined) return scrapped;
    if (reason === undefined) return { kind: "outcome", outcome, outputs };
    if (cancel === undefined) return { kind: "fault", reason };
    return { kind: "fault", reason: `it was ${cancel.reason}${reason === cancelled.reason ? "" : ` (${reason})`}` };
  }
}
