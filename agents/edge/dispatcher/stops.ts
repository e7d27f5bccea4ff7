import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import type { Condition } from "../../../proto/model/alarm.ts";
import type { Cause } from "../../../proto/packml/hierarchy.ts";
import { commandToResume } from "../../../proto/packml/states.ts";
import type { UnitRecord } from "../packml/unit.ts";
import { remedies } from "./remedies.ts";

/** A resource that follows its line, or a module, or will return by itself, is no alarm of its own. */
const priorities: Partial<Record<Cause, Condition["priority"]>> = { person: "LOW", refusals: "HIGH", device: "HIGH" };

const ofHealth = { GOOD: "LOW", WARNING: "LOW", MAINTENANCE_DUE: "MEDIUM", FAILED: "HIGH" } as const;

/** A line that a person has taken out of production is an alarm, as a resource is. */
export function stopsOfLine(line: string, { state, own, mode, above }: UnitRecord): Condition[] {
  if (own === undefined) return mode === "PRODUCTION" || mode === above?.mode ? [] : [outOfProduction(line, mode)];
  const command = commandToResume(state);
  const message = `${line} is ${state}: ${own.reason.replace(/\.$/, "")}.`;
  return [
    {
      kind: "RESOURCE_HELD",
      priority: "LOW",
      resource: line,
      message,
      remedy: command && remedies.command(line, command),
    },
  ];
}

function outOfProduction(unit: string, mode: string): Condition {
  const message = `${unit} is in ${mode}, and gets no work.`;
  return { kind: "RESOURCE_HELD", priority: "LOW", resource: unit, message, remedy: remedies.produce(unit) };
}

/** What a resource's PackML states and health ask of a person. */
export function stopsOf(
  resource: string,
  { state, reason, cause, mode, directive, modules = [], health, troubles = [] }: ResourceStatus,
): Condition[] {
  const conditions: Condition[] = [];
  const held = { kind: "RESOURCE_HELD", resource, priority: "LOW" } as const;
  const priority = cause && priorities[cause];
  const isPassing = cause === "device" && (state === "SUSPENDED" || health?.state === "FAILED");
  if (priority !== undefined && !isPassing) {
    const command = commandToResume(state);
    const message = `${resource} is ${state}: ${reason.replace(/\.$/, "")}.`;
    conditions.push({ ...held, priority, message, remedy: command && remedies.command(resource, command) });
  } else if (
    mode !== undefined &&
    mode !== directive?.mode &&
    !troubles.some(({ equipment }) => equipment === resource)
  )
    conditions.push(outOfProduction(resource, mode));
  for (const module of modules) {
    const command = commandToResume(module.state);
    const how = module.state === "EXECUTE" ? `in ${module.mode}` : `${module.state}: ${module.reason}`;
    const id = `${resource}/${module.id}`;
    const remedy = command && module.mode === undefined ? remedies.command(id, command) : remedies.produce(id);
    conditions.push({
      ...held,
      equipment: module.id,
      message: `${module.id} of ${resource} is ${how}. Its skills are not offered.`,
      remedy,
    });
  }
  if (health !== undefined) {
    const message = `The health of ${resource} is ${health.state}: ${health.reason}.`;
    conditions.push({
      kind: "HEALTH",
      priority: ofHealth[health.state],
      resource,
      message,
      remedy: remedies.command(resource, "serviced"),
    });
  }
  return conditions;
}
