import { limits } from "../limits.ts";
import { duplicateIds, type Finding, type Findings, type Path, unknownName } from "../model/check-finding.ts";
import { checkWiring } from "../model/drivers/check-wiring.ts";
import type { Plant } from "../model/plant.ts";
import { type Phase, type Procedure, phaseVerbs, whileHeating } from "../model/procedure.ts";
import type { TankCell } from "../model/tank-cell.ts";
import { milliseconds } from "../model/units.ts";
import { own } from "../plain.ts";
import { checkLocks } from "../skills/check-actions.ts";
import { quoted } from "../wording.ts";
import { amountOf, eachPhase, phasesOf, planBatch } from "./demands.ts";
import { idsByKind } from "./network.ts";
import { pointsOf } from "./points.ts";
import { emptying } from "./station.ts";
import { ml, type Vessel, type Works, worksOf } from "./works.ts";

/** A cell can be compiled and described only if this finds nothing. Each round stands on those before it. */
export function checkCells(plant: Plant): Finding[] {
  return plant.resources.flatMap((cell, index) => {
    if (cell.kind !== "tankCell") return [];
    for (const round of [checkNames, checkEquipment, checkProcedures, checkFeasibility]) {
      const findings = [...round(cell, plant)];
      if (findings.length > 0) return findings.map((one) => ({ ...one, path: ["resources", index, ...one.path] }));
    }
    return [];
  });
}

function* checkNames(cell: TankCell, plant: Plant): Findings {
  const ids: string[] = [];
  for (const [kind, ofKind] of idsByKind(cell)) {
    for (const [index, id] of ofKind.entries()) {
      const path = [`${kind}s`, index];
      if (ids.includes(id))
        yield { path, message: `Other equipment already has the id ${quoted(id)}. Give each its own.` };
      else if (own(plant.semaphores, id) !== undefined)
        yield { path, message: `The plant has a semaphore ${quoted(id)}, so a lock could mean either. Rename one.` };
      else if (/\.(level|low|high|temperature|open|total|heater|mixer)$/.test(id))
        yield { path, message: `${quoted(id)} ends like the name of a signal or an actuator. Choose another.` };
      ids.push(id);
    }
  }
  for (const name of Object.keys(cell.semaphores ?? {}))
    if (ids.includes(name) || own(plant.semaphores, name) !== undefined)
      yield {
        path: ["semaphores", name],
        message: `${quoted(name)} is also a piece of equipment or a semaphore of the plant. Rename one.`,
      };
  for (const [index, { from, via, to }] of cell.pipes.entries()) {
    const path = ["pipes", index];
    yield* unknownName([...path, "from"], from, ids, "piece");
    for (const [number, id] of via.entries()) yield* unknownName([...path, "via", number], id, ids, "piece");
    yield* unknownName([...path, "to"], to, ids, "piece");
    if ([...via, to].some((id, at) => id === [from, ...via][at]))
      yield { path, message: "It leads from a piece straight to itself. Remove it, or name its other end." };
  }
}

function* checkEquipment(cell: TankCell): Findings {
  const works = worksOf(cell);
  for (const [kind, ids] of idsByKind(cell)) {
    for (const [index, id] of ids.entries()) {
      const path = [`${kind}s`, index];
      const ends = works.network.at(id);
      if (ends.length === 0) yield { path, message: `No pipe leads to ${id}. Add one, or remove it.` };
      else if (kind === "tank") for (const message of faultsOf(works.tank(id))) yield { path, message };
      else if (kind !== "junction" && ends.length !== 2)
        yield {
          path,
          message: `A ${kind} has two ends, and ${id} has ${ends.length}. Name it in the \`via\` of one pipe.`,
        };
      else if (kind === "pump" && ends[0]?.isForward === ends[1]?.isForward)
        yield { path, message: `Its pipes do not say which way ${id} pumps. Write one to it, and one from it.` };
    }
  }
  yield* checkWiring(cell, pointsOf(cell), []);
  const materials = materialsOf(cell);
  for (const [index, group] of cell.incompatible.entries())
    for (const [at, one] of group.entries())
      yield* unknownName(["incompatible", index, at], one, materials, "material");
  if (
    milliseconds(cell.sample) < 10 ||
    milliseconds(cell.sample) * 2 > Math.min(works.watchdog, milliseconds(cell.noFlowAfter))
  )
    yield {
      path: ["sample"],
      message: "It must be at least 10ms, and at most half of `watchdog` and of `noFlowAfter`.",
    };
  if (cell.rinse === undefined) {
    const message = "Incompatible materials need a rinse between them. Add `rinse: { with: water, amount: 200ml }`.";
    if (cell.incompatible.length > 0) yield { path: ["incompatible"], message };
    return;
  }
  yield* unknownName(["rinse", "with"], cell.rinse.with, materials, "material");
  if (works.outletsFor("waste").length === 0)
    yield { path: ["rinse"], message: "A rinse must go somewhere. Give a tank `outlet: waste`." };
  if (works.foesOf([cell.rinse.with]).length > 0)
    yield {
      path: ["rinse", "with"],
      message: "It is incompatible with another material, so it cannot rinse that away.",
    };
}

function* faultsOf(tank: Vessel): Iterable<string> {
  const { id, role, capacity, full, heel, level, heater } = tank;
  if (tank.outlet && tank.material)
    yield `${id} has both \`material\` and \`outlet\`. It can be a supply or an outlet.`;
  if (capacity === Infinity) {
    if (!tank.outlet) yield `${id} has no \`capacity\`, which only an outlet may lack.`;
    else if (level || tank.highSwitch) yield `${id} has a sensor for its level, so give it a \`capacity\`.`;
    return;
  }
  if (heel >= full) yield `Its heel of ${ml(heel)} leaves no room in ${id}. Make it smaller.`;
  if (role === "supply" && !level && !tank.lowSwitch)
    yield `Nothing would keep a pump from running dry on ${id}. Give it \`level\` or \`lowSwitch\`.`;
  if (tank.outlet && !level && !tank.highSwitch)
    yield `Nothing would keep ${id} from overflowing. Give it \`level\` or \`highSwitch\`, or no capacity if it is an open drain.`;
  if (heater && !tank.temperature) yield `The heater of ${id} needs a thermometer. Add \`temperature: true\`.`;
  if (heater && heater.covered >= full)
    yield `The heater of ${id} is never covered: it is filled to ${ml(full)} at most.`;
}

function materialsOf({ tanks }: TankCell): string[] {
  return [...new Set(tanks.flatMap(({ material }) => material ?? []))];
}

function* checkProcedures(cell: TankCell, plant: Plant): Findings {
  const works = worksOf(cell);
  const semaphores = Object.keys({ ...cell.semaphores, ...plant.semaphores });
  const units = works.units.map(({ id }) => id);
  const names = cell.procedures.map(({ name }) => name);
  yield* duplicateIds(["procedures"], names, "procedure", "name");
  for (const [index, procedure] of cell.procedures.entries()) {
    const path = ["procedures", index];
    if (procedure.name === emptying)
      yield {
        path: [...path, "name"],
        message: `Every cell has a procedure ${emptying} already. Choose another name.`,
      };
    for (const [name, { min, max, default: usual }] of Object.entries(procedure.parameters)) {
      const at = [...path, "parameters", name];
      if (name === "size") yield { path: at, message: "Every procedure has this parameter already. Remove it." };
      else if (usual < min || usual > max || min < 0)
        yield { path: at, message: "Its default must lie between its min and its max, and none may be negative." };
    }
    let count = 0;
    for (const [number, unit] of procedure.units.entries()) {
      const at = [...path, "units", number];
      for (const [one, id] of (unit.tanks ?? []).entries())
        yield* unknownName([...at, "tanks", one], id, units, "unit tank");
      yield* checkLocks([...at, "locks"], unit.locks ?? [], semaphores);
      for (const [one, { locks = [] }] of unit.operations.entries())
        yield* checkLocks([...at, "operations", one, "locks"], locks, semaphores);
      const onStop = [...eachPhase(unit.onStop ?? [], [...at, "onStop"])];
      const phases = [...phasesOf(unit, at), ...onStop];
      count += phases.length + unit.operations.length + 4;
      for (const [phase, where] of phases) {
        yield* checkPhase(works, procedure, phase, where);
        yield* checkLocks([...where, "locks"], phase.locks ?? [], semaphores);
        const siblings = phases.find(([{ parallel }]) => parallel?.includes(phase))?.[0].parallel ?? [];
        if (phase.mix === whileHeating && !siblings.some(({ heat, locks }) => heat !== undefined && !locks))
          yield { path: where, message: "It goes in a `parallel`, beside a `heat` that has no `locks` of its own." };
      }
      for (const [{ add, heat }, where] of onStop)
        if (add ?? heat)
          yield { path: where, message: "Nobody knows how much a stopped batch holds, so it cannot add or heat." };
    }
    if (count > limits.programActions)
      yield { path, message: `It has more than ${limits.programActions} phases and operations. Split it.` };
    yield* checkCompatibility(works, procedure, path);
  }
}

function* checkPhase(works: Works, procedure: Procedure, phase: Phase, path: Path): Findings {
  const { add, heat, mix, wait, drain, rinse, parallel = [] } = phase;
  if (phaseVerbs.filter((verb) => phase[verb] !== undefined).length !== 1)
    yield {
      path,
      message: `A phase has exactly one of ${phaseVerbs.join(", ")}. For several at once, use \`parallel\`.`,
    };
  const quantities = { ml: add?.amount, "°C": heat, s: mix ?? wait };
  for (const [unit, written] of Object.entries(quantities)) {
    if (!written?.startsWith("$")) continue;
    const declared = own(procedure.parameters, written.slice(1));
    if (declared === undefined)
      yield* unknownName(path, written.slice(1), Object.keys(procedure.parameters), "parameter");
    else if (Number.isNaN(amountOf(written, unit, procedure)))
      yield { path, message: `${written} is in ${declared.unit}, and this needs a unit like ${unit}.` };
  }
  if (add) yield* unknownName([...path, "add", "material"], add.material, materialsOf(works.cell), "material");
  const outlets = works.tanks.flatMap(({ id, outlet }) => (outlet ? [outlet, id] : []));
  if (drain) yield* unknownName([...path, "drain"], drain, [...new Set(outlets)], "outlet");
  if (rinse && !works.cell.rinse)
    yield { path, message: "The cell does not say what it rinses with. Add `rinse: { with: water, amount: 200ml }`." };
  const branches = parallel.map((branch) => [...eachPhase([branch])].map(([inner]) => inner));
  const having = (...verbs: (keyof Phase)[]): number =>
    branches.filter((branch) => branch.some((inner) => verbs.some((verb) => inner[verb] !== undefined))).length;
  if (having("heat") > 1) yield { path, message: "Two of these would work the one heater. Put them in sequence." };
  if (having("drain", "rinse") > 0 && having("add", "heat", "drain", "rinse") > 1)
    yield { path, message: "One of these empties the tank while another fills or heats it. Put them in sequence." };
}

function* checkCompatibility(works: Works, { units }: Procedure, path: Path): Findings {
  let present: string[] = [];
  let isEmpty = true;
  for (const [{ add, drain, rinse }, at] of units.flatMap((unit, index) => phasesOf(unit, [...path, "units", index]))) {
    const foe = add && works.foesOf([add.material]).find((one) => present.includes(one));
    const fix = isEmpty ? "Put a `rinse` between them." : "Drain and rinse the tank between them.";
    if (add && foe)
      yield { path: at, message: `${add.material} is incompatible with ${foe}, which came before. ${fix}` };
    if (add) present.push(add.material);
    if (rinse) present = [];
    isEmpty = add === undefined && (isEmpty || drain !== undefined);
  }
}

function* checkFeasibility(cell: TankCell): Findings {
  for (const [index, procedure] of cell.procedures.entries()) {
    const plan = planBatch(worksOf(cell), procedure);
    if ("reason" in plan)
      yield { path: ["procedures", index, ...plan.path], message: `${procedure.name} is impossible: ${plan.reason}.` };
  }
}
