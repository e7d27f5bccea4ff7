import { type Frame, frame as frameSchema } from "../../../proto/messages/frame.ts";
import { cloudId } from "../../../proto/messages/subjects.ts";
import { validate } from "../../../proto/validate.ts";
import type { Stage } from "./stage.ts";

const longestDelay = 4000;

type Cut = (from: string, to: string) => boolean;

/** The brokers and cables. They lose, delay, double and reorder, and can be cut. */
export class Wires {
  private readonly cuts = new Set<Cut>();
  /** By sender and receiver: the last frame to arrive, and the furthest entry sent. */
  private readonly routes = new Map<string, { arrival: number; epoch?: string; sent: number }>();

  constructor(
    private readonly stage: Stage,
    private readonly deliver: (from: string, to: string, frame: Frame) => void,
  ) {}

  get uplinkIsCut(): boolean {
    return this.isCut("dispatcher", cloudId) || this.isCut(cloudId, "dispatcher");
  }

  cut(which: Cut, duration: number): void {
    this.cuts.add(which);
    this.stage.time.after(duration, () => this.cuts.delete(which));
  }

  mend(): void {
    this.cuts.clear();
  }

  isCut(from: string, to: string): boolean {
    for (const cut of this.cuts) if (cut(from, to)) return true;
    return false;
  }

  send(from: string, to: string, frame: Frame): void {
    const { stage } = this;
    const key = `${from} ${to}`;
    const route = this.routes.get(key) ?? { arrival: 0, sent: 0 };
    this.routes.set(key, route);
    if (frame.after !== undefined) {
      if (route.epoch === frame.epoch && frame.after < route.sent) stage.census.note("entries resent");
      Object.assign(route, { epoch: frame.epoch, sent: (frame.events ?? frame.messages)?.at(-1)?.sequence });
    }
    if (this.isCut(from, to) || stage.befalls("loss", "message lost")) return;
    const text = frame.after === undefined ? undefined : JSON.stringify(frame);
    for (let copies = stage.befalls("doubling", "message doubled") ? 2 : 1; copies > 0; copies--) {
      const delay = stage.befalls("delaying", "message delayed") ? longestDelay * stage.random.next() ** 3 : 1;
      const arrival = stage.time.elapsed + delay;
      if (arrival < route.arrival) stage.census.note("message reordered");
      route.arrival = Math.max(route.arrival, arrival);
      stage.time.after(delay, () => this.deliver(from, to, text === undefined ? frame : this.decode(text)));
    }
  }

  /** A sample of the frames also passes the check that production makes at the border. */
  private decode(text: string): Frame {
    return this.stage.random.chance(0.1) ? validate(frameSchema, JSON.parse(text), "A frame") : JSON.parse(text);
  }
}
