import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";

/** In megabytes. */
export function residentMemory(pid: number): number {
  return Number(/VmRSS:\s+(\d+) kB/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

/** In seconds, over all its threads. Linux counts in hundredths. */
export function processorTime(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1).split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

const idler = `
  let last = performance.now(), longest = 0;
  setInterval(() => {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  }, 5);
  process.stdin.resume().on("end", () => process.stdout.write(String(longest), () => process.exit()));
`;

/** Starts a process that does nothing. `stop` gives the longest gap in its event loop: what the machine alone causes. */
export function startIdler(): { stop(): Promise<number> } {
  const child = spawn(process.execPath, ["--eval", idler], { stdio: ["pipe", "pipe", "inherit"] });
  const longestGap = text(child.stdout).then(Number);
  return {
    stop() {
      child.stdin.end();
      return longestGap;
    },
  };
}
