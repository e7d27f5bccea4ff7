import { randomInt } from "node:crypto";
import { join } from "node:path";
import { limits } from "../../../proto/limits.ts";
import type { HandshakeTag } from "../../../proto/model/drivers/handshake.ts";
import type { Driver, DriverContext } from "../driver.ts";
import { within } from "../within.ts";
import { Block, type HandshakeSettings } from "./block.ts";
import { CallNumbers, openCallFile } from "./call-numbers.ts";
import { paceUntil, turnOn } from "./pace.ts";
import { Panel } from "./panel.ts";
import type { TagAccess } from "./tags.ts";

export interface BlockAddress<Tag> {
  /** The same for all skills that use the block, and from one start of the edge to the next. */
  key: string;
  access: TagAccess<Tag>;
  tagOf(name: HandshakeTag): Tag;
  /** The same for all skills that use the tag. */
  keyOf(tag: Tag): string;
}

/** A skill's driver over a handshake block, whatever the protocol. */
export function handshakeDriver<Tag>(
  address: BlockAddress<Tag>,
  settings: HandshakeSettings<Tag>,
  context: DriverContext,
): Driver {
  const shared = context.share(`handshake ${address.key}`, () => new SharedBlock(address, context));
  const leave = shared.join();
  const tags = [...settings.write.map(({ to }) => to), ...Object.values(settings.outputs)];
  const inTurn = turnOn([address.key, ...tags.map(address.keyOf)], context);
  const { hold } = settings;
  return {
    start: (call) => shared.block.start(call, settings, inTurn),
    ask: (call) => shared.block.ask(call, settings),
    abort: (call) => shared.block.abort(call, settings),
    pause: hold && ((call) => shared.block.pause(call, hold, true, settings)),
    resume: hold && ((call) => shared.block.pause(call, hold, false, settings)),
    close: leave,
  };
}

/** A block, and the beat that the edge keeps up while any skill uses it. */
class SharedBlock<Tag> {
  readonly block: Block<Tag>;
  private readonly panel: Panel<Tag>;
  private readonly users = new Set<object>();
  private readonly closing = new AbortController();
  private readonly timer = setInterval(() => this.beat(), limits.handshakeBeat).unref();
  private beating: Promise<unknown> | undefined;

  constructor({ key, access, tagOf }: BlockAddress<Tag>, context: DriverContext) {
    const { sqlite } = context.share("handshake call numbers", () => {
      const sqlite = openCallFile(join(context.folder, "call-numbers.db"));
      return { sqlite, close: async (): Promise<void> => sqlite.close() };
    });
    const pace = paceUntil(this.closing.signal);
    this.panel = new Panel(access, tagOf, pace, randomInt);
    this.block = new Block(this.panel, new CallNumbers(sqlite, key), pace, context.log);
  }

  /** Returns the way out. */
  join(): () => Promise<void> {
    const user = {};
    this.users.add(user);
    this.beat();
    return async () => {
      if (!this.users.delete(user) || this.users.size > 0) return;
      const left = Promise.resolve(this.beating).then(() => (this.users.size > 0 ? undefined : this.panel.leave()));
      // A PLC that is not told finds out by its watchdog.
      await within(
        limits.handshakeBeat,
        left.catch(() => {}),
      );
    };
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.closing.abort();
  }

  private beat(): void {
    if (this.users.size === 0) return;
    const again = (): void => {
      this.beating = undefined;
    };
    // Whatever stops a beat stops the next call too, which then says why.
    this.beating ??= this.panel.pulse().then(again, again);
  }
}
