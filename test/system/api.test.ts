import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { userInfo } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { codeOf, startPlant, walk } from "../support/api.ts";
import { millwright, startMillwright } from "../support/cli.ts";
import { freePort } from "../support/servers.ts";
import { until } from "../support/wait.ts";

// The press hangs up on every call and has no `status`, so each of its calls ends in doubt.
const press = createServer((request) => request.socket.destroy());
let plant: Awaited<ReturnType<typeof startPlant>>;

beforeAll(async () => {
  await once(press.listen(0, "127.0.0.1"), "listening");
  const driver = { type: "http", url: `http://127.0.0.1:${press.address().port}/press` };
  const cut = { name: "Cut", parameters: { colour: ["red", "blue"] }, duration: "50ms" };
  const equipment = {
    modules: [{ id: "blade", skills: ["Cut"] }],
    signals: { heat: { simulate: 20, unit: "°C" } },
    health: { maintenanceDue: "calls > 1000" },
  };
  const flip = (from: string, to: string) => ({ name: `to${to}`, from, to, causes: [{ method: "Flip" }] });
  const description = {
    format: 1,
    name: "api",
    transport: "none",
    resources: [
      { id: "store", kind: "store", slots: 10 },
      { id: "saw-1", kind: "workstation", slots: 2, skills: [cut], ...equipment },
      { id: "press", kind: "workstation", slots: 2, skills: [{ name: "Press", duration: "50ms", driver }] },
    ],
    lines: [
      { id: "line-1", members: ["saws", "store"] },
      { id: "saws", kind: "cell", members: ["saw-1"] },
    ],
    machineTypes: {
      lamp: { states: { Off: "EXECUTE", On: "EXECUTE" }, transitions: [flip("Off", "On"), flip("On", "Off")] },
    },
    machines: [{ id: "lamp", type: "lamp", resource: "saw-1" }],
    products: [
      {
        id: "bracket",
        options: { colour: ["red", "blue"] },
        steps: [{ id: "cut", skill: "Cut", with: { colour: "$colour" } }],
      },
      { id: "washer", steps: [{ id: "press", skill: "Press" }] },
    ],
  };
  plant = await startPlant(
    (folder) => {
      writeFileSync(join(folder, "plant.json"), JSON.stringify(description));
      return join(folder, "plant.json");
    },
    ["--allow-simulated"],
  );
});

afterAll(async () => {
  await plant?.stop();
  press.close();
});

describe.each(["cloud", "site"] as const)("at the %s", (role) => {
  const ask = (query: string, variables?: Record<string, unknown>) => plant[role].request(query, variables);
  const submit = (id: string, rest = {}) =>
    ask("mutation ($input: OrderInput!) { submitOrder(input: $input) { id state } }", {
      input: { id, product: "bracket", quantity: 3, ...rest },
    });
  const reached = (id: string, state: string) =>
    until(`${id} is ${state}`, async () => {
      const { order } = await ask("query ($id: ID!) { order(id: $id) { state } }", { id });
      return order.state === state;
    });
  const env = () => ({ MILLWRIGHT_URL: plant[role].url, MILLWRIGHT_TOKEN: plant.token });
  const run = (...args: string[]) => millwright(args, { env: env() });
  const json = async (...args: string[]) => {
    const { code, stdout, stderr } = await run(...args, "--json");
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    return JSON.parse(stdout);
  };
  const later = { release: "2999-01-01T00:00:00Z" };
  const first = `${role}-1`;

  it("makes an order, once however often it is submitted", async () => {
    const mutation = `mutation { submitOrder(input: {id: "${first}", product: "bracket", quantity: 3, options: {colour: "red"}}) { id state } }`;
    expect((await ask(mutation)).submitOrder.id).toBe(first);
    const states = [];
    for await (const { order } of plant[role].subscribe(`subscription { order(id: "${first}") { state } }`)) {
      states.push(order.state);
    }
    expect(states.at(-1)).toBe("DONE");
    expect((await ask(mutation)).submitOrder.state).toBe("DONE");
    expect(await codeOf(submit(first, { quantity: 4 }))).toBe("ID_CONFLICT");

    const { order } = await ask(
      `query { order(id: "${first}") { state quantity good scrapped items(first: 100) { id state waitingFor traceId } } }`,
    );
    expect(order).toMatchObject({ quantity: 3, good: 3, scrapped: 0 });
    const traceId = expect.stringMatching(/^[0-9a-f]{32}$/);
    expect(order.items).toEqual(
      [1, 2, 3].map((n) => ({ id: `${first}/${n}`, state: "GOOD", waitingFor: null, traceId })),
    );
  });

  it("shows the plant, and commands a resource", async () => {
    const { resources } = await ask("query { resources { id kind online state tableVersion skills { name } } }");
    expect(resources.map(({ id }) => id)).toEqual(["press", "saw-1", "store"]);
    expect(resources[1]).toMatchObject({
      kind: "workstation",
      online: true,
      state: "EXECUTE",
      skills: [{ name: "Cut" }],
    });
    const shown = await ask(`{
      sites { id connected }
      products { id options }
      tables(edge: "saw-1") { version rows { kind json } }
    }`);
    expect(shown).toMatchObject({
      sites: [{ id: "main", connected: true }],
      products: [{ id: "bracket", options: { colour: ["red", "blue"] } }, { id: "washer" }],
      tables: [{ version: resources[1].tableVersion, rows: [{ kind: "recipe", json: { step: "cut" } }] }],
    });

    const { command } = await ask('mutation { command(resource: "saw-1", command: HOLD) { id state } }');
    expect(command).toEqual({ id: "saw-1", state: expect.stringMatching(/^(HOLDING|HELD)$/) });
    expect(await codeOf(ask('mutation { command(resource: "saw-1", command: START) { id } }'))).toBe("NOT_NOW");
    const unhold = `mutation { command(resource: "saw-1", command: UNHOLD, requestId: "${role}-unhold") { state } }`;
    expect(await ask(unhold)).toEqual(await ask(unhold));
  });

  it("shows and commands lines, cells, modules and device machines", async () => {
    const is = (id: string, state: string) =>
      until(`${id} is ${state}`, async () => (await ask(`{ unit(id: "${id}") { state } }`)).unit.state === state);
    await is("line-1", "EXECUTE");
    const changes = plant[role].subscribe('subscription { unit(id: "line-1") { state } }')[Symbol.asyncIterator]();
    expect((await changes.next()).value.unit.state).toBe("EXECUTE");
    expect(await json("resource", "hold", "line-1", "--reason", `${role} break`)).toMatchObject({
      kind: "line",
      state: "HOLDING",
    });
    while ((await changes.next()).value.unit.state !== "HELD");
    await changes.return(undefined);

    const { units } = await ask("{ units(state: [HELD]) { id level parent commands } }");
    expect(units.map(({ id, level, parent }) => `${level} ${id} in ${parent}`)).toEqual([
      "LINE line-1 in null",
      "RESOURCE saw-1 in saws",
      "MODULE saw-1/blade in saw-1",
      "CELL saws in line-1",
      "RESOURCE store in line-1",
    ]);
    expect(units[1].commands).toEqual(["STOP", "HOLD", "ABORT"]);
    expect((await run("status")).stdout).toMatch(/\nline-1 +line +HELD .*\n {2}saws +cell +HELD/);
    expect((await run("resource", "show", "line-1")).stdout).toMatch(new RegExp(`\n${role} break +1 `));

    const setMode = (mode: string) => ask(`mutation { setMode(unit: "saw-1/blade", mode: ${mode}) { id mode } }`);
    expect((await setMode("MAINTENANCE")).setMode).toEqual({ id: "saw-1/blade", mode: "MAINTENANCE" });
    await setMode("PRODUCTION");
    expect(await codeOf(ask('mutation { command(resource: "saw-1/blade", command: UNHOLD) { id } }'))).toBe("NOT_NOW");
    expect(await codeOf(ask('mutation { command(resource: "saw-1/bled", command: HOLD) { id } }'))).toBe("NOT_FOUND");
    await ask('mutation { command(resource: "line-1", command: UNHOLD) { signals { id } unit { id } } }');
    await is("line-1", "EXECUTE");

    const done = await ask(
      'mutation { callMethod(resource: "saw-1", machine: "lamp", method: "Flip") { state } serviced(resource: "saw-1") { calls } }',
    );
    expect(done.serviced.calls).toBe(0);
    expect(await json("resource", "show", "saw-1")).toMatchObject({
      signals: [{ name: "heat", unit: "°C" }],
      unit: {
        members: ["saw-1/blade"],
        machines: [{ ...done.callMethod, methods: ["Flip"] }],
        health: { state: "GOOD" },
      },
    });
  });

  it("names what is wrong with a request", async () => {
    for (const wrong of [{ product: "nothing" }, { quantity: 0 }, { options: { colour: "green" } }, { options: [1] }]) {
      expect(await codeOf(submit("wrong", wrong)), JSON.stringify(wrong)).toBe("BAD_INPUT");
    }
    for (const wrong of [{ id: "a\0" }, { due: "soon" }, { site: "elsewhere" }, { options: { colour: "\0" } }]) {
      expect(await codeOf(submit("wrong", wrong)), JSON.stringify(wrong)).toBe("BAD_INPUT");
    }
    expect(await ask('{ order(id: "wrong") { id } item(id: "wrong/1") { id } }')).toEqual({ order: null, item: null });
    expect(await codeOf(ask('mutation { holdItem(id: "wrong/1") { id } }'))).toBe("NOT_FOUND");
    expect(await codeOf(ask('mutation { command(resource: "wrong", command: HOLD) { id } }'))).toBe("NOT_FOUND");
    expect(await codeOf(ask('{ events(after: "wrong") { id } }'))).toBe("BAD_INPUT");
  });

  it("holds, releases and cancels, and records who did", async () => {
    const id = `${role} <b>'2'.*`;
    await submit(id, later);
    await reached(id, "RELEASED");
    const held = await json("item", "hold", `${id}/2`, "--reason", "a dent \u001b[2J");
    expect(held).toMatchObject({ id: `${id}/2`, state: "HELD" });
    const filtered = "query ($id: ID) { items(order: $id, state: [HELD]) { number } }";
    expect(await until("the item is held", async () => (await ask(filtered, { id })).items[0])).toEqual({ number: 2 });
    const { stdout } = await run("order", "show", id);
    expect(stdout).toContain("a dent \\u001b[2J");
    expect(stdout).not.toContain("\u001b");
    await ask('mutation ($id: ID) { releaseItems(order: $id, by: "shift lead") { id } }', { id });

    await ask("mutation ($id: ID!) { cancelOrder(id: $id) { id state } }", { id });
    await reached(id, "CANCELLED");
    const { events } = await ask(
      'query ($id: ID) { events(order: $id, type: ["item.held", "item.released"]) { json } }',
      { id },
    );
    expect(events.map(({ json }) => json.by)).toEqual([userInfo().username, "shift lead"]);
  });

  it("shows a call in doubt, and settles it with the command that the alarm names", async () => {
    const stop = new AbortController();
    onTestFinished(() => stop.abort());
    const alarms = plant[role].subscribe("subscription { alarms { id kind item call active } }", {}, stop.signal);
    const id = `${role}-3`;
    const next = async (active: boolean) => {
      for (;;) {
        const alarm = (await alarms.next()).value.alarms;
        if (alarm.kind === "CALL_IN_DOUBT" && alarm.item === `${id}/1` && alarm.active === active) return alarm;
      }
    };
    const raised = next(true);
    await submit(id, { product: "washer", quantity: 1 });
    const { call, id: alarm } = await raised;

    const status = await json("status");
    expect(status.callsInDoubt).toMatchObject([{ id: call, resource: "press", order: id, item: `${id}/1` }]);
    expect(status.callsInDoubt[0].remedy).toContain(`--call ${call}`);
    expect(await json("settle", "done", "--call", call)).toMatchObject({ calls: [call] });
    await next(false);
    await reached(id, "DONE");
    expect(await json("alarm", "acknowledge", alarm, "--by", "ada")).toMatchObject([{ acknowledgedBy: "ada" }]);
    await until("the alarm has left the list", async () =>
      (await ask("{ alarms { id } }")).alarms.every((a) => a.id !== alarm),
    );
  });

  it("submits a file whole or not at all", async () => {
    const file = join(plant.folder, `${role}.csv`);
    const rows = `id,product,quantity,colour\n${role}-4,bracket,1,blue\n`;
    writeFileSync(file, `${rows}${first},bracket,9,red\n`);
    expect(await run("order", "submit", file)).toMatchObject({ code: 2, stderr: expect.stringContaining(first) });
    expect(await ask(`{ order(id: "${role}-4") { id } }`)).toEqual({ order: null });
    writeFileSync(file, rows);
    expect(await json("order", "submit", file)).toMatchObject([{ id: `${role}-4`, options: { colour: "blue" } }]);
    expect(await run("order", "follow", `${role}-4`)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("DONE"),
    });
  });

  it("gives the same events in pages, by subscription and at the command line", async () => {
    const filter = `order: "${first}"`;
    const query = `query ($first: Int, $after: String) { page: events(${filter}, first: $first, after: $after) { cursor json } }`;
    const paged = await walk(plant[role], query, 7, "cursor");
    const events = paged.map(({ json }) => json);
    expect(events.filter(({ type }) => type === "step.finished")).toHaveLength(3);
    expect((await ask(query)).page.map(({ json }) => json)).toEqual(events);

    const resumed = `subscription ($after: String) { events(${filter}, after: $after) { json } }`;
    for await (const answer of plant[role].subscribe(resumed, { after: paged[4].cursor })) {
      expect(answer.events.json).toEqual(events[5]);
      break;
    }

    const follower = startMillwright(["events", "--follow"], { env: env() });
    onTestFinished(async () => void (await follower.stop()));
    await until("it has printed the past", () => follower.output.stdout.includes(events.at(-1).id));
    await submit(`${role}-5`, { quantity: 1 });
    await until("it has printed the new", () =>
      new RegExp(`"item.finished".*"${role}-5/1".*\n`).test(follower.output.stdout),
    );
    const printed = follower.output.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
    expect(new Set(printed.map(({ id }) => id)).size).toBe(printed.length);
    expect(printed).toEqual(expect.arrayContaining(events));
  });
});

it("shows bids and the desired table in the cloud, and no bids at a site", async () => {
  const input = '{id: "bid", product: "bracket", quantity: 30}';
  await plant.cloud.request(`mutation { submitOrder(input: ${input}) { id } }`);
  const query = '{ items(order: "bid") { awards { step resource reason bids { resource finishSeconds } } } }';
  const award = await until("a step is awarded", async () => {
    return (await plant.cloud.request(query)).items.flatMap(({ awards }) => awards)[0];
  });
  expect(award).toMatchObject({ step: "cut", resource: "saw-1", bids: [{ resource: "saw-1" }] });
  await until("the dispatcher has reported the awards", async () => {
    const { tables } = await plant.cloud.request(
      '{ tables(edge: "dispatcher") { layers { name reportedVersion desiredVersion } } }',
    );
    const awards = tables[0].layers.find(({ name }) => name === "awards");
    return awards.desiredVersion > 0 && awards.reportedVersion === awards.desiredVersion;
  });
  expect((await plant.site.request(query)).items).toEqual(Array(30).fill({ awards: [] }));
});

it("cancels at the site an order that comes from the cloud only later", async () => {
  const cancel = 'mutation { cancelOrder(id: "late") { state product } }';
  expect(await codeOf(plant.cloud.request(cancel))).toBe("NOT_FOUND");
  expect(await plant.site.request(cancel)).toEqual({ cancelOrder: { state: "CANCELLED", product: null } });
  await plant.cloud.request('mutation { submitOrder(input: {id: "late", product: "bracket", quantity: 2}) { id } }');
  const state = () => plant.cloud.request('{ order(id: "late") { state good } }');
  await until("it is cancelled", async () => (await state()).order.state === "CANCELLED");
  expect((await state()).order.good).toBe(0);
});

it("says plainly why the command line cannot reach the API", async () => {
  const status = (url?: string, token?: string) =>
    millwright(["status"], { env: { MILLWRIGHT_URL: url, MILLWRIGHT_TOKEN: token } });
  const saying = (code: number, text: RegExp) => ({ code, stdout: "", stderr: expect.stringMatching(text) });
  expect(await status(undefined, plant.token)).toEqual(saying(2, /^Set MILLWRIGHT_URL.*\n$/));
  expect(await status(plant.cloud.url)).toEqual(saying(2, /^Set MILLWRIGHT_TOKEN.*\n$/));
  expect(await status(plant.site.url, "wrong")).toEqual(saying(1, /^.*refused the token.*\n$/));
  expect(await status(`http://127.0.0.1:${await freePort()}`, "any")).toEqual(saying(1, /^.*does not answer.*\n$/));
});

it("refuses a command while the site is out of reach, and never sends it later", async () => {
  const processes = JSON.parse(readFileSync(join(plant.data, "processes.json"), "utf8"));
  const hub = processes.find(({ role }) => role === "hub").pid;
  const connected = async () => (await plant.cloud.request("{ sites { connected } }")).sites[0].connected;
  // A frozen hub keeps what is sent to it, as the buffers of a stalled link do.
  process.kill(hub, "SIGSTOP");
  const hold = 'mutation { command(resource: "press", command: HOLD) { state } }';
  const code = await codeOf(plant.cloud.request(hold));
  await plant.cloud.request('mutation { submitOrder(input: {id: "stored", product: "bracket", quantity: 1}) { id } }');
  process.kill(hub, "SIGCONT");
  expect(code).toBe("UNREACHABLE");
  await until("the stored order is made", async () => {
    return (await connected()) && (await plant.cloud.request('{ order(id: "stored") { good } }')).order.good === 1;
  });
  expect(await plant.site.request('{ resource(id: "press") { state } }')).toEqual({ resource: { state: "EXECUTE" } });
});
