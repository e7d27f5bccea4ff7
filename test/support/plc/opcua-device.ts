import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  DataType,
  MessageSecurityMode,
  OPCUACertificateManager,
  OPCUAServer,
  SecurityPolicy,
  StatusCodes,
  setErrorLogger,
  setWarningLogger,
  Variant,
} from "node-opcua";
import { freePort } from "../../../infra/services/ports.ts";
import { handshakeTags } from "../../../proto/model/drivers/handshake.ts";
import { codes, PlcProgram, sawSettings } from "./program.ts";

setWarningLogger(() => {});
setErrorLogger(() => {});

export const namespace = "urn:test:saw";
export const user = { name: "line", password: "pa55-w0rd-of-the-saw" };
const machineTags = { length: "Float", label: "String", measured: "Float", level: "Int16" };
const methodCodes = { ...codes, running: 100, refused: 101 };

/**
 * A PLC behind an OPC UA server, with a handshake block and with methods. `settings`, `methodSettings` and `signal`
 * are as a plant file has them.
 */
export class OpcuaDevice {
  program = new PlcProgram().run();
  /** What the methods remember: each call's code and measurement. It outlives the server. */
  readonly calls = new Map();
  /** The quality of the signal. */
  quality = StatusCodes.Good;
  readonly folder = mkdtempSync(join(tmpdir(), "millwright-plc-"));
  readonly certificates;
  server: OPCUAServer;
  private downloads = 0;
  private isListening = false;
  private running: { id: string; end(): void } | undefined;

  /** Only a `secure` one has a user, and trusts no client by itself. */
  static async start({ secure = false } = {}) {
    const device = new OpcuaDevice(await freePort(), secure);
    await device.boot();
    return device;
  }

  private constructor(
    readonly port: number,
    private readonly secure: boolean,
  ) {
    this.certificates = new OPCUACertificateManager({ rootFolder: this.folder, disableFileWatchers: true });
    this.certificates.referenceCounter++;
  }

  get url() {
    return `opc.tcp://127.0.0.1:${this.port}`;
  }

  get certificateFile() {
    return join(this.folder, "server.der");
  }

  get address() {
    return { type: "opcua", url: this.url, namespace };
  }

  get settings() {
    return { ...this.address, ...sawSettings };
  }

  get methodSettings() {
    const [object, Call] = ["s=Saw", "$call.id"];
    return {
      ...this.address,
      method: { object, node: "s=Saw.Drill", arguments: { Call, length: "$length", label: "$label" }, result: "Code" },
      status: { object, node: "s=Saw.Status", arguments: { Call }, result: "Code" },
      abort: { object, node: "s=Saw.Abort", arguments: { Call } },
      outcomes: { 0: "ok", 1: "defect" },
      faults: { 7: "The drill is broken." },
      running: [100],
      refusals: { 101: "It never began." },
    };
  }

  get signal() {
    return { ...this.address, tag: "s=Saw.level", every: "50ms" };
  }

  /** What clients hold on the server. */
  get held() {
    const { currentChannelCount, currentSessionCount, currentSubscriptionCount } = this.server;
    return { connections: currentChannelCount, sessions: currentSessionCount, subscriptions: currentSubscriptionCount };
  }

  /** Ends the call that a method began. */
  finishMethod({ outcome = "ok", outputs = {} } = {}) {
    if (this.running === undefined) return;
    this.calls.set(this.running.id, { code: methodCodes[outcome], measured: 0, ...outputs });
    this.running.end();
    this.running = undefined;
  }

  /** The server goes, with its connections and sessions. The program runs on. Quicker than `reboot`, and as thorough for a client. */
  async stop() {
    if (!this.isListening) return;
    this.isListening = false;
    const suspended = this.server.suspendEndPoints();
    // As in a crash. The library would keep the open connections.
    for (const endpoint of this.server.endpoints) endpoint.killClientSockets(() => {});
    await suspended;
    for (const session of this.sessions())
      this.server.engine.closeSession(session.authenticationToken, true, "Forcing");
  }

  async start() {
    if (!this.isListening) await this.server.resumeEndPoints();
    this.isListening = true;
  }

  /** A new server in place of the old, in which the namespace has another index. */
  async reboot(meanwhile = () => {}) {
    await this.server.shutdown(0);
    await meanwhile();
    this.downloads++;
    await this.boot();
  }

  /** A download that replaces the nodes under the open sessions. */
  replaceNodes() {
    const { addressSpace } = this.server.engine;
    const space = addressSpace.getNamespace(namespace);
    space.deleteNode(space.findNode("s=Saw"));
    this.addNodes(space);
  }

  /** Forgets all, for the next test. */
  async reset() {
    this.finishMethod();
    this.program.halt();
    this.program = new PlcProgram().run();
    this.calls.clear();
    this.quality = StatusCodes.Good;
    await this.start();
  }

  async close() {
    this.program.halt();
    await this.start();
    await this.server.shutdown(0);
    rmSync(this.folder, { recursive: true, force: true });
  }

  sessions() {
    return [...this.server.engine.getSessions()];
  }

  private async boot() {
    this.server = new OPCUAServer({
      host: "127.0.0.1",
      hostname: "127.0.0.1",
      port: this.port,
      serverCertificateManager: this.certificates,
      userCertificateManager: this.certificates,
      securityModes: this.secure
        ? [MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt]
        : [MessageSecurityMode.None],
      securityPolicies: [this.secure ? SecurityPolicy.Basic256Sha256 : SecurityPolicy.None],
      allowAnonymous: !this.secure,
      userManager: { isValidUser: (name, password) => name === user.name && password === user.password },
    });
    await this.server.initialize();
    const { addressSpace } = this.server.engine;
    for (let filler = 0; filler < this.downloads; filler++) addressSpace.registerNamespace(`urn:test:filler:${filler}`);
    this.addNodes(addressSpace.registerNamespace(namespace));
    await this.server.start();
    this.isListening = true;
    writeFileSync(this.certificateFile, this.server.getCertificate());
  }

  private addNodes(space) {
    const saw = space.addObject({
      organizedBy: space.addressSpace.rootFolder.objects,
      browseName: "Saw",
      nodeId: "s=Saw",
    });
    const block = space.addObject({ componentOf: saw, browseName: "Cut", nodeId: "s=Saw.Cut" });
    const addTag = (parent, name, dataType) =>
      space.addVariable({
        componentOf: parent,
        browseName: name,
        nodeId: `s=${parent.nodeId.value}.${name}`,
        dataType,
        minimumSamplingInterval: 20,
        ...(name === "measured" || name === "level" ? { accessLevel: "CurrentRead" } : {}),
        value: {
          get: () =>
            name === "level" && this.quality !== StatusCodes.Good
              ? this.quality
              : new Variant({ dataType, value: this.program.tags[name] }),
          set: ({ value }) => {
            this.program.tags[name] = value;
            return StatusCodes.Good;
          },
        },
      });
    for (const name of [...handshakeTags, "pause", "paused"])
      addTag(block, name, typeof this.program.tags[name] === "boolean" ? "Boolean" : "Int16");
    for (const [name, dataType] of Object.entries(machineTags)) addTag(saw, name, dataType);

    const addMethod = (browseName, inputs, work) => {
      const list = (types) => Object.entries(types).map(([name, type]) => ({ name, dataType: DataType[type] }));
      const inputArguments = list({ Call: "String", ...inputs });
      const outputArguments = list({ Code: "Int16", measured: "Float" });
      const method = space.addMethod(saw, {
        browseName,
        nodeId: `s=Saw.${browseName}`,
        inputArguments,
        outputArguments,
      });
      method.bindMethod(async (given, _context) => {
        await work(...given.map(({ value }) => value));
        const { code, measured = 0 } = this.calls.get(given[0].value) ?? { code: methodCodes.refused };
        const outputs = [
          new Variant({ dataType: "Int16", value: code }),
          new Variant({ dataType: "Float", value: measured }),
        ];
        return { statusCode: StatusCodes.Good, outputArguments: outputs };
      });
    };
    const bar = (id) => this.calls.has(id) || this.calls.set(id, { code: methodCodes.refused });
    addMethod("Status", {}, bar);
    addMethod("Abort", {}, (id) => this.running?.id === id && this.finishMethod({ outcome: "fault" }));
    addMethod("Drill", { length: "Float", label: "String" }, async (id, length, label) => {
      if (!this.program.canStart || this.calls.get(id)?.code === methodCodes.refused) return bar(id);
      this.calls.set(id, { code: methodCodes.running });
      this.program.executions.push({ length, label });
      await new Promise<void>((end) => {
        this.running = { id, end };
        if (!this.program.holds) this.finishMethod({ outputs: { measured: length + 0.5 } });
      });
    });
  }
}
