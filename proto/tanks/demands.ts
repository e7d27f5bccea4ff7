import type { Path } from "../model/check-finding.ts";
import { type Phase, type Procedure, type UnitProcedure, whileHeating } from "../model/procedure.ts";
import { convert, millilitres, parseQuantity } from "../model/units.ts";
import type { Values } from "../model/values.ts";
import { own } from "../plain.ts";
import { findRoute } from "./routing.ts";
import { ml, type Vessel, type Works } from "./works.ts";

// What a batch of some size asks of its tanks, worked out before anything opens.

/** What one unit procedure asks. It is kept with the batch. */
export interface Stage {
  name: string;
  /** The tanks that can do it. */
  tanks: string[];
  /** Whether the batch is pumped into it from the tank before. */
  isFed: boolean;
  /** What is added in it, and where it drains to. */
  materials: string[];
  outlets: string[];
}

export interface BatchPlan {
  size: number;
  /** By which the amounts of its `add` phases are multiplied. */
  scale: number;
  stages: Stage[];
  /** By material, in all. */
  needs: Record<string, number>;
}

export interface Impossibility {
  /** Within the procedure. */
  path: Path;
  reason: string;
}

/** Each phase that does something, in the order written, with its path. */
export function* eachPhase(phases: readonly Phase[], path: Path = []): Iterable<[Phase, Path]> {
  for (const [index, phase] of phases.entries()) {
    yield [phase, [...path, index]];
    for (const key of ["parallel", "sequence"] as const) yield* eachPhase(phase[key] ?? [], [...path, index, key]);
  }
}

export function phasesOf({ operations }: UnitProcedure, path: Path = []): [Phase, Path][] {
  return operations.flatMap(({ phases }, index) => [...eachPhase(phases, [...path, "operations", index, "phases"])]);
}

/** A quantity or a `$name`, in the unit asked for. It is not a number if it cannot be had in that. */
export function amountOf(written: string, unit: string, { parameters }: Procedure, given: Values = {}): number {
  const name = written.slice(1);
  const declared = written.startsWith("$") ? own(parameters, name) : undefined;
  const quantity = declared
    ? { amount: Number(own(given, name) ?? declared.default), unit: declared.unit }
    : parseQuantity(written);
  return (quantity && convert(quantity, unit)) ?? Number.NaN;
}

function sumOfAdds(procedure: Procedure, given?: Values): number {
  const phases = procedure.units.flatMap((unit) => phasesOf(unit));
  return phases.reduce((sum, [{ add }]) => sum + (add ? amountOf(add.amount, "ml", procedure, given) : 0), 0);
}

export function standardSize(procedure: Procedure, given?: Values): number {
  return procedure.size === undefined ? sumOfAdds(procedure, given) : millilitres(procedure.size);
}

/** One thing that a tank must be able to do. It returns why a tank cannot. */
interface Demand {
  path: Path;
  of(tank: Vessel): string | false | undefined;
}

export function planBatch(works: Works, procedure: Procedure, given: Values = {}): BatchPlan | Impossibility {
  const standard = standardSize(procedure, given);
  const size = Number(own(given, "size") ?? standard);
  const walk = new Walk(works, procedure, given, standard > 0 ? size / standard : 1);
  const stages: Stage[] = [];
  for (const [index, unit] of procedure.units.entries()) {
    const path = ["units", index];
    const isFed = walk.volume > 0;
    const before = (stages.at(-1)?.tanks ?? []).map((id) => works.tank(id));
    let tanks = works.units.filter(({ id }) => unit.tanks?.includes(id) ?? true);
    if (tanks.length === 0)
      return { path, reason: "no tank can hold a batch: each has a `material` or is an `outlet`" };
    for (const demand of walk.demandsOf(unit, path, isFed ? before : [])) {
      const reasons = tanks.map((tank) => demand.of(tank));
      if (reasons.every(Boolean)) return { path: demand.path, reason: [...new Set(reasons)].join(", and ") };
      tanks = tanks.filter((_, at) => !reasons[at]);
    }
    const phases = phasesOf(unit).map(([phase]) => phase);
    const materials = [...new Set(phases.flatMap(({ add }) => add?.material ?? []))];
    const outlets = [...new Set(phases.flatMap(({ drain }) => drain ?? []))];
    stages.push({ name: unit.name, tanks: tanks.map(({ id }) => id), isFed, materials, outlets });
  }
  if (walk.volume === 0) return { size, scale: walk.scale, stages, needs: Object.fromEntries(walk.needs) };
  const reason = `it ends with ${ml(walk.volume)} in its tank, which no other batch could then use. End it with \`drain\``;
  return { path: ["units", procedure.units.length - 1], reason };
}

/** Follows the batch's volume through its phases. */
class Walk {
  volume = 0;
  readonly needs = new Map<string, number>();

  constructor(
    private readonly works: Works,
    private readonly procedure: Procedure,
    private readonly given: Values,
    readonly scale: number,
  ) {}

  *demandsOf(unit: UnitProcedure, path: Path, before: readonly Vessel[]): Iterable<Demand> {
    if (before.length > 0)
      yield {
        path,
        of: (tank) => !before.includes(tank) && (this.lackOfRoom(tank) ?? this.lackOfRoute(before, [tank])),
      };
    for (const [index, { phases }] of unit.operations.entries())
      yield* this.inTurn(phases, [...path, "operations", index, "phases"]);
    const { volume } = this;
    yield* this.inTurn(unit.onStop ?? [], [...path, "onStop"]);
    this.volume = volume;
  }

  private *inTurn(phases: readonly Phase[], path: Path): Iterable<Demand> {
    for (const [index, phase] of phases.entries()) {
      const at = [...path, index];
      if (phase.sequence) yield* this.inTurn(phase.sequence, [...at, "sequence"]);
      // A heater waits for the doses beside it to cover it, so those count first.
      else if (phase.parallel) {
        const branches = [...phase.parallel.entries()].sort(([, a], [, b]) => Number(!a.add) - Number(!b.add));
        for (const [number, branch] of branches)
          for (const { of } of this.inTurn([branch], [])) yield { path: [...at, "parallel", number], of };
      } else yield* this.ofPhase(phase, at);
    }
  }

  private *ofPhase({ add, heat, mix, drain, rinse }: Phase, path: Path): Iterable<Demand> {
    const { works, procedure, given } = this;
    if (add !== undefined)
      yield* this.fill(add.material, amountOf(add.amount, "ml", procedure, given) * this.scale, path);
    if (heat !== undefined)
      yield { path, of: (tank) => whyNoHeating(tank, amountOf(heat, "°C", procedure, given), this.volume) };
    if (mix !== undefined) yield { path, of: ({ id, mixer }) => !mixer && `${id} has no mixer` };
    if (mix !== undefined && mix !== whileHeating && this.volume === 0)
      yield { path, of: () => "there is nothing to mix yet" };
    if (rinse !== undefined) {
      yield { path, of: () => this.volume > 0 && "the tank still holds the batch. Drain it before the rinse" };
      const amount = rinse === true ? works.cell.rinse?.amount : rinse;
      yield* this.fill(works.cell.rinse?.with ?? "", millilitres(amount ?? "0ml"), path);
    }
    const outlet = rinse === undefined ? drain : "waste";
    if (outlet === undefined) return;
    const outlets = works.outletsFor(outlet).filter(({ full }) => full >= this.volume);
    yield { path, of: () => outlets.length === 0 && `no outlet for ${outlet} takes ${ml(this.volume)}` };
    yield { path, of: (tank) => this.lackOfRoute([tank], outlets) };
    this.volume = 0;
  }

  private *fill(material: string, amount: number, path: Path): Iterable<Demand> {
    const supplies = this.works.suppliesOf(material);
    const need = (this.needs.get(material) ?? 0) + amount;
    const most = supplies.reduce((sum, { full, heel }) => sum + full - heel, 0);
    this.needs.set(material, need);
    this.volume += amount;
    yield { path, of: () => need > most && `it takes ${ml(need)} of ${material}, and the supplies hold ${ml(most)}` };
    yield { path, of: (tank) => this.lackOfRoom(tank) ?? this.lackOfRoute(supplies, [tank]) };
  }

  private lackOfRoom({ id, full, heel, slack }: Vessel): string | undefined {
    const room = full - heel - slack;
    return this.volume > room ? `${id} takes ${ml(room)}, not ${ml(this.volume)}` : undefined;
  }

  private lackOfRoute(sources: readonly Vessel[], targets: readonly Vessel[]): string | undefined {
    if (this.works.shortest(sources, targets) !== undefined) return undefined;
    const [from, to] = [sources, targets].map((tanks) => tanks.map(({ id }) => id).join(" or "));
    return `no route leads from ${from} to ${to}: ${whyNoRoute(this.works, sources, targets)}`;
  }
}

function whyNoRoute({ network, tanks }: Works, sources: readonly Vessel[], targets: readonly Vessel[]): string {
  if (sources.some((from) => targets.some((to) => findRoute(network, { from: from.id, to: to.id }))))
    return "no meter or level sensor would measure it";
  const isOpen = ({ id }: Vessel): boolean =>
    network
      .spread(
        network.at(id).map(({ to }) => to),
        () => true,
      )
      .wetted.some((piece) => network.kinds.get(piece) === "pump");
  const open = tanks.find((tank) => !sources.includes(tank) && !targets.includes(tank) && isOpen(tank));
  return open === undefined
    ? "no way has exactly one pump, works in that direction, and has a valve on every branch"
    : `no valve shuts ${open.id} off from the pump`;
}

/** The phase may be off by a little, so it needs some liquid and some degrees to spare. */
export function whyNoHeating({ id, heater, slack }: Vessel, degrees: number, volume: number): string | undefined {
  if (heater === undefined) return `${id} has no heater`;
  if (degrees > heater.max - 1)
    return `the heater of ${id} is cut off at ${heater.max} °C, so it cannot reach ${degrees} °C`;
  const least = heater.covered + slack;
  return volume < least
    ? `the heater of ${id} needs ${ml(least)} to be covered, and there are ${ml(volume)}`
    : undefined;
}

/** The sizes that its tanks allow, found by halving. Each demand bounds the size from one side. */
export function sizesOf(works: Works, procedure: Procedure): { min: number; max: number } {
  const standard = standardSize(procedure);
  const edge = (outside: number): number => {
    let [good, bad] = [standard, outside];
    while (Math.abs(good - bad) > 1) {
      const size = Math.round((good + bad) / 2);
      if ("reason" in planBatch(works, procedure, { size })) bad = size;
      else good = size;
    }
    return good;
  };
  return { min: edge(0), max: edge(standard * 1e6) };
}
