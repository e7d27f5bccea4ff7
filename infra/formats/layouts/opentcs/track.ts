import type { GateCall } from "../../../../proto/model/layout.ts";
import { plantName } from "../../names.ts";
import { type DraftPoint, headingOf, type LayoutDraft, type Passage } from "../draft.ts";
import type { ModelElement } from "./elements.ts";
import type { VehicleKind } from "./vehicles.ts";

const radians = (degrees: number | undefined): number | undefined =>
  degrees === undefined ? undefined : headingOf((degrees * Math.PI) / 180);

export function readPoints(model: ModelElement, draft: LayoutDraft): Map<string, DraftPoint> {
  const elements = [...model.named("point").values()];
  if (elements.length === 0) model.refuse("This model has no points, so there is no layout to import.");
  const positionOf = positionsIn(model, elements, draft);
  const points = new Map<string, DraftPoint>();
  for (const element of elements) {
    const point = draft.addPoint(element.name, ...positionOf(element));
    const deviation = element.property("vda5050:deviationTheta")?.number("value");
    point.node.theta = radians(element.number("vehicleOrientationAngle"));
    point.node.mapId = element.property("vda5050:mapId")?.text("value");
    point.node.allowedDeviationXY = element.property("vda5050:deviationXY")?.number("value");
    point.node.allowedDeviationTheta = radians(
      deviation === undefined ? undefined : Math.min(180, Math.abs(deviation)),
    );
    points.set(element.name, point);
  }
  const priorityOf = (element: ModelElement): number =>
    element.property("tcs:parkingPositionPriority")?.number("value") ?? Number.MAX_SAFE_INTEGER;
  const parking = elements.filter((element) => element.text("type")?.trim() === "PARK_POSITION");
  for (const element of parking.sort((a, b) => priorityOf(a) - priorityOf(b))) {
    draft.parking.add(element.lookUp("name", points, "point").name);
  }
  return points;
}

/** Older editors leave a point at the origin until a person copies its place in the drawing to the model. */
function positionsIn(
  model: ModelElement,
  elements: readonly ModelElement[],
  { omissions }: LayoutDraft,
): (point: ModelElement) => [number, number] {
  const modelled = (point: ModelElement): [number, number] => [
    point.metres("positionX", "xPosition") ?? point.refuse("This point has no positionX. Add it."),
    point.metres("positionY", "yPosition") ?? point.refuse("This point has no positionY. Add it."),
  ];
  const isUnplaced = (point: ModelElement): boolean => modelled(point).every((metres) => metres === 0);
  if (elements.filter(isUnplaced).length < 2) return modelled;
  const drawings = new Map(
    model
      .children("visualLayout")
      .flatMap((drawing) => drawing.children("modelLayoutElement"))
      .map((drawn) => [drawn.text("visualizedObjectName"), drawn]),
  );
  return (point) => {
    if (!isUnplaced(point)) return modelled(point);
    const [layout, drawn] = [point.children("pointLayout")[0], drawings.get(point.name)];
    const x = layout?.metres("xPosition") ?? drawn?.property("POSITION_X")?.metres("value") ?? 0;
    const y = layout?.metres("yPosition") ?? drawn?.property("POSITION_Y")?.metres("value") ?? 0;
    const warning =
      "These points have no position in the model, so that of its drawing is taken. Check them before a real vehicle drives.";
    omissions.note(warning, point.name);
    return [x, y];
  };
}

/** Adds the paths, and returns the skills that they call. Open ones come first, and forward ones, since the first counts. */
export function readPaths(
  model: ModelElement,
  points: ReadonlyMap<string, DraftPoint>,
  kinds: readonly VehicleKind[],
  zones: ReadonlyMap<string, string[]>,
  draft: LayoutDraft,
): string[] {
  const passages = [...model.named("path").values()].flatMap((path) => {
    const ends = [
      path.lookUp("sourcePoint", points, "point"),
      path.lookUp("destinationPoint", points, "point"),
    ] as const;
    const own = (kinds.length > 0 ? kinds : [undefined]).flatMap((kind) => [
      ...passageOf(path, "Forward", ends[0], ends[1], kind),
      ...passageOf(path, "Reverse", ends[1], ends[0], kind),
    ]);
    if (own.length === 0)
      draft.omissions.note("No vehicle may drive these paths in either direction, so they are left out.", path.name);
    const gates = { before: gateOf(path, false, draft), after: gateOf(path, true, draft) };
    return own.map((passage) => ({ ...passage, ...gates, zones: zones.get(path.name) }));
  });
  const rankOf = ({ closed, edge }: Passage): number => (closed ? 2 : 0) + Number(edge.orientation === Math.PI);
  for (const passage of passages.sort((a, b) => rankOf(a) - rankOf(b))) draft.addPassage(passage);
  return passages.flatMap(({ before, after }) => [before?.skill ?? [], after?.skill ?? []].flat());
}

function passageOf(
  path: ModelElement,
  direction: "Forward" | "Reverse",
  from: DraftPoint,
  to: DraftPoint,
  kind: VehicleKind | undefined,
): Passage[] {
  const isReverse = direction === "Reverse";
  const forType = (tag: string): ModelElement | undefined =>
    path.children(tag).find((rule) => rule.text("vehicleType") === kind?.declared);
  const allowed = isReverse
    ? Math.min(
        forType("typeMaxReverseVelocity")?.metres("velocity") ?? path.metres("maxReverseVelocity") ?? 0,
        kind?.reverseSpeed ?? Infinity,
      )
    : (forType("typeMaxVelocity")?.metres("velocity") ??
      path.metres("maxVelocity") ??
      path.refuse("This path has no maxVelocity. Add it."));
  if (allowed <= 0 || forType("typeLock")?.flag("locked")) return [];
  const setting = (name: string): ModelElement | undefined => path.property(`vda5050:${name}${direction}`);
  const length = path.metres("length") ?? 0;
  const edge = {
    edgeId: path.name,
    orientation: radians(setting("orientation")?.number("value")) ?? (isReverse ? Math.PI : undefined),
    orientationType: setting("orientationType")?.text("value") === "GLOBAL" ? ("GLOBAL" as const) : undefined,
    rotationAllowed: setting("rotationAllowed")?.flag("value"),
  };
  // A path that was never measured has a length of 1 mm.
  const metres = length > 0.001 ? length : undefined;
  return [
    { from, to, type: kind?.name, metres, metresPerSecond: allowed, closed: path.flag("locked") || undefined, edge },
  ];
}

function gateOf(path: ModelElement, isAfter: boolean, { omissions }: LayoutDraft): GateCall | undefined {
  const [first, ...others] = path
    .children("peripheralOperation")
    .filter((operation) => (operation.text("executionTrigger") === "AFTER_MOVEMENT") === isAfter);
  if (others.length > 0)
    omissions.note(
      "A path calls one skill before and one after, so further peripheral operations are left out.",
      path.name,
    );
  return first && { skill: plantName(`${first.name} ${first.required("locationName")}`) };
}
