import type { Link } from "./link.ts";

/** An agent's links, and when each next has something to do. So a turn does not visit the many that rest. */
export class Agenda {
  private readonly links: Link[] = [];
  private readonly places = new Map<string, number>();
  /** By place, on the steady clock. */
  private readonly due: number[] = [];

  get all(): readonly Link[] {
    return this.links;
  }

  get dueAt(): number {
    let first = Infinity;
    for (const at of this.due) if (at < first) first = at;
    return first;
  }

  add(link: Link): void {
    this.places.set(link.peer, this.links.length);
    this.links.push(link);
    this.due.push(-Infinity);
  }

  /** The link to a peer. Whoever takes it may change it, so it is due until the next `serve`. */
  take(peer: string): Link | undefined {
    const place = this.places.get(peer);
    if (place === undefined) return undefined;
    this.due[place] = -Infinity;
    return this.links[place];
  }

  /** Visits the links that are due, in the order in which they were added. */
  visit(now: number, visitor: (link: Link, place: number) => void): void {
    const { links, due } = this;
    for (let place = 0; place < due.length; place++) {
      const link = (due[place] ?? now) <= now ? links[place] : undefined;
      if (link !== undefined) visitor(link, place);
    }
  }

  /** The last visit of a turn, after which each link rests for as long as it can. */
  serve(now: number, visitor: (link: Link) => void): void {
    this.visit(now, (link, place) => {
      visitor(link);
      this.due[place] = link.dueAt;
    });
  }
}
