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

/** A block for a single vehicle becomes a zone. */
export function readBlocks(model: ModelElement, points: Points, draft: LayoutDraft): void {
  const [paths, locations] = [model.named("path"), model.named("location")];
  const endsOf = (path: ModelElement): string[] =>
    ["sourcePoint", "destinationPoint"].map((end) => path.lookUp(end, points, "point").name);
  const linksOf = (location: ModelElement): string[] =>
    location.children("link").map((link) => link.lookUp("point", points, "point").name);
  const uses = new Map<string, number>();
  for (const point of [...[...paths.values()].flatMap(endsOf), ...[...locations.values()].flatMap(linksOf)]) {
    uses.set(point, (uses.get(point) ?? 0) + 1);
  }

  for (const [name, block] of model.named("block")) {
    if (block.text("type") === "SAME_DIRECTION_ONLY") {
      draft.omissions.note(
        "Blocks for one direction at a time are left out. Traffic control keeps vehicles from meeting head-on.",
        name,
      );
      continue;
    }
    const zone = new Set<string>();
    const lanes: string[][] = [];
    for (const member of block.children("member")) {
      const [point, path, location] = [points.get(member.name), paths.get(member.name), locations.get(member.name)];
      if (point !== undefined) zone.add(point.name);
      else if (path !== undefined) lanes.push(endsOf(path));
      else if (location !== undefined) for (const linked of linksOf(location)) zone.add(linked);
      else member.refuse(`There is no point, path or location ${quoted(member.name)}. Remove this member.`);
    }
    // A vehicle on a path holds both its ends, so one end is enough: that which hinders the least other traffic.
    const otherUses = (point: string): number =>
      (uses.get(point) ?? 0) - lanes.filter((ends) => ends.includes(point)).length;
    for (const [source = "", destination = ""] of lanes) {
      if (!zone.has(source) && !zone.has(destination))
        zone.add(otherUses(source) < otherUses(destination) ? source : destination);
    }
    if (zone.size > 1) draft.addZone(name, [...zone]);
  }
}
