import { inPieces, keyOf, type Layer, layers, type Row, type TableChange } from "../../proto/model/table.ts";
import type { TableView } from "../../proto/model/views.ts";
import { compareText } from "../../proto/plain.ts";
import type { Trace } from "../../proto/trace.ts";
import type { Turn } from "../runtime/agent.ts";
import type { Cell, Memory, Records } from "../runtime/memory.ts";

/** An edge's table: layers of rows, each layer with one writer and its own version. */
export class ExecutionTable {
  private readonly rows: Record<Layer, Records<Row>>;
  private readonly layerVersions: Records<TableView["layers"][number]>;
  private readonly applied: Cell<number>;

  constructor(
    private readonly edge: string,
    memory: Memory,
  ) {
    const opened = layers.map((layer) => [layer, memory.records<Row>(`table/${layer}`)]);
    this.rows = Object.fromEntries(opened);
    this.layerVersions = memory.records("table/versions");
    this.applied = memory.cell("table/applied", 0);
  }

  get version(): number {
    return this.applied.value;
  }

  /** Whether any row stands above the defaults. */
  get isAdvised(): boolean {
    const { site, cloud, plan, awards } = this.rows;
    return site.size + cloud.size + plan.size + awards.size > 0;
  }

  /** The row of the highest layer that has one. */
  find(key: string): Row | undefined {
    if (!this.isAdvised) return this.rows.defaults.get(key);
    for (const layer of layers) {
      const row = this.rows[layer].get(key);
      if (row !== undefined) return row;
    }
    return undefined;
  }

  rowsOf(layer: Layer): Row[] {
    return this.rows[layer].values();
  }

  versionOf(layer: Layer): number {
    return this.layerVersions.get(layer)?.version ?? 0;
  }

  apply(change: TableChange, turn: Turn, trace?: Trace): void {
    const { layer, epoch, version } = change;
    const rows = this.rows[layer];
    if (change.replace) rows.clear();
    for (const key of change.remove) rows.delete(key);
    for (const row of change.set) rows.set(keyOf(row), row);
    this.layerVersions.set(layer, { layer, epoch, version });
    this.applied.value++;
    for (const piece of inPieces(change))
      turn.emit({ type: "table.applied", resource: this.edge, version: this.version, change: piece }, trace);
  }

  /** Drops rows that have served, or that events have overtaken. The layer's version stays its writer's. */
  retire(layer: Layer, keys: string[], turn: Turn): void {
    const current = this.layerVersions.get(layer);
    if (current !== undefined && keys.length > 0)
      this.apply({ ...current, replace: false, set: [], remove: keys }, turn);
  }

  /** Says the whole table again, for a record that may have lost some of it. */
  restate(turn: Turn): void {
    for (const layer of layers) {
      const current = this.layerVersions.get(layer);
      if (current !== undefined) this.apply({ ...current, replace: true, set: this.rowsOf(layer), remove: [] }, turn);
    }
  }

  view(): TableView {
    const rowsIn = (layer: Layer): TableView["rows"] =>
      this.rows[layer]
        .entries()
        .map(([key, row]) => ({ layer, key, row }))
        .sort((a, b) => compareText(a.key, b.key));
    return {
      version: this.version,
      layers: layers.flatMap((layer) => this.layerVersions.get(layer) ?? []),
      rows: layers.flatMap(rowsIn),
    };
  }
}
