import { z } from "zod";
import { edit, statedThing } from "../edits/edit.ts";
import { thing } from "../edits/sections.ts";
import { draw, lotState } from "../material/lots.ts";
import { membershipStates } from "../membership/membership.ts";
import { alarm } from "../model/alarm.ts";
import { amendment } from "../model/amendment.ts";
import { itemResults } from "../model/book.ts";
import { callControls, outputs, verdicts } from "../model/call.ts";
import { batchRecord, phaseRecord } from "../model/cell-view.ts";
import { productDescription, resourceDescription, siteDescription } from "../model/description.ts";
import { congestion, vehicleActions } from "../model/fleet-view.ts";
import { score } from "../model/objective.ts";
import { orderContent, orderTerms, type TakenOrder } from "../model/order.ts";
import { namedSample } from "../model/signal-history.ts";
import { tableChange } from "../model/table.ts";
import { timedItem } from "../model/timetable.ts";
import { value, values } from "../model/values.ts";
import { itemView, orderProgress } from "../model/views.ts";
import { healthStates } from "../packml/machine-type.ts";
import { packmlModes, packmlStates } from "../packml/states.ts";
import { isoTime } from "../time.ts";
import { compiled } from "../validate.ts";

const id = z.string();
const person = { by: z.string(), reason: z.string().optional() };

const { id: _id, ...orderFields } = orderContent.shape;
const takenFields = {
  order: id,
  ...orderFields,
  ordered: orderTerms.optional(),
  origin: z.enum(["cloud", "site"]),
  takenAt: z.string(),
  trace: z.string(),
};

const ofOrder = { order: id, attributes: values.optional() };

const stepFields = {
  item: id,
  parts: z.array(id),
  step: id,
  attempt: z.int(),
  resource: id,
  call: id,
  /** The parts in the call, if it takes a load. Each step in the load has events of its own. */
  load: z.int().optional(),
  skill: id,
  parameters: values,
};

/** `of` is the composite call of which it is an action. */
const callFields = {
  resource: id,
  call: id,
  skill: id,
  parameters: values,
  of: id.optional(),
  item: id.optional(),
  step: id.optional(),
};
const moveFields = { item: id, part: id, from: id, to: id, vehicle: id.optional() };
/** `from` and `to` are zones. A load has no `from`, and an unload no `to`. */
const transferFields = { resource: id, call: id, item: id, part: id, from: id.optional(), to: id.optional() };

/** Times are seconds from the tender. */
export const bid = z.object({
  resource: id,
  /** The transport agents' best quote for bringing the parts. */
  transportSeconds: z.number(),
  /** What each fleet bid for the part that takes longest, the best first. */
  carriers: z.array(z.object({ fleet: id, waitSeconds: z.number(), driveSeconds: z.number() })).optional(),
  /** The wait for earlier commitments, after the parts have come. */
  queueSeconds: z.number(),
  /** The wait for semaphores after that, if there is one. */
  lockSeconds: z.number().optional(),
  workSeconds: z.number(),
  finishSeconds: z.number(),
  /** Seconds of the station's and the vehicles' time. It decides between bids that finish together. */
  cost: z.number(),
  /** How many observed calls the work's duration rests on. With none, it is the claimed one. */
  observations: z.int(),
});
export type Bid = z.infer<typeof bid>;

/** The `reason` of a `resource.online` event by which the dispatcher forgets a resource. */
export const dismissal = "not in the plant file";

const editFields = edit.omit({ id: true, state: true, at: true, waitingFor: true }).extend({ edit: id });

/** Our own events, by `type`. `docs/events.md` explains each. */
export const eventAttributes = {
  "order.accepted": z.object({ ...takenFields, by: z.string() }),
  "order.released": z.object({ ...takenFields, amendments: z.array(amendment).optional() }),
  /** The fields are as they stand now. */
  "order.amended": z.object({ ...takenFields, items: z.int(), amendment }),
  "amendment.refused": z.object({ ...ofOrder, amendment }),
  /** This scrapped item is not made again, since the order has had `limit` replacements. */
  "order.shortfall": z.object({ ...ofOrder, item: id, limit: z.int() }),
  "order.state": z.object({ ...ofOrder, ...orderProgress.shape }),
  "order.cancelled": z.object({ ...takenFields, ...person }),
  "order.conflict": z.object(takenFields),
  "order.held": z.object({ ...ofOrder, ...person }),
  "order.resumed": z.object({ ...ofOrder, ...person }),

  "item.started": z.object({ ...ofOrder, item: id, product: id, productVersion: z.int(), options: values }),
  "item.state": itemView,
  "item.finished": z.object({ ...ofOrder, item: id, result: z.enum(itemResults) }),
  "item.held": z.object({ order: id, item: id, ...person }),
  "item.released": z.object({ order: id, item: id, ...person, resume: z.enum(["redo", "continue"]).optional() }),
  "item.removed": z.object({ order: id, item: id, ...person }),
  "item.returned": z.object({ order: id, item: id, ...person }),
  "item.scrapped": z.object({ order: id, item: id, ...person }),

  "step.awarded": z.object({
    item: id,
    step: id,
    resource: id,
    reason: z.string(),
    bids: z.array(bid),
    tableVersion: z.int(),
  }),
  "step.assigned": z.object({ item: id, step: id, resource: id, by: z.enum(["plan", "award", "tables"]) }),
  "step.started": z.object({
    ...stepFields,
    /** What the skill declares for these parameters, where that is not its `duration`. It is not hastened. */
    plannedSeconds: z.number().optional(),
    changeoverSeconds: z.number().optional(),
  }),
  "step.finished": z.object({
    ...stepFields,
    outcome: id,
    outputs,
    reason: z.string().optional(),
    /** The device's own working time, without changeover. Absent if a breakdown or a restart spoiled the reading. */
    workSeconds: z.number().optional(),
    changeoverSeconds: z.number().optional(),
  }),
  "step.refused": z.object({ ...stepFields, reason: z.string() }),

  "fixture.taken": z.object({ item: id, part: id, step: id, kind: id, count: z.int() }),
  "fixture.freed": z.object({ item: id, part: id, kind: id, count: z.int() }),

  /** A `step` has read it, or a person (`by`), or with neither a pattern has made it. */
  "item.identified": z.object({
    order: id,
    item: id,
    serial: id,
    step: id.optional(),
    by: id.optional(),
    reason: id.optional(),
  }),
  /** One for each lot, when the call has ended. */
  "material.consumed": z.object({ order: id, item: id, step: id, resource: id, call: id, ...draw.shape }),
  "lot.state": lotState,
  "lot.received": z.object({ ...draw.shape, ...person }),
  /** `quantity` was counted in it, where the dispatcher had `before`. */
  "lot.corrected": z.object({ ...draw.shape, before: z.number(), ...person }),
  "lot.blocked": z.object({ lot: id, material: id, ...person }),
  "lot.released": z.object({ lot: id, material: id, ...person }),

  "call.started": z.object(callFields),
  "call.finished": z.object({ ...callFields, outcome: id.optional(), outputs, reason: z.string().optional() }),
  "call.controlled": z.object({
    resource: id,
    call: id,
    item: id.optional(),
    control: z.enum(callControls),
    by: z.string(),
  }),
  "call.doubted": z.object({ resource: id, call: id, item: id.optional(), reason: z.string() }),
  "call.settled": z.object({ resource: id, call: id, item: id.optional(), verdict: z.enum(verdicts), ...person }),

  "step.skipped": z.object({ item: id, step: id, condition: z.string() }),
  "task.confirmed": z.object({
    task: id,
    resource: id,
    item: id.optional(),
    outcome: id,
    scans: z.array(z.string()),
    ...person,
  }),
  "skill.changed": z.object({ resource: id, skill: id, change: z.string(), version: z.string(), ...person }),
  "signal.set": z.object({ resource: id, signal: id, value, ...person }),
  /** `of` is a source of open events. What it said from `since` until this event's time is missing. */
  "source.gap": z.object({ resource: id, of: id, since: z.string(), reason: z.string(), missed: z.int().optional() }),
  "source.state": z.object({ resource: id, of: id, connected: z.boolean(), reason: z.string().optional() }),
  /** `count` messages were no events. The `reason` and the `text` are of the last. */
  "source.refused": z.object({ resource: id, of: id, count: z.int(), reason: z.string(), text: z.string() }),
  /** With `observed`, nothing is written to its machine. It has a `by` if a person has switched it. */
  "resource.control": z.object({ resource: id, observed: z.boolean(), by: id.optional(), reason: id.optional() }),
  /** The site's discovery server lists an OPC UA server, by its application URI, or no longer does. */
  "device.found": z.object({ device: z.string(), name: z.string(), urls: z.array(z.string()) }),
  "device.gone": z.object({ device: z.string() }),
  "signal.recorded": z.object({ resource: id, samples: z.array(namedSample) }),

  "phase.finished": z.object({ resource: id, item: id.optional(), batch: id, ...phaseRecord.shape }),
  "batch.finished": z.object({ resource: id, item: id.optional(), call: id, record: batchRecord }),
  /** A person has changed a tank cell's mode, an actuator, a set point, or what is in service. */
  "cell.operated": z.object({ resource: id, what: z.string(), item: id.optional(), ...person }),

  "move.started": z.object(moveFields),
  "move.finished": z.object(moveFields),
  /** A wish. A `move.finished` follows if the part was picked up, and names where it was brought. */
  "move.withdrawn": z.object({ ...moveFields, ...person }),
  "transfer.started": z.object(transferFields),
  /** With no `outcome`, nothing happened. */
  "transfer.finished": z.object({ ...transferFields, outcome: id.optional(), reason: z.string().optional() }),
  /** `battery` is in per cent, where the fleet sees to charging. A guided fleet names the lane's other end. */
  "vehicle.left": z.object({
    resource: id,
    vehicle: id,
    point: id,
    battery: z.number().optional(),
    towards: id.optional(),
  }),
  "vehicle.arrived": z.object({ resource: id, vehicle: id, point: id, battery: z.number().optional() }),
  "vehicle.charging": z.object({ resource: id, vehicle: id, point: id, battery: z.number(), charging: z.boolean() }),
  /** With no `reason`, it is fit to drive again. */
  "vehicle.trouble": z.object({ resource: id, vehicle: id, point: id.optional(), reason: z.string().optional() }),
  "vehicle.changed": z.object({ resource: id, vehicle: id, action: z.enum(vehicleActions), ...person }),
  "fleet.blocked": z.object({
    resource: id,
    point: id.optional(),
    path: z.tuple([id, id]).optional(),
    blocked: z.boolean(),
    ...person,
  }),
  "fleet.congestion": z.object({ resource: id, ...congestion.shape }),

  /** In production it has no `mode`. */
  "resource.state": z.object({
    resource: id,
    state: z.enum(packmlStates),
    reason: z.string(),
    mode: z.enum(packmlModes).optional(),
    /** Who keeps it from working, and the reason that was given when it stopped. */
    cause: z.string().optional(),
    stop: z.string().optional(),
  }),
  /** Of a line, a cell, or a module of `resource`. */
  "unit.state": z.object({
    unit: id,
    level: z.enum(["module", "cell", "line"]),
    resource: id.optional(),
    state: z.enum(packmlStates),
    reason: z.string(),
    mode: z.enum(packmlModes),
  }),
  "machine.transition": z.object({
    resource: id,
    machine: id,
    transition: id,
    from: id,
    to: id,
    packml: z.enum(packmlStates),
    cause: z.string(),
  }),
  "resource.health": z.object({ resource: id, health: z.enum(healthStates), reason: z.string().optional() }),
  "resource.serviced": z.object({ resource: id, ...person }),
  "resource.online": z.object({ resource: id, online: z.boolean(), reason: z.string().optional() }),
  "resource.membership": z.object({
    resource: id,
    state: z.enum(membershipStates),
    by: z.string().optional(),
    reason: z.string().optional(),
  }),
  /** The station has the skills of a module that moves, or has them no more. */
  "module.plugged": z.object({ resource: id, module: id }),
  "module.unplugged": z.object({ resource: id, module: id, reason: z.string() }),
  "resource.emptied": z.object({ resource: id, parts: z.array(id), ...person }),

  /** Of a resource, of a product, or with neither, of the site. */
  "description.changed": z.union([
    z.object({ resource: id, version: z.int(), description: resourceDescription }),
    z.object({ product: id, version: z.int(), description: productDescription }),
    z.object({ version: z.int(), description: siteDescription }),
  ]),
  /** `resource` is `dispatcher` for the dispatcher's table. */
  "table.applied": z.object({ resource: id, version: z.int(), change: tableChange }),
  /** Taken in the cloud, and on its way to the site. */
  "edit.requested": editFields,
  "edit.applied": editFields,
  "edit.refused": editFields,
  "edit.conflict": editFields,
  /** Things of the running plant, with no secret. With `replace`, all others go. */
  "plant.stated": z.object({ replace: z.boolean(), set: z.array(statedThing), remove: z.array(thing) }),
  /** The cloud says which policy it follows: at its first start, and whenever that changes. */
  "policy.changed": z.object({ policy: id, own: id.optional() }),
  /** A user's policy has begun to fail, and its rows are withdrawn until it answers again. */
  "policy.failed": z.object({ policy: id, reason: z.string() }),
  /** An optimiser's job has ended. Scores are of simulations: `baseline` under the tables in force. */
  "plan.judged": z.object({
    plan: id,
    /** Why it was asked for. */
    causes: z.array(z.string()),
    pushed: z.boolean(),
    reason: z.string(),
    items: z.int(),
    baseline: score.optional(),
    predicted: score.optional(),
    predictedGain: z.number().optional(),
    /** What the optimiser's own model made of it. */
    plannedMakespanSeconds: z.number().optional(),
    /** Of the `plan` layer, if the plan or its routes went down. */
    tableVersion: z.int().optional(),
  }),
  /** What the line should do, by the simulation of whichever won: the plan, or the tables in force. */
  "plan.timed": z.object({ plan: id, from: z.iso.datetime(), items: z.array(timedItem) }),
  /** The items of a pushed plan are finished. The gain is over that plan's baseline. */
  "plan.achieved": z.object({ plan: id, achieved: score, achievedGain: z.number() }),

  /** `event` is the id of the event that set it off, and `resource` that event's. */
  "trigger.fired": z.object({
    trigger: id,
    event: id,
    resource: id.optional(),
    order: id.optional(),
    call: id.optional(),
  }),
  /** It stands for `count` events, and tells of the last. */
  "trigger.refused": z.object({ trigger: id, event: id, resource: id.optional(), reason: z.string(), count: z.int() }),

  "alarm.raised": z.object({ alarm }),
  "alarm.changed": z.object({ alarm }),
  "alarm.acknowledged": z.object({ alarm }),
  "alarm.cleared": z.object({ alarm }),

  /** `resource` is `dispatcher` when the dispatcher was rebuilt. It then says again all that it knows. */
  "stock.taken": z.object({ resource: id, ...person }),
  /** The database lacks what an edge knows it once had, and is being refilled. */
  "record.restored": z.object({ noticedBy: id }),
  /** These events of a source had left its journal before the database was refilled. */
  "record.gap": z.object({ of: id, first: z.int(), last: z.int() }),
};

export type EventType = keyof typeof eventAttributes;

/** What an agent says. The runtime adds the envelope. */
export type EventBody = {
  [Type in EventType]: { type: Type; simulated?: true; traceId?: string } & z.infer<(typeof eventAttributes)[Type]>;
}[EventType];

export type EventOf<Type extends EventType> = Extract<EventBody, { type: Type }>;

export const journalEvent = z.looseObject({
  id: z.string(),
  t: z.iso.datetime(),
  type: z.string().optional(),
  site: z.string(),
  source: z.string(),
  epoch: z.string(),
  /** Counts from 1 for each source, and goes on across its epochs. */
  sequence: z.int().min(1),
});
export type JournalEvent = z.infer<typeof journalEvent>;

export type KnownEvent = EventBody & Pick<JournalEvent, "id" | "t" | "site" | "source" | "epoch" | "sequence">;

/** The event if it is a well-formed one of ours. Any other is stored, and otherwise left alone. */
export function asKnownEvent(event: JournalEvent): KnownEvent | undefined {
  const { type } = event;
  // An open event has a `via`. Its type may have become one of ours since it was stored.
  if (type === undefined || event.via !== undefined || !Object.hasOwn(eventAttributes, type)) return undefined;
  return compiled(eventAttributes[type as EventType]).safeParse(event).success ? (event as KnownEvent) : undefined;
}

type TakenFields = Omit<EventOf<"order.conflict">, "type">;

export function fieldsOfOrder({ content, ordered, origin, takenAt, trace }: TakenOrder): TakenFields {
  const { id, ...fields } = content;
  return { order: id, ...fields, ordered, origin, takenAt: isoTime(takenAt), trace };
}

export function orderOfFields(fields: TakenFields): TakenOrder {
  const { order: id, product, quantity, options, priority, due, release, replaceScrap } = fields;
  const { maxReplacements, attributes, ordered, origin, takenAt, trace } = fields;
  const content = { id, product, quantity, options, priority, due, release, replaceScrap, maxReplacements, attributes };
  return { content, ordered, origin, takenAt: Date.parse(takenAt), trace };
}
