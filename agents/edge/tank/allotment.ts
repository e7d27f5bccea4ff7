import { own } from "../../../proto/plain.ts";
import type { BatchPlan, Stage } from "../../../proto/tanks/demands.ts";
import { ml, type Vessel } from "../../../proto/tanks/works.ts";
import type { Batch, Wait } from "./batch.ts";
import type { Rig } from "./rig.ts";

/** Where a batch is, or is about to be. */
export interface Position {
  plan: BatchPlan;
  stage: number;
  tank: string;
}

/**
 * Gives batches their tanks. A batch gets one only if all batches could then still finish, one after another. So none
 * waits for a tank whose batch waits for its own.
 */
export class Allotment {
  constructor(
    private readonly rig: Rig,
    private readonly batches: () => Batch[],
  ) {}

  holderOf(tank: string): Batch | undefined {
    return this.batches().find((batch) => batch.tank === tank || batch.next === tank);
  }

  /** What a batch that ended early has left, or a person has put there. */
  isLeftOver(tank: Vessel): boolean {
    const { instruments } = this.rig;
    return !this.holderOf(tank.id) && !instruments.doubtAbout(tank) && !instruments.isEmpty(tank);
  }

  /** `promised` are those that start before it. */
  firstFor(plan: BatchPlan, promised: readonly Position[], takesLeftovers: boolean): string | Wait {
    const { works, instruments } = this.rig;
    for (const [material, need] of Object.entries(plan.needs)) {
      const supplies = works.suppliesOf(material);
      const stock = supplies.reduce(
        (sum, one) => sum + Math.max(0, (instruments.volume(one) ?? Infinity) - one.heel),
        0,
      );
      const reason = `a person: it takes ${ml(need)} of ${material}, and there is less. Refill ${supplies[0]?.id}`;
      if (stock < need) return { reason, equipment: supplies[0]?.id };
      if (stock < need + this.owed(material, promised))
        return { reason: `more ${material}: the batches before it have yet to take what there is` };
    }
    return this.choose(plan, 0, undefined, promised, takesLeftovers);
  }

  /** A tank that can also do the next unit procedure keeps its batch. */
  nextFor(batch: Batch): string | Wait {
    return this.choose(batch.plan, batch.stage + 1, batch, [], false);
  }

  private owed(material: string, promised: readonly Position[]): number {
    const needOf = ({ plan }: Position): number => own(plan.needs, material) ?? 0;
    const takenBy = ({ record }: Batch): number =>
      record.phases.reduce((sum, phase) => sum + (phase.material === material ? (phase.actual ?? 0) : 0), 0);
    const amounts = [...promised.map(needOf), ...this.batches().map((batch) => needOf(batch) - takenBy(batch))];
    return amounts.reduce((sum, amount) => sum + Math.max(0, amount), 0);
  }

  private choose(
    plan: BatchPlan,
    stage: number,
    batch: Batch | undefined,
    promised: readonly Position[],
    takesLeftovers: boolean,
  ): string | Wait {
    const { works, upkeep, instruments } = this.rig;
    const wanted = plan.stages[stage];
    const others = [
      ...this.batches()
        .filter((one) => one !== batch)
        .map(positionOf),
      ...promised,
    ];
    const isFree = (tank: Vessel): boolean =>
      !this.holderOf(tank.id) &&
      !promised.some((one) => one.tank === tank.id) &&
      !upkeep.whyOut(tank.id) &&
      !instruments.doubtAbout(tank) &&
      (takesLeftovers || instruments.isEmpty(tank));
    const [best] = works.units
      .filter((tank) => wanted?.tanks.includes(tank.id) && (tank.id === batch?.tank || isFree(tank)))
      .filter(({ id }) => batch === undefined || this.leadsTo(batch.tank, id, wanted))
      .filter(({ id }) => this.isSafe([...others, { plan, stage, tank: id }]))
      .map((tank) => ({ id: tank.id, cost: tank.id === batch?.tank ? -1 : this.costOf(tank, wanted) }))
      .sort((a, b) => a.cost - b.cost);
    if (best !== undefined) return best.id;
    const reason = `a tank for ${wanted?.name}: ${wanted?.tanks.join(" or ")}`;
    const isAnyInUse = others.length > 0;
    return isAnyInUse
      ? { reason }
      : { reason: `${reason}, of which none is empty and in working order`, equipment: wanted?.tanks[0] };
  }

  /** Least for one that works and can be reached, then for one that needs no rinse, then for the plainest. */
  private costOf(tank: Vessel, stage: Stage | undefined): number {
    const { works, upkeep, instruments } = this.rig;
    const { materials = [], outlets = [] } = stage ?? {};
    const wish = { avoid: upkeep.unusable, leaking: upkeep.leaking };
    const isCutOff =
      materials.some((material) => !works.shortest(works.suppliesOf(material), [tank], wish)) ||
      outlets.some((outlet) => !works.shortest([tank], works.outletsFor(outlet), wish));
    const isBlind = tank.temperature && instruments.temperature(tank.id) === undefined;
    const isSoiled = upkeep.soiledFor(materials).includes(tank.id);
    return 8 * Number(isCutOff || isBlind) + 4 * Number(isSoiled) + 2 * Number(!!tank.heater) + Number(tank.mixer);
  }

  private isSafe(positions: readonly Position[]): boolean {
    for (let open = positions; open.length > 0; ) {
      const stuck = open.filter((one) => {
        const others = open.flatMap((other) => (other === one ? [] : other.tank));
        return !this.canFinish(one, others);
      });
      if (stuck.length === open.length) return false;
      open = stuck;
    }
    return true;
  }

  private canFinish({ plan, stage, tank }: Position, occupied: readonly string[]): boolean {
    let reached = [tank];
    for (const next of plan.stages.slice(stage + 1)) {
      const before = reached;
      reached = next.tanks.filter(
        (id) => !occupied.includes(id) && before.some((from) => this.leadsTo(from, id, next)),
      );
    }
    return reached.length > 0;
  }

  private leadsTo(from: string, to: string, stage: Stage | undefined): boolean {
    return from === to || !stage?.isFed || this.rig.works.route({ from, to }) !== undefined;
  }
}

function positionOf({ plan, stage, tank, next }: Batch): Position {
  return next === undefined ? { plan, stage, tank } : { plan, stage: stage + 1, tank: next };
}
