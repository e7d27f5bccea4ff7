import { z } from "zod";
import { lot, serialCounter } from "../material/lots.ts";
import { membership, socketStatus } from "../membership/membership.ts";
import { amendment } from "../model/amendment.ts";
import { item, order, part } from "../model/book.ts";
import { callControls, callResult, settlement } from "../model/call.ts";
import { cellTrouble } from "../model/cell-view.ts";
import { productDescription, resourceDescription } from "../model/description.ts";
import { fleetStatus } from "../model/fleet-view.ts";
import { intervention, takenOrder } from "../model/order.ts";
import { tableChange } from "../model/table.ts";
import { confirmation, humanTask } from "../model/task.ts";
import { offer, watchList } from "../model/trigger.ts";
import { name, values } from "../model/values.ts";
import { causes, directive, standing } from "../packml/hierarchy.ts";
import { healthStates } from "../packml/machine-type.ts";
import { editMessages } from "./editing.ts";

// What agents tell each other. Links deliver each message once, in order, across crashes.

const id = z.string();

/**
 * A physical command names the resource's epoch as the dispatcher knew it. In any other epoch the resource
 * cannot know that its journal is complete, so it asks the device what happened and starts nothing.
 */
const command = { id, epoch: z.string().optional() };

const message = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), ...shape });

export const storageState = z.object({ level: z.enum(["low", "full"]), message: z.string() });
export type StorageState = z.infer<typeof storageState>;

/** Shared semaphores that a resource holds or asks for. `call` names the claim, and `for` the call that it serves. */
const lockClaim = z.object({
  call: id,
  locks: z.array(name),
  granted: z.boolean(),
  for: id.optional(),
  skill: name.optional(),
  item: id.optional(),
  priority: z.number().optional(),
  isHolder: z.boolean().optional(),
  /** Of a call that has not begun: the shared semaphores that it may take later. */
  claims: z.array(name).optional(),
  /** The call that spans resources, if it holds them in fact. They count here only should the dispatcher lose that. */
  span: id.optional(),
});
export type LockClaim = z.infer<typeof lockClaim>;

/** What the actions of a call that spans resources bring with them. */
const ofSpan = z.object({ span: id, locks: z.array(name) });

const loadMember = z.object({
  item: id,
  parts: z.array(id),
  step: name,
  attempt: z.int(),
  trace: z.string(),
  product: id,
  options: values,
  parameters: values.optional(),
});

export const resourceStatus = z.object({
  ...standing.shape,
  reason: z.string(),
  cause: z.enum(causes).optional(),
  /** Its modules that are out on their own account, and its health unless that is good. */
  modules: z.array(standing.pick({ state: true, mode: true }).extend({ id: name, reason: z.string() })).optional(),
  health: z.object({ state: z.enum(healthStates), reason: z.string().optional() }).optional(),
  /** `load` counts the parts in a call that takes one. */
  doubts: z.array(
    z.object({ call: id, item: id.optional(), of: id.optional(), load: z.int().optional(), reason: z.string() }),
  ),
  /** The dispatcher's calls that wait, and for what. One that has not begun has given back its shared semaphores. */
  queued: z.array(
    z.object({ call: id, reason: z.string(), begun: z.boolean().optional(), isBlocked: z.boolean().optional() }),
  ),
  locks: z.array(lockClaim),
  tasks: z.array(humanTask).optional(),
  /** Its open actions for an item's call that spans resources, if they need no part. A rebuilt dispatcher knows of none. */
  errands: z.array(z.object({ span: id, item: id })).optional(),
  /** Counts the actions of composite calls, so that a journal which has lost some is found out. */
  actions: z.int().optional(),
  fleet: fleetStatus.optional(),
  /** Of a tank cell. */
  troubles: z.array(cellTrouble).optional(),
  /** Why the AutomationML file that describes it lacks its edits. */
  fileTrouble: z.string().optional(),
  sourcesLost: z.array(z.object({ name, reason: z.string() })).optional(),
  storage: storageState.optional(),
  sockets: z.array(socketStatus).optional(),
  tableVersion: z.int(),
});
export type ResourceStatus = z.infer<typeof resourceStatus>;

/** `readyAt` is wall time. */
const upcomingMove = z.object({ part: id, fromPoint: name, readyAt: z.number() });
export type UpcomingMove = z.infer<typeof upcomingMove>;

const ledger = message("ledger", {
  order: order.optional(),
  item: item.optional(),
  product: productDescription.optional(),
  lots: z.array(lot).optional(),
  counter: serialCounter.optional(),
  /** A store says it back, once it has it. */
  membership: membership.optional(),
  /** A resource whose membership is no longer kept. */
  forgotten: name.optional(),
  /** A call that spans resources. A store says it back, which shows that it has all that was sent before. */
  awaitedBy: z.string().optional(),
});
const table = message("table", { change: tableChange });

const dispatcherToResource = [
  table,
  message("put", { part }),
  message("take", { part: id }),
  /** A part leaves only once its resource has that on disk, so a restored dispatcher cannot move it unnoticed. */
  message("handOver", { ...command, part }),
  message("deposit", { ...command, part }),
  message("call", {
    ...command,
    parts: z.array(part).min(1),
    product: id,
    step: name,
    /** The skill that the dispatcher expects, by which a device can be asked should the table's row be gone. */
    skill: name,
    options: values,
    attempt: z.int(),
    priority: z.number().optional(),
    /** Parameters that were worked out for this part. For an action, they are all. */
    parameters: values.optional(),
    /** If it is an action of a call that spans resources, and not a step. */
    action: ofSpan.optional(),
    /** If it takes a load: every step in it, this one first. Their parts have been `put` before. */
    load: z.array(loadMember).min(1).optional(),
  }),
  /** Such an action, to which no part is brought. The copy of the part is only for the record. */
  message("action", {
    ...command,
    skill: name,
    parameters: values,
    priority: z.number(),
    action: ofSpan,
    part: part.optional(),
    /** Wall time. If it arrives later, as after a broken link, it must not begin. */
    notAfter: z.number().optional(),
  }),
  message("control", { call: id, control: z.enum(callControls), who: z.string() }),
  message("confirm", { task: id, confirmation }),
  message("move", {
    ...command,
    part,
    from: name,
    to: name,
    fromPoint: name,
    toPoint: name,
    priority: z.number().optional(),
  }),
  /** The moves that are likely to come, for which idle vehicles set off. Each list replaces the one before. */
  message("upcoming", { moves: z.array(upcomingMove) }),
  /**
   * A wish, which only the move's result answers: a refusal if the part was not picked up, an `ok` with the output
   * `at` if it was brought to this `to` instead, and a plain `ok` if it was too late for that.
   */
  message("withdraw", { call: id, who: z.string(), to: name, toPoint: name }),
  /**
   * For a conveyor: all parts that are out of the stores, or have a `move`. `zone` is that of the move's goal, or of
   * the `station` that has the part. The conveyor starts no transfer until one of these has named its epoch.
   */
  message("manifest", {
    epoch: z.string().optional(),
    parts: z.array(
      z.object({
        part: id,
        item: id,
        store: name,
        move: id.optional(),
        station: name.optional(),
        zone: name.optional(),
      }),
    ),
    /** The stores at which no pallet may be loaded or unloaded now. */
    closedStores: z.array(z.object({ store: name, why: z.string() })),
  }),
  message("settle", { call: id, settlement }),
  /** What its line wants of it. With nothing, it is in no line any more. */
  message("direct", { directive: directive.optional() }),
  message("grant", { call: id }),
  /** Whether the station may offer the skills of a module that it senses. */
  message("module", { module: name, claim: id, granted: z.boolean() }),
  /** The triggers that its events may set off. */
  message("watch", { list: watchList }),
  ledger,
  /** Forget what the dispatcher said before: it is about to say everything again. */
  message("reset", { id }),
  message("showLedger", { id }),
  message("showParts", { id, parts: z.array(id) }),
] as const;

const resourceToDispatcher = [
  message("announce", { description: resourceDescription, reset: id.optional() }),
  message("status", { status: resourceStatus }),
  message("loaded", { id, item: id }),
  /** The times are by the resource's wall clock. */
  message("ended", {
    id,
    item: id.optional(),
    result: callResult,
    startedAt: z.number().optional(),
    endedAt: z.number().optional(),
    /** Present if the end was not seen as it came. It then lies between this and `endedAt`. */
    endedAfter: z.number().optional(),
  }),
  message("seen", { part }),
  message("offer", { offer }),
  message("shown", { id }),
] as const;

/** The cloud's desired state of one order. It sends tables too. */
const desiredOrder = message("order", {
  order: takenOrder,
  amendments: z.array(amendment).optional(),
  cancel: intervention.optional(),
});

export const anyMessage = z.discriminatedUnion("type", [
  ...dispatcherToResource,
  ...resourceToDispatcher,
  ...editMessages,
  desiredOrder,
]);
export type Message = z.infer<typeof anyMessage>;
export type MessageOf<Type extends Message["type"]> = Extract<Message, { type: Type }>;
