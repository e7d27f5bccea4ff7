import type { Ending } from "../../edge/drivers/conformance/rig.ts";
import type { Value, Values } from "../../proto/model/values.ts";

export interface Command {
  call: string;
  item: string | null;
  step: string | null;
  skill: string;
  parameters: Values;
  parts: string[];
  vehicle?: string;
}

export interface MachineOptions<Sent> {
  /** Whether it can be asked about a call. */
  status?: boolean;
  /** Milliseconds that a call takes. With Infinity, calls run until `finish`. */
  duration?: number;
  /** The answer that ends a call. */
  ending?: (post: Sent) => object;
}

/** A machine, whatever it speaks. It goes on working when its caller or its server dies, and counts all that it is sent. */
export abstract class Machine<Sent extends Command> {
  /** Every command, refused and repeated ones included. */
  readonly posts: Sent[] = [];
  /** The calls that it began: its physical actions. A command that comes twice is begun twice. */
  readonly begun: Sent[] = [];
  duration: number;
  isRefusing = false;
  /** The running calls that stand still. It suits calls that run until `finish`. */
  readonly paused = new Set<string>();
  private readonly endings = new Map<string, object>();
  private readonly running = new Map<string, (ending?: object) => void>();
  /** Calls of which it has promised that they never begin. */
  private readonly barred = new Set<string>();

  protected constructor(private readonly behaviour: MachineOptions<Sent>) {
    this.duration = behaviour.duration ?? 0;
  }

  /** Takes its server down. The machine keeps what it knows. */
  abstract goDown(): Promise<void>;
  abstract comeBack(): Promise<void>;
  abstract stop(): Promise<void>;
  abstract setSignal(value: Value): void | Promise<void>;

  postsOf(call: string): number {
    return this.posts.filter((post) => post.call === call).length;
  }

  /** How often it really worked on a step of an item, under whatever call ids. */
  workOn(item: string, step: string): number {
    return this.begun.filter((post) => post.item === item && post.step === step).length;
  }

  /** The ids that were posted more than once. */
  get repeatedCalls(): string[] {
    return repeated(this.posts.map(({ call }) => call));
  }

  /** Each "ITEM STEP" that was worked on more than once. Calls with no step, such as moves, do not count. */
  get repeatedWork(): string[] {
    return repeated(this.begun.flatMap(({ item, step }) => (item && step ? `${item} ${step}` : [])));
  }

  /** What a person at the machine would find. */
  stateOf(call: string): "running" | "ended" | "never began" {
    return this.running.has(call) ? "running" : this.endings.has(call) ? "ended" : "never began";
  }

  /** Ends the calls that are running now. */
  finish(ending?: object): void {
    for (const end of [...this.running.values()]) end(ending);
  }

  /** A rig for the conformance suite. The machine's calls must run until `finish`. */
  rig<Settings, SignalSettings>(settings: Settings, signalSettings: SignalSettings) {
    const { status = false } = this.behaviour;
    return {
      ...{ settings, recalls: status, bars: status, aborts: true },
      ...{ parameters: { length: 12.5, coolant: true }, textParameter: "label" },
      ...{ outcome: "defect", outputs: { width: 1.5, serial: "A-1" } },
      signal: {
        settings: signalSettings,
        values: [true, 21.5] as [Value, Value],
        set: (value: Value) => this.setSignal(value),
      },
      executions: () => this.begun.map(({ parameters }) => parameters),
      finish: (ending: Ending) => this.finish(ending),
      isPaused: () => this.paused.size > 0,
      refuse: () => void Object.assign(this, { isRefusing: true }),
      stop: () => this.goDown(),
      start: () => this.comeBack(),
      close: () => this.stop(),
    };
  }

  /** Returns whether it began the call. */
  protected begin(post: Sent, ended: (ending: object) => void): boolean {
    const { call } = post;
    this.posts.push(post);
    if (this.isRefusing || this.barred.has(call)) return false;
    this.begun.push(post);
    const end = (ending = this.behaviour.ending?.(post) ?? { outcome: "ok" }): void => {
      clearTimeout(timer);
      this.running.delete(call);
      this.paused.delete(call);
      this.endings.set(call, ending);
      ended(ending);
    };
    const timer = this.duration === Infinity ? undefined : setTimeout(() => end(), this.duration);
    this.running.set(call, end);
    return true;
  }

  /** Returns whether the call is running. */
  protected pause(call: string, isPaused: boolean): boolean {
    if (this.running.has(call)) this.paused[isPaused ? "add" : "delete"](call);
    return this.running.has(call);
  }

  protected abort(call: string): void {
    this.running.get(call)?.({ outcome: "fault", reason: "aborted" });
  }

  /** To say that a call never began bars it for good. */
  protected tell(call: string): object | "running" | "never began" {
    const state = this.stateOf(call);
    if (state === "never began") this.barred.add(call);
    return this.endings.get(call) ?? (state === "running" ? state : "never began");
  }
}

function repeated(keys: string[]): string[] {
  const seen = new Set<string>();
  return [...new Set(keys.filter((key) => seen.size === seen.add(key).size))];
}
