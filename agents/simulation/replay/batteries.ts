import type { EventOf } from "../../../proto/events/events.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Excerpt } from "./recorder.ts";

/** How a fleet's batteries really behaved. Times are the recording's own. */
export interface Batteries {
  /** The driving time of a full one. What a vehicle used while it stood counts towards its drives. */
  lasts: Duration;
  /** The time to fill an empty one, if any vehicle was seen to charge. */
  charges: Duration | undefined;
  /** By vehicle, in per cent: the first that it told of. */
  levels: Map<string, number>;
}

type Reading = EventOf<"vehicle.left" | "vehicle.arrived" | "vehicle.charging">;

/** Per cent by which a level may rise with no charging. */
const scatter = 10;

/** `driven` is the time that all its vehicles drove. Batteries that never ran down, or that people swap, are left out. */
export function batteriesIn({ start, events }: Excerpt, fleet: string, driven: Duration): Batteries | undefined {
  if (!start.site.layout?.chargers?.length) return undefined;
  const levels = new Map<string, number>();
  const last = new Map<string, { at: number; battery: number; isCharging: boolean }>();
  let [used, charged, chargedFor] = [0, 0, 0];
  for (const event of events) {
    if (!isReading(event) || event.resource !== fleet || event.battery === undefined) continue;
    const { vehicle, at, battery } = event;
    const before = last.get(vehicle);
    last.set(vehicle, { at, battery, isCharging: event.type === "vehicle.charging" && event.charging });
    if (before === undefined) levels.set(vehicle, battery);
    else if (!before.isCharging && battery > before.battery + scatter) return undefined;
    else if (!before.isCharging) used += Math.max(0, before.battery - battery);
    // One that is full may have stood there long after.
    else if (battery > before.battery && battery < 100) {
      charged += battery - before.battery;
      chargedFor += at - before.at;
    }
  }
  if (used === 0 || driven === 0) return undefined;
  const ofWhole = (time: Duration, percent: number): Duration => Number(((100 * time) / percent).toPrecision(3));
  return { lasts: ofWhole(driven, used), charges: chargedFor > 0 ? ofWhole(chargedFor, charged) : undefined, levels };
}

function isReading<Event extends { type: string }>(event: Event): event is Event & Reading {
  return event.type === "vehicle.left" || event.type === "vehicle.arrived" || event.type === "vehicle.charging";
}
