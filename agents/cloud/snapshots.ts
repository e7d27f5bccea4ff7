import { dismissal, type EventOf, type KnownEvent } from "../../proto/events/events.ts";
import type { LotState } from "../../proto/material/lots.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import {
  type PartSnapshot,
  type RunningCall,
  type Snapshot,
  snapshotFormat,
  type TableRows,
} from "../../proto/model/snapshot.ts";
import { keyOf, type Layer, type Row, type TableChange } from "../../proto/model/table.ts";
import type { Values } from "../../proto/model/values.ts";
import { joinAttempts } from "../../proto/model/variant.ts";
import { copyOf, own } from "../../proto/plain.ts";
import type { Memory, Records } from "../runtime/memory.ts";
import { PalletPlaces } from "./pallet-places.ts";
import type { Picture } from "./picture.ts";
import { SpanProgress } from "./span-progress.ts";
import { VehiclePlaces } from "./vehicle-places.ts";

type PartHistory = Pick<PartSnapshot, "readySince" | "lastStep" | "attempts" | "reworks">;

interface ItemHistory {
  startedAt: number;
  parts: Record<string, PartHistory>;
  /** By part: where a carrier is to take it, and the wall time at which that was first heard. */
  moves?: Record<string, { to: string; since: number }>;
}

const keptLayers = ["site", "cloud", "plan"] as const satisfies Layer[];

/** Follows what the picture leaves out, so that a snapshot can be taken. Give it every event that the picture gets. */
export class Snapshots {
  private readonly calls: Records<Omit<RunningCall, "elapsed"> & { startedAt: number }>;
  private readonly histories: Records<ItemHistory>;
  private readonly settings: Records<Values>;
  private readonly vehicles: VehiclePlaces;
  private readonly pallets: PalletPlaces;
  private readonly spans: SpanProgress;
  private readonly lots: Records<LotState>;
  private readonly rows: Map<Layer, Records<Row>>;
  private readonly dismissed: Records<true>;

  constructor(
    private readonly picture: Picture,
    memory: Memory,
    layers: readonly Layer[] = keptLayers,
  ) {
    this.calls = memory.records("snapshot/calls");
    this.histories = memory.records("snapshot/histories");
    this.settings = memory.records("snapshot/settings");
    this.vehicles = new VehiclePlaces(picture, memory);
    this.pallets = new PalletPlaces(memory);
    this.spans = new SpanProgress(memory);
    this.lots = memory.records("snapshot/lots");
    this.dismissed = memory.records("snapshot/dismissed");
    this.rows = new Map(layers.map((layer) => [layer, memory.records<Row>(`snapshot/rows/${layer}`)]));
  }

  learn(event: KnownEvent): void {
    this.vehicles.learn(event);
    this.pallets.learn(event);
    this.spans.learn(event);
    switch (event.type) {
      case "item.started":
        this.histories.set(event.item, { parts: {}, ...this.histories.get(event.item), startedAt: timeOf(event) });
        break;
      case "item.state":
        this.learnMoves(event, timeOf(event));
        break;
      case "item.finished":
        this.forgetFinished(event.item);
        break;
      case "step.started": {
        const { call, resource, item, step, load, skill, parameters } = event;
        this.calls.set(call, { call, resource, item, step, load, skill, parameters, startedAt: timeOf(event) });
        break;
      }
      case "step.refused":
        this.calls.delete(event.call);
        break;
      case "step.finished":
        this.learnResult(event, timeOf(event));
        break;
      case "call.finished": {
        const { resource, outcome, parameters } = event;
        // An action of a step that spans resources sets its machine as a step does.
        if (outcome !== undefined && this.spans.has(event.of))
          this.settings.set(resource, { ...this.settings.get(resource), ...parameters });
        break;
      }
      case "resource.online":
        if (event.reason === dismissal) this.dismissed.set(event.resource, true);
        else this.dismissed.delete(event.resource);
        break;
      case "lot.state": {
        const { lot, material, remaining, arrival, blocked } = event;
        if (remaining > 0) this.lots.set(lot, { lot, material, remaining, arrival, blocked });
        else this.lots.delete(lot);
        break;
      }
      case "table.applied":
        if (event.resource === dispatcherId) this.learnRows(event.change);
        break;
    }
  }

  rowsOf(layer: (typeof keptLayers)[number]): Row[] {
    return this.rows.get(layer)?.values() ?? [];
  }

  /** Nothing, until the site has described itself. It shares no object with the picture. */
  take(at: number): Snapshot | undefined {
    const { picture } = this;
    const site = picture.site.value;
    if (site === undefined) return undefined;
    const items = picture.items.values().map((item) => {
      const { startedAt = at, parts, moves } = this.histories.get(item.item) ?? {};
      const unworked = { readySince: startedAt, attempts: {}, reworks: {} };
      const told = item.parts.map((part) => ({
        ...part,
        ...(own(parts, part.id) ?? unworked),
        movingSince: own(moves, part.id)?.since,
      }));
      return { ...item, parts: told };
    });
    const open = new Set(items.flatMap(({ parts }) => parts.map(({ call }) => call)));
    const rows: TableRows = Object.fromEntries([...this.rows].map(([layer, held]) => [layer, held.values()]));
    return copyOf({
      format: snapshotFormat,
      at,
      site,
      resources: picture.resources.values().flatMap(({ description, online, executing, draining }) => {
        if (description === undefined || this.dismissed.get(description.id)) return [];
        return {
          description,
          online,
          available: online && executing && !draining,
          settings: this.settings.get(description.id) ?? {},
        };
      }),
      products: site.products.flatMap((id) => picture.products.get(id) ?? []),
      productVersions: picture.productVersions.values(),
      orders: picture.orders.values().sort((a, b) => a.arrival - b.arrival),
      items,
      calls: this.calls
        .values()
        .filter(({ call }) => open.has(call))
        .map(({ startedAt, ...call }) => ({ ...call, elapsed: Math.max(0, at - startedAt) })),
      spans: site.skills?.length ? this.spans.of(items) : undefined,
      vehicles: this.vehicles.at(at, items),
      pallets: site.transport === "conveyor" ? this.pallets.at(at) : undefined,
      lots: site.materials && this.lots.values(),
      rows,
    });
  }

  /** Goes on from a snapshot, as if the events up to it had been learned. */
  adopt({ at, resources, items, calls, spans = [], vehicles, pallets = [], lots = [], rows }: Snapshot): void {
    this.spans.adopt(spans);
    this.pallets.adopt(pallets, at);
    for (const state of lots) this.lots.set(state.lot, state);
    for (const { description, settings } of resources) this.settings.set(description.id, settings);
    for (const { item, parts } of items) {
      const histories = parts.map(({ id, readySince, lastStep, attempts, reworks }) => [
        id,
        { readySince, lastStep, attempts, reworks },
      ]);
      const moves = parts.flatMap(({ id, movingTo: to, movingSince: since = at }) => (to ? [[id, { to, since }]] : []));
      this.histories.set(item, {
        startedAt: at,
        parts: Object.fromEntries(histories),
        moves: Object.fromEntries(moves),
      });
    }
    for (const { elapsed, ...call } of calls) this.calls.set(call.call, { ...call, startedAt: at - elapsed });
    this.vehicles.adopt(vehicles, at);
    for (const [layer, held] of this.rows) for (const row of rows[layer] ?? []) held.set(keyOf(row), row);
  }

  private learnMoves({ item, parts }: EventOf<"item.state">, at: number): void {
    const history = this.histories.get(item);
    if (history === undefined || parts.every(({ id, movingTo }) => own(history.moves, id)?.to === movingTo)) return;
    const moves: ItemHistory["moves"] = {};
    for (const { id, movingTo: to } of parts) {
      const known = own(history.moves, id);
      if (to !== undefined) moves[id] = known?.to === to ? known : { to, since: at };
    }
    this.histories.set(item, { ...history, moves });
  }

  private learnResult(event: EventOf<"step.finished">, at: number): void {
    const { call, resource, item, step, attempt, outcome, parameters, parts } = event;
    this.calls.delete(call);
    this.settings.set(resource, { ...this.settings.get(resource), ...parameters });
    const history = this.histories.get(item) ?? { startedAt: at, parts: {} };
    const after = parts.map((part): PartHistory => {
      const { attempts, reworks = {} } = own(history.parts, part) ?? {};
      const key = `${step}/${outcome}`;
      if (outcome !== "ok") reworks[key] = (own(reworks, key) ?? 0) + 1;
      history.parts[part] = { readySince: at, lastStep: step, attempts: { ...attempts, [step]: attempt }, reworks };
      return history.parts[part];
    });
    // As at the dispatcher, the first part takes up the others, unless the join has faulted.
    const [kept, ...absorbed] = outcome === "fault" ? [] : after;
    const product = this.picture.productVersions.get(this.picture.items.get(item)?.productDigest ?? "");
    if (kept && product) for (const other of absorbed) joinAttempts(product, kept.attempts, other.attempts);
    this.histories.set(item, history);
  }

  private learnRows({ layer, replace, remove, set }: TableChange): void {
    const rows = this.rows.get(layer);
    if (rows === undefined) return;
    if (replace) rows.clear();
    for (const key of remove) rows.delete(key);
    for (const row of set) rows.set(keyOf(row), row);
  }

  /** A station's word of a step can come after the dispatcher's word that its item is finished. */
  private forgetFinished(finished: string): void {
    const isGone = (item: string): boolean => item === finished || this.picture.items.get(item) === undefined;
    for (const [item] of this.histories.entries()) if (isGone(item)) this.histories.delete(item);
    for (const { call, item } of this.calls.values()) if (isGone(item)) this.calls.delete(call);
  }
}

function timeOf({ t }: KnownEvent): number {
  return Date.parse(t);
}
