import { drawEpoch } from "../../../infra/host/ports.ts";
import { limits } from "../../../proto/limits.ts";
import { topicPrefixOf } from "../../../proto/model/drivers/vda5050.ts";
import type { Connection } from "../mqtt/connection.ts";
import { instantMessage } from "./actions.ts";
import type { Profile } from "./profile.ts";
import { requestPrefix } from "./state-reader.ts";

export interface ChannelListener {
  /** The broker passes the vehicle's states on from now, unless there is an obstacle. */
  opened(obstacle: string | undefined): void;
  lost(): void;
  state(message: string, isRetained: boolean): void;
  connection(message: string, isRetained: boolean): void;
  factsheet(message: string): void;
}

/** One vehicle's topics on its fleet's connection. It heads each message, and holds none back for later. */
export class Channel {
  readonly prefix: string;
  private readonly headerIds = { order: 0, instantActions: 0 };
  private readonly unsubscribes: (() => void)[];
  private readonly epoch = drawEpoch();

  constructor(
    readonly connection: Connection,
    private readonly profile: Profile,
    listener: ChannelListener,
  ) {
    this.prefix = topicPrefixOf(profile.settings, profile.vehicle.id);
    // The states come last, so that what is retained is known before the vehicle is asked for anything.
    this.unsubscribes = (["connection", "factsheet", "state"] as const).map((topic) =>
      connection.subscribe({
        filter: `${this.prefix}/${topic}`,
        mostBytes: limits.vehicleMessageBytes,
        message: (_topic, text, isRetained) => listener[topic](text, isRetained),
        subscribed: (obstacle) => (topic === "state" ? listener.opened(obstacle) : undefined),
        lost: () => (topic === "state" ? listener.lost() : undefined),
      }),
    );
  }

  /** Returns the message's header id, or nothing if it has not left. */
  publish(topic: "order" | "instantActions", content: object): number | undefined {
    const { dialect, settings, vehicle } = this.profile;
    const headerId = this.headerIds[topic];
    const header = {
      headerId,
      timestamp: new Date().toISOString(),
      version: dialect.version,
      manufacturer: settings.manufacturer,
      serialNumber: settings.serialNumber ?? vehicle.id,
    };
    if (!this.connection.publish(`${this.prefix}/${topic}`, { ...header, ...content })) return undefined;
    this.headerIds[topic] = (headerId + 1) % 2 ** 32;
    return headerId;
  }

  request(kind: "requestState" | "requestFactsheet"): void {
    const id = `${requestPrefix}${this.epoch}:${this.headerIds.instantActions}`;
    this.publish("instantActions", instantMessage(kind, id, this.profile));
  }

  close(): void {
    for (const unsubscribe of this.unsubscribes) unsubscribe();
  }
}
