import type { EntityManager } from "typeorm";
import type { KnownEvent } from "../../proto/events/events.ts";
import { forRows } from "../database/bulk.ts";
import { storedKey } from "../database/keys.ts";

export async function projectSamples(manager: EntityManager, site: string, events: KnownEvent[]): Promise<void> {
  const rows = events
    .filter((event) => event.type === "signal.recorded")
    .flatMap(({ resource, samples }) =>
      samples.map(({ signal, t, value }) => [
        storedKey(resource),
        storedKey(signal),
        Date.parse(t),
        JSON.stringify(value),
      ]),
    );
  await forRows(
    manager,
    `INSERT INTO samples SELECT $1, * FROM unnest($2::text[], $3::text[], $4::bigint[], $5::text[])
     ON CONFLICT DO NOTHING`,
    site,
    rows,
  );
}
