import { dismissal } from "../../../proto/events/events.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import { hasteIn, type PartSnapshot, plantOf, type Snapshot } from "../../../proto/model/snapshot.ts";
import { copyOf } from "../../../proto/plain.ts";
import { type Duration, isoTime } from "../../../proto/time.ts";
import { listed } from "../../../proto/wording.ts";
import { WorkInProcess } from "../work-in-process.ts";
import { callsIn, type OpenCall, type RecordedCall } from "./calls.ts";
import { type Driving, drivingIn } from "./drives.ts";
import { exchangesIn } from "./exchanges.ts";
import { type Outage, outagesIn } from "./outages.ts";
import type { Excerpt } from "./recorder.ts";
import { rounded } from "./statistics.ts";
import { type Traffic, trafficIn } from "./traffic.ts";
import { Worksheet } from "./worksheet.ts";

/** All that a period of a log says of what the agents could not choose, and how it went with what they chose. */
export interface Recording extends Traffic {
  start: Snapshot;
  end: number;
  plant: Plant;
  policy: string;
  calls: RecordedCall[];
  openCalls: OpenCall[];
  outages: Map<string, Outage[]>;
  driving: Map<string, Driving>;
  latency: Duration;
  worksheet: Worksheet;
  /** Where a replay is less than faithful. */
  notes: string[];
  /** Whether its plant is inferred from a log of operations. Its `advice` then holds the choices made in that. */
  isForeign?: boolean;
  /** Between two plans under `optimize`, if not as on a line. */
  planPause?: Duration;
  /** Likewise between two rounds of negotiation. */
  roundPause?: Duration;
}

export function recordingOf(given: Excerpt): Recording {
  const { start, notes } = completed(given);
  const excerpt = { ...given, start };
  const outages = outagesIn(excerpt);
  const traffic = trafficIn(excerpt);
  const worksheet = new Worksheet(start, traffic.happenings);
  for (const event of excerpt.events) worksheet.add(event);
  const { latency, queued } = exchangesIn(excerpt);
  const driving = drivingIn(excerpt, latency);
  const plant = plantOf(start);
  const haste = hasteIn(start);
  const policy = policyIn(excerpt);
  notes.push(...flawsIn(excerpt));
  if (policy === "optimize")
    notes.push(
      "The baseline follows the recorded plans. Any other scenario under optimize searches anew for each seed.",
    );
  if (haste !== 1) notes.push(`It was recorded at ${haste} times the real speed. All times are the recording's own.`);
  if (latency > 0)
    notes.push(`A message between agents took ${rounded(latency)} ms on average. Each seed varies that by up to half.`);
  if (start.resources.some(({ description }) => description.skills.some(({ holds }) => holds)))
    notes.push(
      "A station's composite skill is replayed as one call, with its recorded waits for semaphores and people.",
    );
  notes.push(...unknownsAt(start, plant));
  for (const [fleet, { batteries }] of driving)
    if (batteries !== undefined && batteries.charges === undefined)
      notes.push(
        `No vehicle of ${fleet} charged in the period. In a replay, a battery charges for as long as it lasts.`,
      );
  if (start.site.transport === "manual") notes.push("People carried the parts. In a replay, parts move at once.");
  return {
    ...traffic,
    start,
    end: excerpt.end,
    plant,
    policy,
    ...callsIn(excerpt, outages, queued),
    outages,
    driving,
    latency,
    worksheet,
    notes,
  };
}

/** Adds what only the period tells of its start: resources and products that came later, and where vehicles stood or were going. */
function completed({ start: given, events }: Excerpt): { start: Snapshot; notes: string[] } {
  const { resources, products, vehicles } = given;
  const start = { ...given, resources: [...resources], products: [...products], vehicles: copyOf(vehicles) };
  const driving = new Map(
    start.vehicles.flatMap((one) => (one.driving === undefined ? [] : [[`${one.fleet}/${one.id}`, one]])),
  );
  const placed = new Set(vehicles.map(({ fleet, id }) => `${fleet}/${id}`));
  const changes = new Map<string, number>();
  const changed = (id: string, at: number): unknown => changes.set(id, changes.get(id) ?? at);
  for (const event of events) {
    if (event.type === "vehicle.arrived") {
      const vehicle = driving.get(`${event.resource}/${event.vehicle}`);
      driving.delete(`${event.resource}/${event.vehicle}`);
      // A log need not name the lane at its beginning.
      if (vehicle !== undefined) vehicle.towards ??= event.point;
    } else if (event.type === "vehicle.left" && !placed.has(`${event.resource}/${event.vehicle}`)) {
      placed.add(`${event.resource}/${event.vehicle}`);
      start.vehicles.push({ fleet: event.resource, id: event.vehicle, point: event.point });
    } else if (event.type === "resource.online" && event.reason === dismissal) changed(event.resource, event.at);
    else if (event.type === "policy.changed") changed(`the policy to ${event.policy}`, event.at);
    else if (event.type === "description.changed" && "resource" in event) {
      const { description } = event;
      const known = start.resources.find((resource) => resource.description.id === description.id);
      if (known === undefined) start.resources.push({ description, online: false, available: false, settings: {} });
      else if (known.description.digest !== description.digest) changed(description.id, event.at);
    } else if (event.type === "description.changed" && "product" in event) {
      const known = start.products.find(({ id }) => id === event.product);
      if (known === undefined) start.products.push(event.description);
      else if (known.digest !== event.description.digest) changed(event.product, event.at);
    }
  }
  const lines = [...changes].map(([id, at]) => `${id} at ${isoTime(at)}`);
  const note = `These changed in the period, and the replay keeps them as they were at its start: ${listed(lines)}.`;
  return { start, notes: lines.length > 0 ? [note] : [] };
}

/** What the events before a period do not tell of the work that is in process. */
function unknownsAt(start: Snapshot, plant: Plant): string[] {
  const parts = start.items.flatMap((item) => item.parts);
  if (parts.length === 0) return [];
  const { spans, pallets } = new WorkInProcess(start, plant);
  const hasBegun = ({ span }: PartSnapshot): boolean =>
    span !== undefined &&
    (span.action !== undefined ||
      span.holds.length > 0 ||
      start.spans?.some(({ call }) => call === span.call) === true);
  const again = parts.filter((part) => hasBegun(part) && !spans.open.some(({ span }) => span.work?.part === part.id));
  const isAboard = ({ at }: PartSnapshot): boolean =>
    start.resources.some(({ description }) => description.id === at && description.kind !== "store");
  return [
    again.length > 0
      ? `The log does not tell how far these had got in a step that spans resources, so it begins again: ${listed(again.map(({ id }) => id))}.`
      : [],
    parts.some(isAboard) && [...pallets.values()].some(({ length }) => length === 0)
      ? "The log does not tell where all pallets were at the start, so each sets out from its last station or the store."
      : [],
    start.resources.some(({ description }) => description.guided && description.vehicles.length > 1)
      ? "The log does not tell which vehicle was to pass where first. Traffic is planned anew at the start, and soon takes another course."
      : [],
  ].flat();
}

function flawsIn({ start, events, malformed }: Excerpt): string[] {
  const unknown = start.site.resources.filter(
    (id) => !start.resources.some(({ description }) => description.id === id),
  );
  const gaps = events.flatMap((event) => (event.type === "record.gap" ? event.of : []));
  return [
    malformed.count > 0
      ? `Malformed events were left out: ${malformed.count}, the first of them ${malformed.first}.`
      : [],
    unknown.length > 0 ? `The log does not describe ${listed(unknown)}, so the recorded plant lacks them.` : [],
    gaps.length > 0 ? `The record has lost events of ${listed(gaps)}.` : [],
  ].flat();
}

/** A log that names no policy shows it by what came from the cloud. */
function policyIn({ policy, events }: Excerpt): string {
  if (policy !== undefined) return policy;
  if (events.some((event) => event.type === "table.applied" && event.change.layer === "plan")) return "optimize";
  return events.some(({ type }) => type === "step.awarded") ? "negotiate" : "tables";
}
