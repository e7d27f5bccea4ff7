import { once } from "node:events";
import { createServer } from "node:net";
import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { addressOf } from "../../edge/drivers/http/request.ts";
import { filledJson } from "../../edge/drivers/json/template.ts";
import { matches, topicOf } from "../../edge/drivers/mqtt/topics.ts";
import { driver, signalSource } from "../../proto/model/drivers/driver.ts";
import { ask, call, driven, driverHost, folderWith, ok, refusal, start } from "../support/drivers.ts";
import { says, server } from "../support/scripted-server.ts";
import { freePort } from "../support/servers.ts";
import { until } from "../support/wait.ts";

const post = (url: string, body: unknown) =>
  fetch(url, { method: "POST", body: JSON.stringify(body) }).then((r) => r.status);
const ended = (result: object) => ({ kind: "ended", result });

describe("templates", () => {
  it("keep any text as data, in an address, a topic and a body", () => {
    const pieces = fc.constantFrom("{x}", "{call}", "..", ".", "/", "+", "#", "$&", "%2F", "?", "&", "\n", '"', "é😀");
    const texts = fc.array(fc.oneof(pieces, fc.string()), { minLength: 1 }).map((parts) => parts.join(""));
    const property = fc.property(texts, (x) => {
      const scope = { call: "c", parameters: { x } };
      const address = () => addressOf("http://plc/a/{x}/b?q={x}", scope);
      if (x === "." || x === "..") return void expect(address).toThrow("another path");
      const [path = "", query] = address().path.split("?");
      expect(path.split("/").map(decodeURIComponent)).toEqual(["", "a", x, "b"]);
      expect(path).not.toMatch(/\/\.\.?\//);
      expect([...new URLSearchParams(query)]).toEqual([["q", x]]);
      const topic = topicOf("{x}/run", scope);
      expect([matches("+/run", topic), /[+#$\n]/.test(topic), decodeURIComponent(topic)]).toEqual([
        true,
        false,
        `${x}/run`,
      ]);
      expect(filledJson({ a: ["{x}", "<{x}>"] }, scope)).toEqual({ a: [x, `<${x}>`] });
    });
    fc.assert(property, { seed: 4, examples: [[".."], ["..."]] });
  });

  it("shape the method, address, headers and body, and keep types", async () => {
    vi.stubEnv("SAW_TOKEN", "t0ken-of-the-saw");
    const { origin, requests } = await server(says(200, { outcome: "ok" }));
    const body = {
      mm: "{length}",
      wet: "{wet}",
      of: "{item}:{parameters.step}",
      no: "{absent?}",
      as: "{{length}}",
      n: 1,
    };
    const headers = {
      "X-Job": "{call}",
      "X-Key": { file: "key.txt" },
      "X-Token": "T {secrets.key}",
      "X-To": "{callback}",
    };
    const settings = { type: "http", method: "DELETE", url: `${origin}/cut/{length}?key={secrets.key}`, headers, body };
    const host = driverHost(folderWith({ "key.txt": "key/of+saw=\n" }));
    const saw = await driven(
      { ...settings, secrets: { key: { file: "key.txt" } }, auth: { bearer: { env: "SAW_TOKEN" } } },
      host,
    );
    expect(await start(saw, { parameters: { length: 5, wet: false, step: 2 } })).toEqual(ok);
    expect(requests).toMatchObject([
      {
        ...{
          method: "DELETE",
          url: "/cut/5?key=key%2Fof%2Bsaw%3D",
          body: '{"mm":5,"wet":false,"of":"PO/1:2","as":"{length}","n":1}',
        },
        headers: {
          authorization: "Bearer t0ken-of-the-saw",
          "x-job": "c%2F1",
          "x-key": "key/of+saw=",
          "x-token": "T key/of+saw=",
          "x-to": expect.stringMatching(/^http:\/\//),
        },
      },
    ]);
    const reason = expect.stringContaining('the call has no "wet"');
    expect(await start(saw)).toMatchObject(ended({ kind: "refusal", reason }));
    expect(requests).toHaveLength(1);
  });

  it.each([
    ["$length", 'write "{length}"'],
    ["{lenght}", "Did you mean {length}?"],
  ])("send nothing for a body with %s", async (mm, advice) => {
    const { driver, requests } = await server(says(200, { outcome: "ok" }));
    const reason = expect.stringContaining(advice);
    expect(await start(await driver({ body: { mm } }))).toMatchObject(ended({ kind: "refusal", reason }));
    expect(requests).toEqual([]);
  });

  it.each<[object, string]>([
    [{ url: "http://saw:{secrets.word}@plc/cut" }, "goes in `auth`"],
    [{ url: "http://saw:word@plc/cut" }, "no credentials: give `auth"],
    [{ status: "https://token@plc/calls/{call}" }, "no credentials: give `auth"],
    [{ cancel: "http://saw:word@plc/stop" }, "no credentials: give `auth"],
    [{ url: "http://{host}/cut" }, "in its host"],
    [{ auth: { user: "saw", password: "written out" } }, "where a secret is"],
    [{ callback: { host: "0.0.0.0", port: 9001 } }, "must have a `url`"],
    [{ body: { mm: { length: null } } }, "in quotes"],
    [{ reply: { outcomes: { 0: "ok" } } }, "must have `outcome`"],
    [{ reply: { outcome: "result.code" } }, "JSON Pointer"],
  ])("and other settings are checked: %j", (more, complaint) => {
    expect(driver.safeParse({ type: "http", url: "http://plc/cut", ...more }).error?.message).toContain(complaint);
  });
});

it("a mapping reads a foreign reply, and guesses nothing", async () => {
  const outcomes = { 0: "ok", 1: "defect", 2: "fault", 3: "refusal", 4: "running" };
  const reply = { outcome: "/result/0", outcomes, outputs: { width: "/a~1b", absent: "/constructor" }, reason: "/why" };
  const { origin } = await server((response, request) =>
    says(201, { result: [JSON.parse(request.body).parameters.code], "a/b": 1.5, why: "jam" })(response, request),
  );
  const saw = await driven({ type: "http", url: origin, reply });
  const reports = await Promise.all(
    [0, 1, 2, 3, 4, 5].map((code) => start(saw, { id: `c${code}`, parameters: { code } })),
  );
  expect(reports).toMatchObject([
    ended({ outcome: "ok", outputs: { width: 1.5 } }),
    ended({ outcome: "defect" }),
    ended({ kind: "fault", reason: expect.stringContaining("jam") }),
    refusal,
    { kind: "cannotSay", reason: expect.stringContaining("no way to learn its end") },
    { kind: "cannotSay", reason: expect.stringContaining("does not list its 5") },
  ]);
});

describe("a Location", () => {
  it("is polled after a restart too, and its 404 promises nothing", async () => {
    const answers = [
      says(202, {}, { location: "jobs/7?x=1" }),
      says(404, { call: call.id }),
      says(200, { outcome: "ok" }),
    ];
    const { origin, requests } = await server((response, request) => answers.shift()?.(response, request));
    const [folder, settings] = [folderWith(), { type: "http", url: `${origin}/saw/cut` }];
    expect(await start(await driven(settings, driverHost(folder)))).toMatchObject({ kind: "running" });
    const restarted = await driven(settings, driverHost(folder));
    expect([await ask(restarted), await ask(restarted)]).toMatchObject([{ kind: "unclear" }, ok]);
    expect(requests.map(({ url }) => url)).toEqual(["/saw/cut", "/saw/jobs/7?x=1", "/saw/jobs/7?x=1"]);
  });

  it("on another origin is not followed", async () => {
    const other = await server(says(200, { outcome: "ok" }));
    const { driver } = await server(says(202, {}, { location: other.origin }));
    const saw = await driver({ status: undefined });
    expect([await start(saw), await ask(saw)]).toMatchObject([{ kind: "cannotSay" }, { kind: "cannotSay" }]);
    expect(other.requests).toEqual([]);
  });
});

describe("the pallet line's REST interface", () => {
  async function palletLine(more: object = {}) {
    const line = await server((response, request) => {
      if (request.url?.endsWith("/Z3"))
        return says(200, { PalletID: request.method === "POST" ? "17" : -1 })(response, request);
      return says(request.url?.endsWith("TransZone12") ? 403 : 202, "")(response, request);
    });
    const url = `${line.origin}/RTU/SimCNV2/services/TransZone{zones}`;
    const settings = { type: "http", url, body: { destUrl: "{callback}" }, refusedOn: [403], reply: {}, ...more };
    const callback = (): Promise<string> =>
      until("it is called", () => JSON.parse(line.requests.at(-1)?.body ?? "").destUrl);
    return { ...line, settings, callback };
  }
  const move = { parameters: { zones: 23 } };

  it("is driven by description alone", async () => {
    const { settings, requests, callback, origin } = await palletLine();
    const host = driverHost();
    const conveyor = await driven(settings, host);
    const moved = start(conveyor, move);
    const address = await callback();
    expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/callbacks\/[0-9a-f]{32}$/);
    expect(requests[0]?.url).toBe("/RTU/SimCNV2/services/TransZone23");
    expect(await post(address.replace(/\w+$/, "0".repeat(32)), {})).toBe(404);
    expect((await fetch(address)).status).toBe(405);
    expect(await post(address, "x".repeat(70_000))).toBe(413);
    expect(await ask(conveyor)).toMatchObject({ kind: "running" });
    expect(await post(address, { id: "Z3_Changed" })).toBe(200);
    expect(await moved).toEqual(ok);
    expect(await start(conveyor, { id: "empty", parameters: { zones: 12 } })).toMatchObject(refusal);

    const zone = { type: "http", method: "POST", url: `${origin}/RTU/SimCNV2/services/Z3`, value: "/PalletID" };
    const pallet = await new Promise((resolve) => host.watch("line", "pallet", signalSource.parse(zone), resolve));
    expect(pallet).toBe("17");
  });

  it("calls back after a crash of the edge, and the end outlives a second one", async () => {
    const { settings, callback } = await palletLine();
    const folder = folderWith();
    let host = driverHost(folder);
    const restart = async () => {
      await host.close();
      host = driverHost(folder);
      return driven(settings, host);
    };
    void start(await restart(), move);
    const address = await callback();
    await restart();
    await until("the callback is taken", async () => (await post(address, {})) === 200);
    expect(await ask(await restart(), move)).toEqual(ok);
  });

  it("proves by a zone's query that a call has ended whose callback was missed, and never that it did not begin", async () => {
    const { settings, origin, requests } = await palletLine();
    const proof = { method: "POST", url: `${origin}/RTU/{resource}/services/Z3`, value: "/PalletID" };
    const asked = async (more) => ask(await driven({ ...settings, proof: { ...proof, ...more } }), move);
    expect(await asked({ isNot: -1 })).toEqual(ok);
    expect(requests[0]?.url).toMatch(/^\/RTU\/[\w-]+\/services\/Z3$/);
    expect(await asked({ is: 17 })).toEqual(ok);
    for (const unproven of [{ is: -1 }, { isNot: "-1", method: "GET" }, { isNot: -1, value: "/palletId" }])
      expect(await asked(unproven)).toMatchObject({ kind: "unclear", reason: expect.stringContaining("`proof`") });
  });

  it("leaves a call in doubt if no callback comes, or none can", async () => {
    const { settings } = await palletLine({ timeout: "300ms" });
    const folder = folderWith();
    const reason = expect.stringContaining("did not call back");
    expect(await start(await driven(settings, driverHost(folder)), move)).toMatchObject({ kind: "cannotSay", reason });
    const moved = await driven({ ...settings, callback: { port: await freePort() } }, driverHost(folder));
    expect(await ask(moved, move)).toMatchObject({
      kind: "cannotSay",
      reason: expect.stringContaining("no longer listens"),
    });
  });

  it("is not called while the port for callbacks is taken", async () => {
    const port = await freePort();
    const squatter = createServer();
    onTestFinished(() => void squatter.close());
    await once(squatter.listen(port, "127.0.0.1"), "listening");
    const { settings, requests, callback } = await palletLine({ callback: { port } });
    const conveyor = await driven(settings);
    expect(await start(conveyor, move)).toMatchObject(
      ended({ kind: "refusal", reason: expect.stringContaining("EADDRINUSE") }),
    );
    expect(requests).toEqual([]);
    await new Promise((resolve) => squatter.close(resolve));
    void start(conveyor, { ...move, id: "next" });
    expect(await callback()).toContain(`:${port}/`);
  });
});
