import { Track } from "../conveyors/track.ts";
import { own } from "../plain.ts";
import { largestCircuit } from "../routes/circuits.ts";
import { counted, listed, quoted } from "../wording.ts";
import { duplicateIds, type Finding, type Findings, type Path, repeatsIn, unknownName } from "./check-finding.ts";
import { checkTemplates } from "./check-templates.ts";
import { type Conveyor, describeTrack, type Motion, motionsOf, transfersOf } from "./conveyor.ts";
import { isKindOf } from "./matching.ts";
import type { Plant } from "./plant.ts";
import { allOptionChoices, Variant } from "./variant.ts";

/** Each stage relies on those before it. */
export function checkConveyor(plant: Plant, conveyor: Conveyor): Finding[] {
  const path = ["resources", plant.resources.indexOf(conveyor)];
  const track = new Track(describeTrack(conveyor, plant.resources));
  const stages: Findings[] = [
    checkAlone(plant, conveyor),
    checkSections(conveyor, path),
    checkTransfers(conveyor, path),
    checkStands(plant, conveyor, track, path),
    checkCircuit(plant, conveyor, track, path),
    checkRoom(conveyor, track, path),
    checkDrivers(plant, conveyor, path),
  ];
  for (const stage of stages) {
    // A mistake in a type is found in each of its sections.
    const findings = new Map([...stage].map((finding) => [JSON.stringify(finding), finding]));
    if (findings.size > 0) return [...findings.values()];
  }
  return [];
}

/** For a product that is otherwise sound. */
export function* checkProductsOnConveyor({ products, skills }: Plant): Findings {
  for (const [index, product] of products.entries()) {
    const variants = product.steps.some(({ after }) => after.length > 1) ? allOptionChoices(product) : [];
    const steps = variants.flatMap((options) => [...new Variant(product, options).steps.values()]);
    for (const [number, { id, skill }] of product.steps.entries()) {
      const path = ["products", index, "steps", number];
      if (steps.some((step) => step.id === id && step.inputs.length > 1)) {
        const message = `${id} joins parts, and a station's zone on a conveyor holds one pallet. Make the product one chain of steps, in which the station adds the other parts.`;
        yield { path: [...path, "after"], message };
      }
      if (skills.some((spanning) => isKindOf(spanning, skill))) {
        const message = `${skill} spans resources, and its pallet would block a zone between the actions. Make each action a step.`;
        yield { path: [...path, "skill"], message };
      }
    }
  }
}

function* checkAlone({ resources, transport, layout }: Plant, conveyor: Conveyor): Findings {
  for (const [key, given] of Object.entries({ transport, layout })) {
    if (given !== undefined) yield { path: [key], message: `${conveyor.id} carries all parts. Remove this.` };
  }
  for (const [index, other] of resources.entries()) {
    if (other === conveyor || (other.kind !== "conveyor" && other.kind !== "fleet")) continue;
    const fix = other.kind === "fleet" ? "Remove one of them." : "Make both one conveyor, with more sections.";
    yield { path: ["resources", index], message: `${conveyor.id} carries all parts of this plant. ${fix}` };
  }
}

function* checkSections({ sections = [], sectionTypes = {} }: Conveyor, path: Path): Findings {
  const ids = sections.map(({ id }) => id);
  yield* duplicateIds([...path, "sections"], ids, "section");
  for (const [index, { type, next }] of sections.entries()) {
    yield* unknownName([...path, "sections", index, "type"], type, Object.keys(sectionTypes), "section type");
    if (next !== undefined) yield* unknownName([...path, "sections", index, "next"], next, ids, "section");
  }
}

function* checkTransfers(conveyor: Conveyor, path: Path): Findings {
  const transfers = transfersOf(conveyor);
  if (transfers.length === 0) yield { path, message: "It has no zones. Give it `transfers`, or `sections`." };
  const repeats = new Map(repeatsIn(transfers.map(({ from, to }) => `${from}/${to}`)));
  for (const [index, { from, to, path: within }] of transfers.entries()) {
    const here = [...path, ...within];
    if (from === to) yield { path: here, message: `It leads from ${from} to itself. Give it two zones.` };
    if (repeats.has(index))
      yield { path: here, message: `Another transfer already leads from ${from} to ${to}. Remove one.` };
  }
}

function* checkStands({ resources }: Plant, conveyor: Conveyor, { zones }: Track, path: Path): Findings {
  const stores = resources.flatMap(({ id, kind }) => (kind === "store" ? id : []));
  for (const store of Object.keys(conveyor.stores))
    yield* unknownName([...path, "stores", store], store, stores, "store");
  const owners = new Map<string, string>();
  for (const [index, resource] of resources.entries()) {
    if (resource.kind === "conveyor" || resource.kind === "fleet") continue;
    const { id, at } = resource;
    const here = ["resources", index, "at"];
    if (at === undefined) {
      yield { path: here, message: `${conveyor.id} must know where to find this resource. Add \`at\` with a zone.` };
      continue;
    }
    yield* unknownName(here, at, zones, "zone");
    if (owners.has(at))
      yield { path: here, message: `${owners.get(at)} is at ${quoted(at)} too. Give each resource its own zone.` };
    owners.set(at, id);
    if (resource.kind === "store" && own(conveyor.stores, id) === undefined) {
      const message = `It does not say how pallets come out of ${id}. Add ${id}: { load: { duration: 2s }, unload: { duration: 2s } }.`;
      yield { path: [...path, "stores"], message };
    }
  }
}

function* checkCircuit({ resources }: Plant, conveyor: Conveyor, track: Track, path: Path): Findings {
  const transfers = transfersOf(conveyor);
  const circuit = largestCircuit(transfers);
  const [inside = ""] = circuit;
  const strays = track.zones.filter((zone) => !circuit.has(zone));
  const unreached = strays.filter((zone) => track.route(inside, zone) === undefined);
  const traps = strays.filter((zone) => !unreached.includes(zone));
  const named = (zones: string[]): string => {
    const there = resources.flatMap((one) => ("at" in one && zones.includes(one.at ?? "") ? one.id : []));
    return `${listed(zones)}${there.length > 0 ? ` (with ${listed(there)})` : ""}`;
  };
  const placeOf = (zones: string[]): Path => [
    ...path,
    ...(transfers.find(({ from, to }) => zones.includes(from) || zones.includes(to))?.path ?? []),
  ];
  const fix = "Add the missing transfer, or correct a zone's name.";
  if (unreached.length > 0)
    yield { path: placeOf(unreached), message: `No pallet can get from ${inside} to ${named(unreached)}. ${fix}` };
  if (traps.length > 0)
    yield { path: placeOf(traps), message: `No pallet can get back from ${named(traps)} to ${inside}. ${fix}` };
}

function* checkRoom({ pallets }: Conveyor, track: Track, path: Path): Findings {
  const [tightest] = track.description.transfers
    .filter(({ to }) => !track.isSiding(to))
    .map(({ from, to }) => ({ from, to, room: track.roomBeyond(from, to) }))
    .sort((a, b) => a.room.length - b.room.length);
  const most = Math.max(1, tightest?.room.length ?? 1);
  if (pallets <= most) return;
  const cause =
    tightest === undefined
      ? "they cannot pass each other"
      : `one in ${tightest.from} cannot enter ${tightest.to} once the others fill ${listed(tightest.room)}`;
  const message = `It could jam with ${pallets} pallets: ${cause}. Allow at most ${counted(most, "pallet")}, or add zones there.`;
  yield { path: [...path, "pallets"], message };
}

function* checkDrivers({ resources }: Plant, conveyor: Conveyor, path: Path): Findings {
  const placeOf = (motion: Motion): Path => [...path, ...(motion.driver === conveyor.driver ? [] : motion.path)];
  for (const motion of motionsOf(conveyor, resources).values()) {
    const { driver, parameters } = motion;
    const here = [...placeOf(motion), "driver"];
    if (driver?.type === "human")
      yield { path: here, message: "Only a workstation's skill can be a human task. Give it a machine's driver." };
    const [first] = driver === undefined ? [] : checkTemplates(driver, Object.keys(parameters), here);
    if (first === undefined) continue;
    yield { ...first, message: `From ${motion.from} to ${motion.to}: ${first.message}` };
    return;
  }
}
