import { type CallResult, outcomeOf, reasonOf } from "../../../proto/model/call.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import { stateOfSkill } from "../../../proto/model/skill.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { CallView, SkillView } from "../../../proto/model/views.ts";
import { none } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import type { Call, NewCall } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import type { Entry, SkillLibrary } from "./skill-library.ts";

const needless = "it is no longer needed";

/** Whether each skill has been initialised, and whether its last call failed. */
export class SkillLife {
  /** By skill: the version whose `init` has run, and how that ended. */
  private readonly initialised: Records<{ version: string; failure?: string }>;
  private readonly faults: Records<string>;
  private inits = 0;

  constructor(
    private readonly library: SkillLibrary,
    private readonly engine: Engine,
    memory: Memory,
    private readonly epoch: string,
  ) {
    this.initialised = memory.records("initialised");
    this.faults = memory.records("skillFaults");
  }

  /** Why a call must be refused, if a skill that it needs could not be initialised. */
  objectionTo(call: NewCall): string | undefined {
    return this.unready(call)
      .map((entry) => this.failureOf(entry))
      .find(Boolean);
  }

  /** Has the skills that a queued call needs initialised. */
  prepareFor(call: NewCall, turn: Turn): void {
    for (const entry of this.unready(call)) this.beginInit(entry, turn, call);
  }

  hindranceTo(call: Call): string | undefined {
    if (this.initsOf(call.initialises).some(({ state }) => state !== "QUEUED"))
      return `the initialisation of ${call.skill}`;
    const [entry] = this.unready(call);
    return entry && `the initialisation of ${entry.skill.name}`;
  }

  /** Runs the skill's `init` again, if it has one, and takes the skill out of Error. */
  initialise(entry: Entry, turn: Turn): void {
    this.faults.delete(entry.skill.name);
    this.initialised.delete(entry.skill.name);
    if (entry.skill.init !== undefined) this.beginInit(entry, turn);
  }

  noteEnd(call: Call, result: CallResult, turn: Turn): void {
    const { skill, initialises: version } = call;
    const outcome = outcomeOf(result);
    const reason = reasonOf(result) ?? `it ended in ${outcome}`;
    if (version === undefined) {
      if (outcome === "fault") this.faults.set(skill, reason);
      else if (outcome !== undefined) this.faults.delete(skill);
      if (call.needs !== undefined)
        this.engine.refuseQueued(({ borrowsFrom }) => borrowsFrom === call.id, needless, turn);
      return;
    }
    if (reason === needless) return;
    const failure = outcome === "ok" ? undefined : `${skill} could not be initialised: ${reason}`;
    // The `init` of a version that has been replaced meanwhile says nothing of the new one.
    if (version !== this.library.find(skill)?.version) return;
    if (outcome !== undefined) this.initialised.set(skill, { version, failure });
    this.engine.refuseQueued(({ initialises }) => initialises === version, needless, turn);
    if (failure !== undefined) this.engine.refuseQueued(({ needs }) => needs?.includes(skill) === true, failure, turn);
    this.engine.reconsider();
  }

  views(): SkillView[] {
    const { calls, composites } = this.engine;
    const outlooks = new Map(calls.map((call) => [call, composites.runnerOf(call)?.outlook]));
    return this.library.all.map((entry) => {
      const { skill, version, loaded } = entry;
      const open = calls.filter((call) => call.skill === skill.name || outlooks.get(call)?.within.includes(skill.name));
      const doubt = open
        .flatMap((call) => [call, ...composites.actionsOf(call)])
        .find(({ state }) => state === "IN_DOUBT");
      const failure = open.length === 0 ? (this.failureOf(entry) ?? this.faults.get(skill.name)) : undefined;
      const reason = doubt ? `the call ${doubt.id} is in doubt` : failure;
      const running = open.filter(({ state }) => state === "RUNNING");
      const state = stateOfSkill(
        open.length,
        running.map((call) => outlooks.get(call)?.longRunning === true),
        reason,
      );
      return { name: skill.name, state, reason, loaded, version };
    });
  }

  private unready({ needs }: NewCall): readonly Entry[] {
    if (needs === undefined) return none;
    return needs.flatMap((name) => {
      const entry = this.library.find(name);
      const { version, failure } = this.initialised.get(name) ?? {};
      return entry?.skill.init !== undefined && (version !== entry.version || failure !== undefined) ? entry : [];
    });
  }

  private failureOf({ skill, version }: Entry): string | undefined {
    const known = this.initialised.get(skill.name);
    return known?.version === version ? known.failure : undefined;
  }

  private initsOf(version: string | undefined): Call[] {
    return version === undefined ? [] : this.engine.calls.filter(({ initialises }) => initialises === version);
  }

  /** Another caller's `init` may be waiting for the very locks that this one comes with. So it queues its own. */
  private beginInit({ skill, version }: Entry, turn: Turn, cause?: NewCall): void {
    const inherited = cause?.inherited?.locks.length ? cause.inherited : undefined;
    const borrowsFrom = inherited && cause?.id;
    if (this.initsOf(version).some((init) => init.state !== "QUEUED" || init.borrowsFrom === borrowsFrom)) return;
    const program = this.library.initOf(skill);
    this.engine.enqueue(
      {
        id: `${this.epoch}-init-${++this.inits}`,
        skill: skill.name,
        parameters: {},
        expected: milliseconds(skill.duration ?? "0s"),
        locks: skill.locks,
        local: true,
        granted: false,
        inherited,
        borrowsFrom,
        priority: cause?.priority,
        parent: cause?.parent,
        program: this.engine.programs.keep(program),
        haste: this.library.hasteOf(program),
        initialises: version,
      },
      turn,
    );
  }
}

/** Of a store or a fleet, whose skills are never loaded or initialised. */
export function plainSkillViews({ skills, digest }: ResourceDescription, calls: readonly CallView[]): SkillView[] {
  return skills.map(({ name }) => {
    const open = calls.filter(({ skill }) => skill === name);
    const reason = open.find(({ state }) => state === "IN_DOUBT")?.reason;
    return { name, state: stateOfSkill(open.length, [], reason), reason, loaded: true, version: digest };
  });
}
