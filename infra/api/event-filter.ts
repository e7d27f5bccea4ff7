import type { JournalEvent } from "../../proto/events/events.ts";
import { parseItemId } from "../../proto/model/order.ts";
import type { EventFilter } from "./backend.ts";

export type Topics = Pick<EventFilter, "order" | "item" | "resource">;

/** What an event is about. One that names only an item is about that item's order too. */
export function topicsOf(event: JournalEvent): Topics {
  const { alarm } = event;
  const attributes: Record<string, unknown> = typeof alarm === "object" ? { ...alarm, ...event } : event;
  const line = event.type === "unit.state" ? attributes.unit : undefined;
  const [order, item, resource] = [attributes.order, attributes.item, attributes.resource ?? line].map((value) =>
    typeof value === "string" ? value : undefined,
  );
  return { order: order ?? parseItemId(item ?? "")?.order, item, resource };
}

export function matchesFilter(event: JournalEvent, { types, ...wanted }: EventFilter): boolean {
  if (types !== undefined && !types.includes(event.type ?? "")) return false;
  const found = { site: event.site, source: event.source, ...topicsOf(event) };
  return (["site", "source", "order", "item", "resource"] as const).every(
    (field) => wanted[field] === undefined || wanted[field] === found[field],
  );
}
