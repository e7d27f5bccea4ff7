// `node scripts/run.js FILE.ts [ARGUMENT]...`: installs, builds and runs a TypeScript file.
import { run, setUp } from "./project.js";

await setUp();
const hooks = new URL("typescript.js", import.meta.url).href;
process.exitCode = await run(process.execPath, ["--enable-source-maps", "--import", hooks, ...process.argv.slice(2)]);
