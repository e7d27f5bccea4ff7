import type { EntityManager } from "typeorm";
import type { KnownEvent } from "../../proto/events/events.ts";
import { keyOf, type Layer, type Row } from "../../proto/model/table.ts";
import { forRows } from "../database/bulk.ts";
import { storedKey } from "../database/keys.ts";

/** All of a batch's changes to one layer of one table. A row that is undefined is removed. */
interface LayerChange {
  resource: string;
  layer: Layer;
  replace: boolean;
  rows: Map<string, Row | undefined>;
}

export async function projectTableRows(manager: EntityManager, site: string, events: KnownEvent[]): Promise<void> {
  const changes = collapse(events);
  await forRows(
    manager,
    `DELETE FROM table_rows WHERE site = $1 AND (resource, layer) IN (SELECT * FROM unnest($2::text[], $3::text[]))`,
    site,
    changes.filter(({ replace }) => replace).map(({ resource, layer }) => [resource, layer]),
  );
  await forRows(
    manager,
    `WITH changes AS (
         SELECT * FROM unnest($2::text[], $3::text[], $4::text[], $5::text[]) AS change (resource, layer, key, json)),
       removed AS (
         DELETE FROM table_rows
         WHERE site = $1 AND (resource, layer, key) IN (SELECT resource, layer, key FROM changes WHERE json IS NULL))
     INSERT INTO table_rows SELECT $1, * FROM changes WHERE json IS NOT NULL
     ON CONFLICT (site, resource, layer, key) DO UPDATE SET "row" = excluded."row"`,
    site,
    changes.flatMap(({ resource, layer, rows }) =>
      [...rows].map(([key, row]) => [resource, layer, storedKey(key), row && JSON.stringify(row)]),
    ),
  );
}

function collapse(events: KnownEvent[]): LayerChange[] {
  const changes = new Map<string, LayerChange>();
  for (const event of events) {
    if (event.type !== "table.applied") continue;
    const { layer, replace, set, remove } = event.change;
    const resource = storedKey(event.resource);
    const name = `${layer}/${resource}`;
    const change = (replace ? undefined : changes.get(name)) ?? { resource, layer, replace, rows: new Map() };
    changes.set(name, change);
    for (const key of remove) change.rows.set(key, undefined);
    for (const row of set) change.rows.set(keyOf(row), row);
  }
  return [...changes.values()];
}
