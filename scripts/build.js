// Compiles to dist/, unless that is up to date. Type errors fail the build, but the output is still written.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { executable, root, tool } from "./project.js";

const stampFile = join(root, "node_modules/.cache/millwright-build");

function filesIn(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (stats === undefined) return [];
  return stats.isDirectory() ? readdirSync(join(root, path)).flatMap((name) => filesIn(join(path, name))) : [path];
}

function digestOf(...paths) {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesIn).sort()) hash.update(`\0${file}\0`).update(readFileSync(join(root, file)));
  return hash.digest("hex");
}

const { include } = JSON.parse(readFileSync(join(root, "tsconfig.json"), "utf8"));
const inputs = digestOf(...include, "tsconfig.json", "package.json", "package-lock.json", "scripts/build.js");
const stamp = () => `${inputs} ${digestOf("dist")}`;

// The compiler rewrites every file in place, and a process that starts meanwhile may read half of one.
if (!existsSync(stampFile) || readFileSync(stampFile, "utf8") !== stamp()) {
  const { status } = spawnSync(process.execPath, [tool("typescript", "tsc"), "-p", "tsconfig.json"], {
    cwd: root,
    stdio: ["ignore", 2, 2],
  });
  if (existsSync(executable)) chmodSync(executable, 0o755);
  if (status === 0) {
    mkdirSync(dirname(stampFile), { recursive: true });
    writeFileSync(stampFile, stamp());
  }
  process.exitCode = status ?? 1;
}
