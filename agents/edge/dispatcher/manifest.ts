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
        const place = roster.description(at);
        if (move?.to !== undefined) return { ...entry, move: move.id };
        if (at === conveyor.id) return entry;
        return place === undefined || place.kind === "store" ? [] : { ...entry, station: at, zone: place.at };
      }),
    );
    const manifest = { type: "manifest", epoch: roster.link(conveyor.id)?.epoch, parts } as const;
    if (!sameData(manifest, this.told)) this.shop.tell(conveyor.id, manifest, turn);
    this.told = manifest;
  }
}
