import { required } from "../../proto/errors.ts";
import type { Item, Order, Part } from "../../proto/model/book.ts";
import type { Conveyor } from "../../proto/model/conveyor.ts";
import { fleetSkill } from "../../proto/model/description.ts";
import { isGuided } from "../../proto/model/fleet.ts";
import { LaneIndex } from "../../proto/model/lane-index.ts";
import { itemId, parseItemId, type TakenOrder } from "../../proto/model/order.ts";
import type { Plant } from "../../proto/model/plant.ts";
import type { Resource } from "../../proto/model/resource.ts";
import {
  callsAtStations,
  hasteOfWaits,
  type ItemSnapshot,
  type OrderSnapshot,
  type PartSnapshot,
  type RunningCall,
  type Snapshot,
  standingAt,
  type VehicleSnapshot,
} from "../../proto/model/snapshot.ts";
import { waitAfter } from "../../proto/model/step-wait.ts";
import { chooseOptions, reworksOf, Variant } from "../../proto/model/variant.ts";
import { RoadMap } from "../../proto/routes/road-map.ts";
import type { Duration } from "../../proto/time.ts";
import type { Pallet } from "../edge/conveyor/pallets.ts";
import type { Call } from "../edge/engine/call.ts";
import { passengersOf } from "./pallets-in-process.ts";
import { resumedId } from "./resumed-device.ts";
import { SpansInProcess } from "./spans-in-process.ts";

const by = "the snapshot";

/**
 * A snapshot in the words of the edge agents, fitted to a plant that may differ from the snapshot's own. A part in a
 * resource that the plant lacks begins in the store.
 */
export class WorkInProcess {
  readonly orders: Order[];
  readonly items: Item[] = [];
  /** The drives and transfers under way, by fleet or conveyor. */
  readonly drives = new Map<string, Call[]>();
  readonly spans: SpansInProcess;
  readonly running: RunningCall[];
  /** By conveyor. */
  readonly pallets = new Map<string, Pallet[]>();
  /** How long each call and drive has been going on, by its id. */
  readonly elapsed = new Map<string, Duration>();
  /** Those that stand on a point of the plant. */
  readonly vehicles: VehicleSnapshot[];
  private readonly resources: Map<string, Resource>;
  private readonly roads: RoadMap;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly plant: Plant,
  ) {
    this.resources = new Map(plant.resources.map((resource) => [resource.id, resource]));
    this.roads = new RoadMap(plant.layout);
    this.spans = new SpansInProcess(snapshot, plant);
    this.running = callsAtStations(snapshot);
    for (const { call, elapsed } of this.running) this.elapsed.set(resumedId(call), elapsed);
    const lanes = new LaneIndex(plant.layout);
    this.vehicles = snapshot.vehicles
      .filter(({ point }) => Object.hasOwn(plant.layout?.points ?? {}, point))
      .map((vehicle) => (this.mayDriveOn(vehicle, lanes) ? vehicle : { ...vehicle, towards: undefined }));
    const orders = new Map(snapshot.orders.map((order) => [order.taken.content.id, order]));
    const open = new Map<string, Item[]>();
    for (const view of snapshot.items) {
      const order = orders.get(view.order);
      if (order === undefined) continue;
      const item = this.itemOf(view, order);
      this.items.push(item);
      open.set(view.order, [...(open.get(view.order) ?? []), item]);
    }
    this.orders = [...orders].map(([id, order]) => this.orderOf(order, open.get(id) ?? []));
    renumber([...this.items.flatMap((item) => item.parts), ...this.spans.open.map(({ span }) => span)]);
    for (const drives of this.drives.values()) renumber(drives);
    for (const resource of plant.resources) if (resource.kind === "conveyor") this.resumeRides(resource);
  }

  private mayDriveOn({ fleet: fleetId, id, point, towards }: VehicleSnapshot, lanes: LaneIndex): boolean {
    const fleet = this.resources.get(fleetId);
    const vehicle =
      fleet?.kind === "fleet" && isGuided(fleet) ? fleet.vehicles.find((one) => one.id === id) : undefined;
    if (vehicle === undefined || towards === undefined || lanes.between(point, towards, vehicle.type) === undefined)
      return false;
    // A vehicle that the snapshot lacks may start there.
    const placed = this.plant.resources.flatMap((one) =>
      one.kind === "fleet" ? standingAt(one, this.snapshot.vehicles).vehicles : [],
    );
    return placed.every(({ at }) => at !== towards);
  }

  private resumeRides(belt: Conveyor): void {
    const passengers = passengersOf(this.snapshot, this.plant, belt, this.items);
    for (const { part, move, near, transfer } of passengers) {
      Object.assign(part, { move, near });
      if (transfer !== undefined) this.elapsed.set(transfer.call.id, transfer.elapsed);
    }
    this.pallets.set(
      belt.id,
      passengers.map(({ pallet }) => pallet),
    );
    // Those that end in one instant do so in the order in which they began.
    const transfers = passengers.flatMap(({ transfer }) => transfer ?? []).sort((a, b) => b.elapsed - a.elapsed);
    this.drives.set(
      belt.id,
      transfers.map(({ call }, index) => ({ ...call, ticket: index + 1 })),
    );
  }

  /** How its finished items ended is not in a snapshot. They count as good. */
  private orderOf({ taken, cancel, arrival, paused, items, next, scrapped }: OrderSnapshot, open: Item[]): Order {
    const { id } = taken.content;
    for (const number of scrapped) {
      const record = { id: itemId(id, number), order: id, number, revision: 1, parts: [] };
      this.items.push({ ...record, stage: "finished", result: "scrapped" });
    }
    const good = next - 1 - open.filter(({ number }) => number < next).length;
    const counts = { items, next, started: next - 1, good, scrapped: scrapped.length, cancelled: 0 };
    return { ...taken, ...counts, revision: 1, arrival, cancel, hold: paused && !cancel ? { by } : undefined };
  }

  private itemOf(view: ItemSnapshot, { taken }: OrderSnapshot): Item {
    const { item: id, order, state, leaving, productDigest } = view;
    const hold = state === "HELD" ? { by } : undefined;
    const record = { id, order, number: parseItemId(id)?.number ?? 0, revision: 1, hold, serial: view.serial };
    const product = this.snapshot.productVersions.find(({ digest }) => digest === productDigest);
    if (product === undefined || view.parts.length === 0)
      return { ...record, stage: state === "REMOVED" ? "removed" : "entering", parts: [] };

    const variant = new Variant(product, chooseOptions(product, taken.content.options));
    const stores = this.plant.resources.filter(({ kind }) => kind === "store").map((store) => store.id);
    const store = stores.find((one) => view.parts.some(({ at }) => at === one)) ?? required(stores[0], "a store");
    const parts = view.parts.map((part) => this.partOf(id, part, variant, store, taken));
    // Also those that are behind it: a rework may lead back to one.
    const joins = [...variant.steps.values()].filter(({ inputs }) => inputs.length > 1).map((step) => step.id);
    for (const part of parts) {
      part.outputs = view.outputs;
      const isAlone = (step: string): boolean => parts.every((other) => other === part || !other.todo.includes(step));
      part.joins = joins.filter(isAlone);
    }
    const startedAt = Math.min(...view.parts.map(({ readySince }) => readySince));
    const scrap = leaving && !this.snapshot.orders.some((one) => one.cancel && one.taken.content.id === order);
    return {
      ...record,
      stage: "onLine",
      product: product.digest,
      store,
      startedAt,
      parts,
      scrap: scrap ? { by } : undefined,
    };
  }

  private partOf(item: string, view: PartSnapshot, variant: Variant, store: string, order: TakenOrder): Part {
    const { id, attempts, reworks, readySince } = view;
    const known = (resource: string | undefined): string | undefined => this.resources.get(resource ?? "")?.id;
    const part: Part = {
      id,
      item,
      commands: 0,
      version: 0,
      todo: stepsAhead(variant, view),
      joins: [],
      absorbed: [],
      attempts: { ...attempts },
      reworks: { ...reworks },
      doneAt: Object.fromEntries(Object.entries(view.doneAt ?? {}).filter(([, station]) => known(station))),
      ticket: readySince,
      at: known(view.at) ?? store,
      station: view.span ? undefined : known(view.station),
      fixtures: view.fixtures?.map((mount) => ({ ...mount, since: this.snapshot.at })),
      ended: this.lastEndOf(view, variant),
      loadSince: view.loadSince,
    };
    this.spans.resume(part, view, order);
    const running = this.running.find(({ call }) => call === view.call);
    if (running !== undefined && part.station === part.at) {
      part.call = {
        id: resumedId(running.call),
        locks: this.sharedLocks(part.at, running.skill).filter((lock) => !part.demand?.action?.under.includes(lock)),
        since: this.snapshot.at - running.elapsed,
        load: running.load,
      };
      return part;
    }
    if (view.movingTo !== undefined)
      this.resumeDrive(
        part,
        known(view.movingTo) ?? store,
        view.movingSince ?? this.snapshot.at,
        order.content.priority,
      );
    return part;
  }

  /** A greatest wait that has passed has held the item already. */
  private lastEndOf({ step, lastStep, readySince, call }: PartSnapshot, variant: Variant): Part["ended"] {
    if (step === undefined || lastStep === undefined) return undefined;
    const bounds = waitAfter(lastStep, variant.step(step), hasteOfWaits(this.snapshot));
    const isOverdue = call === undefined && this.snapshot.at - readySince > (bounds?.max ?? Infinity);
    return { step: lastStep, heardAt: readySince, heardAfter: 0, isOverdue: isOverdue || undefined };
  }

  private sharedLocks(station: string, skill: string): string[] {
    const resource = this.resources.get(station);
    const skills = resource?.kind === "workstation" ? resource.skills : [];
    const { locks = [] } = skills.find(({ name }) => name === skill) ?? {};
    return locks.filter((lock) => Object.hasOwn(this.plant.semaphores, lock));
  }

  private resumeDrive(part: Part, to: string, since: number, priority: number): void {
    const vehicle = this.snapshot.vehicles.find((one) => (one.part ?? one.fetching) === part.id);
    const loaded = vehicle?.part !== undefined;
    const fleet = vehicle === undefined ? this.queuingFleet : this.resources.get(vehicle.fleet);
    const isThere = fleet?.kind === "fleet" && (!vehicle || fleet.vehicles.some(({ id }) => id === vehicle.id));
    const start = vehicle?.point ?? this.pointOf(part.at);
    const [from, goal] = [loaded ? start : this.pointOf(part.at), this.pointOf(to)];
    const [empty, carrying] = [this.roads.route(start, from), this.roads.route(from, goal)];
    if (!isThere || empty === undefined || carrying === undefined) {
      // The slot that it left may have been given away.
      if (loaded) part.at = to;
      return;
    }
    const id = resumedId(part.id);
    part.move = { id, stage: loaded ? "loaded" : "fetching", to, fleet: fleet.id, since };
    this.elapsed.set(id, vehicle?.driving ?? 0);
    const call: Call = {
      id,
      skill: fleetSkill,
      parameters: { from, to: goal },
      expected: 0,
      locks: [],
      local: false,
      granted: true,
      state: "RUNNING",
      ticket: since,
      priority: priority || undefined,
      item: part.item,
      parts: [part.id],
      leg: { from: part.at, to },
      vehicle: vehicle?.id,
    };
    const route = [{ point: start, metres: 0 }, ...empty, ...carrying];
    if (isGuided(fleet)) call.guidance = { epoch: by, isLoaded: loaded };
    else Object.assign(call, { route, loadAt: empty.length, reached: loaded || empty.length > 0 ? 0 : undefined });
    this.drives.set(fleet.id, [...(this.drives.get(fleet.id) ?? []), call]);
  }

  /** A guided fleet takes more moves than it has vehicles. No event tells which fleet has one, where there are several. */
  private get queuingFleet(): Resource | undefined {
    const [only, other] = this.plant.resources.filter((resource) => resource.kind === "fleet");
    return only !== undefined && other === undefined && isGuided(only) ? only : undefined;
  }

  private pointOf(id: string): string {
    const resource = this.resources.get(id);
    return (resource !== undefined && "at" in resource ? resource.at : undefined) ?? "";
  }
}

/** From wall times to places in a queue. */
function renumber(queue: readonly { ticket: number }[]): void {
  for (const [index, one] of queue.toSorted((a, b) => a.ticket - b.ticket).entries()) one.ticket = index + 1;
}

/** A step that only a rework leads to is followed by the rest of that rework. */
export function stepsAhead(variant: Variant, { step, reworks }: PartSnapshot): string[] {
  if (step === undefined) return [];
  for (const { id, definition } of variant.steps.values()) {
    for (const { outcome, redo, via } of reworksOf(definition)) {
      if (!via.includes(step) || !Object.hasOwn(reworks, `${id}/${outcome}`)) continue;
      const path = variant.reworkPath(id, redo, via);
      return [...path.slice(path.indexOf(step)), ...variant.pathFrom(id).slice(1)];
    }
  }
  return variant.pathFrom(step);
}
