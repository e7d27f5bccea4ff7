import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hubServer, leafServer } from "../../infra/services/nats-server.ts";
import { freePort } from "../../infra/services/ports.ts";
import { postgresServer } from "../../infra/services/postgres.ts";
import { type Server, Service } from "../../infra/services/service.ts";
import { copyEmptyDatabase } from "./database-template.ts";

export { freePort };

export interface TestServer {
  url: string;
  /** `service.pid` is there to be killed. The server then comes back on the same port. */
  service: Service;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
}

async function start<Kind extends Server>(describe: (folder: string) => Promise<Kind>): Promise<Kind & TestServer> {
  const folder = mkdtempSync(join(tmpdir(), "millwright-server-"));
  let service: Service | undefined;
  const stop = async () => {
    await service?.stop();
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    const server = await describe(join(folder, "data"));
    service = new Service(server.plan, join(folder, "server.log"));
    await service.start();
    return { ...server, service, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** A broker. It is also a hub, which leaf nodes dial at `leafUrl`. */
export function startNats(ports: { port?: number; leafPort?: number } = {}) {
  return start(async (folder) =>
    hubServer({ folder, port: ports.port ?? (await freePort()), leafPort: ports.leafPort ?? (await freePort()) }),
  );
}

/** A leaf node that dials `hub`: a hub's `leafUrl`, or a proxy in front of it. */
export function startLeaf(hub: string, site = "main"): Promise<TestServer> {
  return start(async (folder) => leafServer({ folder, site, hub, port: await freePort() }));
}

export function startPostgres({ port }: { port?: number } = {}): Promise<TestServer> {
  return start(async (folder) => {
    await copyEmptyDatabase(folder);
    return postgresServer({ folder, port: port ?? (await freePort()) });
  });
}
