import { randomUUID } from "node:crypto";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, type NatsConnection, nkeyAuthenticator } from "@nats-io/transport-node";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ApiClient } from "../../infra/api/client.ts";
import { drawSeed, publicKeyOf, readCredentials } from "../../infra/credentials/file.ts";
import { endOf } from "../../infra/credentials/watch.ts";
import { newAuthority } from "../../infra/credentials/x509.ts";
import { askForFigures } from "../../infra/nats/figures.ts";
import { ask, connectToNats } from "../../infra/nats/index.ts";
import { certificateOf } from "../../infra/nats/login.ts";
import { KeptBroker } from "../../infra/services/kept-broker.ts";
import { securedLeaf } from "../../infra/services/secured-brokers.ts";
import { createLog } from "../../infra/telemetry/log.ts";
import { limits } from "../../proto/limits.ts";
import { codeOf } from "../support/api.ts";
import { millwright, startMillwright } from "../support/cli.ts";
import { credentials } from "../support/credentials.ts";
import { freePort, startPostgres } from "../support/servers.ts";
import { until } from "../support/wait.ts";

// One installation on loopback: a hub of two nodes, the cloud, the site `main` with one running edge, and the site `north`.

const folder = mkdtempSync(join(tmpdir(), "millwright-credentials-"));
const at = (file: string): string => join(folder, file);
const undoings: (() => unknown)[] = [() => rmSync(folder, { recursive: true, force: true })];
const log = createLog("test").child({}, { level: "silent" });
const env = { MILLWRIGHT_TOKEN: "secret" };
const station = (id: string, skill: string) => ({
  id,
  kind: "workstation",
  slots: 2,
  skills: [{ name: skill, duration: "10ms" }],
});
const plant = {
  ...{ format: 1, name: "shop", liveness: { lostAfter: "10s" } },
  resources: [{ id: "store", kind: "store", slots: 9 }, station("saw", "Cut"), station("press", "Press")],
  products: [
    { id: "bar", steps: [{ id: "cut", skill: "Cut" }] },
    { id: "tag", steps: [{ id: "label", skill: "Label" }] },
  ],
};
let site: ApiClient;
let cloud: ApiClient;
let siteLog: { stderr: string };
let siteUrl: string;
let broker: string;

async function run(line: string) {
  const { code, stdout, stderr } = await millwright([...line.split(" "), "--json"], {
    cwd: folder,
    env: { ...env, MILLWRIGHT_URL: siteUrl },
  });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

const issue = (line: string) => credentials(folder, line);

function start(line: string, more = {}) {
  const running = startMillwright([...line.split(" "), "--json"], { cwd: folder, env: { ...env, ...more } });
  undoings.push(() => running.stop());
  return running;
}

/** Connects as the product does. */
async function connectWith(file: string, patience = 10_000): Promise<NatsConnection> {
  const own = readCredentials<"edge">(at(file));
  const login = () => ({ name: "cloud", ...own, isBox: own.role === "edge" });
  const connection = await connectToNats(own.broker, "test", log, undefined, { login, patience });
  undoings.push(() => connection.close());
  return connection;
}

const isRefused = (file: string): Promise<boolean> =>
  connectWith(file, -1).then(
    (connection) => connection.close().then(() => false),
    ({ code }) => code === "UNAUTHENTICATED",
  );

/** Those of the subjects that the broker lets it use. */
async function allowed(file: string, use: "publish" | "subscribe", subjects: string[]): Promise<string[]> {
  const connection = await connectWith(file);
  const statuses = connection.status();
  const last = "millwright.nowhere";
  for (const subject of [...subjects, last]) connection[use](subject);
  const refused = new Set<string>();
  for await (const { error } of statuses) if (refused.add(error?.subject).has(last)) break;
  await connection.close();
  return subjects.filter((subject) => !refused.has(subject));
}

async function make(api: ApiClient, product = "bar"): Promise<void> {
  const id = randomUUID();
  await api.request(`mutation { submitOrder(input: { id: "${id}", product: "${product}", quantity: 2 }) { id } }`);
  await until("the order is done", async () => (await api.request(`{ order(id: "${id}") { good } }`)).order.good === 2);
}

const alarmsAt = async (api: ApiClient, kind: string) =>
  (await api.request(`{ alarms(kind: [${kind}], active: true) { priority message remedy } }`)).alarms;

beforeAll(async () => {
  writeFileSync(at("plant.json"), JSON.stringify(plant));
  await issue("init --keys keys --valid 25d");
  for (const node of ["1 --valid 3d", "2"]) {
    const ports = `--port ${await freePort()} --leaf-port ${await freePort()} --route-port ${await freePort()}`;
    await issue(`hub ${node} --keys keys --address 127.0.0.1 ${ports}`);
  }
  await issue("site main --keys keys --address 127.0.0.1 --valid 20d");
  await issue("site north --keys keys --address localhost");
  const database = await startPostgres();
  undoings.push(database.stop);
  // The cloud and the site are at different nodes, so all that passes between them crosses the cluster.
  const [, secondNode] = readCredentials(at("keys/site-main.json"), "site").hub.split(",");
  const roles = [
    start(`site plant.json --credentials keys/site-main.json --data site --port 0 --nats-port 0 --hub ${secondNode}`),
    start(`cloud --credentials keys/cloud.json --port 0 --no-worker --policy tables --nats ${firstNode()}`, {
      MILLWRIGHT_DATABASE: database.url,
    }),
    ...[1, 2].map((node) => start(`hub --credentials keys/hub-${node}.json --data hub-${node}`)),
  ];
  const [ofSite, ofCloud] = await Promise.all(roles.map((role) => role.ready()));
  [siteUrl, broker, siteLog] = [ofSite.site, ofSite.nats, roles[0].output];
  [site, cloud] = [new ApiClient(siteUrl, "secret"), new ApiClient(ofCloud.graphql, "secret")];
  await issue("edge one --data site --resource store --resource saw");
  await issue("edge two --data site --resource press");
  await start("edge plant.json --credentials one.json --data one --simulate --no-opcua").ready();
  await until("the cloud knows the products", async () => (await cloud.request("{ products { id } }")).products.length);
});

const firstNode = (): string => readCredentials(at("keys/cloud.json"), "cloud").broker.split(",")[0];

afterAll(async () => {
  for (const undo of undoings.toReversed()) await undo();
});

test("an order and a request cross the cluster and the leaf node, and strangers get nowhere", async () => {
  await make(cloud);
  const hold = await cloud.request(`mutation { command(resource: "saw", command: HOLD) { id } }`);
  expect(hold.command.id).toBe("saw");
  await run("resource unhold saw");

  const { authority: ca } = readCredentials(at("one.json"));
  const stranger = nkeyAuthenticator(Buffer.from(drawSeed()));
  for (const servers of [broker, firstNode()]) {
    const tls = { ca, host: "127.0.0.1" };
    await expect(connect({ servers, tls })).rejects.toThrow(/Authorization/);
    await expect(connect({ servers, tls, authenticator: stranger })).rejects.toThrow(/Authorization/);
    await expect(connect({ servers })).rejects.toThrow(/certificate/);
  }
  const elsewhere = () => readCredentials<"edge">(at("one.json"));
  await expect(certificateOf(`localhost:${new URL(broker).port}`, elsewhere)).rejects.toThrow(/altnames/);
  for (const file of ["one.json", "keys/keyring.json", "keys/cloud.json", "site/leaf/nats-server.conf"])
    expect(statSync(at(file)).mode & 0o077).toBe(0);
});

test("a site gets its own figures from the cloud, across the cluster", async () => {
  await make(site);
  const login = () => ({ name: "dispatcher", ...readCredentials(at("keys/site-main.json"), "site") });
  const dispatcher = await connectToNats(broker, "test", log, undefined, { login });
  undoings.push(() => dispatcher.close());
  const lists = [
    { by: ["item"], first: 9 },
    { by: [], first: 1, after: "nothing" },
  ];
  const asked = { about: "kpis", scope: {}, lists };
  const { kpis } = await site.request("{ kpis(by: [ITEM], first: 9) { item itemsGood meanLeadTimeSeconds } }");
  expect(kpis.length).toBeGreaterThan(1);
  await expect
    .poll(() => askForFigures(dispatcher, "main", asked), { timeout: 30_000 })
    .toMatchObject({ kpis: [kpis, null] });
  await expect(askForFigures(dispatcher, "main", { about: "all" })).rejects.toMatchObject({ code: "BAD_INPUT" });
});

test("a role refuses to start in a way that cannot work, or is not safe", async () => {
  const cases = {
    "site plant.json --data other --nats-host 192.0.2.1": "so it needs --credentials",
    "site plant.json --data other --credentials keys/site-north.json": 'is for the site "north", not for "main"',
    "edge plant.json --data other --simulate --credentials two.json --resource saw": "two.json is not for saw",
    "edge plant.json --data other --credentials keys/cloud.json": "holds credentials for the role cloud",
  };
  for (const [line, message] of Object.entries(cases))
    expect(await millwright(line.split(" "), { cwd: folder, env })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  await expect(issue("edge three --data site --resource saw")).rejects.toThrow('"one" has the credentials for saw');
  await expect(issue("edge one --data site --resource mill")).rejects.toThrow('"one" also hosts store, saw');
});

test("one edge cannot speak for another, the dispatcher or the cloud, nor read their traffic", async () => {
  const own = ["millwright.main.press.to.dispatcher", "millwright.main.press.to.cloud", "_INBOX.main.press.cloud.1"];
  const others = [
    ...["saw.to.dispatcher", "saw.to.cloud", "dispatcher.to.saw", "cloud.to.dispatcher", "press.to.saw"],
    ...["saw.call", "dispatcher.submit", "dispatcher.edit"],
  ].map((subject) => `millwright.main.${subject}`);
  const replies = ["_INBOX.main.saw.cloud.1", "_INBOX.main.dispatcher.one.1", "_INBOX.1"];
  const further = ["millwright-box.main.one.edit", "millwright.north.press.to.cloud", "$SYS.REQ.SERVER.PING"];
  expect(await allowed("two.json", "publish", [...own, ...others, ...replies, ...further])).toEqual(own);

  const heard = ["millwright.main.press.*", "millwright.main.*.to.press", "_INBOX.main.dispatcher.two.1"];
  const wide = [">", "millwright.>", "millwright.main.*.*", "millwright.main.*.to.*", "_INBOX.>", "millwright-box.>"];
  const theirs = [
    "millwright.main.saw.*",
    "millwright.main.*.to.saw",
    "millwright.main.*.to.cloud",
    "_INBOX.main.*.one.>",
  ];
  expect(await allowed("two.json", "subscribe", [...heard, ...wide, ...theirs])).toEqual(heard);
});

test("the dispatcher confines a box to its own resources, and answers only into an inbox", async () => {
  const two = await connectWith("two.json");
  const asking = (verb: string, input: object) => ask(two, "main", "dispatcher", verb, input);
  const change = { resource: "saw", section: "skills", id: "Cut", patch: { duration: "20ms" } };
  expect(await codeOf(asking("edit", { id: "e-1", changes: [change] }))).toBe("FORBIDDEN");
  expect(await codeOf(asking("submit", { order: { id: "o", product: "bar", quantity: 1 } }))).toBe("FORBIDDEN");
  expect(await codeOf(asking("join", { box: "b", resources: [station("saw", "Cut")] }))).toBe("FORBIDDEN");
  expect(await codeOf(asking("acknowledge", { id: "a-1" }))).toBe("NOT_FOUND");
  expect(await codeOf(ask(two, "main", "saw", "describe", {}))).toBe("FORBIDDEN");
  expect(await asking("alarms", { resources: ["saw"] })).toEqual({ alarms: [] });

  const one = await connectWith("one.json");
  expect(await ask(one, "main", "dispatcher", "edit", { id: "e-2", changes: [change] })).toMatchObject({ id: "e-2" });
  const state = async () => (await ask(one, "main", "dispatcher", "editStatus", { edit: "e-2" })).state;
  await until("its own edit is applied", async () => (await state()) === "APPLIED");
  expect(await codeOf(asking("edit", { id: "e-3", undoes: "e-2" }))).toBe("FORBIDDEN");

  const calls: string[] = [];
  two.subscribe("millwright.main.press.*", { callback: (_error, { subject }) => void calls.push(subject) });
  two.publish("millwright-box.main.two.alarms", "{}", { reply: "millwright.main.press.call" });
  await asking("alarms", {});
  expect(calls).not.toContain("millwright.main.press.call");
  await Promise.all([one.close(), two.close()]);
});

test("one site cannot speak for another, nor read it, though it runs its leaf node as it likes", async () => {
  const north = readCredentials(at("keys/site-north.json"), "site");
  const [port, everything] = [await freePort(), { allow: [">"] }];
  const users = [{ nkey: publicKeyOf(north.seed), permissions: { publish: everything, subscribe: everything } }];
  const configuration = securedLeaf(north, users, { folder: at("north"), host: "127.0.0.1", port });
  const leaf = await KeptBroker.of({ name: "the leaf", folder: at("north"), configure: () => configuration, log });
  undoings.push(() => leaf.stop());
  await leaf.service.start();
  const inNorth = await connectToNats(`tls://127.0.0.1:${port}`, "test", log, undefined, { login: () => north });
  const inCloud = await connectWith("keys/cloud.json");
  const [reachedNorth, reachedCloud] = [new Set<string>(), new Set<string>()];
  const forged = new Set<string>();
  inNorth.subscribe(">", {
    callback: (_error, message) => {
      if (message.string() !== "forged" && !message.subject.endsWith(".figures")) reachedNorth.add(message.subject);
      if (message.subject.endsWith(".ping")) message.respond("{}");
    },
  });
  inCloud.subscribe("millwright.>", {
    callback: (_error, message) => void (message.string() === "forged" ? forged : reachedCloud).add(message.subject),
  });
  await until("the cloud reaches north", () => ask(inCloud, "north", "mill", "ping", {}));

  await make(cloud);
  await ask(inCloud, "main", "saw", "describe", {});
  await expect(inNorth.request("millwright.main.saw.describe", "forged", { timeout: 300 })).rejects.toThrow();
  const everyFigure = { about: "kpis", scope: {}, lists: [{ by: [], first: 1 }] };
  const ofMain = inNorth.request("millwright.main.cloud.figures", JSON.stringify(everyFigure), { timeout: 300 });
  await expect(ofMain).rejects.toThrow();
  await expect(askForFigures(inNorth, "north", everyFigure)).rejects.toThrow("no record of this site");
  const ownFrame = "millwright.north.mill.to.cloud";
  await until("north's own subject has arrived, behind the others", () => {
    for (const subject of [
      "main.saw.to.cloud",
      "main.dispatcher.to.cloud",
      "main.cloud.to.dispatcher",
      "main.saw.call",
    ])
      inNorth.publish(`millwright.${subject}`, "forged");
    inNorth.publish(ownFrame, "forged");
    return forged.size > 0;
  });
  expect([...forged]).toEqual([ownFrame]);
  expect(reachedCloud).toContain("millwright.main.dispatcher.to.cloud");
  expect([...reachedNorth].filter((subject) => !/^(millwright|_INBOX)\.north\./.test(subject))).toEqual([]);
  await Promise.all([inNorth.close(), inCloud.close()]);
});

test("an integrator's client works as the docs show, within what it was given, and within the size limit", async () => {
  await issue("client mes --data site --resource saw --publish plant.>");
  await issue("client screen --data site --read-only");
  const mes = await connectWith("mes.json");
  const [, example] = /```js\n(.+?)```/s.exec(
    readFileSync(join(import.meta.dirname, "../../docs/security.md"), "utf8"),
  );
  const script = example
    .replace(/^import .*$/gm, "")
    .replace('"mes.json"', "file")
    .replace("saw-1", "saw");
  const body = `return (async () => { ${script.replace(/console\.log\((.*)\);/, "var shown = $1;")}; return shown; })()`;
  const names = { readFileSync, connect, nkeyAuthenticator, file: at("mes.json") };
  const runExample = () => new Function(...Object.keys(names), body)(...Object.values(names));
  // A broker that is just taking new users turns away whoever is half way in.
  expect(await until("the example has run", runExample)).toMatchObject({ state: "EXECUTE" });

  const subjects = [
    "millwright.main.saw.status",
    "millwright.main.saw.call",
    "millwright.main.store.status",
    "plant.a",
  ];
  const never = ["millwright.main.saw.to.dispatcher", "_INBOX.main.saw.cloud.1"];
  expect(await allowed("mes.json", "publish", [...subjects, ...never])).toEqual(subjects.toSpliced(2, 1));
  expect(await allowed("screen.json", "publish", [...subjects, ...never])).toEqual([subjects[0], subjects[2]]);

  const sending = (bytes: number) =>
    mes.request("millwright.main.saw.send", Buffer.alloc(bytes), {
      noMux: true,
      reply: "_INBOX.main.saw.mes.1",
      timeout: 10_000,
    });
  expect((await sending(1_000_000)).json()).toEqual({
    error: {
      code: "BAD_INPUT",
      message: expect.stringContaining(`1000000 bytes, and may have ${limits.requestBytes}`),
    },
  });
  expect(mes.info.max_payload).toBe(2 ** 20);

  const statuses = mes.status();
  await issue("revoke mes --data site");
  for await (const { type } of statuses) if (type === "disconnect") break;
  await mes.close();
  expect(await isRefused("mes.json")).toBe(true);
});

test("a box gets through with a join token, and ends with credentials of its own", async () => {
  const { token, name } = await run("join-token --data site --valid 10min");
  const brief = await run("join-token --data site --valid 1s");
  const joining = (file: string, text?: string) =>
    start(`edge ${file}.json --data ${file} --simulate --no-opcua`, { MILLWRIGHT_JOIN_TOKEN: text });
  writeFileSync(at("labeller.json"), JSON.stringify(station("labeller", "Label")));
  writeFileSync(at("usurper.json"), JSON.stringify(station("press", "Press")));
  expect(await joining("usurper", token).finished).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"two" has the credentials for press'),
  });
  const listed = async () => (await issue("list --data site")).credentials.map((one) => one.name);
  await until("the brief token has left the broker", async () => !(await listed()).includes(brief.name));
  expect(await joining("labeller", brief.token).finished).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`The join token ended at ${brief.endsAt}`),
  });

  const box = joining("labeller", token);
  await box.ready();
  await make(site, "tag");
  await issue(`revoke ${name} --data site`);
  await box.stop();
  await joining("labeller").ready();
  await make(site, "tag");
  const subjects = ["millwright.main.labeller.to.cloud", "millwright.main.press.to.cloud"];
  expect(await allowed("labeller/credentials.json", "publish", subjects)).toEqual([subjects[0]]);
  expect(box.output.stderr + siteLog.stderr).not.toContain(
    readCredentials(at("labeller/credentials.json"), "edge").seed,
  );
});

test("certificates near their end raise alarms, and all is renewed and revoked while the line works", async () => {
  const ending = async (api: ApiClient, ...patterns: RegExp[]) => {
    const alarms = await alarmsAt(api, "CERTIFICATE_ENDING");
    return patterns.filter((pattern) => alarms.some(({ message }) => pattern.test(message))).length;
  };
  const all = [/site's broker/, /of the hub/, /CA \(the site/, /CA \(the cloud/, /CA \(edge one/];
  await until("the cloud shows them all", async () => (await ending(cloud, ...all)) === all.length);
  expect(await run("alarm list")).toEqual(
    expect.arrayContaining([
      expect.objectContaining({
        priority: "MEDIUM",
        message: expect.stringMatching(/^The certificate of the site's broker \(the site\) ends at /),
        remedy: expect.stringContaining("millwright credentials site --keys KEYS main"),
      }),
      expect.objectContaining({ priority: "HIGH", message: expect.stringMatching(/^The certificate of the hub at /) }),
    ]),
  );
  const leafStarts = () => siteLog.stderr.match(/The leaf node serves/g).length;

  expect((await issue("site main --keys keys")).changed).toEqual(["keys/site-main.json"]);
  await until("the site's alarm has cleared", async () => (await ending(site, all[0])) === 0);
  const shown = () => certificateOf(new URL(broker).host, () => readCredentials<"edge">(at("one.json")));
  await until(
    "the leaf node shows the new one",
    async () => endOf(await shown()) > Date.now() + limits.certificateWarning,
  );

  copyFileSync(at("one.json"), at("old.json"));
  await issue("edge one --data site");
  await (await connectWith("one.json")).close();
  await (await connectWith("old.json")).close();
  await issue("revoke one --data site --earlier");
  await until("the old key is refused", () => isRefused("old.json"));
  await make(cloud);
  expect(leafStarts()).toBe(1);

  await issue("revoke site-main --keys keys");
  await until("the hub refuses the site", () =>
    /Authorization Violation/.test(readFileSync(at("site/leaf/nats-server.log"), "utf8")),
  );
  await make(site);

  copyFileSync(at("keys/cloud.json"), at("old-cloud.json"));
  for (const line of ["renew-ca", "revoke cloud", "hub 1", "site main --address 127.0.0.1"])
    await issue(`${line} --keys keys`);
  await until("only the edge's alarm is left", async () => (await ending(site, ...all)) === 1);
  await issue("edge one --data site");
  await until("that has cleared too", async () => (await ending(site, ...all)) === 0);
  await make(cloud);
  expect(await isRefused("old-cloud.json")).toBe(true);
  expect(await alarmsAt(site, "CALL_IN_DOUBT")).toEqual([]);
});

test("an edge that could not connect again raises an alarm while it is still connected", async () => {
  const own = readCredentials(at("one.json"), "edge");
  const shutOut = async () =>
    (await alarmsAt(site, "CERTIFICATE_ENDING")).filter(({ message }) => /^The access .*\(edge one\)/.test(message));
  writeFileSync(at("one.json"), JSON.stringify({ ...own, authority: (await newAuthority()).certificate }));
  expect(await until("it is raised", async () => (await shutOut())[0])).toMatchObject({ priority: "HIGH" });
  writeFileSync(at("one.json"), JSON.stringify(own));
  await until("it has cleared", async () => (await shutOut()).length === 0);
});
