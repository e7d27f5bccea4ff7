import type { Offer } from "../../../proto/model/capabilities.ts";
import { changeoverTime, hasteOf } from "../../../proto/model/matching.ts";
import { rowKey } from "../../../proto/model/table.ts";
import type { Values } from "../../../proto/model/values.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Shop } from "./shop.ts";
import { isInWork, offerTaken, type Task } from "./tasks.ts";

export interface Choice {
  offer: Offer;
  by: "award" | "tables";
}

interface Queue {
  /** When each of the station's parallel places is free, from now. */
  freeIn: Duration[];
  settings: Values;
}

/** Estimates the stations' queues from the claimed durations, and chooses by them. It does not learn. */
export class Forecast {
  private readonly queues = new Map<string, Queue>();

  constructor(
    private readonly shop: Shop,
    reserved: readonly Task[],
    now: number,
  ) {
    for (const task of [...reserved.filter(isInWork), ...reserved.filter((task) => !isInWork(task))]) {
      const offer = offerTaken(shop, task);
      const since = isInWork(task) ? task.parts[0].call?.since : undefined;
      if (offer !== undefined) this.commit(task, offer, since === undefined ? 0 : Math.max(0, now - since));
    }
  }

  /** The award while it is feasible. Otherwise the earliest estimated finish, and of equals the table's preference. */
  choose(task: Task, offers: readonly Offer[]): Choice | undefined {
    const { table } = this.shop;
    const award = table.find(rowKey.assignment(task.item.id, task.step.id));
    const awarded =
      award?.kind === "assignment" ? offers.find(({ station }) => station.id === award.station) : undefined;
    if (awarded !== undefined) return { offer: awarded, by: "award" };

    const route =
      offers.length > 1 ? table.find(rowKey.route(this.shop.variantOf(task.item).product.id, task.step.id)) : undefined;
    const preference = ({ station }: Offer): number =>
      route?.kind === "route" ? route.stations.indexOf(station.id) : 0;
    let best: { offer: Offer; finish: Duration } | undefined;
    for (const offer of offers) {
      const finish = this.finishOf(task, offer);
      const better =
        best === undefined ||
        finish < best.finish ||
        (finish === best.finish && preference(offer) < preference(best.offer));
      if (better) best = { offer, finish };
    }
    return best && { offer: best.offer, by: "tables" };
  }

  /** Puts the task at the end of the station's queue. */
  commit(task: Task, offer: Offer, alreadyRun: Duration = 0): void {
    const queue = this.queueOf(offer);
    queue.freeIn[0] = Math.max(0, this.finishOf(task, offer) - alreadyRun);
    queue.freeIn.sort((a, b) => a - b);
    if (Object.keys(offer.skill.changeover).length > 0) queue.settings = { ...queue.settings, ...offer.parameters };
  }

  private finishOf({ parts }: Task, offer: Offer): Duration {
    const { station, skill, parameters, duration } = offer;
    const { freeIn, settings } = this.queueOf(offer);
    let start = freeIn[0] ?? 0;
    for (const { at } of parts) start = Math.max(start, this.shop.capabilities.travel(at, station.id));
    return start + changeoverTime(skill, settings, parameters) / hasteOf(station, skill) + duration;
  }

  private queueOf({ station: { id, parallel, slots } }: Offer): Queue {
    let queue = this.queues.get(id);
    if (queue === undefined) {
      queue = { freeIn: new Array(Math.min(parallel, slots)).fill(0), settings: this.shop.settings.get(id) ?? {} };
      this.queues.set(id, queue);
    }
    return queue;
  }
}
