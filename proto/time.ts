/** A length of time in milliseconds. */
export type Duration = number;

/** A reading of both clocks, in milliseconds. `wall` may jump, so it only labels things; time-outs use `steady`. */
export interface Now {
  readonly wall: number;
  readonly steady: number;
}

export const second: Duration = 1000;
export const minute: Duration = 60 * second;
export const hour: Duration = 60 * minute;
export const day: Duration = 24 * hour;

export function isoTime(wall: number): string {
  return new Date(wall).toISOString();
}

export function toSeconds(duration: Duration): number {
  return Math.round(duration) / second;
}
