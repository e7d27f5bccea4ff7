import { runExperiment } from "../../agents/simulation/replay/experiment.ts";
import { Recorder } from "../../agents/simulation/replay/recorder.ts";
import { recordingOf } from "../../agents/simulation/replay/recording.ts";
import { experimentDesign } from "../../proto/model/experiment.ts";
import { type Line, timeAt } from "./line.ts";

export function findingsOf({ events }: Line, { from, to, plant, ownPolicies, ...design } = {}) {
  const wall = (seconds?: number) => (seconds === undefined ? undefined : Date.parse(timeAt(seconds)));
  const recorder = new Recorder({ from: wall(from), to: wall(to) });
  for (const event of events) recorder.add(event);
  return runExperiment(
    recordingOf(recorder.finish()),
    { ...experimentDesign.parse({ seeds: 1, ...design }), plant },
    { ownPolicies },
  );
}

export const replay = (line: Line, design = {}) => findingsOf(line, design).comparison;
