import { randomUUID } from "node:crypto";
import { setTimeout as pause } from "node:timers/promises";
import { ask } from "../../infra/nats/index.ts";
import { until } from "../support/wait.ts";
import { type Benchmark, spread, timeOf } from "./benchmark.ts";
import { eventsOf, Installation, submit } from "./installation.ts";
import { straightLine } from "./plants.ts";
import { faultsOfRecord } from "./record.ts";

const target = 100;

/** A hold of a line reaches all its stations at once, while each is in the middle of a call. */
export const benchmark: Benchmark = {
  sizes: { stations: 100, edges: 4, holds: 20 },

  async measure(run, { stations, edges, holds }) {
    const ids = Array.from({ length: stations }, (_, index) => `saw-${index + 1}`);
    const shareOf = (parts: number, part: number) => ids.filter((_, index) => index % parts === part);
    const cells = Array.from({ length: Math.ceil(stations / 10) }, (_, index) => `cell-${index + 1}`);
    const plant = straightLine({ Cut: ids }, "10h");
    plant.resources = plant.resources.map((one) => ({ ...one, slots: one.kind === "store" ? stations : 1 }));
    // The heartbeats are the usual ones, but a slow start of 100 agents must not count as their loss.
    plant.liveness = { lostAfter: "10s" };
    plant.lines = [
      { id: "line", members: cells },
      ...cells.map((id, index) => ({ id, kind: "cell" as const, members: shareOf(cells.length, index) })),
    ];
    const installation = await Installation.start(run, plant);
    const cloud = await installation.startCloud("tables");
    const { api } = await installation.startSite();
    for (let edge = 0; edge < edges; edge++)
      await installation.startEdge(`edge-${edge}`, [...shareOf(edges, edge), ...(edge === 0 ? ["store"] : [])]);

    const count = async (filter: string) =>
      (await api.request(`{ resources(kind: "workstation", ${filter}, first: 1000) { id } }`)).resources.length;
    const settle = async (state: string) => {
      // No question may compete with the hold.
      await pause(500);
      await until(`all are ${state}`, async () => (await count(`online: true, state: [${state}]`)) === stations);
    };
    await settle("EXECUTE");
    await submit(api, { id: "PO-1", product: "bar", quantity: stations });
    const areAllAtWork = async () => {
      const { units } = await api.request("{ units(level: [RESOURCE], first: 1000) { activity } }");
      return units.filter(({ activity }) => activity === "WORKING").length === stations;
    };
    await until("all are at work", areAllAtWork, { interval: 500 });

    const tellLine = (command: string) =>
      api.request(`mutation { command(resource: "line", command: ${command}) { id } }`);
    const tellEach = (command: "HOLD" | "UNHOLD") =>
      Promise.all(
        ids.map((id) => ask(installation.leaf, installation.plant.site, id, "command", { id: randomUUID(), command })),
      );
    const [sentAt, direct] = [[], []];
    for (let round = 0; round < holds; round++) {
      sentAt.push(Date.now());
      await tellLine("HOLD");
      await settle("HELD");
      await tellLine("UNHOLD");
      await settle("EXECUTE");
      direct.push(await timeOf(() => tellEach("HOLD")));
      await settle("HELD");
      await tellEach("UNHOLD");
      await settle("EXECUTE");
    }
    run.check("The record is complete", await faultsOfRecord(installation));

    const states = [...(await eventsOf(cloud.api, "resource.state")), ...(await eventsOf(cloud.api, "unit.state"))];
    /** For each hold, the time until the last of these units was in the state. */
    const timesUntil = (state: string, units: string[]): number[] => {
      const entries = units.map((id) =>
        states
          .filter((event) => (event.unit ?? event.resource) === id && event.state === state)
          .map(({ t }) => Date.parse(t)),
      );
      return sentAt.map((sent) => Math.max(...entries.map((times) => times.find((t) => t >= sent) ?? Infinity)) - sent);
    };
    const held = timesUntil("HELD", ids);
    const reached = timesUntil("HOLDING", ids);
    run.figure("Until the hold has reached the last station", spread(reached), {
      baseline: `a request to each station, all at once, until the last answers: ${spread(direct)}`,
      target: `under ${target} ms`,
      met: Math.max(...reached) < target,
    });
    run.figure("Until the last station's device has confirmed the pause", spread(held));
    const line = timesUntil("HELD", ["line"]);
    run.figure("Until the line is HELD", spread(line));
    run.check("The line was never HELD before its stations, and every call stayed open", [
      ...line.flatMap((time, round) => (time < held[round] ? `hold ${round + 1} completed early` : [])),
      ...((await areAllAtWork()) && (await eventsOf(cloud.api, "step.finished")).length === 0
        ? []
        : ["calls have ended"]),
    ]);
  },
};
