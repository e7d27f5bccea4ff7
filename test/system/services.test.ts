import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer, connect as dial, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "@nats-io/transport-node";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { postgresServer } from "../../infra/services/postgres.ts";
import { Service, type ServicePlan } from "../../infra/services/service.ts";
import { freePort, startLeaf, startNats } from "../support/servers.ts";
import { until } from "../support/wait.ts";

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "millwright-services-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function serviceOf(plan: ServicePlan, folder = temporaryFolder()) {
  const service = new Service(plan, join(folder, "service.log"));
  onTestFinished(() => service.stop());
  return service;
}

describe("a service", () => {
  const script = (code: string) => ({
    name: "the script",
    program: process.execPath,
    args: ["-e", code],
    ready: /^serving$/,
    badInputStatus: 2,
  });

  test("that can never start is given up, with its last words", async () => {
    const service = serviceOf(script('console.error("The port is taken."); process.exit(1)'));
    await expect(service.start()).rejects.toThrow(
      "the script, which exited with status 1:\nThe port is taken.\nIts log",
    );
    expect(readFileSync(service.logFile, "utf8")).toBe("The port is taken.\n".repeat(4));
  });

  test("that refuses its input is not tried again", async () => {
    const service = serviceOf(script('console.error("No."); process.exit(2)'));
    await expect(service.start()).rejects.toMatchObject({ code: "BAD_INPUT" });
    expect(readFileSync(service.logFile, "utf8")).toBe("No.\n");
  });
});

describe("PostgreSQL", () => {
  async function client(url: string) {
    const connection = new pg.Client(url).on("error", () => {});
    await connection.connect();
    onTestFinished(() => connection.end());
    return connection;
  }

  test("keeps its data through kill -9 and a stale pid file, under a long path that only its owner can enter", async () => {
    const home = temporaryFolder();
    const folder = join(home, 'it\'s a "long" $name '.repeat(8), "ü".repeat(80));
    const { url, plan } = await postgresServer({ folder, port: await freePort() });
    const service = serviceOf(plan, home);
    await service.start();
    const first = await client(url);
    await first.query("create table kept as select 42 as answer");
    expect((await first.query("show listen_addresses")).rows).toEqual([{ listen_addresses: "127.0.0.1" }]);
    await expect(client(url.replace(/:\w+@/, ":wrong@"))).rejects.toThrow("password authentication failed");

    // A suspended backend, like a busy one, does not notice that its server is gone, and keeps the shared memory.
    const [{ backend }] = (await first.query("select pg_backend_pid() as backend")).rows;
    process.kill(backend, "SIGSTOP");
    try {
      process.kill(Number(service.pid), "SIGKILL");
      await until("a new server is refused", () => readFileSync(service.logFile, "utf8").includes("is still in use"));
    } finally {
      process.kill(backend, "SIGCONT");
    }
    await once(service, "ready");

    await service.stop();
    writeFileSync(join(folder, "cluster", "postmaster.pid"), `${process.pid}\n`);
    await serviceOf(plan, home).start();
    expect((await (await client(url)).query("select * from kept")).rows).toEqual([{ answer: 42 }]);
    expect(statSync(home).mode & 0o777).toBe(0o700);
  });
});

describe("a leaf node", () => {
  /** Passes `bytesPerSecond` each way. `cut` tells only the leaf, so the hub keeps a half-dead connection. */
  async function uplinkTo(port: number, bytesPerSecond: number) {
    const sockets: Socket[] = [];
    const uplink = { url: "", isOpen: true, dialled: 0, cut: () => {} };
    const carry = async (from: Socket, to: Socket) => {
      for await (const chunk of from) {
        for (let start = 0; start < chunk.length; start += 500) {
          const piece = chunk.subarray(start, start + 500);
          await new Promise((resolve) => setTimeout(resolve, (1000 * piece.length) / bytesPerSecond));
          to.write(piece);
        }
      }
    };
    const proxy = createServer((near) => {
      uplink.dialled++;
      if (!uplink.isOpen) return near.destroy();
      const far = dial(port, "127.0.0.1").on("error", () => near.destroy());
      sockets.push(
        near.on("error", () => {}),
        far,
      );
      uplink.cut = () => near.destroy();
      Promise.all([carry(near, far), carry(far, near)]).catch(() => {});
    }).listen(0, "127.0.0.1");
    await once(proxy, "listening");
    onTestFinished(() => {
      proxy.close();
      for (const socket of sockets) socket.destroy();
    });
    uplink.url = `nats-leaf://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
    return uplink;
  }

  async function natsClient(url: string) {
    const connection = await connect({ servers: url });
    onTestFinished(() => connection.close());
    return connection;
  }

  test("serves without its hub, joins it over 50 kbit/s, and never dials around the address it was given", async () => {
    const leafPort = await freePort();
    const uplink = await uplinkTo(leafPort, 50_000 / 8);
    const leaf = await startLeaf(uplink.url);
    onTestFinished(leaf.stop);
    const site = await natsClient(leaf.url);
    site.subscribe("echo", { callback: (_error, message) => void message.respond(message.data) });
    expect((await site.request("echo", "alone")).string()).toBe("alone");

    const hub = await startNats({ leafPort });
    onTestFinished(hub.stop);
    const cloud = await natsClient(hub.url);
    const echo = (text: string, timeout = 500) => cloud.request("echo", text, { timeout });
    await until("the leaf has joined", () => echo("joined"));
    expect((await echo("x".repeat(5000), 30_000)).data).toHaveLength(5000);

    uplink.isOpen = false;
    uplink.cut();
    const before = uplink.dialled;
    await until("the leaf has dialled twice more", () => uplink.dialled >= before + 2);
    await expect(echo("cut off")).rejects.toThrow();
    uplink.isOpen = true;
    await until("the leaf is back", () => echo("back"), { timeout: 20_000 });
    expect(readFileSync(hub.service.logFile, "utf8").match(/Leafnode connection created/g)).toHaveLength(2);
  });
});
