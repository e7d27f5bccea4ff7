// What traffic control costs a fleet in moves per hour, on openTCS's demo plant.
import { join } from "node:path";
import { Random } from "../../agents/simulation/random.ts";
import { importOpenTcs } from "../../infra/formats/layouts/opentcs/import.ts";
import { FleetRig } from "../support/fleet-rig.ts";
import { type Benchmark, percent, shown } from "./benchmark.ts";

export const benchmark: Benchmark = {
  sizes: { moves: 1000, waiting: 4 },

  async measure(run, { moves, waiting }) {
    const data = process.env.MILLWRIGHT_TEST_DATA;
    if (!data)
      return run.check("the demo plant is there", ["set MILLWRIGHT_TEST_DATA to a folder with agv/Demo-01.xml"]);
    const { layout, resources } = (await importOpenTcs([join(data, "agv/Demo-01.xml")])).plant;
    const [{ vehicles, id: _id, battery: _battery, ...fleet }] = resources;
    const points = Object.values(layout.stations).map(({ at }) => at);

    const movesPerHour = (drivers: object[], handling: string): number => {
      const rig = new FleetRig(layout, drivers, { ...fleet, handling });
      const random = new Random("Demo-01");
      const addMove = (): void => {
        const from = random.pick(points);
        rig.move(from, random.pick(points.filter((point) => point !== from)));
      };
      rig.onResult = addMove;
      for (let count = 0; count < drivers.length + waiting; count++) addMove();
      rig.until(() => rig.results.size >= moves, Infinity);
      const failed = [...rig.results.keys()].filter((id) => rig.fateOf(id) !== "ok");
      run.check(`${drivers.length} of the vehicles make ${shown(moves)} moves, with no collision`, failed);
      return (3600 * moves) / rig.seconds;
    };

    for (const handling of ["0s", "10s"]) {
      // A vehicle that is alone has the same dispatching, doors and choice of moves, and nobody in its way.
      const free = vehicles.length * movesPerHour(vehicles.slice(0, 1), handling);
      const real = movesPerHour(vehicles, handling);
      run.figure(`with ${handling} to pick or drop`, `${shown(real, 1)} moves/h, ${percent(real / free)}`, {
        baseline: `passing through each other: ${shown(free, 1)}`,
        target: "at least 80%",
        met: real >= 0.8 * free,
      });
    }
  },
};
