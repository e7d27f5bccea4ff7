import { createHash } from "node:crypto";
import { DataType, NodeId, type StatusCode, type UAObjectType } from "node-opcua";
import type { Alarm } from "../../proto/model/alarm.ts";
import { digestOf } from "../../proto/plain.ts";
import type { Fields } from "./events.ts";
import type { Stage } from "./stage.ts";

const severities: Record<Alarm["priority"], number> = { HIGH: 900, MEDIUM: 600, LOW: 300 };

/** What an alarm has beyond the standard's fields. Each is empty where it does not apply. */
const details = {
  Remedy: "remedy",
  Resource: "resource",
  Equipment: "equipment",
  Vehicle: "vehicle",
  Order: "order",
  Item: "item",
  Call: "call",
} as const;

export function addAlarmType({ model, objects }: Stage): UAObjectType {
  const type = model.addType("AlarmType", "Something that needs a person.", model.typeOf("AlarmConditionType"));
  for (const [name, key] of Object.entries(details)) {
    const property = { propertyOf: type, typeDefinition: "PropertyType", modellingRule: "Mandatory" } as const;
    objects.at(type).field({ name, description: `Its ${key}, or empty.`, type: DataType.String }, property);
  }
  return type;
}

export function isListed({ clearedAt, acknowledgedAt }: Alarm): boolean {
  return clearedAt === undefined || acknowledgedAt === undefined;
}

export function lastChangeOf({ raisedAt, clearedAt = raisedAt, acknowledgedAt = raisedAt }: Alarm): number {
  return Math.max(Date.parse(clearedAt), Date.parse(acknowledgedAt));
}

/**
 * An event's id begins with this, which changes only when the alarm needs acknowledging anew. So an acknowledgement
 * survives new wording and a restart, and does not count for something graver that its sender has not seen.
 */
export function occurrenceOf({ id, raisedAt, priority }: Alarm): Buffer {
  return hashOf([id, raisedAt, priority]);
}

function hashOf(content: object): Buffer {
  return createHash("sha256").update(digestOf(content)).digest().subarray(0, 8);
}

/** Parents come before their children. */
export function fieldsOfAlarm(alarm: Alarm, quality: StatusCode, conditionClass: UAObjectType): Fields {
  const [isActive, isAcknowledged] = [alarm.clearedAt === undefined, alarm.acknowledgedAt !== undefined];
  const changed = new Date(lastChangeOf(alarm));
  return {
    EventId: Buffer.concat([occurrenceOf(alarm), hashOf([alarm, quality.name])]),
    Severity: severities[alarm.priority],
    ConditionClassId: conditionClass.nodeId,
    ConditionClassName: "Process",
    ConditionName: alarm.kind,
    BranchId: NodeId.nullNodeId,
    Retain: isListed(alarm),
    EnabledState: "Enabled",
    "EnabledState/Id": true,
    ActiveState: isActive ? "Active" : "Inactive",
    "ActiveState/Id": isActive,
    "ActiveState/TransitionTime": new Date(alarm.clearedAt ?? alarm.raisedAt),
    AckedState: isAcknowledged ? "Acknowledged" : "Unacknowledged",
    "AckedState/Id": isAcknowledged,
    "AckedState/TransitionTime": new Date(alarm.acknowledgedAt ?? alarm.raisedAt),
    Quality: quality,
    "Quality/SourceTimestamp": changed,
    LastSeverity: 0,
    Comment: alarm.acknowledgedBy ?? "",
    ClientUserId: "",
    InputNode: NodeId.nullNodeId,
    SuppressedOrShelved: false,
    ...Object.fromEntries(Object.entries(details).map(([name, key]) => [name, alarm[key] ?? ""])),
  };
}
