import { required } from "../../../proto/errors.ts";
import type { KnownEvent } from "../../../proto/events/events.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Resource } from "../../../proto/model/resource.ts";
import { reworkOnlySteps, Variant } from "../../../proto/model/variant.ts";
import { own } from "../../../proto/plain.ts";
import type { DeviceCall } from "../../runtime/device.ts";
import { demand } from "./census.ts";

interface Piece {
  variant: Variant;
  /** Steps that have physically been done, and must not be done again. */
  done: Set<string>;
  /** Steps that an outcome has reopened: they may be done again, or be accepted by a person. */
  reopened: Set<string>;
  /** Whether an outcome has said that it is scrap. */
  spoiled: boolean;
  parts: string[];
}

/** Stores are alike to a person, who may put a part in any. */
const inStore = "a store";

/** What really happens on the shop floor, as the machines see it. It checks each physical action as it begins. */
export class Physics {
  private readonly pieces = new Map<string, Piece>();
  private readonly places = new Map<string, string>();
  private readonly running = new Map<string, { resource: Resource; call: DeviceCall }>();
  private readonly begun = new Set<string>();

  constructor(private readonly plant: Plant) {}

  begin(resource: Resource, call: DeviceCall): void {
    const { id, parts = [] } = call;
    demand(!this.begun.has(id), () => `The call ${id} was started twice.`);
    this.begun.add(id);
    for (const part of parts) {
      const other = [...this.running.values()].find((open) => open.call.parts?.includes(part));
      demand(other === undefined, () => `${part} is in two places: in ${other?.call.id} and in ${id}.`);
      const from = resource.kind === "fleet" ? String(call.parameters.from) : resource.id;
      const place = this.places.get(part) ?? this.placeOf(from);
      demand(place === this.placeOf(from), () => `${resource.id} acts on ${part} at ${from}, but it is in ${place}.`);
    }
    this.running.set(id, { resource, call });
    if (resource.kind === "workstation") this.checkLocks();
    if (call.item !== undefined && call.step !== undefined) this.checkPrecedence(call.item, call.step);
  }

  loaded({ id, parts = [] }: DeviceCall): void {
    for (const part of parts) this.places.set(part, `the vehicle of ${id}`);
  }

  end(call: DeviceCall, outcome: string): void {
    const { resource } = required(this.running.get(call.id), `the call ${call.id}`);
    this.running.delete(call.id);
    if (resource.kind === "fleet") {
      // After a fault, the operator finds the part and puts it in the store.
      for (const part of call.parts ?? []) this.put(part, outcome === "ok" ? String(call.parameters.to) : inStore);
    }
    const piece = this.pieces.get(call.item ?? "");
    if (piece === undefined || call.step === undefined) return;
    const rule = own(piece.variant.step(call.step).definition.on, outcome);
    // A step that only a rework leads to may be done on any part, any number of times.
    if (outcome === "ok" && !reworkOnlySteps(piece.variant.product).has(call.step)) piece.done.add(call.step);
    else piece.reopened.add(call.step);
    piece.spoiled ||= rule === "scrap";
    const again = typeof rule === "object" ? piece.variant.reworkPath(call.step, rule.redo, rule.via) : [];
    for (const step of again) {
      piece.done.delete(step);
      piece.reopened.add(step);
    }
  }

  /** What people and instant transport do is known only from the dispatcher's events. */
  observe(event: KnownEvent): void {
    switch (event.type) {
      case "item.started": {
        const product = required(
          this.plant.products.find(({ id }) => id === event.product),
          event.product,
        );
        const fresh = {
          variant: new Variant(product, event.options),
          done: new Set<string>(),
          reopened: new Set<string>(),
          spoiled: false,
          parts: [],
        };
        const earlier = this.pieces.get(event.item);
        if (earlier === undefined || earlier.done.size + earlier.reopened.size === 0)
          this.pieces.set(event.item, fresh);
        break;
      }
      case "item.state":
        this.followParts(
          event.item,
          event.parts.map(({ id }) => id),
        );
        break;
      case "move.finished":
        if (this.plant.transport !== undefined) this.put(event.part, event.to);
        break;
      case "item.finished":
        if (event.result === "good") this.checkComplete(event.item);
        break;
    }
  }

  carryToStore(parts: readonly string[]): void {
    for (const part of parts) if (this.places.has(part)) this.places.set(part, inStore);
  }

  /** Instant transport leaves no trace, so a rebuilt dispatcher may put parts anywhere that has room. */
  forgetPlaces(): void {
    if (this.plant.transport === "none") this.places.clear();
  }

  /** A person who is sent for a part that is not there carries nothing, unless it is wanted back in the store. */
  canCarry(part: string, from: string, to: string): boolean {
    const [source, goal] = [this.placeOf(from), this.placeOf(to)];
    return goal === inStore || [source, goal].includes(this.places.get(part) ?? source);
  }

  isRunningAt(resource: string): boolean {
    return [...this.running.values()].some((open) => open.resource.id === resource);
  }

  /** Parts come into being in the store, and cease when they are joined, finished or taken off the line. */
  private followParts(item: string, parts: string[]): void {
    const piece = this.pieces.get(item);
    if (piece === undefined) return;
    for (const part of piece.parts) if (!parts.includes(part)) this.places.delete(part);
    piece.parts = parts;
    const room = this.plant.resources.reduce(
      (sum, resource) => sum + (resource.kind === "store" ? resource.slots : 0),
      0,
    );
    const inProcess = [...this.places.keys()].length;
    demand(inProcess <= room, () => `${inProcess} parts are in process, and the stores have ${room} slots.`);
  }

  private put(part: string, resource: string): void {
    const place = this.placeOf(resource);
    this.places.set(part, place);
    const station = this.plant.resources.find(({ id }) => id === place);
    const inside = [...this.places].filter(([, at]) => at === place).map(([id]) => id);
    if (station?.kind !== "workstation") return;
    demand(
      inside.length <= station.slots,
      () => `${place} has ${station.slots} slots, and holds ${inside.join(", ")}.`,
    );
  }

  private placeOf(resource: string): string {
    return this.plant.resources.find(({ id }) => id === resource)?.kind === "store" ? inStore : resource;
  }

  private checkPrecedence(item: string, step: string): void {
    const { variant, done, reopened, spoiled } = required(this.pieces.get(item), `the start of ${item}`);
    demand(!done.has(step), () => `${step} of ${item} is done a second time.`);
    const missing = variant.step(step).inputs.find((input) => !done.has(input) && !reopened.has(input));
    demand(missing === undefined, () => `${step} of ${item} begins before ${missing}.`);
    demand(!spoiled || variant.beginnings.length > 1, () => `${item} is scrap, and gets ${step}.`);
  }

  private checkComplete(item: string): void {
    const { variant, done, reopened, spoiled } = required(this.pieces.get(item), `the start of ${item}`);
    const missing = variant.beginnings
      .flatMap((first) => variant.pathFrom(first))
      .find((step) => !done.has(step) && !reopened.has(step));
    demand(
      missing === undefined && !spoiled,
      () => `${item} counts as good, but ${spoiled ? "is scrap" : `never had ${missing}`}.`,
    );
  }

  private checkLocks(): void {
    const held = new Map<string, number>();
    for (const { resource, call } of this.running.values()) {
      if (resource.kind !== "workstation") continue;
      const locks = resource.skills.find(({ name }) => name === call.skill)?.locks ?? [];
      const counted: [string, number][] = locks.map((lock) => {
        const capacity = own(resource.semaphores, lock);
        return capacity === undefined
          ? [lock, own(this.plant.semaphores, lock) ?? 0]
          : [`${lock} of ${resource.id}`, capacity];
      });
      for (const [name, capacity] of [...counted, [resource.id, resource.parallel] as const]) {
        held.set(name, (held.get(name) ?? 0) + 1);
        demand((held.get(name) ?? 0) <= capacity, () => `More than ${capacity} calls are using ${name}.`);
      }
    }
  }
}
