import { limits } from "../../../proto/limits.ts";
import { type PipeRoute, touchedBy } from "../../../proto/tanks/routing.ts";
import { ml, type Vessel } from "../../../proto/tanks/works.ts";
import type { Allotment } from "./allotment.ts";
import { append, type Behaviour, type PhaseContext, rounded, type Status, type Wait } from "./batch.ts";
import type { Rig } from "./rig.ts";
import { chooseRoute, type Errand, rinseAmount, rinseOf } from "./route-choice.ts";
import { type Delivery, RouteRequest, Transfer } from "./transfer.ts";

/** An errand, and how much of it is left. That may change while it runs. */
interface Job extends Errand {
  left(): number;
}

/** A dose is not topped up by less than this share of it, or than its pump moves in these seconds. */
const leastTopUp = { share: 0.001, seconds: 0.015 };
/** Half of a shorter dose would end before its flow is steady. */
const lessonSeconds = 2.5;

/** The phases that move liquid: add, drain, rinse, and the transfer to the next tank. Each is a row of transfers. */
export class Pumping implements Behaviour {
  transfer: Transfer | undefined;
  private request: RouteRequest | undefined;

  constructor(
    private readonly rig: Rig,
    private readonly allotment: Allotment,
    /** What all other transfers have locked. */
    private readonly taken: () => string[],
    private readonly priority: number,
  ) {}

  get lockedRoute(): PipeRoute | undefined {
    return this.transfer?.route ?? (this.request?.isGranted ? this.request.route : undefined);
  }

  /** Takes up a transfer that a crash has cut short. Nobody else may use its meter before it has been read. */
  recover(phase: PhaseContext): void {
    const { leg } = phase.progress;
    if (leg === undefined) return;
    this.rig.locks.hold(phase.call, touchedBy(leg.route));
    this.transfer = new Transfer(
      this.rig,
      leg.route,
      leg.purpose,
      () => 0,
      (done) => this.book(phase, done),
      leg,
    );
  }

  advance(phase: PhaseContext): Status {
    if (this.transfer !== undefined) {
      if (this.transfer.state === "opening" && phase.halt === undefined) this.checkLevel(phase);
      const status = this.transfer.advance(phase);
      if (status !== "done") return status;
      this.transfer = undefined;
      this.release(phase);
    }
    const job = phase.halt === undefined ? this.nextJob(phase) : "idle";
    const status = typeof job === "string" || "reason" in job ? job : this.pursue(phase, job);
    if (status !== "busy" && (typeof status === "string" || status.reason !== this.request?.waitsFor))
      this.release(phase);
    return status;
  }

  private release({ call }: PhaseContext): void {
    this.request?.withdraw();
    this.request = undefined;
    this.rig.locks.hold(call, []);
  }

  private pursue(phase: PhaseContext, job: Job): Status {
    const { rig, request } = this;
    const choice = chooseRoute(rig, job, this.taken());
    if (!("route" in choice)) return choice;
    const { route, isFlush } = choice;
    if (
      request === undefined ||
      request.route.stretches.join() !== route.stretches.join() ||
      (request.isGranted && request.route.seals.join() !== route.seals.join())
    ) {
      this.release(phase);
      this.request = new RouteRequest(rig, phase, route, this.priority);
    }
    if (!this.request?.isGranted) return { reason: this.request?.waitsFor ?? "" };
    this.checkLevel(phase);
    if (phase.halt !== undefined) return "idle";
    if (isFlush && !this.mayRinse(phase)) return "idle";
    const share = this.isFirstLesson(phase, job, route) ? 0.5 : 1;
    const amount = (): number => (isFlush ? rinseAmount(rig) : job.left() * share);
    this.transfer = new Transfer(rig, route, isFlush ? "rinse" : job.purpose, amount, (done) => this.book(phase, done));
    rig.wakeIn(0);
    return "busy";
  }

  /** A pump that is not yet known does half of a dose first, and shows its run-on where that does no harm. */
  private isFirstLesson({ progress }: PhaseContext, { purpose, left }: Job, { pump }: PipeRoute): boolean {
    const { works, lessons } = this.rig;
    if (purpose !== "dose" || progress.tries > 0 || lessons.get(pump) !== undefined) return false;
    return left() > lessonSeconds * (works.pumps.get(pump)?.flow ?? 0);
  }

  /** A journal that was restored, or a hand at the tank, shows here before anything is dosed twice. */
  private checkLevel(phase: PhaseContext): void {
    const { batch } = phase;
    const tank = this.rig.works.tank(batch.tank);
    const { level } = batch;
    const volume = this.rig.instruments.volume(tank) ?? level;
    if (level === undefined || volume === undefined || Math.abs(volume - level) <= 2 * tank.slack + 0.02 * level)
      return;
    batch.level = volume;
    phase.hold({
      equipment: tank.id,
      reason: `${tank.id} holds ${ml(volume)}, and its batch had left it at ${ml(level)}`,
    });
  }

  private nextJob(phase: PhaseContext): Job | "done" | "idle" | Wait {
    const { batch, progress, call } = phase;
    const { works } = this.rig;
    const tank = works.tank(batch.tank);
    if (batch.rinse !== undefined) {
      if (batch.rinse.by !== call.id) return { reason: `the rinse of ${batch.rinse.tank}` };
      const job = this.goOnRinsing(phase, batch.rinse);
      if (job !== undefined) return job;
    }
    switch (progress.order.phase) {
      case "add":
        return (batch.isCharged ? undefined : this.rinseFirst(phase, tank)) ?? this.dose(phase, tank);
      case "rinse":
        return progress.rinses > 0 ? "done" : this.beginRinse(phase, tank, phase.record.set ?? 0);
      case "transfer":
        return this.passOn(phase, tank);
      default:
        return this.empty(phase, tank, works.outletsFor(progress.order.outlet ?? ""));
    }
  }

  private dose(phase: PhaseContext, tank: Vessel): Job | "done" | "idle" {
    const { record, progress } = phase;
    const left = (): number => (record.set ?? 0) - (record.actual ?? 0);
    const { set = 0 } = record;
    const tolerance = Math.max(0.02 * set, Math.min(2, set / 4));
    const { route = [] } = record.transfers.findLast(({ purpose }) => purpose === "dose") ?? {};
    const [flow = 0] = route.flatMap((id) => this.rig.works.pumps.get(id)?.flow ?? []);
    const closeEnough = Math.max(leastTopUp.share * set, leastTopUp.seconds * flow);
    if (left() <= closeEnough || (progress.tries >= limits.phaseTries && left() <= tolerance)) {
      const reason = `${ml(record.actual ?? 0)} of ${record.material} went into ${tank.id}, not ${ml(set)}`;
      if (Math.abs(left()) > tolerance) phase.alarm({ equipment: tank.id, reason });
      return "done";
    }
    if (this.isFutile(phase, tank)) return "idle";
    const sources = this.rig.works.suppliesOf(record.material);
    return { purpose: "dose", sources, targets: [tank], materials: materialsOf(phase), left };
  }

  private empty(phase: PhaseContext, tank: Vessel, targets: Vessel[]): Job | "done" | "idle" {
    if (this.isDrained(tank)) {
      phase.batch.isCharged = false;
      return "done";
    }
    if (this.isFutile(phase, tank)) return "idle";
    return { purpose: "empty", sources: [tank], targets, materials: materialsOf(phase), left: this.contentOf(tank) };
  }

  private passOn(phase: PhaseContext, tank: Vessel): Job | "done" | "idle" | Wait {
    const { batch, progress, record } = phase;
    if (batch.next === undefined) {
      const next = this.allotment.nextFor(batch);
      if (typeof next !== "string") return next;
      batch.next = next;
      phase.save();
    }
    const next = this.rig.works.tank(batch.next);
    const rinse = next === tank || record.actual ? undefined : this.rinseFirst(phase, next);
    const job = next === tank ? "done" : (rinse ?? this.empty(phase, tank, [next]));
    if (job !== "done") return job;
    const { isFed = false } = batch.plan.stages[progress.order.stage] ?? {};
    const level = this.rig.instruments.volume(next);
    Object.assign(batch, { stage: progress.order.stage, tank: next.id, next: undefined, level, isCharged: isFed });
    record.tank = next.id;
    return "done";
  }

  /** While a tank is still empty, it is rinsed of what the batch must not meet, and so are its own pipes. */
  private rinseFirst(phase: PhaseContext, tank: Vessel): Job | "idle" | undefined {
    const { rig } = this;
    const soiled = rig.upkeep.soiledFor(materialsOf(phase));
    if (soiled.length === 0) return undefined;
    const { fill, drain } = rinseOf(rig, tank, materialsOf(phase));
    if (!soiled.includes(tank.id) && !fill.through && !drain.through) return undefined;
    return this.beginRinse(
      phase,
      tank,
      Math.min(Math.max(rinseAmount(rig), 4 * (tank.heel + tank.slack)), tank.full / 2),
    );
  }

  private beginRinse(phase: PhaseContext, tank: Vessel, amount: number): Job | "idle" {
    if (!this.mayRinse(phase)) return "idle";
    phase.batch.rinse = { by: phase.call.id, tank: tank.id, amount, filled: 0 };
    phase.save();
    return this.goOnRinsing(phase, phase.batch.rinse) ?? "idle";
  }

  private mayRinse(phase: PhaseContext): boolean {
    const isWithinBounds = ++phase.progress.rinses % limits.phaseRinses !== 0;
    if (!isWithinBounds)
      phase.hold({ equipment: phase.batch.tank, reason: "rinse after rinse has not cleaned its route" });
    return isWithinBounds;
  }

  private goOnRinsing(
    phase: PhaseContext,
    rinse: NonNullable<PhaseContext["batch"]["rinse"]>,
  ): Job | "idle" | undefined {
    const tank = this.rig.works.tank(rinse.tank);
    const { fill, drain } = rinseOf(this.rig, tank, materialsOf(phase));
    rinse.isDraining ||= rinse.filled >= rinse.amount - tank.slack;
    if (rinse.isDraining && this.isDrained(tank)) {
      this.rig.upkeep.clean([tank.id]);
      phase.batch.rinse = undefined;
      phase.progress.tries = 0;
      phase.save();
      return undefined;
    }
    if (this.isFutile(phase, tank)) return "idle";
    return rinse.isDraining
      ? { ...drain, left: this.contentOf(tank) }
      : { ...fill, left: () => rinse.amount - rinse.filled };
  }

  private isDrained(tank: Vessel): boolean {
    const { instruments } = this.rig;
    return (
      !instruments.doubtAbout(tank) && (instruments.isEmpty(tank, tank.slack / 2) || !!instruments.whyNotDraw(tank))
    );
  }

  /** As of now, so that it stays the same while the transfer runs. */
  private contentOf(tank: Vessel): () => number {
    const content = (this.rig.instruments.volume(tank) ?? 0) - tank.heel;
    return () => content;
  }

  /** Transfers too short for the watch on the flow could otherwise follow each other for ever. */
  private isFutile(phase: PhaseContext, tank: Vessel): boolean {
    if (phase.progress.tries < 2 * limits.phaseTries) return false;
    phase.progress.tries = 0;
    phase.hold({ equipment: tank.id, reason: `no flow: one transfer after another at ${tank.id} has fallen short` });
    return true;
  }

  private book({ batch, progress, record }: PhaseContext, { leg, record: transfer, wasCutOff }: Delivery): void {
    const { rig } = this;
    const { amount, to, from } = transfer;
    const { rinse } = batch;
    const isFlush = leg.purpose === "rinse" && from !== rinse?.tank && to !== rinse?.tank;
    append(record.transfers, transfer);
    if (wasCutOff && !isFlush) progress.tries++;
    batch.level = rig.instruments.volume(rig.works.tank(batch.tank));
    if (leg.purpose === "dose") batch.isCharged = true;
    if (leg.purpose !== "rinse" || (progress.order.phase === "rinse" && to === rinse?.tank))
      record.actual = rounded((record.actual ?? 0) + amount);
    if (leg.purpose !== "rinse") return;
    if (rinse?.tank === to) rinse.filled += amount;
    const enough = 0.8 * (isFlush ? rinseAmount(rig) : (rinse?.amount ?? 0) / 2);
    if (amount >= enough) rig.upkeep.clean([...leg.route.path, ...leg.route.stretches]);
  }
}

function materialsOf({ progress }: PhaseContext): string[] {
  return JSON.parse(progress.order.materials);
}
