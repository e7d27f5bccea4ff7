import type { StandingAction, Trajectory } from "../../../../proto/model/guidance.ts";
import { type Values, values } from "../../../../proto/model/values.ts";
import { plantName } from "../../names.ts";
import { type DraftPoint, headingOf, type Passage } from "../draft.ts";
import type { Omissions } from "../omissions.ts";
import { traced, validCurve } from "./curves.ts";
import type { EdgeProperties, LifAction, NodeProperties } from "./schema.ts";

/** Metres by which a curve may miss its nodes. */
const curveTolerance = 0.1;

/** The fleet sends these when they are due. */
const ownActions = new Set(["pick", "drop", "startcharging", "stopcharging"]);

/** Those that the properties are for. With none named they are for all. */
export function typesOf({
  vehicleTypeId,
  vehicleTypeIds,
  mobileRobotTypes,
}: NodeProperties | EdgeProperties): string[] {
  const series = mobileRobotTypes.map(({ manufacturer, seriesName }) => `${manufacturer}.${seriesName}`);
  return [...(vehicleTypeId === undefined ? [] : [vehicleTypeId]), ...vehicleTypeIds, ...series].map(plantName);
}

export function isAction(action: LifAction, type: string): boolean {
  return action.actionType?.toLowerCase() === type.toLowerCase();
}

export function parametersOf(action: LifAction | undefined, omissions: Omissions): Values | undefined {
  const entries = (action?.actionParameters ?? []).flatMap(({ key, value }) => {
    if (key === undefined) return [];
    const parsed = values.safeParse({ [key]: value });
    if (!parsed.success)
      omissions.note("Parameters of actions that are not text, a number or a truth value are left out.", key);
    return Object.entries(parsed.data ?? {});
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** The actions that must go with every order. */
export function standingActions(
  { actions, requiredActions }: Pick<NodeProperties, "actions" | "requiredActions">,
  omissions: Omissions,
): StandingAction[] | undefined {
  const standing = [...requiredActions, ...actions].flatMap((action): StandingAction[] => {
    const { actionType, blockingType, requirementType, required } = action;
    if (actionType === undefined || ownActions.has(actionType.toLowerCase())) return [];
    if (requiredActions.includes(action) || requirementType === "REQUIRED" || required) {
      return [
        {
          actionType,
          blockingType: blockingType === "SINGLE" ? "HARD" : blockingType,
          with: parametersOf(action, omissions),
        },
      ];
    }
    omissions.note("These actions are not required, so they are never sent.", actionType);
    return [];
  });
  return standing.length > 0 ? standing : undefined;
}

export function angleOf(written: number | undefined, subject: string, omissions: Omissions): number | undefined {
  if (written === undefined) return undefined;
  if (Math.abs(written) <= 2 * Math.PI + 0.01) return headingOf(written);
  omissions.note("These angles are too large for the radians of LIF, so they are taken as degrees.", subject);
  return headingOf((written * Math.PI) / 180);
}

export function noteLoads(
  { loadRestriction }: NodeProperties | EdgeProperties,
  subject: string,
  omissions: Omissions,
): void {
  const { loaded = true, unloaded = true, loadSetNames = [] } = loadRestriction ?? {};
  if (loaded && unloaded && loadSetNames.length === 0) return;
  omissions.note(
    "Load restrictions are left out: vehicles drive here whatever they carry. Close the path if that is unsafe.",
    subject,
  );
}

export function passageOf(
  edgeId: string,
  from: DraftPoint,
  to: DraftPoint,
  properties: EdgeProperties,
  omissions: Omissions,
): Passage {
  const { maxSpeed, maxRotationSpeed, minHeight, maxHeight, reachOrientationBeforeEntering: turnsFirst } = properties;
  noteLoads(properties, edgeId, omissions);
  if (properties.rotationAtStartNodeAllowed !== "BOTH" || properties.rotationAtEndNodeAllowed !== "BOTH") {
    omissions.note(
      "Rules for turning on a node are left out: a route may join any edge that ends there to any that begins.",
      edgeId,
    );
  }
  if (!properties.reentryAllowed)
    omissions.note("Bans on re-entry are left out: a vehicle rejoins on any node.", edgeId);
  const isSet = (limit: number | undefined): limit is number => limit !== undefined && limit > 0;
  if (maxSpeed !== undefined && !isSet(maxSpeed))
    omissions.note("A maxSpeed of 0 or less is taken as no limit.", edgeId);
  const edge = {
    edgeId,
    orientation: angleOf(properties.vehicleOrientation ?? properties.mobileRobotOrientations[0], edgeId, omissions),
    orientationType: properties.orientationType === "GLOBAL" ? properties.orientationType : undefined,
    rotationAllowed: properties.rotationAllowed ?? (turnsFirst === undefined ? undefined : !turnsFirst),
    maxRotationSpeed: isSet(maxRotationSpeed) ? maxRotationSpeed : undefined,
    minHeight,
    maxHeight: isSet(maxHeight) ? maxHeight : undefined,
    trajectory: curveOf(properties, edgeId, omissions),
    actions: standingActions(properties, omissions),
  };
  const metres = edge.trajectory && lengthOf(edge.trajectory, edgeId, from, to, omissions);
  return { from, to, metres, metresPerSecond: isSet(maxSpeed) ? maxSpeed : undefined, edge };
}

function curveOf({ trajectory }: EdgeProperties, edgeId: string, omissions: Omissions): Trajectory | undefined {
  if (trajectory === undefined || trajectory.controlPoints.length === 0) return undefined;
  const curve = validCurve(trajectory);
  if (curve === undefined) omissions.note("These trajectories are no valid NURBS curves, and are left out.", edgeId);
  return curve;
}

function lengthOf(curve: Trajectory, edgeId: string, from: DraftPoint, to: DraftPoint, omissions: Omissions): number {
  const points = traced(curve);
  const apart = ([x1, y1]: readonly number[] = [], [x2, y2]: readonly number[] = []): number =>
    Math.hypot((x2 ?? 0) - (x1 ?? 0), (y2 ?? 0) - (y1 ?? 0));
  const length = points.slice(1).reduce((sum, point, index) => sum + apart(points[index], point), 0);
  const straight = apart([from.x, from.y], [to.x, to.y]);
  if (Math.max(apart(points[0], [from.x, from.y]), apart(points.at(-1), [to.x, to.y])) > curveTolerance) {
    omissions.note("These trajectories do not join their nodes. They are sent as they are, so check them.", edgeId);
  }
  if (length > straight + curveTolerance) {
    omissions.note(
      "Traffic control judges a curve by the straight line between its ends. Add a zone where it swings near another path.",
      edgeId,
    );
  }
  return Math.max(length, straight);
}
