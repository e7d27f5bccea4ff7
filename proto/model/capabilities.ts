import { timeToChange } from "../equipment/times.ts";
import { canonical, compareText, own } from "../plain.ts";
import type { Duration } from "../time.ts";
import { type Carrier, carriersOf } from "./carriers.ts";
import type { ProductDescription, ResourceDescription, SiteDescription, SpanningSkill } from "./description.ts";
import { acceptParameters, hasteOf, isKindOf, type Match, type Mismatch, matchSkill, matchStep } from "./matching.ts";
import { milliseconds } from "./units.ts";
import type { Value, Values } from "./values.ts";
import { Variant, type VariantStep } from "./variant.ts";

export type ProductVariant = Variant<ProductDescription>;

/** A station that can do a step. */
export interface Offer extends Match {
  station: ResourceDescription;
  /** What the station claims, in real time, unless a route says what has been observed. */
  duration: Duration;
  /** What such a route has added to the claim. */
  overrun?: Duration;
  /** The skill's changeovers: the real time that each takes from a value to the one that this step needs. */
  changeovers: { parameter: string; from(value: Value | undefined): Duration }[];
  /** The station's number among the resources, from 0. It holds within one `Capabilities`. */
  place: number;
}

interface Leg {
  carriers: Carrier[];
  takes: Duration;
}

/** What follows from a site's descriptions: who can do what, and how far apart they are. Make a new one when they change. */
export class Capabilities {
  private readonly resources: Map<string, ResourceDescription>;
  private readonly spanning: readonly SpanningSkill[];
  readonly carriers: readonly Carrier[];
  /** Those with a skill that takes loads. */
  readonly loadStations: ReadonlySet<string>;
  /** By the resources at their ends. */
  private readonly legs = new Map<string, Map<string, Leg>>();
  private readonly longestWays = new Map<string, Duration>();
  private readonly variants = new Map<string, ProductVariant>();
  private readonly offersByStep = new Map<VariantStep, Offer[]>();
  private readonly slots = new Map<Variant, number>();

  constructor(site: SiteDescription | undefined, resources: readonly ResourceDescription[]) {
    this.resources = new Map(
      resources.toSorted((a, b) => compareText(a.id, b.id)).map((resource) => [resource.id, resource]),
    );
    this.loadStations = new Set(resources.flatMap(({ id, skills }) => (skills.some(({ batch }) => batch) ? id : [])));
    this.spanning = site?.skills ?? [];
    this.carriers = carriersOf(site, [...this.resources.values()]);
  }

  variant(product: ProductDescription, options: Values): ProductVariant {
    const key = `${product.digest}${canonical(options)}`;
    const variant = this.variants.get(key) ?? new Variant(product, options);
    this.variants.set(key, variant);
    return variant;
  }

  offers(variant: Variant, stepId: string): Offer[] {
    const step = variant.step(stepId);
    let offers = this.offersByStep.get(step);
    if (offers !== undefined) return offers;
    offers = this.offersBy((station) => matchStep(station, variant, stepId));
    this.offersByStep.set(step, offers);
    return offers;
  }

  /** Its `Offer.place`. One that is not known has a number past the last. */
  placeOf(station: string): number {
    const place = [...this.resources.keys()].indexOf(station);
    return place < 0 ? this.resources.size : place;
  }

  /** The slots of all the stations that can do any of its steps. */
  slotsFor(variant: Variant): number {
    let total = this.slots.get(variant);
    if (total !== undefined) return total;
    const offers = [...variant.steps.keys()].flatMap((step) => this.offers(variant, step));
    total = [...new Set(offers.map(({ station }) => station))].reduce((sum, { slots }) => sum + slots, 0);
    this.slots.set(variant, total);
    return total;
  }

  /** Those of the named stations that can do this, where it is known only while a part is on the line. */
  offersOf(skill: string, parameters: Values, stations: readonly string[]): Offer[] {
    return this.offersBy((station) =>
      stations.includes(station.id) ? matchSkill(station, skill, parameters) : undefined,
    );
  }

  /** The skill that spans resources which a step requires, if it requires one. */
  spanningSkillOf({ definition, parameters }: VariantStep): SpanningSkill | undefined {
    if (this.spanning.length === 0) return undefined;
    return this.spanning.find(
      (skill) => isKindOf(skill, definition.skill) && "parameters" in acceptParameters(skill, parameters),
    );
  }

  /** To pick up a part at one resource, bring it to another and drop it. Without a fleet it counts as nothing. */
  travel(from: string, to: string): Duration {
    if (this.carriers.length === 0 || from === to) return 0;
    const store = this.transferBetween(from, to);
    return store === undefined ? this.leg(from, to).takes : this.leg(from, store).takes + this.leg(store, to).takes;
  }

  /** From the farthest resource that has a way there. */
  longestWayTo(goal: string): Duration {
    const known = this.longestWays.get(goal);
    if (known !== undefined) return known;
    const ways = [...this.resources.keys()].map((from) => this.travel(from, goal)).filter((way) => way < Infinity);
    const longest = Math.max(0, ...ways);
    this.longestWays.set(goal, longest);
    return longest;
  }

  /** The fleets that have a way between two resources, the quickest first. */
  carriersBetween(from: string, to: string): readonly Carrier[] {
    return this.leg(from, to).carriers;
  }

  /** Where no vehicle serves both resources: a store at which a part can change vehicles. */
  transferBetween(from: string, to: string): string | undefined {
    if (this.leg(from, to).takes < Infinity) return undefined;
    const joins = (store: string): boolean => this.leg(from, store).takes + this.leg(store, to).takes < Infinity;
    return [...this.resources.values()].find(({ id, kind }) => kind === "store" && joins(id))?.id;
  }

  driveOf(carrier: Carrier, from: string, to: string): Duration {
    const start = this.resources.get(from)?.at;
    const end = this.resources.get(to)?.at;
    return start === undefined || end === undefined ? Infinity : carrier.drive(start, end);
  }

  private leg(from: string, to: string): Leg {
    const known = this.legs.get(from)?.get(to);
    if (known !== undefined) return known;
    const able = this.carriers
      .map((carrier) => ({ carrier, takes: this.driveOf(carrier, from, to) + 2 * carrier.handling }))
      .filter(({ takes }) => takes < Infinity)
      .sort((a, b) => a.takes - b.takes);
    const leg = { carriers: able.map(({ carrier }) => carrier), takes: able[0]?.takes ?? Infinity };
    this.legs.set(from, (this.legs.get(from) ?? new Map<string, Leg>()).set(to, leg));
    return leg;
  }

  private offersBy(matchOf: (station: ResourceDescription) => Match | Mismatch | undefined): Offer[] {
    return [...this.resources.values()].flatMap((station, place): Offer[] => {
      const match = matchOf(station);
      if (match === undefined || "mismatch" in match) return [];
      const { skill, parameters } = match;
      const haste = hasteOf(station, skill);
      const changeovers = Object.entries(skill.changeover).map(([parameter, changeover]) => ({
        parameter,
        from: (value: Value | undefined) => timeToChange(changeover, value, own(parameters, parameter)) / haste,
      }));
      return [{ skill, parameters, station, duration: milliseconds(skill.duration) / haste, changeovers, place }];
    });
  }
}
