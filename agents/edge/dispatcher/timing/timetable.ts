import { Calendars } from "../../../../proto/calendars/calendars.ts";
import { type Closure, closureOf, earliestStart, type Work } from "../../../../proto/calendars/working-time.ts";
import type { Capabilities, Offer } from "../../../../proto/model/capabilities.ts";
import type { ProductDescription, SiteDescription } from "../../../../proto/model/description.ts";
import type { Duration } from "../../../../proto/time.ts";
import type { Shop } from "../shop.ts";
import type { Wait } from "../waits.ts";
import type { Places } from "./work-ahead.ts";

/** What a site's descriptions say about time. */
export class Timetable {
  private static readonly known = new WeakMap<Shop, Timetable>();

  /** Absent where all work goes on around the clock, and needs nobody. */
  readonly calendars: Calendars | undefined;
  /** Whether any step has a least or a greatest wait. */
  readonly hasWaits: boolean;
  readonly hasGreatestWaits: boolean;
  /** How many times faster than real time waits pass. */
  readonly haste: number;
  private readonly site: SiteDescription;
  private readonly products: readonly ProductDescription[];
  private readonly capabilities: Capabilities;

  private constructor({ catalogue, roster, capabilities, simulated }: Shop) {
    this.site = catalogue.site;
    this.products = catalogue.products;
    this.capabilities = capabilities;
    const calendars = new Calendars(catalogue.site);
    const needsPeople = roster.descriptions.some(({ skills }) => skills.some(({ operators }) => operators));
    this.calendars = calendars.isEmpty && !needsPeople ? undefined : calendars;
    this.hasWaits = catalogue.allVersions.some(({ steps }) => steps.some(({ wait }) => wait));
    this.hasGreatestWaits = catalogue.allVersions.some(({ steps }) => steps.some(({ wait }) => wait?.max));
    this.haste = simulated ? (roster.descriptions[0]?.haste ?? 1) : 1;
  }

  static of(shop: Shop): Timetable {
    const { catalogue, capabilities } = shop;
    const known = Timetable.known.get(shop);
    if (known?.capabilities === capabilities && known.site === catalogue.site && known.products === catalogue.products)
      return known;
    const timetable = new Timetable(shop);
    Timetable.known.set(shop, timetable);
    return timetable;
  }

  onShift(operator: string, wall: number): number {
    return this.calendars?.staffingAt(operator, wall).count ?? 0;
  }

  /** How long from `now` until a call that is ready after `readyIn` has free operators, also after a change of shift. */
  staffedIn(offer: Offer, length: Duration, readyIn: Duration, now: number, places: Places): Duration {
    const { calendars } = this;
    const { operators } = offer.skill;
    if (calendars === undefined || operators === undefined) return readyIn;
    const attended = attendedFor(offer, length);
    let startsIn = readyIn;
    for (let wall = now + startsIn; wall < now + startsIn + attended; ) {
      const freeIn = places.operatorsFreeIn(offer, (kind) => calendars.staffingAt(kind, wall).count);
      if (now + freeIn > wall) [startsIn, wall] = [freeIn, now + freeIn];
      else wall = Math.min(...Object.keys(operators).map((kind) => calendars.staffingAt(kind, wall).to));
    }
    return startsIn;
  }

  /** How long from `now` until a call may start that is ready after `readyIn`. */
  startsIn(offer: Offer, duration: Duration, readyIn: Duration, now: number): Duration {
    if (this.calendars === undefined || readyIn === Infinity) return readyIn;
    const ready = now + readyIn;
    return readyIn + (earliestStart(this.calendars, workOf(offer, duration), ready) - ready);
  }

  /** Why such a call cannot start as soon as it is ready, if so. `passesIn` counts from then. */
  waitFor(offer: Offer, duration: Duration, ready: number): Wait | undefined {
    const { calendars } = this;
    const work = workOf(offer, duration);
    // With no way there, the part waits for a vehicle.
    if (ready === Infinity) return undefined;
    const closure = calendars && closureOf(calendars, work, ready);
    if (calendars === undefined || closure === undefined) return undefined;
    const start = earliestStart(calendars, work, ready);
    const { station, skill } = offer;
    if (start === Infinity) {
      const lacks = skill.operators ? "long enough, with its operators," : "long enough";
      return {
        reason: `working time at ${station.id}: its calendar has none ${lacks} for ${skill.name}`,
        hopeless: true,
      };
    }
    const reason = `${causeOf(closure, work, ready)}; ${skill.name} can start at ${calendars.textOf(start)}`;
    return { reason, passesIn: start - ready, isPlanned: true };
  }
}

/** A call must fit into a shift by its claim. By what has been observed, it might never start again. */
export function workOf({ station, skill, overrun = 0 }: Offer, length: Duration): Work {
  return { resource: station.id, skill, duration: Math.max(0, length - overrun) };
}

const closings = { work: "", break: "the break", off: "the shift's end", holiday: "the holiday" };

function causeOf(closure: Closure, { resource }: Work, ready: number): string {
  if (closure.kind === "operators") return `a shift with enough of ${closure.operator} for ${resource}`;
  if (closure.kind === "maintenance")
    return `the end of maintenance at ${resource}${closure.reason ? ` (${closure.reason})` : ""}`;
  if (closure.from > ready)
    return `working time at ${resource}, since it would not end before ${closings[closure.kind]}`;
  return closure.kind === "break" ? `the end of the break at ${resource}` : `the next shift at ${resource}`;
}

/** How long a call needs its operators. An unattended one needs them only to start. */
export function attendedFor(offer: Offer, length: Duration): Duration {
  return offer.skill.unattended ? 1 : Math.max(1, workOf(offer, length).duration);
}
