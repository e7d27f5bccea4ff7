import { DataType, type UAObjectType } from "node-opcua";
import type { ResourceAgent } from "../../agents/edge/resource/resource-agent.ts";
import type { Hosted } from "../../agents/runtime/host.ts";
import { limits } from "../../proto/limits.ts";
import { callControls } from "../../proto/model/call.ts";
import type { DescribedSkill } from "../../proto/model/description.ts";
import type { Recipe } from "../../proto/model/skill.ts";
import type { ResourceView } from "../../proto/model/views.ts";
import { commandsAllowedIn, packmlCommands } from "../../proto/packml/states.ts";
import { own } from "../../proto/plain.ts";
import { CallWatch } from "./call-watch.ts";
import { furnishCell } from "./cell-face.ts";
import type { Chores } from "./chores.ts";
import { furnishFleet } from "./fleet-face.ts";
import { Methods } from "./methods.ts";
import type { Branch, Content, Field, Setter } from "./nodes.ts";
import { Shelf } from "./shelf.ts";
import { furnishRecipe, furnishSkill } from "./skill.ts";

export interface ExposedResource {
  id: string;
  hosted: Hosted<ResourceAgent>;
}

export interface Surroundings {
  site: string;
  folder: Branch;
  types: Record<"resource" | "skill" | "recipe", UAObjectType>;
  chores: Chores;
  failed(error: unknown): void;
}

const variables: (Field & { of(view: ResourceView): Content })[] = [
  { name: "Kind", description: "workstation, store, fleet or tankCell.", of: (view) => view.description.kind },
  { name: "State", description: "Its PackML state.", of: (view) => view.state },
  { name: "Reason", description: "Why it is in that state.", of: (view) => view.reason ?? "" },
  {
    name: "AllowedCommands",
    description: "The PackML commands that its state allows.",
    list: true,
    of: (view) => commandsAllowedIn(view.state),
  },
  {
    name: "TableVersion",
    description: "Counts the changes of its execution table.",
    type: DataType.UInt32,
    of: (view) => view.table.version,
  },
  { name: "Parts", description: "The parts that it holds.", list: true, of: (view) => view.parts },
];

/** One resource in the address space. Nodes hold copies that `refresh` takes, so clients see only what is on disk. */
export class ResourceFace {
  private readonly calls: CallWatch;
  private readonly deviceSignals: { name: string; set: Setter }[] = [];
  /** When a fleet's vehicles are next looked at, commit or not. */
  private vehiclesDue = Infinity;
  /** Until the nodes are built, it only keeps the latest view. */
  private show: (view: ResourceView) => void;

  constructor(
    private readonly resource: ExposedResource,
    private readonly surroundings: Surroundings,
  ) {
    let latest: ResourceView;
    this.calls = new CallWatch(resource.hosted, surroundings.failed);
    this.show = (view) => {
      latest = view;
    };
    this.refresh();
    surroundings.chores.add(() => this.build(latest));
  }

  refresh(): void {
    const view = this.resource.hosted.agent.view();
    this.show(view);
    this.calls.follow(view);
  }

  /** A signal that a device reports is not journaled, so no commit tells of its change. */
  refreshSignals(): void {
    // Nor are the positions and batteries of vehicles.
    if (performance.now() >= this.vehiclesDue) {
      this.vehiclesDue = performance.now() + limits.fleetRefresh;
      this.refresh();
    }
    for (const { name, set } of this.deviceSignals) {
      const reading = own(this.resource.hosted.agent.signals, name);
      set(typeof reading === "object" ? undefined : reading);
    }
  }

  private build(first: ResourceView): void {
    const { site, folder, types, chores, failed } = this.surroundings;
    const root = folder.object(this.resource.id, "A resource, run by its edge agent.", types.resource);
    root.variable({ name: "Site", description: "The site that it belongs to." }, site);
    const bound = variables.map((field) => ({ of: field.of, set: root.variable(field, field.of(first)) }));
    const setRefusal = root.variable({ name: "LastRefusal", description: "Why a method last gave a bad status." }, "");
    const methods = new Methods(this.resource.hosted, failed, (reason, call) => {
      setRefusal(reason);
      // A call that is refused at once is in no view.
      if (call !== undefined) this.calls.note(call);
    });
    root.method(methods.status());
    for (const control of callControls) chores.add(() => root.method(methods.control(control)));
    const commands = root.object("Commands", "The PackML commands.");
    for (const command of packmlCommands) chores.add(() => commands.method(methods.command(command)));
    const showOffer = this.buildOffer(root, methods);
    const showSignals = this.buildSignals(root, first);
    const showCell = first.cell && furnishCell(root, first.cell, this.resource.hosted, methods);
    const showFleet = first.fleet && furnishFleet(root, first.fleet, chores);
    if (showFleet !== undefined) this.vehiclesDue = 0;
    this.show = (view) => {
      if (view.fleet !== undefined) showFleet?.(view.fleet);
      for (const { of, set } of bound) set(of(view));
      showOffer(view);
      showSignals(view);
      if (view.cell !== undefined) showCell?.(view.cell);
    };
    showOffer(first);
  }

  private buildSignals(root: Branch, { signals, cell }: ResourceView): (view: ResourceView) => void {
    const setters = new Map<string, Setter>();
    let folder: Branch | undefined;
    for (const { name, value, simulated } of signals) {
      folder ??= root.folder("Signals", "Named values of its device. They are not a safety function.");
      const description = simulated ? "A simulated signal." : "A signal that is read from the device.";
      const set = folder.variable({ name, description, type: DataType.Variant }, value);
      setters.set(name, set);
      if (!simulated || cell !== undefined) this.deviceSignals.push({ name, set });
    }
    return (view) => {
      for (const { name, value } of view.signals) setters.get(name)?.(value);
    };
  }

  /** Adds the folders of skills and recipes, and returns what keeps them up to date. */
  private buildOffer(root: Branch, methods: Methods): (view: ResourceView) => void {
    const { types, chores } = this.surroundings;
    const skillFolder = root.folder("Skills", "What it can do.");
    const skills = new Shelf<DescribedSkill>(chores, (skill) => {
      const branch = skillFolder.object(skill.name, "A skill.", types.skill);
      this.calls.activityOf(skill.name).attach(branch, skill);
      furnishSkill(branch, skill, methods);
      return branch;
    });
    const recipeFolder = root.folder("Recipes", "Those of the plant file, and those of its execution table.");
    const recipes = new Shelf<Recipe>(chores, (recipe) => {
      const branch = recipeFolder.object(recipe.id, `A recipe of the skill ${recipe.skill}.`, types.recipe);
      furnishRecipe(branch, recipe, methods);
      return branch;
    });
    let shown: string | undefined;
    return (view) => {
      const versions = `${view.description.digest} ${view.table.version}`;
      if (versions === shown) return;
      shown = versions;
      skills.show(new Map(view.description.skills.map((skill) => [skill.name, skill])));
      recipes.show(new Map(view.recipes.map((recipe) => [recipe.id, recipe])));
    };
  }
}
