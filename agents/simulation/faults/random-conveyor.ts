import { checkPlant } from "../../../proto/model/check.ts";
import { checkMakeable } from "../../../proto/model/check-makeable.ts";
import type { Conveyor } from "../../../proto/model/conveyor.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Product } from "../../../proto/model/product.ts";
import type { Resource } from "../../../proto/model/resource.ts";
import type { Random } from "../random.ts";
import { randomPlant } from "./random-plant.ts";

/** Each move is many calls, so only every so many seeds have a conveyor. */
export const seedsPerConveyor = 30;

export function hasConveyor(seed: string): boolean {
  return Number(seed) % seedsPerConveyor === 11;
}

/** A random plant on a random network, more often than not with as many pallets as `check` allows. */
export function randomConveyorPlant(random: Random, options: { holds: boolean }): Plant {
  for (;;) {
    const { layout: _layout, transport: _transport, resources, products, ...rest } = randomPlant(random, options);
    const places = resources.filter((one) => one.kind === "store" || one.kind === "workstation");
    const { transfers, stands } = network(random, places.length);
    const handling = { load: { duration: "50ms" }, unload: { duration: "50ms" } };
    const stores = Object.fromEntries(places.flatMap(({ id, kind }) => (kind === "store" ? [[id, handling]] : [])));
    const parallel = random.chance(0.15) ? random.integer(1, 2) : undefined;
    const conveyor: Conveyor = { id: "belt", kind: "conveyor", pallets: 1, parallel, transfers, stores };
    const standing = places.map((place, index): Resource => {
      const slots = place.kind === "store" ? 10 : place.slots;
      return { ...place, slots, at: stands[index] };
    });
    const plant = { ...rest, resources: [...standing, conveyor], products: products.map(asChain) };
    conveyor.pallets = random.chance(0.7) ? 12 : random.integer(2, 5);
    while (conveyor.pallets > 0 && checkPlant(plant).length > 0) conveyor.pallets--;
    if (conveyor.pallets > 1 && checkMakeable(plant).every(({ makeable, variants }) => makeable === variants))
      return plant;
  }
}

/** A ring with bypasses, shortcuts, ways back and sidings. Resources stand anywhere, also on the only way through. */
function network(random: Random, resources: number): { transfers: Conveyor["transfers"]; stands: string[] } {
  const zones = Array.from({ length: random.integer(resources, resources + 4) }, (_, index) => `z${index + 1}`);
  const links = new Map<string, [string, string]>();
  const link = (from: string, to: string): unknown => from !== to && links.set(`${from} ${to}`, [from, to]);
  const addZone = (): string => `z${zones.push(`z${zones.length + 1}`)}`;
  const ring = [...zones];
  for (const [index, zone] of ring.entries()) link(zone, ring[(index + 1) % ring.length] ?? zone);
  for (let extras = random.integer(0, 5); extras > 0; extras--) {
    const [from, to] = random.pick([...links.values()]);
    const kind = random.pick(["bypass", "bypass", "siding", "shortcut", "way back"] as const);
    if (kind === "shortcut") link(random.pick(ring), random.pick(ring));
    else if (kind === "way back") link(to, from);
    else {
      const added = addZone();
      link(from, added);
      link(added, kind === "siding" ? from : random.pick(ring));
    }
  }
  const transfers = [...links.values()].map(([from, to]) => ({ from, to, duration: `${random.integer(2, 8) * 10}ms` }));
  const shuffled = zones.map((zone) => ({ zone, rank: random.next() })).sort((a, b) => a.rank - b.rank);
  return { transfers, stands: shuffled.map(({ zone }) => zone) };
}

/** A zone holds one pallet, so nothing is joined. */
function asChain(product: Product): Product {
  const steps = product.steps.map((step, index) => {
    const previous = step.id === "strip" ? undefined : product.steps[index - 1];
    return { ...step, after: previous === undefined ? [] : [previous.id] };
  });
  return { ...product, steps };
}
