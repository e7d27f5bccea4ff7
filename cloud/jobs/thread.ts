import { on } from "node:events";
import { Worker } from "node:worker_threads";
import { builtFile } from "../../infra/host/built.ts";
import { limits } from "../../proto/limits.ts";
import type { JobContext, JobProgress } from "./job.ts";

export interface Assignment extends Omit<JobContext, "progress"> {
  kind: string;
  input: unknown;
}

export type ThreadMessage = { progress: JobProgress } | { output: unknown } | { error: string };

const main = builtFile("cloud/jobs/thread-main.js");

/** Does one job at a time beside the event loop, which stays free to renew the job's lock. */
export class JobThread {
  private thread: Worker | undefined;
  private idle: NodeJS.Timeout | undefined;

  /** At the signal, the thread is ended wherever it is, and the signal's reason is thrown. */
  async run(
    assignment: Assignment,
    progressed: (progress: JobProgress) => void,
    signal: AbortSignal,
  ): Promise<unknown> {
    clearTimeout(this.idle);
    const thread = this.thread ?? this.start();
    try {
      thread.postMessage(assignment);
      const messages: AsyncIterable<ThreadMessage[]> = on(thread, "message", { signal, close: ["exit"] });
      for await (const [message = { error: "The job's thread sent nothing." }] of messages) {
        if ("error" in message) throw new Error(message.error);
        if ("progress" in message) progressed(message.progress);
        else {
          this.idle = setTimeout(() => this.end(), limits.idleJobThread).unref();
          return message.output;
        }
      }
      throw new Error("The job's thread ended before the job did.");
    } catch (error) {
      this.end();
      throw signal.aborted ? signal.reason : error;
    }
  }

  end(): void {
    clearTimeout(this.idle);
    void this.thread?.terminate();
    this.thread = undefined;
  }

  private start(): Worker {
    const thread = new Worker(main, { resourceLimits: { maxOldGenerationSizeMb: limits.jobHeapMegabytes } });
    const forget = (): void => {
      if (this.thread === thread) this.thread = undefined;
    };
    this.thread = thread.on("error", forget).on("exit", forget);
    return thread;
  }
}
