import { type Findings, type Path, unknownName } from "../model/check-finding.ts";
import { describeResource } from "../model/description.ts";
import type { Plant } from "../model/plant.ts";
import { isStation } from "../model/resource.ts";
import type { Skill } from "../model/skill.ts";
import { milliseconds } from "../model/units.ts";
import { own } from "../plain.ts";
import { compile } from "../skills/compile.ts";
import { leavesOf } from "../skills/program.ts";
import { Calendars } from "./calendars.ts";
import { earliestStart } from "./working-time.ts";

/** Whether the stations can work by calendars that are sound in themselves. */
export function* checkWorkingTime(plant: Plant): Findings {
  const { calendars = [], resources } = plant;
  const stations = resources.filter(isStation).map(({ id }) => id);
  for (const [index, calendar] of calendars.entries()) {
    const lists = [calendar, ...calendar.maintenance].map(({ resources: named = [] }) => named);
    for (const [number, named] of lists.entries()) {
      const path = ["calendars", index, ...(number === 0 ? [] : ["maintenance", number - 1]), "resources"];
      for (const [place, id] of named.entries()) yield* unknownName([...path, place], id, stations, "station");
    }
  }
  const kinds = [
    ...new Set(calendars.flatMap(({ shifts }) => shifts.flatMap(({ operators }) => Object.keys(operators)))),
  ];
  const findings = [...checkOperators(plant, kinds)];
  yield* findings.length > 0 || calendars.length === 0 ? findings : checkLengths(plant);
}

function* checkOperators({ resources, skills }: Plant, kinds: readonly string[]): Findings {
  for (const [index, skill] of skills.entries()) {
    const message =
      "The calendars count for each of its actions, at that action's station. Say this of the stations' skills.";
    if ((skill.operators ?? skill.unattended) !== undefined) yield { path: ["skills", index], message };
  }
  for (const [index, resource] of resources.entries()) {
    if (resource.kind !== "workstation") continue;
    for (const [number, skill] of resource.skills.entries())
      yield* checkSkill(skill, resource.skills, ["resources", index, "skills", number], kinds);
  }
}

function* checkSkill(skill: Skill, library: readonly Skill[], path: Path, kinds: readonly string[]): Findings {
  for (const kind of Object.keys(skill.operators ?? {})) {
    const message = `No shift has operators. Add them to a calendar's shifts, as in operators: { ${kind}: 2 }.`;
    if (kinds.length === 0) yield { path: [...path, "operators", kind], message };
    else yield* unknownName([...path, "operators", kind], kind, kinds, "operator");
  }
  if (skill.do === undefined || kinds.length === 0) return;
  const inner = new Set(leavesOf(compile(skill, { library })).map((leaf) => leaf.skill));
  for (const { name, operators = {} } of library.filter((one) => inner.has(one.name))) {
    const lacking = Object.entries(operators).find(([kind, count]) => (own(skill.operators, kind) ?? 0) < count);
    if (lacking === undefined) continue;
    const fix = `They are granted for a whole step, so give it \`operators\` too, with ${lacking.join(": ")}.`;
    yield { path, message: `It calls ${name}, which needs operators. ${fix}` };
    return;
  }
}

/** In a year like any other: holidays and single stops pass, but a week repeats for ever. */
function* checkLengths(plant: Plant): Findings {
  const weekly = plant.calendars?.map((calendar) => ({
    ...calendar,
    holidays: [],
    maintenance: calendar.maintenance.filter(({ days }) => days !== undefined),
  }));
  const calendars = new Calendars({ timeZone: "UTC", calendars: weekly });
  for (const [index, resource] of plant.resources.entries()) {
    if (!isStation(resource)) continue;
    for (const [number, skill] of describeResource(resource, plant).skills.entries()) {
      const fits = (unattended: boolean | undefined): boolean => {
        const work = { resource: resource.id, skill: { ...skill, unattended }, duration: milliseconds(skill.duration) };
        return earliestStart(calendars, work, 0) < Infinity;
      };
      if (fits(skill.unattended)) continue;
      const staffed = skill.operators ? " with its operators" : "";
      const fix = fits(true)
        ? "If it may run on through breaks and after the shift, give it `unattended: true`."
        : "Change the calendar.";
      yield {
        path: ["resources", index, ...(resource.kind === "workstation" ? ["skills", number] : [])],
        message: `${skill.name} takes ${skill.duration}, and ${resource.id} never has so much working time in one piece${staffed}. ${fix}`,
      };
    }
  }
}
