import { limits } from "../../proto/limits.ts";
import type { Span } from "../../proto/trace.ts";

/** Spans that wait for the collector. */
export interface SpanSource {
  /** The oldest ones, and how to forget them once they have arrived. */
  oldest(count: number): { spans: Span[]; forget(): void };
}

/** Moves spans from where they wait to the collector, and backs off while that fails. */
export class SpanPump {
  private timer: NodeJS.Timeout | undefined;
  private draining: Promise<void> = Promise.resolve();
  private state: "running" | "stopping" | "stopped" = "running";

  constructor(
    private readonly source: SpanSource,
    private readonly send: (spans: Span[]) => Promise<void>,
  ) {
    this.drainAfter(limits.exportPause);
  }

  /** Makes one last, short try. Afterwards the source is not touched again. */
  async stop(): Promise<void> {
    this.state = "stopping";
    clearTimeout(this.timer);
    const patience = new Promise((resolve) => {
      this.timer = setTimeout(resolve, limits.lastExport);
    });
    await Promise.race([this.draining.then(() => this.drain()), patience]);
    clearTimeout(this.timer);
    this.state = "stopped";
  }

  private drainAfter(pause: number): void {
    this.timer = setTimeout(() => {
      this.draining = this.drain().then((succeeded) => {
        if (this.state !== "running") return;
        this.drainAfter(succeeded ? limits.exportPause : Math.min(2 * pause, limits.longestExportPause));
      });
    }, pause).unref();
  }

  private async drain(): Promise<boolean> {
    try {
      for (let more = true; more && !this.stopped; ) {
        const { spans, forget } = this.source.oldest(limits.spansPerExport);
        if (spans.length === 0) break;
        await this.send(spans);
        if (!this.stopped) forget();
        more = spans.length === limits.spansPerExport;
      }
      return true;
    } catch {
      return false; // The sink or the source has said why.
    }
  }

  private get stopped(): boolean {
    return this.state === "stopped";
  }
}
