import { required } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Vehicle } from "../../../proto/model/fleet.ts";
import type { VehicleActivity } from "../../../proto/model/fleet-view.ts";
import type { Stop } from "../../../proto/routes/timetable.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Records } from "../../runtime/memory.ts";
import type { VehicleCommand, VehicleOrder, VehicleState } from "../../runtime/vehicle.ts";
import { type Instant, isSameOrder, type Logbook, logbookOf, type OrderMark } from "./logbook.ts";
import type { Move } from "./move.ts";

/** Why a vehicle cannot be driven. The reason completes "agv-1 …". */
export interface Trouble {
  state: VehicleActivity;
  reason: string;
}

/** Where a vehicle goes that has no move. `leave` is off a floor that another fleet is waiting for. */
export interface Outing {
  purpose: "charge" | "park" | "leave" | "await";
  point: string;
}

/** How long a base takes: to its next point, and to its end. */
export interface Drive {
  base: readonly string[];
  toNext: Duration;
  toEnd: Duration;
}

/** The fleet's side of one vehicle: what it has been told, what it has said, and the asking until the two agree. */
export class Pilot {
  readonly id: string;
  readonly log: Logbook;
  /** Absent while it is out of reach, for the reason in `silence`. */
  state: VehicleState | undefined;
  silence = "it has not reported since the fleet started";
  wasHeard = false;
  /** Whether it has shown that it has the last order. */
  hasAccepted = false;
  isAstray = false;
  trouble: Trouble | undefined;
  move: Move | undefined;
  outing: Outing | undefined;
  /** As traffic control has it. */
  errand: { stops: readonly Stop[]; polite: boolean } = { stops: [], polite: false };
  /** On the steady clock: when it last got anywhere, and when its trouble began. */
  since = 0;
  troubledSince = 0;
  /** The part of the upcoming move that it last set out for. */
  awaits: string | undefined;
  /** After a failure, it gets no order until then. */
  restsUntil = -Infinity;
  /** In wall time. */
  orderedAt = 0;
  isToldToStopCharging = false;
  hasToldTrouble = false;
  /** What it has been waiting for, once that has lasted. */
  toldWait: string | undefined;
  /** Kept by `Yard.driveOf`. */
  drive: Drive | undefined;
  private asking = { at: -Infinity, tries: 0, mayResend: false, hasNews: false };

  constructor(
    readonly vehicle: Vehicle,
    private readonly logbooks: Records<Logbook>,
    private readonly newId: () => string,
  ) {
    this.id = vehicle.id;
    const unheard = { base: [vehicle.at], commands: [], recall: { reason: "it is new", cancels: 0 } };
    this.log = logbookOf(logbooks.get(vehicle.id) ?? unheard);
  }

  get point(): string {
    return this.log.base[0] ?? this.vehicle.at;
  }

  get baseEnd(): string {
    return this.log.base.at(-1) ?? this.vehicle.at;
  }

  get isSimulated(): boolean {
    return this.vehicle.driver === undefined;
  }

  /** Only one order or update is ever unacknowledged, so that each is stitched to what the vehicle really has. */
  get takesOrders(): boolean {
    return this.trouble === undefined && this.log.commands.length === 0 && !this.owesOrder;
  }

  get owesOrder(): boolean {
    return this.log.sent !== undefined && !this.hasAccepted;
  }

  /** What it has left unanswered for too long, if anything. */
  get ignored(): string | undefined {
    if (this.asking.tries <= limits.vehicleTries) return undefined;
    return this.unseenCommands[0]?.kind ?? (this.owesOrder && !this.log.recall ? "order" : undefined);
  }

  write(change: Partial<Logbook>): void {
    this.logbooks.set(this.id, Object.assign(this.log, change));
  }

  knows(order: OrderMark | undefined): boolean {
    const { sent, follows } = this.log;
    return (sent !== undefined && isSameOrder(order, sent)) || (!this.hasAccepted && isSameOrder(order, follows));
  }

  hear(state: VehicleState): void {
    const { log, asking } = this;
    if (this.state === undefined) asking.at = -Infinity;
    this.state = state;
    this.wasHeard = true;
    asking.hasNews = true;
    if (log.sent !== undefined && isSameOrder(state.order, log.sent)) this.hasAccepted = true;
    if (log.commands.length === 0) return;
    const isOpen = ({ id }: Instant): boolean =>
      !state.tasks.some((task) => task.id === id && (task.status === "finished" || task.status === "failed"));
    if (!log.commands.every(isOpen)) this.write({ commands: log.commands.filter(isOpen) });
  }

  order(order: VehicleOrder, turn: Turn): void {
    this.write({ sent: order, follows: required(this.state, `the state of ${this.id}`).order });
    this.hasAccepted = false;
    this.orderedAt = turn.now.wall;
    this.beginAsking({ kind: "order", order }, turn);
  }

  command(kind: Instant["kind"], turn: Turn): void {
    const command = { kind, id: this.newId() };
    // Sent again, a pause would undo the resumption that followed it, and the other way round.
    const undone = { pause: "resume", resume: "pause" }[kind as string];
    this.write({ commands: [...this.log.commands.filter((open) => open.kind !== undone), command] });
    this.beginAsking(command, turn);
  }

  recall(reason: string): void {
    if (this.log.recall === undefined) this.write({ recall: { reason, cancels: 0 } });
  }

  /** It stands, with nothing left of its order. */
  startAfresh(): void {
    const over = { sent: undefined, index: undefined, released: undefined, recall: undefined, isMissing: undefined };
    this.write({ ...over, follows: this.state?.order });
    this.hasAccepted = false;
  }

  /** The cause may pass, as a hand in its safety field does, so it gets its next order after a pause. */
  noteFailure(reason: string, { now }: Turn): void {
    const count = (this.log.failures?.count ?? 0) + 1;
    this.write({ failures: { count, reason } });
    this.restsUntil = now.steady + limits.vehicleEcho * 4 ** (count - 1);
  }

  /**
   * Says again what has not been answered. An order is sent again only on a fresh state which shows that it never
   * came: a vehicle that has carried it out and then forgotten it would carry it out twice.
   */
  chase(turn: Turn): void {
    const { asking, log } = this;
    const { hasNews } = asking;
    asking.hasNews = false;
    const order = this.owesOrder && log.recall === undefined ? log.sent : undefined;
    if (this.state === undefined || (order === undefined && log.commands.length === 0)) return;
    const commands = this.unseenCommands;
    if (order === undefined && commands.length === 0) return;
    if (order !== undefined && asking.mayResend && hasNews) {
      asking.mayResend = false;
      this.tell({ kind: "order", order }, turn);
    }
    // In the end only its own reports prompt another try.
    const isPatient = asking.tries <= limits.vehicleTries;
    if (turn.now.steady >= asking.at && (isPatient || hasNews)) {
      for (const command of commands) this.tell(command, turn);
      if (order !== undefined) this.tell({ kind: "requestState", id: this.newId() }, turn);
      asking.mayResend = true;
      asking.at = turn.now.steady + limits.vehicleEcho * 2 ** Math.min(++asking.tries, limits.vehicleTries);
    }
    if (asking.tries <= limits.vehicleTries) turn.wakeIn(asking.at - turn.now.steady);
  }

  private get unseenCommands(): Instant[] {
    return this.log.commands.filter(({ id }) => !this.state?.tasks.some((task) => task.id === id));
  }

  private beginAsking(command: VehicleCommand, turn: Turn): void {
    this.asking = { at: turn.now.steady + limits.vehicleEcho, tries: 0, mayResend: false, hasNews: false };
    this.tell(command, turn);
    turn.wakeIn(limits.vehicleEcho);
  }

  private tell(command: VehicleCommand, turn: Turn): void {
    turn.act({ kind: "guide", vehicle: this.id, command });
  }
}
