import { limits } from "../../../proto/limits.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Excerpt } from "./recorder.ts";
import { mean } from "./statistics.ts";

/** What the dispatcher waited for calls beyond the stations' own times for them. */
export interface Exchanges {
  /** How long a message took one way. */
  latency: Duration;
  /** By call: how long it waited at its station before it began, as for a semaphore, a signal or a free tank. */
  queued: Map<string, Duration>;
}

/** `called` and `heard` are on the dispatcher's clock, and the others on the station's. */
interface Exchange {
  called?: number;
  started?: number;
  finished?: number;
  heard?: number;
  /** Whether its item waited for anything meanwhile. */
  mayHaveQueued?: boolean;
}

export function exchangesIn(excerpt: Excerpt): Exchanges {
  const whole = [...timesIn(excerpt)].flatMap(([call, { called, started, finished, heard, mayHaveQueued }]) => {
    if (called === undefined || started === undefined || finished === undefined || heard === undefined) return [];
    // `beyond` holds whether the two clocks agree or not. `before` compares them, so it serves only as a bound.
    return {
      call,
      mayHaveQueued,
      beyond: Math.max(0, heard - called - (finished - started)),
      before: started - called,
    };
  });
  // One that took longer was an outage or a restart, and is no sign of the network.
  const usual = whole.filter(({ beyond }) => beyond < limits.staleMessage);
  const direct = usual.flatMap(({ beyond, mayHaveQueued }) => (mayHaveQueued ? [] : beyond));
  const quickest = usual.reduce((least, { beyond }) => Math.min(least, beyond), usual[0]?.beyond ?? 0);
  const latency = (direct.length > 0 ? mean(direct) : quickest) / 2;
  const queued = new Map<string, Duration>();
  for (const { call, mayHaveQueued, beyond, before } of whole) {
    const time = Math.min(beyond - 2 * latency, before - latency);
    if (mayHaveQueued && time > 0) queued.set(call, time);
  }
  return { latency, queued };
}

function timesIn({ events }: Excerpt): Map<string, Exchange> {
  const exchanges = new Map<string, Exchange>();
  const of = (call: string): Exchange => {
    const exchange = exchanges.get(call) ?? {};
    exchanges.set(call, exchange);
    return exchange;
  };
  const open = new Map<string, string[]>();
  for (const event of events) {
    const { at } = event;
    if (event.type === "step.started" || event.type === "call.started") of(event.call).started = at;
    else if (event.type === "step.finished" || event.type === "call.finished") of(event.call).finished = at;
    else if (event.type === "item.state") {
      const calls = event.parts.flatMap(({ call }) => call ?? []);
      for (const call of open.get(event.item) ?? []) if (!calls.includes(call)) of(call).heard = at;
      for (const exchange of calls.map(of)) {
        exchange.called ??= at;
        exchange.mayHaveQueued ||= event.waitingFor !== undefined;
      }
      open.set(event.item, calls);
    }
  }
  return exchanges;
}
