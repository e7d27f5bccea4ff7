import type { Item } from "../../../proto/model/book.ts";
import type { Shop } from "./shop.ts";

/** It may look at the item, at whether its order is held or cancelled, and at which resources can be given work. */
export type ItemTest = (shop: Shop, item: Item) => boolean;

/** The open items that pass a test, in the book's order. A phase that has nothing to do so costs nothing. */
export class Selection {
  private chosen: readonly Item[] = [];
  private revision: number | undefined;
  private readonly savedSince: () => readonly Item[] | undefined;

  constructor(
    private readonly shop: Shop,
    private readonly test: ItemTest,
  ) {
    this.savedSince = shop.book.saves.follow();
  }

  /** `others` must rise whenever anything else that the test looks at changes. */
  items(others: number): readonly Item[] {
    const { shop, test } = this;
    const { book, roster } = shop;
    const saved = this.savedSince();
    const revision = book.haltRevision + roster.availability + others;
    if (saved === undefined || revision !== this.revision)
      this.chosen = book.openItems.filter((item) => test(shop, item));
    else for (const item of saved) this.review(item);
    this.revision = revision;
    return this.chosen;
  }

  private review(item: Item): void {
    const { shop, chosen } = this;
    const passes = item.stage !== "finished" && this.test(shop, item);
    if (passes === chosen.includes(item)) return;
    this.chosen = passes ? shop.book.withItem(chosen, item) : chosen.filter((other) => other !== item);
  }
}
