import type { Finding, Path } from "../model/check-finding.ts";
import type { Plant } from "../model/plant.ts";
import type { Workstation } from "../model/resource.ts";
import type { Skill } from "../model/skill.ts";
import { own } from "../plain.ts";
import { withCellsAsStations } from "../tanks/station.ts";
import { compile, compileInit } from "./compile.ts";
import { childrenOf, claimsOf, type Leaf, type Node, type NodeOf, skillsIn } from "./program.ts";
import { surroundingsOfSite } from "./surroundings.ts";

/** Somebody may hold `from` while waiting for `to`. */
interface Edge {
  from: string;
  to: string;
  /** The skill that does so. */
  by: string;
  path: Path;
}

/** What a walk through a program carries along. Locks go by their names for people. */
interface Walk {
  by: string;
  path: Path;
  station?: Workstation;
  /** Taken in this branch, so a long-running action may free them. */
  mine: string[];
  /** Held around this branch. */
  around: string[];
}

const placeAt = (station: string): string => `a place at ${station}`;
const operatorOf = (kind: string): string => `an operator (${kind})`;
const slotAt = (station: string): string => `a slot at ${station}`;

/**
 * Which lock may be held while which other is awaited, in all the skills of a plant. A station's places for calls, its
 * slots for parts and the operators count as locks. Calls can deadlock only along a cycle in this graph, whatever the mix of products.
 */
export class LockOrder {
  /** Locks that branches of one call would both count as theirs. */
  readonly clashes: Finding[] = [];
  private readonly edges = new Map<string, Map<string, Edge>>();
  /** The locks that skills of several resources meet at. */
  private readonly common: Set<string>;

  private readonly plant: Plant;

  constructor(written: Plant) {
    const plant = withCellsAsStations(written);
    this.plant = plant;
    this.common = new Set(Object.keys(plant.semaphores));
    const stepSkills = new Set(plant.products.flatMap(({ steps }) => steps.map(({ skill }) => skill)));
    for (const [index, station] of plant.resources.entries()) {
      if (station.kind !== "workstation") continue;
      for (const [number, skill] of station.skills.entries()) {
        const walk = { by: `${skill.name} of ${station.id}`, path: ["resources", index, "skills", number], mine: [] };
        const withPart = [skill.name, ...skill.kindOf].some((name) => stepSkills.has(name));
        this.enter(station, skill, { ...walk, around: withPart ? [slotAt(station.id)] : [] });
      }
    }
    const surroundings = surroundingsOfSite(plant);
    for (const [index, skill] of plant.skills.entries())
      this.visit(compile(skill, surroundings), { by: skill.name, path: ["skills", index], mine: [], around: [] });
  }

  /** Adds the order of skills that have been replaced, and whose calls still run. */
  include(earlier: LockOrder): void {
    for (const [from, edges] of earlier.edges)
      this.edges.set(from, new Map([...edges, ...(this.edges.get(from) ?? [])]));
  }

  /** Each common lock with each other that may be awaited while it is held. */
  sharedOrder(): [string, string][] {
    return [...this.common].flatMap((from) =>
      [...this.waysFrom(from).keys()].filter((to) => this.common.has(to)).map((to): [string, string] => [from, to]),
    );
  }

  /** Adds the shared order of earlier versions of the plant. */
  assume(pairs: readonly [string, string][]): void {
    for (const [from, to] of pairs) this.await([to], { by: "An earlier version", path: [], mine: [from], around: [] });
  }

  /** The shortest cycle through the first lock that is on one. */
  findDeadlock(): Finding | undefined {
    for (const lock of this.edges.keys()) {
      const ways = this.waysFrom(lock);
      const cycle: Edge[] = [];
      for (let edge = ways.get(lock); edge !== undefined; edge = edge.from === lock ? undefined : ways.get(edge.from))
        cycle.unshift(edge);
      const last = cycle.at(-1);
      if (last === undefined) continue;
      const locks = [...cycle.map(({ from }) => from), lock].join(" → ");
      const related = cycle.map(({ from, to, by, path }) => ({
        path,
        message: `${by} holds ${from} while it waits for ${to}`,
      }));
      const fix = "Take these in one order everywhere, or together in one `locks`.";
      return { path: last.path, message: `Calls could deadlock: ${locks}. ${fix}`, related };
    }
    return undefined;
  }

  /** An order between common locks that `before` does not imply. */
  findNewOrder(before: LockOrder): [string, string] | undefined {
    for (const from of this.common) {
      const known = before.waysFrom(from);
      for (const to of this.waysFrom(from).keys()) if (this.common.has(to) && !known.has(to)) return [from, to];
    }
    return undefined;
  }

  /** For each lock that can be reached, the last edge of a shortest way there. */
  private waysFrom(origin: string): Map<string, Edge> {
    const ways = new Map(this.edges.get(origin));
    for (const reached of ways.keys())
      for (const [next, edge] of this.edges.get(reached) ?? []) if (!ways.has(next)) ways.set(next, edge);
    return ways;
  }

  /** A call takes its place together with its skill's own locks. */
  private enter(station: Workstation, skill: Skill, from: Walk): void {
    const library = { library: station.skills };
    const around = [...from.around, ...from.mine];
    const place = placeAt(station.id);
    const operators = Object.keys(skill.operators ?? {}).map(operatorOf);
    const attending = skill.unattended ? [] : operators;
    for (const kind of operators) this.common.add(kind);
    this.await(operators, from);
    const program = compile(skill, library);
    const inits = station.skills.filter(({ name, init }) => init && skillsIn(program).includes(name));
    for (const { body } of [program, ...inits.map((inner) => compileInit(inner, library))]) {
      if (body.kind !== "gate") continue;
      const walk = { ...from, station, around, mine: [] };
      const mine = this.namesOf(body.locks, walk).filter((lock) => !around.includes(lock));
      this.await([place, ...mine], walk);
      // The dispatcher grants the operators, and a composite skill's station asks for its locks only after that.
      if (skill.do !== undefined) this.await(mine, { ...walk, around: attending });
      this.visit(body.body, { ...walk, mine, around: [...around, place, ...attending] });
    }
  }

  private visit(node: Node, walk: Walk): void {
    const { mine, around } = walk;
    if (node.kind === "gate") {
      const taken = this.namesOf(node.locks, walk).filter((lock) => !mine.includes(lock) && !around.includes(lock));
      this.await(taken, walk);
      this.visit(node.body, { ...walk, mine: [...mine, ...taken] });
    } else if (node.kind === "free") this.visitLongRunning(node, walk);
    else if (node.kind === "parallel") this.visitBranches(node.of, { ...walk, mine: [], around: [...around, ...mine] });
    else if (node.kind === "leaf") this.visitResources(node, walk, walk);
    else for (const child of childrenOf(node)) this.visit(child, walk);
  }

  private visitLongRunning({ needs, onArrival, body }: NodeOf<"free">, walk: Walk): void {
    const needed = this.namesOf(needs, walk);
    const lightened = { ...walk, mine: walk.mine.filter((lock) => needed.includes(lock)) };
    if (onArrival && body.kind === "leaf") this.visitResources(body, walk, lightened);
    else this.visit(body, lightened);
    this.await(
      walk.mine.filter((lock) => !needed.includes(lock)),
      lightened,
    );
  }

  private visitBranches(branches: readonly Node[], walk: Walk): void {
    const uses = branches.map((branch) => this.namesOf([...claimsOf(branch), ...this.remoteClaimsOf(branch)], walk));
    for (const lock of walk.around.filter((held) => uses.filter((used) => used.includes(held)).length > 1)) {
      const message = `${walk.by} holds ${lock} around parallel actions, of which several take it again and would use it at once. Take it only inside them.`;
      this.clashes.push({ path: walk.path, message });
    }
    for (const branch of branches) this.visit(branch, walk);
  }

  private visitResources(leaf: Leaf, whileFetching: Walk, whileWorking: Walk): void {
    for (const { station, skill } of this.providersOf(leaf)) {
      const slot = leaf.remote?.withPart ? [slotAt(station.id)] : [];
      for (const lock of [placeAt(station.id), ...slot]) this.common.add(lock);
      this.await(slot, whileFetching);
      const by = `${whileWorking.by}, in ${skill.name} of ${station.id},`;
      this.enter(station, skill, { ...whileWorking, by, around: [...whileWorking.around, ...slot] });
    }
  }

  private remoteClaimsOf(node: Node): string[] {
    if (node.kind !== "leaf") return childrenOf(node).flatMap((child) => this.remoteClaimsOf(child));
    return this.providersOf(node).flatMap(({ station, skill }) =>
      claimsOf(compile(skill, { library: station.skills })),
    );
  }

  private providersOf({ remote, skill: wanted }: Leaf): { station: Workstation; skill: Skill }[] {
    if (remote === undefined) return [];
    return this.plant.resources.flatMap((station) =>
      station.kind === "workstation" && remote.at.includes(station.id)
        ? station.skills.flatMap((skill) => ([skill.name, ...skill.kindOf].includes(wanted) ? { station, skill } : []))
        : [],
    );
  }

  private await(locks: readonly string[], { mine, around, by, path }: Walk): void {
    for (const from of [...around, ...mine]) {
      const edges = this.edges.get(from) ?? new Map<string, Edge>();
      this.edges.set(from, edges);
      for (const to of locks) if (!edges.has(to)) edges.set(to, { from, to, by, path });
    }
  }

  private namesOf(locks: readonly string[], { station }: Walk): string[] {
    return locks.map((lock) => (own(station?.semaphores, lock) === undefined ? lock : `${lock} of ${station?.id}`));
  }
}
