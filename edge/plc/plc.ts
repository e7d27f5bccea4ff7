import { SimulatedCell } from "../../agents/simulation/tank/simulated-cell.ts";
import { systemClock } from "../../infra/host/ports.ts";
import type { Logger } from "../../infra/telemetry/log.ts";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { watchdogOf } from "../../proto/model/drivers/wiring.ts";
import type { TankCell } from "../../proto/model/tank-cell.ts";
import { pointsOf, signalsOf } from "../../proto/tanks/points.ts";
import type { Lifetime } from "../lifetime.ts";
import type { PlcServer } from "./plc-server.ts";
import { type OutputChange, type PlcPoint, PlcProgram } from "./program.ts";

export const plcProtocols = {
  opcua: { port: 4850, load: () => import("./opcua.ts") },
  modbus: { port: 5020, load: () => import("./modbus.ts") },
};

/** A PLC reads its sensors far more often than the edge looks. */
const scan = "20ms";

export interface PlcOptions {
  cell: TankCell;
  seed: string;
  protocol: keyof typeof plcProtocols;
  port: number | undefined;
  log: Logger;
}

/** A cell's physical simulation behind a server, in real time. It begins afresh at each start. */
export async function startPlc(
  { cell, seed, protocol, port = plcProtocols[protocol].port, log }: PlcOptions,
  lifetime: Lifetime,
  onOutput: (change: OutputChange) => void,
): Promise<PlcServer> {
  const { serve } = await plcProtocols[protocol].load();
  const actuators = pointsOf(cell).actuators.map(
    ([name, safe]): PlcPoint => ({ name, safe, type: typeof safe === "number" ? "number" : "boolean" }),
  );
  const equipment = new SimulatedCell({ ...cell, sample: scan }, { clock: systemClock, seed, wired: true });
  const program = new PlcProgram(
    [...signalsOf(cell), ...actuators],
    equipment,
    systemClock,
    watchdogOf(cell),
    onOutput,
  );
  const server = await serve(program, port, log).catch((cause: unknown) => {
    const message = `It cannot listen on port ${port} (${messageOf(cause)}). Choose another with --port.`;
    throw new MillwrightError("BAD_INPUT", message, { cause });
  });
  lifetime.atEnd(() => server.stop());
  return server;
}
