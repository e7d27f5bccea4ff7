import { OpenLoads } from "../../../proto/equipment/open-loads.ts";
import type { Offer } from "../../../proto/model/capabilities.ts";
import type { Value, Values } from "../../../proto/model/values.ts";
import { own } from "../../../proto/plain.ts";
import type { Duration } from "../../../proto/time.ts";
import { type Choice, outlookOf } from "./outlook.ts";
import type { Shop } from "./shop.ts";
import { isInWork, stationOf, type Task } from "./tasks.ts";
import type { Timing } from "./timing/timing.ts";

/** Estimates the stations' queues from the claimed durations, and chooses by them. It does not learn. */
export class Forecast {
  /** By `Offer.place`: how long until the station has a place free, and until each of its further ones is. */
  private readonly freeIn: Duration[];
  private readonly othersFreeIn: (Duration[] | undefined)[] = [];
  /** The parameters of its calls so far, and then of each task in its queue that may need a changeover. */
  private readonly settings: (Values[] | undefined)[] = [];
  private openLoads: OpenLoads | undefined;

  constructor(
    private readonly shop: Shop,
    tasks: readonly Task[],
    now: number,
    private readonly timing?: Timing,
  ) {
    this.freeIn = shop.roster.descriptions.map(() => 0);
    let loadsSeen: Set<string> | undefined;
    for (const task of tasks) {
      const { call } = task.parts[0];
      if (call === undefined || !isInWork(task) || loadsSeen?.has(call.id)) continue;
      if (call.load !== undefined) loadsSeen = (loadsSeen ?? new Set<string>()).add(call.id);
      const { taken } = outlookOf(shop, task);
      const alreadyRun = Math.max(0, now - call.since);
      if (taken === undefined) continue;
      const end = (this.freeIn[taken.place] ?? 0) + (call.changeover ?? 0) + taken.duration - alreadyRun;
      this.occupy(taken, Math.max(0, end));
    }
    for (const task of tasks) {
      if (stationOf(task) === undefined || isInWork(task)) continue;
      const { taken, travel } = outlookOf(shop, task);
      if (taken !== undefined) this.commit(taken, travel, task.parts.length);
    }
  }

  /** The earliest estimated finish. Of equals, one that joins a load, or else the first. */
  choose(choices: readonly Choice[]): Choice | undefined {
    if (choices.length < 2) return choices[0];
    let best: Choice | undefined;
    let earliest = Infinity;
    let bestJoins = false;
    for (const choice of choices) {
      const { offer, travel, parts } = choice;
      const loads = this.loadsFor(offer);
      const joined = loads?.joining(offer, parts, travel);
      const finish = joined?.end ?? this.finishOf(offer, loads?.dueIn(offer, parts, travel) ?? travel);
      if (best !== undefined && (finish > earliest || (finish === earliest && (bestJoins || !joined)))) continue;
      best = choice;
      earliest = finish;
      bestJoins = joined !== undefined;
    }
    return best;
  }

  /** Puts a task into a load that has room, or else at the end of the station's queue. */
  commit(offer: Offer, travel: Duration, parts = 1): void {
    const loads = this.loadsFor(offer);
    if (loads?.join(offer, parts, travel)) return;
    const end = this.finishOf(offer, travel);
    if (loads !== undefined) {
      const length = this.changeoverFor(offer) + offer.duration;
      loads.open(offer, parts, travel, end - length, length);
    }
    this.occupy(offer, end);
    if (offer.changeovers.length > 0) this.settingsAt(offer).push(offer.parameters);
  }

  private loadsFor({ skill }: Offer): OpenLoads | undefined {
    if (skill.batch === undefined) return undefined;
    this.openLoads ??= new OpenLoads();
    return this.openLoads;
  }

  private occupy({ place, station }: Offer, end: Duration): void {
    const places = Math.min(station.parallel, station.slots);
    this.freeIn[place] = places > 1 ? this.earliestWith(end, place, places) : end;
  }

  private finishOf(offer: Offer, travel: Duration): Duration {
    const changeover = offer.changeovers.length > 0 ? this.changeoverFor(offer) : 0;
    const readyIn = Math.max(this.freeIn[offer.place] ?? 0, travel);
    const length = changeover + offer.duration;
    return (this.timing?.startsIn(offer, length, readyIn) ?? readyIn) + length;
  }

  private changeoverFor(offer: Offer): Duration {
    const settings = this.settingsAt(offer);
    let changeover = 0;
    for (const { parameter, from } of offer.changeovers) changeover += from(lastSetting(settings, parameter));
    return changeover;
  }

  private settingsAt({ station, place }: Offer): Values[] {
    this.settings[place] ??= [this.shop.settings.get(station.id) ?? {}];
    return this.settings[place];
  }

  private earliestWith(end: Duration, place: number, places: number): Duration {
    this.othersFreeIn[place] ??= new Array<Duration>(places - 1).fill(0);
    const others = this.othersFreeIn[place];
    others.push(end);
    return others.sort((a, b) => b - a).pop() ?? end;
  }
}

function lastSetting(settings: readonly Values[], parameter: string): Value | undefined {
  let value: Value | undefined;
  for (let index = settings.length - 1; index >= 0 && value === undefined; index--)
    value = own(settings[index], parameter);
  return value;
}
