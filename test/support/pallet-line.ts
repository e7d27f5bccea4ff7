import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { tethered } from "../../infra/services/programs.ts";
import { writeFiles } from "./files.ts";
import { type RunningPlant, startPlant } from "./plant.ts";
import { until } from "./wait.ts";

export const palletLineFile = (name: string) =>
  fileURLToPath(new URL(`../../examples/pallet-line/${name}`, import.meta.url));

/** Those of the example, as the API takes them. */
export function phoneOrders(prefix = "") {
  const [columns, ...rows] = readFileSync(palletLineFile("orders.csv"), "utf8")
    .trim()
    .split("\n")
    .map((row) => row.split(","));
  return rows.map((row) => {
    const cells = row.map((cell, index) => [columns[index], Number(cell) || cell]);
    const { id, product, quantity, ...options } = Object.fromEntries(cells);
    return { id: prefix + id, product, quantity, options };
  });
}

/** The example's plant with one more station, between the twelfth and the first. */
export function withThirteenthStation(plant: string): string {
  const repeated = (line: string) => `${line}\n${line.replaceAll("12", "13")}`;
  return plant.replace(/^.*id: Sim(ROB|CNV)12,.*$/gm, repeated).replace(/SimROB12(,?\s*\])/, "SimROB12, SimROB13$1");
}

/** The example's simulator, and `up` driving it. Both end with the test. */
export class PalletLine {
  private readonly orders = [];

  /** `args` are for `up`. `change` edits the text of the plant file. */
  static async start({
    speed = 50,
    stations = 12,
    args = ["--policy", "tables"],
    change = (text: string) => text,
  } = {}) {
    const flags = ["--port=0", `--speed=${speed}`, `--stations=${stations}`];
    const simulator = spawn(...tethered(process.execPath, [palletLineFile("simulator.js"), ...flags], "SIGTERM"));
    onTestFinished(() => void simulator.kill());
    let said = "";
    simulator.stdout.on("data", (text) => {
      said += text;
    });
    const origin = await until("the simulator runs", () => /http:\S+(?=\n)/.exec(said)?.[0]);
    const written = readFileSync(palletLineFile("plant.yaml"), "utf8").replaceAll("http://127.0.0.1:3000", origin);
    const plant = await startPlant(writeFiles({ "plant.yaml": change(written) }), { args });
    onTestFinished(plant.stop);
    return new PalletLine(origin, plant);
  }

  private constructor(
    readonly origin: string,
    readonly plant: RunningPlant,
  ) {}

  /** The simulator's own. `moving` counts the transfers that run now, and `transfers` all that began, by their zones. */
  async record() {
    return (await fetch(`${this.origin}/record`)).json();
  }

  /** At the site, so it needs no cloud. */
  async submit(orders = phoneOrders()): Promise<void> {
    for (const input of orders)
      await this.plant.site("mutation ($input: OrderInput!) { submitOrder(input: $input) { id } }", { input });
    this.orders.push(...orders);
  }

  /** Waits for all orders so far, and holds the simulator's record against them. Returns that. */
  async finish() {
    const query = "query ($id: ID!) { order(id: $id) { state } }";
    for (const { id } of this.orders) {
      const isDone = async () => (await this.plant.site(query, { id })).order.state === "DONE";
      await until(`${id} is done`, isDone, { interval: 250, timeout: 100_000 });
    }
    const record = await this.record();
    // Items start by age, and each gets a new pallet.
    const ordered = this.orders.flatMap(({ quantity, options }) => Array(quantity).fill([drawingsOf(options)]));
    const drawn = record.pallets.map(({ phones }) =>
      phones.map((phone) => phone.map(({ recipe, colour }) => `${recipe} ${colour}`)),
    );
    expect(drawn).toEqual(ordered);
    expect(record).toMatchObject({ collisions: 0, spoiledOperations: 0, moving: 0 });
    expect(record.pallets.filter(({ isOnLine }) => isOnLine)).toEqual([]);
    return record;
  }
}

/** The line's recipes 1 to 3 are frames, 4 to 6 screens, and 7 to 9 keyboards. */
function drawingsOf(options): string[] {
  return ["frame", "screen", "keyboard"].map(
    (part, index) => `${3 * index + options[part]} ${options[`${part}Colour`]}`,
  );
}
