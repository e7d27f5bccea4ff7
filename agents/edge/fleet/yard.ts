import type { EventBody } from "../../../proto/events/events.ts";
import type { UpcomingMove } from "../../../proto/messages/messages.ts";
import type { Fleet } from "../../../proto/model/fleet.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import { Traffic } from "../../../proto/routes/traffic.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import { type Call, traceOf } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import { Closures } from "./closures.ts";
import { Congestion } from "./congestion.ts";
import type { Logbook } from "./logbook.ts";
import { Move } from "./move.ts";
import { type Drive, Pilot } from "./pilot.ts";
import { SharedFloor } from "./shared-floor.ts";
import { SiteMap } from "./site-map.ts";

/** Begins the id of every order, task and command, so that the fleet knows those of its own past. */
export const ownPrefix = "mw-";

/** What the yard needs of the agent. */
export interface Office {
  engine: Engine;
  /** Tells the record and the dispatcher that a part is on its vehicle. */
  noteLoading(call: Call, turn: Turn): void;
}

/** All that the phases of a guided fleet's round share. */
export class Yard {
  readonly map: SiteMap;
  readonly traffic: Traffic;
  readonly pilots: readonly Pilot[];
  readonly moves = new Map<string, Move>();
  readonly closures: Closures;
  readonly floor: SharedFloor;
  readonly congestion = new Congestion();
  /** Whether the journal has been found to lack part of the past. It lasts until the dispatcher sends new work. */
  readonly restored: Cell<boolean>;
  upcoming: readonly UpcomingMove[] = [];
  /** What a person has asked of the whole fleet. */
  mode: { is: "work" } | { is: "stop" | "park"; reason: string } = { is: "work" };
  /** After a start, nothing moves until the vehicles have been heard, or have had their time. */
  isCallingRoll = true;
  /** Whether the dispatcher has taken this start for the fleet's one master. */
  isAccepted = false;
  /** When it is next to be decided who does what, on the steady clock. */
  reviewAt = 0;
  private readonly byId: ReadonlyMap<string, Pilot>;
  private ids = 0;

  constructor(
    readonly fleet: Fleet,
    plant: Plant,
    /** How many times faster than real time the simulated vehicles run. */
    private readonly haste: number,
    memory: Memory,
    readonly epoch: string,
    readonly office: Office,
  ) {
    const logbooks = memory.records<Logbook>("vehicles");
    this.map = new SiteMap(fleet, plant);
    this.pilots = fleet.vehicles.map((vehicle) => new Pilot(vehicle, logbooks, () => this.newId()));
    this.byId = new Map(this.pilots.map((pilot) => [pilot.id, pilot]));
    for (const [id] of logbooks.entries()) if (!this.byId.has(id)) logbooks.delete(id);
    const movers = this.pilots.map((pilot) => this.map.moverOf(pilot.vehicle, this.hasteOf(pilot)));
    this.traffic = new Traffic(this.map.layout, movers);
    this.closures = new Closures(memory);
    this.floor = new SharedFloor(fleet, plant, memory, epoch);
    this.restored = memory.cell("restored", false);
    for (const call of office.engine.calls) this.adopt(call, undefined);
    for (const pilot of this.pilots) {
      if (!pilot.log.base.every((point) => this.map.has(point))) {
        pilot.write({ base: [pilot.vehicle.at], index: undefined, isMissing: true });
        pilot.recall("the layout has changed under it");
      }
      this.place(pilot);
    }
    this.applyClosures();
  }

  get engine(): Engine {
    return this.office.engine;
  }

  /** Why no vehicle gets any further, if so. */
  get whyStill(): string | undefined {
    if (this.mode.is === "stop") return `a person to resume the fleet (${this.mode.reason})`;
    if (this.isCallingRoll) return "the vehicles to report, since the fleet has just started";
    const missing = this.pilots.find(({ log }) => log.isMissing && log.cleared === undefined);
    return missing && `${missing.id}, which may be anywhere and ${missing.trouble?.reason ?? "has not stopped yet"}`;
  }

  pilot(id: string | undefined): Pilot | undefined {
    return id === undefined ? undefined : this.byId.get(id);
  }

  newId(): string {
    return `${ownPrefix}${this.epoch}-${++this.ids}`;
  }

  hasteOf(pilot: Pilot): number {
    return pilot.isSimulated ? this.haste : 1;
  }

  /** A time of the plant's, as it passes for this fleet. */
  hastened(time: Duration): Duration {
    return this.pilots.every(({ isSimulated }) => isSimulated) ? time / this.haste : time;
  }

  handlingOf(pilot: Pilot): Duration {
    return milliseconds(this.fleet.handling ?? "0s") / this.hasteOf(pilot);
  }

  /** Something has happened that may change who does what. */
  stir(at = -Infinity): void {
    this.reviewAt = Math.min(this.reviewAt, at);
  }

  adopt(call: Call, acceptedAt: number | undefined): void {
    if (call.guidance === undefined || this.moves.has(call.id)) return;
    const move = new Move(call, call.guidance, acceptedAt);
    this.moves.set(call.id, move);
    move.pilot = this.pilot(call.vehicle);
    if (move.pilot !== undefined && move.isRunning) move.pilot.move = move;
    this.stir();
  }

  /** Gives a move to a vehicle, or to none. */
  assign(move: Move, pilot: Pilot | undefined): void {
    if (move.pilot === pilot) return;
    if (move.pilot?.move === move) move.pilot.move = undefined;
    if (pilot?.move !== undefined) this.assign(pilot.move, undefined);
    move.pilot = pilot;
    if (pilot !== undefined) move.assignments++;
    if (pilot !== undefined) Object.assign(pilot, { move, outing: undefined, awaits: undefined });
    this.engine.update(move.call, { vehicle: pilot?.id });
  }

  /** Has traffic control hold what the logbook says, and nothing else. */
  place(pilot: Pilot): void {
    const { base, released, index, cleared } = pilot.log;
    const stops = released !== undefined && index !== undefined ? [released.stop] : [];
    this.traffic.place(pilot.id, cleared ? [] : base, stops);
    this.traffic.send(pilot.id, stops);
    pilot.errand = { stops, polite: false };
    this.stir();
  }

  applyClosures(): void {
    const { points, lanes } = this.closures.forTraffic();
    this.traffic.close({ points: new Map([...this.floor.closed, ...points]), lanes });
    this.stir();
  }

  /** Every round asks, and a base is replaced only when its vehicle gets further. */
  driveOf(pilot: Pilot): Drive {
    const { base } = pilot.log;
    if (pilot.drive?.base === base) return pilot.drive;
    const timeOver = (points: number): Duration =>
      this.map.timeAlong(pilot.vehicle, base.slice(0, points)) / this.hasteOf(pilot);
    const toNext = timeOver(2);
    pilot.drive = { base, toNext, toEnd: base.length > 2 ? timeOver(base.length) : toNext };
    return pilot.drive;
  }

  /** In the trace of the vehicle's move, if it has one. */
  emit(pilot: Pilot, body: EventBody, turn: Turn): void {
    const call = pilot.move?.call;
    if (pilot.isSimulated) body.simulated = true;
    turn.emit(body, call && (call.parent ?? traceOf(call)));
  }
}
