import type { MessageOf } from "../../../proto/messages/messages.ts";
import type { Settlement } from "../../../proto/model/call.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Memory, Records } from "../../runtime/memory.ts";

/** The dispatcher's wish to have a part somewhere. It is no call: only its transfers act. */
export interface Ride {
  id: string;
  /** Resources. */
  from: string;
  to: string;
  /** The zone of `to`. */
  goal: string;
  /** Lower is older. */
  ticket: number;
  trace?: Trace;
  hasBegun?: boolean;
  isWithdrawn?: boolean;
  wasTurnedAway?: boolean;
}

/** A part on the conveyor, or one that is to be put on it. */
export interface Pallet {
  part: string;
  item: string;
  store: string;
  /** With none, it is in its store. During a transfer, it is the zone that it leaves. */
  zone?: string;
  /** The station that has it. Nothing moves it until that has given it up. */
  station?: string;
  ride?: Ride;
  /** A person has taken it off as scrap, and the dispatcher is yet to be told. */
  scrap?: Settlement;
}

/** Where each pallet is. */
export class Pallets {
  private readonly records: Records<Pallet>;

  constructor(memory: Memory) {
    this.records = memory.records("pallets");
  }

  /** The oldest ride first. */
  get all(): Pallet[] {
    const ticketOf = ({ ride }: Pallet): number => ride?.ticket ?? Number.MAX_SAFE_INTEGER;
    return this.records.values().sort((a, b) => ticketOf(a) - ticketOf(b));
  }

  get nextTicket(): number {
    return 1 + Math.max(0, ...this.records.values().map(({ ride }) => ride?.ticket ?? 0));
  }

  find(part: string | undefined): Pallet | undefined {
    return this.records.get(part ?? "");
  }

  save(pallet: Pallet, change: Partial<Pallet> = {}): void {
    this.records.set(pallet.part, Object.assign(pallet, change));
  }

  /**
   * The dispatcher knows which parts are out of the stores, and which of them a station has. So this is how the
   * conveyor learns what people have taken off. `moving` are the zones that transfers have.
   */
  reconcile(parts: MessageOf<"manifest">["parts"], moving: ReadonlySet<string>): void {
    const listed = new Set(parts.map(({ part }) => part));
    for (const { part } of this.records.values()) if (!listed.has(part)) this.records.delete(part);
    for (const { part, item, store, move, station, zone } of parts) {
      const known = this.find(part);
      const pallet = known ?? { part, item, store };
      const ride = pallet.ride?.id === move ? pallet.ride : undefined;
      // While its move is open, the conveyor knows better. It may have delivered the part already.
      const keeper = move === undefined ? station : pallet.station;
      if (known?.store !== store || pallet.ride !== ride || pallet.station !== keeper)
        this.save(pallet, { store, ride, station: keeper });
      // The plant file may have put its goal elsewhere.
      if (ride !== undefined && zone !== undefined && zone !== ride.goal)
        this.save(pallet, { ride: { ...ride, goal: zone } });
      if (move !== undefined || zone === undefined || zone === pallet.zone) continue;
      const isTaken = moving.has(zone) || this.records.values().some((other) => other.zone === zone);
      this.save(pallet, { zone: isTaken ? undefined : zone });
    }
  }

  /** With `isCurrent`, the dispatcher has already said which of them the stations have. */
  forgetPlaces(isCurrent: boolean): void {
    for (const pallet of this.records.values())
      if (!isCurrent || pallet.station === undefined) this.save(pallet, { zone: undefined, station: undefined });
  }
}
