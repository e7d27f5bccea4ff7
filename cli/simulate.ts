import { closeSync, openSync, statSync, writeSync } from "node:fs";
import type { Command } from "commander";
import type { Policy } from "../agents/cloud/cloud-agent.ts";
import { simulate } from "../agents/simulation/simulation.ts";
import { loadPlant } from "../infra/formats/plant.ts";
import { readPlantFiles } from "../infra/formats/plant-files.ts";
import { MillwrightError, messageOf } from "../proto/errors.ts";
import { policyName, warn, wholeNumber } from "./command.ts";
import { loadOrdersFor, printSummary } from "./run-orders.ts";

interface Options {
  orders: string;
  policy: Policy;
  seed: number;
  events?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description("Run a plant in virtual time, with no server and no driver, and print the summary.")
    .argument("<plant>", "a YAML or JSON plant file")
    .requiredOption("--orders <file>", "orders as CSV, xlsx or JSON")
    .option("--policy <name>", "who chooses the stations: negotiate, or tables with no cloud", policyName, "negotiate")
    .option("--seed <number>", "one seed gives one run, byte for byte", wholeNumber(0), 1)
    .option("--events <file>", "write every event to this file, as JSON Lines")
    .option("--json", "print the summary as JSON")
    .action(run);
}

async function run(file: string, { orders: ordersFile, policy, seed, events, json }: Options): Promise<void> {
  const { plant, warnings } = await loadPlant(file);
  const orders = await loadOrdersFor(plant, ordersFile);
  for (const warning of warnings) warn(warning);
  if (events !== undefined) await refuseOverwriting(events, file, ordersFile);
  const log = events === undefined ? undefined : openForEvents(events);
  const onEvent =
    log === undefined ? undefined : (_event: unknown, line: string): void => void writeSync(log, `${line}\n`);
  const { summary, reasons } = simulate(plant, orders, { policy, seed, onEvent });
  if (log !== undefined) closeSync(log);
  printSummary(summary, reasons, json === true);
}

async function refuseOverwriting(events: string, plantFile: string, ordersFile: string): Promise<void> {
  const target = identityOf(events);
  if (target === undefined) return;
  const { included } = await readPlantFiles(plantFile);
  const inputs = [plantFile, ordersFile, ...included.map(({ source }) => source.file)];
  if (!inputs.some((input) => identityOf(input) === target)) return;
  const message = `${events}: The events would overwrite an input of this run. Name another file with --events.`;
  throw new MillwrightError("BAD_INPUT", message);
}

/** The same under every name and link. Only an existing, plain file has one. */
function identityOf(file: string): string | undefined {
  try {
    const stats = statSync(file, { bigint: true });
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
}

function openForEvents(file: string): number {
  try {
    return openSync(file, "w");
  } catch (error) {
    throw new MillwrightError(
      "BAD_INPUT",
      `${file}: The events cannot be written there (${messageOf(error)}). Name another file with --events.`,
    );
  }
}
