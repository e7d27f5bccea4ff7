import type { Congestion as Figures } from "../../../proto/model/fleet-view.ts";
import { type Duration, second } from "../../../proto/time.ts";

/** The weight of the newest move in a running mean. */
const weight = 0.2;
/** A figure is told anew when it has changed by this share. Each telling is a message and an event. */
const notable = 0.2;

/** How the floor has been lately, for those who quote and plan moves. */
export class Congestion {
  private fetch: Duration = 0;
  private taken: Duration = 0;
  private promised: Duration = 0;
  private told: Figures | undefined;

  noteFetch(took: Duration): void {
    this.fetch += weight * (took - this.fetch);
  }

  /** `promised` is what it would have taken on an empty floor. */
  noteDrive(took: Duration, promised: Duration): void {
    if (promised === Infinity) return;
    this.taken += weight * (took - this.taken);
    this.promised += weight * (promised - this.promised);
  }

  /** The same object until there is news. */
  figures(usable: number): Figures {
    const { told } = this;
    const slowdown = this.promised > 0 ? Math.max(1, this.taken / this.promised) : 1;
    const fetchSeconds = this.fetch / second;
    const isNear = (now: number, before: number): boolean => Math.abs(now - before) <= notable * Math.max(1, before);
    if (told?.usable === usable && isNear(slowdown, told.slowdown) && isNear(fetchSeconds, told.fetchSeconds))
      return told;
    this.told = { usable, slowdown: Number(slowdown.toFixed(2)), fetchSeconds: Number(fetchSeconds.toFixed(1)) };
    return this.told;
  }
}
