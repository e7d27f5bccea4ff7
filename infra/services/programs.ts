import { execFile, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { promisify } from "node:util";
import { limits } from "../../proto/limits.ts";

export interface RunOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  uid?: number;
  gid?: number;
  signal?: AbortSignal;
}

export const isRoot = process.getuid?.() === 0;

/** Every file of that name on the PATH, and then in the further folders. */
export function copiesOf(program: string, further: string[] = []): string[] {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(isAbsolute), ...further];
  return [...new Set(folders)].map((folder) => join(folder, program)).filter((file) => existsSync(file));
}

/** Runs a program to its end, and gives its standard output. */
export async function outputOf(program: string, args: string[], options: RunOptions = {}): Promise<string> {
  const { stdout } = await promisify(execFile)(...tethered(program, args, "SIGTERM"), {
    cwd: "/",
    timeout: limits.unpackTimeout,
    ...options,
    env: { ...process.env, LC_ALL: "C", ...options.env },
  });
  return stdout;
}

/** The major and minor version that a program reports, or nothing if it does not run. */
export async function versionOf(program: string, options?: RunOptions): Promise<[number, number] | undefined> {
  const text = await outputOf(program, ["--version"], options).catch(() => "");
  const [, major, minor = "0"] = /(\d+)(?:\.(\d+))?/.exec(text) ?? [];
  return major === undefined ? undefined : [Number(major), Number(minor)];
}

let tethers: string[] | undefined;

/**
 * A command line under which the kernel sends the program `signal` when this process dies, even by `kill -9`.
 * `setpriv` becomes the program, so the process id is the program's own. Only Linux has it.
 */
export function tethered(program: string, args: string[], signal: NodeJS.Signals): [string, string[]] {
  tethers ??= copiesOf("setpriv", ["/usr/bin"]).filter((file) =>
    spawnSync(file, ["--help"], { encoding: "utf8" }).stdout?.includes("--pdeathsig"),
  );
  const [setpriv] = tethers;
  return setpriv === undefined ? [program, args] : [setpriv, ["--pdeathsig", signal, "--", program, ...args]];
}
