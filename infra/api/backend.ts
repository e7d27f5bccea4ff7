import type { JournalEvent } from "../../proto/events/events.ts";
import type { Pattern } from "../../proto/events/pattern.ts";
import type { Findings, Inquiry } from "../../proto/kpi/inquiry.ts";
import type { KpiRecord } from "../../proto/kpi/store.ts";
import type { Answers, RequestInput, Verb } from "../../proto/messages/requests.ts";
import type { Alarm } from "../../proto/model/alarm.ts";
import type { Amendment } from "../../proto/model/amendment.ts";
import type { ProductDescription, SiteDescription } from "../../proto/model/description.ts";
import type { Intervention, OrderContent, OrderState } from "../../proto/model/order.ts";
import type { HistoryQuery, Sample } from "../../proto/model/signal-history.ts";
import type { Layer } from "../../proto/model/table.ts";
import type { ItemView, OrderView, ResourceSummary, TableView } from "../../proto/model/views.ts";
import type { Trace } from "../../proto/trace.ts";
import type { EditBackend } from "./edit-backend.ts";
import type { DeskBackend } from "./orders/desk-backend.ts";
import type { Trail } from "./trail.ts";

export type AtSite<T> = T & { site: string };

export interface SiteRecord {
  description: SiteDescription;
  /** Whether the cloud and the site's dispatcher hear each other. */
  connected: boolean;
  /** When `connected` last changed. */
  since?: string;
  /** The name of the cloud process that runs its agent. */
  runBy?: string;
  /** When the cloud's database was last found to have been restored from a backup. */
  restoredAt?: string;
  /** Of the dispatcher's table. */
  tableVersion: number;
}

export type OrderRecord = AtSite<OrderView>;

export interface TableRecord extends TableView {
  /** What each layer's writer has asked for, where this host knows. */
  desired?: Partial<Record<Layer, number>>;
}

/** `first` is from 1 to `limits.pageSize`. */
export interface Page {
  first: number;
  after?: string;
}

export interface OrderFilter {
  site?: string;
  states?: readonly OrderState[];
  product?: string;
}

export interface EventFilter {
  site?: string;
  types?: readonly string[];
  source?: string;
  /** These three are compared with `topicsOf(event)`. */
  order?: string;
  item?: string;
  resource?: string;
  /** A batch of samples matches if one of them does. */
  where?: Pattern;
}

export interface EventRecord {
  readonly cursor: string;
  readonly event: JournalEvent;
}

export interface EventPage {
  /** Fewer than `first` only at the end of the log. */
  events: EventRecord[];
  /** Where to go on. It may lie beyond the last event, past others that the filter left out. */
  next: string;
}

/** That there has been an event of this type, about this order or resource. */
export interface Notice {
  type: string;
  order?: string;
  resource?: string;
}

/** Those since the last call. Undefined at the first call, and whenever they are too many to tell. */
export type ReadNotices = () => Promise<Notice[] | undefined>;

export interface Submission {
  site: string;
  /** Well formed, but not yet checked against the site's products. */
  content: OrderContent;
  by: string;
  /** The order's own span, and the caller's above it. */
  trace: Trace;
  caller?: Trace;
}

/**
 * What the shared resolvers stand on: PostgreSQL in the cloud, the dispatcher at a site.
 * No text that reaches it holds a NUL or half a surrogate pair. A store that does not answer is UNREACHABLE.
 */
export interface Backend {
  readonly role: "cloud" | "site";
  readonly edits: EditBackend;
  readonly desk: DeskBackend;
  readonly trail: Trail;

  // These lists are short. The resolvers sort, filter and page them.
  sites(): Promise<SiteRecord[]>;
  products(): Promise<AtSite<ProductDescription>[]>;
  resources(): Promise<AtSite<ResourceSummary>[]>;
  /** Those that are still active, or not yet acknowledged. */
  alarms(): Promise<AtSite<Alarm>[]>;
  /** `edge` is a resource or `dispatcher`. */
  table(site: string, edge: string): Promise<TableRecord | undefined>;

  /** Every order with this id: one for each site that has it, and one more where there is a CONFLICT. */
  ordersNamed(id: string): Promise<OrderRecord[]>;
  /** Sorted by id, character code by character code. `after` is an id, and need not exist. */
  orders(filter: OrderFilter, page: Page): Promise<OrderRecord[]>;
  /** The order's items numbered from `after + 1` to `after + count`. Those with no record yet may be left out. */
  items(order: OrderRecord, after: number, count: number): Promise<ItemView[]>;
  /** Those that have started, and are not finished. */
  itemsInProcess(site: string): Promise<ItemView[]>;

  /** `after` is a cursor. One that this backend cannot have made is BAD_INPUT. */
  events(filter: EventFilter, page: Page): Promise<EventPage>;
  /** A cell's `batch.finished` events, newest first, of a host that has an index of them. */
  latestBatches?(site: string, cell: string, page: Page): Promise<EventRecord[]>;
  /** The cursor at the present end of the log. */
  lastCursor(): Promise<string>;
  notices(site: string, ended: AbortSignal): ReadNotices;
  history(site: string, resource: string, query: HistoryQuery): Promise<Sample[]>;
  /** Of a host that keeps results. Without it, figures are worked out from `events`. */
  kpiRecord?<T>(site: SiteRecord, read: (record: KpiRecord) => Promise<T>): Promise<T>;
  /** At a site, while the cloud is in reach and up to date. */
  cloudKpis?(): { isQuicker: boolean; ask(asked: Inquiry, trace?: Trace): Promise<Findings> } | undefined;

  /** Resolves once the order is on disk. The same id with other content is ID_CONFLICT. */
  submit(submission: Submission): Promise<OrderRecord>;
  /** A site answers with no order if it has not seen one. The cloud is only asked about orders that it has. */
  cancel(site: string, id: string, intervention: Intervention): Promise<OrderRecord | undefined>;
  /** A site answers at once. The cloud stores it as pending. */
  amend(site: string, id: string, amendment: Amendment, caller?: Trace): Promise<OrderRecord>;
  /** Straight to the edge, and never queued. */
  ask<V extends Verb>(site: string, edge: string, verb: V, input: RequestInput<V>, trace?: Trace): Promise<Answers[V]>;
}
