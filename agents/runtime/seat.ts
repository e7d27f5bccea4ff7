import { required } from "../../proto/errors.ts";
import type { Frame } from "../../proto/messages/frame.ts";
import type { Request } from "../../proto/messages/requests.ts";
import type { Now } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import { Agenda } from "./agenda.ts";
import { type Agent, type AgentPlan, type Effect, type Input, Turn, type Witness } from "./agent.ts";
import type { Action } from "./device.ts";
import { Lapses } from "./lapses.ts";
import { Link } from "./link.ts";
import { Memory } from "./memory.ts";
import type { Batch, Ports } from "./ports.ts";
import { RequestDesk, type Respond } from "./request-desk.ts";
import { EventLog, Outbox } from "./streams.ts";

export type Arrival =
  | { kind: "frame"; from: string; frame: Frame }
  | { kind: "request"; request: Request; trace?: Trace; respond: Respond }
  | { kind: "input"; input: Input };

/** An open console asks these several times a second, and a large site's round is dear. */
function onlyLooks({ verb }: Request): boolean {
  return verb === "describe" || verb === "interlocks";
}

/** One epoch of one agent, with its memory and its links. */
export class Seat {
  readonly agent: Agent;
  readonly events: EventLog;
  readonly desk: RequestDesk;
  /** When the next turn is needed, on the steady clock. */
  dueAt = -Infinity;
  private readonly epoch: string;
  private readonly memory: Memory;
  private readonly links = new Agenda();
  /** The peers that read its events. */
  private readonly readers: string[] = [];
  private actions: Action[] = [];
  private wakeAt = Infinity;
  private readonly lapses = new Lapses();
  private readonly send = (to: string, frame: Frame): void => this.ports.network.send(this.plan.id, to, frame);

  constructor(
    private readonly plan: AgentPlan,
    private readonly ports: Ports,
    private readonly tracing: boolean,
  ) {
    this.epoch = ports.drawEpoch();
    this.memory = new Memory(plan.id, ports.journal);
    // A crash may have left a commit that was written but not synced. This first one syncs it, before any effect.
    this.memory.cell("epoch", "").value = this.epoch;
    this.events = new EventLog(this.memory, plan, this.epoch, ports.journal);
    this.desk = new RequestDesk(this.memory);
    this.agent = plan.create(this.memory, this.epoch);
    for (const peer of plan.peers) this.linkTo(peer);
  }

  /** Runs the agent, and adds all that must be written to the batch. Nothing leaves yet. */
  think(arrivals: readonly Arrival[], now: Now, batch: Batch): void {
    this.lapses.noteRun(now.steady, this.dueAt);
    const turn = new Turn(now, this.tracing, this.lapses.unreadSince(now));
    let stirred = now.steady >= this.wakeAt;
    const deliver = (input: Input): void => {
      stirred = true;
      this.agent.handle(input, turn);
    };
    for (const arrival of arrivals) {
      if (arrival.kind === "frame") this.linkTo(arrival.from)?.receive(arrival.frame, now.steady, deliver);
      else if (arrival.kind === "input") deliver(arrival.input);
      else {
        stirred ||= !onlyLooks(arrival.request);
        this.desk.serve(this.agent, arrival.request, arrival.trace, turn, arrival.respond);
      }
    }
    this.links.visit(now.steady, (link) => link.judge(now.steady, deliver));
    if (stirred) {
      this.agent.decide(turn);
      this.wakeAt = turn.wakeAt;
    }
    const first = batch.events.length;
    for (const effect of turn.effects) this.record(effect, now, batch);
    if (this.agent.lookout?.isWatching) this.showEvents(this.agent.lookout, turn, first, batch);
    this.memory.collect(batch);
  }

  /** The turn is on disk: now its actions, answers and frames may leave. */
  act(perform: (action: Action) => void): void {
    const { actions } = this;
    if (actions.length > 0) this.actions = [];
    for (const action of actions) perform(action);
    const { steady } = this.ports.clock.now();
    this.lapses.noteRun(steady, -Infinity);
    this.links.serve(steady, (link) => link.speak(steady, this.send));
    this.dueAt = Math.min(this.wakeAt, this.links.dueAt);
    this.desk.release();
  }

  /** Tells the peers why this agent has gone quiet. */
  complain(trouble: string): void {
    for (const link of this.links.all) this.send(link.peer, link.troubleFrame(trouble));
  }

  /** The turn's events are those of the batch from `first` on. */
  private showEvents(lookout: Witness, { effects, now }: Turn, first: number, batch: Batch): void {
    const traces = effects
      .filter((effect) => effect.kind === "emit" || effect.kind === "receive")
      .map((effect) => ("trace" in effect ? effect.trace : undefined));
    const said = batch.events.slice(first).map(({ event }, index) => ({ event, trace: traces[index] }));
    const turn = new Turn(now, this.tracing);
    lookout.witness(said, turn);
    for (const effect of turn.effects) this.record(effect, now, batch);
    this.wakeAt = Math.min(this.wakeAt, turn.wakeAt);
  }

  private record(effect: Effect, now: Now, batch: Batch): void {
    switch (effect.kind) {
      case "send":
        this.outboxTo(effect.to).append(effect.message, effect.bytes, effect.trace);
        break;
      case "discard":
        this.outboxTo(effect.to).discard();
        break;
      case "emit":
        batch.events.push(this.events.append(effect.body, now.wall, effect.trace));
        for (const reader of this.readers) this.links.take(reader);
        break;
      case "receive":
        batch.events.push(this.events.appendReceived(effect.event, now.wall));
        for (const reader of this.readers) this.links.take(reader);
        break;
      case "keep":
        batch.events.push({ event: effect.event, json: JSON.stringify(effect.event) });
        break;
      case "act":
        this.actions.push(effect.action);
        break;
      case "answer":
        this.desk.answer(effect.id, effect.reply);
        break;
      case "span":
        batch.spans.push({ ...effect.span, attributes: { site: this.plan.site, ...effect.span.attributes } });
        break;
      case "consume":
        batch.consumed.push(effect.key);
        break;
    }
  }

  private outboxTo(peer: string): Outbox {
    const stream = this.linkTo(peer)?.stream;
    if (stream instanceof Outbox) return stream;
    return required<Outbox>(undefined, `a link for messages from ${this.plan.id} to ${peer}`);
  }

  private linkTo(peer: string): Link | undefined {
    const known = this.links.take(peer);
    const rules = known ? undefined : this.plan.linkTo(peer);
    if (rules === undefined) return known;
    const stream = rules.carries === "events" ? this.events : new Outbox(this.memory, peer, this.epoch);
    const dials = this.plan.peers.includes(peer);
    const link = new Link(peer, stream, rules, this.epoch, this.memory, dials, this.ports.clock.now().steady);
    this.links.add(link);
    if (stream === this.events) this.readers.push(peer);
    return link;
  }
}
