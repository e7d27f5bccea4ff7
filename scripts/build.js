// Compiles to dist/. Type errors fail the build, but the output is still written.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync } from "node:fs";
import { executable, root, tool } from "./project.js";

const { status } = spawnSync(process.execPath, [tool("typescript", "tsc"), "-p", "tsconfig.json"], {
  cwd: root,
  stdio: ["ignore", 2, 2],
});
if (existsSync(executable)) chmodSync(executable, 0o755);
process.exitCode = status ?? 1;
