import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Backend } from "./backend.ts";
import { ChangeFeed } from "./change-feed.ts";
import { chooseSite } from "./lookup.ts";
import { PendingChange } from "./pending-change.ts";
import type { Answer } from "./present.ts";
import { subscription } from "./subscriptions.ts";

/**
 * All readers of a site share one feed, so the hundredth console costs the plant no more than the first.
 * `prepare` is told of a site's first reader.
 */
export function changeResolvers(prepare: (backend: Backend, site: string) => void): {
  Subscription: { changes: ReturnType<typeof subscription> };
} {
  const feeds = new Map<string, ChangeFeed>();
  const changes = subscription(async ({ site, watch = [] }: { site?: string; watch?: string[] }, { backend, gone }) => {
    if (watch.length > limits.watchedEdges) {
      throw new MillwrightError("BAD_INPUT", `watch may name at most ${limits.watchedEdges} resources.`);
    }
    const { id } = (await chooseSite(backend, site)).description;
    if (!feeds.has(id)) prepare(backend, id);
    const feed = feeds.get(id) ?? new ChangeFeed(backend, id);
    feeds.set(id, feed);
    return follow(feed, watch, gone);
  });
  return { Subscription: { changes } };
}

async function* follow(feed: ChangeFeed, watch: readonly string[], gone: AbortSignal): AsyncGenerator<Answer> {
  const pending = new PendingChange();
  await feed.tell(pending, watch, gone);
  pending.addEverything();
  while (!gone.aborted) yield await pending.take(gone);
}
