import { invariant, required } from "../../../proto/errors.ts";
import { fieldsOfOrder } from "../../../proto/events/events.ts";
import type { Message, MessageOf, StorageState } from "../../../proto/messages/messages.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Item, Order, Part } from "../../../proto/model/book.ts";
import type { PlantClock } from "../../../proto/model/calendar.ts";
import { Capabilities, type ProductVariant } from "../../../proto/model/capabilities.ts";
import type { ProductDescription } from "../../../proto/model/description.ts";
import type { Intervention } from "../../../proto/model/order.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Values } from "../../../proto/model/values.ts";
import { chooseOptions } from "../../../proto/model/variant.ts";
import { childTrace, itemTrace, type Span, type Trace } from "../../../proto/trace.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import type { Standing } from "../engine/semaphores.ts";
import { ExecutionTable } from "../execution-table.ts";
import { Book } from "./book.ts";
import { Catalogue } from "./catalogue.ts";
import { FixtureDesk } from "./equipment/fixture-requests.ts";
import { Loads } from "./equipment/loads.ts";
import { Itineraries } from "./itineraries.ts";
import { Lines } from "./lines.ts";
import { Serials } from "./material/serials.ts";
import { Stock } from "./material/stock.ts";
import { Register } from "./members/register.ts";
import { Occupancy } from "./occupancy.ts";
import { Roster } from "./roster.ts";
import { type ItemTest, Selection } from "./selection.ts";
import { Spans } from "./spans.ts";
import { TaskList } from "./tasks.ts";
import { type Transport, transports } from "./transport.ts";
import { type Wait, Waits } from "./waits.ts";

/** All that the dispatcher knows. Its phases are functions over this. */
export class Shop {
  readonly book: Book;
  readonly roster: Roster;
  readonly register: Register;
  readonly lines: Lines;
  readonly catalogue: Catalogue;
  readonly table: ExecutionTable;
  readonly itineraries: Itineraries;
  readonly spans: Spans;
  readonly tasks: TaskList;
  readonly occupancy: Occupancy;
  readonly waits = new Waits();
  readonly loads = new Loads();
  readonly fixtures = new FixtureDesk();
  readonly stock: Stock;
  readonly serials: Serials;
  /** By a task's first part: why it lacks material. Kept by `allotMaterial`. */
  shortages = new Map<Part, Wait>();
  /** Orders whose state is to be said again, changed or not. */
  readonly unpublished = new Set<Order>();
  /** The parameters of each station's calls so far, for estimating changeovers. Each call makes a new object. */
  readonly settings: Map<string, Values>;
  /** With a `reason`, the dispatcher's own journal cannot be trusted, and it commands nothing. */
  readonly distrust: Cell<{ reason?: string; cloudKnowsMore?: boolean }>;
  storage: StorageState | undefined;
  /** The places in the queue of those that wait for locks: of steps, and of the others. Kept by `applicantsOf`. */
  readonly standingsOfSteps = new WeakMap<Part, Standing>();
  standings = new Map<unknown, Standing>();
  /** Set by a phase that has given an earlier one something to do. */
  needsAnotherRound = false;
  /** The wall time at which each fleet was last sent a move. */
  readonly lastMoves = new Map<string, number>();
  /** The wall time of the last round. */
  dispatchedAt = 0;
  private readonly selections = new Map<ItemTest, Selection>();
  private known: Capabilities | undefined;
  private readonly variants = new WeakMap<Order, ProductVariant>();
  private readonly variantsOfItems = new WeakMap<Item, ProductVariant>();
  private readonly traces = new WeakMap<Item, Trace>();
  private commands = 0;

  constructor(
    plant: Plant,
    memory: Memory,
    readonly epoch: string,
    clock?: PlantClock,
  ) {
    // Only a simulation that goes on from a snapshot has any on record.
    this.settings = new Map(memory.records<Values>("settings").entries());
    this.book = new Book(memory);
    this.tasks = new TaskList(this);
    this.occupancy = new Occupancy(this.book);
    this.roster = new Roster(memory);
    this.register = new Register(this, memory);
    this.lines = new Lines(plant.lines ?? [], this.roster, memory, (id) => this.register.stateOf(id) === "LEFT");
    this.catalogue = new Catalogue(plant, memory, clock);
    this.table = new ExecutionTable(dispatcherId, memory);
    this.itineraries = new Itineraries(this.table, (item) => this.productOf(item));
    this.spans = new Spans(plant, memory);
    this.stock = new Stock(this, memory);
    this.serials = new Serials(this, memory);
    this.distrust = memory.cell("distrust", {});
  }

  /** Rises with every change outside an item that bears on where its tasks may go. */
  get circumstances(): number {
    return this.roster.availability + this.table.version + this.book.haltRevision + this.catalogue.revision;
  }

  /** Why no new work is taken, while that is so. */
  get standstill(): string | undefined {
    if (this.distrust.value.reason !== undefined) return "stock must be taken first";
    return this.storage?.level === "full" ? this.storage.message : undefined;
  }

  /** Of several stores, each may know of items that the others do not. Nothing is dispatched until all have been heard. */
  get awaitedStores(): string[] {
    const stores = this.roster.ofKind("store");
    return stores.length > 1 ? this.roster.unheard(stores.map(({ id }) => id)) : [];
  }

  /** For events of items: in a plant with no real device, nothing real was made. */
  get simulated(): true | undefined {
    return this.roster.summary.simulated || undefined;
  }

  get transport(): Transport {
    return transports[this.catalogue.site.transport];
  }

  get capabilities(): Capabilities {
    this.known ??= new Capabilities(this.catalogue.site, this.roster.descriptions);
    return this.known;
  }

  /** The open items that pass a test. Only those saved since it was last asked are put to it again. */
  itemsWhere(test: ItemTest, others = 0): readonly Item[] {
    let selection = this.selections.get(test);
    if (selection === undefined) {
      selection = new Selection(this, test);
      this.selections.set(test, selection);
    }
    return selection.items(others);
  }

  descriptionsChanged(): void {
    this.known = undefined;
  }

  /** Ids carry the epoch, so none is ever used again, whatever is restored. */
  newId(): string {
    return `${this.epoch}-${++this.commands}`;
  }

  private productOf(id: string): string | undefined {
    const item = this.book.anyItem(id);
    return item && this.book.orderOf(item).content.product;
  }

  variantOf(item: Item): ProductVariant {
    const known = this.variantsOfItems.get(item);
    if (known !== undefined) return known;
    const product = this.catalogue.version(item.product);
    invariant(product !== undefined, "the product of an item is known");
    const variant = this.variantFor(product, this.book.orderOf(item));
    this.variantsOfItems.set(item, variant);
    return variant;
  }

  /** An option that the product has gained since the order was taken has its default. */
  variantFor(product: ProductDescription, order: Order): ProductVariant {
    const known = this.variants.get(order);
    if (known?.product.digest === product.digest) return known;
    const variant = this.capabilities.variant(product, chooseOptions(product, order.content.options));
    this.variants.set(order, variant);
    return variant;
  }

  traceOf(item: Item): Trace {
    const known = this.traces.get(item);
    if (known !== undefined) return known;
    const trace = itemTrace(this.book.orderOf(item).trace, item.id);
    this.traces.set(item, trace);
    return trace;
  }

  /** The context of the span for one call, move or wait of an item. */
  traceWithin(item: Item, id: string): Trace {
    return childTrace(this.traceOf(item), id);
  }

  span(item: Item, id: string, span: Pick<Span, "name" | "start" | "attributes" | "links">, turn: Turn): void {
    if (!turn.tracing) return;
    const attributes = { order: item.order, item: item.id, ...span.attributes };
    turn.span({ ...span, attributes, trace: this.traceWithin(item, id), parent: this.traceOf(item) });
  }

  /** Why an item waits for a person, if it does. */
  whyHeld(item: Item): string | undefined {
    const byOutcome = item.parts.find(({ hold }) => hold !== undefined)?.hold?.reason;
    const byPerson = item.hold ?? this.book.orderOf(item).hold;
    const reason = byOutcome ?? (byPerson && heldBy(byPerson));
    return reason === undefined || this.isLeaving(item) ? undefined : reason;
  }

  /** Whether an item gets no further step, and its parts go back to the store. */
  isLeaving(item: Item): boolean {
    return isScrap(item) || this.book.orderOf(item).cancel !== undefined;
  }

  /** While either side needs stock taken, nothing is said. The resource hears everything afterwards. */
  tell(resource: string, message: Message, turn: Turn, trace?: Trace): void {
    const member = this.roster.find(resource);
    if (member === undefined || member.needsStock || member.resetting !== undefined) return;
    if (this.distrust.value.reason === undefined) turn.send(resource, message, trace);
  }

  /** Saves an order, or an item with its order, and copies them to the stores before anything follows from them. */
  record(
    order: Order,
    item: Item | undefined,
    turn: Turn,
    along?: Pick<MessageOf<"ledger">, "lots" | "counter">,
  ): void {
    if (item !== undefined) this.book.saveItem(item, ...item.parts);
    this.book.saveOrder(order);
    for (const store of this.roster.ofKind("store"))
      this.tell(store.id, { type: "ledger", order, item, ...along }, turn);
  }

  /** Says an order and its state again, for a record that may lack them. */
  restateOrder(order: Order, turn: Turn): void {
    const { amendments, trace } = order;
    if (!this.unpublished.has(order)) turn.emit({ type: "order.released", ...fieldsOfOrder(order), amendments }, trace);
    this.unpublished.add(order);
  }

  /** The part is in this resource now, and nothing is under way for it. */
  place(item: Item, part: Part, at: string, turn: Turn): void {
    if (this.transport.carrier === "conveyor")
      part.near = this.roster.description(at)?.kind === "conveyor" ? (part.near ?? part.at) : undefined;
    part.at = at;
    part.move = undefined;
    part.parking = undefined;
    this.book.saveItem(item, part);
    this.tell(at, { type: "put", part }, turn);
  }
}

export function heldBy({ by, reason }: Intervention): string {
  return `held by ${by}${reason ? `: ${reason}` : ""}`;
}

export function isScrap(item: Item): boolean {
  return item.scrap !== undefined || item.parts.some(({ scrap }) => scrap !== undefined);
}

export function homeOf(item: Item): string {
  return item.store ?? required<string>(undefined, `the store of ${item.id}`);
}
