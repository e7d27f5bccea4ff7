import TinyQueue from "tinyqueue";
import { limits } from "../limits.ts";
import type { Duration } from "../time.ts";
import type { Floor, Link, Point } from "./floor.ts";
import { lastOf, readyAt, type Stop, type Vehicle, type Visit } from "./timetable.ts";
import { firstFit, type Window, type Windows } from "./windows.ts";

/** A way on from the end of a vehicle's plan. It ends where the vehicle can stay for good. */
export interface Route {
  /** The stops that it makes before it sets out. */
  stopsHere: Stop[];
  visits: Visit[];
}

export interface Errand {
  stops: readonly Stop[];
  /** Where to end. The default is wherever it first can. */
  restAt?: Point;
}

interface Goal {
  point: Point;
  stop?: Stop;
  times: Float64Array;
  windows: readonly Window[];
}

/** Being at a point within one of its windows, with so many goals behind. */
interface State {
  point: Point;
  window: Window;
  done: number;
  readyAt: number;
  /** What moving others out of the way is deemed to cost. */
  toll: Duration;
  /** When the errand could be done at best, or was. */
  doneAt: number;
  rank: number;
  before: State | undefined;
  /** Absent at the start, and after a goal. */
  link: Link | undefined;
  setsOutAt: number;
}

/** A little greed spares the search the many equal ways across a grid. */
const greed = 0.2;
/** Where a vehicle rests matters less than when it is done. */
const weightOfLeaving = 0.25;

/** Finds the quickest route through the gaps of the timetable: A* over safe intervals. */
export function findRoute(
  floor: Floor,
  windows: Windows,
  vehicle: Vehicle,
  errand: Errand,
  now: number,
): Route | undefined {
  const { roads } = vehicle;
  const goalAt = (point: Point, stop?: Stop): Goal => ({
    point,
    stop,
    times: roads.tableTo(point),
    windows: windows.at(point),
  });
  const goals = errand.stops.map((stop) => goalAt(floor.point(stop.point), stop));
  if (errand.restAt !== undefined) goals.push(goalAt(errand.restAt));
  /** For each window and number of goals behind: the soonest that the vehicle was found to be ready there. */
  const earliest: number[] = [];
  const placeOf = ({ number }: Window, done: number): number => number * (goals.length + 1) + done;
  const open = new TinyQueue<State>([], (a, b) => a.rank - b.rank);

  const consider = (state: State): void => {
    const place = placeOf(state.window, state.done);
    while (earliest.length <= place) earliest.push(Infinity);
    if (state.readyAt >= (earliest[place] ?? Infinity)) return;
    earliest[place] = state.readyAt;
    let { point, readyAt: time } = state;
    let driving = 0;
    for (let index = state.done, goal = goals[index]; goal !== undefined; goal = goals[++index]) {
      const drive = goal.times[point.index] ?? Infinity;
      const stay = goal.stop?.stay ?? 0;
      driving += drive;
      time = firstFit(goal.windows, time + drive, stay) + stay;
      point = goal.point;
    }
    if (state.done < goals.length || state.link === undefined) state.doneAt = time;
    state.rank = state.doneAt + state.toll + greed * driving + weightOfLeaving * (time - state.doneAt);
    if (time < Infinity) open.push(state);
  };

  const last = lastOf(vehicle);
  const window = windows.at(last.point).find(({ until }) => until > last.arrivesAt);
  if (window === undefined || window.from > last.arrivesAt) return undefined;
  consider({
    point: last.point,
    window,
    done: 0,
    readyAt: readyAt(last, now),
    toll: 0,
    doneAt: 0,
    rank: 0,
    before: undefined,
    link: undefined,
    setsOutAt: 0,
  });

  for (let state = open.pop(); state !== undefined; state = open.pop()) {
    const { point, window, done, toll, doneAt } = state;
    if (state.readyAt !== earliest[placeOf(window, done)]) continue;
    const goal = goals[done];
    if (goal === undefined && window.until === Infinity) return routeTo(state, vehicle, goals);
    if (goal?.point === point && (goal.stop !== undefined || window.until === Infinity)) {
      const readyAt = state.readyAt + (goal.stop?.stay ?? 0);
      consider({
        point,
        window,
        done: done + 1,
        readyAt,
        toll,
        doneAt,
        rank: 0,
        before: state,
        link: undefined,
        setsOutAt: 0,
      });
    }
    for (const link of point.exits) {
      const drive = roads.drive(link);
      if (drive === Infinity) continue;
      for (const next of windows.at(link.to)) {
        const setsOutAt = windows.departure(link, Math.max(state.readyAt, next.from), drive);
        const readyAt = setsOutAt + drive;
        // It keeps the point that it leaves until it has reached the next.
        if (readyAt > window.until || readyAt === Infinity) break;
        if (readyAt >= next.until) continue;
        const tolls = next.displaces ? toll + limits.givingWayTime : toll;
        consider({
          point: link.to,
          window: next,
          done,
          readyAt,
          toll: tolls,
          doneAt,
          rank: 0,
          before: state,
          link,
          setsOutAt,
        });
      }
    }
  }
  return undefined;
}

function routeTo(end: State, vehicle: Vehicle, goals: readonly Goal[]): Route {
  const visits: Visit[] = [];
  let stops: Stop[] = [];
  for (let state = end; state.before !== undefined; state = state.before) {
    const { point, link, setsOutAt, readyAt: arrivesAt } = state;
    const stop = goals[state.before.done]?.stop;
    if (link !== undefined) {
      visits.push({ vehicle, point, link, stops, released: false, setsOutAt, arrivesAt, next: undefined });
      stops = [];
    } else if (stop !== undefined) stops.unshift(stop);
  }
  return { stopsHere: stops, visits: visits.reverse() };
}
