import { limits } from "../../../proto/limits.ts";
import type { Item, Part } from "../../../proto/model/book.ts";
import type { Carrier } from "../../../proto/model/carriers.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import { type Duration, second } from "../../../proto/time.ts";
import { sparingDrained } from "./members/draining.ts";
import { visitFor } from "./sequence.ts";
import type { Shop } from "./shop.ts";
import { isShortOfTime } from "./timing/right-of-way.ts";
import type { Wait } from "./waits.ts";

/** The moves that a fleet has been sent, and has not ended. */
export interface FleetLoad {
  moves: number;
  lowestPriority: number;
}

/** The fleet that would bring the part to `to` soonest, among those that can and that take work. It may be full. */
export function quickestFleet(
  shop: Shop,
  part: Part,
  to: string,
  loadOf: (fleet: string) => FleetLoad,
): Carrier | undefined {
  const { capabilities, roster } = shop;
  const available = sparingDrained(shop, capabilities.carriersBetween(part.at, to), ({ id }) => id).filter(({ id }) =>
    roster.isAvailable(id),
  );
  // One with no vehicle must not even win a tie: `rescueMoves` would take the move back at once, for ever.
  const able = available.filter(({ id }) => !isOutOfVehicles(shop, id));
  if (able.length < 2) return able[0] ?? available[0];
  const bids = able.map((carrier) => {
    const { moves } = loadOf(carrier.id);
    const drive = capabilities.driveOf(carrier, part.at, to);
    return {
      carrier,
      arrivesIn: arrivalBy(shop, carrier, drive, moves),
      spare: usableOf(shop, carrier.description) - moves,
    };
  });
  return bids.reduce((best, bid) =>
    bid.arrivesIn < best.arrivesIn || (bid.arrivesIn === best.arrivesIn && bid.spare > best.spare) ? bid : best,
  ).carrier;
}

export function isOutOfVehicles({ roster }: Shop, fleet: string): boolean {
  return roster.find(fleet)?.status?.fleet?.usable === 0;
}

function arrivalBy(shop: Shop, carrier: Carrier, drive: Duration, moves: number): Duration {
  const status = shop.roster.find(carrier.id)?.status;
  const blocked = status?.queued.filter(({ isBlocked }) => isBlocked).length ?? 0;
  const vehicles = usableOf(shop, carrier.description);
  if (blocked > 0 && blocked >= Math.min(moves, vehicles)) return Infinity;
  const measured = status?.fleet ?? { slowdown: 1, fetchSeconds: 0 };
  // What an idle fleet last measured goes stale. Else one bad hour would keep all work from it for good.
  const idleFor = shop.dispatchedAt - (shop.lastMoves.get(carrier.id) ?? -Infinity);
  const moveTook = measured.fetchSeconds * second + drive * measured.slowdown;
  const isFresh = moves > 0 || idleFor < limits.congestionKept * moveTook;
  const { slowdown, fetchSeconds } = isFresh ? measured : { slowdown: 1, fetchSeconds: 0 };
  const leg = drive * slowdown + carrier.handling;
  // An empty drive is taken to be as long as a loaded one.
  const queue = (Math.max(0, moves + 1 - vehicles) * 2 * leg) / vehicles;
  return Math.max(queue + leg, fetchSeconds * second) + leg;
}

export function usableOf({ roster }: Shop, { id, guided, parallel }: ResourceDescription): number {
  return (guided ? roster.find(id)?.status?.fleet?.usable : undefined) ?? parallel;
}

/**
 * A guided fleet assigns better with some moves to choose from. But it would reorder a plan's trips, so those wait for
 * a free vehicle, as do all where a queue could keep a part past its greatest wait. An urgent move may pass the queue only
 * while a less urgent one is out, so none starves.
 */
export function hasRoom(shop: Shop, carrier: Carrier, load: FleetLoad, item: Item, part: Part): boolean {
  if (!carrier.description.guided) return load.moves < carrier.description.parallel;
  const vehicles = Math.max(1, usableOf(shop, carrier.description));
  if (load.moves < vehicles) return true;
  if (isShortOfTime(shop)) return false;
  const isUrgent = shop.book.orderOf(item).content.priority > load.lowestPriority;
  const isPlanned = part.station !== undefined && visitFor(shop, part)?.trip !== undefined;
  return load.moves < vehicles * ((isPlanned ? 1 : limits.movesPerVehicle) + Number(isUrgent));
}

export function waitForVehicle({ roster, capabilities }: Shop, { at }: Part, to: string): Wait {
  const able = capabilities.carriersBetween(at, to).map(({ id }) => id);
  const unheard =
    roster.summary.descriptions.length < roster.all.length
      ? roster.all.flatMap(({ id, description }) => (description ? [] : id))
      : [];
  const causes = able.filter((id) => !roster.isAvailable(id)).map((id) => `${id} is ${roster.whyUnavailable(id)}`);
  if (able.length + unheard.length === 0) causes.push(`no fleet has a way there from ${at}`);
  return {
    reason: `a vehicle to ${to}${causes.length > 0 ? `: ${causes.join(", ")}` : ""}`,
    on: [...able, ...unheard],
  };
}
