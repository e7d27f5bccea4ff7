import { runExperiment } from "../../agents/simulation/replay/experiment.ts";
import { Recorder } from "../../agents/simulation/replay/recorder.ts";
import { recordingOf } from "../../agents/simulation/replay/recording.ts";
import { experimentDesign } from "../../proto/model/experiment.ts";
import { type Line, timeAt } from "./line.ts";

/** The period is in seconds. */
export function excerptOf({ events }: Line, from?: number, to?: number) {
  const wall = (seconds?: number) => (seconds === undefined ? undefined : Date.parse(timeAt(seconds)));
  const recorder = new Recorder({ from: wall(from), to: wall(to) });
  for (const event of events) recorder.add(event);
  return recorder.finish();
}

export function findingsIn(excerpt, { plant, ownPolicies, ...design } = {}) {
  return runExperiment(
    recordingOf(excerpt),
    { ...experimentDesign.parse({ seeds: 1, ...design }), plant },
    { ownPolicies },
  );
}

export const findingsOf = (line: Line, { from, to, ...design } = {}) => findingsIn(excerptOf(line, from, to), design);

export const replay = (line: Line, design = {}) => findingsOf(line, design).comparison;
