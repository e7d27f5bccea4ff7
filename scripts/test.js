// `npm test`: installs, builds and runs the tests. Further arguments go to vitest.
import { run, setUp, tool } from "./project.js";

await setUp();
process.exitCode = await run(process.execPath, [tool("vitest", "vitest"), "run", ...process.argv.slice(2)]);
