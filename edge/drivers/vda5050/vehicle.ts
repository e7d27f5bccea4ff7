import { z } from "zod";
import type { Report } from "../../../agents/runtime/device.ts";
import type { VehicleCommand, VehicleOrder, VehicleState } from "../../../agents/runtime/vehicle.ts";
import { type Logger, rareWarnings, type Warn } from "../../../infra/telemetry/log.ts";
import { messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Fleet } from "../../../proto/model/fleet.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import { own } from "../../../proto/plain.ts";
import { type Duration, toSeconds } from "../../../proto/time.ts";
import type { GuidedVehicle } from "../fleet-device.ts";
import type { Connection } from "../mqtt/connection.ts";
import { asReason } from "../record-words.ts";
import { actionTypeOf, instantMessage } from "./actions.ts";
import { Channel } from "./channel.ts";
import { Factsheet } from "./factsheet.ts";
import { type OrderMessage, OrderWriter } from "./order-message.ts";
import { OrderPacer } from "./order-pacer.ts";
import type { Profile } from "./profile.ts";
import { isOlder, readState, type StateMessage } from "./state-message.ts";
import { type SentOrder, StateReader } from "./state-reader.ts";
import { read, word } from "./tolerant.ts";

const connectionMessage = z.object({ connectionState: word });

/** The master control's side of one vehicle. It is within reach only while it has a fresh, usable state. */
export class Vda5050Vehicle implements GuidedVehicle {
  private readonly channel: Channel;
  private readonly reader: StateReader;
  private readonly pacer: OrderPacer;
  private readonly warn: Warn;
  private report: ((report: Report) => void) | undefined;
  private state: StateMessage | undefined;
  /** Why there is no state. */
  private absence: string;
  /** What its last connection message means, unless that said ONLINE. */
  private farewell: string | undefined;
  private sent: SentOrder | undefined;
  /** Why the driver itself has not sent the last order. */
  private refusal: VehicleState["errors"][number] | undefined;
  private timer: NodeJS.Timeout | undefined;
  private wantsFactsheet = true;

  constructor(
    connection: Connection,
    private readonly profile: Profile,
    private readonly fleet: Fleet,
    private readonly log: Logger,
  ) {
    this.warn = rareWarnings(log);
    this.reader = new StateReader(profile);
    this.pacer = new OrderPacer(
      () => profile.factsheet.orderPause,
      (order) => this.publish(order),
    );
    this.absence = `The broker at ${connection.host} has not answered yet.`;
    this.channel = new Channel(connection, profile, {
      opened: (obstacle) => this.onOpened(obstacle),
      lost: () => {
        this.farewell = undefined;
        this.lose(`The broker at ${connection.host} is out of reach: ${connection.trouble}.`);
      },
      state: (message, isRetained) => this.onState(message, isRetained),
      connection: (message, isRetained) => this.heed(() => this.onConnection(message, isRetained)),
      factsheet: (message) => this.heed(() => this.onFactsheet(message)),
    });
  }

  watch(report: (report: Report) => void): void {
    this.report = report;
    this.tell();
  }

  guide(command: VehicleCommand): void {
    if (command.kind === "cancel") this.pacer.clear();
    if (command.kind === "order") this.order(command.order);
    else this.channel.publish("instantActions", instantMessage(command.kind, command.id, this.profile));
  }

  close(): void {
    clearTimeout(this.timer);
    this.pacer.clear();
    this.channel.close();
  }

  /** With no state, there is no knowing where an order would have to begin. */
  private order(order: VehicleOrder): void {
    if (this.state === undefined) return;
    this.refusal = undefined;
    try {
      this.pacer.add(new OrderWriter(order, this.state, this.profile, this.sent?.orderId).write());
    } catch (error) {
      const message = asReason(`The order was not sent: ${messageOf(error)}.`);
      this.refusal = { message, fatal: false, order: { id: order.id, update: order.update } };
      this.tell();
    }
  }

  private publish(order: OrderMessage): void {
    const { orderId, orderUpdateId } = order;
    const headerId = this.channel.publish("order", order);
    if (headerId === undefined) return;
    const isRepeat = this.sent?.orderId === orderId && this.sent.orderUpdateId === orderUpdateId;
    this.sent = { orderId, orderUpdateId, headerId, before: (isRepeat ? this.sent?.before : this.state?.errors) ?? [] };
    this.log.debug({ order }, "An order was sent.");
  }

  private onOpened(obstacle: string | undefined): void {
    if (obstacle !== undefined) this.lose(`The broker objects: ${obstacle}.`);
    else if (this.state === undefined) this.seek(this.farewell ?? this.unheard());
  }

  /** A retained state may be of any age. */
  private onState(message: string, isRetained: boolean): void {
    if (isRetained) return;
    let state: StateMessage;
    try {
      state = readState(message, this.profile.dialect);
    } catch (error) {
      this.warn({ cause: messageOf(error) }, "A vehicle's state is unusable.");
      this.lose(`${messageOf(error)}.`);
      this.after(limits.longestVehicleProbePause, () => this.probe());
      return;
    }
    if (this.state !== undefined && isOlder(state, this.state)) return;
    this.state = state;
    this.after(this.stateInterval() + limits.vehicleProbePause, () => this.askBeforeGivingUp());
    if (this.wantsFactsheet) this.channel.request("requestFactsheet");
    this.wantsFactsheet = false;
    this.tell();
  }

  /** A last will can come after the vehicle is back, and not all say ONLINE again. So a state has the last word. */
  private onConnection(message: string, isRetained: boolean): void {
    if (message === "" || (isRetained && this.state !== undefined)) return;
    const { connectionState } = read(connectionMessage, message, "Its connection message");
    this.farewell = own(this.profile.dialect.absences, connectionState);
    if (this.farewell !== undefined || this.state === undefined) this.seek(this.farewell ?? this.unheard());
    else this.channel.request("requestState");
  }

  private onFactsheet(message: string): void {
    const { profile } = this;
    if (message === "") return;
    profile.factsheet = Factsheet.of(message);
    this.wantsFactsheet = false;
    const needed = (["pick", "drop"] as const).map((kind) => actionTypeOf(kind, profile));
    for (const doubt of profile.factsheet.doubtsAbout(this.fleet, profile.vehicle, needed)) this.log.warn(doubt);
    if (this.state !== undefined) this.tell();
  }

  private heed(take: () => void): void {
    try {
      take();
    } catch (error) {
      this.warn({ cause: messageOf(error) }, "A vehicle's message is ignored.");
    }
  }

  private askBeforeGivingUp(): void {
    this.channel.request("requestState");
    const silence = toSeconds(this.stateInterval());
    this.after(limits.vehicleAnswer, () =>
      this.seek(`It has sent no state for over ${silence} s, and does not answer.`),
    );
  }

  private seek(absence: string): void {
    this.lose(absence);
    // Soon, but only once for all that a new connection brings.
    this.after(limits.vehicleProbePause / 10, () => this.probe(limits.vehicleProbePause));
  }

  private probe(pause: Duration = limits.longestVehicleProbePause): void {
    this.channel.request("requestState");
    this.after(pause, () => this.probe(Math.min(2 * pause, limits.longestVehicleProbePause)));
  }

  private lose(absence: string): void {
    const isNews = this.state !== undefined || this.absence !== asReason(absence);
    clearTimeout(this.timer);
    this.pacer.clear();
    this.state = undefined;
    this.absence = asReason(absence);
    this.wantsFactsheet = this.profile.factsheet === Factsheet.blank;
    if (isNews) this.tell();
  }

  private unheard(): string {
    return `No state has come on ${this.channel.prefix}/state.`;
  }

  private stateInterval(): Duration {
    const { settings, factsheet } = this.profile;
    if (settings.stateInterval !== undefined) return milliseconds(settings.stateInterval);
    return Math.min(factsheet.stateInterval || Infinity, limits.vehicleStateInterval);
  }

  private after(delay: Duration, then: () => void): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(then, delay);
  }

  private tell(): void {
    const report = { kind: "vehicle", vehicle: this.profile.vehicle.id } as const;
    const state = this.state && this.reader.read(this.state, this.sent);
    if (this.refusal !== undefined) state?.errors.push(this.refusal);
    this.report?.(state === undefined ? { ...report, reason: this.absence } : { ...report, state });
  }
}
