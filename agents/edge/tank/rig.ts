import { limits } from "../../../proto/limits.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Works } from "../../../proto/tanks/works.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import type { LockDesk } from "../engine/lock-desk.ts";
import { Instruments, type Objection } from "./instruments.ts";
import { Outputs } from "./outputs.ts";
import { Protections, type Wishes } from "./protections.ts";
import { Upkeep } from "./upkeep.ts";

/** What has been learned of a pump or a heater. */
export interface Lesson {
  /** For how long it goes on as if it had not been cut off. */
  seconds: number;
  /** Of a heater: the degrees by which it warms a millilitre in a second. */
  gain?: number;
  count: number;
}

/** A protection that has acted. It stands as an alarm for a while. */
export interface Trip extends Objection {
  until: Duration;
}

/** A new lesson counts for at least this share, so that wear is followed. */
const leastWeight = 0.25;

/** A cell's equipment as its phases see it, in one turn. */
export class Rig {
  readonly instruments: Instruments;
  readonly outputs: Outputs;
  readonly upkeep: Upkeep;
  readonly protections: Protections;
  readonly lessons: Records<Lesson>;
  readonly sample: Duration;
  /** The cell's own time since its edge started. It runs faster where a simulation is hastened. */
  now: Duration = 0;
  /** When the equipment was last told anything. */
  beatAt = -Infinity;
  /** These hold for one turn. */
  wishes: Wishes = new Map();
  wakeAt = Infinity;
  isSampling = false;
  trips: Trip[] = [];

  constructor(
    readonly works: Works,
    readonly locks: LockDesk,
    readonly haste: number,
    memory: Memory,
  ) {
    this.instruments = new Instruments(works, memory);
    this.outputs = new Outputs(works, this.instruments);
    this.upkeep = new Upkeep(works, this.instruments, this.outputs, memory);
    this.protections = new Protections(works, this.instruments, this.outputs, this.upkeep);
    this.lessons = memory.records("lessons");
    this.sample = milliseconds(works.cell.sample);
  }

  /** The time that the latest readings are of. A hastened simulation answers each beat with them. */
  get readAt(): Duration {
    return this.haste > 1 ? this.beatAt : this.now;
  }

  beginTurn(): void {
    this.wishes = new Map();
    this.wakeAt = Infinity;
    this.isSampling = false;
    this.trips = this.trips.filter(({ until }) => until > this.now + 1);
    this.instruments.digest(this.now);
  }

  wakeIn(delay: Duration): void {
    this.wakeAt = Math.min(this.wakeAt, this.now + delay);
  }

  trip({ equipment, reason }: Objection): void {
    const others = this.trips.filter((trip) => trip.equipment !== equipment);
    this.trips = [...others, { equipment, reason, until: this.now + limits.tripShown }];
  }

  learn(name: string, { seconds, gain }: Omit<Lesson, "count">): void {
    const known = this.lessons.get(name);
    const count = (known?.count ?? 0) + 1;
    const blend = (fresh: number, old = fresh): number => old + (fresh - old) * Math.max(leastWeight, 1 / count);
    this.lessons.set(name, { seconds: blend(seconds, known?.seconds), gain: gain && blend(gain, known?.gain), count });
  }
}
