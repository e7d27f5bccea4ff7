import { setTimeout as pause } from "node:timers/promises";
import type { ApiClient } from "../../infra/api/client.ts";
import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Plant } from "../../proto/model/plant.ts";
import { toSeconds } from "../../proto/time.ts";
import { listed } from "../../proto/wording.ts";

export interface Apis {
  cloud: ApiClient;
  site: ApiClient;
  /** The plant's site. The cloud's database may hold others. */
  siteId: string;
  /** Aborts when `up` is stopping. */
  signal: AbortSignal;
}

/** A list of the plant's site, for `ApiClient.list` and `pages`. */
export function listQuery(list: string, fields: string, filter = ""): string {
  const page = `${list}(site: $site, first: $first, after: $after ${filter}) { ${fields} }`;
  return `query($site: ID, $first: Int, $after: ${list === "events" ? "String" : "ID"}) { page: ${page} }`;
}

/** The message of an error that passes when a process is back. Any other is thrown on. */
export function outage(error: unknown): string {
  if (error instanceof MillwrightError && error.code === "UNREACHABLE") return error.message;
  throw error;
}

/** Looks until nothing is lacking, through restarts of either API. Gives what is still lacking if the time runs out. */
export async function awaited(
  { signal }: Apis,
  lacking: () => Promise<string | undefined>,
  patience: number = limits.readyTimeout,
): Promise<string | undefined> {
  const deadline = performance.now() + patience;
  for (;;) {
    const lack = await lacking().catch(outage);
    if (lack === undefined || performance.now() > deadline) return lack;
    await pause(limits.progressCheck, undefined, { signal });
  }
}

export async function insisted(apis: Apis, lacking: () => Promise<string | undefined>): Promise<void> {
  const lack = await awaited(apis, lacking);
  if (lack === undefined) return;
  throw new MillwrightError("UNREACHABLE", `Gave up after ${toSeconds(limits.readyTimeout)} s. ${lack}`);
}

type Described = { id: string; version: number }[];

/**
 * What keeps the plant from taking orders. After a restart the cloud still shows how things stood before, so it counts
 * as ready only when it agrees with the site.
 */
export async function unreadiness({ cloud, site, siteId }: Apis, plant: Plant): Promise<string | undefined> {
  const lists = [
    { query: listQuery("resources", "id version", "online: true"), wanted: plant.resources, lack: "Not online" },
    { query: listQuery("products", "id version"), wanted: plant.products, lack: "Not known" },
  ];
  for (const { query, wanted, lack } of lists) {
    const versionsAt = async (api: ApiClient): Promise<Map<string, number>> => {
      const found: Described = await api.list(query, { site: siteId });
      return new Map(found.map(({ id, version }) => [id, version]));
    };
    const ids = wanted.map(({ id }) => id);
    const atSite = await versionsAt(site);
    const absent = ids.filter((id) => !atSite.has(id));
    if (absent.length > 0) return `${lack} at the site: ${listed(absent)}.`;
    const inCloud = await versionsAt(cloud);
    const behind = ids.filter((id) => inCloud.get(id) !== atSite.get(id));
    if (behind.length > 0) return `${lack} in the cloud: ${listed(behind)}.`;
  }
  for (const api of [site, cloud]) {
    const sites = await api.list<{ id: string; connected: boolean }>(
      "query($first: Int, $after: ID) { page: sites(first: $first, after: $after) { id connected } }",
    );
    if (!sites.some(({ id, connected }) => id === siteId && connected)) return "The site and the cloud have no link.";
  }
  return undefined;
}
