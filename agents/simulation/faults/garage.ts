import type { CallResult } from "../../../proto/model/call.ts";
import { type Fleet, isGuided } from "../../../proto/model/fleet.ts";
import type { FleetView } from "../../../proto/model/fleet-view.ts";
import type { Call } from "../../edge/engine/call.ts";
import type { VehicleTask } from "../../runtime/vehicle.ts";
import { collisionAmong } from "../vehicles/collisions.ts";
import type { SimulatedVehicle } from "../vehicles/simulated-vehicle.ts";
import { demand } from "./census.ts";
import type { Stage } from "./stage.ts";
import type { World } from "./world.ts";

interface Truck {
  id: string;
  fleet: string;
  bay: string;
  vehicle: SimulatedVehicle;
  /** The tasks that it has been sent, by their ids. */
  tasks: Map<string, VehicleTask>;
  load?: string;
  /** Something has befallen it that is not over yet. */
  isAiling?: boolean;
  /** A person has taken it off the floor. */
  isGone?: boolean;
}

/** What befalls guided vehicles, what a person does about it, and the promise that no two ever meet. */
export class Garage {
  private readonly trucks: Truck[];
  private readonly fleets: Fleet[];
  private requests = 0;

  constructor(
    private readonly stage: Stage,
    private readonly world: World,
  ) {
    this.fleets = stage.plant.resources.filter((one): one is Fleet => one.kind === "fleet" && isGuided(one));
    this.trucks = this.fleets.flatMap(({ id: fleet, vehicles }) =>
      vehicles.flatMap(({ id, at }) => {
        const vehicle = world.machines.get(fleet)?.vehicles?.vehicle(id);
        return vehicle === undefined ? [] : { id, fleet, bay: at, vehicle, tasks: new Map() };
      }),
    );
    for (const truck of this.trucks) this.equip(truck);
  }

  walkRound(): void {
    const { time, random, weather } = this.stage;
    if (this.trucks.length === 0) return;
    time.after(random.between(200, 1500), () => this.walkRound());
    const truck = random.pick(this.trucks);
    if (!truck.isAiling && random.chance(weather.vehicleMishap)) this.strike(truck);
    for (const { id } of this.fleets) this.tidy(id, this.world.panelOf(id)?.fleet);
  }

  /** What a person finds who looks for the part of a move. Nothing, if the call is no move of a guided fleet. */
  inspect(fleet: string, id: string): "running" | CallResult | undefined {
    const json = this.world.boxOf(fleet).disk.read(fleet, "calls", id);
    const { guidance, parts: [part] = [], leg }: Partial<Call> = json === undefined ? {} : JSON.parse(json);
    if (guidance === undefined || part === undefined || leg === undefined) return undefined;
    const isAtWork = ({ vehicle, tasks, isGone }: Truck): boolean =>
      !isGone &&
      vehicle.state.tasks.some(({ id, status }) => tasks.get(id)?.part === part && /waiting|running/.test(status));
    if (this.trucks.some(isAtWork)) return "running";
    return this.stage.physics.isIn(part, leg.to)
      ? { kind: "outcome", outcome: "ok", outputs: {} }
      : { kind: "refusal", reason: "it did not arrive" };
  }

  /** A person has carried these to the store. */
  unload(parts: readonly string[]): void {
    for (const truck of this.trucks.filter(({ load }) => load !== undefined && parts.includes(load))) {
      truck.load = undefined;
      truck.vehicle.set({ loaded: false });
    }
  }

  private equip(truck: Truck): void {
    const { stage } = this;
    const { quirks } = truck.vehicle;
    quirks.ignores = (command): boolean => {
      for (const task of command.kind === "order" ? command.order.waypoints.flatMap(({ tasks }) => tasks) : [])
        truck.tasks.set(task.id, task);
      return stage.befalls("deafness", "vehicle misses a command");
    };
    quirks.task = (): { failure?: string } =>
      stage.befalls("carrierFault", "vehicle's task fails") ? { failure: "the gripper slipped" } : {};
    quirks.changed = (done): void => {
      const present = this.trucks.flatMap(({ id, vehicle, isGone }) => (isGone ? [] : [[id, vehicle] as const]));
      const collision = collisionAmong(present);
      demand(collision === undefined, () => collision ?? "");
      if (done?.part === undefined || done.resource === undefined) return;
      const { kind, part, resource } = done;
      stage.narrate(() => `${truck.id} has done the ${kind} of ${part} at ${resource}`);
      const isThere = stage.plant.resources.some(
        (one) => one.id === resource && "at" in one && one.at === truck.vehicle.points[0],
      );
      demand(isThere, () => `${truck.id} serves ${resource} from ${truck.vehicle.points}.`);
      demand(truck.load === (kind === "drop" ? part : undefined), () => `${truck.id} has ${truck.load} at a ${kind}.`);
      truck.load = kind === "pick" ? part : undefined;
      if (kind === "pick") stage.physics.pick(part, resource, truck.id);
      else stage.physics.put(part, resource);
    };
  }

  private strike(truck: Truck): void {
    const { stage } = this;
    const { vehicle, id } = truck;
    const mishap = stage.random.pick(mishaps);
    const mendLater = (mend: () => void): void => {
      truck.isAiling = true;
      stage.time.after(stage.random.pick([500, 3000, 8000]) * stage.random.between(0.5, 1.5), mend);
    };
    const lasts = (set: (isOn: boolean) => void): void => {
      set(true);
      mendLater(() => {
        set(false);
        truck.isAiling = false;
      });
    };
    stage.note(mishap, id);
    if (mishap === "vehicle silent") lasts((isOn) => vehicle.setSilence(isOn ? "no radio" : undefined));
    else if (mishap === "vehicle breaks down") lasts((isOn) => vehicle.setFault(isOn ? "bumper" : undefined));
    else if (mishap === "vehicle in manual mode") lasts((isOn) => vehicle.setManual(isOn));
    else if (mishap === "vehicle forgets its order") vehicle.reboot();
    else {
      truck.isGone = true;
      vehicle.setSilence("it is switched off");
      vehicle.reboot();
      mendLater(() => this.bringBack(truck));
    }
  }

  /** Its bay is blocked first, so that nobody drives in as it is put down. */
  private bringBack(truck: Truck): void {
    const { stage, world } = this;
    const { vehicle, bay, fleet } = truck;
    if (!truck.isGone) return;
    stage.time.after(1000, () => this.bringBack(truck));
    world.ask(fleet, "block", { id: this.newId(), point: bay }, () => {
      const { vehicles = [], closures = [] } = world.panelOf(fleet)?.fleet ?? {};
      const others = this.trucks.filter((other) => other !== truck && !other.isGone);
      const isTaken =
        others.some((other) => other.vehicle.points.includes(bay) || other.vehicle.state.ahead > 0) ||
        vehicles.some(({ id, way }) => id !== truck.id && way.some(({ point }) => point === bay));
      if (isTaken || !truck.isGone || !closures.some(({ point }) => point === bay)) return;
      vehicle.carryTo(bay);
      Object.assign(truck, { isGone: false, isAiling: false });
      vehicle.setSilence(undefined);
      stage.note("vehicle back elsewhere", truck.id);
    });
  }

  private tidy(fleet: string, view: FleetView | undefined): void {
    const { world, stage } = this;
    for (const { point, path } of view?.closures ?? [])
      world.ask(fleet, "block", { id: this.newId(), point, path, blocked: false });
    for (const { id, state, battery } of view?.vehicles ?? []) {
      const truck = this.trucks.find((one) => one.id === id);
      if (battery === 0) truck?.vehicle.set({ battery: 100 });
      if (truck?.isGone && state === "SILENT")
        world.ask(fleet, "vehicle", { id: this.newId(), vehicle: id, action: "clear" }, () =>
          stage.note("vehicle cleared", id),
        );
      else if (
        !truck?.isAiling &&
        (state === "BROKEN" || state === "CLEARED" || state === "SILENT" || state === "PAUSED")
      )
        world.ask(fleet, "vehicle", { id: this.newId(), vehicle: id, action: "return" });
    }
  }

  private newId(): string {
    return `garage-${++this.requests}`;
  }
}

const mishaps = [
  "vehicle silent",
  "vehicle breaks down",
  "vehicle in manual mode",
  "vehicle forgets its order",
  "vehicle taken away",
] as const;
