import { point } from "../../../proto/tanks/points.ts";
import { type Duration, second } from "../../../proto/time.ts";
import { type Behaviour, type PhaseContext, rounded, type Status } from "./batch.ts";
import type { Rig } from "./rig.ts";

/** How much mixing a crash may leave uncounted, so that it is done again. */
const checkpoint: Duration = 10 * second;

/** Mixes for a time, or for as long as the batch is heated. Only the time that the mixer runs counts. */
export class Mixing implements Behaviour {
  private countedAt: Duration | undefined;
  private savedAt = 0;

  constructor(private readonly rig: Rig) {}

  advance(phase: PhaseContext): Status {
    const { rig } = this;
    const { record, batch } = phase;
    const mixer = point.mixer(batch.tank);
    const ran = rig.outputs.active.has(mixer) ? rig.now - (this.countedAt ?? rig.now) : 0;
    record.actual = (record.actual ?? 0) + ran / second;
    this.countedAt = rig.now;
    if (phase.halt !== undefined) return "idle";
    const heatings = phase.beside("heat");
    const left = record.set === undefined ? heatings.length && Infinity : (record.set - record.actual) * second;
    if (left < 1) return "done";
    if (record.set === undefined && heatings.every(Boolean)) return { reason: "the heating" };
    if (rig.upkeep.whyOut(batch.tank))
      return { equipment: batch.tank, reason: `a person: ${batch.tank} is out of service` };
    if (rig.now - this.savedAt >= checkpoint) {
      this.savedAt = rig.now;
      phase.save();
    }
    if (rig.protections.isRested(mixer, rig.now)) rig.wishes.set(mixer, 100);
    rig.wakeIn(left);
    return "busy";
  }
}

/** Waits. It needs no equipment, so it goes on while its edge is down, and stands still only while it is halted. */
export class Waiting implements Behaviour {
  private countedAt: Duration | undefined;

  constructor(private readonly rig: Rig) {}

  advance(phase: PhaseContext): Status {
    const { rig } = this;
    const { record, progress, wall } = phase;
    const wasCounting = progress.countedAt !== undefined;
    const passed =
      this.countedAt === undefined ? (wall - (progress.countedAt ?? wall)) * rig.haste : rig.now - this.countedAt;
    record.actual = (record.actual ?? 0) + (wasCounting ? Math.max(0, passed) / second : 0);
    this.countedAt = rig.now;
    progress.countedAt = phase.halt === undefined ? wall : undefined;
    if (wasCounting !== (phase.halt === undefined)) phase.save();
    const left = ((record.set ?? 0) - record.actual) * second;
    if (phase.halt === undefined && left < 1) {
      record.actual = rounded(record.actual);
      return "done";
    }
    if (phase.halt === undefined) rig.wakeIn(left);
    return "idle";
  }
}
