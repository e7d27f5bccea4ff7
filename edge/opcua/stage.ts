import type { OPCUAServer } from "node-opcua";
import type { Chores } from "../../infra/host/chores.ts";
import type { EventBody } from "../../proto/events/events.ts";
import type { Plant } from "../../proto/model/plant.ts";
import type { Notifier } from "./events.ts";
import type { Admit } from "./guard.ts";
import type { Model } from "./model.ts";
import type { Branch } from "./nodes.ts";

/** What all the faces of one server share. */
export interface Stage {
  plant: Plant;
  server: OPCUAServer;
  model: Model;
  /** The folder `Objects`. */
  objects: Branch;
  /** The `Server` object, which hears every event. */
  notifier: Notifier;
  chores: Chores;
  admit: Admit;
  failed(error: unknown): void;
}

/** What one agent's commit held. */
export interface News {
  /** Wall time. */
  at: number;
  events: readonly EventBody[];
}

export interface Face {
  /** An agent has committed a change. */
  hear(agent: string, news: News): void;
  /** Looks at what no commit tells of. It is called often. */
  glance(): void;
}
