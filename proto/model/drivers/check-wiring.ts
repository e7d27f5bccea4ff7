import { own } from "../../plain.ts";
import { listed } from "../../wording.ts";
import { type Findings, type Path, unknownName } from "../check-finding.ts";
import type { ActuatorTarget, SignalSource } from "./driver.ts";
import { sizeOf, tableOf } from "./modbus.ts";
import { beatPoints, isWired, type Points, sourceOf, targetOf, type Wired } from "./wiring.ts";

/** A wired resource has every point on a device, since a simulated level must never guard a real pump. */
export function* checkWiring(wired: Wired, points: Points, path: Path): Findings {
  if (!isWired(wired)) return;
  const { driver } = wired;
  const beats = wired.watchdog !== false;
  const signals = [...points.signals, ...(beats ? [beatPoints.signal] : [])];
  const actuators = [...points.actuators.map(([name]) => name), ...(beats ? [beatPoints.actuator] : [])];
  const tagged = driver === undefined || driver.type === "module" ? [] : Object.keys(driver.tags);
  const all = [...signals, ...actuators];
  for (const name of tagged) yield* unknownName([...path, "driver", "tags", name], name, all, "point");
  for (const name of Object.keys(wired.signals ?? {}))
    yield* unknownName([...path, "signals", name], name, signals, "signal");
  for (const name of Object.keys(wired.actuators ?? {}))
    yield* unknownName([...path, "actuators", name], name, actuators, "actuator");

  const uses = [
    ...signals.map((name) => ({ name, key: "signals" as const, place: sourceOf(wired, name) })),
    ...actuators.map((name) => ({ name, key: "actuators" as const, place: targetOf(wired, name) })),
  ];
  const unbound = uses.filter(({ place }) => place === undefined).map(({ name }) => name);
  if (unbound.length > 0) yield { path: driver ? [...path, "driver"] : path, message: whyUnbound(unbound) };

  const users = new Map<string, string>();
  for (const { name, key, place } of uses) {
    if (place === undefined) continue;
    const isOwn = own<unknown>(wired[key] ?? {}, name) !== undefined;
    const here = [...path, ...(isOwn ? [key, name] : tagged.includes(name) ? ["driver", "tags", name] : ["driver"])];
    const spots = spotsOf(place);
    const other = spots.map((spot) => users.get(spot)).find((user) => user !== undefined);
    for (const spot of spots) users.set(spot, name);
    if (key === "signals") continue;
    if (place.type === "modbus" && !["coil", "holding"].includes(tableOf(place.tag)))
      yield { path: here, message: `${name} is written, so it must be a coil or a holding register.` };
    else if (other !== undefined)
      yield { path: here, message: `${name} is written where ${other} is. Give each a place of its own.` };
  }
}

function whyUnbound(names: string[]): string {
  const lacksBeat = names.includes(beatPoints.actuator) || names.includes(beatPoints.signal);
  return (
    `It drives real equipment, but these have no place on a device: ${listed(names)}. ` +
    "Give each one under the driver's `tags`, or under `signals` or `actuators`." +
    (lacksBeat ? " For a device that cannot echo the edge's beat, write `watchdog: false`." : "")
  );
}

/** The nodes or bits that a point takes up. */
function spotsOf(place: SignalSource | ActuatorTarget): string[] {
  if (place.type === "opcua") {
    const { node, field }: { node: string; field?: string } =
      typeof place.tag === "string" ? { node: place.tag } : place.tag;
    return [`${place.url} ${node.startsWith("nsu=") ? node : `nsu=${place.namespace};${node}`} ${field}`];
  }
  if (place.type !== "modbus") return [];
  const { host, port, unit, countFrom, tag } = place;
  const table = tableOf(tag);
  const first = 16 * ((tag[table] ?? 0) - countFrom) + (tag.bit ?? 0);
  const length = tag.bit === undefined ? 16 * sizeOf(tag) : 1;
  return Array.from({ length }, (_, bit) => `${host}:${port} ${unit} ${table} ${first + bit}`);
}
