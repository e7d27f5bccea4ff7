import type { Offer } from "../../../../proto/model/capabilities.ts";
import { changeoverTime, hasteOf } from "../../../../proto/model/matching.ts";
import { none, own, sameData } from "../../../../proto/plain.ts";
import type { Duration } from "../../../../proto/time.ts";
import { obstacleTo } from "../carriage.ts";
import { outlookOf } from "../outlook.ts";
import type { Shop } from "../shop.ts";
import { allTasks, isInWork } from "../tasks.ts";

/** A call that is out: a step's, or an errand that has operators. */
export interface Running {
  offer: Offer;
  item?: string;
  /** Infinity while it needs a person or a repair. */
  endsIn: Duration;
}

/** What a call would take if it were the station's next. */
export function lengthOf({ settings }: Shop, { station, skill, parameters, duration }: Offer): Duration {
  return duration + changeoverTime(skill, settings.get(station.id) ?? {}, parameters) / hasteOf(station, skill);
}

/** By the id of the call. */
export function runningCalls(shop: Shop, wall: number): Map<string, Running> {
  const running = new Map<string, Running>();
  for (const task of allTasks(shop)) {
    const { call, at } = task.parts[0];
    const offer = isInWork(task) ? outlookOf(shop, task).taken : undefined;
    if (call === undefined || offer === undefined || running.has(call.id)) continue;
    const obstacle = obstacleTo(shop.roster, at, call.id);
    const left = call.since + (call.changeover ?? 0) + offer.duration - wall;
    // One that is overdue is taken to need as long again as it has overrun.
    running.set(call.id, {
      offer,
      item: task.item.id,
      endsIn: obstacle && obstacle.passesIn === undefined ? Infinity : Math.abs(left),
    });
  }
  for (const { span } of shop.spans.open.values()) {
    for (const { command, resource, skill, parameters } of span.work ? span.errands : none) {
      const [offer] = shop.capabilities.offersOf(skill, parameters, [resource]);
      const obstacle = obstacleTo(shop.roster, resource, command);
      // When it began is not kept, so it is taken to have just begun.
      if (offer?.skill.operators)
        running.set(command, {
          offer,
          endsIn: obstacle && obstacle.passesIn === undefined ? Infinity : offer.duration,
        });
    }
  }
  return running;
}

export interface PlannedLoad {
  offer: Offer;
  startsIn: Duration;
  parts: number;
}

/** When each station has a place free, each lock is, and each kind of operator somebody, from now. */
export class Places {
  /** By station, by lock, and by kind of operator: when each call ends, the last first. */
  private readonly ends = new Map<string, Duration[]>();
  private readonly locks = new Map<string, Duration[]>();
  private readonly operators = new Map<string, Duration[]>();

  private readonly loads: PlannedLoad[] = [];

  constructor(running: Iterable<Running>) {
    for (const { offer, endsIn } of running) this.take(offer, endsIn);
  }

  freeIn({ station: { id, parallel, slots } }: Offer): Duration {
    return this.ends.get(id)?.[Math.min(parallel, slots) - 1] ?? 0;
  }

  /** With so many of each kind on shift. */
  operatorsFreeIn({ skill }: Offer, onShift: (kind: string) => number): Duration {
    const kinds = Object.entries(skill.operators ?? {});
    return Math.max(0, ...kinds.map(([kind, needed]) => this.operators.get(kind)?.[onShift(kind) - needed] ?? 0));
  }

  /** A composite skill's locks come and go as it runs, and are not counted. */
  locksFreeIn(offer: Offer, shared: Readonly<Record<string, number>>): Duration {
    const capacityOf = (lock: string): number => own(offer.station.semaphores, lock) ?? own(shared, lock) ?? 1;
    return Math.max(
      0,
      ...locksOf(offer).map((lock) => this.locks.get(keyOf(offer, lock))?.[capacityOf(lock) - 1] ?? 0),
    );
  }

  /** A load that is laid out already, has room for these parts, and would still be there for them. */
  loadFor({ station, skill, parameters }: Offer, parts: number, readyIn: Duration): PlannedLoad | undefined {
    return this.loads.find(
      (load) =>
        load.offer.station === station &&
        load.offer.skill.name === skill.name &&
        load.parts + parts <= (skill.batch?.max ?? 0) &&
        (readyIn < load.startsIn || readyIn === 0) &&
        sameData(load.offer.parameters, parameters),
    );
  }

  addLoad(load: PlannedLoad): void {
    if (load.offer.skill.batch !== undefined) this.loads.push(load);
  }

  take(offer: Offer, until: Duration): void {
    const { station, skill } = offer;
    add(this.ends, station.id, [until]);
    for (const lock of locksOf(offer)) add(this.locks, keyOf(offer, lock), [until]);
    for (const [kind, count] of Object.entries(skill.unattended ? {} : (skill.operators ?? {})))
      add(this.operators, kind, new Array<Duration>(count).fill(until));
  }
}

function locksOf({ skill }: Offer): readonly string[] {
  return skill.holds === undefined ? skill.locks : none;
}

function keyOf({ station }: Offer, lock: string): string {
  return own(station.semaphores, lock) === undefined ? lock : `${station.id}/${lock}`;
}

function add(lists: Map<string, Duration[]>, key: string, ends: Duration[]): void {
  const all = [...(lists.get(key) ?? []), ...ends];
  lists.set(
    key,
    all.sort((a, b) => ascending(b, a)),
  );
}

/** Either may be Infinity. */
export function ascending(a: Duration, b: Duration): number {
  return a === b ? 0 : a - b;
}
