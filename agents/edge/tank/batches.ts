import { required } from "../../../proto/errors.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import type { BatchRecord, PhaseRecord } from "../../../proto/model/cell-view.ts";
import { copyOf } from "../../../proto/plain.ts";
import type { PhaseOrder } from "../../../proto/tanks/station.ts";
import { isoTime } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Archive, Memory, Records } from "../../runtime/memory.ts";
import type { Call } from "../engine/call.ts";
import type { Position } from "./allotment.ts";
import { append, type Batch, rounded } from "./batch.ts";

const units = {
  add: "ml",
  drain: "ml",
  rinse: "ml",
  transfer: "ml",
  heat: "°C",
  mix: "s",
  wait: "s",
  prompt: undefined,
};

/** The batches in a cell, and their records. */
export class Batches {
  private readonly open: Records<Batch>;
  private readonly ended: Archive<BatchRecord>;
  /** By item: the calls of its batches. */
  private readonly ofItems: Archive<string[]>;

  constructor(memory: Memory) {
    this.open = memory.records("batches");
    this.ended = memory.archive("batches");
    this.ofItems = memory.archive("batchesOfItems");
  }

  get all(): Batch[] {
    return this.open.values();
  }

  get(call: string | undefined): Batch | undefined {
    return this.open.get(call ?? "");
  }

  recordsOf({ call, item }: { call?: string; item?: string }): BatchRecord[] {
    const calls = call === undefined ? (this.ofItems.get(item ?? "") ?? []) : [call];
    return calls.flatMap((id) => copyOf(this.get(id)?.record) ?? this.ended.get(id) ?? []);
  }

  save(batch: Batch): void {
    this.open.set(batch.record.call, batch);
  }

  begin({ id, item, step, skill }: Call, position: Position, level: number | undefined, turn: Turn): void {
    const about = { call: id, item, step, procedure: skill, size: rounded(position.plan.size) };
    const lists = { phases: [], alarms: [], deeds: [] };
    this.save({
      ...position,
      level,
      record: { ...about, state: "RUNNING", startedAt: isoTime(turn.now.wall), ...lists },
    });
    if (item !== undefined) this.ofItems.put(item, [...(this.ofItems.get(item) ?? []), id]);
  }

  /** `content` is what its tank holds above the heel. */
  beginPhase(batch: Batch, call: string, order: PhaseOrder, content: number, turn: Turn): void {
    const { phase, stage, operation, material } = order;
    const empties = phase === "drain" || phase === "transfer";
    const set = empties ? content : phase === "add" ? (order.set ?? 0) * batch.plan.scale : order.set;
    batch.record.phases.push({
      call,
      phase,
      unitProcedure: batch.plan.stages[stage]?.name ?? "",
      operation,
      tank: batch.tank,
      material,
      set: set && rounded(set),
      actual: units[phase] === "ml" ? 0 : undefined,
      unit: units[phase],
      startedAt: isoTime(turn.now.wall),
      transfers: [],
    });
    this.save(batch);
  }

  endPhase(batch: Batch, call: string, result: CallResult, turn: Turn): PhaseRecord {
    const phase = phaseOf(batch, call);
    const actual = phase.actual && rounded(phase.actual);
    Object.assign(phase, { actual, endedAt: isoTime(turn.now.wall), outcome: outcomeOf(result) });
    this.save(batch);
    return copyOf(phase);
  }

  end({ record }: Batch, result: CallResult, turn: Turn): BatchRecord {
    const isCutShort = record.state === "STOPPED" || record.state === "ABORTED";
    record.state = outcomeOf(result) === "ok" ? "COMPLETE" : isCutShort ? record.state : "FAILED";
    record.endedAt = isoTime(turn.now.wall);
    this.open.delete(record.call);
    this.ended.put(record.call, record);
    return record;
  }

  /** Follows its call, which is what people hold, resume, stop and abort. */
  follow(batch: Batch, { run }: Call): void {
    const cancelled = run?.cancel && (run.cancel.how === "abort" ? "ABORTED" : "STOPPED");
    const state = run?.held === undefined ? (cancelled ?? "RUNNING") : "HELD";
    if (state === batch.record.state) return;
    batch.record.state = state;
    if (state !== "HELD") batch.tripped = undefined;
    this.save(batch);
  }

  noteDeed(call: string | undefined, by: string, what: string, turn: Turn): void {
    const batch = this.get(call);
    if (batch === undefined) return;
    append(batch.record.deeds, { at: isoTime(turn.now.wall), by, what });
    this.save(batch);
  }

  noteAlarm(batch: Batch, message: string, turn: Turn): void {
    if (batch.record.alarms.at(-1)?.message === message) return;
    append(batch.record.alarms, { at: isoTime(turn.now.wall), message });
    this.save(batch);
  }
}

export function phaseOf({ record }: Batch, call: string): PhaseRecord {
  return required(
    record.phases.find((phase) => phase.call === call),
    "the record of a phase",
  );
}
