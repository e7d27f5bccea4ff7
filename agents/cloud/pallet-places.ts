import type { EventOf, KnownEvent } from "../../proto/events/events.ts";
import type { PalletSnapshot } from "../../proto/model/snapshot.ts";
import type { Memory, Records } from "../runtime/memory.ts";

type KnownPallet = Omit<PalletSnapshot, "transfer"> & { transfer?: { to?: string; startedAt: number } };

/** Follows a conveyor's pallets for snapshots. An item on a conveyor is one part, so they are kept by item. */
export class PalletPlaces {
  private readonly pallets: Records<KnownPallet>;

  constructor(memory: Memory) {
    this.pallets = memory.records("snapshot/pallets");
  }

  learn(event: KnownEvent): void {
    switch (event.type) {
      case "transfer.started": {
        const { item, from: zone, to, t } = event;
        this.pallets.set(item, { ...this.pallets.get(item), item, zone, transfer: { to, startedAt: Date.parse(t) } });
        break;
      }
      case "transfer.finished":
        this.learnEnd(event);
        break;
      case "move.finished": {
        const known = this.pallets.get(event.item);
        const near = event.to === event.source ? (known?.near ?? event.from) : undefined;
        if (known !== undefined) this.pallets.set(event.item, { ...known, near });
        break;
      }
      case "item.state":
        // It is finished, or a person has taken it off.
        if (event.parts.length === 0 && this.pallets.get(event.item)) this.pallets.delete(event.item);
        break;
    }
  }

  at(now: number): PalletSnapshot[] {
    return this.pallets.values().map(({ transfer, ...pallet }) => ({
      ...pallet,
      transfer: transfer && { to: transfer.to, elapsed: Math.max(0, now - transfer.startedAt) },
    }));
  }

  adopt(pallets: readonly PalletSnapshot[], now: number): void {
    for (const { transfer, ...pallet } of pallets)
      this.pallets.set(pallet.item, {
        ...pallet,
        transfer: transfer && { to: transfer.to, startedAt: now - transfer.elapsed },
      });
  }

  private learnEnd({ item, from, to, outcome }: EventOf<"transfer.finished">): void {
    const known = this.pallets.get(item);
    const zone = outcome === undefined ? from : outcome === "ok" ? to : undefined;
    if (known !== undefined) this.pallets.set(item, { ...known, zone, transfer: undefined });
  }
}
