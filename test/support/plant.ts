import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ApiClient, type Variables } from "../../infra/api/client.ts";
import type { Process, Role } from "../../infra/services/supervisor.ts";
import type { PlantFile } from "../../proto/model/plant.ts";
import { type Running, type RunOptions, startMillwright } from "./cli.ts";
import { copyEmptyDatabase } from "./database-template.ts";

export interface ReadyLine {
  ready: true;
  graphql: string;
  site: string;
  token: string;
  console: string;
  nats: string;
  opcua: Record<string, string>;
  processes: Process[];
}

export interface PlantOptions extends RunOptions {
  /** More for `up`, such as `--isolate` or `--speed 50`. */
  args?: string[];
  /** A data folder that outlives `stop`. By default it is a temporary one, with an empty database in it. */
  data?: string;
}

type Query = <Data = Record<string, unknown>>(query: string, variables?: Variables) => Promise<Data>;

export interface RunningPlant {
  ready: ReadyLine;
  data: string;
  /** The `up` process itself. */
  up: Running;
  /** Asks the cloud's API, and gives `data`. An error is thrown as a `MillwrightError` with its code. */
  graphql: Query;
  /** The same, at the site's API. */
  site: Query;
  /** For `millwright(args, { env })`. It names the cloud's API. */
  env: { MILLWRIGHT_URL: string; MILLWRIGHT_TOKEN: string };
  /** As they are now, after any restart. One that is down is missing. */
  processes(): Process[];
  pidOf(role: Role, resource?: string): number | undefined;
  /** Stops every process, and removes what is temporary. */
  stop(): Promise<void>;
}

/** Runs `up` on free ports, for a plant file or a plant given as data, and waits for its ready line. */
export async function startPlant(plant: string | PlantFile, options: PlantOptions = {}): Promise<RunningPlant> {
  const folder = mkdtempSync(join(tmpdir(), "millwright-plant-"));
  const { args = [], data = join(folder, "data"), ...runOptions } = options;
  const file = typeof plant === "string" ? plant : join(folder, "plant.json");
  if (typeof plant !== "string") writeFileSync(file, JSON.stringify(plant));
  if (options.data === undefined && !args.includes("--database")) await copyEmptyDatabase(join(data, "database"));
  const up = startMillwright(["up", file, "--json", "--port", "0", "--data", data, ...args], runOptions);
  const stop = async () => {
    await up.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  const ready = await up.ready<ReadyLine>().catch(async (error) => {
    await stop();
    throw error;
  });
  const queryAt = (url: string): Query => {
    const client = new ApiClient(url, ready.token);
    return (query, variables) => client.request(query, variables);
  };
  const processes = (): Process[] => JSON.parse(readFileSync(join(data, "processes.json"), "utf8"));
  return {
    ready,
    data,
    up,
    graphql: queryAt(ready.graphql),
    site: queryAt(ready.site),
    env: { MILLWRIGHT_URL: ready.graphql, MILLWRIGHT_TOKEN: ready.token },
    processes,
    pidOf: (role, resource) =>
      processes().find((found) => found.role === role && (!resource || found.resources?.includes(resource)))?.pid,
    stop,
  };
}

/** A process whose parent was killed may stay a zombie, in a container with nobody to reap it. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, "utf8"));
  } catch {
    return false;
  }
}
