import { handshakeBlock, scan } from "../../../examples/first-skill/structured-text.js";

export const codes = { ok: 0, defect: 1, fault: 7 };

/** The program's tags as an OPC UA server shows them, in the words of a plant file. */
export const sawSettings = {
  handshake: "s=Saw.Cut.{tag}",
  write: [
    { to: "s=Saw.length", value: "$length" },
    { to: "s=Saw.label", value: "$label" },
  ],
  outputs: { measured: "s=Saw.measured" },
  outcomes: { 0: "ok", 1: "defect" },
  faults: { 7: "The blade is broken." },
};

/** A machine's PLC around the documented Structured Text block. Its servers come and go without it. */
export class PlcProgram {
  /** The block's variables, and the machine's own tags. */
  tags = { ...handshakeBlock(), length: 0, label: "", measured: 0, level: 0 };
  /** The parameters of every physical action so far. */
  readonly executions = [];
  canStart = true;
  isRunning = true;
  /** Whether calls wait for `finish`. Otherwise each ends in ok at once. */
  holds = false;
  private work: { length: number; ending?: { outcome: string; outputs?: object } } | undefined;
  private timer: NodeJS.Timeout | undefined;

  get isWorking() {
    return this.work !== undefined;
  }

  run() {
    this.timer = setInterval(() => this.scan(performance.now()), 4);
    return this;
  }

  halt() {
    clearInterval(this.timer);
  }

  finish(ending: { outcome: string; outputs?: object } = { outcome: "ok" }) {
    if (this.work) this.work.ending = ending;
  }

  /** The power fails and returns: only what is retained stays. */
  restart() {
    this.tags = { ...this.tags, ...handshakeBlock(this.tags), length: 0, label: "" };
    this.work = undefined;
  }

  /** A download that resets retained memory too. */
  wipe() {
    this.restart();
    this.tags = { ...this.tags, ...handshakeBlock(), measured: 0 };
  }

  scan(now: number) {
    if (!this.isRunning) return;
    const { tags } = this;
    const ending = this.work && (tags.abortWanted ? { outcome: "fault" } : this.work.ending);
    Object.assign(tags, { canStart: this.canStart, standing: tags.pauseWanted, finished: false, failed: false });
    if (ending) {
      const failed = ending.outcome === "fault";
      Object.assign(tags, { finished: !failed, failed, code: codes[ending.outcome] });
      Object.assign(tags, { measured: this.work.length + 0.5 }, ending.outputs);
      this.work = undefined;
    }
    scan(tags, now);
    if (!tags.execute) return;
    this.executions.push({ length: tags.length, label: tags.label });
    this.work = { length: tags.length, ending: this.holds ? undefined : { outcome: "ok" } };
  }
}

/** What the conformance suite needs of a device that runs a program. */
export function rigOf(device: { program: PlcProgram; settings; signal; start; stop; close }) {
  const { program } = device;
  program.holds = true;
  return {
    settings: device.settings,
    recalls: true,
    aborts: true,
    parameters: { length: 120.5, label: "A-1" },
    textParameter: "label",
    outcome: "defect",
    outputs: { measured: 17.25 },
    signal: {
      settings: device.signal,
      values: [3, -8],
      set(level) {
        program.tags.level = level;
      },
    },
    executions: () => program.executions,
    finish: (ending) => program.finish(ending),
    isPaused: () => program.tags.standing,
    refuse() {
      program.canStart = false;
    },
    start: () => device.start(),
    stop: () => device.stop(),
    close: () => device.close(),
  };
}
