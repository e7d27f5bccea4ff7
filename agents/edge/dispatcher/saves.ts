import { limits } from "../../../proto/limits.ts";
import type { Item } from "../../../proto/model/book.ts";
import { none } from "../../../proto/plain.ts";

/** The items that were saved lately. What is derived from items follows this, and looks again only at those. */
export class Saves {
  private items: Item[] = [];
  /** How many came before those. */
  private forgotten = 0;
  /** Whether anybody has seen the last one. If not, saving it again is no news. */
  private isRead = true;

  add(item: Item): void {
    if (!this.isRead && this.items[this.items.length - 1] === item) return;
    if (this.items.length >= limits.rememberedSaves) this.forget();
    this.items.push(item);
    this.isRead = false;
  }

  /** Every follower begins anew. */
  forget(): void {
    this.forgotten += this.items.length + 1;
    this.items = [];
  }

  /**
   * Each call of the function returns the items saved since the last, some perhaps twice. If it returns nothing, as
   * it does at first, any item may have changed.
   */
  follow(): () => readonly Item[] | undefined {
    let seen = -1;
    return () => {
      const from = seen - this.forgotten;
      seen = this.forgotten + this.items.length;
      this.isRead = true;
      if (from < 0) return undefined;
      return from === this.items.length ? none : this.items.slice(from);
    };
  }
}
