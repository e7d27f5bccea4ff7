import type { Logger } from "../../infra/telemetry/log.ts";
import type { Wired } from "../../proto/model/drivers/wiring.ts";
import type { PlcProgram } from "./program.ts";

/** Anybody who reaches it can set its outputs. */
export const plcHost = "127.0.0.1";

export interface PlcServer {
  address: string;
  /** What a cell needs in its plant file to use it. */
  driver: NonNullable<Wired["driver"]>;
  stop(): Promise<void>;
}

/** With the port 0, it takes a free one. */
export type ServePlc = (program: PlcProgram, port: number, log: Logger) => Promise<PlcServer>;
