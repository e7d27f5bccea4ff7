import type { EveryFieldOf } from "../../../proto/plain.ts";
import type { Duration } from "../../../proto/time.ts";
import type { VehicleState } from "../../runtime/vehicle.ts";
import type { OrderBook, TaskState } from "./order-book.ts";

export interface Position {
  x: number;
  y: number;
}

/** All that a simulated vehicle is. It outlives a crash of its edge. */
export interface Body extends OrderBook {
  /** The drive to the next waypoint, or the task in hand. */
  work?: { kind: "drive" | "task"; takes: Duration; left: Duration; from: Position; failure?: string };
  /** Where a drive was given up, on the way to that point. */
  stranded?: Position & { towards: string };
  commands: TaskState[];
  rejection?: VehicleState["errors"][number];
  fault?: string;
  paused: boolean;
  manual: boolean;
  loaded: boolean;
  battery: number;
  charging: boolean;
  breakdowns: number;
  /** In driving time. */
  untilBreakdown?: Duration;
  untilRepaired?: Duration;
}

/** Every field is there from the start, so that all bodies have one shape. */
export function newBody(point: string): EveryFieldOf<Body> {
  return {
    order: undefined,
    isCancelled: undefined,
    point,
    index: undefined,
    ahead: [],
    due: [],
    tasks: [],
    work: undefined,
    stranded: undefined,
    commands: [],
    rejection: undefined,
    fault: undefined,
    paused: false,
    manual: false,
    loaded: false,
    battery: 100,
    charging: false,
    breakdowns: 0,
    untilBreakdown: undefined,
    untilRepaired: undefined,
  };
}

/** The fatal error that stops it, if any. A battery that runs out still gets it to the next point. */
export function failureOf({ fault, untilRepaired, battery, charging, work }: Body): string | undefined {
  if (untilRepaired !== undefined) return "The simulated vehicle has broken down.";
  return fault ?? (battery === 0 && !charging && work === undefined ? "The battery is empty." : undefined);
}

export function isHalted(body: Body): boolean {
  return body.paused || failureOf(body) !== undefined;
}

export function isDriving(body: Body): boolean {
  return body.work?.kind === "drive" && !isHalted(body);
}

export function stateOf(body: Body, position: Position): VehicleState {
  const failure = failureOf(body);
  const errors = body.rejection ? [body.rejection] : [];
  if (failure !== undefined) errors.push({ message: failure, fatal: true });
  return {
    order: body.order,
    point: body.point,
    index: body.index,
    position,
    ahead: body.ahead.length,
    driving: isDriving(body),
    paused: body.paused,
    manual: body.manual,
    tasks: body.commands.length === 0 ? body.tasks : [...body.tasks, ...body.commands],
    loaded: body.loaded,
    battery: body.battery,
    charging: body.charging,
    errors,
  };
}
