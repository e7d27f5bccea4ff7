import { limits } from "../../../proto/limits.ts";
import type { BatchRecord, PhaseRecord } from "../../../proto/model/cell-view.ts";
import type { BatchPlan } from "../../../proto/tanks/demands.ts";
import type { PhaseOrder } from "../../../proto/tanks/station.ts";
import type { Call } from "../engine/call.ts";
import type { Objection } from "./instruments.ts";
import type { Leg } from "./transfer.ts";

/** All that is journaled of a batch, beside its call. */
export interface Batch {
  record: BatchRecord;
  plan: BatchPlan;
  stage: number;
  tank: string;
  /** The tank that it has reserved, and is pumped to. */
  next?: string;
  /** What its tank held after its last transfer. Any other level is not of this journal's making. */
  level?: number;
  /** Whether anything has gone into its tank since that was last empty. */
  isCharged?: boolean;
  /** A rinse of one of its tanks, by one of its phases. */
  rinse?: { by: string; tank: string; amount: number; filled: number; isDraining?: boolean };
  /** Why a protection has held it. */
  tripped?: Objection;
}

/** All that is journaled of a phase that has not ended. */
export interface Progress {
  batch: string;
  order: PhaseOrder;
  /** The transfer whose amount has not been booked yet. */
  leg?: Leg;
  /** Its transfers or spells of heating that ran to their cut-off, and its rinses. */
  tries: number;
  rinses: number;
  /** Wall time of a wait's last reckoning, unless it stands still. */
  countedAt?: number;
}

/** What a phase waits for. With `equipment`, that needs a person. */
export interface Wait {
  reason: string;
  equipment?: string;
}

/** What the behaviour of a phase has to work with. */
export interface PhaseContext {
  readonly call: Call;
  readonly batch: Batch;
  readonly progress: Progress;
  readonly record: PhaseRecord;
  /** Why it must bring its equipment to rest, and keep it so. */
  readonly halt: string | undefined;
  /** Whether it is to end as soon as that is done. */
  readonly isCancelled: boolean;
  readonly wall: number;
  save(): void;
  /** Raises an alarm, and notes it in the batch's record. */
  alarm(objection: Objection): void;
  /** The same, and holds the batch until a person resumes it. */
  hold(objection: Objection): void;
  /** The batch's other open phases of a kind, and what each waits for. */
  beside(kind: PhaseOrder["phase"]): (Wait | undefined)[];
}

/** `busy` is at work, and nothing else is: a phase that is `done`, `idle` or waiting has all its equipment at rest. */
export type Status = "done" | "busy" | "idle" | Wait;

export interface Behaviour {
  advance(phase: PhaseContext): Status;
}

export function append<T>(list: T[], entry: T): void {
  if (list.length < limits.batchRecordEntries) list.push(entry);
}

export function rounded(amount: number): number {
  return Math.round(amount * 100) / 100;
}
