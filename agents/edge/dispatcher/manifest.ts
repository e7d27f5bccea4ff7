import type { MessageOf } from "../../../proto/messages/messages.ts";
import { sameData } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import { homeOf, type Shop } from "./shop.ts";

/** Tells a conveyor which parts are out of the stores, and which of them stations have. Each list replaces the last. */
export class Manifest {
  private told: MessageOf<"manifest"> | undefined;

  constructor(private readonly shop: Shop) {}

  tell(isSure: boolean, turn: Turn): void {
    const { book, roster } = this.shop;
    const [conveyor] = roster.ofKind("conveyor");
    if (conveyor === undefined || !isSure || !roster.isOnline(conveyor.id)) {
      this.told = undefined;
      return;
    }
    const parts = book.itemsOnLine.flatMap((item) =>
      item.parts.flatMap(({ id: part, at, move }): MessageOf<"manifest">["parts"][number] | [] => {
        const entry = { part, item: item.id, store: homeOf(item) };
        if (move?.to !== undefined) return { ...entry, move: move.id, zone: roster.description(move.to)?.at };
        if (at === conveyor.id) return entry;
        // A rebuilt dispatcher may not have the station's description yet, and its pallet is there all the same.
        const isInStore = at === item.store || roster.description(at)?.kind === "store";
        return isInStore ? [] : { ...entry, station: at, zone: roster.description(at)?.at };
      }),
    );
    // By their last word, so that one which goes offline while it is held stays closed.
    const closedStores = roster.ofKind("store").flatMap(({ id: store }) => {
      const { state = "EXECUTE", mode } = roster.find(store)?.status ?? {};
      const why = state === "EXECUTE" ? mode && `in ${mode}` : state;
      return why === undefined ? [] : { store, why };
    });
    const manifest = { type: "manifest", epoch: roster.link(conveyor.id)?.epoch, parts, closedStores } as const;
    if (!sameData(manifest, this.told)) this.shop.tell(conveyor.id, manifest, turn);
    this.told = manifest;
  }
}
