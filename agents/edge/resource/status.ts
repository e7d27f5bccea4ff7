import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import type { Engine } from "../engine/engine.ts";
import { tasksAt } from "./human-tasks.ts";

type CallStatus = Pick<ResourceStatus, "doubts" | "queued" | "locks" | "tasks" | "actions" | "errands">;

/**
 * After a restart, composite calls ask for this, as for a set of no locks. The grant comes after the dispatcher has
 * compared histories, and after all that it had to say meanwhile, such as that their parts have been taken away.
 */
export const leaveToGoOn = (epoch: string): string => `${epoch}-resume`;

/** What the dispatcher must know of a resource's calls. Those that simply run are not in it. */
export function statusOfCalls(resource: string, epoch: string, engine: Engine): CallStatus {
  const doubts: CallStatus["doubts"] = [];
  const queued: CallStatus["queued"] = [];
  const errands: CallStatus["errands"] = [];
  const blocker = blockerIn(engine);
  for (const { id: call, state, item, of, load, parts, local, reason, isBlocked, inherited } of engine.notable) {
    if (inherited !== undefined && item !== undefined && parts === undefined && of === undefined)
      errands.push({ span: inherited.span, item });
    if (reason === undefined) continue;
    const begun = state === "RUNNING" || undefined;
    if (state === "IN_DOUBT") doubts.push({ call, item, of, load: load && parts?.length, reason });
    // A call made by hand matters once it is stuck, since it may hold shared locks.
    else if (local && !(begun && (isBlocked || blocker))) continue;
    else if (isBlocked || blocker === undefined) queued.push({ call, reason, begun, isBlocked });
    else queued.push({ call, reason: `${reason}, while ${blocker}`, begun, isBlocked: true });
  }
  const tasks = tasksAt(resource, engine);
  const locks = engine.locks.claims();
  if (engine.composites.anyUnconfirmed) locks.push({ call: leaveToGoOn(epoch), locks: [], granted: false });
  return {
    doubts,
    queued,
    locks,
    tasks: tasks.length > 0 ? tasks : undefined,
    errands: errands.length > 0 ? errands : undefined,
    actions: engine.actionsStarted || undefined,
  };
}

/** If nothing is under way, those that wait for a lock wait on a call that is blocked or in doubt. This tells of it. */
function blockerIn(engine: Engine): string | undefined {
  for (const { skill, state, reason, isBlocked } of engine.notable) {
    if (state === "QUEUED" || (state === "RUNNING" && !isBlocked)) continue;
    if (engine.isUnderWay) return undefined;
    return state === "IN_DOUBT" ? `${skill} is in doubt` : `${skill} waits for ${reason}`;
  }
  return undefined;
}
