import { handlesParts } from "../../../proto/model/description.ts";
import { hasteIn, type Snapshot } from "../../../proto/model/snapshot.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Excerpt } from "./recorder.ts";
import { append } from "./statistics.ts";

/** In real time. */
export function claimedHandlingIn(start: Snapshot, fleet: string): Duration {
  const { handling = 0 } = start.resources.find(({ description }) => description.id === fleet)?.description ?? {};
  return handling / hasteIn(start, fleet);
}

/**
 * By fleet, for each move: how long the dispatcher waited for it beyond the vehicle's time between points and
 * its claimed handling. That is messages, getting going and slow unloading. Each is a difference on one clock, so the clocks need not agree.
 */
export function handoversIn({ start, events }: Excerpt): Map<string, Duration[]> {
  // The dispatcher waits for these stores too, and their time is replayed by itself.
  const stores = new Set(
    start.resources.flatMap(({ description }) => (handlesParts(description) ? description.id : [])),
  );
  const begunEarlier = new Set(
    start.items.flatMap(({ parts }) => parts.flatMap(({ id, movingTo }) => (movingTo ? id : []))),
  );
  const asked = new Map<string, { to: string; at: number }>();
  const vehicles = new Map<string, { left: number; driven: Duration }>();
  const pickedInPlace = new Set<string>();
  // By part and goal, in order.
  const waits = new Map<string, Duration[]>();
  const drives = new Map<string, { fleet: string; driven: Duration; counts: boolean }[]>();
  for (const event of events) {
    const { at } = event;
    if (event.type === "item.state") {
      for (const { id, movingTo } of event.parts) {
        const open = asked.get(id);
        if (open?.to === movingTo) continue;
        if (open !== undefined) append(waits, `${id} ${open.to}`, at - open.at);
        if (movingTo === undefined) asked.delete(id);
        else asked.set(id, { to: movingTo, at });
      }
    } else if (event.type === "vehicle.left" || event.type === "vehicle.arrived") {
      const { left = at, driven = 0 } = vehicles.get(`${event.source}/${event.vehicle}`) ?? {};
      const hop = event.type === "vehicle.arrived" ? at - left : 0;
      vehicles.set(`${event.source}/${event.vehicle}`, { left: at, driven: driven + hop });
    } else if (event.type === "move.started") {
      // After an empty drive, the pick is part of the last hop.
      if (!vehicles.has(`${event.source}/${event.vehicle}`)) pickedInPlace.add(event.part);
    } else if (event.type === "move.finished" && event.vehicle !== undefined) {
      const { source: fleet, vehicle, part, from, to } = event;
      const { driven = 0 } = vehicles.get(`${fleet}/${vehicle}`) ?? {};
      vehicles.delete(`${fleet}/${vehicle}`);
      const counts = driven > 0 && !stores.has(from) && !stores.has(to) && !begunEarlier.has(part);
      const handling = claimedHandlingIn(start, fleet) * (pickedInPlace.delete(part) ? 2 : 1);
      append(drives, `${part} ${to}`, { fleet, driven: driven + handling, counts });
    }
  }
  const handovers = new Map<string, Duration[]>();
  for (const [key, waited] of waits) {
    const driven = drives.get(key) ?? [];
    if (driven.length !== waited.length) continue;
    for (const [index, drive] of driven.entries())
      if (drive.counts) append(handovers, drive.fleet, (waited[index] ?? 0) - drive.driven);
  }
  return handovers;
}
