import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DataType, makeBrowsePath } from "node-opcua";
import pino from "pino";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { resourcePlan } from "../../agents/edge/resource/plan.ts";
import type { ResourceAgent } from "../../agents/edge/resource/resource-agent.ts";
import type { Report } from "../../agents/runtime/device.ts";
import { Host, type Hosted } from "../../agents/runtime/host.ts";
import type { Batch } from "../../agents/runtime/ports.ts";
import { SqliteJournal } from "../../edge/journal/journal.ts";
import { JournalFile } from "../../edge/journal/journal-file.ts";
import { ask } from "../../edge/opcua/requests.ts";
import { listenOpcua, type OpcuaServer } from "../../edge/opcua/server.ts";
import { drawEpoch, systemClock } from "../../infra/host/ports.ts";
import { MillwrightError } from "../../proto/errors.ts";
import type { Message } from "../../proto/messages/messages.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import type { Alarm } from "../../proto/model/alarm.ts";
import type { Part } from "../../proto/model/book.ts";
import { plant as plantFile } from "../../proto/model/plant.ts";
import type { RecipeRow } from "../../proto/model/table.ts";
import { Browser } from "../support/opcua.ts";
import { until } from "../support/wait.ts";

// Real agents on a real host and journal. The test plays the machine and the dispatcher.

const awkward = ["constructor", "then", "1:a", "a;s=b", "100%", "%3B", "NodeVersion", "Säge 锯", "State", "nodeId"];
const machineNames = [...awkward, "CurrentState", "SkillType"];

const plant = plantFile.parse({
  format: 1,
  name: "shop",
  resources: [
    { id: "store", kind: "store", slots: 4 },
    {
      id: "saw",
      kind: "workstation",
      skills: [
        {
          name: "SawCut",
          kindOf: ["Cut"],
          parameters: { material: ["steel", "alu"], length: { min: 10, max: 500, unit: "mm" } },
          duration: "20s",
        },
        { name: "Mark", parameters: { size: [1, 2], wet: [true, false], sign: ["x", 7] }, duration: "1s" },
      ],
    },
    {
      id: "oven",
      kind: "workstation",
      signals: { heat: { driver: { type: "http", url: "http://127.0.0.1:1/heat" } }, door: { simulate: false } },
      skills: [
        { name: "Heat", duration: "1s", outputs: { peak: "number", curve: "json" } },
        { name: "Bake", do: [{ call: "Heat", longRunning: true }, { call: "Heat" }] },
      ],
    },
    ...awkward.map((id) => ({
      id,
      kind: "workstation",
      skills: [{ name: id, parameters: { [id]: [id] }, duration: "1s" }],
      recipes: [{ id, skill: id, with: { [id]: id } }],
    })),
  ],
  machineTypes: Object.fromEntries(
    machineNames.map((name) => [
      name,
      { states: { Off: "EXECUTE", [name]: "EXECUTE" }, transitions: [{ name, to: name, causes: [{ method: name }] }] },
    ]),
  ),
  machines: machineNames.map((id) => ({ id, type: id, resource: "then" })),
});

class FillableJournal extends SqliteJournal {
  full = false;

  override commit(batch: Batch, done: (error?: Error) => void) {
    if (this.full) done(new Error("the disk is full"));
    else super.commit(batch, done);
  }
}

const folder = mkdtempSync(join(tmpdir(), "millwright-opcua-"));
const file = JournalFile.ofSite(folder, "main");
const journal = new FillableJournal(file);
const logged: string[] = [];
const log = pino({ level: "warn" }, { write: (line) => logged.push(line) });
/** The way to report on each call that the machine has begun. */
const begun = new Map<string, (report: Report) => void>();
let sense: (report: Report) => void;
let starts = 0;
/** Absent while the dispatcher is away. */
let alarms: Alarm[] | undefined = [];
let host: Host;
let resources: { id: string; hosted: Hosted<ResourceAgent> }[];
let server: OpcuaServer;
let client: Browser;
let tooEarly: unknown;

const saw = ["Resources", "saw"];
const cut = [...saw, "Skills", "SawCut"];

beforeAll(async () => {
  // As a process leaves it that was killed while it made its key.
  mkdirSync(join(folder, "opcua", "mutex.lock"), { recursive: true });
  server = await listenOpcua({ port: 0, folder: join(folder, "opcua"), log, room: { sessions: 3, silence: 200 } });
  tooEarly = await Browser.connect(server.url, join(folder, "client")).catch((error) => error);
  host = new Host({
    clock: systemClock,
    journal,
    drawEpoch,
    network: { send() {} },
    observer: {
      committed: (batch) => server.committed(batch),
      warn() {},
      failed: (error) => logged.push(error.message),
    },
  });
  resources = plant.resources.map((resource) => ({
    id: resource.id,
    hosted: host.add(resourcePlan(resource, plant), {
      perform(action, report) {
        if (action.kind === "watch") sense = report;
        if (action.kind !== "start") return;
        starts++;
        begun.set(action.call.id, report);
      },
    }),
  }));
  const agents = new Map(resources.map(({ id, hosted }) => [id, hosted]));
  const askDispatcher = async () => {
    if (alarms === undefined) throw new MillwrightError("UNREACHABLE", "The dispatcher is away.");
    return { alarms };
  };
  await server.exposeResources(plant, { agents, askDispatcher });
  client = await Browser.connect(server.url, join(folder, "client"));
});

afterAll(async () => {
  await client?.close();
  host?.stop();
  await server?.stop();
  file.close();
  rmSync(folder, { recursive: true, force: true });
  expect(logged).toEqual([]);
});

async function end(call: string, result: Extract<Report, { kind: "ended" }>["result"] = outcome("ok")) {
  (await until(`${call} has begun`, () => begun.get(call)))({ kind: "ended", call, result });
}

function outcome(name: string, outputs = {}) {
  return { kind: "outcome" as const, outcome: name, outputs };
}

function tellSaw(message: Message) {
  resources.find(({ id }) => id === "saw")?.hosted.input({ kind: "message", from: dispatcherId, message });
}

function skillIs(state: string) {
  return until(`the skill is ${state}`, async () => (await client.read([...cut, "State"])) === state);
}

describe("browsing", () => {
  test("shows what a resource is and offers", async () => {
    expect(await client.values(saw)).toMatchObject({
      Site: "main",
      Kind: "workstation",
      State: "EXECUTE",
      AllowedCommands: ["STOP", "HOLD", "SUSPEND", "ABORT", "COMPLETE"],
      TableVersion: 0,
      Parts: [],
    });
    expect(await client.names(["Resources", "store", "Skills"])).toEqual(["Retrieve", "Deposit"]);
    expect(await client.values(cut)).toEqual({
      State: "Ready",
      Reason: "",
      Version: expect.stringMatching(/^\w+$/),
      KindOf: ["Cut"],
      DurationSeconds: 20,
      Simulated: true,
    });
    expect(await client.values([...cut, "Parameters", "length"])).toEqual({ Min: 10, Max: 500, Unit: "mm" });
    expect(await client.values([...cut, "Parameters", "material"])).toEqual({ Values: ["steel", "alu"] });
  });

  test("types and describes the arguments", async () => {
    const inputsOf = async (skill: string) =>
      (await client.read([...saw, "Skills", skill, "Run", "InputArguments"])).map(({ name, dataType, description }) => [
        name,
        DataType[dataType.value],
        description.text,
      ]);
    expect((await inputsOf("SawCut")).slice(1)).toEqual([
      ["material", "String", 'Takes material "steel" or "alu".'],
      ["length", "Double", "Takes length from 10 up to 500 mm."],
    ]);
    expect((await inputsOf("Mark")).map(([, type]) => type)).toEqual(["String", "Double", "Boolean", "Variant"]);
    const signs = await client.read([...saw, "Skills", "Mark", "Parameters", "sign", "Values"]);
    expect(signs.map(({ value }) => value)).toEqual(["x", 7]);
    const running = client.call([...saw, "Skills", "Mark", "Run"], "mark", 2, false, 7);
    await end("mark");
    expect(await running).toMatchObject({ status: "Good", Outcome: "ok" });
  });

  test.each(awkward)("keeps the name %s apart from all others", async (name) => {
    const recipe = ["Resources", name, "Recipes", name];
    expect(await client.read([...recipe, "Parameters", name])).toBe(name);
    expect(await client.read(["Resources", name, "Skills", name, "Parameters", name, "Values"])).toEqual([name]);
    expect(await client.call([...recipe, "Start"], `for ${name}`)).toMatchObject({ status: "Good", State: "RUNNING" });
  });

  test.each(machineNames)("has a machine whose type, state, transition and method are all %s", async (name) => {
    const machine = ["Resources", "then", "Machines", name];
    const method = name === "CurrentState" ? "CurrentState/method" : name;
    expect(await client.call([...machine, method])).toMatchObject({ status: "Good" });
    for (const variable of ["CurrentState", "LastTransition"])
      expect((await client.read([...machine, variable])).text).toBe(name);
  });

  test("finds nodes under the documented ids, and none of them writable", async () => {
    expect((await client.session.readNamespaceArray())[2]).toBe("urn:millwright:edge");
    expect(await client.find([...cut, "Run", "InputArguments"])).toBe(
      "ns=2;s=Resources/saw/Skills/SawCut/Run/InputArguments",
    );
    expect(await client.find(["Resources", "a;s=b"])).toBe("ns=2;s=Resources/a%3Bs=b");
    expect(await client.find(["Resources", "%3B"])).toBe("ns=2;s=Resources/%253B");
    const value = { value: { dataType: DataType.String, value: "HELD" } };
    const written = await client.session.write({ nodeId: "ns=2;s=Resources/saw/State", attributeId: 13, value });
    expect(written.name).toBe("BadNotWritable");
  });

  test("follows the table and the parts", async () => {
    const row = (step: string, length: number): RecipeRow => ({
      kind: "recipe",
      product: "bracket",
      digest: "d",
      superseded: false,
      step,
      skill: "Cut",
      with: { material: "steel", length },
      options: {},
      on: {},
    });
    const setTable = async (version: number, set: RecipeRow[]) => {
      tellSaw({ type: "table", change: { layer: "defaults", epoch: "e", version, replace: true, set, remove: [] } });
      await until("the table shows", async () => (await client.read([...saw, "TableVersion"])) === version);
    };
    const recipe = (step: string) => [...saw, "Recipes", `bracket/${step}`];

    await setTable(1, [row("base", 120), row("arm", 80), row("foot", 30)]);
    expect(await until("the recipe is there", () => client.find(recipe("foot")))).toMatch(/Recipes\/bracket%2Ffoot$/);
    const kept = await client.watch([...recipe("foot"), "Skill"]);
    const gone = await client.watch([...recipe("arm"), "Skill"]);

    await setTable(2, [row("base", 150), row("foot", 30)]);
    await until("the subscriber is told", () => gone.includes("BadNodeIdInvalid"));
    expect((await client.names([...saw, "Recipes"])).sort()).toEqual(["bracket/base", "bracket/foot"]);
    expect(await client.values([...recipe("base"), "Parameters"])).toEqual({ material: "steel", length: 150 });
    expect(kept).toEqual(["SawCut"]);

    tellSaw({ type: "put", part: { id: "PO-1/1/base", item: "PO-1/1", version: 1 } as Part });
    await until("the part shows", async () => (await client.read([...saw, "Parts"]))[0] === "PO-1/1/base");
  });
});

describe("calls", () => {
  test("the same id gets the first answer, and with other content an error", async () => {
    const before = starts;
    const running = client.call([...cut, "Run"], "once", "alu", 50);
    await end("once", outcome("burr", { depth: 3 }));
    const answer = await running;
    expect(answer).toMatchObject({ status: "Good", State: "ENDED", Outcome: "burr", Outputs: '{"depth":3}' });
    for (const method of ["Run", "Start"]) {
      expect(await client.call([...cut, method], "once", "alu", 50)).toEqual(answer);
      expect(await client.call([...cut, method], "once", "alu", 51)).toMatchObject({ status: "BadEntryExists" });
    }
    expect(starts).toBe(before + 1);
  });

  test("a subscriber sees each started call begin and end, in order", async () => {
    const states = await client.watch([...cut, "State"]);
    const ids = await client.watch([...cut, "LastCall", "CallId"]);
    const first = await client.call([...cut, "Start"], "", "steel", 10);
    const second = await client.call([...cut, "Start"], "", "steel", 10);
    expect([first.State, second.State]).toEqual(["RUNNING", "QUEUED"]);
    await end(String(first.CallId));
    await end(String(second.CallId), { kind: "fault", reason: "the blade broke" });
    await until("the fault shows", () => states.includes("Error"));
    expect(states).toEqual(["Ready", "Executing", "Error"]);
    expect(ids.slice(1)).toEqual([first.CallId, second.CallId, first.CallId, second.CallId]);
    expect(await client.values([...cut, "LastCall"])).toMatchObject({ Outcome: "fault", Reason: "the blade broke" });
    expect(await client.call([...saw, "GetCallStatus"], String(first.CallId))).toMatchObject({ Outcome: "ok" });
    expect(await client.call([...saw, "GetCallStatus"], "never")).toMatchObject({ status: "BadNotFound" });
  });

  test("a call in doubt is an error until it is settled", async () => {
    const running = client.call([...cut, "Run"], "doubt", "steel", 10);
    await skillIs("Executing");
    begun.get("doubt")?.({ kind: "cannotSay", call: "doubt", reason: "no status address" });
    expect(await running).toMatchObject({ State: "IN_DOUBT", Outcome: "", Reason: "no status address" });
    await skillIs("Error");
    tellSaw({ type: "settle", call: "doubt", settlement: { verdict: "done", by: "operator" } });
    await skillIs("Ready");
  });

  test.each(["Run", "Start"])("%s names bad arguments, and starts nothing", async (name) => {
    const before = starts;
    const method = [...cut, name];
    expect(await client.call(method, "", "steel", 501)).toMatchObject({
      status: "BadInvalidArgument",
      inputs: ["Good", "Good", "BadOutOfRange"],
      Reason: expect.stringContaining("from 10 up to 500 mm, not 501"),
    });
    expect(await client.read([...saw, "LastRefusal"])).toContain("not 501");
    expect(await client.call(method, "a\nb", "wood", Number.NaN)).toMatchObject({
      inputs: ["BadOutOfRange", "BadOutOfRange", "BadOutOfRange"],
      Reason: expect.stringContaining("control characters"),
    });
    expect(await client.call(method, "", "steel", "long")).toMatchObject({ status: "BadTypeMismatch" });
    expect(await client.call(method, "", "steel")).toMatchObject({ status: "BadArgumentsMissing" });
    expect(starts).toBe(before);
  });

  test("a change shows only once it is on disk", async () => {
    journal.full = true;
    expect(await client.call([...saw, "Commands", "Hold"], "hold", "")).toMatchObject({
      status: "BadResourceUnavailable",
      Reason: expect.stringContaining("the disk is full"),
    });
    expect(await client.read([...saw, "State"])).toBe("EXECUTE");
    journal.full = false;
    await until("it is held", async () => (await client.read([...saw, "State"])) === "HELD");
    expect(await client.call([...saw, "Commands", "Hold"], "hold", "")).toMatchObject({
      status: "Good",
      State: "HELD",
    });
  });
});

describe("composite skills", () => {
  const oven = ["Resources", "oven"];
  const askOven = (verb, input) => ask(resources.find(({ id }) => id === "oven").hosted, verb, input);
  const actionAfter = (count) =>
    until("an action has begun", () => [...begun.keys()].filter((id) => id.startsWith("bake~"))[count]);

  test("show the engine's state and their outputs, and can be held, resumed and stopped", async () => {
    const states = await client.watch([...oven, "Skills", "Bake", "State"]);
    const peaks = await client.watch([...oven, "Skills", "Heat", "Outputs", "peak"]);
    const control = (name) => client.call([...oven, name], "", "bake", "a trial");
    await client.call([...oven, "Skills", "Bake", "Start"], "bake");
    expect(await control("HoldCall")).toMatchObject({ status: "Good", CallId: "bake" });
    await end(await actionAfter(0), outcome("ok", { peak: 180, curve: [1, 2] }));
    await until("the output shows", () => peaks.length === 2);
    expect(peaks).toEqual(["BadNoData", 180]);
    expect(await client.read([...oven, "Skills", "Heat", "Outputs", "curve"])).toBe("[1,2]");
    expect((await client.call([...oven, "GetCallStatus"], "bake")).Reason).toContain("held by OPC UA: a trial");

    await control("ResumeCall");
    const second = await actionAfter(1);
    await control("StopCall");
    await end(second, outcome("ok", { peak: 181, curve: [] }));
    await until("it has ended", () => states.length > 2 && !["Executing", "LongRunning"].includes(states.at(-1)));
    expect(states.slice(0, 3)).toEqual(["Ready", "LongRunning", "Executing"]);
    expect(await control("AbortCall")).toMatchObject({
      status: "BadInvalidState",
      Reason: expect.stringContaining("ended"),
    });
  });

  test("signals are variables, with a bad status while they cannot be read", async () => {
    const [heat, door] = [
      await client.watch([...oven, "Signals", "heat"]),
      await client.watch([...oven, "Signals", "door"]),
    ];
    for (const [index, value] of [21.5, "open", undefined].entries()) {
      sense({ kind: "signal", name: "heat", value });
      await until("the reading shows", () => heat.length === index + 2);
    }
    await askOven("signal", { id: "door", name: "door", value: true });
    await until("the door shows", () => door.length === 2);
    expect([heat, door]).toEqual([
      ["BadNoData", 21.5, "open", "BadNoData"],
      [false, true],
    ]);
  });

  test("come and go while the session and its subscriptions stay", async () => {
    const kept = await client.watch([...oven, "Skills", "Heat", "Simulated"]);
    await askOven("skill", {
      id: "load",
      change: "load",
      name: "Dry",
      definition: { name: "Dry", do: [{ wait: "1ms" }] },
    });
    await until("it is there", () => client.find([...oven, "Skills", "Dry", "Run"]));
    expect(await client.call([...oven, "Skills", "Dry", "Run"], "dry")).toMatchObject({ Outcome: "ok" });
    await askOven("skill", { id: "unload", change: "unload", name: "Dry" });
    await until("it has gone", async () => !(await client.names([...oven, "Skills"])).includes("Dry"));
    expect(kept).toEqual([true]);
  });
});

describe("nodes that no client has asked for yet", () => {
  test("are found by their ids, and by their paths", async () => {
    const nodeId = "ns=2;s=Resources/store/BaseStateMachine/MachineState/ExecuteState/CurrentState/Number";
    expect((await client.session.read({ nodeId })).value.value).toBe(6);
    const found = await client.session.translateBrowsePath(
      makeBrowsePath("i=85", "/2:Resources/2:then/2:Table/2:Version"),
    );
    expect(found.targets[0].targetId.toString()).toBe("ns=2;s=Resources/then/Table/Version");
    const unknown = await client.session.read({ nodeId: "ns=2;s=Resources/store/Admin/Nothing" });
    expect(unknown.statusCode.name).toBe("BadNodeIdUnknown");
  });

  test.each(["saw", "oven", "State"])("of %s can all be read, under ids that are their paths", async (id) => {
    const ids = await client.nodeIds(["Resources", id]);
    expect(ids.filter((one) => !one.startsWith(`ns=2;s=Resources/${id}`))).toEqual([]);
    const statuses = (await client.session.read(ids.map((nodeId) => ({ nodeId })))).map(
      ({ statusCode }) => statusCode.name,
    );
    expect(new Set(statuses)).toEqual(new Set(["Good", "BadNoData", "BadAttributeIdInvalid"]));
  });
});

describe("an alarm", () => {
  test("cannot be acknowledged by an event from before it became graver, nor without the dispatcher", async () => {
    const alarm: Alarm = {
      id: "a1",
      kind: "HEALTH",
      priority: "LOW",
      message: "worn",
      resource: "saw",
      raisedAt: "2027-01-01T00:00:00.000Z",
    };
    const path = ["Alarms", "a1"];
    alarms = [alarm];
    const eventId = await until("it shows", () => client.read([...path, "EventId"]));
    alarms = [{ ...alarm, priority: "HIGH" }];
    const inputArguments = [
      { dataType: DataType.ByteString, value: eventId },
      { dataType: DataType.LocalizedText, value: "" },
    ];
    expect(await client.call([...path, "Acknowledge"], ...inputArguments)).toMatchObject({
      status: "BadEventIdUnknown",
    });
    expect(await client.values(path)).toMatchObject({ Severity: 900, Resource: "saw", Retain: true });
    alarms = undefined;
    inputArguments[0].value = await client.read([...path, "EventId"]);
    expect(await client.call([...path, "Acknowledge"], ...inputArguments)).toMatchObject({
      status: "BadNoCommunication",
    });
    expect((await client.read([...path, "Quality"])).name).toBe("BadNoCommunication");
    expect(await client.read(["Alarms", "Trouble"])).toBe("The dispatcher is away.");
    alarms = [];
    await until("it has gone", async () => !(await client.names(["Alarms"])).includes("a1"));
  });
});

describe("a full server", () => {
  test("gives a new client the place of one that is silent, and not of one that talks", async () => {
    const connect = async () => {
      const other = await Browser.connect(server.url, join(folder, "client"));
      onTestFinished(() => other.close());
      return other;
    };
    const talker = client.session.sessionId.toString();
    await connect();
    await connect();
    const newcomer = await until("it is let in", async () => (await client.read([...saw, "Kind"])) && connect());
    expect(await newcomer.read([...saw, "Kind"])).toBe("workstation");
    expect(await client.read([...saw, "Kind"])).toBe("workstation");
    expect(client.session.sessionId.toString()).toBe(talker);
    expect(await client.read(["Server", "ServerDiagnostics", "ServerDiagnosticsSummary", "CurrentSessionCount"])).toBe(
      3,
    );
  });
});

describe("starting", () => {
  test("listens on loopback, and lets no client in before the resources are there", () => {
    expect(server.url).toMatch(/^opc\.tcp:\/\/127\.0\.0\.1:\d+$/);
    expect(tooEarly).toBeInstanceOf(Error);
  });

  test("says that a port is in use", async () => {
    const port = Number(new URL(server.url).port);
    await expect(listenOpcua({ port, folder: join(folder, "second"), log })).rejects.toThrow(
      `port ${port} of 127.0.0.1: the port is in use. Choose another port with --opcua-port`,
    );
  });

  test("says how to replace a damaged key", async () => {
    mkdirSync(join(folder, "damaged/own/private"), { recursive: true });
    writeFileSync(join(folder, "damaged/own/private/private_key.pem"), "");
    await expect(listenOpcua({ port: 0, folder: join(folder, "damaged"), log })).rejects.toThrow(/damaged.*delete it/s);
  });
});
