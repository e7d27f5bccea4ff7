import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import { type Item, isFinished, type Order, type Part } from "../../../proto/model/book.ts";
import { wallTimeOf } from "../../../proto/model/calendar.ts";
import type { ProductVariant } from "../../../proto/model/capabilities.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import { Coverage } from "./material/coverage.ts";
import { drainingProvidersOf } from "./members/draining.ts";
import { isAgeDue, plannedStarts, waitForPace } from "./planned-starts.ts";
import { homeOf, type Shop } from "./shop.ts";
import type { Wait } from "./waits.ts";

export const waitingForRoom = "room in the store";

interface Room {
  /** By store: the slots that no started item may need. */
  slots: Map<string, number>;
  /** By product version: the items on the line that are not held. */
  atWork: Map<string | undefined, number>;
  /** What keeps each variant from starting. It is worked out once, for thousands of orders may share it. */
  obstacles: Map<ProductVariant, Wait>;
  coverage: Coverage | undefined;
}

/**
 * Phase: starts items, by priority, then as planned, and then by age. An item starts, or returns to the line, only if the store
 * could hold every part of all started items. So any part can always be parked, and the line cannot deadlock.
 * It looks only when an order, the room taken, the roster or a release has changed what it would find.
 */
export function admitItems(shop: Shop, turn: Turn): void {
  const { book, roster, waits, standstill } = shop;
  const { wall } = turn.now;
  const revision = book.intakeRevision + roster.availability + shop.itineraries.revision;
  let seen = waits.admission;
  if (seen?.revision !== revision || seen.standstill !== standstill || wall < seen.from || wall >= seen.until) {
    waits.clearAdmission();
    const next = startWhatFits(shop, turn);
    const unreleased = next && waitForRelease(shop, next, wall);
    if (next && unreleased) waits.orders.set(next, unreleased);
    let left = reviewReleases(shop, wall);
    for (const { passesIn = Infinity } of waits.products.values()) left = Math.min(left, passesIn);
    seen = { revision, standstill, from: wall, until: wall + Math.ceil(left) };
    waits.admission = seen;
  }
  turn.wakeIn(seen.until - wall);
}

/** An order whose time has come waits for something else now, if for anything. Returns how long until the next. */
function reviewReleases({ book, waits }: Shop, wall: number): Duration {
  let left = Infinity;
  waits.releases.forEach((at, order) => {
    const isHalted = order.cancel !== undefined || order.hold !== undefined || isFinished(order);
    // The wall clock may be set meanwhile, so look again now and then.
    if (at > wall && !isHalted) left = Math.min(left, at - wall, limits.releaseHorizon);
    else waits.releases.delete(order);
    if (at <= wall && !isHalted) book.changed.orders.set(order.content.id, order);
  });
  return left;
}

/** Returns the next to be released of the orders that it has passed over. */
function startWhatFits(shop: Shop, turn: Turn): Order | undefined {
  const { book, waits } = shop;
  let next: { order: Order; at: number } | undefined;
  const room: Room = {
    slots: new Map(shop.roster.ofKind("store").map(({ id, slots }) => [id, slots])),
    atWork: new Map(),
    obstacles: new Map(),
    coverage: shop.catalogue.site.materials && new Coverage(shop),
  };
  const entering = new Map<string, Item[]>();
  for (const item of book.openItems) {
    const { stage, order } = item;
    if (stage === "onLine") occupy(shop, room, item);
    else if (stage === "entering" && !shop.whyHeld(item)) entering.set(order, [...(entering.get(order) ?? []), item]);
  }

  let priority: number | undefined;
  for (const order of book.queue) {
    if (shop.itineraries.inForce && priority !== order.content.priority) {
      priority = order.content.priority;
      if (!startAsPlanned(shop, priority, [...entering.values()].flat(), room, turn)) return next?.order;
    }
    if (waits.products.has(order.content.product) || order.cancel || order.hold) continue;
    const at = waits.releases.get(order) ?? releaseOf(shop, order);
    if (at > turn.now.wall) {
      waits.releases.set(order, at);
      if (next === undefined || at < next.at) next = { order, at };
      continue;
    }
    const returning = entering.get(order.content.id)?.filter(({ stage }) => stage === "entering") ?? [];
    const nextItem = (): Item | undefined => returning.shift() ?? book.nextBlankItem(order);
    for (let item = nextItem(); item !== undefined; item = nextItem()) {
      const wait = admit(shop, order, item, room, turn);
      if (wait === undefined && isAgeDue(shop)) {
        shop.itineraries.startsInARow = 0;
        shop.needsAnotherRound = true;
        return next?.order;
      }
      if (wait === undefined) continue;
      waits.orders.set(order, wait);
      for (const waiting of [item, ...returning]) waits.entering.set(waiting, wait);
      // None overtakes an item that waits for room. One that could not be made anyway is passed over.
      if (wait.isForRoom || isEveryProductWaiting(shop)) return next?.order;
      break;
    }
  }
  return next?.order;
}

/** Then the orders further back need not be looked at, however many they are. A plan may still have starts among them. */
function isEveryProductWaiting({ book, waits, itineraries }: Shop): boolean {
  if (itineraries.inForce || waits.products.size < book.demand.size) return false;
  return [...book.demand.keys()].every((product) => waits.products.has(product));
}

/** Items that return go first, as they would with no plan. Returns whether others may start after the planned ones. */
function startAsPlanned(shop: Shop, priority: number, returning: Item[], room: Room, turn: Turn): boolean {
  const { book, waits, itineraries } = shop;
  const mayStart = (order: Order): boolean =>
    order.content.priority === priority && !order.cancel && !order.hold && releaseOf(shop, order) <= turn.now.wall;
  for (const item of isAgeDue(shop) ? [] : returning) {
    const order = book.orderOf(item);
    if (mayStart(order) && admit(shop, order, item, room, turn)?.isForRoom) return false;
  }
  for (const { order, item } of plannedStarts(shop, priority)) {
    if (!mayStart(order) || waits.products.has(order.content.product)) continue;
    const variant = variantFor(shop, order, item);
    const forThePlan = "reason" in variant ? undefined : waitForPace(shop, variant.beginnings.length, turn);
    if (forThePlan !== undefined) for (const id of shop.catalogue.site.products) waits.products.set(id, forThePlan);
    const wait = forThePlan ?? admit(shop, order, item, room, turn);
    if (wait === undefined) itineraries.startsInARow++;
    else waits.orders.set(order, wait);
    if (forThePlan !== undefined || wait?.isForRoom) return false;
  }
  return true;
}

function releaseOf({ catalogue }: Shop, { content: { release } }: Order): number {
  return release === undefined ? -Infinity : wallTimeOf(Date.parse(release), catalogue.site.clock);
}

export function waitForRelease(shop: Shop, order: Order, wall: number): Wait | undefined {
  const left = releaseOf(shop, order) - wall;
  return left > 0 ? { reason: `its release time, ${order.content.release}`, passesIn: left } : undefined;
}

function admit(shop: Shop, order: Order, item: Item, room: Room, turn: Turn): Wait | undefined {
  if (shop.standstill !== undefined) return { reason: `the dispatcher: ${shop.standstill}` };
  const variant = variantFor(shop, order, item);
  if ("reason" in variant) return variant;
  const isNew = item.product === undefined;
  const parts = isNew ? variant.beginnings.length : item.parts.length;
  const obstacle =
    (isNew ? room.obstacles.get(variant) : undefined) ??
    obstacleTo(shop, variant, item) ??
    saturation(shop, room, variant) ??
    room.coverage?.whyNoStart(item, variant, parts);
  if (obstacle !== undefined && isNew) room.obstacles.set(variant, obstacle);
  if (obstacle !== undefined) return obstacle;

  const stores = shop.roster
    .ofKind("store")
    .filter(({ id, slots }) => slots >= parts && !shop.roster.isDraining(id))
    .map(({ id }) => id);
  const open = stores.filter((id) => shop.roster.isAvailable(id));
  if (stores.length === 0)
    return { reason: `a store with ${parts} slots`, on: shop.catalogue.site.resources, hopeless: true };
  if (open.length === 0)
    return { reason: stores.map((id) => `${id}, which is ${shop.roster.whyUnavailable(id)}`).join(" or "), on: stores };
  const store = open.find((id) => (room.slots.get(id) ?? 0) >= parts);
  if (store === undefined) return { reason: waitingForRoom, isForRoom: true };
  const forTransport = shop.transport.whyNoStart(shop);
  if (forTransport !== undefined) return forTransport;

  start(shop, order, item, variant, store, turn);
  occupy(shop, room, item);
  return undefined;
}

function occupy(shop: Shop, { slots, atWork, coverage }: Room, item: Item): void {
  coverage?.add(item);
  const { parts } = item;
  const store = homeOf(item);
  slots.set(store, (slots.get(store) ?? 0) - parts.length);
  if (shop.whyHeld(item) === undefined) atWork.set(item.product, (atWork.get(item.product) ?? 0) + 1);
}

function saturation({ capabilities, waits }: Shop, { atWork }: Room, variant: ProductVariant): Wait | undefined {
  const items = atWork.get(variant.product.digest) ?? 0;
  if (items < limits.leastItemsOnLine) return undefined;
  const most = limits.itemsPerSlot * capabilities.slotsFor(variant);
  const { id } = variant.product;
  if (items >= most) waits.products.set(id, { reason: `its turn: the stations for ${id} have enough work waiting` });
  return waits.products.get(id);
}

/** The plant may have changed since the order was taken. */
function variantFor(shop: Shop, order: Order, item: Item): ProductVariant | Wait {
  if (item.product !== undefined) return shop.variantOf(item);
  const product = shop.catalogue.current(order.content.product);
  if (product === undefined)
    return { reason: `the product ${order.content.product}, which this site does not have`, hopeless: true };
  try {
    return shop.variantFor(product, order);
  } catch (error) {
    if (error instanceof MillwrightError && error.code === "BAD_INPUT")
      return { reason: `a product that has its options. ${error.message}`, hopeless: true };
    throw error;
  }
}

/** An item with a step that no station online can do would only take the room of those that can be made. */
function obstacleTo(shop: Shop, variant: ProductVariant, item: Item): Wait | undefined {
  const ahead = item.product === undefined ? [...variant.steps.keys()] : item.parts.flatMap(({ todo }) => todo);
  for (const step of ahead) {
    const spanning = shop.capabilities.spanningSkillOf(variant.step(step));
    const going = spanning === undefined ? [] : drainingProvidersOf(shop, spanning.name);
    if (going.length > 0) return { reason: `a station for ${step}, in place of ${going.join(", ")}`, hopeless: true };
    if (spanning !== undefined) continue;
    // An item that returns to the line may be tied to a draining station, which then waits for it.
    const stations = shop.capabilities
      .offers(variant, step)
      .map(({ station }) => station.id)
      .filter((id) => item.product !== undefined || !shop.roster.isDraining(id));
    if (stations.some((id) => shop.roster.isOnline(id))) continue;
    if (stations.length > 0)
      return {
        reason: `a station for ${step}: ${stations.map((id) => `${id} is ${shop.roster.whyOffline(id)}`).join(", ")}`,
        on: stations,
      };
    const unheard = shop.roster.all.filter(({ description }) => description === undefined).map(({ id }) => id);
    const { definition, parameters } = variant.step(step);
    const settings = Object.entries(parameters)
      .map(([name, value]) => `${name}=${value}`)
      .join(", ");
    return {
      reason: `a station that can do ${step}, which needs the skill ${definition.skill}${settings && ` with ${settings}`}`,
      on: unheard,
      hopeless: true,
    };
  }
  return undefined;
}

function start(shop: Shop, order: Order, item: Item, variant: ProductVariant, store: string, turn: Turn): void {
  const isNew = item.product === undefined;
  Object.assign(item, { stage: "onLine", store });
  if (isNew) {
    const { id: product, digest, version } = variant.product;
    Object.assign(item, {
      product: digest,
      startedAt: turn.now.wall,
      parts: variant.beginnings.map((step) => newPart(item, variant, step)),
    });
    order.started++;
    order.next = item.number === order.next ? order.next + 1 : order.next;
    turn.emit(
      {
        type: "item.started",
        order: item.order,
        attributes: order.content.attributes,
        item: item.id,
        product,
        productVersion: version,
        options: variant.options,
        simulated: shop.simulated,
      },
      shop.traceOf(item),
    );
    if (turn.now.wall > order.takenAt)
      shop.span(
        item,
        "start",
        { name: "wait", start: order.takenAt, attributes: { resource: store, reason: "its turn to start" } },
        turn,
      );
  }
  shop.needsAnotherRound ||= shop.catalogue.steers || item.parts.some(({ todo }) => todo.length === 0);
  for (const part of item.parts) Object.assign(part, { at: store, ticket: shop.book.nextTicket() });
  const counter = isNew ? shop.serials.make(item, turn) : undefined;
  shop.record(order, item, turn, counter && { counter });
  for (const part of item.parts) shop.tell(store, { type: "put", part }, turn);
}

/** Every field is there from the start: loops over records of one shape run several times faster. */
function newPart(item: Item, variant: ProductVariant, step: string): Part {
  return {
    id: `${item.id}/${step}`,
    item: item.id,
    commands: 0,
    version: 0,
    todo: variant.pathFrom(step),
    ticket: 0,
    at: "",
    near: undefined,
    joins: [],
    absorbed: [],
    attempts: {},
    reworks: {},
    doneAt: {},
    station: undefined,
    parking: undefined,
    undeposited: undefined,
    move: undefined,
    call: undefined,
    loadSince: undefined,
    fixtures: undefined,
    drawn: undefined,
    serial: undefined,
    span: undefined,
    demand: undefined,
    outputs: undefined,
    ended: undefined,
    hold: undefined,
    scrap: undefined,
  };
}
