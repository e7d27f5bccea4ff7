import { loadOrders } from "../infra/formats/orders.ts";
import { MillwrightError } from "../proto/errors.ts";
import type { Summary } from "../proto/events/summary.ts";
import { mostUrgentFirst, type OrderInput } from "../proto/model/order.ts";
import type { Plant } from "../proto/model/plant.ts";
import { quoted } from "../proto/wording.ts";
import { exitCodes, print, printJson, warn } from "./command.ts";

// How `simulate` and `up --once` begin and end.

export async function loadOrdersFor(plant: Plant, file: string): Promise<OrderInput[]> {
  const orders = await loadOrders(file, plant);
  const stray = orders.find(({ site }) => site !== undefined && site !== plant.site);
  if (stray === undefined) return mostUrgentFirst(orders);
  const cause = `Order ${quoted(stray.id)} is for the site ${quoted(stray.site ?? "")}`;
  const fix = `this plant is ${quoted(plant.site)}. Correct its site, or take the order out.`;
  throw new MillwrightError("BAD_INPUT", `${file}: ${cause}, but ${fix}`);
}

/** With any `reasons`, the run did not finish. */
export function printSummary(summary: Summary, reasons: string[], json: boolean): void {
  const { items, steps, makespanSeconds } = summary;
  if (json) printJson(reasons.length > 0 ? { ...summary, reasons } : summary);
  else {
    print(
      `Items     ${items.ordered} ordered, ${items.good} good, ${items.scrapped} scrapped, ${items.unfinished} unfinished`,
    );
    print(`Steps     ${steps}`);
    print(`Makespan  ${makespanSeconds} s`);
  }
  if (reasons.length === 0) return;
  warn(`The run did not finish:\n  ${reasons.join("\n  ")}`);
  process.exitCode = exitCodes.failed;
}
