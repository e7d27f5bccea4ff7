import type { EveryFieldOf } from "../../../proto/plain.ts";
import type { Stop } from "../../../proto/routes/timetable.ts";
import type { VehicleCommand, VehicleOrder, VehicleState, VehicleTask } from "../../runtime/vehicle.ts";

export type OrderMark = NonNullable<VehicleState["order"]>;
export type Instant = Exclude<VehicleCommand, { kind: "order" }>;

/** A task that has been released to a vehicle, at the end of its base. */
export interface ReleasedTask {
  task: VehicleTask;
  stop: Stop;
  /** The move that it is part of. */
  call?: string;
  /** Why the vehicle gave it up, of its own accord. */
  failure?: string;
}

/** What the fleet journals of a vehicle. It is on disk before the vehicle is told any of it. */
export interface Logbook {
  /** The last point that it reached, and those that it may drive to. */
  base: readonly string[];
  /** The place of the first of them in its order. Absent while it is not following one. */
  index?: number;
  /** Whether it has set out from that point. */
  hasLeft?: boolean;
  /** The last order or update, and what the vehicle had before it. Any other is not ours to know. */
  sent?: VehicleOrder;
  follows?: OrderMark;
  released?: ReleasedTask;
  /** Those that it has not finished yet. */
  commands: Instant[];
  /** Its order is being taken back. Then it is placed where it stands, and starts afresh. */
  recall?: { reason: string; cancels: number };
  /** It may be anywhere, so nobody gets any further. */
  isMissing?: boolean;
  isPaused?: boolean;
  isRetired?: boolean;
  /** Off the floor. It returns by itself only if it has been `away`: silent, manual or broken. */
  cleared?: "present" | "away";
  /** Orders in a row that came to nothing, and why the last did. */
  failures?: { count: number; reason: string };
  needsCharge?: boolean;
}

/** Every field is there from the start, so that all logbooks have one shape. */
export function logbookOf(known: Logbook): Logbook {
  const blank: EveryFieldOf<Logbook> = {
    base: [],
    index: undefined,
    hasLeft: undefined,
    sent: undefined,
    follows: undefined,
    released: undefined,
    commands: [],
    recall: undefined,
    isMissing: undefined,
    isPaused: undefined,
    isRetired: undefined,
    cleared: undefined,
    failures: undefined,
    needsCharge: undefined,
  };
  return Object.assign(blank, known);
}

export function isSameOrder(one: OrderMark | undefined, other: OrderMark | undefined): boolean {
  return one?.id === other?.id && one?.update === other?.update;
}

export function isBusy({ ahead, driving, tasks }: VehicleState): boolean {
  return ahead > 0 || driving || tasks.some(({ status }) => status === "waiting" || status === "running");
}

export function fatalErrorOf({ errors }: VehicleState): string | undefined {
  return errors.find(({ fatal }) => fatal)?.message.replace(/\.$/, "");
}
