import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import type { ZoneView } from "../../../proto/model/conveyor.ts";
import type { Call } from "../engine/call.ts";
import type { Pallet } from "./pallets.ts";

// What a conveyor shows of its zones, and of why pallets wait.

export function zoneViews(zones: readonly string[], pallets: readonly Pallet[], calls: readonly Call[]): ZoneView[] {
  return zones.map((id): ZoneView => {
    const call = transferAt(id, calls);
    const pallet = pallets.find(({ zone, part }) => (call === undefined ? zone === id : part === call.parts?.[0]));
    const about = { id, part: pallet?.part, item: pallet?.item, goal: pallet?.ride?.to };
    if (call?.state === "IN_DOUBT") return { ...about, state: "IN_DOUBT" };
    if (call !== undefined) return { ...about, state: call.zones?.from === id ? "LEAVING" : "ENTERING" };
    if (pallet === undefined) return { id, state: "FREE" };
    return { ...about, state: pallet.station === undefined ? "OCCUPIED" : "AT_STATION" };
  });
}

export type Hindrance = Pick<ResourceStatus["queued"][number], "reason" | "isBlocked">;

/** Why a zone is not to be had. To follow a pallet that moves is no wait worth telling. */
export function hindranceAt(zone: string, pallets: readonly Pallet[], calls: readonly Call[]): Hindrance | undefined {
  const call = transferAt(zone, calls);
  if (call?.state === "IN_DOUBT")
    return { reason: `a person: the call ${call.id} keeps the zone ${zone}, and is in doubt`, isBlocked: true };
  const { part, station } = pallets.find((pallet) => pallet.zone === zone) ?? {};
  return station === undefined
    ? undefined
    : { reason: `${station} to give up ${part}, which is in the zone ${zone}`, isBlocked: true };
}

export function hindranceBy(closed: { store: string; why: string } | undefined): Hindrance | undefined {
  return closed && { reason: `the store ${closed.store}, which is ${closed.why}`, isBlocked: true };
}

export function zonesOf(calls: readonly Call[]): Set<string> {
  return new Set(calls.flatMap(({ zones }) => [zones?.from ?? [], zones?.to ?? []].flat()));
}

function transferAt(zone: string, calls: readonly Call[]): Call | undefined {
  return calls.find(({ zones }) => zones?.from === zone || zones?.to === zone);
}
