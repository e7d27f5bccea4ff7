import { milliseconds } from "../../../proto/model/units.ts";
import { compareText } from "../../../proto/plain.ts";
import { point } from "../../../proto/tanks/points.ts";
import type { Works } from "../../../proto/tanks/works.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import type { Instruments } from "./instruments.ts";
import type { Outputs } from "./outputs.ts";

export interface Outage {
  reason: string;
  /** Whether it failed, and was not taken out by a person. */
  failed: boolean;
}

/** The state of the equipment: what is out of service, and what it is soiled with. */
export class Upkeep {
  readonly outages: Records<Outage>;
  /** By equipment or stretch of pipe: the materials with foes that it has carried since its last rinse. */
  private readonly residues: Records<string[]>;
  /** By valve: since when its feedback has differed from what it was told. */
  private readonly disagreeing = new Map<string, Duration>();

  constructor(
    private readonly works: Works,
    private readonly instruments: Instruments,
    private readonly outputs: Outputs,
    memory: Memory,
  ) {
    this.outages = memory.records("outages");
    this.residues = memory.records("residues");
    for (const [id] of this.outages.entries()) if (!works.network.kinds.has(id)) this.outages.delete(id);
  }

  /** Whether a valve is on its way, and may yet fail. */
  get isWatching(): boolean {
    return this.disagreeing.size > 0;
  }

  /** What no route may pass. */
  get unusable(): string[] {
    const silent = this.works.meters.filter((meter) => this.instruments.count(meter) === undefined);
    return [...this.outages.entries().map(([id]) => id), ...silent].sort(compareText);
  }

  /** The valves that cannot be counted on to shut. */
  get leaking(): string[] {
    return [...this.works.withFeedback].filter((valve) => {
      const isOpen = this.instruments.values[point.open(valve)];
      return isOpen === undefined || (isOpen === true && this.outages.get(valve) !== undefined);
    });
  }

  whyOut(id: string): string | undefined {
    return this.outages.get(id)?.reason;
  }

  /** While the outputs are not what they were told, that is no valve's fault. */
  stopWatching(): void {
    this.disagreeing.clear();
  }

  /** Takes out the valves that have not followed in time, and returns them. */
  watchValves(now: Duration): string[] {
    const { valveTimeout } = this.works.cell;
    const failed: string[] = [];
    for (const valve of this.works.withFeedback) {
      const isOpen = this.instruments.values[point.open(valve)];
      const agrees = isOpen === undefined || isOpen === this.outputs.active.has(valve);
      if (agrees || this.whyOut(valve) !== undefined) this.disagreeing.delete(valve);
      else if (!this.disagreeing.has(valve)) this.disagreeing.set(valve, now);
      else if (now - (this.disagreeing.get(valve) ?? now) >= milliseconds(valveTimeout)) {
        this.outages.set(valve, {
          reason: `it did not ${isOpen ? "close" : "open"} within ${valveTimeout}`,
          failed: true,
        });
        failed.push(valve);
      }
    }
    return failed;
  }

  residuesOf(id: string): string[] {
    return this.residues.get(id) ?? [];
  }

  /** What comes out of a tank. */
  contentsOf(tank: string): string[] {
    const { material } = this.works.tank(tank);
    return material === undefined ? this.residuesOf(tank) : [material];
  }

  /** All that must be rinsed before it may carry these. */
  soiledFor(materials: readonly string[]): string[] {
    const foes = this.works.foesOf(materials);
    const soiled = this.residues.entries().filter(([, residues]) => residues.some((one) => foes.includes(one)));
    return soiled.map(([id]) => id).sort(compareText);
  }

  /** Waste is beyond caring for, and an open drain keeps nothing. */
  soil(path: readonly string[], from: string, to: string): void {
    const { role, capacity } = this.works.tank(to);
    const materials = this.contentsOf(from).filter((material) => this.works.foesOf([material]).length > 0);
    if (materials.length === 0) return;
    for (const id of role === "waste" || capacity === Infinity ? path : [...path, to])
      this.residues.set(id, [...new Set([...this.residuesOf(id), ...materials])]);
  }

  clean(ids: readonly string[]): void {
    for (const id of ids) this.residues.delete(id);
  }

  /** A person cleans a piece, and its pipes up to the next junction or tank. */
  cleanByHand(id: string): void {
    const { network } = this.works;
    const reached = new Set([id]);
    for (const one of reached) {
      for (const { id: stretch, to } of network.at(one)) {
        const kind = network.kinds.get(to);
        this.clean([one, stretch]);
        if (kind !== "junction" && kind !== "tank") reached.add(to);
      }
    }
  }
}
