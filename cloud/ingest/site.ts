import type { EntityManager } from "typeorm";
import type { KnownEvent } from "../../proto/events/events.ts";
import { eventAttributes } from "../../proto/events/events.ts";
import type { ProductDescription } from "../../proto/model/description.ts";
import { forRows } from "../database/bulk.ts";
import type { SiteRow } from "../database/entities.ts";
import { storedKey } from "../database/keys.ts";

/** The site's own row, and its products. */
export async function projectSite(manager: EntityManager, site: SiteRow, events: KnownEvent[]): Promise<void> {
  let { description, awardsVersion, restoredAt } = site;
  const products = new Map<string, ProductDescription>();
  for (const event of events) {
    if (event.type === "step.awarded") awardsVersion = event.tableVersion;
    else if (event.type === "record.restored") restoredAt = event.t;
    else if (event.type === "description.changed") {
      // Parsing drops the attributes that do not belong, which could otherwise pass it off as another's description.
      const changed = eventAttributes[event.type].parse(event);
      if ("product" in changed) products.set(storedKey(changed.product), changed.description);
      else if (!("resource" in changed)) description = changed.description;
    }
  }
  await forRows(
    manager,
    `INSERT INTO products SELECT $1, * FROM unnest($2::text[], $3::text[])
     ON CONFLICT (site, id) DO UPDATE SET description = excluded.description`,
    site.id,
    [...products].map(([id, product]) => [id, JSON.stringify(product)]),
  );
  if (description === site.description && awardsVersion === site.awardsVersion && restoredAt === site.restoredAt)
    return;
  await manager.query("UPDATE sites SET description = $2, awards_version = $3, restored_at = $4 WHERE id = $1", [
    site.id,
    description && JSON.stringify(description),
    awardsVersion,
    restoredAt,
  ]);
}
