import type { Calendars } from "../../../../proto/calendars/calendars.ts";
import type { Offer } from "../../../../proto/model/capabilities.ts";
import { own } from "../../../../proto/plain.ts";
import type { Duration } from "../../../../proto/time.ts";
import type { Wait } from "../waits.ts";
import { attendedFor } from "./timetable.ts";
import type { Running } from "./work-ahead.ts";

/** The operators in one round. A call keeps its own until it ends, unless it runs unattended. */
export class Crew {
  /** The kinds that an earlier call of the queue waits for. No later one gets them, so one that needs several cannot starve. */
  private readonly awaited = new Set<string>();

  constructor(
    private readonly calendars: Calendars,
    private readonly running: ReadonlyMap<string, Running>,
    private readonly now: number,
  ) {}

  /** Why a call that is ready cannot have its operators, if so. */
  waitFor(offer: Offer, length: Duration): Wait | undefined {
    const { operators = {} } = offer.skill;
    const period = { from: this.now, to: this.now + attendedFor(offer, length) };
    for (const [kind, needed] of Object.entries(operators)) {
      const isShort =
        this.awaited.has(kind) ||
        [...this.calendars.staffing(kind, period)].some(({ from, count }) => this.busyAt(kind, from) + needed > count);
      if (!isShort) continue;
      for (const each of Object.keys(operators)) this.awaited.add(each);
      const on = this.callsWith(kind).map(({ offer }) => offer.station.id);
      return { reason: needed === 1 ? `a free ${kind}` : `${needed} of ${kind}, free together`, on };
    }
    return undefined;
  }

  /** How long until a shift next brings operators or takes them away. */
  changesIn(): Duration {
    const ahead = { from: this.now, to: Infinity };
    const changes = [...this.awaited].map((kind) => {
      const [present] = this.calendars.staffing(kind, ahead);
      // With every holder stuck, it is a stall, and a person is called.
      const goesOn = this.callsWith(kind).some(({ endsIn }) => endsIn < Infinity);
      return present !== undefined && goesOn ? present.to - this.now : Infinity;
    });
    return Math.min(...changes);
  }

  private busyAt(kind: string, wall: number): number {
    return this.callsWith(kind)
      .filter(({ endsIn }) => wall === this.now || this.now + endsIn > wall)
      .reduce((sum, { offer }) => sum + (own(offer.skill.operators, kind) ?? 0), 0);
  }

  private callsWith(kind: string): Running[] {
    return [...this.running.values()].filter(({ offer: { skill } }) => !skill.unattended && own(skill.operators, kind));
  }
}
