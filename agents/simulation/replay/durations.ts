import type { SerialRule } from "../../../proto/material/schema.ts";
import type { DurationSource } from "../../../proto/model/experiment.ts";
import type { Skill } from "../../../proto/model/skill.ts";
import { tuned } from "../../../proto/model/tuning.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Value } from "../../../proto/model/values.ts";
import { canonical } from "../../../proto/plain.ts";
import type { Duration } from "../../../proto/time.ts";
import type { DeviceCall } from "../../runtime/device.ts";
import { Random } from "../random.ts";
import type { OpenCall, Outputs, RecordedCall } from "./calls.ts";
import type { Recording } from "./recording.ts";
import { append, mean } from "./statistics.ts";

export const howDurationsAreDrawn = [
  "An item that meets the station it met in the recording takes the time it took there, less changeover and outages. At another setting, that time is scaled as the claimed durations are.",
  "At a station that it never visited, its time is drawn from that station's recorded calls for the same step; failing those, for the same skill; failing those, from a station that offers just the same skill. A twin draws from the station that it copies. With none, it is the plant's own duration, spread like the step's recorded times. One seed gives an item the same draw in every scenario.",
  "Outcomes stay with the item, and outages with the resource and the clock. A resource that the recording lacks has no outages.",
];

/** The recorded calls, sorted for look-up. */
export class Samples {
  private readonly groups = new Map<string, RecordedCall[]>();
  /** By resource and skill. */
  private readonly offers = new Map<string, string>();
  private readonly spanning = new Set<string | undefined>();
  private readonly means = new Map<RecordedCall[], number>();

  private readonly openCalls: OpenCall[];
  private readonly serialRules: SerialRule[];

  constructor({ start, calls, openCalls }: Pick<Recording, "start" | "calls" | "openCalls">) {
    this.openCalls = openCalls;
    this.serialRules = [...start.products, ...start.productVersions].flatMap(({ serial }) => serial ?? []);
    for (const { description } of start.resources)
      for (const skill of description.skills) this.offers.set(`${description.id}/${skill.name}`, offerOf(skill));
    for (const call of calls) {
      const { resource, skill, item } = call;
      if (call.isAction) this.spanning.add(call.step);
      const step = this.stepOf(call);
      const offer = this.offers.get(`${resource}/${skill}`);
      const pools = [
        ["sameStep", resource, skill, step],
        ["sameSkill", resource, skill],
        ["likeStation", offer, step],
        ["likeStation", offer],
        ["step", step],
      ];
      for (const key of [["item", item, step], ...(call.resumed || call.outcome === "fault" ? [] : pools)])
        append(this.groups, JSON.stringify(key), call);
    }
  }

  /** Outputs that another item can borrow: all but a serial number. */
  lendable(outputs: Outputs, step: string | undefined): Outputs {
    const isSerial = (name: string): boolean =>
      this.serialRules.some((rule) => rule.step === step && (rule.output ?? "serial") === name);
    return Object.fromEntries(Object.entries(outputs).filter(([name]) => !isSerial(name)));
  }

  /** Each action of a step that spans resources counts as a step of its own. */
  stepOf({ step, skill }: Pick<RecordedCall, "step" | "skill">): string | undefined {
    return this.spanning.has(step) ? `${step}/${skill}` : step;
  }

  of(...key: (string | undefined)[]): RecordedCall[] {
    return this.groups.get(JSON.stringify(key)) ?? [];
  }

  /** What a call that the period's end cut off is known to take at least. */
  leastOf(resource: string, { item, step, skill }: DeviceCall, claimed: Duration): Duration | undefined {
    const open = this.openCalls.find(
      (call) => call.item === item && call.step === step && call.skill === skill && call.resource === resource,
    );
    return open && scaled(open, claimed);
  }

  /** How a call's time stands to the mean of its like. */
  spreadOf(call: RecordedCall): number {
    const like = this.of("sameStep", call.resource, call.skill, this.stepOf(call));
    const usual = this.meanOf(like, call.claimed);
    return usual > 0 ? call.work / usual : 1;
  }

  /** Had they all claimed this duration. */
  meanOf(calls: RecordedCall[], claimed: Duration): Duration {
    const [first] = calls;
    if (first === undefined) return claimed;
    const work = this.means.get(calls) ?? mean(calls.map((call) => scaled(call, first.claimed)));
    this.means.set(calls, work);
    return scaled({ work, claimed: first.claimed }, claimed);
  }
}

/** A plant or a setting that claims another duration than the recorded one did is believed, in proportion. */
function scaled({ work, claimed: before }: Pick<RecordedCall, "work" | "claimed">, claimed: Duration): Duration {
  if (before === claimed) return work;
  return before > 0 ? (work * claimed) / before : claimed;
}

function offerOf({ name, kindOf, parameters, duration }: Skill): string {
  return canonical({ name, kindOf, parameters, duration });
}

/** For a step that the recording never reached. */
function plainOutputsOf({ outputs = {} }: Skill): Outputs {
  const plainValueOf = (type: string): Value => (type === "number" ? 0 : type === "boolean" ? false : "");
  return Object.fromEntries(Object.entries(outputs).map(([name, type]) => [name, plainValueOf(type)]));
}

/** Gives the calls of one run their durations and outcomes, and counts where it took them from. */
export class Durations {
  readonly sources: Record<DurationSource, number> = {
    recorded: 0,
    sameStep: 0,
    sameSkill: 0,
    likeStation: 0,
    claimed: 0,
  };
  /** Whether another seed would have given another run. */
  drew = false;
  private readonly tries = new Map<string, number>();
  private readonly replayedActions = new Set<RecordedCall>();

  constructor(
    private readonly samples: Samples,
    private readonly seed: number,
    private readonly twins: ReadonlyMap<string, string> = new Map(),
  ) {}

  /** `queued` is how long the call has waited at its station in this run. That much of a recorded wait has been had. */
  ofStep(
    resource: string,
    skill: Skill,
    haste: number,
    call: DeviceCall,
    queued: Duration,
  ): Pick<RecordedCall, "work" | "outcome" | "outputs"> {
    const { samples } = this;
    const [item, step] = [call.item, samples.stepOf(call)];
    const earlier = this.tries.get(`${item}/${step}`) ?? 0;
    // The first of a load stands for all in it, but it is an attempt of each.
    for (const key of call.load?.map((member) => `${member.item}/${member.step}`) ?? [`${item}/${step}`])
      this.tries.set(key, (this.tries.get(key) ?? 0) + 1);
    const claimed = milliseconds(tuned(skill, call.parameters).duration ?? "0s") / haste;
    const attempts = samples.of("item", item, step);
    const own = attempts[0]?.isAction ? this.takeAction(attempts, resource) : attempts[earlier];
    const timeOf = (one: RecordedCall): Duration =>
      scaled({ ...one, work: one.work - Math.min(one.queued, queued) }, claimed);
    if (own?.resource === resource && own.skill === skill.name) {
      this.sources.recorded++;
      return { ...own, work: timeOf(own) };
    }
    this.drew = true;
    const random = new Random(`${this.seed} ${item} ${step} ${earlier}`);
    const original = this.twins.get(resource);
    const pools: [DurationSource, RecordedCall[]][] = [
      [original ? "likeStation" : "sameStep", samples.of("sameStep", original ?? resource, skill.name, step)],
      [original ? "likeStation" : "sameSkill", samples.of("sameSkill", original ?? resource, skill.name)],
      ["likeStation", samples.of("likeStation", offerOf(skill), step)],
      ["likeStation", samples.of("likeStation", offerOf(skill))],
    ];
    const [source, pool] = pools.find(([, calls]) => calls.length > 0) ?? ["claimed", []];
    this.sources[source]++;
    const ofStep = samples.of("step", step);
    const like = ofStep.length > 0 ? random.pick(ofStep) : undefined;
    const least = earlier === attempts.length ? samples.leastOf(resource, call, claimed) : undefined;
    const longer = least === undefined ? pool : pool.filter((one) => scaled(one, claimed) > least);
    const work = longer.length > 0 ? timeOf(random.pick(longer)) : claimed * (like ? samples.spreadOf(like) : 1);
    // Nobody would come to release an item that the recording never held.
    const { outcome = "ok", outputs = plainOutputsOf(skill) } = own ?? (like?.held ? undefined : like) ?? {};
    return {
      work: Math.max(0, least ?? 0, work),
      outcome,
      outputs: own ? outputs : samples.lendable(outputs, call.step),
    };
  }

  /** Actions that run side by side end in any order, so they are told apart by their station. */
  private takeAction(recorded: readonly RecordedCall[], resource: string): RecordedCall | undefined {
    const left = recorded.filter((action) => !this.replayedActions.has(action));
    const action = left.find((one) => one.resource === resource) ?? left[0];
    if (action !== undefined) this.replayedActions.add(action);
    return action;
  }

  /** A store's handling always takes its recorded mean. */
  ofHandling(store: string, skill: string, claimed: Duration): Duration {
    return this.samples.meanOf(this.samples.of("sameSkill", store, skill), claimed);
  }
}
