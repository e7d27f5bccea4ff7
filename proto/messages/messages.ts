import { z } from "zod";
import { item, order, part } from "../model/book.ts";
import { callResult, settlement } from "../model/call.ts";
import { productDescription, resourceDescription } from "../model/description.ts";
import { intervention, takenOrder } from "../model/order.ts";
import { tableChange } from "../model/table.ts";
import { name, values } from "../model/values.ts";
import { packmlStates } from "../packml/states.ts";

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

export const resourceStatus = z.object({
  state: z.enum(packmlStates),
  reason: z.string(),
  /** Who took it out of EXECUTE. After a `pause` it returns by itself. */
  cause: z.enum(["person", "pause", "refusals"]).optional(),
  doubts: z.array(z.object({ call: id, item: id.optional(), reason: z.string() })),
  /** The dispatcher's calls that wait, and for what. */
  queued: z.array(z.object({ call: id, reason: z.string() })),
  /** Local calls that need the plant's semaphores. */
  locks: z.array(z.object({ call: id, locks: z.array(name), granted: z.boolean() })),
  storage: storageState.optional(),
  tableVersion: z.int(),
});
export type ResourceStatus = z.infer<typeof resourceStatus>;

const ledger = message("ledger", {
  order: order.optional(),
  item: item.optional(),
  product: productDescription.optional(),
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
  }),
  message("move", { ...command, part, from: name, to: name, fromPoint: name, toPoint: name }),
  message("settle", { call: id, settlement }),
  message("grant", { call: id }),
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
  message("ended", { id, item: id, result: callResult }),
  message("seen", { part }),
  message("shown", { id }),
] as const;

/** The cloud's desired state of one order. It sends tables too. */
const desiredOrder = message("order", { order: takenOrder, cancel: intervention.optional() });

export const anyMessage = z.discriminatedUnion("type", [
  ...dispatcherToResource,
  ...resourceToDispatcher,
  desiredOrder,
]);
export type Message = z.infer<typeof anyMessage>;
export type MessageOf<Type extends Message["type"]> = Extract<Message, { type: Type }>;
