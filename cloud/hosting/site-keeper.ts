import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Frame } from "../../proto/messages/frame.ts";
import { Lease } from "../database/lease.ts";
import { backOff, pause } from "../database/pause.ts";
import { readRecords } from "../database/records.ts";
import { SiteHost, type Surroundings } from "./site-host.ts";

/** Sees to it that a site's agent runs: here whenever its lease can be had, and afresh after every failure. */
export class SiteKeeper {
  private host: SiteHost | undefined;
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;

  constructor(
    private readonly site: string,
    private readonly surroundings: Surroundings,
  ) {
    this.running = this.run(this.stopping.signal);
  }

  /** With no host here the frame is dropped. Another process has it too, or the edge sends it again. */
  receive(from: string, frame: Frame): void {
    this.host?.receive(from, frame);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.host?.stop();
    await this.running;
  }

  private async run(signal: AbortSignal): Promise<void> {
    let failures = 0;
    while (!signal.aborted) {
      const began = performance.now();
      try {
        await this.hostWhilePossible(signal);
        await pause(limits.leasePoll, signal);
      } catch (error) {
        if (performance.now() - began > limits.greatestCloudPause) failures = 0;
        this.report(error);
        await pause(backOff(failures++), signal);
      }
    }
  }

  private async hostWhilePossible(signal: AbortSignal): Promise<void> {
    const { site, surroundings } = this;
    const { database, log } = surroundings;
    const lease = database.connected ? await Lease.take(database, site) : undefined;
    if (lease === undefined) return;
    const records = await database.read((manager) => readRecords(manager, site));
    if (signal.aborted) return;
    this.host = new SiteHost(lease, records, surroundings);
    log.info({ site, fence: lease.fence }, "This process runs the site's agent.");
    try {
      await this.host.run();
    } finally {
      this.host = undefined;
    }
  }

  private report(error: unknown): void {
    const { site, surroundings } = this;
    const message = `The site's agent was dropped, to be loaded afresh. ${messageOf(error)}`;
    if (error instanceof MillwrightError && error.code !== "INTERNAL") surroundings.log.warn({ site }, message);
    else surroundings.log.error({ site, err: error }, message);
  }
}
