export type Cell = string | number | null | undefined;
export type Columns<Row> = Record<string, (row: Row) => Cell>;

/** A line break in a user's text could pass for a row of its own. */
export function oneLine(cell: Cell): string {
  return String(cell ?? "").replace(/[\t\n\r\u2028\u2029]+/g, " ");
}

/** Aligned columns under their titles. A column with nothing in it is left out. */
export function table<Row>(rows: readonly Row[], columns: Columns<Row>, none: string): string[] {
  if (rows.length === 0) return [none];
  const filled = Object.entries(columns)
    .map(([title, cellOf]) => [title.toUpperCase(), ...rows.map((row) => oneLine(cellOf(row)))])
    .filter((cells) => cells.slice(1).some((cell) => cell !== ""));
  const padded = filled.map((cells) => {
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    return cells.map((cell) => cell.padEnd(width));
  });
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    padded
      .map((cells) => cells[line])
      .join("  ")
      .trimEnd(),
  );
}

/** One labelled line for each fact that has a value. */
export function facts(values: Record<string, Cell>): string[] {
  const known = Object.entries(values).filter(([, value]) => oneLine(value) !== "");
  const width = Math.max(...known.map(([label]) => label.length));
  return known.map(([label, value]) => `${label.padEnd(width)}  ${oneLine(value)}`);
}

/** A site's column is only worth its room where there are several. */
export function siteColumn<Row extends { site: string }>(rows: readonly Row[]): (row: Row) => Cell {
  const several = new Set(rows.map(({ site }) => site)).size > 1;
  return ({ site }) => (several ? site : undefined);
}

export function pairs(values: Record<string, unknown>): string {
  return Object.entries(values)
    .map(([key, value]) => `${key}=${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(" ");
}
