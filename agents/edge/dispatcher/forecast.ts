import type { Offer } from "../../../proto/model/capabilities.ts";
import type { Value, Values } from "../../../proto/model/values.ts";
import { own } from "../../../proto/plain.ts";
import type { Duration } from "../../../proto/time.ts";
import { type Choice, outlookOf } from "./outlook.ts";
import type { Shop } from "./shop.ts";
import { isInWork, type Task } from "./tasks.ts";

interface Queue {
  /** When each of the station's parallel places is free, from now, the earliest first. */
  freeIn: Duration[];
  /** The parameters of the calls so far, and then of each task in the queue that may need a changeover. */
  settings: Values[] | undefined;
}

/** Estimates the stations' queues from the claimed durations, and chooses by them. It does not learn. */
export class Forecast {
  /** By `Offer.place`. */
  private readonly queues: (Queue | undefined)[];

  constructor(
    private readonly shop: Shop,
    reserved: readonly Task[],
    now: number,
  ) {
    this.queues = new Array(shop.roster.descriptions.length);
    for (const task of reserved) if (isInWork(task)) this.enter(task, now - (task.parts[0].call?.since ?? now));
    for (const task of reserved) if (!isInWork(task)) this.enter(task, 0);
  }

  /** The earliest estimated finish, and of equals the first. */
  choose(choices: readonly Choice[]): Choice | undefined {
    if (choices.length < 2) return choices[0];
    let best: Choice | undefined;
    let earliest = Infinity;
    for (const choice of choices) {
      const finish = this.finishOf(choice.offer, choice.travel);
      if (best !== undefined && finish >= earliest) continue;
      best = choice;
      earliest = finish;
    }
    return best;
  }

  /** Puts a task at the end of the station's queue. */
  commit(offer: Offer, travel: Duration, alreadyRun: Duration = 0): void {
    const { freeIn } = this.queueOf(offer);
    freeIn[0] = Math.max(0, this.finishOf(offer, travel) - alreadyRun);
    if (freeIn.length > 1) freeIn.sort((a, b) => a - b);
    if (offer.changeovers.length > 0) this.settingsAt(offer).push(offer.parameters);
  }

  private enter(task: Task, alreadyRun: Duration): void {
    const { taken, travel } = outlookOf(this.shop, task);
    if (taken !== undefined) this.commit(taken, travel, Math.max(0, alreadyRun));
  }

  private finishOf(offer: Offer, travel: Duration): Duration {
    const changeover = offer.changeovers.length > 0 ? this.changeoverFor(offer) : 0;
    return Math.max(this.queues[offer.place]?.freeIn[0] ?? 0, travel) + changeover + offer.duration;
  }

  private changeoverFor(offer: Offer): Duration {
    const settings = this.settingsAt(offer);
    let changeover = 0;
    for (const { parameter, value, duration } of offer.changeovers) {
      if (value !== undefined && (lastSetting(settings, parameter) ?? value) !== value) changeover += duration;
    }
    return changeover;
  }

  private settingsAt(offer: Offer): Values[] {
    const queue = this.queueOf(offer);
    queue.settings ??= [this.shop.settings.get(offer.station.id) ?? {}];
    return queue.settings;
  }

  private queueOf({ station, place }: Offer): Queue {
    let queue = this.queues[place];
    if (queue === undefined) {
      const freeIn = [0];
      while (freeIn.length < Math.min(station.parallel, station.slots)) freeIn.push(0);
      queue = { freeIn, settings: undefined };
      this.queues[place] = queue;
    }
    return queue;
  }
}

function lastSetting(settings: readonly Values[], parameter: string): Value | undefined {
  let value: Value | undefined;
  for (let index = settings.length - 1; index >= 0 && value === undefined; index--)
    value = own(settings[index], parameter);
  return value;
}
