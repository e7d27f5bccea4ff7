import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ApiClient } from "../../infra/api/client.ts";
import { millwright } from "../support/cli.ts";
import { startRole } from "../support/edge.ts";
import { writeFiles } from "../support/files.ts";
import { startCollector } from "../support/otlp-collector.ts";
import { until } from "../support/wait.ts";

const plant = "examples/interlock/plant.yaml";
const token = "the-token";

test("with no cloud, a site shows who holds and who awaits the vehicle, and traces each action under its call", async () => {
  const collector = await startCollector("http/json");
  onTestFinished(() => collector.stop());
  const folder = dirname(writeFiles({ empty: "" }));
  const env = { ...collector.env, MILLWRIGHT_TOKEN: token };
  const ports = ["--port", "0", "--nats-port", "0", "--no-opcua"];
  const { site, nats } = await startRole(["site", plant, "--data", join(folder, "site"), ...ports], env).ready();
  const hosting = ["--nats", nats, "--no-opcua", "--simulate", "--speed", "200"];
  const edge = startRole(["edge", plant, "--data", join(folder, "edge"), ...hosting], env);
  const api = new ApiClient(site, token);
  const cli = (...words) => millwright(words, { env: { MILLWRIGHT_URL: site, MILLWRIGHT_TOKEN: token } });
  const countOnline = async () => (await api.request("{ resources(online: true) { id } }")).resources.length;
  await until("all are online", async () => (await countOnline()) === 5);

  // The first board cannot get past a held cutter, so it keeps the vehicle for as long as the test looks.
  await api.request(`mutation {
    command(resource: "cutter", command: HOLD) { id }
    a: submitOrder(input: { id: "A", product: "shelf", quantity: 1 }) { id }
    b: submitOrder(input: { id: "B", product: "door", quantity: 1 }) { id }
  }`);
  const seen = await until("one holds and one waits", async () => {
    const data = await api.request(`{
      semaphores { id capacity holders { resource call skill item } waiters { item } }
      calls { id item state reason }
      sites { skills { name composite state } }
      item(id: "A/1") { parts { span { call action holds } } }
    }`);
    return data.semaphores[0].waiters.length > 0 && data;
  });
  const [first, second] = ["A/1", "B/1"].map((id) => seen.calls.find(({ item }) => item === id));
  const holder = { resource: "dispatcher", call: first.id, skill: "MakeBoard", item: "A/1" };
  expect(seen.semaphores).toEqual([{ id: "vehicle", capacity: 1, holders: [holder], waiters: [{ item: "B/1" }] }]);
  expect(second).toMatchObject({ state: "QUEUED", reason: expect.stringContaining("vehicle") });
  expect(seen.sites[0].skills).toEqual([{ name: "MakeBoard", composite: true, state: "Executing" }]);
  expect(seen.item.parts[0].span).toEqual({ call: first.id, action: "Cut", holds: ["vehicle"] });
  expect((await cli("semaphores")).stdout).toMatch(
    /vehicle +1 of 1 +holds +MakeBoard .*A\/1.*\n +waits +MakeBoard .*B\/1/,
  );

  await api.request('mutation { command(resource: "cutter", command: UNHOLD) { id } }');
  await until(
    "both are made",
    async () => (await api.request("{ orders(state: [DONE]) { good } }")).orders.length === 2,
  );
  const under = await until("the spans have come", () => {
    const call = collector.spans.find(
      ({ attributes, name }) => name === "call MakeBoard" && attributes.call === first.id,
    );
    const names = collector.spans.flatMap(({ parentSpanId, name }) =>
      call && parentSpanId === call.spanId ? name : [],
    );
    return names.includes("call Glue") && names;
  });
  expect(under).toEqual(expect.arrayContaining(["call Cut", "call Paint", "call Glue"]));

  const byHand = await cli("call", "dispatcher", "MakeBoard", "--with", "length=200", "--with", "colour=red");
  expect(byHand).toMatchObject({ code: 0, stdout: expect.stringMatching(/Outcome +ok/) });

  await edge.stop("SIGKILL");
  await until("they are offline", async () => (await countOnline()) === 0);
  const response = await fetch(site, {
    method: "POST",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify({
      query: '{ resource(id: "gluer") { skills { name state } } semaphores { holders { call } } }',
    }),
  });
  expect(await response.json()).toMatchObject({
    data: { resource: { skills: [{ name: "Glue", state: null }] }, semaphores: [{ holders: [] }] },
    errors: [{ path: ["resource", "skills", 0, "state"], extensions: { code: "UNREACHABLE" } }],
  });
  expect(await cli("resource", "show", "gluer")).toMatchObject({ code: 0, stdout: expect.stringContaining("Glue") });
});
