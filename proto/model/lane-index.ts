import { admits, type Lane, type Layout, lanesOf } from "./layout.ts";

/** Finds the lane that a vehicle takes between two neighbouring points. */
export class LaneIndex {
  private readonly exits = new Map<string, Lane[]>();

  constructor(layout: Layout | undefined) {
    for (const lane of lanesOf(layout)) this.exits.set(lane.from, [...(this.exits.get(lane.from) ?? []), lane]);
  }

  /** The first that its type may use. */
  between(from: string, to: string, type: string | undefined): Lane | undefined {
    return this.exits.get(from)?.find((lane) => lane.to === to && admits(lane, type));
  }
}
