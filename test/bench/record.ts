import { createHash } from "node:crypto";
import { readEvents } from "../../infra/nats/requests.ts";
import { until } from "../support/wait.ts";
import type { Installation } from "./installation.ts";

/** By source, a sequence number. */
export type Positions = Map<string, number>;

/** Sums of these compare many events at once. `faultsOfText` computes the same in SQL. */
export function checksumOf(json: string): number {
  return createHash("md5").update(json).digest().readUInt16BE(0);
}

/** Where the journals end now. */
export async function journalEnds({ leaf, plant, sources }: Installation): Promise<Positions> {
  const pages = await Promise.all(sources.map((source) => readEvents(leaf, plant.site, source, 0, 1)));
  return new Map(sources.map((source, index) => [source, pages[index].last]));
}

/** How far the cloud has committed each source's events. It reads no event, so it is cheap enough to poll. */
export async function recordEnds({ database }: Installation): Promise<Positions> {
  const { rows } = await database.query(`
    SELECT substring(name::json->>1 FROM '^link/read/(.*)') AS source, max((json::json->>'sequence')::int) AS last
    FROM records WHERE name LIKE '%"link/read/%' GROUP BY 1`);
  return new Map(rows.map(({ source, last }) => [source, last]));
}

/** The count of events up to `ends` that the cloud does not have yet. */
export async function countAwaited(installation: Installation, ends: Positions): Promise<number> {
  const recorded = await recordEnds(installation);
  return [...ends].reduce((sum, [source, last]) => sum + Math.max(0, last - (recorded.get(source) ?? 0)), 0);
}

/** Waits for all that the journals now hold, and then finds each event in the record: once, and in its source's order. */
export async function faultsOfRecord(installation: Installation): Promise<string[]> {
  const ends = await journalEnds(installation);
  await until("the cloud has caught up", async () => (await countAwaited(installation, ends)) === 0);
  const { rows } = await installation.database.query(
    `SELECT source, count(*)::int AS count, count(*) FILTER (WHERE sequence <> place)::int AS misplaced
     FROM (SELECT source, sequence, row_number() OVER (PARTITION BY source ORDER BY cursor) AS place FROM events) AS placed
     JOIN unnest($1::text[], $2::int[]) AS journal (source, last) USING (source)
     WHERE sequence <= last GROUP BY source`,
    [[...ends.keys()], [...ends.values()]],
  );
  return [...ends].flatMap(([source, last]) => {
    const { count = 0, misplaced = 0 } = rows.find((row) => row.source === source) ?? {};
    if (count === last && misplaced === 0) return [];
    return `${source} wrote ${last} events, and the record has ${count}, ${misplaced} of them out of place`;
  });
}

/** Compares the text of all the events that were written in some epochs. */
export async function faultsOfText({ database }: Installation, epochs: string[], checksum: number): Promise<string[]> {
  const { rows } = await database.query(
    "SELECT sum(('x' || left(md5(json), 4))::bit(16)::int) AS checksum FROM events WHERE epoch = ANY($1)",
    [epochs],
  );
  const found = Number(rows[0].checksum);
  return found === checksum ? [] : [`the checksum of their text is ${found}, and should be ${checksum}`];
}
