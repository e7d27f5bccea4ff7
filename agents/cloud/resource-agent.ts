import type { Offer } from "../../proto/model/capabilities.ts";
import type { ResourceDescription } from "../../proto/model/description.ts";
import { changeoverTime, hasteOf } from "../../proto/model/matching.ts";
import type { Values } from "../../proto/model/values.ts";
import type { HealthState } from "../../proto/packml/machine-type.ts";
import type { Duration } from "../../proto/time.ts";
import type { LockCalendar, Need } from "./lock-calendar.ts";
import { keyOfWork, type Observations } from "./observations.ts";
import type { Quote, StationBid } from "./tender.ts";

/** What stays the same in all bids for an offer: the key of its observations, and its semaphores. */
interface Terms {
  key: string;
  needs: Need[];
}

/** An ailing station bids as if it were this much slower, so it gets work only when others are busy. */
const riskOf: Record<HealthState, number> = { GOOD: 1, WARNING: 1.5, MAINTENANCE_DUE: 3, FAILED: 3 };

/** Speaks for a station: bids from its commitments, from when its semaphores are free, and from the durations that it has observed. */
export class ResourceAgent {
  /** When each of the station's parallel places is free, in this round. */
  private freeIn: Duration[] = [];
  private settings: Values = {};
  private risk = 1;
  /** What the machine was last seen to be set to. */
  private lastSettings: Values = {};
  private readonly terms = new WeakMap<Offer, Terms>();

  constructor(
    readonly description: ResourceDescription,
    private readonly observations: Observations,
    private readonly calendar: LockCalendar,
  ) {}

  observe(name: string, parameters: Values, work: Duration | undefined): void {
    const skill = this.description.skills.find((one) => one.name === name);
    this.lastSettings = { ...this.lastSettings, ...parameters };
    if (skill && work !== undefined) this.observations.add(keyOfWork(this.description, skill, parameters), work);
  }

  beginRound(health: HealthState = "GOOD"): void {
    this.risk = riskOf[health];
    this.freeIn = new Array(Math.min(this.description.parallel, this.description.slots)).fill(0);
    this.settings = this.lastSettings;
  }

  bid(offer: Offer, quote: Quote): StationBid {
    const { skill, parameters, duration } = offer;
    const { key, needs } = this.termsOf(offer);
    const observed = this.observations.of(key);
    const work =
      (observed?.mean ?? duration) * this.risk +
      changeoverTime(skill, this.settings, parameters) / hasteOf(this.description, skill);
    const queue = Math.max(0, (this.freeIn[0] ?? 0) - quote.arrivesIn);
    const ready = quote.arrivesIn + queue;
    const locks = ready < Infinity ? this.calendar.earliest(needs, ready, work) - ready : 0;
    const finishIn = ready + locks + work;
    return {
      offer,
      quote,
      queue,
      locks,
      work,
      finishIn,
      cost: work + quote.driving,
      observations: observed?.count ?? 0,
    };
  }

  /** Takes on the work of a bid. A call that has `alreadyRun` waits for no semaphore. Returns when it will end. */
  commit({ offer, finishIn, locks, work }: StationBid, alreadyRun?: Duration): Duration {
    const end = alreadyRun === undefined ? finishIn : Math.max(0, finishIn - locks - alreadyRun);
    this.calendar.book(this.termsOf(offer).needs, Math.max(0, end - work), Math.min(end, work));
    this.freeIn[0] = end;
    this.freeIn.sort((a, b) => a - b);
    if (Object.keys(offer.skill.changeover).length > 0) this.settings = { ...this.settings, ...offer.parameters };
    return end;
  }

  private termsOf(offer: Offer): Terms {
    const terms = this.terms.get(offer) ?? {
      key: keyOfWork(this.description, offer.skill, offer.parameters),
      needs: this.calendar.needsOf(offer),
    };
    this.terms.set(offer, terms);
    return terms;
  }
}
