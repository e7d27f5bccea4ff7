import { limits } from "../../../proto/limits.ts";
import type { StorageState } from "../../../proto/messages/messages.ts";
import { cloudId, dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Condition } from "../../../proto/model/alarm.ts";
import type { Item } from "../../../proto/model/book.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import { parseItemId } from "../../../proto/model/order.ts";
import type { Duration } from "../../../proto/time.ts";
import { findShortages } from "./material/shortage.ts";
import { findingsOfMembers } from "./members/member-desk.ts";
import { remedies } from "./remedies.ts";
import type { Member } from "./roster.ts";
import { heldBy, type Shop } from "./shop.ts";
import { findStall } from "./stall.ts";
import { stopsOf } from "./stops.ts";

/** A condition that holds now. It becomes an alarm once it has held for its `delay`. */
export interface Finding {
  condition: Condition;
  delay?: Duration;
}

/** All that needs a person now, the gravest first. */
export function findConditions(shop: Shop, expectsCloud: boolean): Finding[] {
  const { storage } = shop;
  const distrust = shop.distrust.value.reason;
  const findings: Finding[] = [];
  if (distrust !== undefined) findings.push(stockNeeded(dispatcherId, distrust));
  if (storage !== undefined) findings.push(storageShort(dispatcherId, storage));
  findings.push(...ofResources(shop, distrust !== undefined));
  findings.push(...shop.lines.findings, ...findShortages(shop), ...ofHolds(shop));
  const stall = findStall(
    shop,
    findings.map(({ condition }) => condition),
  );
  if (stall !== undefined) findings.push(stall);
  findings.push(...findingsOfMembers(shop));
  // After that, since a source holds up no work.
  for (const member of shop.roster.summary.blind) findings.push(...sourcesLost(member));
  for (const member of shop.roster.summary.unwritten) findings.push(fileNotWritten(member));
  if (expectsCloud && !shop.roster.isConnected(cloudId)) {
    const message = "The cloud is out of reach. The site goes on by itself, and keeps its events for later.";
    findings.push({ condition: { kind: "UPLINK_LOST", priority: "LOW", message }, delay: limits.startGrace });
  }
  return findings;
}

interface Known {
  revision: number;
  availability: number;
  dispatcherInDoubt: boolean;
  findings: Finding[];
}

const known = new WeakMap<Shop, Known>();

/** They follow from the roster alone, which seldom changes. */
function ofResources(shop: Shop, dispatcherInDoubt: boolean): Finding[] {
  const { roster } = shop;
  const { revision, availability, all } = roster;
  const last = known.get(shop);
  if (last?.availability === availability && last.dispatcherInDoubt === dispatcherInDoubt) {
    // Of all that a status can change and leave `availability` as it is, only a fleet's troubles make a finding.
    const isStillQuiet = (): boolean => last.findings.length === 0 && !all.some(hasFleetTroubles);
    if (last.revision === revision || isStillQuiet()) {
      last.revision = revision;
      return last.findings;
    }
  }
  const findings = all.flatMap((member) => ofResource(shop, member, dispatcherInDoubt));
  known.set(shop, { revision, availability, dispatcherInDoubt, findings });
  return findings;
}

function hasFleetTroubles({ status }: Member): boolean {
  return (status?.fleet?.troubles.length ?? 0) > 0;
}

function sourcesLost({ id: resource, status }: Member): Finding[] {
  return (status?.sourcesLost ?? []).map(({ name, reason }) => {
    const message = `No events come from the source ${name} of ${resource}: ${reason.replace(/\.$/, "")}.`;
    const condition = { kind: "SOURCE_LOST", priority: "MEDIUM", resource, equipment: name, message } as const;
    return { condition, delay: limits.sourceAlarm };
  });
}

function fileNotWritten({ id: resource, status }: Member): Finding {
  const message = `${resource} runs with its edits, but ${status?.fileTrouble}`;
  return { condition: { kind: "FILE_NOT_WRITTEN", priority: "MEDIUM", resource, message } };
}

function stockNeeded(resource: string, reason: string): Finding {
  const message = `${resource} commands nothing until stock is taken: ${reason}.`;
  return {
    condition: { kind: "STOCK_NEEDED", priority: "HIGH", resource, message, remedy: remedies.takeStock(resource) },
  };
}

function storageShort(resource: string, { level, message }: StorageState): Finding {
  const consequence = level === "full" ? "takes no new work" : "will soon take no new work";
  return {
    condition: {
      kind: "STORAGE",
      priority: level === "full" ? "HIGH" : "MEDIUM",
      resource,
      message: `${resource} ${consequence}: ${message}`,
    },
  };
}

function resourceLost({ roster, register }: Shop, { id: resource, description, status, resetting }: Member): Condition {
  const lost = { kind: "RESOURCE_LOST", priority: "HIGH", resource } as const;
  const remedy = remedies.empty(resource);
  if (!register.expects(resource)) {
    return {
      ...lost,
      remedy,
      message: `${resource} is offline, and not in the plant file. If it will not return, put its parts in the store and settle them.`,
    };
  }
  const message = `${resource} is ${roster.whyOffline(resource)}. Start its edge again.`;
  if (register.find(resource)?.hasJoined && status === undefined && description?.kind !== "store")
    return {
      ...lost,
      message: `${message} If it will not return, drain it.`,
      remedy: remedies.command(resource, "drain"),
    };
  const isEmptied = status === undefined && resetting !== undefined;
  if (description?.kind === "store" || isEmptied) return { ...lost, message, remedy: undefined };
  return {
    ...lost,
    remedy,
    message: `${message} If it will not return, stop its edge and its machine, put its parts in the store and settle them.`,
  };
}

function ofResource(shop: Shop, member: Member, dispatcherInDoubt: boolean): Finding[] {
  const { roster } = shop;
  const { id: resource, status, needsStock } = member;
  if (!roster.isConnected(resource)) {
    // One that was never heard since the dispatcher started may only be starting too.
    const delay = roster.link(resource)?.epoch === undefined ? limits.startGrace : 0;
    return [{ condition: resourceLost(shop, member), delay }, ...doubtsOf(shop, member)];
  }
  if (dispatcherInDoubt) return [];
  if (needsStock)
    return [stockNeeded(resource, "its journal lacks what the dispatcher has seen, so it was restored or replaced")];
  const findings = [...doubtsOf(shop, member), ...troublesOf(member), ...cellTroublesOf(member)];
  if (status?.storage !== undefined) findings.push(storageShort(resource, status.storage));
  if (status !== undefined) findings.push(...stopsOf(resource, status).map((condition) => ({ condition })));
  return findings;
}

function cellTroublesOf({ id: resource, status }: Member): Finding[] {
  return (status?.troubles ?? []).map((trouble) => ({
    condition: { ...trouble, resource, order: trouble.item && parseItemId(trouble.item)?.order },
  }));
}

function troublesOf({ id: resource, status }: Member): Finding[] {
  return (status?.fleet?.troubles ?? []).map(({ kind, vehicle, message }) => {
    const isOfVehicle = vehicle !== undefined && kind !== "TRAFFIC_STALLED";
    const remedy = isOfVehicle ? remedies.clearVehicle(vehicle) : remedies.showFleet(resource);
    return { condition: { kind, priority: "HIGH", resource, vehicle, message, remedy } };
  });
}

const adviceOnDoubts: Partial<Record<ResourceDescription["kind"], string>> = {
  fleet: "If the part has not arrived, put it in the store. Then settle it.",
  conveyor: "Settle it as done if the pallet has arrived, as redo if it has not left, or take it off as scrap.",
};

export const leaveThePart = "The dispatcher knows how it ended, so leave the part where it is, and settle it as redo.";

/** A restored fleet doubts moves that ended after its backup, and whose parts others may have by now. */
function isPastMove({ book }: Shop, call: string, item: string | undefined): boolean {
  return item !== undefined && !book.items.findOpen(item)?.parts.some(({ move }) => move?.id === call);
}

function doubtsOf(shop: Shop, { id: resource, description, status }: Member): Finding[] {
  const usual = adviceOnDoubts[description?.kind ?? "workstation"] ?? "Look, then settle it.";
  return (status?.doubts ?? []).map(({ call, item, load = 1, reason }) => {
    const others = load > 1 ? ` and the rest of its load of ${load} parts` : "";
    const advice = description?.kind === "fleet" && isPastMove(shop, call, item) ? leaveThePart : usual;
    const isClearing = description?.kind === "conveyor" && item === undefined;
    const message = isClearing
      ? `${resource} stands still: ${reason}. Then settle the call ${call} as done.`
      : `Nobody knows whether ${resource} carried out the call ${call}${item ? ` for ${item}${others}` : ""}: ${reason.replace(/\.$/, "")}. ${advice}`;
    const order = item && parseItemId(item)?.order;
    return {
      condition: {
        kind: "CALL_IN_DOUBT",
        priority: "HIGH",
        resource,
        call,
        order,
        item,
        message,
        remedy: remedies.settle(call),
      },
    };
  });
}

function isHeldOrOff(_shop: Shop, { stage, hold, parts }: Item): boolean {
  return stage === "removed" || hold !== undefined || parts.some((part) => part.hold !== undefined);
}

function ofHolds(shop: Shop): Finding[] {
  const findings: Finding[] = [];
  for (const item of shop.itemsWhere(isHeldOrOff)) {
    const { id, order, stage, hold, parts } = item;
    const byOutcome = parts.some((part) => part.hold !== undefined);
    if (stage === "removed") {
      findings.push({
        condition: {
          kind: "ITEM_HELD",
          priority: "LOW",
          order,
          item: id,
          message: `${id} is off the line.`,
          remedy: remedies.returnItem(id),
        },
      });
    } else if ((byOutcome || hold !== undefined) && !shop.isLeaving(item)) {
      const advice = byOutcome ? " Look at it. Have the step done again, let it stand, or scrap the item." : "";
      const message = `${id} is held: ${shop.whyHeld(item)?.replace(/\.$/, "")}.${advice}`;
      const remedy = shop.book.orderOf(item).hold
        ? remedies.releaseOrder(order)
        : remedies[byOutcome ? "judgeItem" : "releaseItem"](id);
      findings.push({
        condition: { kind: "ITEM_HELD", priority: byOutcome ? "MEDIUM" : "LOW", order, item: id, message, remedy },
      });
    }
  }
  for (const { content, hold } of shop.book.heldOrders) {
    const message = `The order ${content.id} is ${hold && heldBy(hold)}.`;
    findings.push({
      condition: {
        kind: "ITEM_HELD",
        priority: "LOW",
        order: content.id,
        message,
        remedy: remedies.releaseOrder(content.id),
      },
    });
  }
  return findings;
}
