import type { Closure } from "../../../proto/model/fleet-view.ts";
import { compareText } from "../../../proto/plain.ts";
import type { Memory, Records } from "../../runtime/memory.ts";

export type Place = Pick<Closure, "point" | "path">;

/** With `isFailure`, the fleet has blocked it itself, since a door or a lift there failed. */
type Blocked = Closure & { isFailure?: true };

/** The points and paths that are blocked until a person opens them. */
export class Closures {
  private readonly blocked: Records<Blocked>;

  constructor(memory: Memory) {
    this.blocked = memory.records("closures");
  }

  get all(): Blocked[] {
    return this.blocked.values().sort((a, b) => compareText(keyOf(a), keyOf(b)));
  }

  find(place: Place): Blocked | undefined {
    return this.blocked.get(keyOf(place));
  }

  block(closure: Blocked): void {
    this.blocked.set(keyOf(closure), closure);
  }

  open(place: Place): void {
    this.blocked.delete(keyOf(place));
  }

  forTraffic(): { points: [string, string][]; lanes: { from: string; to: string; reason: string }[] } {
    const { all } = this;
    return {
      points: all.flatMap((one): [string, string][] => (one.point === undefined ? [] : [[one.point, whyClosed(one)]])),
      lanes: all.flatMap((one) => {
        if (one.path === undefined) return [];
        const [[from, to], reason] = [one.path, whyClosed(one)];
        return [
          { from, to, reason },
          { from: to, to: from, reason },
        ];
      }),
    };
  }
}

export function whyClosed({ by, reason }: Closure): string {
  return `blocked by ${by}${reason ? ` (${reason})` : ""}`;
}

export function nameOf({ point, path }: Place): string {
  return path === undefined ? `the point ${point}` : `the path between ${path[0]} and ${path[1]}`;
}

/** No name has a slash. */
function keyOf({ point = "", path }: Place): string {
  return path === undefined ? point : path.toSorted(compareText).join("/");
}
