import type { EntityManager } from "typeorm";
import type { KnownEvent } from "../../proto/events/events.ts";
import type { Alarm } from "../../proto/model/alarm.ts";
import { forRows } from "../database/bulk.ts";
import { alarms } from "../database/entities.ts";
import { storedKey } from "../database/keys.ts";
import { rebuildsDispatcher } from "./stock.ts";

export async function projectAlarms(manager: EntityManager, site: string, events: KnownEvent[]): Promise<void> {
  const latest = new Map<string, Alarm>();
  for (const event of events) {
    switch (event.type) {
      case "alarm.raised":
      case "alarm.changed":
      case "alarm.acknowledged":
      case "alarm.cleared":
        latest.set(event.alarm.id, event.alarm);
        break;
      default:
        if (rebuildsDispatcher(event)) await closeAll(manager, site, latest, event);
    }
  }
  await forRows(
    manager,
    `INSERT INTO alarms SELECT $1, * FROM unnest($2::text[], $3::boolean[], $4::text[])
     ON CONFLICT (site, id) DO UPDATE SET listed = excluded.listed, alarm = excluded.alarm`,
    site,
    [...latest.values()].map((alarm) => [
      storedKey(alarm.id),
      alarm.clearedAt === undefined || alarm.acknowledgedAt === undefined,
      JSON.stringify(alarm),
    ]),
  );
}

/** A rebuilt dispatcher can neither clear nor acknowledge an alarm that it has forgotten, so taking stock does both. */
async function closeAll(
  manager: EntityManager,
  site: string,
  latest: Map<string, Alarm>,
  event: KnownEvent,
): Promise<void> {
  const listed = await manager.findBy(alarms, { site, listed: true });
  for (const { alarm } of listed) if (!latest.has(alarm.id)) latest.set(alarm.id, alarm);
  const acknowledgedBy = event.type === "stock.taken" ? event.by : undefined;
  for (const [id, alarm] of latest) {
    latest.set(id, { clearedAt: event.t, acknowledgedAt: event.t, acknowledgedBy, ...alarm });
  }
}
