import { z } from "zod";
import { type Draw, draw, totalled } from "../material/lots.ts";
import { amendment } from "./amendment.ts";
import { outputs } from "./call.ts";
import { intervention, takenOrder } from "./order.ts";
import { name, values } from "./values.ts";

// The dispatcher's records. Copies travel to the resources, from which a lost dispatcher is rebuilt.

const counts = z.record(name, z.int());

/** By step: the outputs of its last call. */
const stepOutputs = z.record(name, outputs).optional();

const demand = z.object({
  parameters: values,
  /** In a call that spans resources: the action, who may do it, and the semaphores held on its behalf. */
  action: z.object({ id: z.string(), skill: name, at: z.array(name), under: z.array(name) }).optional(),
});
export type Demand = z.infer<typeof demand>;

const move = z.object({
  id: z.string(),
  /** The source hands the part over; it waits for a carrier; the carrier is coming; the carrier has it. */
  stage: z.enum(["handOver", "ready", "fetching", "loaded"]),
  /** Fixed once a carrier is sent. Until then the part can still go elsewhere, or stay. */
  to: name.optional(),
  fleet: name.optional(),
  /** The fleet has been asked to leave the part where it is, or else to bring it to the store. */
  withdrawn: intervention.optional(),
  /** A person was carrying it when the dispatcher's journal was lost, so it may be in any station. */
  strayed: z.literal(true).optional(),
  since: z.number(),
});
export type Move = z.infer<typeof move>;

/** `from` is the step that asks for it. It is unused until a step has been done on it. */
const heldFixture = z.object({
  kind: name,
  count: z.int(),
  from: name,
  since: z.number(),
  isUnused: z.literal(true).optional(),
});

export const part = z.object({
  id: z.string(),
  item: z.string(),
  /** Of all the copies of a part, the true one has had the most commands, and of those the most changes. */
  commands: z.int(),
  version: z.int(),
  /** The steps ahead, to the end of the product. */
  todo: z.array(name),
  /** The joins that it has been through, and the parts that they made one with it. */
  joins: z.array(name),
  absorbed: z.array(z.string()),
  attempts: counts,
  /** By `step/outcome`. */
  reworks: z.record(z.string(), z.int()),
  /** Where steps tied by `sameResourceAs` were done. */
  doneAt: z.record(name, name),
  /** Its place in the queue for its next step: lower is older. */
  ticket: z.number(),
  at: name,
  /** While it is parked on a conveyor: the resource that it was last at. */
  near: name.optional(),
  /** The station that has a slot reserved for its next step. */
  station: name.optional(),
  /** It blocks a slot that others need, and goes to the store. */
  parking: z.boolean().optional(),
  /** It has come to a store that must still put it away. */
  undeposited: z.boolean().optional(),
  move: move.optional(),
  call: z
    .object({
      id: z.string(),
      locks: z.array(name),
      since: z.number(),
      /** The changeover that it is expected to spend first. */
      changeover: z.number().optional(),
      /** The parts in it, if it takes a load. */
      load: z.int().optional(),
      /** What it takes from lots. Of a join, one part has these. */
      draws: z.array(draw).optional(),
    })
    .optional(),
  /** The wall time since which it has waited to go into a load. */
  loadSince: z.number().optional(),
  fixtures: z.array(heldFixture).optional(),
  /** By lot: what its ended calls have consumed. */
  drawn: z.array(draw).optional(),
  /** As a step has read it, in case the ledger has not heard. */
  serial: z.string().optional(),
  /** The call of its present step, if that step's skill spans resources. */
  span: z.string().optional(),
  /** What its present step needs of a station, where that was worked out for this part. */
  demand: demand.optional(),
  outputs: stepOutputs,
  /** Its last step, in a plant that has waits between steps. */
  ended: z
    .object({
      step: name,
      heardAt: z.number(),
      /** How long after its end that was, or at most was if the end came unseen. */
      heardAfter: z.number(),
      isUnseen: z.literal(true).optional(),
      isOverdue: z.literal(true).optional(),
    })
    .optional(),
  /** Set by an outcome. `stepDone` tells whether the step it is held at took place. */
  hold: z.object({ reason: z.string(), at: name, stepDone: z.boolean() }).optional(),
  scrap: z.string().optional(),
});
export type Part = z.infer<typeof part>;

export const itemResults = ["good", "scrapped", "cancelled"] as const;
export type ItemResult = (typeof itemResults)[number];

export const item = z.object({
  id: z.string(),
  order: z.string(),
  number: z.int(),
  revision: z.int(),
  /** Only an item that is on the line takes room in the store. */
  stage: z.enum(["entering", "onLine", "removed", "finished"]),
  /** The digest of the product version that it began with. */
  product: z.string().optional(),
  store: name.optional(),
  startedAt: z.number().optional(),
  parts: z.array(part),
  /** `resource` is set if all the items in one were held together. */
  hold: intervention.extend({ resource: name.optional(), isRecall: z.literal(true).optional() }).optional(),
  scrap: intervention.optional(),
  result: z.enum(itemResults).optional(),
  serial: z.string().optional(),
  /** Those of its parts, once it is finished. */
  outputs: stepOutputs,
  drawn: z.array(draw).optional(),
});
export type Item = z.infer<typeof item>;

/** The item's record of measurements, by step. */
export function outputsOf({ outputs, parts }: Item): Item["outputs"] {
  let all = outputs;
  for (const part of parts) if (part.outputs !== undefined) all = { ...all, ...part.outputs };
  return all;
}

/** By lot: what has gone into the item, or is going into it in a call. */
export function drawsOf({ drawn, parts }: Item): Draw[] | undefined {
  if (parts.every((one) => one.drawn === undefined && one.call?.draws === undefined)) return drawn;
  return totalled(parts.flatMap((one) => [...(one.drawn ?? []), ...(one.call?.draws ?? [])]));
}

export const order = takenOrder.extend({
  revision: z.int(),
  /** Its place among orders of one priority: lower is older. */
  arrival: z.number(),
  /** Items to make: the quantity, and any replacements for scrap. */
  items: z.int(),
  /** Items below this number have a record. The rest need none until they start, or a person touches them. */
  next: z.int(),
  started: z.int(),
  good: z.int(),
  scrapped: z.int(),
  cancelled: z.int(),
  hold: intervention.optional(),
  cancel: intervention.optional(),
  /** The last ones, oldest first. */
  amendments: z.array(amendment).optional(),
});
export type Order = z.infer<typeof order>;

export function isFinished({ items, good, scrapped, cancelled }: Order): boolean {
  return good + scrapped + cancelled >= items;
}
