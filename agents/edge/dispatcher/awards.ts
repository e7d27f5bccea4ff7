import type { Item } from "../../../proto/model/book.ts";
import { type AssignmentRow, keyOf, type Row, type TableChange } from "../../../proto/model/table.ts";
import { childTrace, type Trace } from "../../../proto/trace.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Shop } from "./shop.ts";

export function takeTableChange(shop: Shop, change: TableChange, trace: Trace | undefined, turn: Turn): void {
  shop.table.apply(change, turn, trace);
  if (trace === undefined) return;
  const [row] = change.set;
  const { layer, version } = change;
  const attributes =
    row?.kind === "assignment"
      ? { order: shop.book.anyItem(row.item)?.order, item: row.item, resource: row.station, layer, version }
      : { layer, version, rows: change.set.length };
  if (layer === "plan") shop.itineraries.trace = trace;
  turn.span({
    name: "table push",
    trace: childTrace(trace, shop.newId()),
    parent: trace,
    start: turn.now.wall,
    attributes,
  });
}

/** Rows that need no second look until their item changes. */
const checked = new WeakSet<Row>();

/** Phase: drops the awards that have been acted on, or that events have overtaken. */
export function retireAwards(shop: Shop, turn: Turn): void {
  if (!shop.table.isAdvised) return;
  const rows = shop.table
    .rowsOf("awards")
    .filter((row) => !checked.has(row) || (row.kind === "assignment" && shop.book.changed.items.has(row.item)));
  for (const row of rows) checked.add(row);
  const spent = rows.filter((row) => row.kind === "assignment" && !isAhead(shop, shop.book.anyItem(row.item), row));
  shop.table.retire("awards", spent.map(keyOf).sort(), turn);
}

/** Phase: drops what the plan says of items that will have no further step. */
export function retireItineraries(shop: Shop, turn: Turn): void {
  const { book, itineraries, table } = shop;
  if (!itineraries.inForce) return;
  const isAnyCancelled = [...book.changed.orders.values()].some(({ cancel }) => cancel !== undefined);
  const rows = itineraries.starts.filter(
    (row) => isAnyCancelled || !checked.has(row) || book.changed.items.has(row.item),
  );
  for (const row of rows) checked.add(row);
  table.retire("plan", rows.filter(({ item }) => !goesOn(shop, book.anyItem(item))).map(keyOf), turn);
}

function goesOn(shop: Shop, item: Item | undefined): item is Item {
  return item !== undefined && item.stage !== "finished" && !shop.isLeaving(item);
}

function isAhead(shop: Shop, item: Item | undefined, { step }: AssignmentRow): boolean {
  if (!goesOn(shop, item)) return false;
  if (item.product === undefined) return true;
  return item.parts.some(({ todo, station }) => todo.includes(step) && !(todo[0] === step && station !== undefined));
}
