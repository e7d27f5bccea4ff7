import { limits } from "../../../proto/limits.ts";
import { isWired } from "../../../proto/model/drivers/wiring.ts";
import type { Value } from "../../../proto/model/values.ts";
import type { Works } from "../../../proto/tanks/works.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import type { Engine } from "../engine/engine.ts";
import type { Unit } from "../packml/unit.ts";
import type { SignalRecorder } from "../resource/signal-recorder.ts";
import { Allotment } from "./allotment.ts";
import { Batches } from "./batches.ts";
import { Intake } from "./intake.ts";
import { Panel } from "./panel.ts";
import { Phases } from "./phases.ts";
import { Rig } from "./rig.ts";

/** One turn of a cell: read the instruments, let phases or a person wish, let the protections decide, and act. */
export class Controller {
  readonly rig: Rig;
  readonly batches: Batches;
  readonly allotment: Allotment;
  readonly intake: Intake;
  readonly phases: Phases;
  readonly panel: Panel;
  readonly isSimulated: boolean;
  /** By actuator: why it cannot be set. */
  readonly unreachable = new Map<string, string>();
  /** The actions of calls that an earlier epoch may have begun, and of which this journal knows nothing. */
  private readonly inquiries: string[] = [];
  /** Whether the meters have shown pumping that this journal missed, and no batch has begun since. */
  private readonly hasGap: Cell<boolean>;
  private readAt: number | undefined;

  constructor(
    works: Works,
    haste: number,
    private readonly engine: Engine,
    private readonly history: SignalRecorder,
    unit: Unit,
    memory: Memory,
  ) {
    this.isSimulated = !isWired(works.cell);
    this.rig = new Rig(works, engine.locks, this.isSimulated ? haste : 1, memory);
    this.batches = new Batches(memory);
    this.allotment = new Allotment(this.rig, () => this.batches.all);
    this.intake = new Intake(this.rig, this.allotment);
    this.phases = new Phases(this.rig, engine, this.batches, this.allotment, memory);
    this.panel = new Panel(this.rig, this.allotment, unit);
    this.hasGap = memory.cell("hasGap", false);
  }

  /** Why no procedure may move anything now, in words that follow "waiting for". */
  get halt(): string | undefined {
    if (this.unreachable.size > 0) return "its device, whose outputs cannot be set";
    if (this.rig.protections.isGoingSafe || !this.rig.instruments.isReady)
      return "the outputs to be safe, and the first readings";
    return this.panel.mode === "manual" ? "a person: the cell is in manual mode" : undefined;
  }

  /** The outputs go to their safe state before anything else is done. */
  start(turn: Turn): void {
    const { rig } = this;
    rig.protections.goSafe(rig.now);
    this.send(turn);
    turn.act({ kind: "watch" });
    this.phases.recover(turn);
    const reason = "its edge started again in the middle of a batch, so all outputs went to their safe state";
    for (const batch of this.batches.all) this.batches.noteAlarm(batch, `${reason}.`, turn);
    if (this.batches.all.length > 0) rig.trip({ equipment: rig.works.cell.id, reason });
  }

  hearSignal(name: string, raw: Value | undefined): void {
    const { instruments } = this.rig;
    const signal = instruments.signals.get(name);
    if (signal === undefined) return;
    instruments.read(name, raw);
    this.history.note(name, instruments.values[name], { deadband: signal.deadband, simulated: this.isSimulated });
  }

  /** Once an output could not be set, nobody knows what any of them is. */
  hearActuator(name: string, error: string | undefined, turn: Turn): void {
    const { rig, unreachable } = this;
    const wasReachable = unreachable.size === 0;
    if (error === undefined) unreachable.delete(name);
    else unreachable.set(name, error);
    if (wasReachable === (unreachable.size === 0)) return;
    this.readClock(turn);
    rig.protections.goSafe(rig.now);
    this.panel.forget();
    if (error === undefined) return;
    const reason = `${name} could not be set: ${error.replace(/\.$/, "")}`;
    rig.trip({ equipment: name, reason });
    for (const batch of this.batches.all) this.batches.noteAlarm(batch, `${reason}.`, turn);
  }

  noteRefusal(procedure: string, reason: string, turn: Turn): void {
    this.readClock(turn);
    this.rig.trip({ equipment: procedure, reason });
  }

  inquire(action: string): void {
    if (!this.phases.has(action)) this.inquiries.push(action);
  }

  noteBatchBegun(): void {
    if (this.hasGap.value) this.hasGap.value = false;
  }

  run(turn: Turn): void {
    const { rig, panel, phases } = this;
    const { instruments, protections, upkeep } = rig;
    const [wasReady, wasBusy] = [instruments.isReady, protections.isBusy];
    this.readClock(turn);
    rig.beginTurn();
    if (!wasReady && instruments.isReady && !instruments.bearOutJournal) this.noteGap();
    if (instruments.isReady) this.answerInquiries(turn);
    else rig.wakeIn(limits.firstReadings - rig.now);
    this.watchValves(turn);
    for (const batch of this.batches.all) {
      const call = this.engine.find(batch.record.call);
      if (call !== undefined) this.batches.follow(batch, call);
    }
    phases.advance(this.halt, turn);
    const queued = this.engine.calls.filter(({ state }) => state === "QUEUED");
    if (queued.length + this.intake.prospects.size > 0 && this.intake.review(queued, this.halt))
      this.engine.reconsider();
    if (panel.mode !== "manual") panel.forget();
    else if (!phases.isPumping && this.unreachable.size === 0) panel.wish();
    protections.apply(rig.wishes, rig.now);
    if (panel.mode === "manual") panel.hearProtections();
    rig.isSampling ||= wasBusy || protections.isBusy || upkeep.isWatching;
    this.send(turn);
    if (rig.isSampling) rig.wakeIn(rig.sample);
    for (const { until } of rig.trips) rig.wakeIn(until - rig.now);
    if (rig.wakeAt < Infinity) turn.wakeIn((rig.wakeAt - rig.now) / rig.haste);
  }

  /** What a tank with no level sensor holds is known from the journal alone. */
  private noteGap(): void {
    const { works, upkeep } = this.rig;
    const reason =
      "the meters have counted what its journal lacks. Empty it, and say so with `millwright cell emptied`";
    this.hasGap.value = true;
    for (const { id, level } of works.units) if (!level) upkeep.outages.set(id, { reason, failed: true });
  }

  private watchValves(turn: Turn): void {
    const { protections, upkeep, now } = this.rig;
    if (protections.isGoingSafe || this.unreachable.size > 0) upkeep.stopWatching();
    else {
      for (const valve of upkeep.watchValves(now))
        for (const batch of this.phases.usersOf(valve))
          this.batches.noteAlarm(batch, `${valve} has failed: ${upkeep.whyOut(valve)}.`, turn);
    }
  }

  /** Hastened, a late timer would be seconds of pumping. So this clock waits for it, and the simulation for this clock. */
  private readClock({ now: { steady } }: Turn): void {
    const { rig } = this;
    const passed = (steady - (this.readAt ?? steady)) * rig.haste;
    rig.now += rig.haste > 1 && rig.isSampling ? Math.min(passed, Math.max(0, rig.wakeAt - rig.now)) : passed;
    this.readAt = steady;
  }

  /** A real device gets its beat from its driver. */
  private send(turn: Turn): void {
    const { rig, isSimulated: simulated } = this;
    const actuators = rig.outputs.takeUnsent();
    const entries = Object.entries(actuators);
    if (entries.length === 0 && !(simulated && rig.isSampling && rig.now - rig.beatAt >= rig.sample / 2)) return;
    const elapsed = rig.haste > 1 ? Math.min(rig.now - rig.beatAt, 2 * rig.sample) : undefined;
    rig.beatAt = rig.now;
    turn.act({ kind: "set", actuators, elapsed });
    for (const [name, value] of entries) this.history.note(name, value, { simulated });
  }

  /** The meters are the witnesses. If they have counted nothing that this journal lacks, no such batch ever began. */
  private answerInquiries(turn: Turn): void {
    const isInDoubt = this.hasGap.value || !this.rig.instruments.bearOutJournal;
    for (const action of this.inquiries.splice(0)) {
      const whole = this.engine.find(this.engine.find(action)?.of ?? "");
      if (isInDoubt && whole?.state === "RUNNING") this.engine.update(whole, { lost: "begun" });
      this.engine.report({ kind: "ended", call: action, result: { kind: "refusal", reason: "no record of it" } }, turn);
    }
  }
}
