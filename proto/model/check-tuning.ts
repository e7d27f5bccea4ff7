import { canonical } from "../plain.ts";
import type { Findings, Path } from "./check-finding.ts";
import { acceptParameters } from "./matching.ts";
import type { Plant } from "./plant.ts";
import type { Skill } from "./skill.ts";
import type { Values } from "./values.ts";

export function* checkSettings(skill: Skill, path: Path): Findings {
  const namesOf = (values: Values = {}): string => Object.keys(values).sort().join(", ");
  const names = namesOf(skill.tunable?.[0]?.with);
  const seen = new Set<string>();
  for (const [index, setting] of (skill.tunable ?? []).entries()) {
    const here = [...path, index, "with"];
    const accepted = acceptParameters(skill, setting.with);
    if ("mismatch" in accepted)
      yield { path: here, message: `${accepted.mismatch}. Change the setting, or the skill's parameters.` };
    else if (canonical(accepted.parameters) !== canonical(setting.with))
      yield { path: here, message: `Write it in the skill's own units: ${JSON.stringify(accepted.parameters)}.` };
    else if (namesOf(setting.with) !== names || names === "")
      yield {
        path: here,
        message: `Every setting must give the same parameters${names && ` (${names})`}, and at least one.`,
      };
    else if (seen.has(canonical(setting.with)))
      yield { path: here, message: "An earlier setting has the same values. Remove one." };
    seen.add(canonical(setting.with));
  }
}

/** Settings that are allowed, and will not do what their author expects. */
export function* doubtsAboutTuning({ resources }: Plant): Findings {
  for (const [index, resource] of resources.entries()) {
    for (const [number, skill] of (resource.kind === "workstation" ? resource.skills : []).entries()) {
      const { tunable = [], batch, durations = [] } = skill;
      const path = ["resources", index, "skills", number];
      if (tunable.length > 1 && batch !== undefined)
        yield { path: [...path, "tunable"], message: "A load is never tuned. It runs at the first setting." };
      const names = Object.keys(tunable[0]?.with ?? {});
      const ignoresSetting = ({ with: values = {}, when = "", seconds = "" }: (typeof durations)[number]): boolean =>
        !names.some((name) => Object.hasOwn(values, name) || `${when} ${seconds}`.includes(name));
      const row = tunable.some(({ duration }) => duration !== undefined) ? durations.findIndex(ignoresSetting) : -1;
      const message = `Where this row fits, all tunable settings take the same time, and the one with least power seems a free saving. Give the row for each ${names.join(" and ")}.`;
      if (row >= 0) yield { path: [...path, "durations", row], message };
    }
  }
}
