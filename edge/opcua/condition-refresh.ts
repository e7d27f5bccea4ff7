import {
  AttributeIds,
  type CallMethodResultOptions,
  EventFilter,
  extractEventFields,
  type IEventData,
  type ISessionContext,
  type MonitoredItem,
  MonitoringMode,
  type ServerSession,
  StatusCodes,
  type UAMethod,
  type UAObject,
  type Variant,
} from "node-opcua";
import { declarationOf } from "./declarations.ts";
import { type Happening, type Notifier, UaEvent } from "./events.ts";
import type { Shown } from "./slot.ts";
import type { Stage } from "./stage.ts";

/** node-opcua's own refresh goes to every client, so this one reaches into a monitored item. */
interface EventQueue {
  /** Applies the client's filter. */
  _on_opcua_event(event: IEventData): void;
  _enqueue_event(fields: Variant[]): void;
}

type Retained = () => Promise<{ notifier: Notifier; told: Shown<Happening> }[]>;

/** Sends the last event of each listed alarm again, to the one subscription or monitored item that asks. */
export function serveConditionRefresh({ model, chores, notifier: server }: Stage, retained: Retained): void {
  const refreshing = new WeakSet<object>();

  const refresh = async (
    [ofSubscription, ofItem]: Variant[],
    context: ISessionContext,
  ): Promise<CallMethodResultOptions> => {
    const subscription = (context.session as ServerSession | undefined)?.getSubscription(ofSubscription?.value);
    if (!subscription) return { statusCode: StatusCodes.BadSubscriptionIdInvalid };
    const ids = ofItem === undefined ? [...subscription.getMonitoredItems().serverHandles] : [ofItem.value];
    const items = ids.flatMap((id) => subscription.getMonitoredItem(id) ?? []).filter(isForEvents);
    if (ofItem !== undefined && items.length === 0) return { statusCode: StatusCodes.BadMonitoredItemIdInvalid };
    if (refreshing.has(subscription)) return { statusCode: StatusCodes.BadRefreshInProgress };

    // A client's filter must not hide where a refresh begins and ends.
    const mark = (name: string): void => {
      const source = { id: server.node.nodeId, name: "Server" };
      const event = new UaEvent({ type: model.typeOf(name), source, at: Date.now(), message: "" });
      for (const item of items.filter(isForEvents))
        queueOf(item)._enqueue_event(
          extractEventFields(context, (item.filter as EventFilter).selectClauses ?? [], event),
        );
    };
    refreshing.add(subscription);
    const conditions = await retained();
    chores.add(() => mark("RefreshStartEventType"));
    for (const { notifier, told } of conditions) {
      chores.add(() => {
        if (told.latest.condition?.isDisposed()) return;
        const hearers = items.filter((item) => isForEvents(item) && notifier.audience.includes(item.node as UAObject));
        for (const item of hearers) queueOf(item)._on_opcua_event(new UaEvent(told.latest));
      });
    }
    chores.add(() => mark("RefreshEndEventType"));
    await chores.caughtUp();
    refreshing.delete(subscription);
    return { statusCode: StatusCodes.Good, outputArguments: [] };
  };

  for (const name of ["ConditionRefresh", "ConditionRefresh2"])
    declarationOf<UAMethod>(model.typeOf("ConditionType"), name).bindMethod(refresh);
}

/** False too once the client has deleted it. */
function isForEvents({ node, itemToMonitor, filter, monitoringMode }: MonitoredItem): boolean {
  if (!node || monitoringMode === MonitoringMode.Disabled) return false;
  return itemToMonitor.attributeId === AttributeIds.EventNotifier && filter instanceof EventFilter;
}

function queueOf(item: MonitoredItem): EventQueue {
  return item as unknown as EventQueue;
}
