import { own } from "../../../proto/plain.ts";
import type { Turn } from "../../runtime/agent.ts";
import { Semaphores } from "../engine/semaphores.ts";
import { sendCommand } from "./commands.ts";
import type { Shop } from "./shop.ts";
import { allTasks, isInWork, offerTaken, stationOf, type Task } from "./tasks.ts";

/** Phase: calls the recipes of the tasks whose parts have come, oldest first, with the shared locks that they need. */
export function startCalls(shop: Shop, turn: Turn): void {
  const tasks = allTasks(shop).filter((task) => stationOf(task) !== undefined);
  const semaphores = new Semaphores(shop.catalogue.site.semaphores);
  const running = new Map<string | undefined, number>();
  for (const task of tasks.filter(isInWork)) {
    semaphores.hold(task.parts[0].call?.locks ?? []);
    running.set(stationOf(task), (running.get(stationOf(task)) ?? 0) + 1);
  }
  grantLocalCalls(shop, semaphores, turn);

  for (const task of tasks) {
    const hasCome = task.parts.every(({ at, station, move, call }) => at === station && !move && !call);
    const offer = hasCome ? offerTaken(shop, task) : undefined;
    if (offer === undefined) continue;
    const { id, parallel } = offer.station;
    if ((running.get(id) ?? 0) >= parallel) {
      shop.waits.note(task.parts, `its turn at ${id} for ${task.step.id}`, id);
      continue;
    }
    const locks = offer.skill.locks.filter((lock) => own(offer.station.semaphores, lock) === undefined);
    const busy = semaphores.acquire(locks);
    if (busy.length > 0) {
      shop.waits.note(task.parts, `the semaphore ${busy.join(", ")}`);
      continue;
    }
    running.set(id, (running.get(id) ?? 0) + 1);
    shop.settings.set(id, { ...shop.settings.get(id), ...offer.parameters });
    call(shop, task, locks, turn);
  }
}

function call(shop: Shop, { item, parts }: Task, locks: string[], turn: Turn): void {
  const id = shop.newId();
  for (const part of parts) part.call = { id, locks, since: turn.now.wall };
  sendCommand(shop, item, parts[0], "start", turn);
}

/** A resource's own call keeps its locks until the resource says that it has ended, however long it is silent. */
function grantLocalCalls(shop: Shop, semaphores: Semaphores, turn: Turn): void {
  const wishes = shop.roster.all.flatMap((member) =>
    (member.status?.locks ?? []).map(({ call, locks, granted }) => ({
      member,
      call,
      locks,
      granted: granted || member.grants.includes(call),
    })),
  );
  for (const { locks, granted } of wishes) if (granted) semaphores.hold(locks);
  for (const { member, call, locks, granted } of wishes) {
    if (granted || !shop.roster.isOnline(member.id) || semaphores.acquire(locks).length > 0) continue;
    shop.roster.update(member.id, { grants: [...member.grants, call] });
    shop.tell(member.id, { type: "grant", call }, turn);
  }
}
