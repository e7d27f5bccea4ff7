import TinyQueue from "tinyqueue";
import { limits } from "../limits.ts";
import type { Network, Stretch } from "./network.ts";

export interface PipeRoute {
  from: string;
  to: string;
  /** The equipment between the two tanks, in order, and the stretches of pipe. */
  path: string[];
  stretches: string[];
  metres: number;
  pump: string;
  /** What liquid reaches beside the path, and the valves that must be shut to keep it there. */
  beside: string[];
  seals: string[];
}

export interface RouteWish {
  from: string;
  to: string;
  /** Equipment and stretches that it must not pass. A valve among them can still seal it. */
  avoid?: readonly string[];
  /** Equipment that it must not even wet. */
  taken?: readonly string[];
  /** Valves that do not shut. A branch must be sealed beyond them. */
  leaking?: readonly string[];
  /** It must pass at least one of each of these. */
  through?: readonly (readonly string[])[];
}

/**
 * The shortest route by pipe length through exactly one pump, that uses nothing twice, passes no other tank, and can
 * be sealed from every other branch.
 */
export function findRoute(network: Network, wish: RouteWish): PipeRoute | undefined {
  return wish.from === wish.to ? undefined : new Search(network, wish).run();
}

/** What must be locked for it. Its seals are not: another route could open one only by wetting some of this. */
export function touchedBy({ from, to, path, beside }: PipeRoute): string[] {
  return [from, ...path, ...beside, to];
}

/** Branch and bound. The ways in and out of a pump may not cross, so no plain shortest-path search finds it. */
class Search {
  private readonly avoid: Set<string>;
  private readonly taken: Set<string>;
  private readonly leaking: Set<string>;
  /** Lower bounds on the way that is left: before the pump, and after it. */
  private readonly left = [new Map<string, number>(), new Map<string, number>()] as const;
  private readonly path: string[] = [];
  private readonly stretches: string[] = [];
  private readonly beside: string[] = [];
  private readonly seals: string[] = [];
  private best: PipeRoute | undefined;
  private steps = 0;

  constructor(
    private readonly network: Network,
    private readonly wish: RouteWish,
  ) {
    this.taken = new Set(wish.taken);
    this.leaking = new Set(wish.leaking);
    this.avoid = new Set([...(wish.avoid ?? []), ...this.taken, ...this.leaking]);
  }

  run(): PipeRoute | undefined {
    const { from, to } = this.wish;
    if (this.avoid.has(from) || this.avoid.has(to)) return undefined;
    this.avoidWhatTanksFlood();
    this.measureBack();
    this.leave(from, 0, undefined);
    return this.best;
  }

  private readonly isShut = (valve: string): boolean => !this.leaking.has(valve);

  /** What is open to a third tank can be on no route. Knowing that early spares a search that finds nothing. */
  private avoidWhatTanksFlood(): void {
    const { network, wish } = this;
    for (const [id, kind] of network.kinds) {
      if (kind !== "tank" || id === wish.from || id === wish.to) continue;
      const next = network.at(id).map(({ to }) => to);
      for (const flooded of [id, ...network.spread(next, this.isShut).wetted]) this.avoid.add(flooded);
    }
  }

  private measureBack(): void {
    const { network, wish } = this;
    const queue = new TinyQueue([{ id: wish.to, pumped: true, metres: 0 }], (a, b) => a.metres - b.metres);
    for (let next = queue.pop(); next !== undefined; next = queue.pop()) {
      const { id, pumped, metres } = next;
      const known = this.left[pumped ? 1 : 0];
      const isPump = network.kinds.get(id) === "pump";
      if (known.has(id) || this.avoid.has(id) || id === wish.from || (isPump && !pumped)) continue;
      known.set(id, metres);
      for (const back of network.at(id)) {
        const isPassable = network.at(back.to).some((forth) => forth.id === back.id && forth.isPassable);
        if (isPassable && back.to !== wish.to && !this.avoid.has(back.id))
          queue.push({ id: back.to, pumped: pumped && !isPump, metres: metres + back.metres });
      }
    }
  }

  private leave(at: string, metres: number, pump: string | undefined): void {
    const ways = this.network
      .at(at)
      .map((stretch) => ({ stretch, least: metres + stretch.metres + this.leftAfter(stretch, pump) }))
      .filter(({ least }) => least < Infinity)
      .sort((a, b) => a.least - b.least);
    for (const { stretch, least } of ways) {
      if (least >= (this.best?.metres ?? Infinity) - 1e-9 || ++this.steps > limits.pipeSearchSteps) return;
      const { beside, seals } = this;
      const before = [beside.length, seals.length] as const;
      if (at === this.wish.from || this.seal(at, stretch)) this.enter(stretch, metres + stretch.metres, pump);
      [beside.length, seals.length] = before;
    }
  }

  private leftAfter({ id, to, isPassable }: Stretch, pump: string | undefined): number {
    const isUsed = this.path.includes(to) || this.seals.includes(to) || this.beside.includes(to);
    const isPump = this.network.kinds.get(to) === "pump";
    if (!isPassable || isUsed || this.avoid.has(id) || (isPump && pump !== undefined)) return Infinity;
    return this.left[isPump || pump !== undefined ? 1 : 0].get(to) ?? Infinity;
  }

  private enter({ id, to }: Stretch, metres: number, pump: string | undefined): void {
    const { path, stretches, wish } = this;
    stretches.push(id);
    if (to !== wish.to) {
      path.push(to);
      this.leave(to, metres, this.network.kinds.get(to) === "pump" ? to : pump);
      path.pop();
    } else if (
      pump !== undefined &&
      (wish.through ?? []).every((any) => any.some((one) => path.includes(one) || stretches.includes(one)))
    ) {
      const around = { beside: [...new Set(this.beside)], seals: [...new Set(this.seals)] };
      this.best = { from: wish.from, to, path: [...path], stretches: [...stretches], metres, pump, ...around };
    }
    stretches.pop();
  }

  /** Whether the other branches at a place end at shut valves, and neither in a tank nor back on the route. */
  private seal(at: string, onward: Stretch): boolean {
    const branches = this.network.at(at).filter(({ id }) => id !== onward.id && id !== this.stretches.at(-1));
    if (branches.length === 0) return true;
    const next = branches.map(({ to }) => to);
    const { wetted, seals, tanks } = this.network.spread(next, this.isShut, [at]);
    const isOnRoute = (id: string): boolean => id === onward.to || this.path.includes(id);
    this.beside.push(...wetted);
    this.seals.push(...seals);
    return tanks.length === 0 && !seals.some(isOnRoute) && !wetted.some((id) => isOnRoute(id) || this.taken.has(id));
  }
}
