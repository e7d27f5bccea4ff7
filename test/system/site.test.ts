import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { expect, it, onTestFinished } from "vitest";
import { sawPlant, startRole } from "../support/edge.ts";
import { freePort } from "../support/servers.ts";
import { until } from "../support/wait.ts";

const env = { MILLWRIGHT_TOKEN: "the-token" };

async function query(url: string | undefined, text: string) {
  const response = await fetch(String(url), {
    method: "POST",
    headers: { authorization: `Bearer ${env.MILLWRIGHT_TOKEN}`, "content-type": "application/json" },
    body: JSON.stringify({ query: text }),
  });
  const { data, errors } = JSON.parse(await response.text());
  expect(errors).toBeUndefined();
  return data;
}

it("a site with no cloud runs its leaf node, survives its death and its own, and finishes its order", async () => {
  const { device, file, folder } = await sawPlant({ status: true, duration: Infinity });
  const ports = ["--port", "0", "--nats-port", String(await freePort())];
  const start = () => startRole(["site", file, "--data", folder("site"), ...ports], env);
  const first = start();
  const { site, nats = "" } = await first.ready();
  await startRole(["edge", file, "--data", folder(), "--nats", nats, "--no-opcua"]).ready();
  await query(site, 'mutation { submitOrder(input: {id: "PO-1", product: "bar", quantity: 3}) { id } }');
  await until("the machine works", () => device.begun.length);

  const copy = await startRole(["site", file, "--data", folder("copy"), "--nats", nats, "--port", "0"], env).finished;
  expect(copy).toMatchObject({ code: 1, stderr: expect.stringContaining("already running dispatcher") });

  process.kill(Number(/"leaf":(\d+)/.exec(first.output.stderr)?.[1]), "SIGKILL");
  device.finish();
  await until("work goes on over a new leaf node", () => device.begun.length === 2);

  await first.stop("SIGKILL");
  device.duration = 0;
  device.finish();
  const second = start();
  const restarted = await second.ready();
  await until("the order is done", async () => {
    const { order } = await query(restarted.site, '{ order(id: "PO-1") { state good } }');
    return order.state === "DONE" && order.good === 3;
  });
  expect([device.begun.length, device.repeatedCalls, device.repeatedWork]).toEqual([3, [], []]);
  expect((await second.stop()).code).toBe(0);
});

it("a site tells its webhook when its outage budget runs low", async () => {
  const notices: unknown[] = [];
  const hook = createServer(async (request, response) => {
    notices.push(await json(request));
    response.end();
  });
  await once(hook.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => hook.close().closeAllConnections());
  const webhook = `http://127.0.0.1:${(hook.address() as AddressInfo).port}/alarms`;
  const { file, folder, site } = await sawPlant({}, { alarms: { webhook } });
  const args = ["site", file, "--data", folder(), "--port", "0", "--nats-port", "0", "--outage-events", "2"];

  expect(await startRole(args).finished).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("MILLWRIGHT_TOKEN"),
  });
  await startRole(args, env).ready();
  await until("a notice has come", () => notices.length);
  expect(notices[0]).toMatchObject({ site, alarm: { kind: "STORAGE", message: expect.stringContaining("budget") } });
});
