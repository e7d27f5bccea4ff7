import type { TaskKind, VehicleCommand, Waypoint } from "../../agents/runtime/vehicle.ts";

/** "a b:pick | c" is a base of two points, with a task, and a horizon of one. */
export function order(id: string, update: number, text: string, first = 0): VehicleCommand {
  const words = text.split(" ");
  const base = words.includes("|") ? words.indexOf("|") : words.length;
  const waypoints = words
    .filter((word) => word !== "|")
    .map((word, place): Waypoint => {
      const [point = "", ...kinds] = word.split(":");
      const tasks = kinds.map((kind) => ({
        id: kind,
        kind: kind as TaskKind,
        resource: "saw",
        part: "p/1",
        expected: 4000,
      }));
      return { index: first + place, point, released: place < base, tasks };
    });
  return { kind: "order", order: { id, update, waypoints } };
}
