import type { Duration } from "../../../proto/time.ts";
import type { Random } from "../random.ts";

/** How bad things are in one run. Each seed draws its own rates, and some of them are zero. */
export interface Weather {
  /** Chances for each message. */
  loss: number;
  doubling: number;
  delaying: number;
  /** Chances for each call, or each question about one. */
  refusal: number;
  deafness: number;
  lostReply: number;
  silence: number;
  carrierFault: number;
  /** The chance, about once a second, that something befalls a guided vehicle. */
  vehicleMishap: number;
  /** The share of the time for which a station's guard is open. */
  openGuard: number;
  /** The mean time between two larger troubles, such as a crash or a cut. */
  calm: Duration;
}

export const fairWeather: Weather = {
  loss: 0,
  doubling: 0,
  delaying: 0,
  refusal: 0,
  deafness: 0,
  lostReply: 0,
  silence: 0,
  carrierFault: 0,
  vehicleMishap: 0,
  openGuard: 0,
  calm: Infinity,
};

export function drawWeather(random: Random): Weather {
  const upTo = (most: number): number => (random.chance(0.4) ? 0 : random.between(0, most));
  return {
    loss: upTo(0.15),
    doubling: upTo(0.15),
    delaying: upTo(0.15),
    refusal: upTo(0.15),
    deafness: upTo(0.08),
    lostReply: upTo(0.1),
    silence: upTo(0.7),
    carrierFault: upTo(0.05),
    vehicleMishap: 0.25,
    openGuard: 0.2,
    calm: random.pick([400, 1000, 3000]),
  };
}
