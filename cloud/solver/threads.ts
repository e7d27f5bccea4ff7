import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Attempt, Outcome } from "../../agents/cloud/optimizer/search/method.ts";
import type { Model } from "../../agents/cloud/optimizer/search/model.ts";
import { builtFile } from "../../infra/host/built.ts";
import type { ThreadData } from "./thread.ts";

/** Runs attempts in the order given, each on the next free thread. Threads start when they are first needed. */
export class Threads {
  private readonly all: Worker[] = [];
  private readonly idle: Worker[] = [];
  private readonly waiting: ((worker: Worker) => void)[] = [];
  private readonly data: ThreadData;

  constructor(
    private readonly most: number,
    model: Model,
    optimum: number,
  ) {
    this.data = { model, optimum, stop: new Int32Array(new SharedArrayBuffer(4)) };
  }

  get isStopped(): boolean {
    return this.data.stop[0] === 1;
  }

  /** Rejects if the thread throws, or runs out of memory. */
  async run(attempt: Attempt): Promise<Outcome> {
    const worker = this.idle.pop() ?? this.start() ?? (await new Promise<Worker>((take) => this.waiting.push(take)));
    worker.postMessage(attempt);
    const [outcome] = await once(worker, "message");
    const take = this.waiting.shift();
    if (take === undefined) this.idle.push(worker);
    else take(worker);
    return outcome;
  }

  /** Every attempt ends within milliseconds, with its best so far. */
  stop(): void {
    Atomics.store(this.data.stop, 0, 1);
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((worker) => worker.terminate()));
  }

  private start(): Worker | undefined {
    if (this.all.length >= this.most) return undefined;
    const worker = startThread(this.data);
    this.all.push(worker);
    return worker;
  }
}

function startThread(workerData: ThreadData): Worker {
  if (import.meta.url.endsWith(".js")) return new Worker(builtFile("cloud/solver/thread.js"), { workerData });
  // Run from the sources, a thread needs the translation of TypeScript too.
  const execArgv = ["--import", new URL("../../scripts/typescript.js", import.meta.url).href];
  return new Worker(new URL("./thread.ts", import.meta.url), { workerData, execArgv });
}
