import type { DeviceCall } from "../../../agents/runtime/device.ts";
import type { Logger } from "../../../infra/telemetry/log.ts";
import { MillwrightError, messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Exchange, PauseTags, PlcSettings } from "../../../proto/model/drivers/handshake.ts";
import { milliseconds } from "../../../proto/model/units.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Answer } from "../driver.ts";
import type { CallNumbers } from "./call-numbers.ts";
import { endingOf, type Job } from "./ending.ts";
import { type InTurn, Outages, type Pace, patienceFor, Turns } from "./pace.ts";
import { greatestNumber, type Panel } from "./panel.ts";
import { abortedEarly } from "./results.ts";
import { readOutputs, unreachable } from "./tags.ts";
import { filledWrites } from "./template.ts";

export type HandshakeSettings<Tag> = PlcSettings & Exchange<Tag> & { hold?: PauseTags<Tag> };

/** No call has 0, which a wiped PLC shows, or follows it. So a wipe never looks like a call that has not begun. */
const opening = 1;

/**
 * The edge's side of one handshake block, for all the skills that use it. The PLC takes each number once, to run it or
 * to cancel it. The edge has a number on disk before the PLC sees it, and a result on disk before it acknowledges it.
 */
export class Block<Tag> {
  /** Each look has the block to itself. */
  private readonly looks = new Turns();
  private readonly starting = new Set<string>();
  private readonly aborted = new Set<string>();
  private readonly outages: Outages;

  constructor(
    private readonly panel: Panel<Tag>,
    private readonly numbers: CallNumbers,
    private readonly pace: Pace,
    private readonly log: Logger,
  ) {
    this.outages = new Outages(pace, log);
  }

  /** `inTurn` gives the call the block and its own tags. */
  async start(call: DeviceCall, settings: HandshakeSettings<Tag>, inTurn: InTurn): Promise<Answer> {
    const { id } = call;
    if (this.numbers.has(id)) return this.ask(call, settings);
    this.numbers.add(id);
    this.starting.add(id);
    const answer = inTurn(async (): Promise<Answer> => {
      try {
        await this.begin(call, settings).finally(() => this.starting.delete(id));
        return await this.follow(call, watchdogOf(settings));
      } catch (error) {
        const reason = messageOf(error);
        if (this.numbers.open?.id === id) return { kind: "unclear", reason };
        this.aborted.delete(id);
        return this.numbers.answerTo(id) ?? this.numbers.settle(id, { kind: "refusal", reason });
      }
    });
    // The record cannot be read, as when the driver is closed in mid-call.
    return answer.catch((error: unknown) => ({ kind: "unclear", reason: messageOf(error) }));
  }

  ask({ id }: DeviceCall, settings: PlcSettings): Promise<Answer> {
    const known = (): Answer | undefined => (this.starting.has(id) ? { kind: "running" } : this.numbers.answerTo(id));
    return this.outages.bridge(id, settings, async () => {
      if (known() === undefined) await this.looks.take(() => this.look(watchdogOf(settings)));
      return known() ?? (this.numbers.open?.id === id ? { kind: "running" } : this.disown(id));
    });
  }

  async abort({ id }: DeviceCall, settings: PlcSettings): Promise<void> {
    if (!this.starting.has(id) && this.numbers.open?.id !== id) return;
    this.aborted.add(id);
    // If this fails, each later look sends the wish again.
    await this.looks.take(() => this.look(watchdogOf(settings))).catch(() => {});
  }

  /** Resolves when the PLC shows the call as paused, or no longer. The number keeps a late write from any later call. */
  async pause({ id }: DeviceCall, tags: PauseTags<Tag>, isWanted: boolean, settings: PlcSettings): Promise<void> {
    const { panel, numbers, pace } = this;
    const watchdog = watchdogOf(settings);
    const isThere = async (): Promise<boolean> => {
      const number = numbers.open?.id === id ? numbers.open.number : undefined;
      if (number === undefined && isWanted) throw notNow("The PLC is not at work on the call.");
      if (number === undefined) return true;
      await panel.claim();
      await panel.access.write([{ to: tags.pause, value: isWanted ? number : 0 }]);
      await panel.scanned(watchdog);
      const [paused] = await panel.access.read([tags.paused]);
      return (paused === number) === isWanted;
    };
    for (const deadline = pace.now() + watchdog; !(await this.looks.take(isThere)); await pace.pause(limits.plcPoll))
      if (pace.now() > deadline)
        throw notNow(`The PLC ${isWanted ? "does not show" : "still shows"} the call as paused.`);
  }

  /** Waits for the block, and ends when the PLC has had a scan with the start. */
  private async begin(call: DeviceCall, settings: HandshakeSettings<Tag>): Promise<void> {
    const { outputs, outcomes, faults, refusals } = settings;
    const job = { write: filledWrites(settings.write, call, settings.codes), outputs, outcomes, faults, refusals };
    const watchdog = watchdogOf(settings);
    const deadline = this.pace.now() + patienceFor(call.expected);
    const tryToBegin = async (): Promise<boolean> => {
      this.heedAbort(call.id);
      if (!(await this.look(watchdog))) return false;
      // A call that was aborted while paused leaves its number, which comes round again.
      if (settings.hold !== undefined) await this.panel.access.write([{ to: settings.hold.pause, value: 0 }]);
      await this.send(call.id, job, watchdog);
      return true;
    };
    while (!(await this.looks.take(tryToBegin))) {
      if (this.pace.now() > deadline) throw notNow("The PLC's handshake block is still busy with another call.");
      await this.pace.pause(limits.plcPoll);
    }
  }

  private async send(id: string, job: Job<Tag>, watchdog: Duration): Promise<void> {
    const { panel } = this;
    const previous = await this.clear(watchdog);
    await readOutputs(panel.access, job.outputs);
    await panel.access.write(job.write);
    if (!(await panel.access.holds(job.write))) {
      throw notNow("The PLC does not hold the parameters that were written. Its program must leave them as they are.");
    }
    this.heedAbort(id);
    const number = previous < greatestNumber ? previous + 1 : opening + 1;
    this.numbers.keepOpen({ id, number, previous, hasBegun: false, job });
    await panel.command({ callNumber: number, acknowledge: 0, abort: 0, cancel: 0 });
    // A PLC that restarts after this look loses the number too, and then the start does nothing.
    if (await panel.access.holds(job.write)) await panel.command({ start: true });
    await panel.scanned(watchdog);
  }

  private heedAbort(id: string): void {
    if (this.aborted.has(id)) throw notNow(abortedEarly);
  }

  /** Makes the block ready for a call, and returns its last number. */
  private async clear(watchdog: Duration): Promise<number> {
    const { panel } = this;
    await panel.command({ start: false, callNumber: 0 });
    // A new block takes three rounds: to be opened, to have that acknowledged, and to rest. A look that falls
    // across a scan wastes another.
    for (let roundsLeft = 4; roundsLeft >= 0; roundsLeft--) {
      await panel.scanned(watchdog);
      const { lastCall, ready, busy, done, error } = await panel.status();
      this.compare(lastCall);
      if (lastCall === 0) await panel.command({ cancel: opening });
      else if (done || error) await panel.command({ acknowledge: lastCall });
      else if (ready && !busy) return lastCall;
      else if (roundsLeft === 0) throw notNow("The machine is not ready.");
    }
    throw unreachable("The PLC's handshake block does not come to rest. Compare it with the manual's.");
  }

  private async follow({ id, expected }: DeviceCall, watchdog: Duration): Promise<Answer> {
    const deadline = this.pace.now() + patienceFor(expected);
    for (
      let wait: number = limits.plcFirstPoll;
      this.pace.now() < deadline;
      wait = Math.min(2 * wait, limits.plcPoll)
    ) {
      await this.looks.take(() => this.look(watchdog));
      const answer = this.numbers.answerTo(id);
      if (answer !== undefined) return answer;
      await this.pace.pause(wait);
    }
    return { kind: "running" };
  }

  /** Brings the record up to date with the PLC, and acknowledges what has ended. Returns whether the block is free. */
  private async look(watchdog: Duration): Promise<boolean> {
    const { panel, numbers, pace } = this;
    await panel.claim();
    const { open } = numbers;
    if (open !== undefined) {
      const ending = await endingOf(open, { panel, pace, watchdog });
      if (ending === undefined) {
        if (!open.hasBegun) numbers.keepOpen({ ...open, hasBegun: true });
        if (this.aborted.has(open.id)) await panel.command({ abort: open.number });
        await panel.demandLife(watchdog);
        return false;
      }
      numbers.settle(open.id, ending);
      this.aborted.delete(open.id);
    }
    const { lastCall, busy, done, error } = await panel.status();
    this.compare(lastCall);
    if (done || error) await panel.command({ start: false, acknowledge: lastCall });
    return !busy;
  }

  private compare(lastCall: number): void {
    if (!this.numbers.compare(lastCall === opening ? 0 : lastCall)) return;
    this.log.info({ lastCall }, "The PLC's last call is not the edge's: another program used it, or it was reset.");
  }

  /** The answer for a call that has no number. It is kept, so that a start which comes later does nothing. */
  private disown(id: string): Answer {
    const unsure = "The edge's record of this PLC's calls is new or has a gap, so the call may have run.";
    return this.numbers.settle(
      id,
      this.numbers.vouchesFor(id)
        ? { kind: "refusal", reason: "The call was never sent to the PLC." }
        : { kind: "cannotSay", reason: unsure },
    );
  }
}

function watchdogOf({ watchdog }: PlcSettings): Duration {
  return watchdog === undefined ? limits.handshakeWatchdog : milliseconds(watchdog);
}

function notNow(message: string): MillwrightError {
  return new MillwrightError("NOT_NOW", message);
}
