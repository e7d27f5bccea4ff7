import { type Apis, listQuery } from "./apis.ts";

export interface Alarm {
  id: string;
  kind: string;
  resource: string | null;
  message: string;
  remedy: string | null;
}

/** The site's, because the cloud's are stale while the two have no link. */
export function activeAlarms({ site, siteId }: Apis): Promise<Alarm[]> {
  return site.list<Alarm>(listQuery("alarms", "id kind resource message remedy", "active: true"), { site: siteId });
}

export function describeAlarm({ kind, message, remedy }: Alarm): string {
  return `${kind}: ${message}${remedy === null ? "" : ` (${remedy})`}`;
}
