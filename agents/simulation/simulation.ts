import { MillwrightError, required } from "../../proto/errors.ts";
import type { JournalEvent } from "../../proto/events/events.ts";
import { type Summary, Tally } from "../../proto/events/summary.ts";
import { limits } from "../../proto/limits.ts";
import {
  type Answers,
  answerOf,
  parseRequest,
  type Reply,
  type RequestInput,
  type Verb,
} from "../../proto/messages/requests.ts";
import { cloudId } from "../../proto/messages/subjects.ts";
import { wallTimeOf } from "../../proto/model/calendar.ts";
import { completeOrder, mostUrgentFirst, type OrderInput } from "../../proto/model/order.ts";
import type { NamedPolicy } from "../../proto/model/own-policy.ts";
import { type Plant, withoutDrivers } from "../../proto/model/plant.ts";
import type { Resource } from "../../proto/model/resource.ts";
import { hasteIn, type Snapshot, standingAt, type TableRows } from "../../proto/model/snapshot.ts";
import type { TableChange } from "../../proto/model/table.ts";
import type { Duration } from "../../proto/time.ts";
import { rootTrace, type Span } from "../../proto/trace.ts";
import type { Policy } from "../cloud/cloud-agent.ts";
import { cloudPlan } from "../cloud/plan.ts";
import type { Dispatcher } from "../edge/dispatcher/dispatcher.ts";
import { dispatcherPlan } from "../edge/dispatcher/plan.ts";
import type { Views } from "../edge/dispatcher/views.ts";
import { resourcePlan } from "../edge/resource/plan.ts";
import type { Agent, AgentPlan } from "../runtime/agent.ts";
import type { Device } from "../runtime/device.ts";
import { Host, type Hosted } from "../runtime/host.ts";
import { neverLost } from "../runtime/link-rules.ts";
import type { Batch, Ports } from "../runtime/ports.ts";
import { MemoryJournal } from "./memory-journal.ts";
import { planningDevice, type Solver } from "./plan-trial.ts";
import { type DeviceMaker, ResumedDevice, simulatedDevice } from "./resumed-device.ts";
import { seedCloud, seedSite, seedTable } from "./seed-journals.ts";
import { VirtualTime } from "./virtual-time.ts";
import { WorkInProcess } from "./work-in-process.ts";

export interface SimulationOptions {
  /** `tables` is the site without the cloud. */
  policy: Policy;
  /** With `tables`, a cloud runs after all, and gives this advice. Its failure ends the run. */
  ownPolicy?: NamedPolicy;
  seed: number;
  /** Wall time in milliseconds. */
  startsAt?: number;
  /** Goes on from this work in process, at its time. The summary counts only the orders that are submitted later. */
  from?: Snapshot;
  /** Layers of the dispatcher's table at the start. Each takes the place of that layer in the snapshot. */
  rows?: TableRows;
  /** Makes the stand-ins for the machines. By default they do what the plant's `simulate` says. */
  devices?: DeviceMaker;
  /** How long a message between two agents takes, once they have met. */
  latency?: Duration;
  /** The optimiser's search. By default it runs for a count of iterations, so that a run repeats. */
  solver?: Solver;
  /** Between two plans. By default, as on a line. */
  planPause?: Duration;
  /** Between two rounds of negotiation, also in the trials of plans. By default there is none. */
  roundPause?: Duration;
  onEvent?(event: JournalEvent, json: string): void;
  onSpan?(span: Span): void;
}

const usualStart = Date.UTC(2026, 0, 1);

/** The production agents in virtual time, on ports that never fail and take no time. */
export class Simulation {
  readonly time: VirtualTime;
  private readonly agents = new Map<string, Hosted<Agent>>();
  private readonly dispatcher: Hosted<Dispatcher>;
  private readonly tally = new Tally();
  private readonly plant: Plant;
  private epochs = 0;
  private latency: Duration = 0;
  private isPaused = false;
  /** Transitions of device machines since any work got on. */
  private idleTransitions = 0;
  /** The wall time of the last step's start or end, or of the last release if that is later. */
  private busyUntil = 0;

  constructor(
    plant: Plant,
    private readonly options: SimulationOptions,
  ) {
    const { from, startsAt = from?.at ?? usualStart } = options;
    const liveness = neverLost;
    this.time = new VirtualTime(startsAt);
    this.plant = withoutDrivers(plant);
    const journal = new MemoryJournal();
    const work = from && new WorkInProcess(from, this.plant);
    if (from && work) seedSite(journal, from, work);
    seedTable(journal, { ...from?.rows, ...options.rows });

    const site = this.newHost(journal, false);
    const add = <A extends Agent>(plan: AgentPlan<A>, device?: Device): Hosted<A> => {
      const hosted = site.add(
        this.hasCloud ? plan : { ...plan, peers: plan.peers.filter((peer) => peer !== cloudId) },
        device,
      );
      this.agents.set(plan.id, hosted);
      return hosted;
    };
    this.dispatcher = add(
      this.pausable(dispatcherPlan({ ...this.plant, alarms: undefined }, liveness, from?.site.clock)),
    );
    for (const resource of this.plant.resources) {
      const haste = from ? hasteIn(from, resource.id) : 1;
      add(resourcePlan(resource, this.plant, { liveness, haste }), this.deviceOf(resource, haste, work));
    }
    for (const { description, available, backIn } of from?.resources ?? []) {
      if (available) continue;
      this.setBroken(description.id, true);
      if (backIn !== undefined) this.time.after(backIn, () => this.setBroken(description.id, false));
    }
    if (this.hasCloud) this.addCloud();
    // A round before all resources are there would give up the snapshot's reservations.
    this.isPaused = from !== undefined;
    this.time.run(0);
    this.resume();
    this.latency = options.latency ?? 0;
  }

  private get hasCloud(): boolean {
    return this.options.policy !== "tables" || this.options.ownPolicy !== undefined;
  }

  private get plansAhead(): boolean {
    return this.options.policy === "optimize" || this.options.ownPolicy !== undefined;
  }

  get views(): Views {
    return this.dispatcher.agent.views;
  }

  get summary(): Summary {
    return this.tally.summary();
  }

  /**
   * Through the cloud if there is one, else at the site. They arrive together, and so does a plan for them, as it does
   * on a line whose orders are taken ahead of their release.
   */
  submit(orders: readonly OrderInput[]): void {
    const cloud = this.agents.get(cloudId);
    const by = "simulation";
    this.isPaused = this.plansAhead && this.latency === 0;
    for (const [index, input] of mostUrgentFirst(orders).entries()) {
      const content = completeOrder(input, this.plant.products);
      this.busyUntil = Math.max(
        this.busyUntil,
        this.time.now().wall,
        content.release ? wallTimeOf(Date.parse(content.release), this.options.from?.site.clock) : 0,
      );
      const trace = rootTrace(`${this.options.seed} ${content.id}`);
      const order = { content, origin: "cloud", takenAt: this.time.now().wall, trace } as const;
      if (cloud === undefined) this.dispatcher.request(parseRequest("submit", { order: content, trace, by }), answerOf);
      else cloud.input({ kind: "wish", wish: { key: content.id, order, by } });
      if ((index + 1) % (limits.inbox / 2) === 0) this.time.run(0);
    }
    this.time.run(0);
    this.resume();
  }

  /** Runs until nothing is left to happen, except for device machines and calendars that go round and round. */
  runOut(): void {
    for (let judged = 0; this.time.step(); ) {
      const { idleTransitions, busyUntil } = this;
      if (this.plant.calendars && busyUntil > 0 && this.time.now().wall > busyUntil + limits.calendarHorizon) return;
      if (idleTransitions < judged) judged = 0;
      if (idleTransitions - judged < limits.transitionsAtOnce) continue;
      judged = idleTransitions;
      const isStalled = this.views.alarms().some(({ kind, clearedAt }) => kind === "LINE_STALLED" && !clearedAt);
      if (isStalled || this.summary.items.unfinished === 0 || judged >= limits.idleTransitions) return;
    }
  }

  private resume(): void {
    if (!this.isPaused) return;
    this.isPaused = false;
    this.dispatcher.input({ kind: "storage" });
    this.time.run(0);
  }

  /** Runs until the edge has answered, which for a call is when it has ended. */
  ask<V extends Verb>(edge: string, verb: V, input: RequestInput<V>): Answers[V] {
    let reply: Reply | undefined;
    required(this.agents.get(edge), `the edge ${edge}`).request(parseRequest(verb, input), (given) => {
      reply = given;
    });
    this.time.run(0);
    while (reply === undefined && this.time.step());
    return answerOf(required(reply, `an answer to ${verb}`) as Reply<V>);
  }

  /** A broken resource starts no call. One that the plant lacks is passed over. */
  setBroken(resource: string, broken: boolean): void {
    this.agents.get(resource)?.input({ kind: "report", report: { kind: "health", broken } });
  }

  /** Changes the dispatcher's table, as if the cloud had. */
  changeTable(change: TableChange): void {
    this.dispatcher.input({ kind: "message", from: cloudId, message: { type: "table", change } });
  }

  /** While it is paused, the dispatcher takes in what arrives, and holds no round. */
  private pausable(plan: AgentPlan<Dispatcher>): AgentPlan<Dispatcher> {
    const create: typeof plan.create = (memory, epoch) => {
      const dispatcher = plan.create(memory, epoch);
      const decide = dispatcher.decide.bind(dispatcher);
      dispatcher.decide = (turn): void => (this.isPaused ? undefined : decide(turn));
      return dispatcher;
    };
    return this.plansAhead || this.options.from ? { ...plan, create } : plan;
  }

  private addCloud(): void {
    const { policy, ownPolicy, from, seed, solver, planPause, roundPause } = this.options;
    const journal = new MemoryJournal();
    if (from) seedCloud(journal, from);
    const pace = { ordersComeTogether: true, planPause, roundPause };
    const plan = cloudPlan(this.plant.site, { policy, ownPolicy, liveness: neverLost, seed, ...pace });
    class Trial extends Simulation {
      constructor(plant: Plant, options: SimulationOptions) {
        super(plant, { ...options, roundPause });
      }
    }
    this.agents.set(cloudId, this.newHost(journal, true).add(plan, planningDevice(this.time, Trial, solver)));
  }

  private deviceOf(resource: Resource, haste: number, work: WorkInProcess | undefined): Device {
    const { from, devices = simulatedDevice } = this.options;
    const seed = String(this.options.seed);
    const settings = from?.resources.find(({ description }) => description.id === resource.id)?.settings ?? {};
    const running = work?.running.filter((call) => call.resource === resource.id) ?? [];
    const afterwards = Object.assign({}, settings, ...running.map(({ parameters }) => parameters));
    const placed = resource.kind === "fleet" && work ? standingAt(resource, work.vehicles) : resource;
    const { layout } = this.plant;
    const underWay = work?.vehicles.filter(({ fleet }) => fleet === resource.id);
    const usual = devices(placed, { clock: this.time, seed, haste, settings: afterwards, layout, underWay });
    if (work === undefined) return usual;
    return new ResumedDevice(usual, this.time, work.elapsed, (clock, call) =>
      devices(resource, { clock, seed: `${seed} ${call}`, haste, settings, layout }),
    );
  }

  private newHost(journal: MemoryJournal, isCloud: boolean): Host {
    const ports: Ports = {
      clock: this.time,
      journal: journal.forOneRun({ keepsEvents: !isCloud && this.hasCloud }),
      network: {
        send: (from, to, frame) => {
          if (this.latency === 0) this.agents.get(to)?.receive(from, frame);
          else this.time.after(this.latency, () => this.agents.get(to)?.receive(from, frame));
        },
      },
      observer: {
        committed: (batch) => this.observe(batch),
        warn: (_agent, _message, error) => {
          throw error;
        },
        failed: (error) => {
          throw error;
        },
      },
      drawEpoch: () => `e${++this.epochs}`,
    };
    return new Host(ports, { tracing: this.options.onSpan !== undefined });
  }

  private observe({ events, spans }: Batch): void {
    for (const stored of events) {
      const { body, wall } = stored;
      // The cloud's copies of the edges' events have been seen already.
      // An open event has no body.
      if (body === undefined && wall !== undefined) this.options.onEvent?.(stored.event, stored.json);
      if (body === undefined || wall === undefined) continue;
      if (body.type === "policy.failed") throw new MillwrightError("BAD_INPUT", body.reason);
      this.tally.addOwn(body, wall);
      if (body.type === "step.started" || body.type === "step.finished")
        this.busyUntil = Math.max(this.busyUntil, wall);
      if (body.type === "machine.transition") this.idleTransitions++;
      else if (body.type === "step.finished" && body.item !== undefined) this.idleTransitions = 0;
      this.options.onEvent?.(stored.event, stored.json);
    }
    for (const span of spans) this.options.onSpan?.(span);
  }
}

export interface Outcome {
  summary: Summary;
  /** Why items are unfinished. Empty if none is. */
  reasons: string[];
}

/** Runs orders to their end, or until nothing can go on without a person. It begins at their earliest release. */
export function simulate(plant: Plant, orders: readonly OrderInput[], options: SimulationOptions): Outcome {
  const firstRelease = orders.reduce(
    (first, { release }) => Math.min(first, release ? Date.parse(release) : first),
    Infinity,
  );
  const simulation = new Simulation(plant, {
    ...options,
    startsAt: options.startsAt ?? (firstRelease < Infinity ? firstRelease : undefined),
  });
  simulation.submit(orders);
  simulation.runOut();
  const active = simulation.views.alarms().filter(({ clearedAt }) => clearedAt === undefined);
  return { summary: simulation.summary, reasons: [...new Set(active.map(({ message }) => message))] };
}
