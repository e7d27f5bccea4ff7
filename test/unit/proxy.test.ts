import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { TcpProxy } from "../support/proxy.ts";
import { until } from "../support/wait.ts";

async function echoThroughProxy() {
  const heard = { server: "", client: "" };
  const server = createServer((socket) => {
    socket
      .on("error", () => {})
      .on("data", (data) => {
        heard.server += data;
        socket.write(data);
      });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const proxy = await TcpProxy.start(`tcp://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const client = connect(proxy.port, "127.0.0.1").on("error", () => {});
  client.on("data", (data) => {
    heard.client += data;
  });
  onTestFinished(async () => {
    await proxy.stop();
    server.close();
  });
  return { proxy, client, heard };
}

test("a one-way cut holds back one direction until it is mended", async () => {
  const { proxy, client, heard } = await echoThroughProxy();
  proxy.cut("down");
  client.write("hello");
  await until("the server has heard", () => heard.server === "hello");
  expect(proxy.bytes).toEqual({ up: 5, down: 0 });
  proxy.mend();
  await until("the client has heard", () => heard.client === "hello");
  expect(proxy.bytes).toEqual({ up: 5, down: 5 });
});

test("a limited link is no faster than its limit, and loses nothing", async () => {
  const { proxy, client, heard } = await echoThroughProxy();
  proxy.limit({ up: 80_000 });
  const began = performance.now();
  client.write("x".repeat(3000));
  await until("all has come back", () => heard.client.length === 3000);
  expect(performance.now() - began).toBeGreaterThan(280);
});

test("a reset breaks the connection", async () => {
  const { proxy, client, heard } = await echoThroughProxy();
  client.write("hello");
  await until("the client has heard", () => heard.client === "hello");
  proxy.reset();
  expect(await once(client, "error")).toMatchObject([{ code: "ECONNRESET" }]);
});
