import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Finding } from "../../../proto/model/check-finding.ts";
import { checkResources } from "../../../proto/model/check-resources.ts";
import { describeResource, type ResourceDescription, type Unversioned } from "../../../proto/model/description.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Workstation } from "../../../proto/model/resource.ts";
import type { Skill } from "../../../proto/model/skill.ts";
import { compareText, digestOf } from "../../../proto/plain.ts";
import { checkSkills } from "../../../proto/skills/check-skills.ts";
import { compile, compileInit } from "../../../proto/skills/compile.ts";
import { LockOrder } from "../../../proto/skills/lock-order.ts";
import { type Invocation, leavesOf, skillsIn } from "../../../proto/skills/program.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Memory, Records } from "../../runtime/memory.ts";

/** What was done to a skill while its edge ran. */
interface Change {
  name: string;
  definition?: Skill;
  unloaded?: boolean;
  /** The digest of the plant file's skill of that name at the time. A later edit of the file outranks the change. */
  basis: string;
}

export interface Entry {
  skill: Skill;
  version: string;
  loaded: boolean;
  program: Invocation;
  /** Itself and the skills inside it, and those of them that have an `init`. */
  inside: string[];
  needs: string[];
}

/** A workstation's skills: those of the plant file, and those loaded since. */
export class SkillLibrary {
  private readonly changes: Records<Change>;
  private entries = new Map<string, Entry>();
  /** The lock order of versions whose calls may still be open. */
  private earlier: LockOrder | undefined;

  constructor(
    readonly station: Workstation,
    readonly plant: Plant,
    private readonly haste: number | undefined,
    memory: Memory,
  ) {
    this.changes = memory.records("skills");
    for (const { name, basis } of this.changes.values()) if (basis !== this.basisOf(name)) this.changes.delete(name);
    if (this.changes.size > 0 && this.objectionTo(this.plantWith(this.changes.values())) !== undefined)
      for (const change of this.changes.values()) this.changes.set(change.name, { ...change, definition: undefined });
    this.compileAll();
  }

  get all(): Entry[] {
    return [...this.entries.values()];
  }

  /** An unloaded skill is not offered. Composite skills that contain it go on using it. */
  get description(): Unversioned<ResourceDescription> {
    const skills = this.all.map(({ skill }) => skill);
    const whole = describeResource({ ...this.station, skills }, this.plant, this.haste);
    return { ...whole, skills: whole.skills.filter(({ name }) => this.find(name)?.loaded) };
  }

  find(name: string): Entry | undefined {
    return this.entries.get(name);
  }

  get(name: string): Entry {
    const entry = this.find(name);
    if (entry !== undefined) return entry;
    const hint = suggestion(name, [...this.entries.keys()], "skills");
    throw new MillwrightError("NOT_FOUND", `${this.station.id} has no skill "${name}". ${hint}`);
  }

  initOf(skill: Skill): Invocation {
    return compileInit(skill, { library: this.all.map((entry) => entry.skill) });
  }

  /** Waits are hastened only where all that the program calls is simulated. */
  hasteOf(program: Invocation): number | undefined {
    return leavesOf(program).some(({ skill }) => this.find(skill)?.skill.driver) ? undefined : this.haste;
  }

  unload(name: string): void {
    this.get(name);
    this.changes.set(name, { ...this.changes.get(name), name, unloaded: true, basis: this.basisOf(name) });
    this.compileAll();
  }

  /** With no definition, the plant file's comes back or, if it has none, the one that was unloaded. */
  load(name: string, given: Skill | undefined, callsAreOpen: boolean): void {
    const inFile = this.station.skills.some((skill) => skill.name === name);
    const change = {
      name,
      definition: given ?? (inFile ? undefined : this.get(name).skill),
      basis: this.basisOf(name),
    };
    const changed = this.plantWith([...this.changes.values().filter((other) => other.name !== name), change]);
    const present = new LockOrder(this.plantWith(this.changes.values()));
    if (callsAreOpen && this.earlier !== undefined) present.include(this.earlier);
    const objection = this.objectionTo(changed, callsAreOpen ? present : undefined);
    if (objection !== undefined) throw new MillwrightError("BAD_INPUT", `${name} is not loaded. ${objection}`);
    this.earlier = callsAreOpen ? present : undefined;
    this.changes.set(name, change);
    this.compileAll();
  }

  private objectionTo(plant: Plant, running?: LockOrder): string | undefined {
    const [inSkills] = checkSkills(plant);
    const [finding] = inSkills ? [inSkills] : checkResources(plant);
    if (finding !== undefined) return inWords(finding);
    const station = plant.resources.find(({ id }) => id === this.station.id);
    if (JSON.stringify(station).length > limits.descriptionLength)
      return "The resource's description would be too long.";
    const order = new LockOrder(plant);
    // Other resources may be loading skills too, and none knows of the others'.
    const [first, second] = order.findNewOrder(new LockOrder(this.plant)) ?? [];
    if (first !== undefined)
      return `It waits for ${second} while it holds ${first}. Only the plant file can bring a new order among shared locks.`;
    if (running !== undefined) order.include(running);
    const deadlock = order.findDeadlock();
    return deadlock && `Calls of earlier versions are still open, so try again later. ${inWords(deadlock)}`;
  }

  private plantWith(changes: readonly Change[]): Plant {
    const skills = this.skillsWith(changes);
    const resources = this.plant.resources.map((one) =>
      one.id === this.station.id ? { ...this.station, skills } : one,
    );
    return { ...this.plant, resources };
  }

  private skillsWith(changes: readonly Change[]): Skill[] {
    const loaded = changes.flatMap(({ definition }) => definition ?? []).sort((a, b) => compareText(a.name, b.name));
    return [...new Map([...this.station.skills, ...loaded].map((skill) => [skill.name, skill])).values()];
  }

  private basisOf(name: string): string {
    return digestOf(this.station.skills.find((skill) => skill.name === name) ?? null);
  }

  private compileAll(): void {
    const library = this.skillsWith(this.changes.values());
    const withInit = library.filter(({ init }) => init !== undefined).map(({ name }) => name);
    const entries = library.map((skill): [string, Entry] => {
      const program = compile(skill, { library });
      const inside = skillsIn(program);
      const needs = inside.filter((name) => withInit.includes(name));
      const loaded = !this.changes.get(skill.name)?.unloaded;
      return [skill.name, { skill, version: digestOf(skill), loaded, program, inside, needs }];
    });
    this.entries = new Map(entries);
  }
}

/** With its place within the skill, since a loaded one has no line in the plant file. */
function inWords({ path, message, related = [] }: Finding): string {
  const place = path.slice(4).join(".");
  return [place === "" ? message : `${place}: ${message}`, ...related.map((one) => `${one.message}.`)].join(" ");
}
