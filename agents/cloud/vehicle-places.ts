import type { EventOf, KnownEvent } from "../../proto/events/events.ts";
import type { ItemSnapshot, PartSnapshot, VehicleSnapshot } from "../../proto/model/snapshot.ts";
import type { Memory, Records } from "../runtime/memory.ts";
import type { Picture } from "./picture.ts";

interface KnownVehicle extends Omit<VehicleSnapshot, "driving" | "handling"> {
  /** Wall times. It has one of them. */
  leftAt?: number;
  stoppedAt?: number;
  /** Until it has loaded, only the trace of a vehicle's events tells which item it drives for. */
  traceId?: string;
}

/** Follows the vehicles for snapshots. */
export class VehiclePlaces {
  private readonly vehicles: Records<KnownVehicle>;

  constructor(
    private readonly picture: Picture,
    memory: Memory,
  ) {
    this.vehicles = memory.records("snapshot/vehicles");
  }

  learn(event: KnownEvent): void {
    if (event.type === "vehicle.left" || event.type === "vehicle.arrived") {
      const { resource: fleet, vehicle: id, point, traceId } = event;
      const at = Date.parse(event.t);
      const times = event.type === "vehicle.left" ? { leftAt: at, towards: event.towards } : { stoppedAt: at };
      const { part, fetching } = this.vehicles.get(`${fleet}/${id}`) ?? {};
      this.vehicles.set(`${fleet}/${id}`, { fleet, id, point, part, fetching, traceId, ...times });
    } else if ((event.type === "move.started" || event.type === "move.finished") && event.vehicle !== undefined)
      this.learnLoad(event.source, event.vehicle, event, Date.parse(event.t));
  }

  at(now: number, items: readonly ItemSnapshot[]): VehicleSnapshot[] {
    const [heard, unheard] = [this.vehicles.values(), this.unheard()];
    const fetched = this.partsFetchedBy([...heard, ...unheard], items);
    const known = [...heard, ...unheard.filter((one) => fetched.has(one))];
    const parts = new Map(items.flatMap((item) => item.parts.map((part) => [part.id, part])));
    return known.map((one) => {
      const { leftAt, stoppedAt = now, traceId: _traceId, ...vehicle } = one;
      const fetching = vehicle.fetching ?? fetched.get(one)?.id;
      if (leftAt !== undefined) return { ...vehicle, fetching, driving: Math.max(0, now - leftAt) };
      const { at, movingTo, movingSince = now } = parts.get(vehicle.part ?? fetching ?? "") ?? {};
      const isHandling = this.standsAt(one, vehicle.part === undefined ? at : movingTo);
      const handling = isHandling ? Math.max(0, now - Math.max(stoppedAt, movingSince)) : undefined;
      return { ...vehicle, fetching, handling };
    });
  }

  adopt(vehicles: readonly VehicleSnapshot[], now: number): void {
    for (const { driving, handling = 0, ...vehicle } of vehicles) {
      const times = driving === undefined ? { stoppedAt: now - handling } : { leftAt: now - driving };
      this.vehicles.set(`${vehicle.fleet}/${vehicle.id}`, { ...vehicle, ...times });
    }
  }

  /** A guided vehicle that has told of no point is where the plant file says. */
  private unheard(): KnownVehicle[] {
    return this.picture.resources.values().flatMap(({ description }) => {
      const { id: fleet = "", setup } = description ?? {};
      const silent = setup?.vehicles.filter(({ id }) => this.vehicles.get(`${fleet}/${id}`) === undefined) ?? [];
      return silent.map(({ id, at: point }) => ({ fleet, id, point, stoppedAt: 0 }));
    });
  }

  /** No event names the part that an empty vehicle has been sent for. */
  private partsFetchedBy(vehicles: KnownVehicle[], items: readonly ItemSnapshot[]): Map<KnownVehicle, PartSnapshot> {
    const served = new Set(vehicles.flatMap(({ part, fetching }) => part ?? fetching ?? []));
    const fleets = this.picture.resources.values().filter(({ description }) => description?.kind === "fleet");
    const awaiting = items
      .flatMap(({ traceId, parts }) => {
        const unserved = parts.filter(({ id, movingTo }) => movingTo !== undefined && !served.has(id));
        // A guess could give a move to a fleet that cannot make it.
        return fleets.length > 1 && unserved.length > 1 ? [] : unserved.map((part) => ({ traceId, part }));
      })
      .sort((a, b) => (a.part.movingSince ?? 0) - (b.part.movingSince ?? 0));
    const fetched = new Map<KnownVehicle, PartSnapshot>();
    const pair = (fits: (vehicle: KnownVehicle, one: (typeof awaiting)[number]) => boolean): void => {
      for (const vehicle of vehicles) {
        if ((vehicle.part ?? vehicle.fetching) !== undefined || fetched.has(vehicle)) continue;
        const index = awaiting.findIndex((one) => fits(vehicle, one));
        for (const { part } of index < 0 ? [] : awaiting.splice(index, 1)) fetched.set(vehicle, part);
      }
    };
    pair((vehicle, { traceId, part }) => vehicle.traceId === traceId && this.standsAt(vehicle, part.at));
    pair((vehicle, { traceId }) => vehicle.traceId === traceId);
    // One that picks a part up where it stood has told of nothing yet.
    if (fleets.length === 1) pair((vehicle, { part }) => this.standsAt(vehicle, part.at));
    return fetched;
  }

  private standsAt({ point, leftAt }: KnownVehicle, resource: string | undefined): boolean {
    return leftAt === undefined && point === this.picture.resources.get(resource ?? "")?.description?.at;
  }

  /** A vehicle that loads where it stands may not have told of any point yet. */
  private learnLoad(fleet: string, id: string, event: EventOf<"move.started" | "move.finished">, at: number): void {
    const loaded = event.type === "move.started";
    const point = this.picture.resources.get(loaded ? event.from : event.to)?.description?.at;
    const part = loaded ? event.part : undefined;
    if (point !== undefined) this.vehicles.set(`${fleet}/${id}`, { fleet, id, point, part, stoppedAt: at });
  }
}
