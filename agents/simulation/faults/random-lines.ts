import { type Plant, plant as plantSchema } from "../../../proto/model/plant.ts";
import type { Line } from "../../../proto/packml/hierarchy.ts";
import { Random } from "../random.ts";

const machineTypes = plantSchema.shape.machineTypes.parse({
  drive: {
    states: { Ready: "EXECUTE", Parked: "HELD", Tripped: "ABORTED", Off: "STOPPED" },
    transitions: [
      {
        name: "trip",
        from: ["Ready", "Parked", "Off"],
        to: "Tripped",
        causes: [{ method: "Trip" }, { command: "ABORT" }],
      },
      { name: "park", from: "Ready", to: "Parked", causes: [{ command: "HOLD" }] },
      { name: "leave", from: "Parked", to: "Ready", causes: [{ command: "UNHOLD" }] },
      { name: "stop", from: ["Ready", "Parked"], to: "Off", causes: [{ command: "STOP" }] },
      { name: "clear", from: "Tripped", to: "Off", causes: [{ command: "CLEAR" }] },
      { name: "start", from: "Off", to: "Ready", causes: [{ command: "START" }] },
    ],
  },
});

/** One plant in three gets a line with a cell in it, under any rules, and some modules and device machines. */
export function withLines(plant: Plant, seed: string): Plant {
  const random = new Random(`${seed} lines`);
  if (!random.chance(1 / 3)) return plant;
  const ids = plant.resources.map(({ id }) => id).filter(() => random.chance(0.85));
  const inCell = ids.filter(() => random.chance(0.4));
  const lineOf = (id: Line["kind"], members: string[]): Line[] => {
    const rule = random.pick([
      {},
      {},
      { coupled: true },
      { coupled: true },
      { atLeast: Math.ceil(members.length / 2) },
    ]);
    return members.length > 0 ? [{ id: `${id}-1`, kind: id, members, ...rule }] : [];
  };
  const cells = lineOf("cell", inCell);
  const lines = [
    ...lineOf("line", [...ids.filter((id) => !inCell.includes(id)), ...cells.map(({ id }) => id)]),
    ...cells,
  ];

  const machines: NonNullable<Plant["machines"]> = [];
  const resources = plant.resources.map((resource) => {
    if (resource.kind !== "workstation") return resource;
    const head = { id: "head", skills: [random.pick(resource.skills).name], coupled: random.chance(0.3) };
    const modules = random.chance(0.35) ? [head] : undefined;
    const module = random.chance(0.5) ? modules?.[0]?.id : undefined;
    if (random.chance(0.35)) machines.push({ id: "drive", type: "drive", resource: resource.id, module, with: {} });
    return { ...resource, modules };
  });
  return { ...plant, resources, lines, machineTypes, machines };
}
