import type { Capabilities } from "../../proto/model/capabilities.ts";
import type { Duration } from "../../proto/time.ts";
import type { Observations } from "./observations.ts";
import type { Quote, Source } from "./tender.ts";

/** One slow drive, as with a breakdown, says little about the next. */
const greatestSlowness = 3;

/** Quotes moves: the shortest path at the fleet's speed, corrected by how long drives have really taken. */
export class TransportAgent {
  constructor(
    private readonly capabilities: Capabilities,
    private readonly observations: Observations,
    /** Names the fleets and the layout that the observations are of. */
    private readonly key: string,
  ) {}

  observe(from: string, to: string, took: Duration): void {
    const expected = this.capabilities.travel(from, to);
    if (took > 0 && expected > 0 && expected < Infinity)
      this.observations.add(this.key, Math.min(took / expected, greatestSlowness));
  }

  quote(sources: readonly Source[], station: string): Quote {
    const slowness = this.observations.of(this.key)?.mean ?? 1;
    const quote = { arrivesIn: 0, longest: 0, driving: 0 };
    for (const { at, readyIn } of sources) {
      const drive = this.capabilities.travel(at, station) * slowness;
      quote.arrivesIn = Math.max(quote.arrivesIn, readyIn + drive);
      quote.longest = Math.max(quote.longest, drive);
      quote.driving += drive;
    }
    return quote;
  }
}
