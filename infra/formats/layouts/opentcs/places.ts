import { quoted } from "../../../../proto/wording.ts";
import type { DraftPoint, LayoutDraft } from "../draft.ts";
import type { ModelElement } from "./elements.ts";

type Points = ReadonlyMap<string, DraftPoint>;

const isCharging = (operation: string): boolean => /(?<!dis)charg/i.test(operation);
const isIdle = (operation: string): boolean => /^(NOP|MOVE|PARK)$/i.test(operation);

/** A location becomes a charger, a station or both, by what a vehicle may do there. */
export function readLocations(model: ModelElement, points: Points, draft: LayoutDraft): void {
  const types = model.named("locationType");
  const operationsOf = (holder: ModelElement | undefined): string[] =>
    holder?.children("allowedOperation").map(({ name }) => name) ?? [];
  const gates = new Set(
    model
      .children("path")
      .flatMap((path) => path.children("peripheralOperation").map((call) => call.text("locationName"))),
  );
  for (const [name, location] of model.named("location")) {
    const served: string[] = [];
    for (const link of location.children("link")) {
      const point = link.lookUp("point", points, "point").name;
      const operations = operationsOf(operationsOf(link).length > 0 ? link : types.get(location.text("type") ?? ""));
      const charges = operations.some(isCharging);
      if (charges && !location.flag("locked")) draft.chargers.add(point);
      if (!charges || operations.some((operation) => !isCharging(operation) && !isIdle(operation))) served.push(point);
      for (const operation of operations.filter((one) => !isCharging(one) && !isIdle(one))) {
        draft.omissions.note(
          "Vehicles pick and drop at every station. A location's own operations are not carried over.",
          operation,
        );
      }
    }
    const [at, ...others] = served;
    if (at !== undefined) draft.addStation(name, { at });
    if (others.length > 0)
      draft.omissions.note("A station has one point, so these locations keep only their first link.", name);
    if (location.flag("locked"))
      draft.omissions.note("A locked location is no charger, but stays a station. Put no resource there.", name);
    if (location.children("link").length === 0 && !gates.has(name))
      draft.omissions.note("A location with no link is left out.", name);
  }
}

/** A block for a single vehicle becomes a zone. Returns the zones that each path lies in. */
export function readBlocks(model: ModelElement, points: Points, draft: LayoutDraft): Map<string, string[]> {
  const [paths, locations] = [model.named("path"), model.named("location")];
  const zonesByPath = new Map<string, string[]>();
  for (const [name, block] of model.named("block")) {
    if (block.text("type") === "SAME_DIRECTION_ONLY") {
      const warning =
        "Blocks for one direction at a time are left out. Traffic control keeps vehicles from meeting head-on.";
      draft.omissions.note(warning, name);
      continue;
    }
    const members = block.children("member");
    const inside = members.flatMap((member): DraftPoint[] => {
      const [point, location] = [points.get(member.name), locations.get(member.name)];
      if (point !== undefined) return [point];
      if (location !== undefined) return location.children("link").map((link) => link.lookUp("point", points, "point"));
      return paths.has(member.name)
        ? []
        : member.refuse(`There is no point, path or location ${quoted(member.name)}. Remove this member.`);
    });
    const zone = draft.addZone(name, [...new Set(inside.map((point) => point.name))]);
    for (const path of new Set(members.map((member) => member.name))) {
      if (paths.has(path)) zonesByPath.set(path, [...(zonesByPath.get(path) ?? []), zone]);
    }
  }
  return zonesByPath;
}
