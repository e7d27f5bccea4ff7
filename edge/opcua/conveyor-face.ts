import type { ZoneView } from "../../proto/model/conveyor.ts";
import type { ResourceView } from "../../proto/model/views.ts";
import type { Branch, Variable } from "./nodes.ts";
import type { Shown } from "./slot.ts";

const ofZone: Variable<ZoneView>[] = [
  { name: "State", description: "Whether a pallet is in it, comes or goes.", of: ({ state }) => state },
  { name: "Part", description: "The part on its pallet, or empty.", of: ({ part = "" }) => part },
  { name: "Goal", description: "The resource that the pallet is on its way to.", of: ({ goal = "" }) => goal },
];

export function furnishZones(folder: Branch, view: Shown<ResourceView>): void {
  for (const [index, { id }] of (view.latest.zones ?? []).entries()) {
    folder.object(id, "A zone, which holds one pallet.").later((branch) => {
      for (const { of, ...field } of ofZone)
        branch.field(field).follow(view, ({ zones }) => zones?.[index] && of(zones[index]));
    });
  }
}
