import { required } from "../../../proto/errors.ts";
import type { KnownEvent } from "../../../proto/events/events.ts";
import { unplugged } from "../../../proto/membership/moving-module.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Resource, Workstation } from "../../../proto/model/resource.ts";
import { reworkOnlySteps, Variant } from "../../../proto/model/variant.ts";
import { own } from "../../../proto/plain.ts";
import type { DeviceCall } from "../../runtime/device.ts";
import { demand } from "./census.ts";
import { type Deed, Interlocks, wholeOf } from "./interlocks.ts";
import { ZoneJudge } from "./zone-judge.ts";

interface Piece {
  variant: Variant;
  /** Steps that have physically been done, and must not be done again. */
  done: Set<string>;
  /** Steps that an outcome has reopened: they may be done again, or be accepted by a person. */
  reopened: Set<string>;
  /** Whether an outcome has said that it is scrap. */
  spoiled: boolean;
  parts: string[];
  /** All that has been measured on it. */
  readings: unknown[];
}

/** Stores are alike to a person, who may put a part in any. */
const inStore = "a store";

/** What really happens on the shop floor, as the machines see it. It checks each physical action as it begins. */
export class Physics {
  private readonly pieces = new Map<string, Piece>();
  private readonly places = new Map<string, string>();
  private readonly running = new Map<string, { resource: Resource; call: DeviceCall }>();
  private readonly begun = new Set<string>();

  /** The calls at stations of which an action has begun, and how those ended that have. */
  private readonly touched = new Set<string>();
  private readonly givenUp = new Set<string>();
  private readonly told = new Map<string, string>();
  /** Calls across resources of which no action has begun. No resource knows of them, so a rebuilt dispatcher may repeat them. */
  private readonly idleSpans = new Map<string, [Piece, step: string]>();
  private readonly tasks = new Map<string, Deed>();
  readonly interlocks: Interlocks;
  readonly zones: ZoneJudge | undefined;

  constructor(private readonly plant: Plant) {
    this.interlocks = new Interlocks(plant);
    const conveyor = plant.resources.find((resource) => resource.kind === "conveyor");
    this.zones = conveyor && new ZoneJudge(conveyor);
  }

  begin(resource: Resource, call: DeviceCall): void {
    const { id, parts = [] } = call;
    demand(!this.begun.has(id), () => `The call ${id} was started twice.`);
    this.begun.add(id);
    for (const part of parts) {
      const other = [...this.running.values()].find(
        (open) => open.call.parts?.includes(part) && wholeOf(open.call.id) !== wholeOf(id),
      );
      demand(other === undefined, () => `${part} is in two places: in ${other?.call.id} and in ${id}.`);
      if (resource.kind === "workstation") this.zones?.checkWork(resource.id, resource.at, part);
      const from = resource.kind === "fleet" ? String(call.parameters.from) : resource.id;
      const place = this.places.get(part) ?? this.placeOf(from);
      demand(place === this.placeOf(from), () => `${resource.id} acts on ${part} at ${from}, but it is in ${place}.`);
    }
    this.running.set(id, { resource, call });
    if (resource.kind === "conveyor") this.zones?.begin(call);
    if (resource.kind === "workstation") this.work(resource, call);
  }

  loaded({ id, parts = [] }: DeviceCall): void {
    for (const part of parts) this.places.set(part, `the vehicle of ${id}`);
  }

  /** A guided vehicle has taken a part on board. */
  pick(part: string, from: string, vehicle: string): void {
    const other = [...this.running.values()].find(({ call }) => call.parts?.includes(part));
    demand(other === undefined, () => `${part} is in two places: in ${other?.call.id} and on ${vehicle}.`);
    const place = this.places.get(part) ?? this.placeOf(from);
    demand(place === this.placeOf(from), () => `${vehicle} picks ${part} at ${from}, but it is in ${place}.`);
    this.places.set(part, vehicle);
  }

  isIn(part: string, resource: string): boolean {
    return (this.places.get(part) ?? inStore) === this.placeOf(resource);
  }

  end(call: DeviceCall, result: CallResult): void {
    const outcome = outcomeOf(result) ?? "";
    const { resource } = required(this.running.get(call.id), `the call ${call.id}`);
    this.running.delete(call.id);
    this.interlocks.end(call.id);
    this.zones?.end(call.id, outcome === "ok");
    if (resource.kind === "fleet") {
      // After a fault, the operator finds the part and puts it in the store.
      for (const part of call.parts ?? []) this.put(part, outcome === "ok" ? String(call.parameters.to) : inStore);
    }
    for (const { item = "", step } of call.load ?? [call]) {
      const piece = this.pieces.get(item);
      if (result.kind === "outcome") piece?.readings.push(result.outputs.depth);
      if (piece !== undefined && step !== undefined && !call.parameters.trail) finishStep(piece, step, outcome);
    }
  }

  /** What a person finds who looks at a call that no machine has heard of. Half done, it is no good. */
  inspectComposite(call: string): "running" | CallResult {
    if ([...this.running.keys()].some((id) => wholeOf(id) === call)) return "running";
    const outcome = this.told.get(call) ?? (this.touched.has(call) ? "half done" : undefined);
    return outcome === undefined
      ? { kind: "refusal", reason: "it never began" }
      : { kind: "outcome", outcome, outputs: {} };
  }

  /** What people and instant transport do, and how a composite call ends, is known only from events. */
  observe(event: KnownEvent): void {
    this.interlocks.observe(event);
    this.zones?.observe(event);
    const piece = "item" in event ? this.pieces.get(event.item ?? "") : undefined;
    switch (event.type) {
      case "step.started":
        if (piece !== undefined && event.resource === dispatcherId) this.idleSpans.set(event.call, [piece, event.step]);
        break;
      case "call.started":
        if (event.of !== undefined) this.idleSpans.delete(event.of);
        if (event.skill === "Inspect") this.tasks.set(event.call, { ...event, id: event.call });
        break;
      case "task.confirmed":
        this.doByHand(event.resource, event.task);
        break;
      case "item.released":
        // A task that is still open belongs to the attempt that the person has just given up, as a running machine does.
        for (const [id, { item }] of this.tasks) if (item === event.item) this.givenUp.add(id);
        if (piece !== undefined) this.reopenSpanningSteps(piece);
        if (piece !== undefined && event.resume === "redo") reopenOverdueSteps(piece);
        if (piece !== undefined && event.resume === "redo") reopenScan(piece);
        break;
      case "stock.taken":
        if (event.resource !== dispatcherId) break;
        this.forgetPlaces();
        for (const [{ done, reopened }, step] of this.idleSpans.values()) if (done.delete(step)) reopened.add(step);
        break;
      case "step.refused":
        // A composite call may end with no action at all. If its journal is then lost, nothing has happened.
        if (!this.touched.has(event.call) && this.told.delete(event.call)) piece?.done.delete(event.step);
        break;
      case "step.skipped":
        piece?.reopened.add(event.step);
        break;
      case "step.finished":
        // The dispatcher may fill the slots that a join has freed before it tells of the item.
        if (event.outcome === "ok") for (const part of event.parts.slice(1)) this.places.delete(part);
        // Nobody could ask the module how far it had got, so a person's word counts.
        if (piece !== undefined && event.outcome === unplugged) {
          piece.done.delete(event.step);
          piece.reopened.add(event.step);
          piece.spoiled = false;
        }
        if (piece === undefined || this.begun.has(event.call)) break;
        if (event.outcome !== "ok") this.idleSpans.delete(event.call);
        this.told.set(event.call, event.outcome);
        finishStep(piece, event.step, event.outcome);
        break;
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
          readings: [],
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

  isComposite(call: string): boolean {
    return this.touched.has(call) && !this.begun.has(call);
  }

  isRunningAt(resource: string): boolean {
    return [...this.running.values()].some((open) => open.resource.id === resource);
  }

  private work(station: Workstation, deed: Deed & Pick<DeviceCall, "load">): void {
    this.touched.add(wholeOf(deed.id));
    this.interlocks.begin(station, deed);
    for (const { item, step } of deed.load ?? [deed])
      if (item !== undefined && step !== undefined) this.workOn(item, step, deed.parameters);
  }

  private workOn(item: string, step: string, parameters: Deed["parameters"]): void {
    this.checkPrecedence(item, step);
    const { reopened, readings } = required(this.pieces.get(item), `the start of ${item}`);
    // A person may let a step stand that is only partly done.
    if (parameters.trail) reopened.add(step);
    const { feed = 0 } = parameters;
    demand(
      Number.isInteger(feed) || readings.includes(feed),
      () => `${step} of ${item} is steered by ${feed}, which was not measured on it.`,
    );
  }

  /** A rebuilt dispatcher does not know how they ended, so the word of the person who releases the item counts. */
  private reopenSpanningSteps(piece: Piece): void {
    for (const { id, skill } of piece.variant.product.steps) {
      if (!this.plant.skills.some(({ name }) => name === skill)) continue;
      piece.spoiled &&= !piece.reopened.has(id);
      piece.done.delete(id);
      piece.reopened.add(id);
    }
  }

  /** It takes no time. Told that it may have been done already, the person looks first. */
  private doByHand(resource: string, task: string): void {
    const deed = this.tasks.get(task);
    const station = this.plant.resources.find(({ id }) => id === resource);
    if (deed === undefined || station?.kind !== "workstation") return;
    this.tasks.delete(task);
    this.work(station, deed);
    this.interlocks.end(task);
    if (this.givenUp.delete(task)) this.interlocks.forget(task);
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

  put(part: string, resource: string): void {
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
}

/** A person may have a step done again after which the part has waited too long. */
function reopenOverdueSteps({ variant, done, reopened }: Piece): void {
  for (const { id, definition, inputs } of variant.steps.values())
    if (definition.wait?.max !== undefined && !done.has(id))
      for (const input of inputs) if (done.delete(input)) reopened.add(input);
}

/** A step that has ended well may yet have read no serial number. */
function reopenScan({ variant, done, reopened }: Piece): void {
  const { step = "" } = variant.product.serial ?? {};
  if (done.delete(step)) reopened.add(step);
}

function finishStep(piece: Piece, step: string, outcome: string): void {
  const rule = own(piece.variant.step(step).definition.on, outcome);
  // A step that only a rework leads to may be done on any part, any number of times.
  if (outcome === "ok" && !reworkOnlySteps(piece.variant.product).has(step)) piece.done.add(step);
  else piece.reopened.add(step);
  piece.spoiled ||= rule === "scrap";
  for (const again of typeof rule === "object" ? piece.variant.reworkPath(step, rule.redo, rule.via) : []) {
    piece.done.delete(again);
    piece.reopened.add(again);
  }
}
