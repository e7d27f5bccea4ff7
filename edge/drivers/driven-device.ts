import { setTimeout as pause } from "node:timers/promises";
import type { Action, Device, DeviceCall, Report } from "../../agents/runtime/device.ts";
import { systemClock } from "../../infra/host/ports.ts";
import type { Logger } from "../../infra/telemetry/log.ts";
import { messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { copyOf } from "../../proto/plain.ts";
import { type Duration, toSeconds } from "../../proto/time.ts";
import type { Answer, Driver } from "./driver.ts";
import { Recent } from "./recent.ts";
import { asAnswer, asReason } from "./record-words.ts";
import { within } from "./within.ts";

/** A driver as the agents see it. Whatever the driver throws or answers, they get a report that is fit to record. */
export class DrivenDevice implements Device {
  private readonly openStarts = new Set<string>();
  /** The calls that have had no last word, with what went wrong at their start, if anything. */
  private readonly unended = new Recent<string | undefined>();

  /** For each call whose device is being told to pause or to go on, the latest such wish. */
  private readonly pauseWishes = new Map<string, { isPaused: boolean; report: (report: Report) => void }>();

  /** A user's driver may have no time-out, so its open calls come under the engine's limit on running. */
  constructor(
    private readonly driver: Driver,
    private readonly log: Logger,
    private readonly hasTimeout: boolean = true,
  ) {}

  perform(action: Action, report: (report: Report) => void): void {
    if (!("call" in action)) return;
    // The agent's own records must be out of a driver's reach.
    const call = copyOf(action.call);
    const tell = (answer: Answer): void => report(reportOf(action.call, answer));
    if (action.kind === "abort") void this.abort(call);
    else if (action.kind === "pause" || action.kind === "resume")
      void this.pause(call, action.kind === "pause", report);
    else if (this.openStarts.has(call.id)) tell({ kind: "running" });
    else if (action.kind === "start") void this.start(call, () => tell({ kind: "running" })).then(tell);
    else if (action.kind === "ask") void this.ask(call).then(tell);
  }

  private async start(call: DeviceCall, overdue: () => void): Promise<Answer> {
    const { id } = call;
    this.openStarts.add(id);
    const cancel = this.hasTimeout ? undefined : systemClock.after(usualTimeout(call), overdue);
    const answer = await answerOf(() => this.driver.start(call));
    cancel?.();
    this.openStarts.delete(id);
    if (isOpen(answer)) this.unended.set(id, answer.kind === "unclear" ? answer.reason : undefined);
    return answer;
  }

  private async ask(call: DeviceCall): Promise<Answer> {
    const mishap = this.unended.get(call.id);
    this.unended.set(call.id, mishap);
    const asked = answerOf(() => this.driver.ask(call));
    const reason = `The driver did not answer within ${toSeconds(limits.driverAnswer)} s.`;
    const answer: Answer = (await within(limits.driverAnswer, asked)) ?? { kind: "unclear", reason };
    if (!isOpen(answer)) this.unended.delete(call.id);
    // "It never began" does not say why, and the cause, such as a wrong address, is in the first answer.
    if (!("reason" in answer) || answer.kind === "fault" || (mishap ?? answer.reason) === answer.reason) return answer;
    return { ...answer, reason: asReason(`${answer.reason} At the start: ${mishap}`) };
  }

  /** One wish at a time, so that none overtakes another. The engine repeats it until it is borne out. */
  private async pause(call: DeviceCall, isPaused: boolean, report: (report: Report) => void): Promise<void> {
    const { driver, pauseWishes } = this;
    const { id } = call;
    if (driver.pause === undefined) return isPaused ? undefined : report({ kind: "paused", call: id, isPaused });
    const isUnderWay = pauseWishes.has(id);
    pauseWishes.set(id, { isPaused, report });
    if (isUnderWay) return;
    const tell = async (): Promise<boolean> => {
      await (isPaused ? driver.pause?.(call) : driver.resume?.(call));
      return true;
    };
    const isDone = await within(limits.driverAnswer, tell()).catch((error: unknown) => {
      const what = isPaused ? "paused" : "resumed";
      this.log.warn({ call: id, cause: asReason(messageOf(error)) }, `The device has not ${what} the call yet.`);
    });
    const latest = pauseWishes.get(id) ?? { isPaused, report };
    pauseWishes.delete(id);
    if (latest.isPaused !== isPaused) return this.pause(call, latest.isPaused, latest.report);
    if (isDone) latest.report({ kind: "paused", call: id, isPaused });
  }

  /** The engine sends the wish once. The device may be out of reach just then, or not have the call yet. */
  private async abort(call: DeviceCall): Promise<void> {
    const { id } = call;
    if (this.driver.abort === undefined) return this.log.warn({ call: id }, "The driver cannot abort, so it runs on.");
    for (let tries = 0; tries <= limits.inquiries; tries++) {
      try {
        return await this.driver.abort(call);
      } catch (error) {
        this.log.warn({ call: id, cause: asReason(messageOf(error)) }, "The abort did not reach the device.");
      }
      await pause(Math.min(limits.inquiryPause * 2 ** tries, limits.longestInquiryPause), undefined, { ref: false });
      if (!this.openStarts.has(id) && !this.unended.has(id)) return;
    }
  }
}

/** Whether the engine asks again. */
export function isOpen({ kind }: Answer): boolean {
  return kind === "running" || kind === "unclear";
}

/** How long a driver waits for a call's end, unless its settings say otherwise. */
export function usualTimeout(call: DeviceCall): Duration {
  return 10 * call.expected + limits.callGrace;
}

export function refused(call: DeviceCall, reason: string): Report {
  return reportOf(call, { kind: "refusal", reason: asReason(reason) });
}

/** A driver that failed may have reached its device first. */
async function answerOf(action: () => Promise<Answer>): Promise<Answer> {
  try {
    return asAnswer(await action());
  } catch (error) {
    return { kind: "unclear", reason: asReason(`The driver failed: ${messageOf(error)}`) };
  }
}

function reportOf({ id }: DeviceCall, answer: Answer): Report {
  const isUnended = answer.kind === "running" || answer.kind === "unclear" || answer.kind === "cannotSay";
  return isUnended ? { ...answer, call: id } : { kind: "ended", call: id, result: answer };
}
