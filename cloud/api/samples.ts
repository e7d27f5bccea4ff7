import type { EntityManager } from "typeorm";
import { type HistoryQuery, periodOf, type Sample } from "../../proto/model/signal-history.ts";
import { isoTime } from "../../proto/time.ts";
import { storedKey } from "../database/keys.ts";

const ofSignal = "FROM samples WHERE site = $1 AND resource = $2 AND signal = $3";

export async function readSamples(
  manager: EntityManager,
  site: string,
  resource: string,
  query: HistoryQuery,
): Promise<Sample[]> {
  const { from, to, after } = periodOf(query);
  const rows = await manager.query<{ at: string; value: string }[]>(
    `SELECT at, value ${ofSignal}
       AND at BETWEEN greatest((SELECT max(at) ${ofSignal} AND at <= $4), $5) AND $6 ORDER BY at LIMIT $7`,
    [site, storedKey(resource), storedKey(query.signal), from, after + 1, to, query.first],
  );
  return rows.map(({ at, value }) => ({ t: isoTime(Number(at)), value: JSON.parse(value) }));
}
