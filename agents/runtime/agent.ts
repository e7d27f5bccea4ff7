import type { EditWish } from "../../proto/edits/edit.ts";
import { invariant } from "../../proto/errors.ts";
import type { EventBody, JournalEvent } from "../../proto/events/events.ts";
import type { ReceivedEvent } from "../../proto/events/open.ts";
import { limits } from "../../proto/limits.ts";
import { copyOfMessage } from "../../proto/messages/copies.ts";
import type { Message, StorageState } from "../../proto/messages/messages.ts";
import type { Reply, Request } from "../../proto/messages/requests.ts";
import type { Amendment } from "../../proto/model/amendment.ts";
import type { Intervention, TakenOrder } from "../../proto/model/order.ts";
import type { PromotionWish } from "../../proto/model/promotion.ts";
import { roughSizeOf } from "../../proto/plain.ts";
import type { Duration, Now } from "../../proto/time.ts";
import type { Span, Trace } from "../../proto/trace.ts";
import type { Action, Report } from "./device.ts";
import type { LinkRules } from "./link-rules.ts";
import type { Memory } from "./memory.ts";

/** A deterministic state machine. Inputs and the time go in, and effects come out as data in the turn. */
export interface Agent {
  handle(input: Input, turn: Turn): void;
  /**
   * Returns the answer, or nothing if `turn.answer` gives it later. A refusal is a thrown `MillwrightError`,
   * before anything has changed.
   */
  answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined;
  /** Runs once after each round of inputs, and when the time asked for with `turn.wakeIn` has come. */
  decide(turn: Turn): void;
  readonly lookout?: Witness;
}

/** Sees an agent's events as they are written, with their ids. Its own effects are committed with them. */
export interface Witness {
  readonly isWatching: boolean;
  witness(said: readonly { event: JournalEvent; trace?: Trace }[], turn: Turn): void;
}

/** How to make an agent from its records, and whom it talks to. */
export interface AgentPlan<A extends Agent = Agent> {
  id: string;
  site: string;
  /** Peers that it calls on from the start. */
  peers: string[];
  /** The rules for a link to a peer, or nothing if the agent does not talk to it. */
  linkTo(peer: string): LinkRules | undefined;
  create(memory: Memory, epoch: string): A;
}

export interface LinkStatus {
  connected: boolean;
  /** The peer's, once it has been heard. */
  epoch?: string;
  /** What the peer last said is wrong with it. */
  trouble?: string;
  /** Whether the peer has more to send than has arrived. */
  behind: boolean;
}

/** What the cloud's API wants of an order. */
export interface Wish {
  key: string;
  order: TakenOrder;
  by: string;
  cancel?: Intervention;
  amendment?: Amendment;
}

export type Input =
  | { kind: "started" }
  | { kind: "message"; from: string; message: Message; trace?: Trace }
  | { kind: "event"; event: JournalEvent }
  | { kind: "gap"; peer: string; first: number; last: number }
  | { kind: "link"; peer: string; status: LinkStatus }
  /** One side lacks what the other has seen, so it was restored or replaced. This comes before `connected`. */
  | { kind: "diverged"; peer: string; lacking: "self" | "peer" }
  | { kind: "report"; report: Report }
  | { kind: "storage"; state?: StorageState }
  | { kind: "wish"; wish: Wish }
  | { kind: "edit"; wish: EditWish }
  | { kind: "promotion"; wish: PromotionWish };

export type Effect =
  | { kind: "send"; to: string; message: Message; bytes: number; trace?: Trace }
  | { kind: "discard"; to: string }
  | { kind: "emit"; body: EventBody; trace?: Trace }
  | { kind: "receive"; event: ReceivedEvent }
  | { kind: "keep"; event: JournalEvent }
  | { kind: "act"; action: Action }
  | { kind: "answer"; id: string; reply: Reply }
  | { kind: "span"; span: Span }
  | { kind: "consume"; key: string };

/** Characters that JSON may need for one. */
const longestEscape = 6;

/** A shorter one would be lost in rounding, and virtual time would then stand still for ever. */
const shortestDelay: Duration = 0.001;

/** Collects an agent's effects. None takes place before the turn's changes are on disk. */
export class Turn {
  readonly effects: Effect[] = [];
  /** On the steady clock. */
  wakeAt = Infinity;

  constructor(
    readonly now: Now,
    /** Whether anyone collects spans. Agents may skip making them otherwise. */
    readonly tracing: boolean,
    /** Set if the process has just stood still: the wall time since which its inputs may have lain unread. */
    readonly unreadSince?: number,
  ) {}

  send(to: string, message: Message, trace?: Trace): void {
    const bytes = roughSizeOf(message);
    const fits = bytes * longestEscape <= limits.entryBytes || JSON.stringify(message).length <= limits.entryBytes;
    invariant(fits, "a message is small enough for the broker");
    // Copied now, since the records inside a message may change again within the turn.
    this.effects.push({ kind: "send", to, message: copyOfMessage(message), bytes, trace });
  }

  /** Gives up the messages that a peer has not acknowledged. */
  discardMessagesTo(to: string): void {
    this.effects.push({ kind: "discard", to });
  }

  emit(body: EventBody, trace?: Trace): void {
    this.effects.push({ kind: "emit", body, trace });
  }

  /** Adds an open event to this agent's own. It keeps its `id` and `t`. */
  receive(event: ReceivedEvent): void {
    this.effects.push({ kind: "receive", event });
  }

  /** Adds another source's event to the record. */
  keep(event: JournalEvent): void {
    this.effects.push({ kind: "keep", event });
  }

  act(action: Action): void {
    this.effects.push({ kind: "act", action });
  }

  answer(id: string, reply: Reply): void {
    this.effects.push({ kind: "answer", id, reply });
  }

  span(span: Omit<Span, "end">): void {
    if (this.tracing) this.effects.push({ kind: "span", span: { ...span, end: Math.max(span.start, this.now.wall) } });
  }

  consume(key: string): void {
    this.effects.push({ kind: "consume", key });
  }

  /** Holds only until the next `decide`, which asks anew. So no timer needs cancelling or storing. */
  wakeIn(delay: Duration): void {
    this.wakeAt = Math.min(this.wakeAt, this.now.steady + (delay > 0 ? Math.max(delay, shortestDelay) : 0));
  }
}
