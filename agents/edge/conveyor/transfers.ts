import type { Rider } from "../../../proto/conveyors/shunting.ts";
import { type Shunts, shunt } from "../../../proto/conveyors/shunting.ts";
import { Track } from "../../../proto/conveyors/track.ts";
import { required } from "../../../proto/errors.ts";
import type { MessageOf } from "../../../proto/messages/messages.ts";
import { conveyorSkills, keyOfMotion, type Motion } from "../../../proto/model/conveyor.ts";
import type { ResourceDescription, Unversioned } from "../../../proto/model/description.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Call, NewCall } from "../engine/call.ts";
import { zonesOf } from "./floor-view.ts";
import type { Pallet } from "./pallets.ts";

export type PalletRider = Rider & { pallet: Pallet };

/** Works out, from the pallets and the open calls, which transfers are safe now, and makes their calls. */
export class Transfers {
  readonly track: Track;
  /** As the dispatcher last said. */
  closedStores: MessageOf<"manifest">["closedStores"] = [];
  /** By zone, on the steady clock: until when others wait for the pallet that a station has there. */
  private patience = new Map<string, { part: string; until: number }>();

  constructor(
    private readonly description: Unversioned<ResourceDescription>,
    private readonly motions: ReadonlyMap<string, Motion>,
  ) {
    this.track = new Track(required(description.track, `the track of ${description.id}`));
  }

  isStore(resource: string): boolean {
    return this.zoneOf(resource) !== undefined;
  }

  /** The store that keeps a pallet from being loaded or unloaded. Meanwhile it only makes way for others. */
  closedStoreOf({ zone, store, ride }: Pallet): Transfers["closedStores"][number] | undefined {
    return this.closedStores.find((closed) => closed.store === (zone === undefined ? store : ride?.to));
  }

  next(pallets: readonly Pallet[], calls: readonly Call[], turn: Turn): Shunts<PalletRider> {
    const moving = new Set(calls.flatMap(({ parts }) => parts ?? []));
    const riders = pallets.map((pallet): PalletRider => {
      const { zone, ride, station, store, part } = pallet;
      const goal = ride && (zone === undefined ? this.zoneOf(store) : ride.goal);
      return {
        pallet,
        zone,
        goal: this.closedStoreOf(pallet) === undefined ? goal : undefined,
        leaves: ride !== undefined && this.isStore(ride.to),
        isBusy: station !== undefined || moving.has(part),
        wasTurnedAway: ride?.wasTurnedAway === true,
      };
    });
    const closed = zonesOf(calls.filter(({ state }) => state === "IN_DOUBT"));
    const busy = zonesOf(calls);
    for (const [zone, { until }] of this.noteStays(pallets, turn.now.steady)) {
      busy.add(zone);
      if (until <= turn.now.steady) closed.add(zone);
      else turn.wakeIn(until - turn.now.steady);
    }
    const aboard = new Set([...moving, ...pallets.flatMap(({ zone, part }) => (zone === undefined ? [] : part))]);
    const { slots, parallel } = this.description;
    const spareTransfers = parallel - calls.length;
    return shunt(this.track, { riders, busy, closed, room: slots - aboard.size, spareTransfers });
  }

  callFor(id: string, { part, item, store, zone, ride }: Pallet, to: string | undefined): NewCall {
    const { transfer, load, unload } = conveyorSkills;
    const skill = zone === undefined ? load : to === undefined ? unload : transfer;
    const key = keyOfMotion({ skill, parameters: { from: zone ?? store, to: to ?? ride?.to ?? store } });
    const { parameters, takes, driver } = required(this.motions.get(key), `the transfer ${key}`);
    return {
      id,
      skill,
      parameters: { ...parameters },
      expected: takes / (driver === undefined ? this.description.haste : 1),
      locks: [],
      local: false,
      granted: true,
      parent: ride?.trace,
      item,
      parts: [part],
      zones: { from: zone, to },
    };
  }

  isSimulated(call: Call): boolean {
    const motion = this.motions.get(keyOfMotion(call));
    return motion !== undefined && motion.driver === undefined;
  }

  private zoneOf(store: string): string | undefined {
    return this.track.description.stores.find((one) => one.store === store)?.zone;
  }

  /** Pallets wait for a station as long as it would take them to go round. After that they make way. */
  private noteStays(pallets: readonly Pallet[], now: number): Transfers["patience"] {
    const before = this.patience;
    this.patience = new Map();
    for (const { zone, station, part } of pallets) {
      if (zone === undefined || station === undefined) continue;
      const known = before.get(zone);
      this.patience.set(zone, known?.part === part ? known : { part, until: now + this.lap(zone) });
    }
    return this.patience;
  }

  private lap(zone: string): Duration {
    const { haste, skills } = this.description;
    return Math.ceil(this.track.lap(zone) / (skills.every(({ simulated }) => simulated) ? haste : 1));
  }
}
