import type { TaskKind, VehicleTask } from "../../../agents/runtime/vehicle.ts";
import type { StandingAction } from "../../../proto/model/guidance.ts";
import type { Value, Values } from "../../../proto/model/values.ts";
import { type Dialect, underEach } from "./dialects.ts";
import type { Profile } from "./profile.ts";

export interface ActionMessage {
  actionId: string;
  actionType: string;
  blockingType: string;
  actionParameters?: { key: string; value: Value }[];
}

export function actionTypeOf(kind: TaskKind, { settings, dialect }: Profile): string {
  return settings.actions?.[kind]?.actionType ?? dialect.actionTypes[kind];
}

export function taskAction(task: VehicleTask, profile: Profile): ActionMessage {
  const { kind, id, resource } = task;
  const actionType = actionTypeOf(kind, profile);
  const { with: given, without = [] } = profile.settings.actions?.[kind] ?? {};
  const usual = Object.entries(usualParameters(task, profile)).filter(
    ([key, value]) => value !== undefined && profile.factsheet.takesParameter(actionType, key),
  );
  const isHandover = resource !== undefined && (kind === "pick" || kind === "drop");
  const all = { ...Object.fromEntries(usual), ...given, ...(isHandover && profile.map.stationOf(resource)[kind]) };
  const kept = Object.entries(all).filter(([key]) => !without.includes(key));
  return action(id, actionType, "HARD", Object.fromEntries(kept) as Values);
}

/** The standard demands a `stationType` and a `loadType` for a pick. These are its own examples. */
function usualParameters({ kind, resource, part }: VehicleTask, { map, factsheet }: Profile): Partial<Values> {
  if (kind !== "pick" && kind !== "drop") return {};
  const station = resource === undefined ? undefined : map.stationOf(resource);
  const loadId = part !== undefined && part.length <= (factsheet.text.loadIdLen ?? Infinity) ? part : undefined;
  return { stationType: "floor", stationName: station?.name, loadType: "EPAL", loadId, height: station?.height };
}

/** Those that the layout attaches to a node or an edge. */
export function standingActions(actions: readonly StandingAction[] = [], idPrefix: string): ActionMessage[] {
  return actions.map((one, place) => action(`${idPrefix}:${place}`, one.actionType, one.blockingType, one.with));
}

/** The content of an `instantActions` message. It blocks nothing, so that a stop never queues behind a cancellation. */
export function instantMessage(kind: keyof Dialect["actionTypes"], id: string, profile: Profile): object {
  const { dialect, settings } = profile;
  const isOwn = kind === "stopCharging";
  const type = isOwn ? actionTypeOf(kind, profile) : dialect.actionTypes[kind];
  const instant = action(id, type, "NONE", isOwn ? settings.actions?.[kind]?.with : undefined);
  return underEach(dialect.instantListKeys, [{ ...instant, ...underEach(dialect.instantTypeKeys, type) }]);
}

function action(actionId: string, actionType: string, blockingType: string, parameters: Values = {}): ActionMessage {
  const actionParameters = Object.entries(parameters).map(([key, value]) => ({ key, value }));
  return { actionId, actionType, blockingType, ...(actionParameters.length > 0 && { actionParameters }) };
}
