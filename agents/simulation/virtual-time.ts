import TinyQueue from "tinyqueue";
import type { Duration, Now } from "../../proto/time.ts";
import type { Clock } from "../runtime/ports.ts";

interface Appointment {
  at: number;
  /** Keeps appointments of one instant in the order in which they were made. */
  number: number;
  callback: (() => void) | undefined;
}

/** Time that leaps from one appointment to the next. */
export class VirtualTime implements Clock {
  elapsed: Duration = 0;
  private readonly appointments = new TinyQueue<Appointment>([], (a, b) => a.at - b.at || a.number - b.number);
  private made = 0;

  constructor(private readonly startsAt: number) {}

  now(): Now {
    return { wall: this.startsAt + Math.round(this.elapsed), steady: this.elapsed };
  }

  after(delay: Duration, callback: () => void): () => void {
    const appointment: Appointment = { at: this.elapsed + delay, number: ++this.made, callback };
    this.appointments.push(appointment);
    return () => {
      appointment.callback = undefined;
    };
  }

  soon(callback: () => void): void {
    this.appointments.push({ at: this.elapsed, number: ++this.made, callback });
  }

  /** Keeps all appointments within the given time. With none given, it runs until nothing is left to happen. */
  run(duration: Duration = Infinity): void {
    const end = this.elapsed + duration;
    while (this.step(end));
    if (end < Infinity) this.elapsed = end;
  }

  /** Keeps the next appointment, if there is one by `end`. */
  step(end = Infinity): boolean {
    const next = this.appointments.peek();
    if (next === undefined || next.at > end) return false;
    this.appointments.pop();
    if (next.callback !== undefined) this.elapsed = next.at;
    next.callback?.();
    return true;
  }
}
