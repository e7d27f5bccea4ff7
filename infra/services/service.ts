import { type ChildProcess, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { type ErrorCode, MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { toSeconds } from "../../proto/time.ts";
import { LogFile } from "./log-file.ts";
import { tethered } from "./programs.ts";

export interface Launch {
  program: string;
  args: string[];
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  uid?: number;
  gid?: number;
  /** A folder that the child gets open, as its descriptor 3. */
  openFolder?: string;
  /** Asks it to stop. The default is SIGTERM. */
  stopSignal?: NodeJS.Signals;
  /** Ends it when its parent dies. The default is SIGKILL. */
  orphanSignal?: NodeJS.Signals;
}

export interface ServicePlan extends Launch {
  /** As a message would call it: "the hub". */
  name: string;
  /** The line that it prints when it serves. */
  ready: RegExp;
  /** The exit status by which it says that its input is bad, so that trying again is no use. */
  badInputStatus?: number;
  /** Runs before each start. */
  prepare?(log: LogFile, signal: AbortSignal): Promise<void>;
}

export interface Server {
  url: string;
  plan: ServicePlan;
}

interface Ending {
  how: string;
  lastWords: string;
  /** Set where a second try at a first start is no use. */
  code?: ErrorCode;
}

interface ServiceEvents {
  /** It has a new process, or none. */
  pid: [];
  ready: [line: string];
  /** It ended unasked, and will be started again. */
  died: [how: string];
  /** It failed to start too often, and stays down. */
  abandoned: [error: MillwrightError];
}

/** The child gets a session of its own, so that Ctrl-C reaches only its parent, which stops things in order. */
export function launch(plan: Launch, log: LogFile): ChildProcess {
  const { program, args, env, cwd, uid, gid, openFolder, orphanSignal = "SIGKILL" } = plan;
  const folders = openFolder === undefined ? [] : [openSync(openFolder, "r")];
  try {
    return spawn(...tethered(program, args, orphanSignal), {
      ...{ env, cwd, uid, gid, detached: true },
      stdio: ["ignore", log.descriptor, log.descriptor, ...folders],
    });
  } finally {
    for (const folder of folders) closeSync(folder);
  }
}

/** A child process that is started again whenever it dies. */
export class Service extends EventEmitter<ServiceEvents> {
  readonly #stopping = new AbortController();
  #child: ChildProcess | undefined;
  #kept: Promise<void> | undefined;
  #hasServed = false;
  #failedStarts = 0;

  constructor(
    readonly plan: ServicePlan,
    readonly logFile: string,
  ) {
    super();
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Resolves with its ready line when it first serves, and rejects with the cause if it cannot. */
  start(): Promise<string> {
    return new Promise((resolve, reject) => {
      this.once("ready", resolve).once("abandoned", reject);
      this.#kept = this.#keep().then(() => reject(this.#stopping.signal.reason));
    });
  }

  async stop(): Promise<void> {
    this.#stopping.abort(new MillwrightError("NOT_NOW", `Stopped while starting ${this.plan.name}.`));
    this.#child?.kill(this.plan.stopSignal ?? "SIGTERM");
    // A suspended process would not hear it.
    this.#child?.kill("SIGCONT");
    const impatience = setTimeout(() => this.#child?.kill("SIGKILL"), limits.stopGrace);
    await this.#kept;
    clearTimeout(impatience);
  }

  async #keep(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      this.#failedStarts++;
      const { how, lastWords, code } = await this.#run().catch(
        (error: unknown): Ending => ({ how: "could not be started", lastWords: messageOf(error) }),
      );
      if (signal.aborted) return;
      const tries = this.#hasServed ? limits.restartTries : code === undefined ? limits.startTries : 1;
      if (this.#failedStarts >= tries) {
        const message = `Gave up on ${this.plan.name}, which ${how}:\n${lastWords}\nIts log is ${this.logFile}.`;
        this.emit("abandoned", new MillwrightError(code ?? "UNREACHABLE", message));
        return;
      }
      this.emit("died", how);
      const wait = Math.min(limits.restartPause * 2 ** this.#failedStarts, limits.longestRestartPause);
      await pause(wait, undefined, { signal }).catch(() => {});
    }
  }

  async #run(): Promise<Ending> {
    const log = new LogFile(this.logFile);
    const rotation = setInterval(() => log.rotate(), limits.logCheck);
    let watch: NodeJS.Timeout | undefined;
    let isOverdue = false;
    const deadline = setTimeout(() => {
      isOverdue = this.#child?.kill("SIGKILL") ?? false;
    }, limits.readyTimeout);
    try {
      await this.plan.prepare?.(log, this.#stopping.signal);
      this.#stopping.signal.throwIfAborted();
      this.#child = launch(this.plan, log);
      const exited = once(this.#child, "exit");
      this.emit("pid");
      watch = setInterval(() => {
        const line = log.newLines().find((text) => this.plan.ready.test(text));
        if (line === undefined) return;
        clearInterval(watch);
        clearTimeout(deadline);
        this.#hasServed = true;
        this.#failedStarts = 0;
        this.emit("ready", line);
      }, limits.readyCheck);
      const [status, signal] = await exited;
      const lastWords = log.lastWords();
      if (isOverdue) return { how: `was not ready in ${toSeconds(limits.readyTimeout)} s`, lastWords, code: "NOT_NOW" };
      const how = signal ? `was killed by ${signal}` : `exited with status ${status}`;
      return { how, lastWords, code: status === this.plan.badInputStatus ? "BAD_INPUT" : undefined };
    } finally {
      clearTimeout(deadline);
      clearInterval(watch);
      clearInterval(rotation);
      log.close();
      this.#child = undefined;
      this.emit("pid");
    }
  }
}
