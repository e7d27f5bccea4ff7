import type { BatchRecord, CellView, EquipmentView } from "../../proto/model/cell-view.ts";
import type { Value } from "../../proto/model/values.ts";
import type { SignalView } from "../../proto/model/views.ts";
import { point } from "../../proto/tanks/points.ts";
import type { Edge } from "./live.ts";
import type { Answer } from "./present.ts";

export type BatchAnswer = Answer & { startedAt: string };

export function presentBatch(record: BatchRecord, { site, resource }: Edge): BatchAnswer {
  const phases = record.phases.map((phase) => ({
    ...phase,
    id: phase.call,
    kind: phase.phase,
    transfers: phase.transfers.map((transfer) => ({ ...transfer, via: transfer.route })),
  }));
  return { ...record, id: record.call, site, resource, phases };
}

/** Gathers on each piece of equipment its readings, its outputs and what was learnt of it. */
export function presentEquipment(cell: CellView, signals: SignalView[], kind: EquipmentView["kind"]): Answer[] {
  const readings = new Map<string, Value | undefined>(signals.map(({ name, value }) => [name, value]));
  const contact = (name: string): boolean | undefined => {
    const reading = readings.get(name);
    return reading === undefined ? undefined : Boolean(reading);
  };
  const output = (name: string): object | undefined => {
    const found = cell.outputs.find((one) => one.name === name);
    if (found === undefined) return undefined;
    const { value, overruled } = found;
    const runOnSeconds = cell.runOn.find((one) => one.name === name)?.seconds;
    const speed = typeof value === "number" ? value : 100 * Number(value);
    return { on: Boolean(value), open: Boolean(value), speed, overruled, runOnSeconds };
  };
  const details: Record<typeof kind, (id: string) => object | undefined> = {
    tank: (id) => ({
      ...cell.tanks.find((tank) => tank.id === id),
      lowSwitch: contact(point.low(id)),
      highSwitch: contact(point.high(id)),
      heater: output(point.heater(id)),
      mixer: output(point.mixer(id)),
    }),
    valve: (id) => ({ ...output(id), feedback: contact(point.open(id)) }),
    pump: output,
    meter: (id) => ({ total: readings.get(point.total(id)) }),
    junction: () => undefined,
  };
  return cell.equipment.filter((one) => one.kind === kind).map((one) => ({ ...one, ...details[kind](one.id) }));
}
