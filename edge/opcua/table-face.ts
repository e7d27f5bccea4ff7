import { DataType } from "node-opcua";
import { layers } from "../../proto/model/table.ts";
import type { TableView } from "../../proto/model/views.ts";
import type { Branch } from "./nodes.ts";

/** A dispatcher's table may have thousands of rows and change in every turn, so they are copied only when read. */
export function furnishTable(root: Branch, read: () => TableView | undefined): void {
  root.object("Table", "Its execution table. A row hides one with the same key in a later layer.").later((table) => {
    const version = { name: "Version", description: "Counts its changes.", type: DataType.UInt32 };
    table.field(version).compute(() => read()?.version);
    for (const name of layers) {
      const layer = table.object(name, "A layer, with one writer.");
      const rows = (): TableView["rows"] | undefined => read()?.rows.filter((row) => row.layer === name);
      layer.field(version).compute(() => {
        const view = read();
        return view && (view.layers.find((one) => one.layer === name)?.version ?? 0);
      });
      layer
        .field({ name: "Keys", description: "The key of each row.", list: true })
        .compute(() => rows()?.map(({ key }) => key));
      layer
        .field({ name: "Rows", description: "Each row as JSON, in the order of Keys.", list: true })
        .compute(() => rows()?.map(({ row }) => JSON.stringify(row)));
    }
  });
}
