import { parentPort, workerData } from "node:worker_threads";
import Elk from "elkjs/lib/elk.bundled.js";
import { layOut } from "./pipe-layout.ts";

// The layout engine is large, and takes about a second. So one thread draws one cell, and ends.

parentPort?.postMessage(await layOut(workerData, new Elk.default()));
