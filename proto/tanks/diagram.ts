import { type CellDiagram, fittings } from "../model/cell-diagram.ts";
import type { TankCell } from "../model/tank-cell.ts";
import { metres } from "../model/units.ts";
import { worksOf } from "./works.ts";

export function diagramOf(cell: TankCell): CellDiagram {
  const works = worksOf(cell);
  const equipment = [...works.network.kinds].map(([id, kind]): CellDiagram["equipment"][number] => {
    const tank = kind === "tank" ? works.tank(id) : undefined;
    const fitted = { ...tank, feedback: works.withFeedback.has(id), variable: works.pumps.get(id)?.variable };
    const capacity = tank?.capacity === Infinity ? undefined : tank?.capacity;
    return {
      id,
      kind,
      fittings: fittings.filter((one) => fitted[one]),
      role: tank?.role,
      material: tank?.material,
      capacity,
    };
  });
  return { equipment, pipes: cell.pipes.map(({ length, ...pipe }) => ({ ...pipe, metres: metres(length) })) };
}
