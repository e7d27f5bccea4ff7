// What the scripts share. They are plain JavaScript with no dependencies, because they run before `npm ci`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const executable = join(root, "dist/cli/main.js");

function manifestOf(folder) {
  const file = join(root, folder, "package.json");
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
}

/** The script behind a command of an installed package. */
export function tool(name, command) {
  return join(root, "node_modules", name, manifestOf(`node_modules/${name}`).bin[command]);
}

/** Runs a program to its end, passes signals on to it, and gives its exit status. */
export async function run(program, args, options) {
  const child = spawn(program, args, { cwd: root, stdio: "inherit", ...options });
  const signals = ["SIGINT", "SIGTERM", "SIGHUP"];
  const forward = (signal) => child.kill(signal);
  for (const signal of signals) process.on(signal, forward);
  const [status, signal] = await once(child, "exit");
  for (const signal of signals) process.off(signal, forward);
  return status ?? 128 + constants.signals[signal];
}

function isInstalled() {
  const { dependencies, devDependencies } = manifestOf(".");
  return Object.entries({ ...dependencies, ...devDependencies }).every(([name, wanted]) => {
    const version = manifestOf(`node_modules/${name}`)?.version;
    return /^\d/.test(wanted) ? version === wanted : version !== undefined;
  });
}

/** Installs the dependencies if any is missing or of another version, and builds. Exits if that fails. */
export async function setUp() {
  const [major, minor] = process.versions.node.split(".").map(Number);
  if (major < 20 || (major === 20 && minor < 19)) {
    console.error(`Millwright needs Node 20.19 or later, and this is ${process.versions.node}.`);
    process.exit(1);
  }
  let status;
  if (isInstalled()) {
    status = await run(process.execPath, ["scripts/build.js"]);
  } else {
    console.error("Installing the dependencies, and building.");
    const args = ["ci", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"];
    status = await run("npm", args, { stdio: ["ignore", 2, 2], shell: process.platform === "win32" });
    // With `ignore-scripts` set, npm leaves out the build.
    if (status === 0 && !existsSync(executable)) status = await run(process.execPath, ["scripts/build.js"]);
  }
  if (status !== 0) process.exit(status);
}
