import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  lchownSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { keptSecret } from "./files.ts";
import type { LogFile } from "./log-file.ts";
import type { Finding } from "./packages.ts";
import { loopback } from "./ports.ts";
import { findPostgres, postgresUser } from "./postgres-programs.ts";
import { type Launch, launch, type Server } from "./service.ts";

const user = "millwright";

/** A database of its own in `folder`, made at the first start. It listens on loopback only, and wants its password. */
export async function postgresServer(options: Finding & { folder: string; port: number }): Promise<Server> {
  const folder = resolve(options.folder);
  const cluster = join(folder, "cluster");
  const programs = await findPostgres(options, Number(textOf(join(cluster, "PG_VERSION"))));
  mkdirSync(folder, { recursive: true });
  const password = keptSecret(join(folder, "password"));

  // Another user may be unable to walk the path to the folder, so it gets the folder already open.
  const isHandedOver = postgresUser !== undefined && process.platform === "linux";
  const seenAs = isHandedOver ? "/proc/self/fd/3" : folder;
  const run = (program: string, args: string[]): Launch => ({
    program: join(programs.folder, program),
    args,
    env: programs.env,
    cwd: "/",
    ...postgresUser,
    openFolder: isHandedOver ? folder : undefined,
    // Its "fast shutdown", which also ends the backends.
    stopSignal: "SIGINT",
    orphanSignal: "SIGINT",
  });
  const initdb = run("initdb", [
    ...["--pgdata", join(seenAs, "cluster.new"), "--username", user, "--pwfile", join(seenAs, "password")],
    ...["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-instructions"],
  ]);
  const settings = [`listen_addresses=${loopback}`, `port=${options.port}`, "unix_socket_directories=", "jit=off"];

  return {
    url: `postgres://${user}:${password}@${loopback}:${options.port}/postgres`,
    plan: {
      name: "the database",
      ...run("postgres", ["-D", join(seenAs, "cluster"), ...settings.flatMap((setting) => ["-c", setting])]),
      ready: /database system is ready to accept connections/,
      async prepare(log, signal) {
        chmodSync(folder, postgresUser ? 0o711 : 0o700);
        if (!existsSync(cluster)) await createCluster(folder, initdb, log, signal);
        handOver(cluster);
        await clearStalePid(join(cluster, "postmaster.pid"), signal);
      },
    },
  };
}

/** It gets its name last, so that a start that was cut short leaves no half-made database. */
async function createCluster(folder: string, initdb: Launch, log: LogFile, signal: AbortSignal): Promise<void> {
  const fresh = join(folder, "cluster.new");
  rmSync(fresh, { recursive: true, force: true });
  mkdirSync(fresh);
  handOver(fresh);
  if (postgresUser) lchownSync(join(folder, "password"), postgresUser.uid, postgresUser.gid);
  const [status] = await once(launch(initdb, log), "exit");
  signal.throwIfAborted();
  if (status !== 0) throw new MillwrightError("UNREACHABLE", `initdb failed:\n${log.lastWords()}`);
  renameSync(fresh, join(folder, "cluster"));
}

/** PostgreSQL insists on being the only one with access. A copy from a backup has often lost that. */
function handOver(cluster: string): void {
  chmodSync(cluster, 0o700);
  if (postgresUser === undefined || statSync(cluster).uid === postgresUser.uid) return;
  for (const entry of [...readdirSync(cluster, { recursive: true, encoding: "utf8" }), "."]) {
    lchownSync(join(cluster, entry), postgresUser.uid, postgresUser.gid);
  }
}

/**
 * PostgreSQL takes any process with the recorded id for a running server, even a zombie, or a stranger after a reboot.
 * Removing the file is safe: while a backend of a killed server lingers, its shared memory keeps a new one from starting.
 */
async function clearStalePid(file: string, signal: AbortSignal): Promise<void> {
  if (process.platform !== "linux") return;
  const isServer = (): boolean => /\/postgres\0-D\0/.test(textOf(`/proc/${Number.parseInt(textOf(file), 10)}/cmdline`));
  // One whose parent was killed a moment ago is still shutting down.
  for (let waited = 0; isServer(); waited += limits.readyCheck) {
    if (waited > limits.stopGrace) return;
    await pause(limits.readyCheck, undefined, { signal });
  }
  rmSync(file, { force: true });
}

function textOf(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}
