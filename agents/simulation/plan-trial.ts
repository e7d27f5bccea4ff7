import { messageOf } from "../../proto/errors.ts";
import { asKnownEvent } from "../../proto/events/events.ts";
import { limits } from "../../proto/limits.ts";
import { gainOver, type Score, type Terms, weightsOf } from "../../proto/model/objective.ts";
import { isStation } from "../../proto/model/resource.ts";
import type { Snapshot } from "../../proto/model/snapshot.ts";
import type { Row } from "../../proto/model/table.ts";
import { Timetable } from "../../proto/model/timetable.ts";
import { copyOf } from "../../proto/plain.ts";
import { hour, toSeconds } from "../../proto/time.ts";
import type { Problem, Schedule } from "../cloud/optimizer/problem.ts";
import { optimize, usualIterations } from "../cloud/optimizer/search/search.ts";
import { Formulation } from "../cloud/planning/formulation.ts";
import type { PlanRequest, Verdict } from "../cloud/planning/job.ts";
import { areNews, type Manner, manners, routesOf, rowsOf } from "../cloud/planning/rows.ts";
import { blankReading, measure, scoreOf, yardstickOf } from "../cloud/planning/scorecard.ts";
import type { Device } from "../runtime/device.ts";
import type { Clock } from "../runtime/ports.ts";
import { resumedId, simulatedDevice } from "./resumed-device.ts";
import type { Simulation } from "./simulation.ts";
import { asObserved, trialPlantOf, withoutSteering } from "./trial-plant.ts";

/** It is handed in, since a simulation in turn runs trials. */
type Simulator = typeof Simulation;

export type Solver = (problem: Problem, seed: number) => Schedule;

type Trial = Pick<Verdict, "milestones" | "timetable"> & { score: Score };

const measuredTypes = ["step.started", "step.finished", "item.finished"];
const milestones = 20;
/** A plan that costs at most this multiple of its own estimate in a trial has little to gain from a looser manner. */
const asPlanned = 1.02;
/** A step takes a few dozen appointments. A skill that waits for a signal which never comes would take them for ever. */
const appointmentsPerStep = 1000;
const appointmentsPerLook = 4;
/** The steps of a problem that is worth a whole budget. */
const fullSize = 50;
/** Of its budget, for a search that begins from the plan in force. */
const warmShare = 0.3;

/** The share of a search's budget that a problem gets. A small one is solved long before that is spent. */
export function effortFor({ operations }: Problem): number {
  return Math.min(1, operations.length / fullSize) ** 2;
}

export const usualSolver: Solver = (problem, seed) =>
  optimize(
    problem,
    seed,
    Math.ceil(usualIterations(problem) * effortFor(problem) * (problem.warmStart ? warmShare : 1)),
  );

/** Does the cloud's planning jobs in a simulation, where they take no time. */
export function planningDevice(clock: Clock, simulator: Simulator, solve: Solver = usualSolver): Device {
  return {
    perform(action, report) {
      if (action.kind !== "compute") return;
      const { id, input } = action;
      clock.soon(() => {
        try {
          // The cloud agent of this very simulation made it.
          const formulation = new Formulation(input as PlanRequest);
          const schedule = solve(formulation.problem, formulation.request.seed);
          report({ kind: "computed", id, output: tryPlan(formulation, schedule, simulator) });
        } catch (error) {
          report({ kind: "computed", id, error: messageOf(error) });
        }
      });
    },
  };
}

/** Runs the tables in force and the plan through the production agents, from the snapshot, and says which is better. */
export function tryPlan(formulation: Formulation, schedule: Schedule, simulator: Simulator): Verdict {
  const baseline = runTrial(formulation, undefined, simulator);
  const { makespan, value } = schedule.objective;
  const tryAs = (manner: Manner): Trial & { rows: Row[]; manner: Manner } => {
    const rows = rowsOf(formulation, schedule, manner);
    return { ...runTrial(formulation, rows, simulator), rows, manner };
  };
  const weights = weightsOf(formulation.request.snapshot.site.objective);
  const isBetter = (score: Score, than: Score): boolean => gainsEnough(weights, score, than);
  const strict = tryAs("strict");
  const isOffPlan =
    strict.score.cost > (asPlanned * value) / hour && formulation.horizon.steps <= limits.twiceTriedSteps;
  const free = isOffPlan || !isBetter(strict.score, baseline.score) ? tryAs("free") : strict;
  const best = isBetter(free.score, strict.score) ? free : strict;
  const { score: predicted, rows, manner } = best;
  const figures = { baseline: baseline.score, predicted, plannedMakespanSeconds: toSeconds(makespan) };
  const outlookOf = ({ milestones, timetable }: Trial): Omit<Trial, "score"> => ({ milestones, timetable });
  if (isBetter(predicted, baseline.score))
    return { ...figures, ...outlookOf(best), rows, reason: `better in simulation, where ${manners[manner]}` };
  const reason =
    predicted.unfinished > baseline.score.unfinished
      ? "in simulation it left more items unfinished than the tables in force"
      : "in simulation it was no better than the tables in force";
  const routes = routesOf(formulation);
  const isNews = areNews(routes, formulation.request.snapshot.rows.plan ?? []);
  return { ...figures, ...outlookOf(baseline), routes: isNews ? routes : undefined, reason };
}

function gainsEnough(weights: Terms, score: Score, than: Score): boolean {
  if (score.unfinished !== than.unfinished) return score.unfinished < than.unfinished;
  if (gainOver(than, score) >= limits.leastPlanGain) return true;
  // One order that is overdue anyway can dwarf all that a plan is able to change.
  const besidesLateness = ({ makespanSeconds, kilowattHours }: Score): number =>
    (weights.makespan * makespanSeconds) / toSeconds(hour) + weights.energy * kilowattHours;
  return score.cost <= than.cost && besidesLateness(score) < (1 - limits.leastPlanGain) * besidesLateness(than);
}

/** With no rows, the line goes on as it would: by the plan in force, or else by negotiation. */
function runTrial({ horizon, request }: Formulation, plan: Row[] | undefined, simulator: Simulator): Trial {
  const { snapshot, observed, seed } = request;
  const descriptions = new Map(snapshot.resources.map(({ description }) => [description.id, description]));
  const resources = snapshot.resources.map((resource) => {
    const { id, kind } = resource.description;
    return !isStation({ kind }) || horizon.awaited.has(id) ? { ...resource, backIn: horizon.repair } : resource;
  });
  const from: Snapshot = copyOf(withoutSteering({ ...snapshot, resources }));
  const yardstick = yardstickOf(horizon);
  const reading = blankReading(yardstick);
  const stepEnds: number[] = [];
  const resumed = new Map(snapshot.calls.map(({ call, elapsed }) => [resumedId(call), -Math.ceil(elapsed)]));
  const timetable = new Timetable(snapshot.at, resumed);
  const isPlanned = (plan ?? snapshot.rows.plan ?? []).some(
    (row) => row.kind === "itinerary" && Object.hasOwn(yardstick.items, row.item),
  );
  const { time } = new simulator(trialPlantOf(from), {
    policy: isPlanned ? "tables" : "negotiate",
    seed,
    from,
    rows: plan && { plan },
    devices: (resource, setting) => simulatedDevice(asObserved(resource, descriptions, observed), setting),
    onEvent: (journalEvent) => {
      const { type, t } = journalEvent;
      const event = measuredTypes.includes(type ?? "") ? asKnownEvent(journalEvent) : undefined;
      if (event === undefined) return;
      measure(yardstick, reading, event, (id) => descriptions.get(id));
      timetable.add(event);
      if (type === "step.finished") stepEnds.push(Date.parse(t) - snapshot.at);
    },
  });
  // Through a night or a holiday the agents look at the clock now and then, and that must not use the budget up.
  const waking = (): number =>
    (appointmentsPerLook * Math.min(time.elapsed, snapshot.site.calendars ? limits.calendarHorizon : 0)) /
    limits.releaseHorizon;
  const budget = appointmentsPerStep * (horizon.steps + descriptions.size);
  for (let used = 0; reading.unfinished > 0 && used < budget + waking() && time.step(); ) used++;
  const every = Math.ceil(stepEnds.length / milestones);
  return {
    score: scoreOf(yardstick, reading),
    timetable: timetable.items,
    milestones: stepEnds.flatMap((after, index) => ((index + 1) % every === 0 ? { steps: index + 1, after } : [])),
  };
}
