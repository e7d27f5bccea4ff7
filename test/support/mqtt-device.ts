import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connectAsync, type IClientOptions, type MqttClient } from "mqtt";
import { mosquittoServer } from "../../infra/services/mosquitto.ts";
import { freePort } from "../../infra/services/ports.ts";
import { Service } from "../../infra/services/service.ts";
import type { Value } from "../../proto/model/values.ts";
import { type Command, Machine, type MachineOptions } from "./machine.ts";

export type Broker = Awaited<ReturnType<typeof startMosquitto>>;

/** A real Mosquitto. `kill` and `start` are a crash and a restart on the same port. */
export async function startMosquitto(settings?: string[]) {
  const folder = mkdtempSync(join(tmpdir(), "millwright-mosquitto-"));
  const { url, plan } = await mosquittoServer({ folder, port: await freePort(), settings });
  let service: Service;
  const start = async () => {
    service = new Service({ ...plan, stopSignal: "SIGKILL" }, join(folder, "mosquitto.log"));
    await service.start();
  };
  await start();
  const kill = () => service.stop();
  return { url, start, kill, stop: () => kill().then(() => rmSync(folder, { recursive: true, force: true })) };
}

export interface MqttCommand extends Command {
  expires: string;
}

export interface MqttDeviceOptions extends MachineOptions<MqttCommand> {
  /** Whether the broker keeps its last ending. */
  retain?: boolean;
  /** Lines of its broker's configuration, and how it connects itself. */
  settings?: string[];
  client?: IClientOptions;
}

/**
 * A machine behind the `mqtt` driver, with a broker of its own. It invites repeats: its session persists, it subscribes
 * at the highest QoS, and it ignores `expires`.
 */
export class MqttDevice extends Machine<MqttCommand> {
  private client: MqttClient | undefined;

  static async start(options: MqttDeviceOptions = {}): Promise<MqttDevice> {
    const device = new MqttDevice(options, await startMosquitto(options.settings));
    await device.connect();
    return device;
  }

  private constructor(
    private readonly options: MqttDeviceOptions,
    readonly broker: Broker,
  ) {
    super(options);
  }

  /** For a plant file. */
  get driver() {
    const topics = {
      command: "saw/command/{item?}",
      replies: "saw/reply",
      cancel: "saw/cancel",
      pause: "saw/pause",
      resume: "saw/resume",
    };
    return {
      type: "mqtt" as const,
      broker: this.broker.url,
      ...topics,
      ...(this.options.status && { status: "saw/status" }),
    };
  }

  get signal() {
    return { type: "mqtt", broker: this.broker.url, topic: "saw/sensors", value: "/guard" } as const;
  }

  async setSignal(guard: Value): Promise<void> {
    await this.client?.publishAsync("saw/sensors", JSON.stringify({ guard }), { qos: 1, retain: true });
  }

  async connect(): Promise<void> {
    const session = { clientId: "saw", clean: false, reconnectPeriod: 0, ...this.options.client };
    const client = await connectAsync(this.broker.url, session);
    client.on("error", () => {}).on("message", (topic, payload) => this.serve(topic, JSON.parse(payload.toString())));
    this.client = client;
    await client.subscribeAsync(["saw/command/+", "saw/status", "saw/cancel", "saw/pause", "saw/resume"], { qos: 2 });
  }

  /** The machine leaves, and the broker stays. */
  async disconnect(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.endAsync(true);
  }

  async goDown(): Promise<void> {
    await this.broker.kill();
    await this.disconnect();
  }

  async comeBack(): Promise<void> {
    await this.broker.start();
    await this.connect();
  }

  async stop(): Promise<void> {
    await this.disconnect();
    this.finish();
    await this.broker.stop();
  }

  private serve(topic: string, message: MqttCommand): void {
    const { call } = message;
    const reply = (content: object, retain = false) =>
      this.client?.publish("saw/reply", JSON.stringify({ call, ...content }), { qos: 1, retain });
    if (topic === "saw/cancel") this.abort(call);
    else if (topic === "saw/pause" || topic === "saw/resume") {
      if (this.pause(call, topic === "saw/pause")) reply({ state: this.paused.has(call) ? "paused" : "running" });
    } else if (topic === "saw/status") {
      const word = this.tell(call);
      reply(typeof word === "object" ? word : { state: word === "running" ? "running" : "refused" });
    } else if (!this.begin(message, (ending) => reply(ending, this.options.retain))) reply({ state: "refused" });
  }
}
