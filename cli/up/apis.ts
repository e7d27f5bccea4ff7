import { setTimeout as pause } from "node:timers/promises";
import type { ApiClient } from "../../infra/api/client.ts";
import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { toSeconds } from "../../proto/time.ts";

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
