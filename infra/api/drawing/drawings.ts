import { once } from "node:events";
import { MillwrightError, messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { CellDiagram } from "../../../proto/model/cell-diagram.ts";
import { startThread } from "../../host/thread.ts";
import type { Backend } from "../backend.ts";
import type { Drawing } from "./pipe-layout.ts";

/** Draws each cell once, and one at a time, so that no tablet has to. */
export class Drawings {
  /** By the diagram's JSON. The one that was last asked for comes last. */
  private readonly kept = new Map<string, Promise<Drawing>>();
  private latest: Promise<unknown> = Promise.resolve();

  of(diagram: CellDiagram): Promise<Drawing> {
    const key = JSON.stringify(diagram);
    const drawing = this.kept.get(key) ?? this.latest.then(() => drawInThread(diagram));
    if (!this.kept.delete(key)) this.latest = drawing.catch(() => this.kept.delete(key));
    this.kept.set(key, drawing);
    const [oldest = key] = this.kept.keys();
    if (this.kept.size > limits.keptDrawings) this.kept.delete(oldest);
    return drawing;
  }

  /** Draws a site's cells before anybody asks. Whoever then asks meets any failure, with its cause. */
  async prepare(backend: Backend, site: string): Promise<void> {
    const resources = await backend.resources().catch(() => []);
    const diagrams = resources.flatMap((one) => (one.site === site && one.description.diagram) || []);
    // In turn, so that a cell which somebody asks for does not wait for them all.
    for (const diagram of diagrams.slice(0, limits.keptDrawings)) await this.of(diagram).catch(() => {});
  }
}

async function drawInThread(diagram: CellDiagram): Promise<Drawing> {
  const thread = startThread("infra/api/drawing/thread", {
    workerData: diagram,
    resourceLimits: { maxOldGenerationSizeMb: limits.drawingHeapMegabytes },
  });
  const drawn = once(thread, "message", { signal: AbortSignal.timeout(limits.drawingTime) });
  // After the listener, which would hold the process again.
  thread.unref();
  try {
    return (await drawn)[0];
  } catch (error) {
    const cause = error instanceof Error && error.name === "AbortError" ? "it takes too long" : messageOf(error);
    throw new MillwrightError("INTERNAL", `The cell's pipes cannot be laid out: ${cause}.`);
  } finally {
    void thread.terminate();
  }
}
