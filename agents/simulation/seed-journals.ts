import { cloudId, dispatcherId } from "../../proto/messages/subjects.ts";
import { callsAtStations, type Snapshot, type TableRows } from "../../proto/model/snapshot.ts";
import { layers } from "../../proto/model/table.ts";
import { Picture } from "../cloud/picture.ts";
import { Snapshots } from "../cloud/snapshots.ts";
import { itemFiles, orderFiles } from "../edge/book-files.ts";
import { Pallets } from "../edge/conveyor/pallets.ts";
import { ExecutionTable } from "../edge/execution-table.ts";
import type { Logbook } from "../edge/fleet/logbook.ts";
import { Turn } from "../runtime/agent.ts";
import { Memory } from "../runtime/memory.ts";
import type { Batch, Journal, StoredRecord } from "../runtime/ports.ts";
import { resumedId } from "./resumed-device.ts";
import { orderUnderWay } from "./vehicles/order-under-way.ts";
import type { WorkInProcess } from "./work-in-process.ts";

// The one place that writes into other agents' journals. They then start as after a crash, with no logic of their own
// for simulations: the dispatcher tells each resource what it holds, and devices are asked about the open calls.

export function seedTable(journal: Journal, rows: TableRows): void {
  write(journal, dispatcherId, (memory) => {
    const table = new ExecutionTable(dispatcherId, memory);
    const unheard = new Turn({ wall: 0, steady: 0 }, false);
    for (const layer of layers) {
      const set = rows[layer] ?? [];
      if (set.length > 0) table.apply({ layer, epoch: "seed", version: 1, replace: true, set, remove: [] }, unheard);
    }
  });
}

export function seedSite(journal: Journal, snapshot: Snapshot, work: WorkInProcess): void {
  write(journal, dispatcherId, (memory) => {
    const [orders, items] = [orderFiles(memory, "orders"), itemFiles(memory, "items")];
    const products = memory.records("products");
    const settings = memory.records("settings");
    for (const { description, settings: set } of snapshot.resources) settings.set(description.id, set);
    for (const { resource, parameters } of callsAtStations(snapshot))
      settings.set(resource, Object.assign({}, settings.get(resource), parameters));
    for (const order of work.orders) orders.save(order);
    for (const item of work.items) items.save(item);
    for (const product of snapshot.productVersions) products.set(product.digest, product);
    const [spans, programs] = [memory.records("spans"), memory.records("programs")];
    for (const { span, program } of work.spans.open) {
      spans.set(span.id, span);
      programs.set(span.run.program, program);
    }
  });
  for (const { description, settings } of snapshot.resources) {
    write(journal, description.id, (memory) => {
      const [positions, calls] = [memory.records("positions"), memory.records("calls")];
      if (description.kind === "workstation") memory.cell("settings", {}).value = settings;
      const logbooks = memory.records<Logbook>("vehicles");
      for (const vehicle of work.vehicles.filter(({ fleet }) => fleet === description.id)) {
        const { id, point } = vehicle;
        const sent = orderUnderWay(vehicle);
        const onLane = sent && { base: sent.waypoints.map((one) => one.point), index: 0, hasLeft: true, sent };
        positions.set(id, point);
        logbooks.set(id, { base: [point], commands: [], ...onLane });
      }
      const pallets = new Pallets(memory);
      for (const pallet of work.pallets.get(description.id) ?? []) pallets.save(pallet);
      for (const drive of work.drives.get(description.id) ?? []) calls.set(drive.id, drive);
    });
  }
}

/** The rest of its picture the cloud learns from the events of the starting site. */
export function seedCloud(journal: Journal, snapshot: Snapshot): void {
  write(journal, cloudId, (memory) => {
    const picture = new Picture(memory);
    for (const order of snapshot.orders) picture.orders.set(order.taken.content.id, order);
    for (const item of snapshot.items) picture.items.set(item.item, item);
    for (const product of snapshot.productVersions) picture.productVersions.set(product.digest, product);
    const observations = memory.records("observations");
    for (const [key, observed] of Object.entries(snapshot.learned ?? {})) observations.set(key, observed);
    const awards = memory.records<Record<string, string>>("awards");
    for (const row of snapshot.rows.awards ?? [])
      if (row.kind === "assignment") awards.set(row.item, { ...awards.get(row.item), [row.step]: row.station });
    const calls = snapshot.calls.map((running) => ({ ...running, call: resumedId(running.call) }));
    const spans = snapshot.spans?.map((span) => ({
      ...span,
      call: resumedId(span.call),
      actions: span.actions.map((action) => ({ ...action, call: resumedId(action.call) })),
    }));
    new Snapshots(picture, memory).adopt({ ...snapshot, calls, spans });
  });
}

export function seedRecords(journal: Journal, agent: string, stored: readonly StoredRecord[]): void {
  journal.commit({ ...emptyBatch(), records: stored.map((record) => ({ ...record, agent })) }, () => {});
}

function emptyBatch(): Batch {
  return { at: 0, records: [], archived: [], events: [], spans: [], consumed: [] };
}

function write(journal: Journal, agent: string, fill: (memory: Memory) => void): void {
  const memory = new Memory(agent, journal);
  fill(memory);
  commit(memory, journal);
}

export function commit(memory: Memory, journal: Journal): void {
  const batch = emptyBatch();
  memory.collect(batch);
  journal.commit(batch, () => {});
}
