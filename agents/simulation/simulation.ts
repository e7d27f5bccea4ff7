import { required } from "../../proto/errors.ts";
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
import { completeOrder, mostUrgentFirst, type OrderInput } from "../../proto/model/order.ts";
import { type Plant, withoutDrivers } from "../../proto/model/plant.ts";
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
import { SimulatedDevice } from "./simulated-device.ts";
import { VirtualTime } from "./virtual-time.ts";

export interface SimulationOptions {
  /** `tables` is the site without the cloud. */
  policy: Policy;
  seed: number;
  /** Wall time in milliseconds. */
  startsAt?: number;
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

  constructor(
    plant: Plant,
    private readonly options: SimulationOptions,
  ) {
    const { policy, seed, startsAt = usualStart } = options;
    const liveness = neverLost;
    this.time = new VirtualTime(startsAt);
    this.plant = withoutDrivers(plant);
    const site = this.newHost(false);
    const add = <A extends Agent>(plan: AgentPlan<A>, device?: Device): Hosted<A> => {
      const hosted = site.add(
        policy === "tables" ? { ...plan, peers: plan.peers.filter((peer) => peer !== cloudId) } : plan,
        device,
      );
      this.agents.set(plan.id, hosted);
      return hosted;
    };
    this.dispatcher = add(dispatcherPlan({ ...this.plant, alarms: undefined }, liveness));
    for (const resource of this.plant.resources) {
      const device = new SimulatedDevice(resource, {
        clock: this.time,
        seed: String(seed),
        memory: new Map<string, string>(),
      });
      add(resourcePlan(resource, this.plant, { liveness }), device);
    }
    if (policy !== "tables")
      this.agents.set(cloudId, this.newHost(true).add(cloudPlan(plant.site, { policy, liveness })));
    this.time.run(0);
  }

  get views(): Views {
    return this.dispatcher.agent.views;
  }

  get summary(): Summary {
    return this.tally.summary();
  }

  /** Through the cloud if there is one, else at the site. They arrive together. */
  submit(orders: readonly OrderInput[]): void {
    const cloud = this.agents.get(cloudId);
    const by = "simulation";
    for (const [index, input] of mostUrgentFirst(orders).entries()) {
      const content = completeOrder(input, this.plant.products);
      const trace = rootTrace(`${this.options.seed} ${content.id}`);
      const order = { content, origin: "cloud", takenAt: this.time.now().wall, trace } as const;
      if (cloud === undefined) this.dispatcher.request(parseRequest("submit", { order: content, trace, by }), answerOf);
      else cloud.input({ kind: "wish", wish: { key: content.id, order, by } });
      if ((index + 1) % (limits.inbox / 2) === 0) this.time.run(0);
    }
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

  private newHost(isCloud: boolean): Host {
    const ports: Ports = {
      clock: this.time,
      journal: new MemoryJournal(),
      network: { send: (from, to, frame) => this.agents.get(to)?.receive(from, frame) },
      observer: {
        committed: (batch) => this.observe(batch, isCloud),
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

  private observe({ events, spans }: Batch, inCloud: boolean): void {
    for (const { event, json } of events) {
      if (inCloud && event.source !== cloudId) continue;
      this.tally.add(event);
      this.options.onEvent?.(event, json);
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
    startsAt: firstRelease < Infinity ? firstRelease : undefined,
    ...options,
  });
  simulation.submit(orders);
  simulation.time.run();
  const active = simulation.views.alarms().filter(({ clearedAt }) => clearedAt === undefined);
  return { summary: simulation.summary, reasons: [...new Set(active.map(({ message }) => message))] };
}
