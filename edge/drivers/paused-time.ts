import type { DeviceCall } from "../../agents/runtime/device.ts";
import type { Duration } from "../../proto/time.ts";
import { Recent } from "./recent.ts";

/** How long each call has stood paused. A driver's time-outs do not run meanwhile. */
export class PausedTime {
  private readonly calls = new Recent<{ before: Duration; since?: number }>();

  begin(call: DeviceCall): void {
    this.calls.set(call.id, { before: this.of(call), since: performance.now() });
  }

  /** At the wish to go on, so that a device which never does runs into its time-out. */
  end(call: DeviceCall): void {
    this.calls.set(call.id, { before: this.of(call) });
  }

  of({ id }: DeviceCall): Duration {
    const { before = 0, since } = this.calls.get(id) ?? {};
    return before + (since === undefined ? 0 : performance.now() - since);
  }
}
