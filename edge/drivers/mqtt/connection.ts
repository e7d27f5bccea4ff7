import { readFileSync } from "node:fs";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectSecurely, createSecureContext, type SecureContext } from "node:tls";
import { MqttClient } from "mqtt";
import { drawEpoch } from "../../../infra/host/ports.ts";
import { rareWarnings, type Warn } from "../../../infra/telemetry/log.ts";
import { messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { BrokerSettings } from "../../../proto/model/drivers/mqtt.ts";
import { canonical } from "../../../proto/plain.ts";
import { toSeconds } from "../../../proto/time.ts";
import type { DriverContext } from "../driver.ts";
import { Bell } from "../json/waiting.ts";
import { within } from "../within.ts";
import { matches } from "./topics.ts";

export interface Subscriber {
  filter: string;
  /** A longer message counts as empty. */
  mostBytes?: number;
  message(topic: string, text: string, isRetained: boolean): void;
  /** The broker has answered the subscription, on each new connection. */
  subscribed?(obstacle: string | undefined): void;
  /** The connection is gone, and messages may be missed. */
  lost(): void;
}

export function connectionTo(settings: BrokerSettings, context: DriverContext): Connection {
  const { broker, version, clientId, user, password, ca, certificate, key } = settings;
  const own = { broker, version, clientId, user, password, ca, certificate, key };
  return context.share(`mqtt ${canonical(own)}`, () => new Connection(own, context));
}

/**
 * A connection that never sends anything twice or late. It has a clean session and no queue, and publishes at QoS 0,
 * unretained. Any higher QoS lets a broker resend a message. Some keep even these for a device that is away, so
 * they also expire.
 */
export class Connection {
  readonly host: string;
  /** Why it is not connected, while it is not. */
  trouble = "no answer to connecting";
  private readonly client: MqttClient;
  /** With what went wrong in subscribing on the present connection, if anything. */
  private readonly subscribers = new Map<Subscriber, Promise<string | undefined> | undefined>();
  private readonly changes = new Bell();
  private readonly warn: Warn;
  private socket: Socket | undefined;

  constructor(settings: BrokerSettings, context: DriverContext) {
    const url = new URL(settings.broker);
    const security = securityOf(settings, context);
    this.host = url.host;
    this.warn = rareWarnings(context.log);
    this.client = new MqttClient(() => this.dial(url, security), {
      protocolVersion: settings.version === "3.1.1" ? 4 : 5,
      clientId: settings.clientId ?? `millwright${drawEpoch()}`,
      username: settings.user,
      password: settings.password && context.reveal(settings.password),
      clean: true,
      queueQoSZero: false,
      resubscribe: false,
      writeCache: false,
      keepalive: toSeconds(limits.mqttKeepAlive),
      connectTimeout: limits.dialTimeout,
      reconnectPeriod: limits.redialPause,
      reconnectOnConnackError: true,
      // Its own debugging output would show the password.
      log: () => {},
    });
    this.client.on("connect", () => this.connected()).on("close", () => this.lost());
    this.client.on("error", (error) => this.failed(error));
    this.client.on("message", (topic, payload, { retain }) => this.deliver(topic, payload, retain));
  }

  /** Returns what ends the deliveries. */
  subscribe(subscriber: Subscriber): () => void {
    this.subscribers.set(subscriber, this.client.connected ? this.request(subscriber) : undefined);
    return () => void this.subscribers.delete(subscriber);
  }

  /** Why the subscriber would not hear an answer now, if so. A round trip shows that the connection is not half dead. */
  async obstacleTo(subscriber: Subscriber): Promise<string | undefined> {
    if (!this.client.connected) await this.changes.wait("connection", limits.dialTimeout);
    if (!this.client.connected) return this.trouble;
    const { socket } = this;
    const echo = this.client
      .unsubscribeAsync("millwright/ping")
      .then(() => this.subscribers.get(subscriber), messageOf);
    const heard = await within(
      limits.statusTimeout,
      echo.then((obstacle) => ({ obstacle })),
    );
    return heard === undefined || socket !== this.socket ? "it does not answer" : heard.obstacle;
  }

  /** Returns false if not a byte has left. */
  publish(topic: string, content: unknown): boolean {
    if (!this.client.connected) return false;
    const properties = { messageExpiryInterval: toSeconds(limits.commandLife) };
    this.client.publish(topic, JSON.stringify(content) ?? "", { qos: 0, retain: false, properties });
    return true;
  }

  async close(): Promise<void> {
    this.subscribers.clear();
    await this.client.endAsync(true);
  }

  private dial({ hostname, port }: URL, secureContext: SecureContext | undefined): Socket {
    const host = hostname.replace(/^\[|\]$/g, "");
    const socket = connect({ host, port: Number(port) || (secureContext ? 8883 : 1883), noDelay: true });
    this.socket = socket;
    const servername = isIP(host) ? undefined : host;
    const stream = secureContext ? connectSecurely({ socket, host, servername, secureContext }) : socket;
    return stream.on("error", (error: Error) => this.failed(error));
  }

  private connected(): void {
    this.trouble = "the connection was closed";
    this.client.options.reconnectPeriod = limits.redialPause;
    for (const subscriber of this.subscribers.keys()) this.subscribers.set(subscriber, this.request(subscriber));
    this.changes.ringAll();
  }

  private async request(subscriber: Subscriber): Promise<string | undefined> {
    const { filter } = subscriber;
    const obstacle = await this.client.subscribeAsync(filter, { qos: 1 }).then(
      () => undefined,
      (error: unknown) => {
        this.warn({ broker: this.host, filter, cause: messageOf(error) }, "A subscription failed.");
        return `subscribing to ${filter} failed: ${messageOf(error)}`;
      },
    );
    if (this.client.connected && this.subscribers.has(subscriber)) subscriber.subscribed?.(obstacle);
    return obstacle;
  }

  private failed(error: Error): void {
    this.trouble = error.message || ("code" in error ? String(error.code) : error.name);
    this.warn({ broker: this.host, cause: this.trouble }, "The MQTT broker is out of reach.");
    // After an orderly close the kernel would go on sending, and deliver a command when the cable is back.
    if (this.client.connected && this.socket?.destroyed === false) this.socket.resetAndDestroy();
  }

  private lost(): void {
    const { options } = this.client;
    options.reconnectPeriod = Math.min(2 * (options.reconnectPeriod ?? 0), limits.longestRedialPause);
    for (const subscriber of this.subscribers.keys()) subscriber.lost();
    this.changes.ringAll();
  }

  private deliver(topic: string, payload: Buffer, isRetained: boolean): void {
    for (const subscriber of this.subscribers.keys()) {
      if (!matches(subscriber.filter, topic)) continue;
      const { mostBytes = limits.requestBytes } = subscriber;
      const isTooLong = payload.length > mostBytes;
      if (isTooLong) this.warn({ topic }, `A message of more than ${mostBytes} bytes counts as empty.`);
      subscriber.message(topic, isTooLong ? "" : new TextDecoder().decode(payload), isRetained);
    }
  }
}

function securityOf(
  { broker, ca, certificate, key }: BrokerSettings,
  context: DriverContext,
): SecureContext | undefined {
  if (new URL(broker).protocol === "mqtt:") {
    if ((ca ?? certificate ?? key) === undefined) return undefined;
    throw new Error("`ca`, `certificate` and `key` need a broker at mqtts://.");
  }
  if ((certificate === undefined) !== (key === undefined)) throw new Error("Give both `certificate` and `key`.");
  const read = (path: string | undefined): Buffer | undefined =>
    path ? readFileSync(context.resolve(path)) : undefined;
  return createSecureContext({ ca: read(ca), cert: read(certificate), key: key && context.reveal(key) });
}
