import { required } from "../../../proto/errors.ts";
import { type Fleet, speedOf, type Vehicle } from "../../../proto/model/fleet.ts";
import type { LaneIndex } from "../../../proto/model/lane-index.ts";
import type { Layout } from "../../../proto/model/layout.ts";
import type { VehicleSnapshot } from "../../../proto/model/snapshot.ts";
import { metresPerSecond, milliseconds } from "../../../proto/model/units.ts";
import { own } from "../../../proto/plain.ts";
import { type Duration, second } from "../../../proto/time.ts";
import type { Report } from "../../runtime/device.ts";
import type { Clock } from "../../runtime/ports.ts";
import type { VehicleCommand, VehicleState, VehicleTask } from "../../runtime/vehicle.ts";
import { Random } from "../random.ts";
import type { DeviceMemory } from "../simulated-device.ts";
import { Battery } from "./battery.ts";
import { type Body, isDriving, isHalted, newBody, type Position, stateOf } from "./body.ts";
import { takeInstant, takeOrder } from "./commands.ts";
import { accept, isBusy, marked, reachNext } from "./order-book.ts";
import { orderUnderWay } from "./order-under-way.ts";

/** What the vehicles of a fleet share. */
export interface Floor {
  fleet: Fleet;
  layout: Layout | undefined;
  lanes: LaneIndex;
  clock: Clock;
  seed: string;
  haste: number;
  memory: DeviceMemory | undefined;
  report(report: Report): void;
}

/** How a vehicle departs from the plant file. Times are the clock's. */
export interface Quirks {
  /** How long a lane takes. */
  drive?(usual: Duration, from: string, to: string): Duration;
  /** Asked once, when the task begins. */
  task?(task: VehicleTask): { takes?: Duration; failure?: string } | undefined;
  /** Commands that never reach it. */
  ignores?(command: VehicleCommand): boolean;
  /** Told of each change, even while the vehicle is silent. `done` is a task that has just ended well. */
  changed?(done: VehicleTask | undefined): void;
}

/** How long a vehicle had been at either kind of work before it was made. */
type HeadStart = Partial<Record<"drive" | "task", Duration>>;

/** A vehicle that is guided as VDA 5050 describes. It has one timer, for the next thing that will happen to it. */
export class SimulatedVehicle {
  quirks: Quirks = {};
  private readonly body: Body;
  private readonly battery: Battery;
  private readonly speed: number;
  /** The instant up to which `body` is worked out. */
  private since: number;
  private timer: { at: number; cancel(): void } | undefined;
  private silence: string | undefined;
  private headStart: HeadStart | undefined;

  constructor(
    private readonly vehicle: Vehicle,
    private readonly floor: Floor,
  ) {
    const { fleet, clock, memory, haste } = floor;
    const saved = memory?.get(`vehicle/${vehicle.id}`);
    const known: { body: Body; at: number } | undefined = saved === undefined ? undefined : JSON.parse(saved);
    const fits = ({ point }: { point: string }): boolean => own(floor.layout?.points, point) !== undefined;
    const kept = known && fits(known.body) && known.body.ahead.every(fits) ? known : undefined;
    this.body = Object.assign(newBody(vehicle.at), kept?.body);
    this.battery = new Battery(fleet.battery, haste);
    this.speed = speedOf(fleet, vehicle);
    this.since = clock.now().steady - Math.max(0, kept ? clock.now().wall - kept.at : 0);
    if (fleet.simulate !== undefined) this.body.untilBreakdown ??= 1 + this.draw(fleet.simulate.mtbf);
    this.schedule();
  }

  /** The truth, whatever it reports. */
  get state(): VehicleState {
    return stateOf(this.body, this.position());
  }

  /** The point where it stands, or both ends of the lane that it is on. */
  get points(): string[] {
    const { point, work, ahead, stranded } = this.body;
    const other = stranded?.towards ?? (work?.kind === "drive" ? ahead[0]?.point : undefined);
    return other === undefined ? [point] : [point, other];
  }

  obey(command: VehicleCommand): void {
    if (this.silence !== undefined || this.quirks.ignores?.(command)) return;
    const hasLane = (from: string, to: string): boolean =>
      this.floor.lanes.between(from, to, this.vehicle.type) !== undefined;
    this.change((body) =>
      command.kind === "order" ? takeOrder(body, command.order, hasLane) : takeInstant(body, command),
    );
  }

  /** Goes on with what it was doing in a snapshot. It sets off when it is first watched, and so has its quirks by then. */
  resume(known: VehicleSnapshot): void {
    const order = orderUnderWay(known);
    if (order !== undefined) accept(this.body, order);
    this.headStart = { drive: known.driving, task: known.handling };
  }

  watch(): void {
    if (this.headStart !== undefined && isBusy(this.body)) this.change();
    else this.announce();
  }

  announce(): void {
    const { silence: reason } = this;
    const { id: vehicle } = this.vehicle;
    this.floor.report(
      reason === undefined ? { kind: "vehicle", vehicle, state: this.state } : { kind: "vehicle", vehicle, reason },
    );
  }

  /** Out of reach for this reason, it hears and says nothing, and goes on to the end of its base. */
  setSilence(reason: string | undefined): void {
    this.silence = reason;
    this.announce();
  }

  /** A fatal error stops it on the spot. It keeps its order, and goes on when the error is gone. */
  setFault(fault: string | undefined): void {
    this.change((body) => Object.assign(body, { fault }));
  }

  /** Manual mode clears its order. */
  setManual(manual: boolean): void {
    this.change((body) => {
      if (manual) this.giveUp();
      body.manual = manual;
    });
  }

  /** What a person does with a spare battery, or with the part on board. */
  set(changes: Partial<Pick<Body, "battery" | "loaded">>): void {
    this.change((body) => Object.assign(body, changes));
  }

  /** It forgets that it ever had an order. */
  reboot(): void {
    this.change((body) => {
      this.giveUp();
      Object.assign(body, { order: undefined, index: undefined, rejection: undefined, tasks: [], commands: [] });
      body.paused = false;
    });
  }

  carryTo(point: string): void {
    this.change((body) => {
      this.giveUp();
      Object.assign(body, { point, index: undefined, stranded: undefined, charging: false });
    });
  }

  private giveUp(): void {
    const { body } = this;
    const [, towards] = this.points;
    if (towards !== undefined) body.stranded = { ...this.position(), towards };
    body.tasks = body.tasks.map((task) =>
      task.status === "finished" ? task : { reason: "the order was cleared", ...task, status: "failed" },
    );
    Object.assign(body, { work: undefined, ahead: [], due: [], isCancelled: true });
  }

  private change(edit?: (body: Body) => void, elapsed = this.elapsed()): void {
    const { body, floor } = this;
    const done = this.pass(elapsed);
    edit?.(body);
    this.begin();
    if (body.isCancelled && !isBusy(body)) {
      body.commands = body.commands.map((task) => (task.status === "running" ? { ...task, status: "finished" } : task));
    }
    this.schedule();
    floor.memory?.set(`vehicle/${this.vehicle.id}`, JSON.stringify({ body, at: floor.clock.now().wall }));
    this.quirks.changed?.(done);
    if (this.silence === undefined) this.announce();
  }

  private elapsed(): Duration {
    return Math.min(this.floor.clock.now().steady - this.since, this.untilNext());
  }

  private untilNext(): Duration {
    const { body } = this;
    return Math.min(
      body.untilRepaired ?? Infinity,
      body.work === undefined || isHalted(body) ? Infinity : body.work.left,
      isDriving(body) ? (body.untilBreakdown ?? Infinity) : Infinity,
      body.charging ? this.battery.untilNextMark(body.battery) : Infinity,
    );
  }

  private schedule(): void {
    const { clock } = this.floor;
    const wait = this.untilNext();
    const at = this.since + wait;
    if (this.timer !== undefined && Math.abs(this.timer.at - at) < 1e-6) return;
    this.timer?.cancel();
    this.timer = undefined;
    if (wait === Infinity) return;
    const cancel = clock.after(Math.max(0, at - clock.now().steady), () => {
      this.timer = undefined;
      this.change(undefined, this.untilNext());
    });
    this.timer = { at, cancel };
  }

  /** Lets time pass, at most up to the next event. Returns a task that has ended well. */
  private pass(time: Duration): VehicleTask | undefined {
    const { body, battery } = this;
    const { work } = body;
    const [works, drives] = [!isHalted(body), isDriving(body)];
    this.since = this.floor.clock.now().steady;
    if (body.charging) body.battery = battery.afterCharging(body.battery, time);
    if (body.untilRepaired !== undefined)
      body.untilRepaired = body.untilRepaired > time ? body.untilRepaired - time : undefined;
    if (work === undefined || !works) return undefined;
    if (drives) this.wear(time);
    work.left -= time;
    if (work.left > 0) return undefined;
    body.work = undefined;
    if (!drives) return this.endTask(work.failure);
    body.stranded = undefined;
    reachNext(body);
    return undefined;
  }

  private wear(time: Duration): void {
    const { body } = this;
    const { simulate } = this.floor.fleet;
    body.battery = this.battery.afterDriving(body.battery, time);
    if (simulate === undefined || body.untilBreakdown === undefined) body.untilBreakdown = undefined;
    else if (body.untilBreakdown > time) body.untilBreakdown -= time;
    else Object.assign(body, { untilRepaired: this.draw(simulate.mttr), untilBreakdown: 1 + this.draw(simulate.mtbf) });
  }

  private draw(mean: string): Duration {
    const { seed, haste } = this.floor;
    return new Random(`${seed} ${this.vehicle.id} ${this.body.breakdowns++}`).exponential(milliseconds(mean)) / haste;
  }

  private endTask(failure: string | undefined): VehicleTask | undefined {
    const { body } = this;
    const task = required(body.due[0], "the task in hand");
    body.due = body.due.slice(1);
    body.tasks = marked(body.tasks, task.id, failure === undefined ? "finished" : "failed", failure);
    if (failure !== undefined) return undefined;
    if (task.kind === "pick" || task.kind === "drop") body.loaded = task.kind === "pick";
    else body.charging = task.kind === "startCharging";
    return task;
  }

  /** Takes up the next task, or the next lane of its base. */
  private begin(): void {
    const { body } = this;
    if (body.work !== undefined) return;
    if (body.index === undefined && body.stranded === undefined) reachNext(body);
    const [task] = body.due;
    const [next] = body.ahead;
    if (isHalted(body)) return;
    const from = this.position();
    if (task !== undefined) {
      const { takes = task.expected / this.floor.haste, failure } = this.quirks.task?.(task) ?? {};
      body.work = { kind: "task", takes, left: this.leftOf("task", takes), from, failure };
      body.tasks = marked(body.tasks, task.id, "running");
    } else if (next?.released) {
      const usual = this.timeTo(next.point);
      const takes = this.quirks.drive?.(usual, body.point, next.point) ?? usual;
      body.work = { kind: "drive", takes, left: this.leftOf("drive", takes), from };
      body.charging = false;
    }
  }

  private leftOf(kind: keyof HeadStart, takes: Duration): Duration {
    const done = this.headStart?.[kind] ?? 0;
    this.headStart = undefined;
    return Math.max(0, takes - done);
  }

  private timeTo(point: string): Duration {
    const { body, floor } = this;
    const lane = body.stranded ? undefined : floor.lanes.between(body.point, point, this.vehicle.type);
    const [from, to] = [this.position(), this.placeOf(point)];
    const metres = lane?.metres ?? Math.sqrt((to.x - from.x) ** 2 + (to.y - from.y) ** 2);
    const limit = lane?.speedLimit === undefined ? Infinity : metresPerSecond(lane.speedLimit);
    return ((metres / Math.min(this.speed, limit)) * second) / floor.haste;
  }

  private position(): Position {
    const { work, ahead, stranded, point } = this.body;
    const [next] = ahead;
    if (work?.kind !== "drive" || next === undefined)
      return stranded ? { x: stranded.x, y: stranded.y } : this.placeOf(point);
    const left = work.left - (isDriving(this.body) ? this.elapsed() : 0);
    const share = work.takes > 0 ? 1 - left / work.takes : 0;
    const [from, to] = [work.from, this.placeOf(next.point)];
    return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
  }

  private placeOf(point: string): Position {
    const [x, y] = required(own(this.floor.layout?.points, point), "a point of the layout");
    return { x, y };
  }
}
