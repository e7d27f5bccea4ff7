import { limits } from "../../../../proto/limits.ts";
import type { Item, Part } from "../../../../proto/model/book.ts";
import type { Offer } from "../../../../proto/model/capabilities.ts";
import { waitAfter } from "../../../../proto/model/step-wait.ts";
import type { VariantStep } from "../../../../proto/model/variant.ts";
import type { Duration, Now } from "../../../../proto/time.ts";
import type { Shop } from "../shop.ts";
import type { Task } from "../tasks.ts";
import type { Wait } from "../waits.ts";
import { type Chain, Layout, type Trial } from "./layout.ts";
import { isPressed, windowOf } from "./step-waits.ts";
import type { Timetable } from "./timetable.ts";
import { Trips } from "./trips.ts";
import { ascending, lengthOf, type Running } from "./work-ahead.ts";

/** Decides, for one phase, whether a call can be followed up in time, and whether it would keep another from that. */
export class FollowUps {
  private promised: Chain[] | undefined;
  private laidOut: Layout | undefined;
  private movesOut: Trips | undefined;

  constructor(
    private readonly shop: Shop,
    private readonly timetable: Timetable,
    private readonly running: ReadonlyMap<string, Running>,
    private readonly now: Now,
  ) {}

  /** After a start, or a move. */
  forget(): void {
    this.promised = undefined;
    this.laidOut = undefined;
    this.movesOut = undefined;
  }

  /** The station that the promises count on for a task whose greatest wait is running. */
  stationFor({ parts: [part] }: Task): string | undefined {
    return this.asPromised.stations.get(part);
  }

  /** Why a call for these tasks should not start after `startsIn`, if so. `passesIn` counts from then. */
  waitFor(tasks: readonly Task[], offer: Offer, startsIn: Duration, travel: Duration = 0): Wait | undefined {
    const chains = this.chainsWith(tasks);
    if (chains.length === 0) return undefined;
    const { station } = offer;
    // To stay would take its trip out of the layout, and the promise that it is parked for would turn it away again.
    const parked = tasks.flatMap((task) => task.parts.filter(({ parking, at }) => parking && at === station.id));
    if (parked.some((part) => this.asPromised.trips?.inTheWay.has(part)))
      return { reason: `a part that cannot wait to go first at ${station.id}`, on: [station.id] };
    const length = lengthOf(this.shop, offer);
    const parts = tasks.reduce((sum, task) => sum + task.parts.length, 0);
    const trialAt = (start: Duration): Trial => ({ offer, parts, startsIn: start, endsIn: start + length });
    const tryAt = (start: Duration): Layout => this.layOut(chains, trialAt(start));
    let layout = tryAt(startsIn);
    const { broken, late, obstacle, trips } = layout;
    if (obstacle !== undefined) return obstacle;
    // The same where its own trial counts on the slot that it leaves.
    if (parked.some((part) => trips?.inTheWay.has(part)))
      return { reason: `room to be made at ${station.id}`, on: [station.id] };
    if (late === undefined) return this.waitForOthers(broken, tasks, offer);

    const { id, definition } = late.step;
    const reason = `a time at which ${id} can follow within ${definition.wait?.max}`;
    const mostTries = tasks.length > 1 ? limits.followUpTriesOfLoad : limits.followUpTries;
    let start = startsIn;
    for (let tries = 0; tries < mostTries; tries++) {
      if (layout.late === undefined) {
        if (layout.unbegun.length > 0 && this.isStillLate(chains, trialAt(travel), start - travel))
          return waitForBranches(layout, late.step);
        return { reason, passesIn: start - startsIn, isPlanned: true };
      }
      start = this.timetable.startsIn(offer, length, start + Math.ceil(layout.late.by), this.now.wall);
      if (start === Infinity) break;
      layout = tryAt(start);
    }
    return { reason: `${reason}, and none is in sight`, hopeless: true };
  }

  /** Whether a promise counts on this part's move. */
  needsMoveOf(item: Item, part: Part): boolean {
    const { promises } = this;
    if (promises.length === 0) return false;
    return promises.some((chain) => chain.item === item) || this.asPromised.trips?.inTheWay.has(part) === true;
  }

  /** Why a vehicle should not set out for another part now, if so. */
  waitToMove(from: string, to: string): Wait | undefined {
    if (this.promises.length === 0 || !this.trips?.anyIdle) return undefined;
    const { broken, overruns } = this.layOut(this.promises, undefined, this.trips.withMove(from, to));
    for (const [item, by] of overruns)
      if (by > (this.asPromised.overruns.get(item) ?? 0))
        return {
          reason: `a vehicle to ${to}: ${broken.get(item)} of ${item.id} cannot wait, and goes first`,
          passesIn: 0,
        };
    return undefined;
  }

  /**
   * Asks as it will be asked after `delay`, if no other step has begun by then. A time that counts on one moves on with
   * the clock, and is no plan: that step may lack a slot, or be waiting for this one.
   */
  private isStillLate(chains: readonly Chain[], trial: Trial, delay: Duration): boolean {
    const then = { wall: this.now.wall + delay, steady: this.now.steady + delay };
    const running = new Map<string, Running>();
    for (const [id, call] of this.running) running.set(id, { ...call, endsIn: Math.max(0, call.endsIn - delay) });
    const trips = this.trips && Trips.of(this.shop, running, then.wall);
    const own = chains.filter(({ tried }) => tried !== undefined);
    return new Layout(this.shop, this.timetable, running, then, trips, trial).add(own).late !== undefined;
  }

  /** A task does not wait for a step that needs its own part, as in the rework of a join's other branch. */
  private waitForOthers(
    broken: ReadonlyMap<Item, string>,
    tasks: readonly Task[],
    { station }: Offer,
  ): Wait | undefined {
    for (const [item, step] of broken) {
      const leadsToIt = tasks.some((task) => task.item === item && task.parts[0].todo.includes(step));
      if (!leadsToIt && !this.asPromised.broken.has(item))
        return { reason: `${step} of ${item.id}, which cannot wait, to go first`, on: [station.id] };
    }
    return undefined;
  }

  /** The promises, and behind them the chains that these tasks would begin. */
  private chainsWith(tasks: readonly Task[]): Chain[] {
    const chains = [...this.promises];
    for (const task of tasks) {
      const { item, step, parts } = task;
      const last = lastOfChain(this.shop, item, parts[0], 0);
      const index = chains.findIndex((chain) => chain.item === item && chain.last === last);
      // The last step of a chain is then in the trial, and needs no other turn.
      if (last === step.id) chains.splice(index, Number(index >= 0));
      else if (index < 0) chains.push({ item, last, tried: [task] });
      else chains[index] = { item, last, tried: [...(chains[index]?.tried ?? []), task] };
    }
    return chains;
  }

  private get asPromised(): Layout {
    this.laidOut ??= this.layOut(this.promises);
    return this.laidOut;
  }

  private layOut(chains: readonly Chain[], trial?: Trial, trips = this.trips?.copy()): Layout {
    return new Layout(this.shop, this.timetable, this.running, this.now, trips, trial).add(chains);
  }

  private get trips(): Trips | undefined {
    if (this.shop.transport.carrier === "fleet") this.movesOut ??= Trips.of(this.shop, this.running, this.now.wall);
    return this.movesOut;
  }

  /** The most pressing first, as in the queues. */
  private get promises(): Chain[] {
    if (this.promised !== undefined) return this.promised;
    const { shop } = this;
    const chains: (Chain & { closesIn: Duration })[] = [];
    for (const item of shop.itemsWhere(hasBegunChain)) {
      if (shop.isLeaving(item) || shop.whyHeld(item) !== undefined) continue;
      for (const part of item.parts.filter((one) => isInChain(shop, item, one))) {
        const last = lastOfChain(shop, item, part, 0);
        const closesIn = this.closesIn(item, part);
        if (!chains.some((chain) => chain.item === item && chain.last === last)) chains.push({ item, last, closesIn });
      }
    }
    this.promised = chains.sort((a, b) => ascending(a.closesIn, b.closesIn));
    return this.promised;
  }

  private closesIn(item: Item, part: Part): Duration {
    const running = this.running.get(part.call?.id ?? "");
    if (running === undefined) return windowOf(this.shop, item, part, this.now)?.closesIn ?? Infinity;
    const [step = "", next = ""] = part.todo;
    return (
      running.endsIn + (waitAfter(step, this.shop.variantOf(item).step(next), this.timetable.haste)?.max ?? Infinity)
    );
  }
}

function waitForBranches({ unbegun, sharesLoad }: Layout, { id, definition }: VariantStep): Wait {
  const steps = [...new Set(unbegun.map(({ step }) => step))].join(" and ");
  return {
    reason: `${steps} to begin, or ${id} could not follow within ${definition.wait?.max}`,
    on: unbegun.map(({ station }) => station),
    forBranches: sharesLoad ? "toCome" : "toBegin",
  };
}

/** From the part's step at `index` on, as far as each has a greatest wait after the one before. */
export function lastOfChain(shop: Shop, item: Item, part: Part, index: number): string {
  const [step = "", next] = part.todo.slice(index, index + 2);
  const bounds = next === undefined ? undefined : waitAfter(step, shop.variantOf(item).step(next));
  return bounds === undefined || bounds.max === Infinity ? step : lastOfChain(shop, item, part, index + 1);
}

export function isInChain(shop: Shop, item: Item, part: Part): boolean {
  if (part.call === undefined || part.undeposited) return isPressed(shop, item, part);
  return part.todo.length > 1 && lastOfChain(shop, item, part, 0) !== part.todo[0];
}

export function hasBegunChain(shop: Shop, item: Item): boolean {
  return item.stage === "onLine" && item.parts.some((part) => isInChain(shop, item, part));
}
