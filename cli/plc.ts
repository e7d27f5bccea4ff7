import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { plcProtocols, startPlc } from "../edge/plc/plc.ts";
import { loadPlant } from "../infra/formats/plant.ts";
import { plantSyntaxOf, writePlant } from "../infra/formats/write-plant.ts";
import { createLog } from "../infra/telemetry/log.ts";
import { MillwrightError } from "../proto/errors.ts";
import { actorsOf, type Plant, withoutDrivers } from "../proto/model/plant.ts";
import type { TankCell } from "../proto/model/tank-cell.ts";
import { listed, quoted, suggestion } from "../proto/wording.ts";
import { portNumber, print, printJson } from "./command.ts";
import { runRole } from "./role.ts";

interface Options {
  out: string;
  protocol: keyof typeof plcProtocols;
  port?: number;
  resource?: string;
  json?: true;
}

export function define(command: Command): void {
  command
    .description(
      "Run a tank cell's simulation behind an OPC UA or Modbus server on this machine, in place of its PLC. " +
        "It prints each change of an output.",
    )
    .argument("<plant>", "the plant file")
    .requiredOption("--out <plant>", "where to write a copy of the plant in which the cell uses this server")
    .addOption(new Option("--protocol <name>", "what it serves").choices(Object.keys(plcProtocols)).default("opcua"))
    .option("--port <number>", "0 takes a free one (default: 4850 for opcua, 5020 for modbus)", portNumber)
    .option("--resource <id>", "the cell, where the plant has several")
    .option("--json", "print JSON Lines, the first when it serves")
    .action(serve);
}

function serve(file: string, { out, protocol, port, resource, json }: Options): Promise<never> {
  return runRole(async (lifetime) => {
    plantSyntaxOf(out);
    const plant = withoutDrivers((await loadPlant(file)).plant);
    const cell = chosen(plant, resource);
    await refuseToReplace(out, copyName(plant));
    const server = await startPlc(
      { cell, seed: plant.name, protocol, port, log: createLog("plc") },
      lifetime,
      (change) => (json ? printJson(change) : print(`${change.output} ${change.value}, by the ${change.by}`)),
    );
    const resources = plant.resources.map((one) =>
      one === cell ? { ...cell, driver: server.driver, watchdog: cell.watchdog || undefined } : one,
    );
    const hasFleet = resources.some(({ kind }) => kind === "fleet");
    const copy: Plant = { ...plant, name: copyName(plant), resources, transport: hasFleet ? undefined : "none" };
    await writePlant(out, copy, [`${cell.id} is bound to the server of \`millwright plc\`. All else is simulated.`]);
    const isMixed = resources.flatMap(actorsOf).some(({ hasDriver }) => !hasDriver);
    if (json) printJson({ ready: true, address: server.address, out });
    else print(`${cell.id} is at ${server.address}. Run: millwright up ${out}${isMixed ? " --allow-simulated" : ""}`);
  });
}

/** A name of its own gives the copy a data folder of its own. */
function copyName({ name }: Plant): string {
  return `${name}-plc`;
}

/** A slip in `--out` must not cost a plant file. */
async function refuseToReplace(out: string, name: string): Promise<void> {
  if (!existsSync(out)) return;
  const earlier = await loadPlant(out).catch(() => undefined);
  if (earlier?.plant.name === name) return;
  throw new MillwrightError(
    "BAD_INPUT",
    `--out: ${out} exists, and is no earlier copy of this plant. Name another file.`,
  );
}

function chosen({ resources }: Plant, id: string | undefined): TankCell {
  const cells = resources.filter((one) => one.kind === "tankCell");
  const ids = cells.map((cell) => cell.id);
  const [cell, other] = cells.filter((one) => id === undefined || one.id === id);
  if (cell !== undefined && other === undefined) return cell;
  if (id !== undefined) {
    const hint = suggestion(id, ids, "tank cells");
    throw new MillwrightError("BAD_INPUT", `--resource: the plant has no tank cell ${quoted(id)}. ${hint}`);
  }
  const problem =
    cell === undefined ? "no tank cell." : `several tank cells. Name one with --resource: ${listed(ids)}.`;
  throw new MillwrightError("BAD_INPUT", `The plant has ${problem}`);
}
