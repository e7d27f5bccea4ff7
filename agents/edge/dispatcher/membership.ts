import { dismissal } from "../../../proto/events/events.ts";
import type { MessageOf } from "../../../proto/messages/messages.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import { isStation } from "../../../proto/model/resource.ts";
import { inPieces, keyOf, type Row } from "../../../proto/model/table.ts";
import { canonical, compareText, digestOf } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import { openCommandOf, sendCommand } from "./commands.ts";
import type { Shop } from "./shop.ts";
import { sendErrand } from "./span-actions.ts";

// How a resource joins the site. After a restore it joins again, the same way.

/** The plant file only seeds the roster. A resource that has left the file, and holds nothing, is forgotten. */
export function seedRoster(shop: Shop, turn: Turn): void {
  const { roster, book, catalogue } = shop;
  const inUse = new Set(
    book.itemsOnLine.flatMap(({ store, parts }) => [
      store,
      ...parts.flatMap(({ at, move }) => [at, move?.to, move?.fleet]),
    ]),
  );
  for (const { id, needsStock } of roster.all) {
    if (!catalogue.site.resources.includes(id) && !inUse.has(id) && !needsStock) dismiss(shop, id, turn);
  }
  for (const id of catalogue.site.resources) if (roster.find(id) === undefined) roster.update(id, {});
  for (const { id } of roster.descriptions) sendDefaults(shop, id, turn);
  applyDefaults(shop, turn);
}

/** Should it come back, it joins as a new resource. */
export function dismiss(shop: Shop, resource: string, turn: Turn): void {
  shop.roster.forget(resource);
  shop.descriptionsChanged();
  turn.emit({ type: "resource.online", resource, online: false, reason: dismissal });
}

/** Has the resource forget what it was told. When it confirms, `restate` tells it everything. */
export function reset(shop: Shop, resource: string, turn: Turn): void {
  const id = shop.newId();
  shop.roster.update(resource, { resetting: id, needsStock: undefined, recalling: undefined });
  turn.send(resource, { type: "reset", id });
}

export function takeAnnouncement(
  shop: Shop,
  from: string,
  { description, reset }: MessageOf<"announce">,
  turn: Turn,
): void {
  const member = shop.roster.find(from);
  if (member === undefined || member.needsStock || member.resetting !== reset || description.id !== from) return;
  if (member.description?.digest !== description.digest) shop.descriptionsChanged();
  const rows = reset === undefined ? member.rows : undefined;
  shop.roster.update(from, { description, rows, resetting: undefined, leftOut: undefined });
  sendDefaults(shop, from, turn);
  if (reset !== undefined) restate(shop, from, turn);
}

/** Brings the dispatcher's own default rows up to date with the descriptions. */
export function applyDefaults(shop: Shop, turn: Turn): void {
  const { table, epoch } = shop;
  const rows = shop.catalogue.defaultRows(dispatcherId, shop.roster.descriptions);
  const sorted = (some: Row[]): string => canonical(some.toSorted((a, b) => compareText(keyOf(a), keyOf(b))));
  if (table.version > 0 && sorted(rows) === sorted(table.rowsOf("defaults"))) return;
  table.apply(
    { layer: "defaults", epoch, version: table.versionOf("defaults") + 1, replace: true, set: rows, remove: [] },
    turn,
  );
}

function sendDefaults(shop: Shop, resource: string, turn: Turn): void {
  const member = shop.roster.find(resource);
  const rows = shop.catalogue.defaultRows(resource, shop.roster.descriptions);
  const digest = digestOf([rows, shop.catalogue.allVersions.map((product) => product.digest)]);
  if (member === undefined || member.rows === digest) return;
  const { rowsVersion: version = 0 } = shop.roster.update(resource, {
    rows: digest,
    rowsVersion: (member.rowsVersion ?? 0) + 1,
  });
  for (const change of inPieces({
    layer: "defaults",
    epoch: shop.epoch,
    version,
    replace: true,
    set: rows,
    remove: [],
  })) {
    shop.tell(resource, { type: "table", change }, turn);
  }
  if (member.description?.kind !== "store") return;
  for (const product of shop.catalogue.allVersions) shop.tell(resource, { type: "ledger", product }, turn);
}

/** Tells a resource what it holds, and asks what became of the commands that are open there. */
function restate(shop: Shop, resource: string, turn: Turn): void {
  const { book, roster } = shop;
  if (roster.description(resource)?.kind === "store") {
    for (const item of book.items.all()) shop.tell(resource, { type: "ledger", item }, turn);
    for (const order of book.orders.all()) shop.tell(resource, { type: "ledger", order }, turn);
  }
  const asked = new Set<string>();
  for (const item of book.itemsOnLine) {
    for (const part of item.parts) {
      const command = openCommandOf(part);
      if (part.at === resource && part.move === undefined) shop.tell(resource, { type: "put", part }, turn);
      if (command?.resource !== resource || asked.has(command.id)) continue;
      asked.add(command.id);
      sendCommand(shop, item, part, "ask", turn);
    }
  }
  const errands = shop.spans.errandsAt(resource);
  for (const { open, errand } of errands) sendErrand(shop, open.span, errand, "ask", turn);
  if (asked.size + errands.length > 0 && isStation(roster.description(resource) ?? { kind: "store" })) {
    const id = shop.newId();
    roster.update(resource, { recalling: id });
    shop.tell(resource, { type: "showParts", id, parts: [] }, turn);
  }
  for (const call of roster.find(resource)?.grants ?? []) shop.tell(resource, { type: "grant", call }, turn);
}
