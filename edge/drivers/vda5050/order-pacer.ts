import { limits } from "../../../proto/limits.ts";
import type { Duration } from "../../../proto/time.ts";
import type { OrderMessage } from "./order-message.ts";

/** Keeps the pause between orders that a vehicle's factsheet asks for. What has waited too long is dropped. */
export class OrderPacer {
  private waiting: { order: OrderMessage; since: number }[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly pause: () => Duration,
    private readonly send: (order: OrderMessage) => void,
  ) {}

  add(order: OrderMessage): void {
    const isEarlier = (other: OrderMessage): boolean =>
      other.orderId === order.orderId && other.orderUpdateId < order.orderUpdateId;
    this.waiting = [...this.waiting.filter((other) => isEarlier(other.order)), { order, since: performance.now() }];
    if (this.timer === undefined) this.sendNext();
  }

  clear(): void {
    this.waiting = [];
  }

  private sendNext(): void {
    this.timer = undefined;
    // Later updates would not stitch without the first. The fleet sends again what a state does not show.
    if (this.waiting.some(({ since }) => performance.now() - since > limits.commandLife)) this.clear();
    const next = this.waiting.shift();
    if (next === undefined) return;
    this.send(next.order);
    const pause = Math.min(this.pause(), limits.longestOrderPause);
    if (pause > 0) this.timer = setTimeout(() => this.sendNext(), pause).unref();
  }
}
