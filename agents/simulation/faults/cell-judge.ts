import type { Works } from "../../../proto/tanks/works.ts";
import type { CellPhysics, TankTruth, Witness } from "../tank/physics.ts";
import { demand, Violation } from "./census.ts";
import { formulas, rinseMaterial } from "./random-cell.ts";

/** What has been dosed into one filling of a tank, by material. It moves with the liquid. */
type Lot = Map<string, number>;

/** A dose may be over by what runs until a watchdog or a cross-check stops it. Its start, below the heel, goes unseen. */
const mostOver = 45;
const mostUnder = 20;

/** Watches the liquid itself, and knows nothing of what the controller believes. */
export class CellJudge implements Witness {
  private readonly lots = new Map<string, Lot>();
  private readonly atFirst: number;

  constructor(
    private readonly works: Works,
    private readonly physics: CellPhysics,
  ) {
    this.atFirst = this.balance;
    physics.witness = this;
  }

  /** No tank overflows, no pump runs dry or against a closed route, and nothing heats dry. */
  harmed(what: string): void {
    throw new Violation(`In the tank cell, ${what}.`);
  }

  moved(from: TankTruth, to: TankTruth, amount: number): void {
    const { material } = this.works.tank(from.id);
    const { role, heel, slack } = this.works.tank(to.id);
    const source = this.lots.get(from.id);
    if (role === "product") this.checkBatch(source, to.id);
    if (role !== "unit") return;
    if (to.volume - amount <= heel + 2 * slack) this.lots.set(to.id, source ?? new Map());
    const lot = this.lots.get(to.id) ?? new Map();
    demand(material !== undefined || lot === source, () => `Two batches mix in ${to.id}.`);
    if (material === undefined) return;
    lot.set(material, (lot.get(material) ?? 0) + amount);
    const fits = (formula: Record<string, number>): boolean =>
      [...lot].every(([one, dosed]) => dosed <= (formula[one] ?? 0) + mostOver);
    demand(
      [...Object.values(formulas), { [rinseMaterial]: 100 }].some(fits),
      () => `${to.id} gets more than one batch's doses: ${JSON.stringify([...lot])}.`,
    );
  }

  checkVolume(): void {
    const lost = this.atFirst - this.balance;
    demand(Math.abs(lost) < 0.001, () => `The tank cell has lost ${lost} ml.`);
  }

  private get balance(): number {
    return [...this.physics.tanks.values()].reduce((sum, { volume }) => sum + volume, -this.physics.poured);
  }

  /** Each product has an outlet with the name of its procedure. */
  private checkBatch(lot: Lot | undefined, outlet: string): void {
    const formula = Object.entries(formulas[outlet] ?? {});
    const isWhole = formula.every(([material, amount]) => (lot?.get(material) ?? 0) >= amount - mostUnder);
    demand(
      isWhole && lot?.size === formula.length,
      () => `${outlet} gets a batch of ${JSON.stringify([...(lot ?? [])])}.`,
    );
  }
}
