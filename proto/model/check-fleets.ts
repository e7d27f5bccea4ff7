import { own } from "../plain.ts";
import { duplicateIds, type Findings, type Path, unknownName } from "./check-finding.ts";
import { fleetsOf } from "./check-reach.ts";
import { fleetSkill } from "./description.ts";
import { type Fleet, isGuided, isSelfGuided } from "./fleet.ts";
import { floorSemaphore, foreignTo } from "./floor-share.ts";
import { type Layout, pathsOf } from "./layout.ts";
import type { Plant } from "./plant.ts";

/** What is wrong with the fleets by themselves. */
export function* checkFleets(plant: Plant, layout: Layout): Findings {
  if (own(plant.semaphores, floorSemaphore) !== undefined) {
    yield {
      path: ["semaphores", floorSemaphore],
      message: "Fleets take turns by a semaphore of this name. Choose another.",
    };
  }
  const pathTypes = pathsOf(layout).flatMap(({ types = [] }) => types);
  for (const [path, fleet] of fleetsOf(plant)) {
    const types = [...new Set([...Object.keys(fleet.types ?? {}), ...pathTypes])];
    const foreign = isGuided(fleet) ? foreignTo(plant, fleet) : undefined;
    for (const [index, vehicle] of fleet.vehicles.entries()) {
      const here = [...path, "vehicles", index];
      if (vehicle.type !== undefined) yield* unknownName([...here, "type"], vehicle.type, types, "vehicle type");
      if (foreign?.has(vehicle.at)) {
        const message = `A vehicle of another fleet starts at ${vehicle.at} too. Give each a point of its own.`;
        yield { path: [...here, "at"], message };
      }
      if (isGuided(fleet) && isSelfGuided(vehicle)) {
        const message =
          "With this driver a vehicle finds its own way, so it cannot be under `traffic: control`. Use the vda5050 driver, or a fleet of its own.";
        yield { path: [...here, "driver"], message };
      } else if (!isGuided(fleet) && vehicle.driver !== undefined && !isSelfGuided(vehicle)) {
        const message =
          "A VDA 5050 vehicle needs traffic control, which this fleet lacks. Remove `traffic: none`, and any vehicle with another driver.";
        yield { path: [...here, "driver"], message };
      }
    }
    const { chargeBelow = 0, chargeTo = 100 } = fleet.battery ?? {};
    if (chargeBelow >= chargeTo) {
      yield { path: [...path, "battery", "chargeTo"], message: `It must be above the chargeBelow of ${chargeBelow}.` };
    }
    yield* checkGateSkills(fleet, path, plant);
  }
}

function* checkGateSkills({ skills = [], semaphores = {} }: Fleet, path: Path, plant: Plant): Findings {
  yield* duplicateIds(
    [...path, "skills"],
    skills.map(({ name }) => name),
    "skill of this fleet",
    "name",
  );
  const locks = [...Object.keys(semaphores), ...Object.keys(plant.semaphores)];
  for (const [index, skill] of skills.entries()) {
    const here = [...path, "skills", index];
    if (skill.name === fleetSkill)
      yield { path: [...here, "name"], message: "Every fleet has this skill already. Choose another name." };
    if (skill.duration === undefined)
      yield { path: [...here, "duration"], message: "It is missing. Say how long the skill takes, such as 5s." };
    for (const [number, lock] of skill.locks.entries())
      yield* unknownName([...here, "locks", number], lock, locks, "semaphore");
  }
}
