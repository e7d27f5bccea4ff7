import { remedies } from "../../agents/edge/dispatcher/remedies.ts";
import { limits } from "../../proto/limits.ts";
import { type Item, itemFields } from "../client/items.ts";
import { type Apis, listQuery } from "./apis.ts";
import type { Progress } from "./progress.ts";

export function itemsOnLine({ site, siteId }: Apis): Promise<Item[]> {
  return site.list<Item>(listQuery("items", itemFields, "state: [RUNNING HELD]"), { site: siteId });
}

/** Where transport is manual: tells of each move that waits for a person, and notices when nothing else goes on. */
export class HandMoves {
  #moves: string[] = [];
  #picture = "";
  #stillSince = 0;

  constructor(private readonly progress: Pick<Progress, "notice">) {}

  /** Gives the open moves once the line has long waited for nothing else. */
  look(items: Item[], now: number): string[] {
    const moves = items.flatMap(({ parts }) => parts.flatMap(describeMove));
    for (const move of moves) if (!this.#moves.includes(move)) this.progress.notice(move);
    this.#moves = moves;
    const picture = JSON.stringify(items.map(({ parts }) => parts));
    if (picture !== this.#picture || items.some(isInWork)) this.#stillSince = now;
    this.#picture = picture;
    return now - this.#stillSince >= limits.carrierWait ? moves : [];
  }
}

/** A store's handling shows as no call, but the item then waits for nothing. */
function isInWork({ waitingFor, parts }: Item): boolean {
  return waitingFor === null || parts.some(({ call }) => call !== null);
}

function describeMove({ id, at, movingTo }: Item["parts"][number]): string[] {
  if (movingTo === null) return [];
  return [`A person must carry ${id} from ${at} to ${movingTo} (${remedies.carried(id)})`];
}
