import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { ResourceSummary } from "../../proto/model/views.ts";
import { compareText } from "../../proto/plain.ts";
import type { AtSite, Backend, OrderFilter, OrderRecord, Page, SiteRecord } from "./backend.ts";

/** A filter that is left out lets everything through. */
export function passes<T>(wanted: T | readonly T[] | undefined, value: T): boolean {
  return wanted === undefined || (Array.isArray(wanted) ? wanted.includes(value) : wanted === value);
}

/** A page never ends between elements with one id, since `after` could not tell them apart. */
export function pageOf<T extends { id: string }>(elements: readonly T[], { first, after }: Page): T[] {
  const rest = elements.filter(({ id }) => after === undefined || id > after).sort((a, b) => compareText(a.id, b.id));
  return rest.filter(({ id }, index) => index < first || id === rest[first - 1]?.id);
}

/** The candidates at the site that the caller named, or at the only site that has any. */
export function atOneSite<T extends { site: string }>(candidates: readonly T[], what: string, site?: string): T[] {
  const found = candidates.filter((candidate) => passes(site, candidate.site));
  const sites = [...new Set(found.map((candidate) => candidate.site))];
  if (sites.length <= 1) return found;
  throw new MillwrightError("BAD_INPUT", `${what} exists at several sites. Name one as site: ${sites.join(", ")}.`);
}

/** The site that the caller named, or the only one. */
export async function chooseSite(backend: Backend, site: string | undefined): Promise<SiteRecord> {
  const sites = await backend.sites();
  const [chosen, other] = sites.filter(({ description }) => passes(site, description.id));
  if (chosen !== undefined && other === undefined) return chosen;
  if (sites.length === 0) throw new MillwrightError("NOT_NOW", "No site has connected yet. Start one, and ask again.");
  const known = sites.map(({ description }) => description.id).join(", ");
  if (site === undefined)
    throw new MillwrightError("BAD_INPUT", `There are several sites. Name one as site: ${known}.`);
  throw new MillwrightError("BAD_INPUT", `There is no site "${site}" here. The sites are: ${known}.`);
}

/** Of two orders in conflict, a caller that names no origin sees the one that was taken where it asks. */
export async function findOrder(
  backend: Backend,
  id: string,
  site?: string,
  origin?: string,
): Promise<OrderRecord | undefined> {
  const named = (await backend.ordersNamed(id)).filter((order) => passes(origin, order.origin));
  const orders = atOneSite(named, `The order "${id}"`, site);
  return orders.find((order) => order.origin === backend.role) ?? orders[0];
}

export async function findResource(
  backend: Backend,
  id: string,
  site?: string,
): Promise<AtSite<ResourceSummary> | undefined> {
  const named = (await backend.resources()).filter(({ description }) => description.id === id);
  return atOneSite(named, `The resource "${id}"`, site)[0];
}

export function noSuch(kind: string, id: string): never {
  throw new MillwrightError("NOT_FOUND", `There is no ${kind} "${id}".`);
}

export async function ordersNamed(backend: Backend, id: string, filter: OrderFilter): Promise<OrderRecord[]> {
  return (await backend.ordersNamed(id)).filter((order) => isWanted(order, filter));
}

export function isWanted(order: OrderRecord, { site, states, product }: OrderFilter): boolean {
  return passes(site, order.site) && passes(states, order.state) && passes(product, order.content.product);
}

/** Like `pageOf`, for the one list that is too long to fetch whole. */
export async function pageOfOrders(backend: Backend, filter: OrderFilter, page: Page): Promise<OrderRecord[]> {
  const orders = await backend.orders(filter, page);
  const last = orders[page.first - 1]?.content.id;
  if (last === undefined) return orders;
  return [...orders.filter(({ content }) => content.id !== last), ...(await ordersNamed(backend, last, filter))];
}

/** The orders from an id on, that id included, in groups that share an id. */
export async function* ordersFrom(backend: Backend, filter: OrderFilter, from?: string): AsyncGenerator<OrderRecord[]> {
  if (from !== undefined) yield await ordersNamed(backend, from, filter);
  for (let after = from; ; ) {
    const orders = await pageOfOrders(backend, filter, { first: limits.defaultPageSize, after });
    for (const id of new Set(orders.map(({ content }) => content.id))) {
      yield orders.filter(({ content }) => content.id === id);
      after = id;
    }
    if (orders.length < limits.defaultPageSize) return;
  }
}
