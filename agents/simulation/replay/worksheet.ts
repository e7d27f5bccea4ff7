import type { EventOf } from "../../../proto/events/events.ts";
import { limits } from "../../../proto/limits.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import { wallTimeOf } from "../../../proto/model/calendar.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import type { Measures } from "../../../proto/model/experiment.ts";
import type { TakenOrder } from "../../../proto/model/order.ts";
import { callsAtStations, type Snapshot } from "../../../proto/model/snapshot.ts";
import { type Duration, toSeconds } from "../../../proto/time.ts";
import { energyOf } from "../../cloud/planning/scorecard.ts";
import { resumedId } from "../resumed-device.ts";
import type { TimedEvent } from "./recorder.ts";
import { mean, rounded, sum } from "./statistics.ts";
import type { Happening } from "./traffic.ts";

/** A call on a station or a loaded drive of a vehicle, in wall time. */
export interface Bar {
  lane: string;
  kind: "step" | "move";
  from: number;
  to: number;
  item: string;
  label: string;
  /** Of a step that did not end in `ok`. */
  outcome?: string;
}

interface Ending {
  at: number;
  result: string;
  leadTime: Duration;
  lateness: Duration;
}

/** Measures a run from its events: the recording and each replay alike. */
export class Worksheet {
  /** The first so many. */
  readonly bars: Bar[] = [];
  /** When the first item started, or the period if work was in process. */
  private began: number | undefined;
  private readonly orders = new Map<string, { since: number; due: number; open: number; items: number }>();
  private readonly endings = new Map<string, Ending>();
  private readonly since = new Map<string, number>();
  private readonly worked = new Map<string, Duration>();
  private readonly descriptions = new Map<string, ResourceDescription>();
  /** Calls that began before the period. A replay tells of their start only at their end. */
  private readonly resumed = new Set<string>();
  /** Open steps that span resources. Their actions are the stations' work. */
  private readonly spans = new Set<string>();
  private lastStep = -Infinity;
  private steps = 0;
  private kilowattHours = 0;

  constructor(
    private readonly start: Snapshot,
    happenings: readonly Happening[],
  ) {
    const open = (
      { content: { id, due, release } }: TakenOrder,
      arrived: number,
      items: number,
      left: number,
    ): void => {
      const since = Math.max(arrived, this.wallTimeOf(release) ?? 0);
      this.orders.set(id, { since, due: this.wallTimeOf(due) ?? Infinity, items, open: left });
    };
    for (const { taken, items, next, scrapped } of start.orders) {
      const begun = start.items.filter(({ order, productDigest }) => order === taken.content.id && productDigest);
      open(taken, taken.takenAt, items, items - (next - 1) - scrapped.length + begun.length);
    }
    for (const happening of happenings)
      for (const taken of happening.kind === "arrival" ? happening.orders : [])
        open(taken, happening.at, taken.content.quantity, taken.content.quantity);
    for (const { call, elapsed } of callsAtStations(start)) {
      for (const id of [call, resumedId(call)]) this.since.set(id, start.at - elapsed);
      this.resumed.add(resumedId(call));
    }
    for (const { span } of start.items.flatMap(({ parts }) => parts))
      if (span) this.spans.add(span.call).add(resumedId(span.call));
    for (const { description } of start.resources) this.descriptions.set(description.id, description);
    if (start.items.some(({ parts }) => parts.length > 0)) this.began = start.at;
  }

  get finished(): number {
    return this.endings.size;
  }

  get orderCount(): number {
    return this.orders.size;
  }

  add(event: TimedEvent): void {
    const { at } = event;
    switch (event.type) {
      case "description.changed":
        if ("resource" in event) this.descriptions.set(event.resource, event.description);
        break;
      case "order.state": {
        const order = this.orders.get(event.order);
        if (order !== undefined)
          Object.assign(order, { open: order.open + event.items - order.items, items: event.items });
        break;
      }
      case "order.amended": {
        const order = this.orders.get(event.order);
        if (order !== undefined) order.due = this.wallTimeOf(event.due) ?? Infinity;
        break;
      }
      case "item.started":
        this.began ??= at;
        break;
      case "step.started":
        if (event.resource === dispatcherId) this.spans.add(event.call);
        else if (!this.resumed.has(event.call)) this.since.set(event.call, at);
        break;
      case "step.finished":
        if (event.resource === dispatcherId) this.spans.delete(event.call);
        // A load is one bar, which the first of its steps ends.
        else if (event.load === undefined || this.since.has(event.call)) this.addWork(event, event.step, at);
        this.lastStep = at;
        this.steps++;
        this.kilowattHours += energyOf(event, this.descriptions.get(event.resource));
        break;
      case "call.started":
        if (this.spans.has(event.of ?? "") && !this.resumed.has(event.call)) this.since.set(event.call, at);
        break;
      case "call.finished":
        if (this.since.has(event.call)) this.addWork(event, event.skill, at);
        break;
      case "move.started":
        this.since.set(event.part, at);
        break;
      case "move.finished": {
        const { vehicle: lane, item, from, to } = event;
        if (lane !== undefined) this.close(event.part, { lane, kind: "move", to: at, item, label: `${from} → ${to}` });
        break;
      }
      case "item.finished": {
        const order = this.orders.get(event.order);
        if (order === undefined || this.endings.has(event.item)) break;
        order.open--;
        this.endings.set(event.item, {
          at,
          result: event.result,
          leadTime: at - order.since,
          lateness: Math.max(0, at - order.due),
        });
        break;
      }
    }
  }

  measures(): Measures {
    const endings = [...this.endings.values()];
    const good = endings.filter(({ result }) => result === "good");
    return {
      makespanSeconds: toSeconds(this.makespan),
      leadTimeSeconds: this.ofFirst(endings.length).leadTimeSeconds,
      latenessSeconds: toSeconds(sum(good.map(({ lateness }) => lateness))),
      kilowattHours: Number(this.kilowattHours.toPrecision(6)),
      good: good.length,
      scrapped: endings.filter(({ result }) => result === "scrapped").length,
      unfinished: sum([...this.orders.values()].map(({ open }) => open)),
      steps: this.steps,
    };
  }

  /** Of the first so many items to finish. So a recording that ends in mid-run can be held against its replay. */
  ofFirst(items: number): Pick<Measures, "makespanSeconds" | "leadTimeSeconds"> {
    const endings = [...this.endings.values()].slice(0, items);
    const made = endings.filter(({ result }) => result !== "cancelled");
    return {
      makespanSeconds: toSeconds(this.timeUntil(endings.at(-1)?.at ?? 0)),
      leadTimeSeconds: toSeconds(mean(made.map(({ leadTime }) => leadTime))),
    };
  }

  /** The busiest station first. */
  utilisation(): [station: string, share: number][] {
    const { makespan } = this;
    const shareOf = (station: string, worked: Duration): number =>
      makespan > 0 ? rounded(worked / makespan / (this.descriptions.get(station)?.parallel ?? 1)) : 0;
    const shares = [...this.worked].map(([station, worked]): [string, number] => [station, shareOf(station, worked)]);
    return shares.sort(([, a], [, b]) => b - a);
  }

  /** An order's times are on the plant's own clock, if it has one. */
  private wallTimeOf(written: string | null | undefined): number | undefined {
    return written ? wallTimeOf(Date.parse(written), this.start.site.clock) : undefined;
  }

  private get makespan(): Duration {
    return this.timeUntil(Math.max(this.lastStep, [...this.endings.values()].at(-1)?.at ?? 0));
  }

  private timeUntil(at: number): Duration {
    return Math.max(0, at - (this.began ?? at));
  }

  private addWork(ended: EventOf<"step.finished" | "call.finished">, label: string, to: number): void {
    const { resource: lane, call, item = "", outcome } = ended;
    const from = this.close(call, {
      lane,
      kind: "step",
      to,
      item,
      label,
      outcome: outcome === "ok" ? undefined : outcome,
    });
    this.worked.set(lane, (this.worked.get(lane) ?? 0) + to - from);
  }

  /** Returns when the bar begins: no earlier than the period. */
  private close(key: string, bar: Omit<Bar, "from">): number {
    const from = Math.max(this.start.at, this.since.get(key) ?? 0);
    this.since.delete(key);
    if (this.bars.length < limits.ganttBars) this.bars.push({ ...bar, from });
    return from;
  }
}
