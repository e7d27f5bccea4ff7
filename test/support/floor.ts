import { HttpDevice, type Post } from "./http-device.ts";
import { until } from "./wait.ts";

export interface FloorOptions {
  /** Whether the machines have a `status` address. They do unless told otherwise. */
  status?: boolean;
  /** Whether a vehicle carries the parts. Otherwise they move at once. */
  fleet?: boolean;
}

export type Floor = Awaited<ReturnType<typeof startFloor>>;

/** The steps of each product, in the order of the alphabet. */
export const stepsOf = { bracket: ["arm", "base", "weld"], bar: ["cut"] };

/** Two saws, a welder and a vehicle that count what they do, and the plant that drives them. */
export async function startFloor({ status = true, fleet = false }: FloorOptions = {}) {
  const machines = {
    "saw-1": await HttpDevice.start({ status, duration: 60 }),
    "saw-2": await HttpDevice.start({ status, duration: 60 }),
    welder: await HttpDevice.start({ status, duration: 40 }),
    vehicle: await HttpDevice.start({ status, duration: 10 }),
  };
  const all = Object.values(machines);
  const station = (id: keyof typeof machines, name: string) => ({
    ...{ id, kind: "workstation", at: id, slots: 2 },
    skills: [{ name, duration: "1s", driver: machines[id].driver }],
  });
  const vehicles = [{ id: "vehicle", at: "dock", driver: machines.vehicle.driver }];
  const plant = {
    format: 1,
    name: "brackets",
    transport: fleet ? undefined : "none",
    resources: [
      { id: "store", kind: "store", at: "dock", slots: 8 },
      station("saw-1", "Cut"),
      station("saw-2", "Cut"),
      station("welder", "Weld"),
      ...(fleet ? [{ id: "fleet", kind: "fleet", speed: "10m/s", vehicles }] : []),
    ],
    layout: {
      points: { dock: [0, 0], "saw-1": [1, 0], "saw-2": [0, 1], welder: [1, 1] },
      paths: ["saw-1", "saw-2"].flatMap((saw) => ["dock", "welder"].map((end) => [saw, end])),
    },
    products: [
      {
        id: "bracket",
        steps: [
          // So that saw-1 gets work, however slow the cloud has found it.
          { id: "base", skill: "Cut", resources: ["saw-1"] },
          { id: "arm", skill: "Cut" },
          { id: "weld", skill: "Weld", after: ["base", "arm"] },
        ],
      },
      { id: "bar", steps: [{ id: "cut", skill: "Cut" }] },
    ],
  };

  return {
    machines,
    plant,
    /** Every post, refused ones included. */
    posts: (): Post[] => all.flatMap(({ posts }) => posts),
    /** The steps that were really begun, for one order or for all. */
    work: (order?: string): Post[] =>
      all.flatMap(({ begun }) => begun).filter(({ item, step }) => step && (!order || item?.startsWith(`${order}/`))),
    /** What a person finds who walks from machine to machine. */
    stateOf: (call: string) => all.map((one) => one.stateOf(call)).find((state) => state !== "never began"),
    stop: async (): Promise<void> => void (await Promise.all(all.map((machine) => machine.stop()))),
  };
}

/** The call that one of the machines is in the middle of. It still is when the caller goes on. */
export function atWork(machines: HttpDevice[], timeout?: number): Promise<Post> {
  const running = (machine: HttpDevice) => machine.begun.find(({ call }) => machine.stateOf(call) === "running");
  return until("a machine is at work", () => machines.map(running).find(Boolean), { interval: 2, timeout });
}

/** From now on, a machine's calls do not end until the returned function is called. */
export function jam(machine: HttpDevice): () => void {
  const { duration } = machine;
  machine.duration = Infinity;
  return () => {
    machine.duration = duration;
    machine.finish();
  };
}
