import { limits } from "../../../proto/limits.ts";
import type { Alarm } from "../../../proto/model/alarm.ts";
import { second } from "../../../proto/time.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Notice } from "../../runtime/device.ts";
import type { Memory, Records } from "../../runtime/memory.ts";

/** Tells the plant's webhook of each change of an alarm: in order, and at least once up to a limit. */
export class Notices {
  private readonly waiting: Records<Notice & { number: number }>;
  private first: number;
  private failures = 0;
  /** On the steady clock. Infinite while a post is open. */
  private nextTry = -Infinity;

  constructor(
    memory: Memory,
    private readonly site: string | undefined,
    private readonly newId: () => string,
  ) {
    this.waiting = memory.records("notices");
    if (site === undefined) this.waiting.clear();
    this.first = this.waiting.size === 0 ? 1 : Math.min(...this.waiting.values().map(({ number }) => number));
  }

  add(type: string, alarm: Alarm): void {
    if (this.site === undefined) return;
    const number = this.first + this.waiting.size;
    this.waiting.set(String(number), { number, id: this.newId(), type, site: this.site, alarm });
    if (this.waiting.size > limits.notices) this.dropFirst();
  }

  post(turn: Turn): void {
    const next = this.waiting.get(String(this.first));
    if (next === undefined) return;
    if (turn.now.steady < this.nextTry) {
      turn.wakeIn(this.nextTry - turn.now.steady);
      return;
    }
    const { number: _number, ...notice } = next;
    this.nextTry = Infinity;
    turn.act({ kind: "notify", id: notice.id, notice });
  }

  posted(id: string, error: string | undefined, turn: Turn): void {
    this.failures = error === undefined ? 0 : this.failures + 1;
    this.nextTry =
      turn.now.steady + (error === undefined ? 0 : Math.min(second * 2 ** (this.failures - 1), limits.noticePause));
    const done = error === undefined || this.failures >= limits.noticeTries;
    if (done && this.waiting.get(String(this.first))?.id === id) this.dropFirst();
  }

  private dropFirst(): void {
    this.waiting.delete(String(this.first++));
    this.failures = 0;
  }
}
