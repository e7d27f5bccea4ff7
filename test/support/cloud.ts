import { randomBytes } from "node:crypto";
import { once } from "node:events";
import pg from "pg";
import pino from "pino";
import { expect, onTestFinished } from "vitest";
import { Host } from "../../agents/runtime/host.ts";
import { uplink } from "../../agents/runtime/link-rules.ts";
import type { Journal, Network } from "../../agents/runtime/ports.ts";
import { Database } from "../../cloud/database/database.ts";
import { drawEpoch, systemClock } from "../../infra/host/ports.ts";
import type { EventBody, JournalEvent } from "../../proto/events/events.ts";
import { describeSite, nextVersion } from "../../proto/model/description.ts";
import { plant } from "../../proto/model/plant.ts";
import { until } from "./wait.ts";

export const silent = pino({ level: "silent" });

export async function sql(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client(url);
  client.on("error", () => {});
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** An empty database on a test's server. */
export async function createDatabase(server: string, settings = ""): Promise<string> {
  const name = `test_${randomBytes(6).toString("hex")}`;
  await sql(server, `CREATE DATABASE ${name} ${settings}`);
  return server.replace(/[^/]*$/, name);
}

/** To PostgreSQL, each of these is another cloud process. It is closed at the end of the test. */
export async function openDatabase(url: string): Promise<Database> {
  const database = new Database(url, silent);
  const stop = new AbortController();
  const connected = once(database, "connected");
  const running = database.run(stop.signal);
  await Promise.race([connected, running]);
  onTestFinished(async () => {
    stop.abort();
    await running;
  });
  return database;
}

export const smallPlant = plant.parse({
  format: 1,
  name: "small",
  resources: [
    { id: "store", kind: "store", slots: 10 },
    { id: "saw", kind: "workstation", slots: 2, skills: [{ name: "Cut", duration: "1s" }] },
  ],
  products: [{ id: "rod", options: { colour: ["red", "blue"] }, steps: [{ id: "cut", skill: "Cut" }] }],
});

/** What a dispatcher says first. */
export const descriptions: EventBody[] = [
  { type: "description.changed", version: 1, description: nextVersion(describeSite(smallPlant), undefined) },
  ...smallPlant.products.map((product) => ({
    type: "description.changed" as const,
    product: product.id,
    version: 1,
    description: nextVersion(product, undefined),
  })),
];

/** Puts events into envelopes, as a source's journal does. */
export function sourceOf(source: string, site = "main") {
  let sequence = 0;
  return (body: object): JournalEvent => {
    sequence++;
    return { id: `first-${sequence}`, t: "2027-03-01T08:00:00.000Z", ...body, site, source, epoch: "first", sequence };
  };
}

/** The real runtime on a journal in memory. It describes the small plant, and then emits what the test asks for. */
export function scriptedDispatcher(network: Network) {
  const log: string[] = [];
  const journal: Journal = {
    load: () => [],
    recall: () => undefined,
    recallAll: () => [],
    events: (_agent, after, bytes) => log.slice(after, after + Math.ceil(bytes / 200)),
    commit(batch, done) {
      for (const { json } of batch.events) log.push(json);
      done();
    },
  };
  const observer = { committed: () => {}, warn: () => {}, failed: (error: Error) => expect.unreachable(error.message) };
  const host = new Host({ clock: systemClock, journal, network, observer, drawEpoch });
  onTestFinished(() => host.stop());
  const unsaid = [...descriptions];
  const hosted = host.add({
    id: "dispatcher",
    site: "main",
    peers: ["cloud"],
    linkTo: () => uplink("edge", true),
    create: () => ({
      handle: () => {},
      answer: () => undefined,
      decide: (turn) => unsaid.splice(0).map((body) => turn.emit(body)),
    }),
  });
  const emit = (count: number) => {
    unsaid.push(...Array(count).fill({ type: "vehicle.left", resource: "agvs", vehicle: "agv", point: "a" }));
    hosted.input({ kind: "storage" });
  };
  return { receive: hosted.receive, emit };
}

/** Waits for the scripted dispatcher's events, and checks that each is stored once and in order. */
export async function expectEvents(url: string, emitted: number): Promise<void> {
  const length = descriptions.length + emitted;
  const from = "FROM events WHERE source = 'dispatcher'";
  await until("every event is stored", async () => (await sql(url, `SELECT count(*) ${from}`))[0].count >= length);
  const stored = await sql(url, `SELECT sequence::int ${from} ORDER BY cursor`);
  expect(stored.map(({ sequence }) => sequence)).toEqual(Array.from({ length }, (_, index) => index + 1));
}
