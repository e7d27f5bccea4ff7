import type { Item, Part } from "../../../proto/model/book.ts";
import { none } from "../../../proto/plain.ts";
import type { Book } from "./book.ts";

export interface Occupant {
  item: Item;
  part: Part;
  /** All those of its station. */
  among: Occupant[];
}

/** The parts that fill the stations' slots, or have them reserved, as of the last `refresh`. */
export class Occupancy {
  private readonly byStation = new Map<string, Occupant[]>();
  private readonly byItem = new Map<Item, Occupant[]>();
  private readonly savedSince: () => readonly Item[] | undefined;

  constructor(private readonly book: Book) {
    this.savedSince = book.saves.follow();
  }

  /** In no particular order. */
  at(station: string): readonly Occupant[] {
    return this.byStation.get(station) ?? none;
  }

  refresh(): void {
    const saved = this.savedSince();
    if (saved === undefined) {
      this.byStation.clear();
      this.byItem.clear();
    }
    for (const item of saved ?? this.book.itemsOnLine) {
      for (const occupant of this.byItem.get(item) ?? none) leave(occupant);
      if (item.stage === "onLine") this.byItem.set(item, this.enter(item));
      else this.byItem.delete(item);
    }
  }

  /** A part fills a slot until a carrier has it, and has another from the moment it is reserved or sent there. */
  private enter(item: Item): Occupant[] {
    const filled: Occupant[] = [];
    for (const part of item.parts) {
      const { at, move, station } = part;
      const goal = move?.to ?? station;
      if (move?.stage !== "loaded" && at !== item.store) filled.push(this.fill(at, item, part));
      if (goal !== undefined && goal !== at && goal !== item.store) filled.push(this.fill(goal, item, part));
      // On its way to the store, to change vehicles.
      if (station !== undefined && station !== goal && station !== at) filled.push(this.fill(station, item, part));
    }
    return filled;
  }

  private fill(station: string, item: Item, part: Part): Occupant {
    const among = this.byStation.get(station) ?? [];
    if (among.length === 0) this.byStation.set(station, among);
    const occupant = { item, part, among };
    among.push(occupant);
    return occupant;
  }
}

/** The last takes its place. */
function leave(occupant: Occupant): void {
  const { among } = occupant;
  const last = among.pop();
  if (last !== undefined && last !== occupant) among[among.indexOf(occupant)] = last;
}
