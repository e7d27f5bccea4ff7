import { readFile, rm } from "node:fs/promises";
import { isIPv6 } from "node:net";
import { hostname } from "node:os";
import { join, resolve } from "node:path";
import {
  ensureDatatypeExtracted,
  MessageSecurityMode,
  OPCUACertificateManager,
  OPCUAServer,
  type OPCUAServerOptions,
  RegisterServerMethod,
  SecurityPolicy,
} from "node-opcua";
import type { Logger } from "pino";
import type { Dispatcher } from "../../agents/edge/dispatcher/dispatcher.ts";
import type { Host, Hosted } from "../../agents/runtime/host.ts";
import type { Batch } from "../../agents/runtime/ports.ts";
import { watchCertificate } from "../../infra/credentials/watch.ts";
import { Chores } from "../../infra/host/chores.ts";
import { MillwrightError, messageOf, required } from "../../proto/errors.ts";
import type { EventBody } from "../../proto/events/events.ts";
import { limits } from "../../proto/limits.ts";
import type { Plant } from "../../proto/model/plant.ts";
import type { Duration } from "../../proto/time.ts";
import { applicationUriOf } from "./application.ts";
import { makeRoomForClients, serveWhenBuilt, transportLimitsFor } from "./door.ts";
import { EdgeFace, type Tenants } from "./edge-face.ts";
import { Notifier } from "./events.ts";
import { admitAnyone, Guard } from "./guard.ts";
import { divertLibraryLog } from "./library-log.ts";
import { allNodesets, Model } from "./model.ts";
import { Branch } from "./nodes.ts";
import { OnDemand } from "./on-demand.ts";
import { SiteFace } from "./site-face.ts";
import type { Face, Stage } from "./stage.ts";

export interface ListenOptions {
  host?: string;
  /** 0 takes a free one. */
  port: number;
  /** For the server's key and certificate. No other process may use it. */
  folder: string;
  log: Logger;
  /** With the data folder that says who is trusted, it is signed and encrypted. Without, it is open to anyone. */
  securedBy?: string;
  /** How many clients it takes, and after what silence one gives its place to another. */
  room?: { sessions: number; silence: Duration };
}

export interface OpcuaServer {
  url: string;
  /** Call one of these two. It resolves when all can be browsed. Until then, clients are turned away. */
  exposeResources(plant: Plant, tenants: Tenants): Promise<void>;
  exposeSite(plant: Plant, dispatcher: Hosted<Dispatcher>, host: Host): Promise<void>;
  committed(batch: Batch): void;
  stop(): Promise<void>;
}

/** Does the slow part of starting, which blocks the event loop. So call it before any agent announces itself. */
export async function listenOpcua(options: ListenOptions): Promise<OpcuaServer> {
  const { host = "127.0.0.1", port, folder, log } = options;
  const { sessions, silence } = options.room ?? { sessions: limits.opcuaSessions, silence: limits.opcuaSilence };
  const guard = options.securedBy === undefined ? undefined : new Guard(options.securedBy, log);
  const restoreLog = divertLibraryLog(log);
  const server = serverFor(host, port, resolve(folder), { sessions, nodesets: allNodesets, guard });
  const failed = (error: unknown): void => log.error({ err: error }, "The OPC UA server met a defect, and goes on.");
  const chores = new Chores(limits.opcuaSlice, failed);
  let face: Face | undefined;
  // This also runs inside the host's turn, and production must not stop for a display.
  const guarded = (show: () => void): void => {
    try {
      show();
    } catch (error) {
      failed(error);
    }
  };
  const glances = setInterval(() => guarded(() => face?.glance()), limits.opcuaSignalCheck).unref();
  const reviews = guard && setInterval(() => guarded(() => guard.review()), limits.opcuaAccessCheck).unref();
  const unwatch =
    guard &&
    watchCertificate({
      name: "The certificate of the OPC UA server",
      remedy: `Delete ${folder}, restart, and have the clients trust the new certificate.`,
      read: () => readFile(server.certificateFile),
    });
  const stop = async (): Promise<void> => {
    unwatch?.();
    clearInterval(glances);
    clearInterval(reviews);
    face = undefined;
    chores.drop();
    await server.shutdown(0);
    restoreLog();
  };

  // A client that reconnects too early would find its subscribed nodes unknown, and give them up.
  let exposed = false;
  server.on("newChannel", (channel) => {
    if (!exposed) channel.abruptlyInterrupt();
  });
  let model: Model;
  try {
    model = await prepare(server, folder);
    await listen(server, host, port);
  } catch (error) {
    await stop();
    throw error;
  }
  const onDemand = new OnDemand(model.addressSpace, chores);
  makeRoomForClients(server, silence);
  serveWhenBuilt(server, onDemand, failed);
  guard?.standBefore(server);
  const admit = guard?.admit ?? admitAnyone;

  const expose = async (plant: Plant, make: (stage: Stage) => Face): Promise<void> => {
    const { objects } = model.addressSpace.rootFolder;
    const notifier = new Notifier(objects.server);
    face = make({ plant, server, model, objects: new Branch(objects, onDemand), notifier, chores, admit, failed });
    await chores.done();
    exposed = true;
  };
  return {
    url: server.getEndpointUrl(),
    exposeResources: (plant, tenants) => expose(plant, (stage) => new EdgeFace(stage, tenants)),
    exposeSite: (plant, dispatcher, host) => expose(plant, (stage) => new SiteFace(stage, dispatcher, host)),
    committed(batch) {
      for (const [agent, events] of eventsByAgent(batch)) guarded(() => face?.hear(agent, { at: batch.at, events }));
    },
    stop,
  };
}

/** With an entry for each agent that has changed. */
function eventsByAgent({ records, archived, events }: Batch): Map<string, EventBody[]> {
  const byAgent = new Map<string, EventBody[]>();
  for (const { agent } of [...records, ...archived]) if (!byAgent.has(agent)) byAgent.set(agent, []);
  for (const { event, body } of events) if (body !== undefined) byAgent.get(event.source)?.push(body);
  return byAgent;
}

interface Furnishing {
  sessions?: number;
  nodesets?: OPCUAServerOptions["nodesets"];
  guard?: Guard;
}

export function serverFor(
  host: string,
  port: number,
  folder: string,
  { sessions = limits.opcuaSessions, nodesets, guard }: Furnishing = {},
): OPCUAServer {
  const everywhere = host === "0.0.0.0" || host === "::";
  return new OPCUAServer({
    host,
    port,
    hostname: everywhere ? hostname() : isIPv6(host) ? `[${host}]` : host,
    nodesets,
    ...(guard?.optionsFor(folder) ?? openOptionsFor(folder)),
    allowAnonymous: true,
    registerServerMethod: RegisterServerMethod.HIDDEN,
    transportSettings: { adjustTransportLimits: transportLimitsFor },
    // More than there are sessions, so that some have none, and can be closed for a new client.
    maxConnectionsPerEndpoint: 2 * sessions,
    // With a sample rate of 0, a subscriber can get every change, however short the call.
    serverCapabilities: {
      minSupportedSampleRate: 0,
      maxSessions: sessions,
      maxSubscriptionsPerSession: limits.opcuaSubscriptions,
      maxSubscriptions: sessions * limits.opcuaSubscriptions,
    },
    serverInfo: {
      applicationName: "Millwright",
      applicationUri: applicationUriOf(folder),
      productUri: "urn:millwright",
    },
    buildInfo: { productName: "Millwright", manufacturerName: "Millwright", productUri: "urn:millwright" },
  });
}

function openOptionsFor(folder: string): OPCUAServerOptions {
  const certificates = new OPCUACertificateManager({ rootFolder: folder, disableFileWatchers: true });
  return {
    securityModes: [MessageSecurityMode.None],
    securityPolicies: [SecurityPolicy.None],
    serverCertificateManager: certificates,
    userCertificateManager: certificates,
  };
}

async function prepare(server: OPCUAServer, folder: string): Promise<Model> {
  try {
    // A process killed while it held one of node-opcua's locks would keep this one waiting for two minutes.
    for (const lock of ["mutex.lock", "own/certs/certificate.pem.mutex.lock"]) {
      await rm(join(folder, lock), { recursive: true, force: true });
    }
    await server.initialize();
  } catch (cause) {
    const fix = "Make the folder writable, or delete it to get a new certificate.";
    const message = `The OPC UA certificate in ${folder} cannot be used (${messageOf(cause)}). ${fix}`;
    throw new MillwrightError("BAD_INPUT", message, { cause });
  }
  const model = new Model(required(server.engine.addressSpace ?? undefined, "the address space"));
  // Otherwise the first method call does this.
  await ensureDatatypeExtracted(model.addressSpace);
  return model;
}

async function listen(server: OPCUAServer, host: string, port: number): Promise<void> {
  try {
    await server.start();
  } catch (cause) {
    const inUse = (cause as NodeJS.ErrnoException).code === "EADDRINUSE";
    const why = inUse ? "the port is in use" : messageOf(cause);
    const fix = `Choose another ${inUse ? "port with --opcua-port" : "--host or --opcua-port"}, or give --no-opcua.`;
    throw new MillwrightError("BAD_INPUT", `OPC UA cannot listen on port ${port} of ${host}: ${why}. ${fix}`, {
      cause,
    });
  }
}
