import { expect } from "vitest";
import { SimulatedDevice } from "../../agents/simulation/simulated-device.ts";
import { Simulation } from "../../agents/simulation/simulation.ts";
import type { SimulatedCell } from "../../agents/simulation/tank/simulated-cell.ts";
import { Line, plantOf, store } from "./line.ts";

export const add = (material: string, amount: string) => ({ add: { material, amount } });
export const drain = { drain: "product" };

/** A unit procedure with one operation. */
export const unit = (name: string, phases: object[], more: object = {}) => ({
  name,
  operations: [{ name, phases }],
  ...more,
});

export const procedure = (name: string, phases: object[], more: object = {}) => ({
  name,
  units: [unit("work", phases)],
  ...more,
});

export const heated = { temperature: true, mixer: true, heater: { power: "500W", covered: "100ml" } };

/**
 * Supplies named for their materials, units A and B, and the outlets out and sink. Each pump reaches every tank, through
 * valves such as `water>P1` and `P1>A`, and P1 by the shorter pipes. `tanks` changes or adds tanks by id.
 */
export function tankCell(procedures: object[], { tanks = {}, pumps = ["P1", "P2"], ...more } = {}) {
  const usual = {
    ...Object.fromEntries(["water", "acid", "lye"].map((material) => [material, { material, capacity: "2l" }])),
    A: { capacity: "1l", ...heated },
    B: { capacity: "1l" },
    out: { capacity: "5l", outlet: "product" },
    sink: { outlet: "waste", level: false },
  };
  const all = Object.keys({ ...usual, ...tanks }).map((id) => ({ id, level: true, ...usual[id], ...tanks[id] }));
  const branches = pumps.flatMap((pump, index) => {
    const length = `${index + 1}m`;
    return all.flatMap(({ id, material, outlet }) => [
      ...(outlet ? [] : [{ from: id, via: [`${id}>${pump}`], to: `${pump}-in`, length }]),
      ...(material ? [] : [{ from: `${pump}-out`, via: [`${pump}>${id}`], to: id, length }]),
    ]);
  });
  return {
    id: "cell",
    kind: "tankCell",
    tanks: all,
    valves: branches.map(({ via: [id] }) => ({ id, feedback: true })),
    pumps: pumps.map((id) => ({ id, flow: "45ml/s" })),
    meters: pumps.map((pump) => `F-${pump}`),
    junctions: pumps.flatMap((pump) => [`${pump}-in`, `${pump}-out`]),
    pipes: [
      ...branches,
      ...pumps.map((id) => ({ from: `${id}-in`, via: [id, `F-${id}`], to: `${id}-out`, length: "1m" })),
    ],
    rinse: { with: "water", amount: "80ml" },
    simulate: { heaterLag: "2s" },
    procedures,
    ...more,
  };
}

/** Each procedure is also a product of that name. */
export function cellPlant(cell, { resources = [], products = {}, ...more } = {}) {
  const own = Object.fromEntries(cell.procedures.map(({ name }) => [name, [{ id: "batch", skill: name }]]));
  return plantOf([store(10), cell, ...resources], { ...own, ...products }, more);
}

/** A line with a window on the true state of its one tank cell. Whatever harms the equipment fails the test. */
export class CellLine extends Line {
  readonly works;
  /** Millilitres that have really moved, by "from>to". */
  readonly moved: Record<string, number> = {};

  constructor(plant, orders: object[] = [], options: object = {}) {
    let works: SimulatedCell | undefined;
    const devices = (resource, setting) => {
      const device = new SimulatedDevice(resource, setting);
      works ??= device.cell;
      return device;
    };
    class Observed extends Simulation {
      constructor(given, more) {
        super(given, { ...more, devices });
      }
    }
    super(plant, orders, { ...options, build: Observed });
    this.works = works;
    works.physics.witness = {
      harmed: (what) => expect.fail(what),
      moved: (from, to, amount) => {
        this.moved[`${from.id}>${to.id}`] = (this.moved[`${from.id}>${to.id}`] ?? 0) + amount;
      },
    };
  }

  get cell() {
    return this.simulation.ask("cell", "describe", {}).cell;
  }

  get state(): string {
    return this.simulation.ask("cell", "describe", {}).state;
  }

  get messages(): string[] {
    return this.alarms.map(({ message }) => message);
  }

  get batches() {
    return this.all("batch.finished").map(({ record }) => record);
  }

  /** Each as "purpose from>to pump", and once if it was done in several runs. */
  transfersOf(record): string[] {
    const runs = record.phases.flatMap(({ transfers }) =>
      transfers.map(
        ({ purpose, from, to, route }) => `${purpose} ${from}>${to} ${route.find((id) => /^P\d$/.test(id))}`,
      ),
    );
    return runs.filter((run, index) => run !== runs[index - 1]);
  }

  tank(id: string) {
    return this.works.physics.tanks.get(id);
  }

  isOn(actuator: string): boolean {
    return this.works.physics.outputs.has(actuator);
  }

  until(holds: () => unknown): this {
    while (!holds()) if (!this.simulation.time.step()) throw new Error(`It came to rest first: ${this.messages}`);
    return this;
  }

  pass(seconds: number): this {
    this.simulation.time.run(seconds * 1000);
    return this;
  }

  control(control: string) {
    return this.ask("cell", "control", { call: this.cell.batches[0].call, control, by: "Operator" });
  }
}
