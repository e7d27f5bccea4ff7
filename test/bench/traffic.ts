// How long a routing decision takes in a large fleet.
import { Random } from "../../agents/simulation/random.ts";
import { RoadMap } from "../../proto/routes/road-map.ts";
import { grid } from "../support/layouts.ts";
import { TrafficTrial } from "../support/traffic-trial.ts";
import { type Benchmark, median, shown } from "./benchmark.ts";

const percentile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];

export const benchmark: Benchmark = {
  sizes: { vehicles: 100, points: 2000, moves: 3000 },

  async measure(run, { vehicles, points: size, moves }) {
    for (const streets of [false, true]) {
      const name = streets ? "one-way streets" : "two-way grid";
      const random = new Random(name);
      const width = Math.round(Math.sqrt(size * 1.25));
      const layout = grid(width, Math.ceil(size / width), streets);
      const points = Object.keys(layout.points);
      const spacing = Math.floor(points.length / vehicles);
      const movers = Array.from({ length: vehicles }, (_, index) => ({
        id: `v${index}`,
        at: points[index * spacing],
        speed: 1,
      }));
      let left = moves;
      let sent = 0;
      const trial = new TrafficTrial(layout, movers, {
        stay: 5000,
        delay: (usual) => Math.round(usual * random.between(0.9, 1.3)),
        work() {
          if (left === 0) return undefined;
          left--;
          sent++;
          return [random.pick(points), random.pick(points)];
        },
      });
      const decisions: number[] = [];
      const rounds: number[] = [];
      trial.around = (advance) => {
        const start = performance.now();
        advance();
        const took = performance.now() - start;
        rounds.push(took);
        if (sent === 1) decisions.push(took);
        sent = 0;
      };
      trial.run();

      const bare = Array.from({ length: 50 }, () => {
        const roads = new RoadMap(layout);
        const start = performance.now();
        roads.route(random.pick(points), random.pick(points));
        return performance.now() - start;
      });
      const slow = percentile(decisions, 0.99);
      run.figure(`${name}, 99th percentile of ${shown(decisions.length)} decisions`, `${shown(slow, 1)} ms`, {
        baseline: `median ${shown(median(decisions), 1)} ms; a shortest path on the empty floor: ${shown(median(bare), 1)} ms`,
        target: "under 10 ms",
        met: slow < 10,
      });
      run.figure(`${name}, the longest of all ${shown(rounds.length)} rounds`, `${shown(percentile(rounds, 1))} ms`);
      run.check(`${name}: every move is made, with no collision`, [...trial.collisions, ...trial.unfinished]);
    }
  },
};
