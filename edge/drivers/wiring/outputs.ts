import { messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Value, Values } from "../../../proto/model/values.ts";
import { own } from "../../../proto/plain.ts";
import { type Duration, toSeconds } from "../../../proto/time.ts";
import { isUnfit } from "../handshake/tags.ts";
import { asReason } from "../record-words.ts";

export interface Output {
  name: string;
  safe: Value;
  /** When all go safe, how long it waits after those before it. */
  pause?: Duration;
  /** Rejects as `unfit` if the tag or the value is at fault, and otherwise counts as out of reach. */
  write(value: Value): Promise<void>;
}

export interface OutputsOwner {
  /** Why nothing but safe values may be written now, if that is so. */
  whyLocked(): string | undefined;
  /** The device is out of reach, so nothing is known of any output. */
  lost(reason: string): void;
  /** With no error, the output is known again. */
  changed(name: string, error: string | undefined): void;
}

interface Write {
  output: Output;
  value: Value;
  /** On the steady clock. A value that is not safe is never sent after this. */
  expires: number;
  pause?: Duration;
}

/** A resource's actuators, written one at a time and in order. A value is written in time, or else the safe one is. */
export class Outputs {
  /** Why each output that is not as it was set, is not. */
  readonly errors = new Map<string, string>();
  /** At most two for an output: its safe value, and a later one. */
  private queue: Write[] = [];
  /** Those that are not safe, or may not be. */
  private readonly active = new Set<Output>();
  /** Those whose safe value is tried again, when the time has come. */
  private readonly owed = new Map<Output, { due: number; isOutOfReach: boolean }>();
  private working: Promise<void> | undefined;

  /** `all` is in the order in which they go safe. */
  constructor(
    private readonly all: Output[],
    private readonly patience: Duration,
    private readonly owner: OutputsOwner,
  ) {}

  /** Whether every output that the device takes at all has been written. */
  get isSettled(): boolean {
    return this.working === undefined && ![...this.owed.values()].some(({ isOutOfReach }) => isOutOfReach);
  }

  /** What stops goes before what starts, and a valve opens before its pump runs. */
  set(values: Values): void {
    const given = this.all.flatMap((output) => {
      const value = own(values, output.name);
      return value === undefined ? [] : [{ output, value }];
    });
    for (const { output, value } of given.filter(isSafe)) this.add(output, value);
    for (const { output, value } of given.filter((write) => !isSafe(write)).reverse()) this.add(output, value);
  }

  /** Forgets what waits, and writes every safe value. Resolves when each has been tried. */
  async secure(reason: string): Promise<void> {
    const cut = [...this.active, ...this.queue.filter((write) => !isSafe(write)).map(({ output }) => output)];
    this.queue = [];
    for (const output of cut) this.note(output, reason);
    for (const output of this.all) this.add(output, output.safe, output.pause);
    await this.working;
  }

  /** Tries again the safe values that are due. They wait for all other writes, and keep their order. */
  retry(): void {
    if (this.working !== undefined) return;
    const now = performance.now();
    for (const output of this.all) if ((this.owed.get(output)?.due ?? Infinity) <= now) this.add(output, output.safe);
  }

  private add(output: Output, value: Value, pause?: Duration): void {
    const expires = performance.now() + this.patience;
    const last = this.queue.findLast((write) => write.output === output);
    if (last?.value === value) return;
    // A safe value is never replaced: what follows it, such as closing a route, relies on it.
    if (last !== undefined && !isSafe(last)) {
      this.queue.splice(this.queue.indexOf(last), 1);
      if (value === output.safe && this.queue.some((write) => write.output === output)) return;
    }
    this.queue.push({ output, value, expires, pause });
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    // Whoever added the first write may add more.
    await Promise.resolve();
    for (let write = this.queue[0]; write !== undefined; write = this.queue[0]) {
      const refusal = isSafe(write) ? undefined : this.whyNot(write);
      const { pause } = write;
      write.pause = undefined;
      if (pause !== undefined) await rest(pause);
      else if (refusal === undefined) await this.send(write);
      else this.abandon(refusal);
    }
    this.working = undefined;
  }

  private whyNot({ expires }: Write): string | undefined {
    const isLate = performance.now() > expires;
    return this.owner.whyLocked() ?? (isLate ? `It could not be set within ${toSeconds(this.patience)} s.` : undefined);
  }

  private async send(write: Write): Promise<void> {
    const { output, value } = write;
    if (!isSafe(write)) this.active.add(output);
    const failure = await output.write(value).then(
      () => undefined,
      (error: unknown) => ({ reason: asReason(messageOf(error)), isOutOfReach: !isUnfit(error) }),
    );
    const isWanted = this.queue[0] === write;
    if (failure?.isOutOfReach && isWanted && this.owner.whyLocked() === undefined) {
      // The rest waits, so that a short break changes no order.
      if (performance.now() + limits.plcRetry < write.expires) return rest(limits.plcRetry);
      this.note(output, failure.reason);
      return this.owner.lost(failure.reason);
    }
    if (isWanted) this.queue.shift();
    if (failure !== undefined) return this.fail(write, failure.reason, failure.isOutOfReach);
    this.owed.delete(output);
    if (isSafe(write)) this.active.delete(output);
    if (isSafe(write) || isWanted) this.note(output, undefined);
  }

  private fail(write: Write, reason: string, isOutOfReach: boolean): void {
    const { output } = write;
    const isNew = !this.owed.has(output);
    this.note(output, reason);
    const wait = isOutOfReach ? limits.plcRetry : limits.plcRejectedRetry;
    this.owed.set(output, { due: performance.now() + wait, isOutOfReach });
    if (isSafe(write) && !isNew) return;
    this.abandon(`It was not set, since ${output.name} could not be set before it.`);
    if (!isSafe(write)) this.add(output, output.safe);
  }

  /** What waits may rely on what was not written, so each goes safe in its place. */
  private abandon(reason: string): void {
    const cut = this.queue.filter((write) => !isSafe(write));
    this.queue = this.queue.filter(isSafe);
    for (const output of this.all.filter((one) => cut.some((write) => write.output === one))) {
      this.note(output, reason);
      this.add(output, output.safe);
    }
  }

  private note({ name }: Output, error: string | undefined): void {
    if (this.errors.get(name) === error) return;
    if (error === undefined) this.errors.delete(name);
    else this.errors.set(name, error);
    this.owner.changed(name, error);
  }
}

function isSafe({ output, value }: Pick<Write, "output" | "value">): boolean {
  return value === output.safe;
}

function rest(duration: Duration): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, duration));
}
