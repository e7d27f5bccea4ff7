import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Frame } from "../../proto/messages/frame.ts";
import { failure, type Request } from "../../proto/messages/requests.ts";
import type { Now } from "../../proto/time.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Agent, AgentPlan, Input } from "./agent.ts";
import type { Action, Device, Report } from "./device.ts";
import type { Batch, Ports } from "./ports.ts";
import type { Respond } from "./request-desk.ts";
import { type Arrival, Seat } from "./seat.ts";

export interface HostOptions {
  /** Whether agents make spans. */
  tracing?: boolean;
  /** Reloads of one agent within `limits.reloadWindow` before the host fails. */
  reloads?: number;
}

/** The way to an agent on a host. */
export interface Hosted<A extends Agent> {
  /** For reading only. It is another object after a reload. */
  readonly agent: A;
  /** The sequence numbers of its last event, and of the last that the cloud has committed. */
  readonly events: { last: number; acknowledged: number };
  receive(from: string, frame: Frame): void;
  request(request: Request, respond: Respond, trace?: Trace): void;
  input(input: Input): void;
}

interface Tenant {
  plan: AgentPlan;
  device: Device | undefined;
  seat: Seat;
  inbox: Arrival[];
  isStirred: boolean;
  timer: { at: number; cancel(): void } | undefined;
  reloadedAt: number[];
}

const started: Arrival = { kind: "input", input: { kind: "started" } };

/** Runs agents over the ports, in turns: think, commit once for all of them, and only then act. */
export class Host {
  /** Why commits fail, while they do. The agents' state is then ahead of the journal, and must not be shown. */
  trouble: string | undefined;
  private readonly tenants: Tenant[] = [];
  /** Those that have something to do in the next turn. */
  private stirred: Tenant[] = [];
  /** When the turn that is being committed began, on the steady clock. */
  private turnBegan = 0;
  private readonly takeTurn = (): void => this.turn();
  private phase: "idle" | "scheduled" | "committing" | "stopped" = "idle";

  constructor(
    private readonly ports: Ports,
    private readonly options: HostOptions = {},
  ) {}

  /** Loads an agent from the journal and starts it, in a new epoch. */
  add<A extends Agent>(plan: AgentPlan<A>, device?: Device): Hosted<A> {
    const tenant: Tenant = {
      plan,
      device,
      seat: this.seatFor(plan),
      inbox: [],
      isStirred: false,
      timer: undefined,
      reloadedAt: [],
    };
    this.tenants.push(tenant);
    this.enqueue(tenant, started);
    return {
      get agent(): A {
        return tenant.seat.agent as A;
      },
      get events(): { last: number; acknowledged: number } {
        return tenant.seat.events;
      },
      receive: (from, frame) => {
        if (this.trouble === undefined && tenant.inbox.length < limits.inbox)
          this.enqueue(tenant, { kind: "frame", from, frame });
      },
      request: (request, respond, trace) => {
        if (this.phase === "stopped") respond(failure("UNREACHABLE", `${plan.id} has stopped.`));
        else if (this.trouble !== undefined)
          respond(failure("STORAGE_FULL", `${plan.id} takes no work: ${this.trouble}`));
        else if (tenant.inbox.length >= limits.inbox)
          respond(failure("NOT_NOW", `${plan.id} has too many requests waiting.`));
        else this.enqueue(tenant, { kind: "request", request, trace, respond });
      },
      input: (input) => this.enqueue(tenant, { kind: "input", input }),
    };
  }

  /** There is nothing to flush: to stop is to crash, which every agent survives. */
  stop(): void {
    this.phase = "stopped";
    for (const { timer } of this.tenants) timer?.cancel();
  }

  private seatFor(plan: AgentPlan): Seat {
    return new Seat(plan, this.ports, this.options.tracing ?? false);
  }

  private enqueue(tenant: Tenant, arrival?: Arrival): void {
    // Most get one arrival in a turn, and an empty list that is pushed to makes room for 17.
    if (arrival !== undefined && tenant.inbox.length === 0) tenant.inbox = [arrival];
    else if (arrival !== undefined) tenant.inbox.push(arrival);
    this.stir(tenant);
    this.schedule();
  }

  private stir(tenant: Tenant): void {
    if (!tenant.isStirred) this.stirred.push(tenant);
    tenant.isStirred = true;
  }

  private schedule(): void {
    if (this.phase !== "idle" || this.stirred.length === 0) return;
    this.phase = "scheduled";
    this.ports.clock.soon(this.takeTurn);
  }

  private turn(): void {
    if (this.phase === "stopped") return;
    this.phase = "committing";
    const now = this.ports.clock.now();
    this.turnBegan = now.steady;
    const batch: Batch = { at: now.wall, records: [], archived: [], events: [], spans: [], consumed: [] };
    const tenants = this.stirred;
    this.stirred = [];
    for (const tenant of tenants) tenant.isStirred = false;
    let thinkers = tenants;
    for (const tenant of tenants)
      if (!this.think(tenant, now, batch)) thinkers = thinkers.filter((one) => one !== tenant);
    this.commit(batch, thinkers);
  }

  /** Returns whether the agent has come through it. */
  private think(tenant: Tenant, now: Now, batch: Batch): boolean {
    const arrivals = tenant.inbox;
    tenant.inbox = [];
    const sizes = sizesOf(batch);
    try {
      tenant.seat.think(arrivals, now, batch);
      return true;
    } catch (error) {
      for (const list of batchLists) batch[list].length = sizes[list];
      this.reload(tenant, arrivals, error);
      return false;
    }
  }

  private commit(batch: Batch, tenants: Tenant[]): void {
    if (this.phase === "stopped") return;
    if (isEmpty(batch)) {
      this.act(tenants);
      return;
    }
    this.ports.journal.commit(batch, (error) => {
      if (this.phase === "stopped") return;
      if (error !== undefined) {
        this.holdBack(error);
        this.ports.clock.after(limits.commitRetry, () => this.commit(batch, tenants));
        return;
      }
      this.trouble = undefined;
      this.act(tenants);
      this.ports.observer.committed(batch);
    });
  }

  private act(tenants: Tenant[]): void {
    for (const tenant of tenants) {
      tenant.seat.act((action) => this.perform(tenant, action));
      this.arm(tenant);
    }
    if (this.phase === "stopped") return;
    this.phase = "idle";
    this.schedule();
  }

  private perform(tenant: Tenant, action: Action): void {
    const report = (given: Report): void =>
      this.enqueue(tenant, { kind: "input", input: { kind: "report", report: given } });
    // The process stood still, or its disk did. A person may have seen that the call never began.
    if (action.kind === "start" && this.ports.clock.now().steady - this.turnBegan >= limits.staleAction) {
      report({
        kind: "ended",
        call: action.call.id,
        result: { kind: "refusal", reason: "the edge was held up before it could start the call" },
      });
    } else tenant.device?.perform(action, report);
  }

  /** The batch is kept and tried again, so nothing is lost. Meanwhile nothing leaves but the reason. */
  private holdBack(error: Error): void {
    const trouble = `its journal cannot be written (${error.message})`;
    const unsure = failure(
      "STORAGE_FULL",
      `The request is not on disk yet, since ${trouble}. Ask again with the same id.`,
    );
    for (const { plan, seat } of this.tenants) {
      if (this.trouble === undefined) this.ports.observer.warn(plan.id, `Taking no work, since ${trouble}.`);
      seat.desk.release(unsure);
      seat.complain(trouble);
    }
    this.trouble = trouble;
  }

  private arm(tenant: Tenant): void {
    const at = tenant.seat.dueAt;
    if (at === Infinity && tenant.timer === undefined) return;
    const delay = at - this.ports.clock.now().steady;
    if (delay <= 0) this.stir(tenant);
    if (delay <= 0 || at === tenant.timer?.at || this.phase === "stopped") return;
    tenant.timer?.cancel();
    const fire = (): void => {
      tenant.timer = undefined;
      this.enqueue(tenant);
    };
    tenant.timer = at === Infinity ? undefined : { at, cancel: this.ports.clock.after(delay, fire) };
  }

  /** What the agent did in this turn is dropped. Peers resend, and devices are asked. */
  private reload(tenant: Tenant, arrivals: Arrival[], error: unknown): void {
    const { plan, seat } = tenant;
    const { steady } = this.ports.clock.now();
    seat.desk.abandon(failure("UNREACHABLE", `${plan.id} was reloaded. Ask again with the same id.`));
    tenant.reloadedAt = [...tenant.reloadedAt.filter((at) => steady - at < limits.reloadWindow), steady];
    const refused = error instanceof MillwrightError && error.code === "DUPLICATE_AGENT";
    if (refused || tenant.reloadedAt.length > (this.options.reloads ?? limits.reloads)) {
      this.stop();
      const message = `${plan.id} cannot go on: ${messageOf(error)}`;
      this.ports.observer.failed(new MillwrightError(refused ? error.code : "INTERNAL", message, { cause: error }));
      return;
    }
    this.ports.observer.warn(plan.id, "The agent failed, and is reloaded from its journal.", error);
    tenant.seat = this.seatFor(plan);
    // A device reports only once, and one with no `status` could not be asked again.
    tenant.inbox = [
      started,
      ...arrivals.filter((arrival) => arrival.kind === "input" && arrival.input.kind === "report"),
    ];
    this.stir(tenant);
  }
}

const batchLists = ["records", "archived", "events", "spans", "consumed"] as const;

function sizesOf({ records, archived, events, spans, consumed }: Batch): Record<(typeof batchLists)[number], number> {
  return {
    records: records.length,
    archived: archived.length,
    events: events.length,
    spans: spans.length,
    consumed: consumed.length,
  };
}

function isEmpty({ records, archived, events, spans, consumed }: Batch): boolean {
  return records.length + archived.length + events.length + spans.length + consumed.length === 0;
}
