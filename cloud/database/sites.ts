import type { EntityManager } from "typeorm";
import { MillwrightError } from "../../proto/errors.ts";
import { type SiteRow, sites } from "./entities.ts";

/** The API and the ingest both write a site's orders. They take turns by this lock. */
export async function lockSite(manager: EntityManager, id: string): Promise<SiteRow> {
  const site = await manager.findOne(sites, { where: { id }, lock: { mode: "pessimistic_write" } });
  if (site === null) throw new MillwrightError("NOT_FOUND", `The site "${id}" has never connected to this cloud.`);
  return site;
}
