import type { Item, Part } from "../../../../proto/model/book.ts";
import type { Duration } from "../../../../proto/time.ts";
import { destinationOf } from "../carriage.ts";
import { usableOf } from "../fleets.ts";
import { homeOf, type Shop } from "../shop.ts";
import type { Running } from "./work-ahead.ts";

export interface Trip {
  from: string;
  to: string;
  readyIn: Duration;
  /** A vehicle comes ahead of time only for a part that cannot wait. For any other it may have to cross the floor. */
  isUnannounced?: boolean;
}

/** Where an idle one stands is not known. It is taken to be in time, since no waiting would bring it nearer. */
interface Vehicle {
  fleet: string;
  freeIn: Duration;
  at?: string;
}

/** The way out of a station, of a part that has a slot there. One that stays until its slot is needed has none. */
interface Departure extends Trip {
  part?: Part;
}

interface Slots {
  filled: number;
  /** The earliest first. */
  departures: readonly Departure[];
}

/** When the vehicles could make the trips that greatest waits ask of them, after the moves that are out. */
export class Trips {
  /** The parts that must leave a station to make room for those trips. */
  readonly inTheWay = new Set<Part>();

  private constructor(
    private readonly shop: Shop,
    private readonly running: ReadonlyMap<string, Running>,
    private readonly vehicles: Vehicle[],
    /** By station: its slots as they are now, which all copies share, and as the trips laid out here leave them. */
    private readonly present: Map<string, Slots>,
    private readonly slots: Map<string, Slots>,
  ) {}

  static of(shop: Shop, running: ReadonlyMap<string, Running>, wall: number): Trips {
    const { roster, book, capabilities } = shop;
    const vehicles = roster
      .ofKind("fleet")
      .filter(({ id }) => roster.isAvailable(id))
      .flatMap((fleet) => Array.from({ length: usableOf(shop, fleet) }, () => ({ fleet: fleet.id, freeIn: 0 })));
    const trips = new Trips(shop, running, vehicles, new Map(), new Map());
    for (const { at, move } of book.itemsOnLine.flatMap(({ parts }) => parts)) {
      if (move?.fleet === undefined || move.to === undefined) continue;
      const drive = capabilities.travel(at, move.to);
      const atMost = move.since + capabilities.longestWayTo(at) + drive - wall;
      // One that is overdue is taken to need its whole drive yet.
      const left = move.stage === "loaded" && atMost > 0 ? Math.min(atMost, drive) : Math.max(atMost, drive);
      const vehicle = trips.vehicles.find(({ fleet, at }) => fleet === move.fleet && at === undefined);
      if (vehicle !== undefined) Object.assign(vehicle, { freeIn: left, at: move.to });
    }
    return trips;
  }

  get anyIdle(): boolean {
    return this.vehicles.some(({ at }) => at === undefined);
  }

  copy(): Trips {
    const vehicles = this.vehicles.map((vehicle) => ({ ...vehicle }));
    return new Trips(this.shop, this.running, vehicles, this.present, new Map(this.slots));
  }

  /** As if an idle vehicle were sent on this move now. */
  withMove(from: string, to: string): Trips {
    const trips = this.copy();
    const idle = trips.vehicles.filter(({ at }) => at === undefined);
    trips.drive({ from, to, readyIn: 0, isUnannounced: true }, idle);
    return trips;
  }

  /** When the last of these parts would be there. They go to one station, and do not count against each other. */
  arriveIn(trips: readonly Trip[], newcomers: number): Duration {
    const [first] = trips;
    if (first === undefined) return 0;
    const ahead = this.leaversOf(first.to, newcomers).length === 0 ? this : this.copy();
    const roomIn = ahead.makeRoom(first.to, newcomers);
    return Math.max(...trips.map((trip) => ahead.soonest(afterRoom(trip, roomIn)).arrivesIn));
  }

  /** `onward` is the way out of their station, for what its step makes of them. */
  take(trips: readonly Trip[], newcomers: number, onward: Trip): void {
    const roomIn = this.makeRoom(onward.from, newcomers);
    for (const trip of trips) this.drive(afterRoom(trip, roomIn));
    const { filled, departures } = this.slotsOf(onward.from);
    this.slots.set(onward.from, { filled: filled + Math.min(1, newcomers), departures: [...departures, onward] });
  }

  /** Returns when the last slot is free. */
  private makeRoom(station: string, newcomers: number): Duration {
    const leaving = this.leaversOf(station, newcomers);
    if (leaving.length === 0) return 0;
    const { filled, departures } = this.slotsOf(station);
    let roomIn = 0;
    for (const departure of leaving) {
      const arrivesIn = this.drive({ ...departure, isUnannounced: true });
      if (arrivesIn < Infinity)
        roomIn = Math.max(roomIn, arrivesIn - this.shop.capabilities.travel(station, departure.to));
      if (departure.part !== undefined) this.inTheWay.add(departure.part);
    }
    this.slots.set(station, { filled: filled - leaving.length, departures: departures.slice(leaving.length) });
    return roomIn;
  }

  private leaversOf(station: string, newcomers: number): Departure[] {
    const { filled, departures } = this.slotsOf(station);
    const lacking = filled + newcomers - (this.shop.roster.description(station)?.slots ?? Infinity);
    return departures.slice(0, Math.max(0, Math.min(lacking, newcomers)));
  }

  private slotsOf(station: string): Slots {
    const known = this.slots.get(station) ?? this.present.get(station);
    if (known !== undefined) return known;
    // One whose move is out is as good as gone.
    const isThere = (part: Part): boolean => (part.move?.to ?? part.at) === station || part.station === station;
    const present = this.shop.book.itemsOnLine.flatMap((item) =>
      item.parts.filter(isThere).map((part) => ({ item, part })),
    );
    const departures = present.flatMap(({ item, part }) => this.departureOf(item, part, station) ?? []);
    const slots = { filled: present.length, departures: departures.sort((a, b) => a.readyIn - b.readyIn) };
    this.present.set(station, slots);
    return slots;
  }

  private departureOf(item: Item, part: Part, from: string): Departure | undefined {
    const { endsIn } = this.running.get(part.call?.id ?? "") ?? {};
    const to = endsIn === undefined ? destinationOf(this.shop, item, part) : homeOf(item);
    return to === undefined || to === from || endsIn === Infinity
      ? undefined
      : { from, to, readyIn: endsIn ?? 0, part };
  }

  private drive(trip: Trip, among = this.vehicles): Duration {
    const { vehicle, arrivesIn } = this.soonest(trip, among);
    if (vehicle !== undefined) Object.assign(vehicle, { freeIn: arrivesIn, at: trip.to });
    return arrivesIn;
  }

  private soonest(
    { from, to, readyIn, isUnannounced }: Trip,
    among = this.vehicles,
  ): { vehicle?: Vehicle; arrivesIn: Duration } {
    const { capabilities } = this.shop;
    const carriers = capabilities.carriersBetween(from, capabilities.transferBetween(from, to) ?? to);
    let best: ReturnType<Trips["soonest"]> = { arrivesIn: Infinity };
    for (const vehicle of among) {
      const carrier = carriers.find(({ id }) => id === vehicle.fleet);
      if (carrier === undefined) continue;
      const way = vehicle.at === undefined ? 0 : capabilities.driveOf(carrier, vehicle.at, from);
      const loadsIn = isUnannounced
        ? Math.max(readyIn, vehicle.freeIn) + capabilities.longestWayTo(from)
        : Math.max(readyIn, vehicle.freeIn + (way < Infinity ? way : 0));
      const arrivesIn = loadsIn + capabilities.travel(from, to);
      if (arrivesIn < best.arrivesIn) best = { vehicle, arrivesIn };
    }
    return best;
  }
}

/** A move is sent only once its part has a slot, and no vehicle waits for long. */
function afterRoom(trip: Trip, roomIn: Duration): Trip {
  return roomIn > trip.readyIn ? { ...trip, readyIn: roomIn, isUnannounced: true } : trip;
}
