import { messageOf } from "../../../proto/errors.ts";
import type { ModbusTag } from "../../../proto/model/drivers/modbus.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Reading } from "../handshake/signal.ts";
import { isUnfit } from "../handshake/tags.ts";
import type { ModbusTags } from "./tags.ts";

interface Watch {
  tag: ModbusTag;
  listener(reading: Reading): void;
  /** The device turned its last request down. It is read by itself, so that its neighbours stay readable. */
  isSuspect: boolean;
}

/** Reads a unit's signals together, so that those which lie side by side cost one request. */
export class Poller {
  private readonly watches = new Set<Watch>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly tags: ModbusTags,
    private readonly period: Duration,
  ) {}

  /** Returns what ends the watch. */
  watch(tag: ModbusTag, listener: Watch["listener"]): () => void {
    const watch = { tag, listener, isSuspect: false };
    this.watches.add(watch);
    this.timer ??= setTimeout(() => this.poll());
    return () => this.watches.delete(watch);
  }

  async close(): Promise<void> {
    this.watches.clear();
    clearTimeout(this.timer);
  }

  private async poll(): Promise<void> {
    const due = performance.now() + this.period;
    await this.read([...this.watches].filter(({ isSuspect }) => !isSuspect));
    for (const watch of this.watches) if (watch.isSuspect) await this.read([watch]);
    this.timer =
      this.watches.size === 0 ? undefined : setTimeout(() => this.poll(), Math.max(1, due - performance.now()));
  }

  private async read(watches: Watch[]): Promise<void> {
    const found = await this.tags.read(watches.map(({ tag }) => tag)).then(
      (values) => ({ values }),
      (error: unknown) => ({ error }),
    );
    watches.forEach((watch, index) => {
      if (!this.watches.has(watch)) return;
      watch.isSuspect = "error" in found && isUnfit(found.error);
      if ("values" in found) watch.listener({ value: found.values[index] ?? null });
      else if (!watch.isSuspect || watches.length === 1) watch.listener({ reason: messageOf(found.error) });
    });
  }
}
