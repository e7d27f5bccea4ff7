import { isWired } from "../model/drivers/wiring.ts";
import type { Plant } from "../model/plant.ts";
import { type Phase, type Procedure, type UnitProcedure, whileHeating } from "../model/procedure.ts";
import type { Workstation } from "../model/resource.ts";
import type { Accepted, Skill } from "../model/skill.ts";
import type { TankCell } from "../model/tank-cell.ts";
import { millilitres, milliseconds } from "../model/units.ts";
import type { Values } from "../model/values.ts";
import { own } from "../plain.ts";
import type { Action } from "../skills/action.ts";
import { durationOf } from "../skills/compile.ts";
import { second } from "../time.ts";
import { amountOf, phasesOf, sizesOf } from "./demands.ts";
import { heatCapacity, type Works, worksOf } from "./works.ts";

// A cell as the engine sees it. Each procedure is a composite skill, and each of its phases an atomic one.

/** The procedure that every cell with a waste outlet has. It dumps what a batch has left in a tank. */
export const emptying = "Empty";

/** The parameters of a phase's call. */
export interface PhaseOrder {
  phase: "add" | "heat" | "mix" | "wait" | "drain" | "rinse" | "prompt" | "transfer";
  /** Which of the batch's unit procedures it is in, from 0. */
  stage: number;
  operation?: string;
  /** In ml, °C or s. A `mix` with none lasts while the batch is heated. */
  set?: number;
  material?: string;
  outlet?: string;
  /** As JSON: the materials that the batch has or will get before its tank is empty again. */
  materials: string;
}

export interface CellStation {
  /** With its procedures, and the phases that they call. */
  library: Skill[];
  /** What others see: the procedures alone, each with its duration. */
  procedures: Skill[];
}

const known = new WeakMap<TankCell, CellStation>();

/** Of a cell that has passed `checkCell`. */
export function skillsOfCell(cell: TankCell): CellStation {
  let found = known.get(cell);
  if (found !== undefined) return found;
  const works = worksOf(cell);
  const phases: Skill[] = [];
  const written = cell.procedures.map((procedure) => new Translation(works, procedure, phases).skill());
  if (works.outletsFor("waste").length > 0 && works.units.length > 0) {
    const units = [{ name: "dump", operations: [{ name: "dump", phases: [{ drain: "waste" }] }] }];
    const dump = new Translation(works, { name: emptying, kindOf: [], parameters: {}, units }, phases).skill();
    written.push({ ...dump, parameters: { tank: works.units.map(({ id }) => id) } });
  }
  const library = [...written, ...phases];
  found = { library, procedures: written.map((skill) => ({ ...skill, duration: durationOf(skill, { library }) })) };
  known.set(cell, found);
  return found;
}

/** The station that does what the cell does, and takes the same locks. */
export function stationOf(cell: TankCell): Workstation {
  const { id, at, semaphores = {} } = cell;
  const places = worksOf(cell).units.length || 1;
  const skills = skillsOfCell(cell).library;
  return {
    id,
    kind: "workstation",
    at,
    slots: places,
    parallel: places,
    semaphores,
    signals: {},
    skills,
    recipes: [],
  };
}

/** For those who reason about skills, and not about liquids. */
export function withCellsAsStations(plant: Plant): Plant {
  if (!plant.resources.some(({ kind }) => kind === "tankCell")) return plant;
  return { ...plant, resources: plant.resources.map((one) => (one.kind === "tankCell" ? stationOf(one) : one)) };
}

/** What planners allow for the valves, the slow end and the settling of a transfer, and for a person to answer. */
const transferOverhead = 4;
const promptSeconds = 60;
const coastSeconds = 30;

class Translation {
  /** As the phases go by: the batch's volume and temperature, and the materials of each filling of its tank. */
  private volume = 0;
  private degrees = 20;
  private filling = 0;
  private readonly fillings: string[][] = [[]];
  private place = { stage: 0, unit: "", operation: undefined as string | undefined };
  private count = 0;

  constructor(
    private readonly works: Works,
    private readonly procedure: Procedure,
    private readonly phases: Skill[],
  ) {
    for (const [{ add, drain, rinse }] of procedure.units.flatMap((unit) => phasesOf(unit))) {
      if (add !== undefined) this.fillings.at(-1)?.push(add.material);
      if ((drain ?? rinse) !== undefined) this.fillings.push([]);
    }
  }

  skill(): Skill {
    const { name, kindOf, duration, units, parameters: declared } = this.procedure;
    const parameters: Record<string, Accepted> = {};
    for (const [parameter, { min, max, unit }] of Object.entries(declared)) parameters[parameter] = { min, max, unit };
    if (this.fillings.flat().length > 0) parameters.size = { ...sizesOf(this.works, this.procedure), unit: "ml" };
    const actions = units.flatMap((unit, stage) => this.unit(unit, stage));
    const variables = units.some(({ onStop }) => onStop) ? { stagesDone: 0 } : undefined;
    return { name, kindOf, parameters, duration, locks: [], changeover: {}, variables, do: actions };
  }

  /** The wait for the next tank is outside all locks, so batches and semaphores cannot wait for each other. */
  private unit({ name, operations, onStop, locks }: UnitProcedure, stage: number): Action[] {
    this.place = { stage, unit: name, operation: undefined };
    const transfer = stage === 0 ? [] : [this.call("transfer", {}, this.pumping(this.volume))];
    const work = operations.map((operation): Action => {
      this.place.operation = operation.name;
      return { do: operation.phases.map((phase) => this.action(phase)), locks: operation.locks };
    });
    if (onStop === undefined) return [...transfer, { do: work, locks }];
    const { volume, filling } = this;
    this.place.operation = "onStop";
    this.filling = -1;
    const cleanUp = { choose: [{ when: `stagesDone <= ${stage}`, do: onStop.map((phase) => this.action(phase, 0)) }] };
    Object.assign(this, { volume, filling });
    return [...transfer, { do: [...work, { set: { stagesDone: String(stage + 1) } }], finally: [cleanUp], locks }];
  }

  /** `weight` is 0 for a phase that planners need not allow for. */
  private action(phase: Phase, weight = 1): Action {
    const { parallel, sequence, locks } = phase;
    if (parallel !== undefined) return { parallel: parallel.map((one) => this.action(one, weight)), locks };
    if (sequence !== undefined) return { do: sequence.map((one) => this.action(one, weight)), locks };
    const [kind, given, seconds] = this.describe(phase);
    const action = this.call(
      kind,
      given,
      seconds * weight,
      this.operatorSeconds === undefined ? phase.prompt : undefined,
    );
    if (kind === "drain" || kind === "rinse") {
      this.volume = 0;
      if (this.filling >= 0) this.filling++;
    }
    return { ...action, locks };
  }

  private describe({ add, heat, mix, wait, drain, rinse }: Phase): [PhaseOrder["phase"], Values, number] {
    const { works, procedure } = this;
    const amount = (written: string, unit: string): [Values[string], number] => {
      const usual = amountOf(written, unit, procedure);
      return [written.startsWith("$") ? written : usual, usual];
    };
    if (add !== undefined) {
      const [set, usual] = amount(add.amount, "ml");
      this.volume += usual;
      return ["add", { set, material: add.material }, this.pumping(usual)];
    }
    if (heat !== undefined) {
      const [set, usual] = amount(heat, "°C");
      const power = Math.max(1, ...works.units.map(({ heater }) => heater?.watts ?? 0));
      const seconds = (Math.max(0, usual - this.degrees) * this.volume * heatCapacity) / power;
      this.degrees = Math.max(this.degrees, usual);
      return ["heat", { set }, seconds + coastSeconds];
    }
    if (drain !== undefined) return ["drain", { outlet: drain }, this.pumping(this.volume)];
    if (rinse !== undefined) {
      const set = millilitres((rinse === true ? works.cell.rinse?.amount : rinse) ?? "0ml");
      return ["rinse", { set, material: works.cell.rinse?.with ?? "" }, 2 * this.pumping(set)];
    }
    if (mix === whileHeating) return ["mix", {}, 0];
    const time = mix ?? wait;
    if (time === undefined) {
      const seconds = this.operatorSeconds;
      return ["prompt", seconds === undefined ? {} : { set: seconds }, seconds ?? promptSeconds];
    }
    const [set, usual] = amount(time, "s");
    return [mix === undefined ? "wait" : "mix", { set }, usual];
  }

  /** How long a simulated operator takes to answer a prompt, if there is one. */
  private get operatorSeconds(): number | undefined {
    const { cell } = this.works;
    return cell.simulate.operator && !isWired(cell) ? milliseconds(cell.simulate.operator) / second : undefined;
  }

  private pumping(volume: number): number {
    const flow = Math.max(...[...this.works.pumps.values()].map((pump) => pump.flow));
    return volume / flow + transferOverhead + milliseconds(this.works.cell.relayRest) / second / 2;
  }

  private call(phase: PhaseOrder["phase"], given: Values, seconds: number, instructions?: string): Action {
    const { stage, unit, operation } = this.place;
    const materials = JSON.stringify([...new Set(this.fillings[this.filling] ?? [])]);
    const parameters: Values = { phase, stage, materials, ...given, ...(operation === undefined ? {} : { operation }) };
    const setUnit = own({ add: "ml", rinse: "ml", heat: "°C" }, phase) ?? "s";
    const name = [this.procedure.name, unit, `${++this.count} ${phase}`].join("/");
    const texts = Object.entries(parameters).filter(([key]) => key !== "set");
    this.phases.push({
      name,
      kindOf: [],
      parameters: { ...Object.fromEntries(texts.map(([key, value]) => [key, [value]])), set: { unit: setUnit } },
      duration: `${Math.min(Math.round(seconds), 1e8)}s`,
      locks: [],
      changeover: {},
      driver: instructions === undefined ? undefined : { type: "human", instructions, outcomes: [], scan: false },
    });
    // A user's name may begin with the sign that marks a parameter.
    const literals = texts.map(([key, value]) => [
      key,
      typeof value === "string" ? value.replace(/^\$/, "$$$$") : value,
    ]);
    return { call: name, with: { ...parameters, ...Object.fromEntries(literals) } };
  }
}
