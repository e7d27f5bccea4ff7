import { dispatcherId } from "../messages/subjects.ts";
import { duplicateIds, type Findings, unknownName } from "../model/check-finding.ts";
import type { Plant } from "../model/plant.ts";
import { quoted } from "../wording.ts";

export function* checkHierarchy(plant: Plant): Findings {
  yield* checkLines(plant);
  for (const [index, resource] of plant.resources.entries()) {
    if (resource.kind !== "workstation") continue;
    const { modules = [], skills } = resource;
    const list = ["resources", index, "modules"];
    const names = skills.map(({ name }) => name);
    yield* duplicateIds(
      list,
      modules.map(({ id }) => id),
      "module",
    );
    for (const [number, module] of modules.entries()) {
      if (module.id === resource.id)
        yield { path: [...list, number, "id"], message: "A module cannot have its station's id. Give it its own." };
      for (const [place, skill] of module.skills.entries())
        yield* unknownName([...list, number, "skills", place], skill, names, "skill");
    }
  }
}

function* checkLines({ lines = [], resources }: Plant): Findings {
  const taken = [dispatcherId, ...resources.map(({ id }) => id)];
  const ids = lines.map(({ id }) => id);
  const known = [...taken.slice(1), ...ids];
  const parents = new Map<string, string>();
  yield* duplicateIds(["lines"], ids, "line");
  for (const [index, { id, members, coupled, atLeast }] of lines.entries()) {
    const path = ["lines", index];
    if (taken.includes(id))
      yield {
        path: [...path, "id"],
        message: `${quoted(id)} is the id of a resource or the dispatcher. Choose another.`,
      };
    if (atLeast !== undefined && (coupled || atLeast > members.length)) {
      const why = coupled ? "A coupled line needs all its members" : `It has only ${members.length} members`;
      yield { path: [...path, "atLeast"], message: `${why}. Remove or lower atLeast.` };
    }
    for (const [number, member] of members.entries()) {
      const place = [...path, "members", number];
      const parent = parents.get(member);
      yield* unknownName(place, member, known, "resource or line");
      if (parent !== undefined)
        yield { path: place, message: `${quoted(member)} is already a member of ${parent}. A unit has one parent.` };
      else parents.set(member, id);
    }
  }
  for (const [index, id] of ids.entries()) {
    const ancestry = new Set([id]);
    for (const one of ancestry) ancestry.add(parents.get(one) ?? one);
    if (parents.get([...ancestry].at(-1) ?? id) !== id) continue;
    yield {
      path: ["lines", index],
      message: `It is a member of itself: ${[...ancestry, id].join(" in ")}. Take one out.`,
    };
    return;
  }
}
