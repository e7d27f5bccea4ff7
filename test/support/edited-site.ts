import { expect } from "vitest";
import { cloudPlan } from "../../agents/cloud/plan.ts";
import { dispatcherPlan } from "../../agents/edge/dispatcher/plan.ts";
import { resourcePlan } from "../../agents/edge/resource/plan.ts";
import { Host } from "../../agents/runtime/host.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { SimulatedDevice } from "../../agents/simulation/simulated-device.ts";
import { VirtualTime } from "../../agents/simulation/virtual-time.ts";
import { conceal } from "../../proto/edits/conceal.ts";
import { withBases } from "../../proto/edits/resolve.ts";
import { parseRequest } from "../../proto/messages/requests.ts";

/** A site and its cloud in virtual time. Each agent has a process and a journal of its own. Times are in seconds. */
export class EditedSite {
  readonly time = new VirtualTime(0);
  readonly events = [];
  readonly spans = [];
  readonly journals = new Map<string, MemoryJournal>();
  /** The agents that hear nothing, and are not heard. */
  readonly cutOff = new Set<string>();
  /** The agents whose disks take nothing. */
  readonly diskFull = new Set<string>();
  /** Asked before and after each write. If it says so, the process dies there. */
  dies = (_agent: string): boolean => false;
  private readonly running = new Map();
  private readonly machines = new Map();
  private count = 0;

  constructor(
    public plant,
    private readonly policy = "tables",
  ) {
    for (const id of this.ids) this.start(id);
    this.run(1);
  }

  get ids(): string[] {
    return ["cloud", "dispatcher", ...this.plant.resources.map(({ id }) => id)];
  }

  get desk() {
    return this.agent("dispatcher").edits;
  }

  get views() {
    return this.agent("dispatcher").views;
  }

  get runningPlant() {
    return this.desk.keeper.running.setup.plant;
  }

  agent(id: string) {
    return this.running.get(id)?.hosted.agent;
  }

  all(type: string) {
    return this.events.filter((event) => event.type === type);
  }

  run(seconds: number): this {
    this.time.run(seconds * 1000);
    return this;
  }

  kill(id: string): void {
    this.running.get(id)?.host.stop();
    this.running.delete(id);
  }

  start(id: string): void {
    this.kill(id);
    const { plant, time } = this;
    const disk = this.journals.get(id) ?? new MemoryJournal();
    this.journals.set(id, disk);
    const survives = () => {
      if (this.dies(id)) this.kill(id);
      return this.running.has(id);
    };
    const journal = Object.assign(Object.create(disk), {
      commit: (batch, done) => {
        if (!survives()) return;
        if (this.diskFull.has(id)) return done(new Error("the disk is full"));
        disk.write(batch);
        this.events.push(...batch.events.flatMap(({ json, event }) => (event.source === id ? JSON.parse(json) : [])));
        this.spans.push(...batch.spans);
        if (survives()) done();
      },
    });
    const send = (from, to, frame) => {
      if (!this.cutOff.has(from) && !this.cutOff.has(to)) this.running.get(to)?.hosted.receive(from, frame);
    };
    const fail = (...causes) => expect.unreachable(causes.map((cause) => cause?.stack ?? cause).join());
    const warn = (...causes) => this.diskFull.has(id) || fail(...causes);
    const observer = { committed: () => {}, warn, failed: fail };
    const ports = { clock: time, journal, network: { send }, observer, drawEpoch: () => `e${++this.count}` };
    const host = new Host(ports, { tracing: true });
    const resource = plant.resources.find((one) => one.id === id);
    if (!this.machines.has(id)) this.machines.set(id, new Map());
    const device = resource && new SimulatedDevice(resource, { clock: time, seed: "1", memory: this.machines.get(id) });
    const others = id === "cloud" ? cloudPlan(plant.site, { policy: this.policy }) : dispatcherPlan(plant);
    this.running.set(id, { host, hosted: host.add(resource ? resourcePlan(resource, plant) : others, device) });
  }

  /** Every process starts again, with this file. */
  restart(plant = this.plant): this {
    this.plant = plant;
    for (const id of this.ids) this.kill(id);
    for (const id of this.ids) this.start(id);
    return this.run(2);
  }

  ask(edge: string, verb: string, input: object) {
    let answer: unknown;
    this.running.get(edge).hosted.request(parseRequest(verb, input), (reply) => {
      answer = reply;
    });
    this.run(0.01);
    return answer;
  }

  /** Gives the edit as it then stands, or the error. */
  edit(changes: object[], more: object = {}) {
    const request = { id: `edit-${++this.count}`, by: "ann", changes, ...more };
    const answer = this.ask("dispatcher", "edit", request);
    return answer?.error ?? this.agent("dispatcher")?.edits.find(request.id);
  }

  /** `seen` is the setup as the cloud last heard of it. */
  editInCloud(id: string, changes: object[], seen = this.desk.keeper.running.setup): void {
    const proposal = { id, by: "bob", changes: withBases(conceal(seen), changes) };
    const edit = {
      id,
      state: "PENDING",
      origin: "cloud",
      by: "bob",
      at: new Date(0).toISOString(),
      changes: [],
      warnings: [],
    };
    this.input("cloud", { kind: "edit", wish: { key: id, proposal, edit } });
  }

  input(id: string, input: object): void {
    this.running.get(id).hosted.input(input);
    this.run(0.01);
  }

  /** Its own, by id. */
  recipesAt(station: string) {
    return Object.fromEntries(
      this.agent(station)
        .view()
        .description.recipes.map((recipe) => [recipe.id, recipe.with]),
    );
  }
}
