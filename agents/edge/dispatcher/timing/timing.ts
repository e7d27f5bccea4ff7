import { limits } from "../../../../proto/limits.ts";
import type { Item, Part } from "../../../../proto/model/book.ts";
import type { Offer } from "../../../../proto/model/capabilities.ts";
import type { Duration } from "../../../../proto/time.ts";
import type { Turn } from "../../../runtime/agent.ts";
import type { Forecast } from "../forecast.ts";
import { type Choice, unadvisedChoices } from "../outlook.ts";
import type { Shop } from "../shop.ts";
import type { Task } from "../tasks.ts";
import type { Wait } from "../waits.ts";
import { Crew } from "./crew.ts";
import { FollowUps, lastOfChain } from "./follow-ups.ts";
import { lastCallIn } from "./last-call.ts";
import { isPressed, windowOf } from "./step-waits.ts";
import { Timetable } from "./timetable.ts";
import { ascending, lengthOf, Places, type Running, runningCalls } from "./work-ahead.ts";

/** `isRest` marks a step's least wait. */
type TimedWait = Wait & { isRest?: true };

/** When least waits end, on the steady clock. A task is made anew when its item changes, so none is out of date. */
const rests = new WeakMap<Task, { until: number; wait: Wait }>();

/**
 * Says, for one phase of one round, which tasks it is not the time for. Such a task holds no slot for longer than a
 * moment, and its parts can be parked, so waiting for a time closes no circle.
 */
export class Timing {
  private readonly running: Map<string, Running>;
  private readonly places: Places;
  private readonly followUps: FollowUps | undefined;
  private readonly crew: Crew | undefined;
  /** By station: the item whose branches come together there. */
  private liningUp: Map<string, Item> | undefined;

  private constructor(
    private readonly shop: Shop,
    private readonly timetable: Timetable,
    private readonly turn: Turn,
  ) {
    const { calendars, hasGreatestWaits } = timetable;
    this.running = runningCalls(shop, turn.now.wall);
    this.places = new Places(this.running.values());
    this.followUps = hasGreatestWaits ? new FollowUps(shop, timetable, this.running, turn.now) : undefined;
    this.crew = calendars && new Crew(calendars, this.running, turn.now.wall);
  }

  /** Most plants have no calendar and no wait, and are spared all this. */
  static of(shop: Shop, turn: Turn): Timing | undefined {
    const timetable = Timetable.of(shop);
    return timetable.calendars || timetable.hasWaits ? new Timing(shop, timetable, turn) : undefined;
  }

  /** Whether a greatest wait is running for it. Then it goes before all others, whatever a plan says. */
  isPressed({ item, parts }: Task): boolean {
    return this.followUps !== undefined && parts.some((part) => isPressed(this.shop, item, part));
  }

  /** How much longer its greatest waits let a task wait for its load, until that share of their slack is used. */
  patienceOf({ item, parts }: Task, share: number = limits.followUpShare): Duration {
    const windows = parts.flatMap((part) => (this.followUps && windowOf(this.shop, item, part, this.turn.now)) ?? []);
    const left = windows.map(({ min, max, closesIn }) =>
      closesIn === Infinity ? closesIn : closesIn - (max - min) * (1 - share),
    );
    return Math.max(0, Math.min(...left));
  }

  /** A load does not wait for company into a time at which it could not start. */
  beforeClosing(offer: Offer, dueIn: Duration): Duration {
    return lastCallIn(this.timetable, offer, lengthOf(this.shop, offer), { from: 0, to: dueIn }, this.turn.now.wall);
  }

  pressedFirst<T>(queue: T[], taskOf: (one: T) => Task | undefined): T[] {
    if (this.followUps === undefined) return queue;
    const closesIn = (task: Task | undefined): Duration => (task ? this.windowOf(task).closesIn : Infinity);
    return queue
      .map((one) => ({ one, closesIn: closesIn(taskOf(one)) }))
      .sort((a, b) => ascending(a.closesIn, b.closesIn))
      .map(({ one }) => one);
  }

  /** For a forecast. */
  startsIn(offer: Offer, length: Duration, readyIn: Duration): Duration {
    return this.timetable.startsIn(offer, toFit(length), readyIn, this.turn.now.wall);
  }

  /** The station with the earliest finish, if it is time to send for the parts. Otherwise it notes why the task waits. */
  choose(task: Task, advised: readonly Choice[], forecast: Forecast): Choice | undefined {
    if (this.restsOn(task, advised)) return undefined;
    const [first] = advised;
    // Advice was given before the greatest wait began to run, or the station closed.
    const isStale = first && first.by !== "tables" && (this.isPressed(task) || this.isClosed(first));
    let choices = this.asPromised(task, isStale ? [first, ...unadvisedChoices(this.shop, task)] : advised);
    let reason: Wait | undefined;
    for (let choice = forecast.choose(choices); choice !== undefined; choice = forecast.choose(choices)) {
      const wait = this.waitFor(task, choice.offer, choice.travel);
      if (wait === undefined || this.linesUp(task, choice.offer, wait)) return choice;
      reason ??= wait;
      if (wait.forBranches && choice.offer.skill.batch !== undefined) this.beginGathering(task);
      // A worse station would seem ready only because its queue outlasts the wait.
      if (wait.isRest) {
        rests.set(task, { until: this.turn.now.steady + this.windowOf(task).opensIn, wait });
        break;
      }
      if (wait.isPlanned && this.isClosed(choice)) {
        forecast.commit(choice.offer, choice.travel);
        break;
      }
      const { station } = choice.offer;
      choices = choices.filter(({ offer }) => offer.station !== station);
    }
    if (reason !== undefined) this.shop.waits.share(task.parts, reason);
    return undefined;
  }

  /**
   * Branches that must share a load each wait for the other, so they come and wait inside. Only one item does so at a
   * station, and only while no other has work lined up there: halves of several would fill it.
   */
  private linesUp({ item, parts }: Task, { station: { id }, skill }: Offer, wait: TimedWait): boolean {
    if (skill.batch === undefined || this.followUps === undefined) return false;
    if (wait.forBranches === undefined && (wait.isRest || !wait.isPlanned)) return false;
    // A branch on its way counts on this one. Were that parked meanwhile, the two would change places for ever.
    const isComing = ({ station, at }: Part): boolean => station === id && at !== id;
    if (parts.every(({ at }) => at === id) && item.parts.some(isComing)) return true;
    if (wait.forBranches !== "toCome" || (this.liningUp?.get(id) ?? item) !== item) return false;
    const isLinedUp = ({ station, call }: Part): boolean => station === id && call === undefined;
    for (const other of this.shop.book.itemsOnLine) if (other !== item && other.parts.some(isLinedUp)) return false;
    this.liningUp = (this.liningUp ?? new Map()).set(id, item);
    return true;
  }

  /** Branches that each count on the other's load to gather would wait for each other, unless that time runs meanwhile. */
  private beginGathering({ item, parts: [part] }: Task): void {
    if (part.loadSince !== undefined) return;
    part.loadSince = this.turn.now.wall;
    this.shop.book.saveItem(item, part);
    this.shop.needsAnotherRound = true;
  }

  /** The station that would finish first may start too late for a greatest wait. */
  private asPromised(task: Task, choices: readonly Choice[]): readonly Choice[] {
    const promised = choices.length > 1 && this.isPressed(task) ? this.followUps?.stationFor(task) : undefined;
    const choice = choices.find(({ offer }) => offer.station.id === promised);
    return choice === undefined ? choices : [choice];
  }

  /** Whether its least wait, as an earlier round found it, outlasts the way to each station and the work there. */
  private restsOn(task: Task, choices: readonly Choice[]): boolean {
    const rest = rests.get(task);
    if (rest === undefined || choices.length === 0) return false;
    const opensIn = rest.until - this.turn.now.steady;
    let longestWay = 0;
    for (const { offer, travel } of choices) {
      if (opensIn <= Math.max(travel, this.places.freeIn(offer))) return false;
      longestWay = Math.max(longestWay, travel);
    }
    this.turn.wakeIn(Math.ceil(opensIn - longestWay));
    this.shop.waits.share(task.parts, rest.wait);
    return true;
  }

  /** Whether a task that has come to its station must give up its slots. */
  turnsAway(task: Task, offer: Offer): boolean {
    const wait = this.waitFor(task, offer, 0);
    if (wait === undefined || this.linesUp(task, offer, wait)) return false;
    return (wait.passesIn ?? Infinity) > limits.earlyArrival / this.timetable.haste;
  }

  /** Why it is too early to start a task, or with `travel`, to send for its parts. */
  waitFor(task: Task, offer: Offer, travel: Duration): TimedWait | undefined {
    const freeIn = this.places.freeIn(offer);
    // No way is known from a resource that has not described itself yet, as after a rebuild.
    const knownTravel = travel < Infinity ? travel : 0;
    const startsIn = Math.max(knownTravel, freeIn < Infinity ? freeIn : 0);
    const wait: TimedWait | undefined =
      this.waitForRest(task, startsIn) ??
      this.timetable.waitFor(offer, toFit(lengthOf(this.shop, offer)), this.turn.now.wall + startsIn) ??
      (this.isPressed(task) ? undefined : this.followUps?.waitFor([task], offer, startsIn, knownTravel));
    return this.timed(wait, task, offer, startsIn - knownTravel);
  }

  /**
   * Cuts a load that may start down to as many as can be followed up in time, and says why they must wait for that, if
   * so. Those whose own greatest wait is running come first in it, stay in, and wait for nobody.
   */
  fitLoad(load: Task[], offer: Offer): Wait | undefined {
    const { followUps, shop } = this;
    const [first] = load;
    const beginsChain = ({ item, step, parts }: Task): boolean => lastOfChain(shop, item, parts[0], 0) !== step.id;
    if (followUps === undefined || first === undefined || load.length < 2 || !load.some(beginsChain)) return undefined;
    if (this.places.freeIn(offer) > 0) return undefined;
    const pressed = load.filter((task) => this.isPressed(task)).length;
    let [fitting, failing] = [Math.max(1, pressed), load.length + 1];
    let wait: Wait | undefined;
    for (let size = load.length; size > fitting; size = Math.floor((fitting + failing) / 2)) {
      const found = followUps.waitFor(load.slice(0, size), offer, 0);
      if (found === undefined || (pressed === 0 && !found.hopeless && !found.forBranches))
        [fitting, wait] = [size, found];
      else failing = size;
    }
    if (wait === undefined) load.length = fitting;
    return this.timed(wait, first, offer, 0);
  }

  /** Has the dispatcher woken when a wait passes, which is `later` than it says. */
  private timed(wait: TimedWait | undefined, task: Task, offer: Offer, later: Duration): TimedWait | undefined {
    if (wait?.passesIn === undefined) return wait;
    // That time would bring nothing, and must not hide a stall.
    if (this.places.freeIn(offer) === Infinity)
      return { reason: `its turn at ${offer.station.id} for ${task.step.id}`, on: [offer.station.id] };
    const passesIn = Math.ceil(wait.passesIn + later);
    // The wall clock may be set meanwhile, so look again now and then. A least wait does not go by it.
    this.turn.wakeIn(wait.isRest ? passesIn : Math.min(passesIn, limits.releaseHorizon));
    return { ...wait, passesIn };
  }

  /** Ask last, in the order of the queue: a call that waits keeps its kinds of operator from those behind it. */
  waitForOperators(offer: Offer): Wait | undefined {
    const wait = offer.skill.operators && this.crew?.waitFor(offer, toFit(lengthOf(this.shop, offer)));
    if (wait !== undefined) this.turn.wakeIn(this.crew?.changesIn() ?? Infinity);
    return wait;
  }

  /** Why an action that needs no part cannot be sent now, if so. */
  waitForErrand(offer: Offer): Wait | undefined {
    const wait = this.timetable.waitFor(offer, toFit(lengthOf(this.shop, offer)), this.turn.now.wall);
    if (wait?.passesIn !== undefined) this.turn.wakeIn(Math.min(Math.ceil(wait.passesIn), limits.releaseHorizon));
    return wait ?? this.waitForOperators(offer);
  }

  /** Has a task's call made, and counts it from now on. */
  start({ parts: [part] }: Task, offer: Offer, call: () => void): void {
    const length = lengthOf(this.shop, offer);
    call();
    this.running.set(part.call?.id ?? "", { offer, endsIn: length });
    this.places.take(offer, length);
    this.followUps?.forget();
    // A step may have waited to know when this one ends.
    this.shop.needsAnotherRound ||= this.followUps !== undefined;
  }

  private waitForRest(task: Task, startsIn: Duration): TimedWait | undefined {
    const passesIn = this.timetable.hasWaits ? this.windowOf(task).opensIn - startsIn : 0;
    if (passesIn <= 0) return undefined;
    const { id, definition } = task.step;
    return {
      reason: `the least wait of ${definition.wait?.min} before ${id}`,
      passesIn,
      isPlanned: true,
      isRest: true,
    };
  }

  private windowOf({ item, parts }: Task): { opensIn: Duration; closesIn: Duration } {
    let [opensIn, closesIn] = [0, Infinity];
    for (const part of parts) {
      const window = part.call ? undefined : windowOf(this.shop, item, part, this.turn.now);
      opensIn = Math.max(opensIn, window?.opensIn ?? 0);
      closesIn = Math.min(closesIn, window?.closesIn ?? Infinity);
    }
    return { opensIn, closesIn };
  }

  private isClosed({ offer, travel }: Choice): boolean {
    const freeIn = this.places.freeIn(offer);
    const readyIn = Math.max(travel, freeIn < Infinity ? freeIn : 0);
    return this.startsIn(offer, lengthOf(this.shop, offer), readyIn) > readyIn;
  }
}

/** No real call begins on the stroke of the clock. One that just fills its working time would otherwise never start. */
function toFit(length: Duration): Duration {
  return length * (1 - limits.calendarTolerance);
}
