import type { ApiClient } from "../../infra/api/client.ts";
import { topicsOf } from "../../infra/api/event-filter.ts";
import type { EventType, JournalEvent } from "../../proto/events/events.ts";
import { type Summary, Tally, talliedTypes } from "../../proto/events/summary.ts";
import { limits } from "../../proto/limits.ts";
import { listed } from "../../proto/wording.ts";
import { type Apis, awaited, listQuery } from "./apis.ts";

const endings: EventType[] = ["step.finished", "item.finished"];

interface Entry {
  cursor: string;
  json: JournalEvent;
}

/** Each call goes on from where the last one stopped, and hands over the events that concern the orders. */
function reader(
  api: ApiClient,
  site: string,
  types: EventType[],
  orders: Set<string>,
  take: (event: JournalEvent) => void,
): () => Promise<void> {
  const query = listQuery("events", "cursor json", `type: ${JSON.stringify(types)}`);
  let after: string | undefined;
  return async () => {
    for await (const page of api.pages<Entry>(query, { site, after }, ({ cursor }) => cursor)) {
      for (const { json } of page) if (orders.has(topicsOf(json).order ?? "")) take(json);
      after = page.at(-1)?.cursor;
    }
  };
}

/**
 * Sums up the orders from the cloud's record. Each edge uploads by itself, so an order can be DONE there before its
 * last steps have come; the journals at the site say what to wait for. `doubt` says why some may be missing.
 */
export async function summaryOf(
  apis: Apis,
  ids: string[],
  { isStalled }: { isStalled: boolean },
): Promise<{ summary: Summary; doubt?: string }> {
  const { cloud, site, siteId } = apis;
  const orders = new Set(ids);
  const tally = new Tally();
  const written = new Set<string>();
  const arrived = new Set<string>();
  const readSite = reader(site, siteId, endings, orders, ({ id }) => written.add(id));
  const readCloud = reader(cloud, siteId, talliedTypes, orders, (event) => {
    arrived.add(event.id);
    tally.add(event);
  });
  const lacking = async (): Promise<string | undefined> => {
    const offline = await site.list(listQuery("resources", "id", "online: false"), { site: siteId });
    await readSite();
    await readCloud();
    if (offline.length > 0) return `The journals of ${listed(offline.map(({ id }) => id))} are out of reach.`;
    const missing = [...written].filter((id) => !arrived.has(id)).length;
    return missing > 0 ? `${missing} of the site's events have not reached the cloud.` : undefined;
  };
  // What stalled the line may well be a resource that stays away.
  const doubt = await awaited(apis, lacking, isStalled ? limits.requestTimeout : limits.readyTimeout);
  return { summary: tally.summary(), doubt };
}
