import { limits } from "../limits.ts";
import { duplicateIds, type Finding, type Findings, type Path, unknownName } from "../model/check-finding.ts";
import type { Plant } from "../model/plant.ts";
import type { Workstation } from "../model/resource.ts";
import type { Skill } from "../model/skill.ts";
import { withCellsAsStations } from "../tanks/station.ts";
import { quoted } from "../wording.ts";
import { type Action, actionsOf } from "./action.ts";
import { checkAction, checkLocks, typeOfParameter, type Vocabulary } from "./check-actions.ts";
import { checkExpression } from "./check-expression.ts";
import { compile } from "./compile.ts";
import { isIdentifier, typeOf, type ValueType } from "./expression.ts";
import { LockOrder } from "./lock-order.ts";
import { leftOut, namesReadBy, parametersNeededFor } from "./parameters.ts";
import { leavesOf, nodesIn } from "./program.ts";
import { calleeOf, type Surroundings, surroundingsOfSite } from "./surroundings.ts";

/** The skills of one resource, or those of the plant that span resources. */
interface Library extends Omit<Vocabulary, "settable" | "within"> {
  path: Path;
}

/** Skills can be compiled and described only if this finds nothing. Each phase stands on those before it. */
export function checkSkills(written: Plant): Finding[] {
  const plant = withCellsAsStations(written);
  const libraries = librariesOf(plant);
  for (const phase of [checkDefinitions, checkNesting, checkNeeds, checkCarrying]) {
    const findings = libraries.flatMap((library) => [...phase(library)]);
    if (findings.length > 0) return findings;
  }
  const order = new LockOrder(plant);
  const deadlock = order.findDeadlock();
  return [...order.clashes.slice(0, 1), ...(deadlock ? [deadlock] : [])];
}

function librariesOf(plant: Plant): Library[] {
  const shared = Object.keys(plant.semaphores);
  const stations = plant.resources.filter((resource) => resource.kind === "workstation");
  const ofStation = (station: Workstation): Library => ({
    path: ["resources", plant.resources.indexOf(station), "skills"],
    library: station.skills,
    semaphores: [...Object.keys(station.semaphores), ...shared],
    // What a device really sends is known only when it does.
    names: Object.fromEntries(Object.keys(station.signals).map((signal) => [signal, "json"])),
    skills: station.skills.map(({ name }) => name),
    resources: [],
  });
  const offered = stations.flatMap(({ skills }) => skills.flatMap(({ name, kindOf }) => [name, ...kindOf]));
  const ofSite: Library = {
    ...surroundingsOfSite(plant),
    path: ["skills"],
    semaphores: shared,
    names: {},
    skills: [...new Set([...plant.skills.map(({ name }) => name), ...offered])],
    resources: stations.map(({ id }) => id),
  };
  return [...stations.map(ofStation), ofSite];
}

function* checkDefinitions(library: Library): Findings {
  const kind = library.providers ? "skill of the plant" : "skill of this resource";
  yield* duplicateIds(
    library.path,
    library.library.map(({ name }) => name),
    kind,
    "name",
  );
  for (const signal of Object.keys(library.names))
    yield* checkIdentifier([...library.path.slice(0, -1), "signals", signal], signal);
  for (const [index, skill] of library.library.entries()) {
    const path = [...library.path, index];
    yield* checkKind(skill, path);
    yield* checkLocks([...path, "locks"], skill.locks, library.semaphores);
    const parameters = Object.entries(skill.parameters).map(([name, accepted]) => [name, typeOfParameter(accepted)]);
    const names: Record<string, ValueType> = { ...library.names, ...Object.fromEntries(parameters) };
    for (const [number, condition] of (skill.requires ?? []).entries())
      yield* checkExpression([...path, "requires", number], condition, names, "boolean");
    for (const name of new Set(namesReadBy(skill))) {
      if (!Object.hasOwn(library.names, name) || !Object.hasOwn(skill.parameters, name)) continue;
      const message = `${quoted(name)} names a signal too, so an expression cannot tell them apart. Rename one.`;
      yield { path: [...path, "parameters", name], message };
    }
    const outputs = skill.do === undefined ? {} : (skill.outputs ?? {});
    yield* checkActions({ ...skill, outputs }, actionsOf(skill, path), path, { ...library, names });
    if (skill.init === undefined) continue;
    const bare = { ...skill, parameters: {}, outputs: {} };
    for (const finding of checkActions(bare, actionsOf(skill, path, ["init"]), path, library))
      if (finding.path[path.length] === "init") yield finding;
  }
}

function* checkKind(skill: Skill, path: Path): Findings {
  const isComposite = skill.do !== undefined;
  if (!isComposite && skill.duration === undefined) {
    const message = "It is missing. Say how long the skill takes, such as 20s, or give it actions under `do`.";
    yield { path: [...path, "duration"], message };
  }
  const strangers = isComposite ? (["driver", "simulate"] as const) : (["variables", "finally"] as const);
  const message = isComposite
    ? "A composite skill only calls others. Move this to the atomic skill that it calls."
    : "It goes only with `do`, in a composite skill.";
  for (const key of strangers) if (skill[key] !== undefined) yield { path: [...path, key], message };
  if (skill.driver?.type !== "human") return;
  const words = [...Object.keys(skill.parameters), "item", "step"];
  for (const [, word = ""] of skill.driver.instructions.matchAll(/\{(\w+)\}/g))
    yield* unknownName([...path, "driver", "instructions"], word, words, "placeholder");
}

function* checkActions(skill: Skill, actions: readonly [Action, Path][], path: Path, library: Library): Findings {
  const { variables = {}, outputs = {} } = skill;
  const names = { ...library.names };
  const results = new Map(actions.flatMap(([{ as }, at]) => (as === undefined ? [] : [[as, [...at, "as"]]])));
  const declared: [string, ValueType, Path][] = [
    ...Object.entries(variables).map(([name, first]): [string, ValueType, Path] => [
      name,
      typeOf(first),
      [...path, "variables", name],
    ]),
    ...Object.entries(outputs).map(([name, type]): [string, ValueType, Path] => [
      name,
      type,
      [...path, "outputs", name],
    ]),
    ...[...results].map(([name, at]): [string, ValueType, Path] => [name, "json", at]),
  ];
  for (const [name, type, at] of declared) {
    yield* checkIdentifier(at, name);
    if (Object.hasOwn(names, name))
      yield { path: at, message: `${quoted(name)} already names a signal, parameter, variable or output. Rename one.` };
    names[name] = type;
  }
  const settable = [...Object.keys(variables), ...Object.keys(outputs)];
  for (const [action, at] of actions) yield* checkAction(action, at, { ...library, names, settable, within: skill });
  for (const output of Object.keys(outputs)) {
    if (!actions.some(([{ set = {} }]) => Object.hasOwn(set, output)))
      yield { path: [...path, "outputs", output], message: "No action sets it. Add one with `set`, or remove it." };
  }
}

function* checkIdentifier(path: Path, name: string): Findings {
  if (isIdentifier(name)) return;
  yield { path, message: `An expression cannot use the name ${quoted(name)}. Choose one like guardClosed.` };
}

/** Inner skills are written out in a program, so none may contain itself, and the whole must stay small. */
function* checkNesting({ library, path, ...surroundings }: Library): Findings {
  const sizes = new Map<Skill, number>();
  let circle: Skill[] | undefined;
  const sizeOf = (skill: Skill, callers: Skill[]): number => {
    if (callers.includes(skill)) circle ??= [...callers.slice(callers.indexOf(skill)), skill];
    if (circle !== undefined || callers.length > limits.programActions) return Infinity;
    const inner = (callee: Skill | undefined): number => (callee ? sizeOf(callee, [...callers, skill]) : 0);
    const within: Surroundings = { ...surroundings, library };
    const size =
      sizes.get(skill) ?? actionsOf(skill).reduce((sum, [action]) => sum + 1 + inner(calleeOf(action, within)), 0);
    sizes.set(skill, size);
    return size;
  };
  for (const [index, skill] of library.entries()) {
    const size = Math.max(sizeOf(skill, []), sizeOf({ ...skill, do: skill.init, finally: undefined }, []));
    if (size <= limits.programActions) continue;
    const message = circle
      ? `A skill may not contain itself: ${circle.map(({ name }) => name).join(" → ")}. Use \`repeat\`.`
      : `With its inner skills written out, it has more than ${limits.programActions} actions. Use \`repeat\`.`;
    yield { path: [...path, index], message };
    return;
  }
}

function* checkNeeds(library: Library): Findings {
  for (const [index, skill] of library.library.entries()) {
    for (const [action, path] of actionsOf(skill, [...library.path, index], ["do", "finally", "init"])) {
      const given = { ...action.with, ...action.compute };
      for (const parameter of parametersNeededFor(action, library).filter((name) => !Object.hasOwn(given, name)))
        yield { path, message: leftOut(action.call ?? "", parameter) };
    }
  }
}

function* checkCarrying(library: Library): Findings {
  if (library.providers === undefined) return;
  for (const [index, skill] of library.library.entries()) {
    const tears = nodesIn(compile(skill, library)).some(
      (node) =>
        node.kind === "parallel" &&
        node.of.filter((branch) => leavesOf(branch).some(({ remote }) => remote?.withPart)).length > 1,
    );
    const message = "Parallel actions would each need the part. Give all but one of them `part: false`.";
    if (tears) yield { path: [...library.path, index], message };
  }
}
