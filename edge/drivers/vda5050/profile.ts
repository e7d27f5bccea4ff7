import type { Vda5050Settings } from "../../../proto/model/drivers/vda5050.ts";
import type { Vehicle } from "../../../proto/model/fleet.ts";
import type { Dialect } from "./dialects.ts";
import type { Factsheet } from "./factsheet.ts";
import type { Position, SiteMap } from "./site-map.ts";
import type { StateMessage } from "./state-message.ts";

/** All that decides how one vehicle is spoken to. */
export interface Profile {
  vehicle: Vehicle;
  settings: Vda5050Settings;
  dialect: Dialect;
  map: SiteMap;
  factsheet: Factsheet;
}

/** In metres. */
export function toleranceOf({ settings }: Profile): number {
  return settings.tolerance ?? 0.25;
}

export function positionIn({ position, localised }: StateMessage, { settings }: Profile): Position | undefined {
  return settings.positions !== false && localised ? position : undefined;
}

/**
 * An order for a vehicle that stands between points begins with a temporary node, which shifts its sequence ids. The
 * ids of that order and node end in this, so that any state can be read after a restart, with nothing remembered.
 */
export const leadIn = ":lead-in";

export function withoutLeadIn(id: string): string {
  return id.endsWith(leadIn) ? id.slice(0, -leadIn.length) : id;
}
