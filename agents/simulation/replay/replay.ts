import { MillwrightError } from "../../../proto/errors.ts";
import type { JournalEvent, KnownEvent } from "../../../proto/events/events.ts";
import type { RequestInput, Verb } from "../../../proto/messages/requests.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import type { TakenOrder } from "../../../proto/model/order.ts";
import type { NamedPolicy } from "../../../proto/model/own-policy.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Row } from "../../../proto/model/table.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Policy } from "../../cloud/cloud-agent.ts";
import { Random } from "../random.ts";
import { Simulation } from "../simulation.ts";
import { Adviser } from "./adviser.ts";
import { type LotEvent, requestFor } from "./deliveries.ts";
import { Durations, type Samples } from "./durations.ts";
import { learnedOfStandIns } from "./learning.ts";
import { recordedDevice } from "./recorded-device.ts";
import type { TimedEvent } from "./recorder.ts";
import type { Recording } from "./recording.ts";
import { type Deed, type Happening, OutcomeHolds } from "./traffic.ts";
import { Worksheet } from "./worksheet.ts";

export interface Scenario {
  name: string;
  policy: Policy | NamedPolicy;
  plant: Plant;
  /** The station that each added twin is a copy of. */
  twins?: ReadonlyMap<string, string>;
  /** The cloud's recorded plans come again at their times, and none is made anew. */
  followsRecordedPlans?: boolean;
  /** It takes the place of the recording's `cloud` layer. */
  table?: { name: string; rows: Row[] };
}

const by = "the recording";
/** Events are timed to the nearest millisecond. */
const endOfMillisecond = 0.499;

/** One run of the production agents on a recording's traffic. */
export class Replay {
  readonly worksheet: Worksheet;
  readonly durations: Durations;
  private readonly simulation: Simulation;
  private readonly adviser: Adviser | undefined;
  private readonly holds = new OutcomeHolds();
  private readonly timesHeld = new Map<string, number>();
  /** By call, in wall time. */
  private readonly calledAt = new Map<string, number>();
  /** Until the simulation is there, and while advice is on its way. */
  private adviceIsComing = true;
  private deeds = 0;

  constructor(
    private readonly recording: Recording,
    samples: Samples,
    private readonly scenario: Scenario,
    seed: number,
    private readonly watch?: (event: TimedEvent) => void,
  ) {
    const { start, happenings } = recording;
    const { policy, plant, table } = scenario;
    this.worksheet = new Worksheet(start, happenings);
    this.durations = new Durations(samples, seed, scenario.twins);
    // Plans and awards are their policy's own, and no other would have made them.
    const advice = policy === recording.policy ? {} : { plan: [], awards: [] };
    const rows = { ...start.rows, ...advice, ...(table && { cloud: table.rows }) };
    this.adviser = typeof policy === "string" ? undefined : new Adviser(policy, plant, { ...start, rows }, seed);
    // Which of two messages comes first is chance in a live run, and can turn a decision. The seeds try both ways.
    const latency = recording.latency * new Random(`latency ${seed}`).between(0.5, 1.5);
    const queuedFor = (call: string, wall: number): Duration =>
      Math.max(0, wall - (this.calledAt.get(call) ?? Infinity) - latency);
    const script = { recording, durations: this.durations, queuedFor };
    this.simulation = new Simulation(plant, {
      policy: typeof policy === "string" && !scenario.followsRecordedPlans ? policy : "tables",
      seed,
      planPause: recording.planPause,
      roundPause: recording.roundPause,
      from: { ...start, rows, learned: learnedOfStandIns(start, plant) },
      latency,
      devices: (resource, setting) => recordedDevice(resource, setting, script),
      onEvent: (event) => this.observe(event),
    });
  }

  /** Goes on until all is made, or nothing can go on without a person. Returns why items are unfinished. */
  run(): string[] {
    const { simulation, recording } = this;
    for (const [resource, outages] of recording.outages) {
      for (const { from, to } of outages) {
        this.at(from, () => simulation.setBroken(resource, true));
        this.at(to, () => simulation.setBroken(resource, false));
      }
    }
    // A resource may be back in the very instant at which the period begins.
    for (const { description, available } of recording.start.resources)
      if (!available && recording.outages.get(description.id)?.[0]?.from !== recording.start.at)
        simulation.setBroken(description.id, false);
    this.advise();
    let now = -Infinity;
    for (const happening of this.timetable()) {
      if (happening.at > now)
        simulation.time.run(Math.max(0, happening.at - recording.start.at - simulation.time.elapsed));
      now = happening.at;
      this.bringAbout(happening);
    }
    simulation.time.run();
    const active = simulation.views.alarms().filter(({ clearedAt }) => clearedAt === undefined);
    return [...new Set(active.map(({ message }) => message))];
  }

  /** A plan that came with orders is there for their first round. Any other follows the events of its millisecond. */
  private timetable(): Happening[] {
    const { happenings, advice } = this.recording;
    if (!this.scenario.followsRecordedPlans) return happenings;
    const arrivals = new Set(happenings.flatMap(({ kind, at }) => (kind === "arrival" ? at : [])));
    const plans = advice.map((plan) => (arrivals.has(plan.at) ? plan : { ...plan, at: plan.at + endOfMillisecond }));
    return [...plans, ...happenings].sort((a, b) => a.at - b.at);
  }

  private at(wall: number, callback: () => void): void {
    const { time } = this.simulation;
    time.after(Math.max(0, wall - this.recording.start.at - time.elapsed), callback);
  }

  private bringAbout(happening: Happening): void {
    const { simulation } = this;
    if (happening.kind === "arrival") {
      this.advise(happening.orders);
      simulation.submit(happening.orders.map(({ content }) => content));
    } else if (happening.kind === "cancellation")
      simulation.ask(dispatcherId, "cancel", { order: happening.order, by });
    else if (happening.kind === "amendment") {
      const { order, terms } = happening;
      this.attempt("amend", { order, amendment: `deed-${++this.deeds}`, ...terms, due: terms.due ?? null, by });
    } else if (happening.kind === "deed") this.intervene(happening.deed);
    else if (happening.kind === "lot") this.changeLot(happening.event);
    else if (happening.change.layer !== "cloud" || !this.scenario.table) simulation.changeTable(happening.change);
  }

  private changeLot(event: LotEvent): void {
    const [now] = this.simulation.ask(dispatcherId, "lots", { lot: event.lot }).lots;
    this.attempt("lot", { ...requestFor(event, now, this.recording.start.lots), id: `deed-${++this.deeds}`, by });
  }

  private intervene(deed: Deed): void {
    this.attempt("intervene", { ...deed, id: `deed-${++this.deeds}`, by });
  }

  /** In a replay, the item or the order may be where the request makes no sense. */
  private attempt<V extends Verb>(verb: V, input: RequestInput<V>): void {
    try {
      this.simulation.ask(dispatcherId, verb, input);
    } catch (error) {
      if (!(error instanceof MillwrightError) || error.code === "INTERNAL") throw error;
    }
  }

  private advise(arriving?: readonly TakenOrder[]): void {
    this.adviceIsComing = false;
    const change = this.adviser?.advise(this.simulation.time.now().wall, arriving);
    if (change !== undefined) this.simulation.changeTable(change);
  }

  private observe(journalEvent: JournalEvent): void {
    // All but open events were made by the agents of this very run, so they need no checking.
    if (journalEvent.via !== undefined) return;
    const event = { ...(journalEvent as KnownEvent), at: Date.parse(journalEvent.t) };
    this.worksheet.add(event);
    this.watch?.(event);
    if (event.type === "item.state")
      for (const { call, calledAt } of event.parts) if (call && calledAt) this.calledAt.set(call, calledAt);
    if (this.adviser?.learn(event) && !this.adviceIsComing) {
      this.adviceIsComing = true;
      this.simulation.time.soon(() => this.advise());
    }
    if (!this.holds.begins(event)) return;
    const earlier = this.timesHeld.get(event.item) ?? 0;
    this.timesHeld.set(event.item, earlier + 1);
    for (const { after, deed } of this.recording.responses.get(event.item)?.[earlier] ?? [])
      this.simulation.time.after(after, () => this.intervene(deed));
  }
}
