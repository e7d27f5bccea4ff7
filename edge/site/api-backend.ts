import type { Dispatcher } from "../../agents/edge/dispatcher/dispatcher.ts";
import type { Host, Hosted } from "../../agents/runtime/host.ts";
import type { AtSite, Backend } from "../../infra/api/backend.ts";
import { passes } from "../../infra/api/lookup.ts";
import { askForFigures } from "../../infra/nats/figures.ts";
import { ask, type NatsConnection, readEvents, readExcerpt, readHistory } from "../../infra/nats/index.ts";
import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import {
  type Answers,
  answerOf,
  parseRequest,
  type Reply,
  type RequestInput,
  type Verb,
} from "../../proto/messages/requests.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import type { Trace } from "../../proto/trace.ts";
import type { EndedOrders } from "../journal/ended-orders.ts";
import { siteEdits } from "./api-edits.ts";
import { cursorAtEnd, mergeEvents, type ReadJournal, skip } from "./api-events.ts";
import type { SiteNotices } from "./api-notices.ts";
import { siteOrders } from "./api-orders.ts";
import { sitePast } from "./api-past.ts";
import { siteTrail } from "./api-trail.ts";

export interface SiteBackendOptions {
  site: string;
  hosted: Hosted<Dispatcher>;
  host: Host;
  endedOrders: EndedOrders;
  connection: NatsConnection;
  notices: SiteNotices;
}

/** The API at a site. It needs no cloud, and for all but events and the stations' own answers, no broker. */
export function siteBackend({ site, hosted, host, endedOrders, notices, connection }: SiteBackendOptions): Backend {
  const views = (): Dispatcher["views"] => agent().views;

  function agent(): Dispatcher {
    if (host.trouble === undefined) return hosted.agent;
    throw new MillwrightError("STORAGE_FULL", `The dispatcher cannot show its state, since ${host.trouble}.`);
  }

  async function request<V extends Verb>(verb: V, input: RequestInput<V>, trace?: Trace): Promise<Answers[V]> {
    const reply = await new Promise<Reply>((respond) => hosted.request(parseRequest(verb, input), respond, trace));
    return answerOf(reply as Reply<V>);
  }

  /** Asking one that is offline could only end in a time-out. */
  function edgesOnline(): string[] {
    const online = views()
      .resources()
      .filter((resource) => resource.online);
    return [dispatcherId, ...online.map(({ description }) => description.id)];
  }

  const { orders, ...lists } = siteOrders(site, views, endedOrders);
  const here = <T extends object>(view: T): AtSite<T> => ({ ...view, site });
  const readJournal: ReadJournal = (...asked) => readEvents(connection, site, ...asked);
  const events: Backend["events"] = async (filter, page) => {
    const edges = edgesOnline().filter((edge) => passes(filter.site, site) && passes(filter.source, edge));
    return mergeEvents(readJournal, edges, filter, page);
  };

  return {
    role: "site",
    edits: siteEdits(
      () => agent().edits,
      (_site, proposal, caller) => request("edit", proposal, caller),
    ),

    sites: async () => [
      { description: views().site(), connected: views().cloudConnected(), tableVersion: views().tableVersion() },
    ],
    products: async () => views().products().map(here),
    resources: async () => views().resources().map(here),
    alarms: async () => views().alarms().map(here),

    async table(_site, edge) {
      if (edge === dispatcherId) return views().table();
      if (!edgesOnline().includes(edge)) return undefined;
      return ask(connection, site, edge, "describe", {}).then(({ table }) => table, skip);
    },

    async ordersNamed(id) {
      const order = views().order(id);
      return order === undefined ? [] : [here(order)];
    },

    orders,
    desk: {
      ...lists,
      ...sitePast({ views, endedOrders, edgesOnline, read: (...asked) => readExcerpt(connection, site, ...asked) }),
    },

    items: async (order, after, count) => views().items(order.content.id, after, count),
    itemsInProcess: async () => views().itemsInProcess(),

    events,
    trail: siteTrail(views, events),
    lastCursor: async () => cursorAtEnd(readJournal, edgesOnline()),
    notices: (_site, ended) => notices.reader(() => views().resources(), ended),
    history: (_site, resource, query) => readHistory(connection, site, resource, query),

    cloudKpis() {
      const { last, acknowledged } = hosted.events;
      if (!views().cloudConnected() || last - acknowledged > limits.siteKpiLag) return undefined;
      return {
        isQuicker: last > limits.siteKpiEventsAtEase,
        ask: (asked, trace) => askForFigures(connection, site, asked, trace),
      };
    },

    submit: async ({ content, by, trace, caller }) =>
      here(await request("submit", { order: content, by, trace }, caller)),

    async cancel(_site, id, intervention) {
      const { order } = await request("cancel", { order: id, ...intervention });
      return order && here(order);
    },

    amend: async (_site, order, { id, asked, by, reason }, caller) =>
      here(await request("amend", { order, amendment: id, ...asked, by, reason }, caller)),

    ask: (_site, edge, verb, input, trace) =>
      edge === dispatcherId ? request(verb, input, trace) : ask(connection, site, edge, verb, input, trace),
  };
}
