import { once } from "node:events";
import { connect } from "node:net";
import { freePort, isFree, loopback } from "../../infra/services/ports.ts";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";

export const defaultPort = 4000;

/** From `--port`, so that by default they are the usual 4001, 4222, 4840 and 4839. */
const offsets = { site: 1, nats: 222, opcua: 840, "the site's opcua": 839 };

/** The ports that users connect to. Only the cloud's is insisted on. */
export class Ports {
  private constructor(
    readonly cloud: number,
    private readonly isChosen: boolean,
    private readonly notice: (text: string) => void,
  ) {}

  static async from(port: number, notice: (text: string) => void): Promise<Ports> {
    if (port !== 0 && !(await isFree(port))) {
      const fix = "Choose another with --port, or take free ones with --port 0.";
      throw new MillwrightError("BAD_INPUT", `Port ${port} on ${loopback} is in use or not allowed. ${fix}`);
    }
    return new Ports(await freePort(port || undefined), port !== 0, notice);
  }

  async take(use: keyof typeof offsets, index = 0): Promise<number> {
    if (!this.isChosen) return freePort();
    const usual = this.cloud + offsets[use] + index;
    const port = await freePort(usual);
    if (port !== usual) this.notice(`Port ${usual} is in use, so ${use} listens on ${port}.`);
    return port;
  }
}

export function withoutCredentials(url: string): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

const existingServers = {
  nats: { scheme: /^(nats|tls):$/, port: 4222, example: "nats://127.0.0.1:4222" },
  database: { scheme: /^postgres(ql)?:$/, port: 5432, example: "postgres://user:password@127.0.0.1:5432/name" },
};

/** The roles would wait for ever for a server whose address is mistyped. */
export async function checkExistingServer(option: keyof typeof existingServers, address: string): Promise<void> {
  const { scheme, example } = existingServers[option];
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url === undefined || !scheme.test(url.protocol)) {
    throw new MillwrightError("BAD_INPUT", `--${option} must be a URL such as ${example}.`);
  }
  const isUnixSocket = url.hostname === "" || url.hostname.startsWith("%") || url.searchParams.has("host");
  if (!isUnixSocket) await checkListening(option, url);
  if (option === "database") await checkLogin(address);
}

async function checkListening(option: keyof typeof existingServers, url: URL): Promise<void> {
  const socket = connect(Number(url.port || existingServers[option].port), url.hostname.replace(/^\[|\]$/g, ""));
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(limits.requestTimeout) });
  } catch (error) {
    const message = `Nothing answers at ${withoutCredentials(url.href)} (${messageOf(error)}).`;
    throw new MillwrightError("UNREACHABLE", `${message} Start that server, or leave out --${option}.`);
  } finally {
    socket.destroy();
  }
}

const cannotConnectNow = "57P03";
const noSuchDatabase = "3D000";

async function checkLogin(address: string): Promise<void> {
  const { default: pg } = await import("pg");
  let client: InstanceType<typeof pg.Client> | undefined;
  try {
    client = new pg.Client({ connectionString: address, connectionTimeoutMillis: limits.requestTimeout });
    await client.on("error", () => {}).connect();
  } catch (error) {
    const state = error instanceof pg.DatabaseError ? error.code : undefined;
    // The cloud waits for a server that is still starting.
    if (state === cannotConnectNow) return;
    const isWrong = /^(28|3D|42)/.test(state ?? "") || client === undefined || /password/.test(messageOf(error));
    const fix = state === noSuchDatabase ? "Create it, or correct" : "Check";
    throw new MillwrightError(
      isWrong ? "BAD_INPUT" : "UNREACHABLE",
      `The database at ${withoutCredentials(address)} cannot be used: ${messageOf(error)}. ` +
        `${fix} the URL in --database or MILLWRIGHT_DATABASE.`,
    );
  } finally {
    await client?.end();
  }
}
