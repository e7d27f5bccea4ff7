import type { KnownEvent } from "../../proto/events/events.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";

/** From this event on, the dispatcher says again all that it knows. What it said before may no longer hold. */
export function rebuildsDispatcher(event: KnownEvent): boolean {
  return event.type === "stock.taken" && event.resource === dispatcherId;
}
