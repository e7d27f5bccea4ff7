import type { EntityManager } from "typeorm";
import type { Batch, StoredRecord } from "../../agents/runtime/ports.ts";
import { forRows } from "./bulk.ts";
import { records } from "./entities.ts";
import { storedKey } from "./keys.ts";

export type AgentRecord = StoredRecord & { agent: string };

export async function readRecords(manager: EntityManager, site: string): Promise<AgentRecord[]> {
  const rows = await manager.findBy(records, { site });
  return rows.map(({ name, json }) => {
    const [agent, collection, key] = JSON.parse(name) as [string, string, string];
    return { agent, collection, key, json };
  });
}

export async function writeRecords(manager: EntityManager, site: string, changes: Batch["records"]): Promise<void> {
  const byName = new Map(
    changes.map(({ agent, collection, key, json }) => [JSON.stringify([agent, collection, key]), json]),
  );
  const rows = [...byName].map(([name, json]) => [storedKey(name), name, json]);
  await forRows(
    manager,
    `WITH changes AS (SELECT * FROM unnest($2::text[], $3::text[], $4::text[]) AS change (id, name, json)),
       removed AS (DELETE FROM records WHERE site = $1 AND id IN (SELECT id FROM changes WHERE json IS NULL))
     INSERT INTO records SELECT $1, * FROM changes WHERE json IS NOT NULL
     ON CONFLICT (site, id) DO UPDATE SET json = excluded.json`,
    site,
    rows,
  );
}
