import { limits } from "../../../../proto/limits.ts";
import type { Item, Part } from "../../../../proto/model/book.ts";
import type { Offer } from "../../../../proto/model/capabilities.ts";
import { type WaitBounds, waitAfter } from "../../../../proto/model/step-wait.ts";
import { milliseconds } from "../../../../proto/model/units.ts";
import type { VariantStep } from "../../../../proto/model/variant.ts";
import { own } from "../../../../proto/plain.ts";
import type { Duration, Now } from "../../../../proto/time.ts";
import { mayNeedToGoFirst, missingFor } from "../equipment/fixtures.ts";
import { usableOffers } from "../outlook.ts";
import { homeOf, type Shop } from "../shop.ts";
import type { Task } from "../tasks.ts";
import type { Wait } from "../waits.ts";
import { lastCallIn } from "./last-call.ts";
import { isPressed, windowOf } from "./step-waits.ts";
import type { Timetable } from "./timetable.ts";
import type { Trip, Trips } from "./trips.ts";
import { ascending, lengthOf, Places, type PlannedLoad, type Running } from "./work-ahead.ts";

/** Steps that greatest waits tie together, named by their last. Once one has started, the others are a promise. */
export interface Chain {
  item: Item;
  last: string;
  /** Those of its steps that are in the trial. */
  tried?: Task[];
}

/** A call that is being considered, of one step or of a load. */
export interface Trial {
  offer: Offer;
  parts: number;
  startsIn: Duration;
  endsIn: Duration;
}

/** When a station could start a step. */
interface Turn {
  offer: Offer;
  startsIn: Duration;
  length: Duration;
  joins?: PlannedLoad;
}

/** Parts on their way to a step. */
interface Arrival {
  from: string;
  /** The station at which it has a slot already. */
  reserved?: string;
  /** When its move ends at the soonest, if it is on its way. */
  comesIn?: Duration;
  isMoving?: boolean;
  bounds: WaitBounds | undefined;
  /** For how long it has let its load gather, if that has begun. */
  gathered?: Duration;
  /** When the step before ends, or ended. */
  endsIn: Duration;
  /** Whose start has set its greatest wait running, if anybody's has. */
  begunBy: "trial" | "line" | undefined;
}

/** Lays chains out on the stations, after the calls that are out and the one on trial, and notes what comes of it. */
export class Layout {
  /** The promises that would be broken, each with its step. */
  readonly broken = new Map<Item, string>();
  /** By how much each of them, as far as it can be kept at all. */
  readonly overruns = new Map<Item, Duration>();
  /** The station for each part's next step. */
  readonly stations = new Map<Part, string>();
  /** By how much a follow-up of the trial would come too late, and which step that is. */
  late: { by: Duration; step: VariantStep } | undefined;
  obstacle: Wait | undefined;
  /** The steps of the trial's other branches that are laid out from now, although nothing says that they will begin. */
  readonly unbegun: { step: string; station: string }[] = [];
  /** Whether one of those branches goes into the trial's own load. */
  sharesLoad = false;
  private readonly places: Places;
  private readonly triedLoad: PlannedLoad | undefined;
  /** Of the chain that is being placed. They count against later chains only, since waiting would not make them fewer. */
  private readonly ownTrips: (() => void)[] = [];

  constructor(
    private readonly shop: Shop,
    private readonly timetable: Timetable,
    private readonly running: ReadonlyMap<string, Running>,
    private readonly now: Now,
    /** Absent where no fleet carries the parts. */
    readonly trips: Trips | undefined,
    private readonly trial?: Trial,
  ) {
    this.places = new Places(trial ? [...running.values(), trial] : running.values());
    this.triedLoad = trial && { ...trial };
    if (this.triedLoad !== undefined) this.places.addLoad(this.triedLoad);
  }

  add(chains: readonly Chain[]): this {
    for (const chain of chains) {
      const parts = chain.item.parts.filter(({ todo }) => todo.includes(chain.last));
      this.place(chain, parts, chain.last);
      for (const take of this.ownTrips.splice(0)) take();
    }
    return this;
  }

  /** Puts a step on the station that can start it first, after the steps before it. */
  private place(chain: Chain, parts: readonly Part[], stepId: string): Omit<Arrival, "bounds"> {
    const { item, tried } = chain;
    const step = this.shop.variantOf(item).step(stepId);
    const arrivals = this.arrivalsAt(chain, parts, step);
    const offers = this.offersFor(chain, parts, step);
    const best = this.firstTurn(usableOffers(this.shop, offers, { item, step }), arrivals);
    const begunBy = (arrivals.find((one) => one.begunBy === "trial") ?? arrivals.find((one) => one.begunBy))?.begunBy;
    if (best === undefined || best.startsIn === Infinity) {
      if (tried !== undefined) this.obstacle ??= this.lackOf(offers, best, arrivals, stepId);
      this.broken.set(item, stepId);
      return { from: parts[0]?.at ?? "", endsIn: 0, begunBy };
    }
    const { offer, startsIn, length, joins } = best;
    const longestWay = Math.max(...arrivals.map(({ from }) => this.shop.capabilities.travel(from, offer.station.id)));
    for (const arrival of arrivals) {
      const by = startsIn - latestStart(arrival, longestWay);
      if (by > 0 && arrival.begunBy === "line") {
        this.broken.set(item, stepId);
        this.overruns.set(item, Math.max(by, this.overruns.get(item) ?? 0));
      }
      if (by > (this.late?.by ?? 0) && arrival.begunBy === "trial") this.late = { by, step };
    }
    for (const part of parts) if (part.todo[0] === stepId) this.stations.set(part, offer.station.id);
    if (tried !== undefined && stepId !== chain.last) this.noteBranch(parts, stepId, best);
    if (joins === undefined) {
      this.places.take(offer, startsIn + length);
      this.places.addLoad({ offer, startsIn, parts: arrivals.length });
    } else joins.parts += arrivals.length;
    const onward = { from: offer.station.id, to: homeOf(item), readyIn: startsIn + length };
    const { trips } = this;
    if (trips !== undefined) this.ownTrips.push(() => trips.take(...tripsTo(offer, arrivals), onward));
    return { from: offer.station.id, endsIn: startsIn + length, begunBy };
  }

  /** A part that is on its way will begin, unless it is to go with the trial. */
  private noteBranch(parts: readonly Part[], step: string, { offer, joins }: Turn): void {
    const sharesLoad = joins === this.triedLoad;
    this.sharesLoad ||= sharesLoad;
    if (parts.every(({ todo: [next], at, station = at }) => next === step && (sharesLoad || station === at)))
      this.unbegun.push({ step, station: offer.station.id });
  }

  private lackOf(offers: readonly Offer[], best: Turn | undefined, arrivals: readonly Arrival[], step: string): Wait {
    const lacksVehicle = best !== undefined && this.trips?.arriveIn(...tripsTo(best.offer, arrivals)) === Infinity;
    const on = lacksVehicle ? this.shop.roster.ofKind("fleet") : offers.map(({ station }) => station);
    return {
      reason: `a ${lacksVehicle ? "vehicle" : "station"} that can follow up with ${step}`,
      on: on.map(({ id }) => id),
    };
  }

  /** Only one, if the step has its slots or is tied to another whose station is settled. */
  private offersFor(chain: Chain, [part]: readonly Part[], step: VariantStep): Offer[] {
    const reserved = part?.todo[0] === step.id ? part.station : undefined;
    const settled = reserved ?? step.tied.map((tied) => this.stationFor(chain, tied)).find(Boolean);
    const offers = this.shop.capabilities.offers(this.shop.variantOf(chain.item), step.id);
    return settled === undefined ? offers : offers.filter(({ station }) => station.id === settled);
  }

  /** Where a step was done, or is to be, if that is settled. */
  private stationFor({ item, tried }: Chain, step: string): string | undefined {
    if (tried?.some((task) => task.step.id === step)) return this.trial?.offer.station.id;
    return item.parts
      .map(({ doneAt, todo, station }) => own(doneAt, step) ?? (todo[0] === step ? station : undefined))
      .find(Boolean);
  }

  /** Trips are dear to lay out, so only the stations that come first without them are tried with them. */
  private firstTurn(offers: readonly Offer[], arrivals: readonly Arrival[]): Turn | undefined {
    const { trips } = this;
    const turns = offers.map((offer) => this.turnAt(offer, arrivals, 0)).sort(soonerTurn);
    if (trips === undefined) return turns[0];
    return turns
      .slice(0, limits.followUpStations)
      .map(({ offer }) => this.turnAt(offer, arrivals, trips.arriveIn(...tripsTo(offer, arrivals))))
      .sort(soonerTurn)[0];
  }

  /** A load waits to fill for as long as its first part lets it. */
  private turnAt(offer: Offer, arrivals: readonly Arrival[], carriedIn: Duration): Turn {
    const { batch } = offer.skill;
    const length = lengthOf(this.shop, offer);
    if (carriedIn === Infinity) return { offer, length, startsIn: carriedIn };
    const partsIn = Math.max(
      carriedIn,
      ...arrivals.map((one) => Math.max(one.comesIn ?? 0, one.endsIn + this.leastWait(one, offer.station.id))),
    );
    const joins = batch && this.places.loadFor(offer, arrivals.length, partsIn);
    // A call that is made now leaves without a part whose move is overdue.
    const isMissed = joins === this.triedLoad && joins?.startsIn === 0 && arrivals.some(({ isMoving }) => isMoving);
    if (joins !== undefined && !isMissed) return { offer, length, startsIn: joins.startsIn, joins };
    const patience = arrivals.map(({ endsIn, bounds }) =>
      bounds === undefined ? Infinity : endsIn + bounds.min + (bounds.max - bounds.min) * limits.followUpShare,
    );
    const maxWait = batch ? milliseconds(batch.maxWait) / this.timetable.haste : 0;
    const dueIn = batch ? Math.min(this.gathersFrom(offer, arrivals, partsIn, maxWait) + maxWait, ...patience) : 0;
    const { wall } = this.now;
    const startFor = (needed: Duration): Duration => {
      const gatheredIn = lastCallIn(this.timetable, offer, needed, { from: partsIn, to: dueIn }, wall);
      return this.timetable.startsIn(offer, needed, this.readyIn(offer, arrivals, Math.max(partsIn, gatheredIn)), wall);
    };
    const withMargin = startFor(length + marginFor(arrivals, length));
    return { offer, length, startsIn: withMargin < Infinity ? withMargin : startFor(length) };
  }

  /** A part that is still in its slot when its load is past due waits for something else, such as the step on trial. */
  private gathersFrom({ station }: Offer, [first]: readonly Arrival[], partsIn: Duration, maxWait: Duration): Duration {
    if (first?.gathered === undefined) return partsIn;
    const isElsewhere = this.trial !== undefined && this.trial.offer.station.id !== station.id;
    return isElsewhere && first.reserved === first.from && first.gathered > maxWait ? partsIn : -first.gathered;
  }

  /** Until the parts are there, and a place, the locks and the operators are free. */
  private readyIn(offer: Offer, arrivals: readonly Arrival[], partsIn: Duration): Duration {
    const { id, slots, parallel } = offer.station;
    // With no spare slot, a part can set out only once the one before has left.
    const trips =
      slots > parallel * (offer.skill.batch?.max ?? 1)
        ? []
        : arrivals.map(({ from }) => this.shop.capabilities.travel(from, id));
    const freeIn = this.places.freeIn(offer);
    const locksIn = this.places.locksFreeIn(offer, this.shop.catalogue.site.semaphores);
    const readyIn = Math.max(partsIn, locksIn, freeIn > 0 ? freeIn + Math.max(0, ...trips) : 0);
    if (readyIn === Infinity) return readyIn;
    return this.timetable.staffedIn(offer, lengthOf(this.shop, offer), readyIn, this.now.wall, this.places);
  }

  private arrivalsAt(chain: Chain, parts: readonly Part[], step: VariantStep): Arrival[] {
    const { item, tried } = chain;
    const stepBefore = ({ todo }: Part): string | undefined => todo[todo.indexOf(step.id) - 1];
    const arrivals = parts
      .filter((part) => stepBefore(part) === undefined)
      .map((part): Arrival => {
        const window = windowOf(this.shop, item, part, this.now);
        const begunBy = isPressed(this.shop, item, part) ? "line" : undefined;
        const endsIn = window === undefined ? 0 : window.opensIn - window.min;
        const { at, move, station: reserved, loadSince } = part;
        const comesIn =
          move?.to === undefined ? 0 : move.since + this.shop.capabilities.travel(at, move.to) - this.now.wall;
        const gathered = loadSince === undefined ? undefined : this.shop.loads.waitedBy(part, loadSince, this.now);
        const isMoving = move !== undefined;
        return { from: move?.to ?? at, reserved, comesIn, isMoving, gathered, bounds: window, endsIn, begunBy };
      });
    for (const before of new Set(parts.flatMap((part) => stepBefore(part) ?? []))) {
      const group = parts.filter((part) => stepBefore(part) === before);
      const bounds = waitAfter(before, step, this.timetable.haste);
      const isTied = (bounds?.max ?? Infinity) < Infinity;
      const running = group[0]?.todo[0] === before ? this.running.get(group[0].call?.id ?? "") : undefined;
      const begun = running ?? (tried?.some((task) => task.step.id === before) ? this.trial : undefined);
      if (begun !== undefined && begun.endsIn < Infinity) {
        const begunBy = begun === this.trial ? "trial" : "line";
        arrivals.push({
          from: begun.offer.station.id,
          bounds,
          endsIn: begun.endsIn,
          begunBy: isTied ? begunBy : undefined,
        });
        continue;
      }
      const isToCome = isTied && begun === undefined;
      if (isToCome) arrivals.push({ ...this.place(chain, group, before), bounds });
      const isSure = isToCome && group.every((part) => !this.lacksFixtures(item, part, group));
      if (!isSure && tried?.some((task) => !mayNeedToGoFirst(this.shop, task, group, step.id)))
        this.obstacle ??= { reason: `${before}, without which ${step.id} cannot follow in time` };
    }
    return arrivals;
  }

  private lacksFixtures(item: Item, { todo: [next = ""] }: Part, group: readonly Part[]): boolean {
    return missingFor(this.shop, item, next, group).length > 0;
  }

  private leastWait({ from, bounds }: Arrival, station: string): Duration {
    return Math.max(bounds?.min ?? 0, this.shop.capabilities.travel(from, station));
  }
}

function soonerTurn(a: Turn, b: Turn): number {
  return ascending(a.startsIn, b.startsIn) || a.length - b.length;
}

/** Only a share of the slack is planned with. The rest is for calls and moves that take longer than they claim. */
function latestStart({ endsIn, bounds }: Arrival, way: Duration): Duration {
  const [least, most] = [Math.max(bounds?.min ?? 0, way), bounds?.max ?? Infinity];
  return endsIn + Math.min(most, least + (most - least) * limits.followUpShare);
}

/** The trips that bring these parts to the station, and how many of them lack a slot there. */
function tripsTo({ station: { id: to } }: Offer, arrivals: readonly Arrival[]): [Trip[], newcomers: number] {
  const coming = arrivals.filter(({ from }) => from !== to);
  // The parts of a join set out only when all are ready.
  const readyIn = Math.max(0, ...arrivals.map(({ endsIn }) => endsIn));
  const trips = coming.map(({ from }) => ({ from, to, readyIn }));
  return [trips, coming.filter(({ reserved }) => reserved !== to).length];
}

/**
 * A step that would end just at a break must wait it out if it begins a second late. So it is planned to end sooner.
 * Once it is promised, it may use that margin up.
 */
function marginFor(arrivals: readonly Arrival[], length: Duration): Duration {
  if (!arrivals.some(({ begunBy }) => begunBy === "trial")) return 0;
  const slacks = arrivals.map(({ bounds }) => (bounds === undefined ? Infinity : bounds.max - bounds.min));
  return Math.min(length, ...slacks) * (1 - limits.followUpShare);
}
