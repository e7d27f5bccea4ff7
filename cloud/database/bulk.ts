import type { EntityManager } from "typeorm";
import { limits } from "../../proto/limits.ts";

/**
 * Runs a statement for many rows, a bounded number at a time. `$1` is the site, and each further parameter is one
 * column of the rows as an array, to be spread by `unnest`. Returns what the statements select.
 */
export async function forRows<Result = never>(
  manager: EntityManager,
  statement: string,
  site: string,
  rows: readonly (readonly unknown[])[],
): Promise<Result[]> {
  const results: Result[][] = [];
  for (let start = 0; start < rows.length; start += limits.statementRows) {
    const slice = rows.slice(start, start + limits.statementRows);
    const columns = (slice[0] ?? []).map((_first, index) => slice.map((row) => row[index]));
    results.push(await manager.query<Result[]>(statement, [site, ...columns]));
  }
  return results.flat();
}
