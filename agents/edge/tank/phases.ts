import { required } from "../../../proto/errors.ts";
import { touchedBy } from "../../../proto/tanks/routing.ts";
import type { PhaseOrder } from "../../../proto/tanks/station.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import type { Call } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import type { Allotment } from "./allotment.ts";
import type { Batch, Behaviour, PhaseContext, Progress, Status, Wait } from "./batch.ts";
import { type Batches, phaseOf } from "./batches.ts";
import { Heating } from "./heating.ts";
import type { Objection } from "./instruments.ts";
import { Pumping } from "./pumping.ts";
import type { Rig } from "./rig.ts";
import { Mixing, Waiting } from "./timing.ts";

export interface OpenPhase {
  call: Call;
  batch: Batch;
  progress: Progress;
  behaviour: Behaviour;
  status: Status;
  /** What its cell's PackML state last asked of it in this epoch. */
  isToPause?: boolean;
  /** Since its edge started. Then its end is seen as it comes. */
  wasSeenOpen?: true;
}

/** Carries out the phases that the engine has started, as a device does the actions of a station. */
export class Phases {
  private readonly open = new Map<string, OpenPhase>();
  private readonly stored: Records<Progress>;

  constructor(
    private readonly rig: Rig,
    private readonly engine: Engine,
    private readonly batches: Batches,
    private readonly allotment: Allotment,
    memory: Memory,
  ) {
    this.stored = memory.records("phases");
  }

  get all(): OpenPhase[] {
    return [...this.open.values()];
  }

  /** Whether any has a route open, or liquid that is not yet measured. */
  get isPumping(): boolean {
    return this.all.some(({ behaviour }) => behaviour instanceof Pumping && behaviour.transfer !== undefined);
  }

  /** Whether the engine has cancelled one since its last turn, which nothing else would wake. */
  get anyToEnd(): boolean {
    return this.all.some(({ call, status }) => status !== "busy" && this.isCancelled(call));
  }

  has(call: string): boolean {
    return this.stored.get(call) !== undefined;
  }

  /** The batches whose routes rest on a valve. */
  usersOf(valve: string): Batch[] {
    return this.all.flatMap(({ batch, behaviour }) => {
      const route = behaviour instanceof Pumping ? behaviour.lockedRoute : undefined;
      return route?.path.includes(valve) || route?.seals.includes(valve) ? batch : [];
    });
  }

  recover(turn: Turn): void {
    for (const call of this.engine.calls) {
      const progress = this.stored.get(call.id);
      const phase = progress && this.adopt(call, progress, true);
      if (phase?.behaviour instanceof Pumping) phase.behaviour.recover(this.contextOf(phase, undefined, turn));
    }
  }

  begin(call: Call, batch: Batch, turn: Turn): void {
    const order = call.parameters as unknown as PhaseOrder;
    const tank = this.rig.works.tank(batch.tank);
    const content = Math.max(0, (this.rig.instruments.volume(tank) ?? 0) - tank.heel);
    this.batches.beginPhase(batch, call.id, order, content, turn);
    // The engine has made a prompt a person's task, unless a simulated operator answers it.
    if (call.task !== undefined) return;
    const progress = { batch: batch.record.call, order, tries: 0, rinses: 0 };
    this.stored.set(call.id, progress);
    this.adopt(call, progress, false);
    turn.wakeIn(0);
  }

  askToPause(call: string, isWanted: boolean): void {
    const phase = this.open.get(call);
    if (phase !== undefined) phase.isToPause = isWanted;
  }

  /** `halt` is why the whole cell must stand still, if it must. */
  advance(halt: string | undefined, turn: Turn): void {
    // A mixer follows the heating beside it, so it comes last.
    const isMix = ({ progress }: OpenPhase): number => Number(progress.order.phase === "mix");
    for (const phase of this.all.sort((a, b) => isMix(a) - isMix(b))) {
      const context = this.contextOf(phase, phase.isToPause ? "its cell is held" : halt, turn);
      const status = phase.behaviour.advance(context);
      const wait = waitOf(status);
      if (wait?.equipment !== undefined && wait.reason !== waitOf(phase.status)?.reason)
        this.batches.noteAlarm(phase.batch, `It waits for ${wait.reason}.`, turn);
      // Its equipment is at rest now, which others may have been waiting for.
      if (phase.status === "busy" && status !== "busy") this.rig.wakeIn(0);
      phase.status = status;
      this.tellPause(phase, turn);
      if (status === "done" || (context.isCancelled && status !== "busy")) this.end(phase, status === "done", turn);
      else {
        this.rig.isSampling ||= status === "busy";
        phase.wasSeenOpen = true;
      }
    }
    for (const call of this.engine.notable)
      if (call.task !== undefined && this.isCancelled(call)) this.engine.interrupt(call, turn);
  }

  /** A cell that is commanded to HOLD is held once each phase has brought its equipment to rest. */
  private tellPause({ call, status, isToPause: isPaused }: OpenPhase, turn: Turn): void {
    if (isPaused === undefined) return;
    if (isPaused ? call.pause === "asked" && status !== "busy" : call.pause !== undefined)
      this.engine.report({ kind: "paused", call: call.id, isPaused }, turn);
  }

  private end({ call, batch, wasSeenOpen: isPrompt }: OpenPhase, isDone: boolean, turn: Turn): void {
    this.open.delete(call.id);
    this.stored.delete(call.id);
    if (batch.rinse?.by === call.id) batch.rinse = undefined;
    const result = isDone
      ? ({ kind: "outcome", outcome: "ok", outputs: {} } as const)
      : ({ kind: "fault", reason: "the phase was cut short" } as const);
    this.engine.report({ kind: "ended", call: call.id, result, isPrompt }, turn);
    this.rig.wakeIn(0);
  }

  private adopt(call: Call, progress: Progress, isResumed: boolean): OpenPhase {
    const batch = required(this.batches.get(progress.batch), "the batch of a phase");
    const phase: OpenPhase = {
      call,
      batch,
      progress,
      behaviour: this.behaviourOf(call, progress, isResumed),
      status: "busy",
    };
    this.open.set(call.id, phase);
    return phase;
  }

  private behaviourOf(call: Call, { order }: Progress, isResumed: boolean): Behaviour {
    const { rig } = this;
    if (order.phase === "heat") return new Heating(rig, isResumed);
    if (order.phase === "mix") return new Mixing(rig);
    if (order.phase === "wait" || order.phase === "prompt") return new Waiting(rig);
    const taken = (): string[] =>
      this.all.flatMap(({ call: other, behaviour }) => {
        const route = other !== call && behaviour instanceof Pumping ? behaviour.lockedRoute : undefined;
        return route === undefined ? [] : touchedBy(route);
      });
    return new Pumping(rig, this.allotment, taken, this.wholeOf(call).priority ?? 0);
  }

  private wholeOf({ of = "" }: Call): Call {
    return required(this.engine.find(of), "the call of a batch");
  }

  /** A phase of a clean-up is not, though its batch is. One whose journal was restored must not go on from there. */
  private isCancelled(call: Call): boolean {
    const whole = this.wholeOf(call);
    const action = this.engine.composites.runnerOf(whole)?.outlook.actions.find(({ id }) => id === call.id);
    return whole.lost !== undefined || whole.run?.cancel?.how === "abort" || action?.cancel !== undefined;
  }

  private contextOf({ call, batch, progress }: OpenPhase, halt: string | undefined, turn: Turn): PhaseContext {
    const { rig, engine, batches } = this;
    const whole = this.wholeOf(call);
    const isCancelled = this.isCancelled(call);
    const alarm = (objection: Objection): void => {
      rig.trip(objection);
      batches.noteAlarm(batch, `${objection.reason}.`, turn);
    };
    const isUnconfirmed = engine.composites.isUnconfirmed(whole);
    return {
      call,
      batch,
      progress,
      record: phaseOf(batch, call.id),
      isCancelled,
      wall: turn.now.wall,
      get halt(): string | undefined {
        return isCancelled
          ? "it is cancelled"
          : (whole.run?.held ?? (isUnconfirmed ? "it awaits the dispatcher" : halt));
      },
      save: () => {
        this.stored.set(call.id, progress);
        batches.save(batch);
      },
      alarm,
      hold: (objection) => {
        if (isCancelled) return alarm(objection);
        batch.tripped = objection;
        batches.noteAlarm(batch, `${objection.reason}.`, turn);
        engine.control(whole, "hold", `a protection: ${objection.reason}`, turn);
        batches.follow(batch, whole);
      },
      beside: (kind) =>
        this.all
          .filter((other) => other.batch === batch && other.call !== call && other.progress.order.phase === kind)
          .map(({ status }) => waitOf(status)),
    };
  }
}

export function waitOf(status: Status): Wait | undefined {
  return typeof status === "string" ? undefined : status;
}
