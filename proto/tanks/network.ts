import type { EquipmentView } from "../model/cell-view.ts";
import type { TankCell } from "../model/tank-cell.ts";
import { metres } from "../model/units.ts";
import { metersOf, valvesOf } from "./points.ts";

export type Kind = EquipmentView["kind"];

/** The stretch of pipe between two pieces of equipment, as seen from one of them. */
export interface Stretch {
  /** The same from both ends. No name in a plant has a slash, so it is unlike any of them. */
  id: string;
  to: string;
  metres: number;
  /** Whether it leads the way that its pipe is written, and whether a route may take it. */
  isForward: boolean;
  isPassable: boolean;
}

/** What liquid can reach from some place, and what stops it. */
export interface Spread {
  wetted: string[];
  seals: string[];
  tanks: string[];
}

export interface Circuit {
  /** The tanks that it draws from, and those that it delivers to. */
  sources: string[];
  targets: string[];
  wetted: string[];
  /** Those that are wetted, and those that shut it in. */
  valves: string[];
  /** Those that all of its flow passes. */
  meters: string[];
}

/** A cell's equipment and pipes as a graph. */
export class Network {
  readonly kinds = new Map<string, Kind>();
  private readonly stretches = new Map<string, Stretch[]>();

  constructor(cell: TankCell) {
    for (const [kind, ids] of idsByKind(cell)) for (const id of ids) this.kinds.set(id, kind);
    for (const [number, { from, via, to, length, oneWay }] of cell.pipes.entries()) {
      const chain = [from, ...via, to];
      const share = metres(length) / (chain.length - 1);
      for (const [index, end] of chain.slice(1).entries()) {
        const start = chain[index] ?? from;
        const common = { id: `pipe/${number + 1}/${index + 1}`, metres: share };
        const atPump = this.kinds.get(start) === "pump" || this.kinds.get(end) === "pump";
        this.add(start, { ...common, to: end, isForward: true, isPassable: true });
        this.add(end, { ...common, to: start, isForward: false, isPassable: !oneWay && !atPump });
      }
    }
  }

  at(equipment: string): readonly Stretch[] {
    return this.stretches.get(equipment) ?? [];
  }

  /** Only a shut valve or a tank stops it: neither a pump at rest nor a one-way pipe is a seal. */
  spread(from: readonly string[], isShut: (valve: string) => boolean, barred: readonly string[] = []): Spread {
    const found: Spread = { wetted: [], seals: [], tanks: [] };
    const seen = new Set(from.filter((id) => !barred.includes(id)));
    for (const id of seen) {
      const kind = this.kinds.get(id);
      if (kind === "tank") found.tanks.push(id);
      else if (kind === "valve" && isShut(id)) found.seals.push(id);
      else {
        found.wetted.push(id);
        for (const { to } of this.at(id)) if (!barred.includes(to)) seen.add(to);
      }
    }
    return found;
  }

  /** What a pump is connected to, with the valves as they are. */
  circuitOf(pump: string, isShut: (valve: string) => boolean): Circuit {
    const side = (forward: boolean, barred: readonly string[]): Spread => {
      const next = this.at(pump).flatMap(({ to, isForward }) => (isForward === forward ? to : []));
      return this.spread(next, isShut, [pump, ...barred]);
    };
    const [suction, delivery] = [side(false, []), side(true, [])];
    const wetted = [...suction.wetted, ...delivery.wetted];
    const ofKind = (kind: Kind): string[] => wetted.filter((id) => this.kinds.get(id) === kind);
    const isPassed = (meter: string): boolean => side(delivery.wetted.includes(meter), [meter]).tanks.length === 0;
    const valves = [...ofKind("valve"), ...suction.seals, ...delivery.seals];
    return {
      sources: suction.tanks,
      targets: delivery.tanks,
      wetted,
      valves,
      meters: ofKind("meter").filter(isPassed),
    };
  }

  private add(from: string, stretch: Stretch): void {
    this.stretches.set(from, [...this.at(from), stretch]);
  }
}

export function idsByKind(cell: TankCell): [Kind, string[]][] {
  const ids = (list: readonly { id: string }[]): string[] => list.map(({ id }) => id);
  return [
    ["tank", ids(cell.tanks)],
    ["valve", ids(valvesOf(cell))],
    ["pump", ids(cell.pumps)],
    ["meter", ids(metersOf(cell))],
    ["junction", cell.junctions],
  ];
}
