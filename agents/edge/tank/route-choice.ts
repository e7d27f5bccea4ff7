import { millilitres } from "../../../proto/model/units.ts";
import type { PipeRoute, RouteWish } from "../../../proto/tanks/routing.ts";
import type { Vessel } from "../../../proto/tanks/works.ts";
import type { Wait } from "./batch.ts";
import type { Objection } from "./instruments.ts";
import type { Rig } from "./rig.ts";
import type { Leg } from "./transfer.ts";

/** Something to be pumped, from any of some tanks to any of some others. */
export interface Errand {
  purpose: Leg["purpose"];
  sources: Vessel[];
  targets: Vessel[];
  /** What it must not meet the foes of. A rinse has none. */
  materials: string[];
  /** A rinse passes one of these. */
  through?: string[];
}

export interface Choice {
  route: PipeRoute;
  /** Whether it is a rinse of the pipes, which must come first. */
  isFlush: boolean;
}

/** The shortest route that is free or, with none free, the shortest to queue for. */
export function chooseRoute(rig: Rig, errand: Errand, taken: readonly string[]): Choice | Wait {
  const { works, upkeep, instruments } = rig;
  const sources = usable(rig, errand.sources, (tank) => instruments.whyNotDraw(tank));
  if (!Array.isArray(sources)) return sources;
  const targets = usable(rig, errand.targets, (tank) => instruments.whyNotFill(tank));
  if (!Array.isArray(targets)) return targets;
  const { unusable, leaking } = upkeep;
  const carried = errand.purpose === "rinse" ? [] : sources.flatMap(({ id }) => upkeep.contentsOf(id));
  const soiled = upkeep
    .soiledFor([...errand.materials, ...carried])
    .filter((id) => !sources.some((one) => one.id === id));
  const through = errand.through && [errand.through];
  const find = (wish: Partial<RouteWish>): PipeRoute | undefined =>
    works.shortest(sources, targets, { leaking, through, ...wish });
  const avoid = [...unusable, ...soiled];
  const clean = find({ avoid });
  if (clean !== undefined) return { route: (taken.length > 0 && find({ avoid, taken })) || clean, isFlush: false };
  const dirty = find({ avoid: unusable });
  if (dirty === undefined) {
    const [from, to] = [sources, targets].map((tanks) => tanks.map(({ id }) => id).join(" or "));
    const failed = [...new Set([...unusable, ...leaking])].join(", ");
    const reason = `a route from ${from} to ${to}${failed && `: there is none without ${failed}`}`;
    return { reason, equipment: targets[0]?.id };
  }
  const inTheWay = [...dirty.path, ...dirty.stretches, dirty.to].filter((id) => soiled.includes(id));
  const beyondFlushing = inTheWay.filter((id) => !canFlush(rig, id));
  if (beyondFlushing.length === 0) {
    const flush = chooseRoute(rig, flushOf(rig, inTheWay), taken);
    return "route" in flush ? { ...flush, isFlush: true } : flush;
  }
  const piece = beyondFlushing.findLast((id) => works.network.kinds.has(id)) ?? dirty.to;
  const residues = [...new Set(beyondFlushing.flatMap((id) => upkeep.residuesOf(id)))].join(" and ");
  return { reason: `${piece} to be rinsed of ${residues} by hand, since no route can rinse it`, equipment: piece };
}

function usable(rig: Rig, tanks: readonly Vessel[], whyNot: (tank: Vessel) => Objection | undefined): Vessel[] | Wait {
  const objections = tanks.map((tank): Objection | undefined =>
    rig.upkeep.whyOut(tank.id) ? { equipment: tank.id, reason: `${tank.id} is out of service` } : whyNot(tank),
  );
  const fit = tanks.filter((_, index) => objections[index] === undefined);
  if (fit.length > 0) return fit;
  const [first = { equipment: rig.works.cell.id, reason: "the cell has no tank for it any more" }] = objections;
  return { equipment: first.equipment, reason: `a person: ${first.reason}` };
}

/** From a supply of the rinse straight to waste. */
function flushOf({ works }: Rig, through: string[]): Errand {
  const [sources, targets] = [works.suppliesOf(works.cell.rinse?.with), works.outletsFor("waste")];
  return { purpose: "rinse", sources, targets, materials: [], through };
}

function canFlush(rig: Rig, id: string): boolean {
  const { sources, targets } = flushOf(rig, [id]);
  return (
    rig.works.network.kinds.get(id) !== "tank" &&
    rig.works.shortest(sources, targets, { through: [[id]] }) !== undefined
  );
}

export function rinseAmount({ works }: Rig): number {
  return millilitres(works.cell.rinse?.amount ?? "0ml");
}

/** The two halves of a rinse through a tank. Each passes what is soiled and can be reached in no other way, if any is. */
export function rinseOf(rig: Rig, tank: Vessel, materials: readonly string[]): { fill: Errand; drain: Errand } {
  const { works, upkeep } = rig;
  const { sources: supplies, targets: wastes } = flushOf(rig, []);
  const soiled = upkeep
    .soiledFor(materials)
    .filter((id) => works.network.kinds.get(id) !== "tank" && !canFlush(rig, id));
  const half = (sources: Vessel[], targets: Vessel[]): Errand => {
    const through = soiled.filter((id) => works.shortest(sources, targets, { through: [[id]] }));
    return { purpose: "rinse", sources, targets, materials: [], through: through.length > 0 ? through : undefined };
  };
  return { fill: half(supplies, [tank]), drain: half([tank], wastes) };
}
