import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { freePort } from "../../../infra/services/ports.ts";
import { copiesOf, outputOf, tethered } from "../../../infra/services/programs.ts";
import { handshakeTags, plcTags } from "../../../proto/model/drivers/handshake.ts";
import { until } from "../wait.ts";
import { PlcProgram, sawSettings } from "./program.ts";

const cache = join(process.env.MILLWRIGHT_CACHE || join(homedir(), ".cache", "millwright"), `asyncua-${process.arch}`);
const script = fileURLToPath(new URL("asyncua-server.py", import.meta.url));

export const canHaveAsyncua = existsSync(join(cache, "complete")) || copiesOf("micromamba").length > 0;

export async function python() {
  if (!existsSync(join(cache, "complete"))) {
    rmSync(cache, { recursive: true, force: true });
    mkdirSync(cache, { recursive: true });
    await outputOf("micromamba", [
      "create",
      "-y",
      "-q",
      "-p",
      join(cache, "env"),
      "-c",
      "conda-forge",
      "asyncua>=2.1,<3",
    ]);
    writeFileSync(join(cache, "complete"), "");
  }
  return join(cache, "env/bin/python");
}

/** A PLC behind a server that is not built on node-opcua. Like a gateway's, its tags lag a little behind the program. */
export class AsyncuaDevice {
  readonly program = new PlcProgram().run();
  readonly folder = mkdtempSync(join(tmpdir(), "millwright-asyncua-"));
  private child: ChildProcess | undefined;
  private starts = 0;

  static async start() {
    const device = new AsyncuaDevice(await python(), await freePort());
    await device.start();
    return device;
  }

  private constructor(
    private readonly python: string,
    readonly port: number,
  ) {}

  get address() {
    return { type: "opcua", url: `opc.tcp://127.0.0.1:${this.port}`, namespace: "urn:test:saw" };
  }

  get settings() {
    return { ...this.address, ...sawSettings };
  }

  /** Each start gives the namespace another index. */
  async start() {
    const args = [script, String(this.port), this.folder, String(this.starts++)];
    const child = spawn(...tethered(this.python, args, "SIGKILL"), { stdio: ["pipe", "pipe", "inherit"] });
    this.child = child;
    const shown = {};
    const show = (names) => {
      const changed = names.filter((name) => shown[name] !== this.program.tags[name]);
      for (const name of changed) shown[name] = this.program.tags[name];
      if (changed.length > 0) child.stdin.write(`${JSON.stringify(shown, changed)}\n`);
    };
    child.stdin.on("error", () => {});
    show([...handshakeTags, "length", "label", "measured", "level"]);
    const timer = setInterval(
      () => show(["measured", "level", "result", ...plcTags.filter((name) => name !== "result")]),
      4,
    );
    child.on("exit", () => clearInterval(timer));
    let isListening = false;
    createInterface({ input: child.stdout }).on("line", (line) => {
      const said = JSON.parse(line);
      if (said.isListening) isListening = true;
      else Object.assign(this.program.tags, said);
    });
    await until("asyncua listens", () => isListening || child.exitCode !== null);
    if (!isListening) throw new Error("asyncua ended at once.");
  }

  async stop() {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }

  async close() {
    this.program.halt();
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
