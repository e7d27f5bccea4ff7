import { DataType, type UAObjectType } from "node-opcua";
import type { DescribedSkill } from "../../proto/model/description.ts";
import { acceptParameters, describeAccepted } from "../../proto/model/matching.ts";
import type { Accepted, Recipe } from "../../proto/model/skill.ts";
import { milliseconds } from "../../proto/model/units.ts";
import { value } from "../../proto/model/values.ts";
import { toSeconds } from "../../proto/time.ts";
import type { Input } from "./answerer.ts";
import type { Callable, Methods } from "./methods.ts";
import type { Branch } from "./nodes.ts";
import type { Controls } from "./program.ts";
import type { SkillActivity } from "./skill-activity.ts";
import { dataTypeOf } from "./slot.ts";

/** Adds what a skill offers, and the methods that call it. */
export function furnishSkill(
  branch: Branch,
  skill: DescribedSkill,
  activity: SkillActivity,
  controls: Controls,
  programType: UAObjectType,
): void {
  activity.attach(branch, skill);
  branch.variable(
    { name: "KindOf", description: "More general skills that this one can stand in for.", list: true },
    skill.kindOf,
  );
  branch.variable(
    { name: "DurationSeconds", description: "How long a call takes, as the plant file says.", type: DataType.Double },
    toSeconds(milliseconds(skill.duration)),
  );
  branch.variable(
    { name: "Simulated", description: "Whether no real device acts.", type: DataType.Boolean },
    skill.simulated,
  );
  const folder = branch.folder("Parameters", "The values that the skill accepts.");
  const inputs = Object.entries(skill.parameters).map(([name, accepted]): Input => {
    const description = `Takes ${name} ${describeAccepted(accepted)}.`;
    folder.object(name, description).later((parameter) => furnishParameter(parameter, accepted));
    return {
      name,
      description,
      type: Array.isArray(accepted) ? dataTypeOf(accepted) : DataType.Double,
      accepts: (given) => {
        const { data } = value.safeParse(given);
        return data !== undefined && "parameters" in acceptParameters(skill, { [name]: data });
      },
    };
  });
  const callable: Callable = {
    inputs,
    requestOf: (values) => ({
      skill: skill.name,
      parameters: Object.fromEntries(inputs.map(({ name }, index) => [name, values[index]])),
    }),
  };
  for (const method of controls.methods.calls(callable)) branch.method(method);
  branch.object("Program", "The skill as a program.", programType).later((program) => {
    activity.program.attach(program, skill, callable, controls);
    activity.attachResults(program.part("FinalResultData"), skill);
  });
}

function furnishParameter(branch: Branch, accepted: Accepted): void {
  if (Array.isArray(accepted)) {
    const type = dataTypeOf(accepted);
    branch.variable({ name: "Values", description: "The accepted values.", type, list: true }, accepted);
    return;
  }
  const { min, max, unit } = accepted;
  const type = DataType.Double;
  if (min !== undefined) branch.variable({ name: "Min", description: "The least accepted value.", type }, min);
  if (max !== undefined) branch.variable({ name: "Max", description: "The greatest accepted value.", type }, max);
  if (unit !== undefined) branch.variable({ name: "Unit", description: "The unit of the value." }, unit);
}

export function furnishRecipe(branch: Branch, recipe: Recipe, methods: Methods): void {
  branch.variable({ name: "Skill", description: "The skill that it calls." }, recipe.skill);
  const folder = branch.folder("Parameters", "The values that it sets.");
  for (const [name, set] of Object.entries(recipe.with)) {
    folder.variable({ name, description: `The recipe's ${name}.`, type: dataTypeOf([set]) }, set);
  }
  for (const method of methods.calls({ inputs: [], requestOf: () => ({ recipe: recipe.id }) })) branch.method(method);
}
