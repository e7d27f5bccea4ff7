import { rm } from "node:fs/promises";
import { isIPv6 } from "node:net";
import { hostname } from "node:os";
import { join, resolve } from "node:path";
import {
  type AddressSpace,
  ensureDatatypeExtracted,
  MessageSecurityMode,
  OPCUACertificateManager,
  OPCUAServer,
  RegisterServerMethod,
  SecurityPolicy,
} from "node-opcua";
import type { Logger } from "pino";
import { MillwrightError, messageOf, required } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { hashOf } from "../../proto/plain.ts";
import { Chores } from "./chores.ts";
import { divertLibraryLog } from "./library-log.ts";
import { Branch, namespaceUri } from "./nodes.ts";
import { type ExposedResource, ResourceFace, type Surroundings } from "./resource-face.ts";

export interface ListenOptions {
  host?: string;
  /** 0 takes a free one. */
  port: number;
  /** For the server's key and certificate. No other process may use it. */
  folder: string;
  log: Logger;
}

export interface OpcuaServer {
  url: string;
  /** Resolves when the resources can be browsed. Until then, clients are turned away. */
  expose(site: string, resources: readonly ExposedResource[]): Promise<void>;
  /** Call it after each commit, with the agents that it changed. */
  refresh(changed: Iterable<string>): void;
  stop(): Promise<void>;
}

/** Does the slow part of starting, which blocks the event loop. So call it before any agent announces itself. */
export async function listenOpcua({ host = "127.0.0.1", port, folder, log }: ListenOptions): Promise<OpcuaServer> {
  const restoreLog = divertLibraryLog(log);
  const server = serverFor(host, port, resolve(folder));
  const failed = (error: unknown): void => log.error({ err: error }, "The OPC UA server met a defect, and goes on.");
  const chores = new Chores(failed);
  const faces = new Map<string, ResourceFace>();
  // This also runs inside the host's turn, and production must not stop for a display.
  const guarded = (show: () => void): void => {
    try {
      show();
    } catch (error) {
      failed(error);
    }
  };
  const signalCheck = setInterval(() => {
    for (const face of faces.values()) guarded(() => face.refreshSignals());
  }, limits.opcuaSignalCheck).unref();
  const stop = async (): Promise<void> => {
    clearInterval(signalCheck);
    faces.clear();
    chores.drop();
    await server.shutdown(0);
    restoreLog();
  };

  // A client that reconnects too early would find its subscribed nodes unknown, and give them up.
  let exposed = false;
  server.on("newChannel", (channel) => {
    if (!exposed) channel.abruptlyInterrupt();
  });
  try {
    await prepare(server, folder);
    await listen(server, host, port);
  } catch (error) {
    await stop();
    throw error;
  }
  const layout = layOut(required(server.engine.addressSpace ?? undefined, "the address space"));

  return {
    url: server.getEndpointUrl(),
    async expose(site, resources) {
      for (const resource of resources) {
        faces.set(resource.id, new ResourceFace(resource, { ...layout, site, chores, failed }));
      }
      await chores.done();
      exposed = true;
    },
    refresh(changed) {
      for (const id of changed) guarded(() => faces.get(id)?.refresh());
    },
    stop,
  };
}

export function serverFor(host: string, port: number, folder: string): OPCUAServer {
  const certificates = new OPCUACertificateManager({ rootFolder: folder, disableFileWatchers: true });
  const everywhere = host === "0.0.0.0" || host === "::";
  return new OPCUAServer({
    host,
    port,
    hostname: everywhere ? hostname() : isIPv6(host) ? `[${host}]` : host,
    securityModes: [MessageSecurityMode.None],
    securityPolicies: [SecurityPolicy.None],
    allowAnonymous: true,
    registerServerMethod: RegisterServerMethod.HIDDEN,
    serverCertificateManager: certificates,
    userCertificateManager: certificates,
    maxConnectionsPerEndpoint: limits.opcuaSessions,
    // With a sample rate of 0, a subscriber can get every change, however short the call.
    serverCapabilities: { maxSessions: limits.opcuaSessions, minSupportedSampleRate: 0 },
    serverInfo: {
      applicationName: "Millwright",
      applicationUri: `urn:${hostname()}:millwright:${hashOf(folder)}`,
      productUri: "urn:millwright",
    },
    buildInfo: { productName: "Millwright", manufacturerName: "Millwright", productUri: "urn:millwright" },
  });
}

async function prepare(server: OPCUAServer, folder: string): Promise<void> {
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
  // Otherwise the first method call does this.
  await ensureDatatypeExtracted(required(server.engine.addressSpace ?? undefined, "the address space"));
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

function layOut(addressSpace: AddressSpace): Pick<Surroundings, "folder" | "types"> {
  // Registered before any companion model, so that its index stays 2 for clients that store the index.
  const namespace = addressSpace.registerNamespace(namespaceUri);
  const type = (browseName: string, description: string): Surroundings["types"]["skill"] =>
    namespace.addObjectType({ nodeId: `s=${browseName}`, browseName, description });
  return {
    folder: new Branch(addressSpace.rootFolder.objects).folder("Resources", "The resources that this edge hosts."),
    types: {
      resource: type("ResourceType", "A workstation, store, fleet or tank cell."),
      skill: type("SkillType", "What a resource can do."),
      recipe: type("RecipeType", "A skill with its parameters set."),
    },
  };
}
