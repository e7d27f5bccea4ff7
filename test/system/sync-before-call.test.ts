import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { copiesOf, tethered } from "../../infra/services/programs.ts";
import { executable } from "../support/cli.ts";
import { sawPlant, startRole } from "../support/edge.ts";
import { Desk, token } from "../support/factory.ts";
import { startNats } from "../support/servers.ts";

const onJournal = (calls: string): RegExp => new RegExp(`^(${calls})\\(\\d+<[^>]*/journal\\.db(-wal)?>`);
const isWrite = onJournal("pwrite64|pwritev|write");
const isSync = onJournal("fsync|fdatasync");

/** For each call that was posted, whether the record of its start had been synced by then. */
function postsIn(trace: string[]): Record<string, boolean> {
  const posts: Record<string, boolean> = {};
  const written = new Map<string, string[]>();
  const synced = new Set<string>();
  for (const line of trace.map((text) => text.replaceAll('\\"', '"'))) {
    const file = /<([^>]*)>/.exec(line)?.[1] ?? "";
    if (isWrite.test(line)) {
      const started = [...line.matchAll(/"type":"step\.started"[^}]*?"call":"([^"]+)"/g)].map(([, call]) => call);
      written.set(file, [...(written.get(file) ?? []), ...started]);
    } else if (isSync.test(line) && /= 0$/.test(line)) {
      for (const call of written.get(file) ?? []) synced.add(call);
    } else if (line.includes("POST /work ")) {
      const call = /"call":"([^"]+)"/.exec(line)?.[1] ?? line;
      posts[call] = synced.has(call);
    }
  }
  return posts;
}

// A kill leaves unsynced writes in the kernel's cache, so no kill can show what a power cut would lose.
test.skipIf(copiesOf("strace").length === 0)("the start of each call is synced before the call goes out", async () => {
  const nats = await startNats();
  onTestFinished(nats.stop);
  const { device, file, folder } = await sawPlant();
  const traceFile = folder("trace");
  const edge = [executable, "edge", file, "--data", folder(), "--nats", nats.url, "--no-opcua"];
  // One thread does all of this, so the order of the lines is the order of the calls.
  const options = ["-o", traceFile, "-y", "-s", "8192", "-e", "trace=write,writev,pwrite64,pwritev,fsync,fdatasync"];
  const traced = tethered(process.execPath, edge, "SIGKILL").flat();
  const strace = spawn(...tethered("strace", [...options, ...traced], "SIGKILL"), { stdio: "ignore" });
  const ended = once(strace, "exit");
  onTestFinished(async () => {
    strace.kill("SIGKILL");
    await ended;
  });

  const site = new Desk();
  const args = ["site", file, "--data", folder("site"), "--nats", nats.url, "--port", "0"];
  site.url = (await startRole(args, { MILLWRIGHT_TOKEN: token }).ready()).site;
  await site.submit("PO-1", 20, "bar");
  await site.reaches("PO-1", "DONE");

  const trace = readFileSync(traceFile, "latin1").split("\n");
  const each = (wasSynced: boolean) => Object.fromEntries(device.posts.map(({ call }) => [call, wasSynced]));
  expect(device.posts).toHaveLength(20);
  expect(postsIn(trace)).toEqual(each(true));
  // The reading can fail: it does on the same trace without the syncs.
  expect(postsIn(trace.filter((line) => !isSync.test(line)))).toEqual(each(false));
});
