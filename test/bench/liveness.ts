import { setTimeout as pause } from "node:timers/promises";
import { ApiClient } from "../../infra/api/client.ts";
import { limits } from "../../proto/limits.ts";
import { dispatcherId, subjects } from "../../proto/messages/subjects.ts";
import { startPlant } from "../support/plant.ts";
import { until } from "../support/wait.ts";
import { type Benchmark, percent, type Run, shown, spread, timeOf } from "./benchmark.ts";
import { eventsOf, Installation, type RoleProcess, submit, untilDone } from "./installation.ts";
import { deviceOrder, electronicsFile, straightLine } from "./plants.ts";
import { processorTime, startIdler } from "./processes.ts";
import { faultsOfRecord } from "./record.ts";

/** A station that is dead shows as offline soon, and one that is only busy never does. */
export const benchmark: Benchmark = {
  sizes: { kills: 10, seconds: 300, speed: 200 },

  async measure(run, { kills, seconds, speed }) {
    await killStations(run, kills);
    await run.end();
    await countFalseAlarms(run, seconds, speed);
  },
};

async function killStations(run: Run, kills: number): Promise<void> {
  const installation = await Installation.start(run, straightLine({ Cut: ["saw-1", "saw-2"] }, "50ms"));
  const cloud = await installation.startCloud();
  await installation.startEdge("edge", ["store", "saw-2"]);
  const site = await installation.startSite();
  const [atSite, inCloud, faults] = [[], [], []];
  for (let kill = 0; kill < kills; kill++) {
    const station = await installation.startEdge("saw-1", ["saw-1"]);
    await installation.allOnline(cloud);
    await justAfterHeartbeat(installation, "saw-1");
    // The first kill is the worst case, and the others spread over the time until the next heartbeat.
    await pause((kill / kills) * limits.heartbeat);
    void station.stop("SIGKILL");
    const [siteTime, cloudTime] = await Promise.all([site, cloud].map((role) => timeUntilOffline(role, "saw-1")));
    atSite.push(siteTime);
    inCloud.push(cloudTime);

    const order = { id: `after-kill-${kill + 1}`, product: "bar", quantity: 4 };
    await submit(cloud.api, order);
    const good = await untilDone(cloud.api, order.id);
    if (good !== order.quantity) faults.push(`${order.id} made ${good} of ${order.quantity} items`);
  }
  await installation.startEdge("saw-1", ["saw-1"]);

  for (const [where, times] of Object.entries({ "the site's": atSite, "the cloud's": inCloud })) {
    run.figure(`From kill -9 to offline at ${where} API`, spread(times), {
      baseline: `silence alone: ${limits.lostAfter} ms`,
      target: "within 1,000 ms",
      met: Math.max(...times) <= 1000,
    });
  }
  run.check("New work finished at the other station", faults);
  run.check("The record is complete", await faultsOfRecord(installation));
}

async function justAfterHeartbeat({ leaf, plant }: Installation, resource: string): Promise<void> {
  const heartbeats = leaf.subscribe(subjects.frame(plant.site, resource, dispatcherId), { max: 1, timeout: 10_000 });
  await heartbeats[Symbol.asyncIterator]().next();
}

function timeUntilOffline({ api }: RoleProcess, id: string): Promise<number> {
  const isOffline = async () => {
    const { resources } = await api.request("{ resources(online: false) { id } }");
    return resources.some((resource) => resource.id === id);
  };
  return timeOf(() => until(`${id} is offline`, isOffline, { interval: 10 }));
}

async function countFalseAlarms(run: Run, seconds: number, speed: number): Promise<void> {
  const plant = await startPlant(electronicsFile, { args: [`--speed=${speed}`] });
  run.atEnd(plant.stop);
  const [cloud, site] = [plant.ready.graphql, plant.ready.site].map((url) => new ApiClient(url, plant.ready.token));
  const roles = ["dispatcher", "edge", "cloud"] as const;
  const pids = roles.map((role) => plant.pidOf(role));
  const idler = startIdler();
  run.atEnd(idler.stop);

  const [startedAt, start, usedBefore] = [new Date().toISOString(), performance.now(), pids.map(processorTime)];
  const itemsPerOrder = 2;
  let [submitted, ranDry] = [0, 0];
  while (performance.now() - start < seconds * 1000) {
    const { orders } = await site.request("{ orders(state: [RELEASED]) { id } }");
    if (submitted > 0 && orders.length === 0) ranDry++;
    for (let waiting = orders.length; waiting < 15; waiting++, submitted++)
      await submit(cloud, deviceOrder(`PO-${submitted + 1}`, submitted, itemsPerOrder));
    await pause(1000);
  }
  const elapsed = (performance.now() - start) / 1000;
  const shares = pids.map(
    (pid, index) => `${roles[index]} ${percent((processorTime(pid) - usedBefore[index]) / elapsed)}`,
  );
  const [endedAt, longestGap] = [new Date().toISOString(), await idler.stop()];

  // The dispatcher's events arrive in order, so the cloud has all of its alarms once it has the last order's end.
  let good = 0;
  for (let number = 1; number <= submitted; number++) good += await untilDone(cloud, `PO-${number}`);
  const steps = (await eventsOf(cloud, "step.finished")).filter(({ t }) => t <= endedAt);
  const alarms = (await eventsOf(cloud, "resource.online")).filter(({ t, online }) => t >= startedAt && !online);

  run.figure("Load", `${shown(steps.length / elapsed, 1)} steps/s; of one core, ${shares.join(", ")}`);
  run.figure(`False alarms in ${shown(elapsed)} s`, shown(alarms.length), {
    baseline: `longest gap in an idle process's event loop: ${shown(longestGap)} ms`,
    target: "none",
    met: alarms.length === 0,
  });
  for (const { t, resource, reason } of alarms.slice(0, 3)) run.figure(`At ${t}`, `${resource} is ${reason}`);
  run.check("Orders were always waiting, no process died, and every item was made", [
    ...(ranDry > 0 ? [`no order was waiting at ${ranDry} looks`] : []),
    ...roles.filter((role, index) => plant.pidOf(role) !== pids[index]).map((role) => `the ${role} died`),
    ...(good === submitted * itemsPerOrder ? [] : [`${good} of ${submitted * itemsPerOrder} items are good`]),
  ]);
}
