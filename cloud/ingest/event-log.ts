import type { EntityManager } from "typeorm";
import type { StoredEvent } from "../../agents/runtime/ports.ts";
import { topicsOf } from "../../infra/api/event-filter.ts";
import { forRows } from "../database/bulk.ts";
import { storedKey } from "../database/keys.ts";

/** Gives events their cursors and stores them. Returns those that were not there before. */
export async function appendEvents(
  manager: EntityManager,
  site: string,
  events: readonly StoredEvent[],
): Promise<StoredEvent[]> {
  // The row stays locked until the commit, so cursors appear in order. A sequence would let a reader skip some.
  const [[{ first }]] = await manager.query<[[{ first: string }]]>(
    "UPDATE counters SET last = last + $1 WHERE id = 'events' RETURNING last - $1 + 1 AS first",
    [events.length],
  );
  const start = Number(first);
  const rows = events.map(({ event, json }, index) => {
    const { source, epoch, sequence, type } = event;
    const { order, item, resource } = topicsOf(event);
    const labels = [source, epoch, type, order, item, resource].map((label) => label && storedKey(label));
    return [start + index, sequence, json, ...labels];
  });
  const inserted = await forRows<{ cursor: string }>(
    manager,
    `INSERT INTO events (site, cursor, sequence, json, source, epoch, type, "order", item, resource)
     SELECT $1, * FROM unnest(
       $2::bigint[], $3::bigint[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[], $9::text[], $10::text[])
     ON CONFLICT (site, source, epoch, sequence) DO NOTHING RETURNING cursor`,
    site,
    rows,
  );
  return inserted.flatMap(({ cursor }) => events[Number(cursor) - start] ?? []);
}
