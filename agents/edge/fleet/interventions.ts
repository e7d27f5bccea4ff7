import { MillwrightError } from "../../../proto/errors.ts";
import { type RequestOf, whoAsks } from "../../../proto/messages/requests.ts";
import { pathsOf } from "../../../proto/model/layout.ts";
import { isoTime } from "../../../proto/time.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import { nameOf } from "./closures.ts";
import { doubtMove } from "./moves.ts";
import type { Pilot } from "./pilot.ts";
import { leave, readmit } from "./tracking.ts";
import type { Yard } from "./yard.ts";

// What people do to single vehicles, and to the floor.

export function changeVehicle(yard: Yard, request: RequestOf<"vehicle">, turn: Turn): void {
  const { vehicle, action, by, reason } = request;
  const pilot = yard.pilot(vehicle);
  if (pilot === undefined) {
    const ids = yard.pilots.map(({ id }) => id);
    const hint = suggestion(vehicle, ids, "vehicles");
    throw new MillwrightError("NOT_FOUND", `${yard.fleet.id} has no vehicle "${vehicle}". ${hint}`);
  }
  if (action === "clear") clear(yard, pilot, whoAsks(request), turn);
  else if (action === "retire") pilot.write({ isRetired: true });
  else bringBack(yard, pilot, turn);
  yard.stir();
  turn.emit({ type: "vehicle.changed", resource: yard.fleet.id, vehicle, action, by, reason });
}

function clear(yard: Yard, pilot: Pilot, who: string, turn: Turn): void {
  const { id, move, trouble, log, state } = pilot;
  if (log.cleared !== undefined) return;
  if (state?.driving || (trouble === undefined && (log.base.length > 1 || log.released !== undefined))) {
    throw new MillwrightError(
      "NOT_NOW",
      `${id} is at work. Retire it and let it park, or switch it to manual, before you take it off the floor.`,
    );
  }
  if (move?.isBound) doubtMove(yard, move, `${id} was cleared by ${who}, and may have had the part`, turn);
  else if (move !== undefined) yard.assign(move, undefined);
  leave(yard, pilot, turn);
  const isAway = state === undefined || state.manual || trouble?.state === "ASTRAY";
  pilot.recall("it was cleared");
  const gone = { base: [pilot.point], index: undefined, released: undefined, isMissing: undefined };
  pilot.write({ ...gone, cleared: isAway ? "away" : "present" });
  yard.place(pilot);
}

/** It gets a clean slate, and is resumed if it was paused. */
function bringBack(yard: Yard, pilot: Pilot, turn: Turn): void {
  const { id, state, log } = pilot;
  if (log.cleared !== undefined && (state === undefined || !yard.map.locate(state, pilot.vehicle))) {
    throw new MillwrightError(
      "NOT_NOW",
      `${id} does not say that it is on the layout. Put it on a point and switch it on: it then returns by itself.`,
    );
  }
  const recall = log.recall && { ...log.recall, cancels: 0 };
  const commands = log.commands.filter(({ kind }) => kind !== "cancel");
  pilot.write({ isRetired: undefined, failures: undefined, isPaused: state?.paused ?? log.isPaused, recall, commands });
  if (log.cleared !== undefined) readmit(yard, pilot, turn);
}

/** What has been released already is still driven. Only a stop of the fleet holds a vehicle at once. */
export function block(yard: Yard, { point, path, blocked, by, reason }: RequestOf<"block">, turn: Turn): void {
  const { map, closures, fleet } = yard;
  const place = { point, path };
  if (!blocked && closures.find(place) === undefined)
    throw new MillwrightError("NOT_FOUND", `${fleet.id} has not blocked ${nameOf(place)}.`);
  const unknown = (path ?? [point ?? ""]).find((one): boolean => !map.has(one));
  if (blocked && unknown !== undefined) {
    const hint = suggestion(unknown, Object.keys(map.layout.points), "points");
    throw new MillwrightError("NOT_FOUND", `The layout has no point "${unknown}". ${hint}`);
  }
  if (blocked && path && !pathsOf(map.layout).some(({ from, to }) => path.includes(from) && path.includes(to)))
    throw new MillwrightError("NOT_FOUND", `No path joins ${path[0]} and ${path[1]}. Name two neighbouring points.`);
  if (blocked) closures.block({ ...place, by, reason, since: isoTime(turn.now.wall) });
  else closures.open(place);
  yard.applyClosures();
  turn.emit({ type: "fleet.blocked", resource: fleet.id, ...place, blocked, by, reason });
}
