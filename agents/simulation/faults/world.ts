import type { EditWish } from "../../../proto/edits/edit.ts";
import { required } from "../../../proto/errors.ts";
import type { KnownEvent } from "../../../proto/events/events.ts";
import { limits } from "../../../proto/limits.ts";
import {
  type Answers,
  parseRequest,
  type Reply,
  type RequestInput,
  type Verb,
} from "../../../proto/messages/requests.ts";
import { cloudId, dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Resource } from "../../../proto/model/resource.ts";
import type { ResourceView } from "../../../proto/model/views.ts";
import { cloudPlan } from "../../cloud/plan.ts";
import { Dispatcher } from "../../edge/dispatcher/dispatcher.ts";
import { dispatcherPlan } from "../../edge/dispatcher/plan.ts";
import type { Views } from "../../edge/dispatcher/views.ts";
import { resourcePlan } from "../../edge/resource/plan.ts";
import { ResourceAgent } from "../../edge/resource/resource-agent.ts";
import type { Wish } from "../../runtime/agent.ts";
import type { Device } from "../../runtime/device.ts";
import type { Batch } from "../../runtime/ports.ts";
import { runsComposite } from "./backups.ts";
import { Box, type Lodger } from "./box.ts";
import { demand } from "./census.ts";
import { switchable } from "./commissioner.ts";
import { Machine } from "./machine.ts";
import { siteFileOf } from "./random-changes.ts";
import type { Stage } from "./stage.ts";
import { Wires } from "./wires.ts";

/** A site and its cloud: the production agents, on boxes and wires that fail. */
export class World {
  readonly wires: Wires;
  readonly boxes: Box[] = [];
  readonly cloud: Box;
  readonly site: Box;
  readonly machines = new Map<string, Machine>();
  /** The database's table of wishes that the cloud agent has not taken over. */
  wishes: (Wish | EditWish)[] = [];
  /** Told of each event of an edge, and of the cloud's own, once it is on disk. */
  readonly listeners: ((event: KnownEvent) => void)[] = [];
  /** Told of each call that a resource starts on its machine. */
  readonly starts: ((resource: string) => void)[] = [];

  constructor(private readonly stage: Stage) {
    const { plant, random } = stage;
    this.wires = new Wires(stage, (from, to, frame) => {
      for (const box of this.boxes) box.hosted(to)?.receive(from, frame);
    });
    this.cloud = this.addBox([
      { plan: cloudPlan(plant.site, { policy: random.pick(["negotiate", "negotiate", "tables"]) }) },
    ]);
    this.site = this.addBox([
      {
        plan: dispatcherPlan(siteFileOf(plant, stage.changes), undefined, stage.clock, () => true),
        connect: () => this.webhook(),
      },
    ]);
    const lodgers = plant.resources.map((resource) => this.lodgerFor(resource));
    while (lodgers.length > 0) this.addBox(lodgers.splice(0, random.pick([1, 1, 1, 2])));
  }

  get resourceBoxes(): Box[] {
    return this.boxes.filter((box) => box !== this.cloud && box !== this.site && !box.impostor);
  }

  /** What the site's API shows, while it is up. */
  get views(): Views | undefined {
    return this.dispatcher?.views;
  }

  get dispatcher(): Dispatcher | undefined {
    const agent = this.site.hosted(dispatcherId)?.agent;
    return agent instanceof Dispatcher ? agent : undefined;
  }

  /** What a resource's own panel shows, while its edge is up. */
  panelOf(id: string): ResourceView | undefined {
    const agent = this.boxOf(id).hosted(id)?.agent;
    return agent instanceof ResourceAgent ? agent.view() : undefined;
  }

  boxOf(id: string): Box {
    return required(
      this.boxes.find((box) => box.ids.includes(id)),
      `the box of ${id}`,
    );
  }

  addBox(lodgers: readonly Lodger[]): Box {
    const box = new Box(lodgers, this.stage, {
      send: (from, to, frame) => this.wires.send(from, to, frame),
      synced: (written, batch) => this.observe(written, batch),
      started: (started) => {
        if (started === this.cloud) for (const wish of this.wishes) this.feed(wish);
        if (started.ids.some((id) => runsComposite(started.disk, id)))
          this.stage.census.note(`${started === this.site ? "spanning" : "composite"} call resumed after a restart`);
      },
    });
    this.boxes.push(box);
    return box;
  }

  wish(wish: Wish | EditWish): void {
    this.wishes.push(wish);
    this.feed(wish);
  }

  /** Asks once, and now and then twice with the same id. An edge that is down or crashes gives no answer. */
  ask<V extends Verb>(edge: string, verb: V, input: RequestInput<V>, answered?: (answer: Answers[V]) => void): void {
    const { stage } = this;
    const send = (): void =>
      this.boxOf(edge)
        .hosted(edge)
        ?.request(parseRequest(verb, input), (reply: Reply) => {
          stage.narrate(() => `${edge} ${verb} ${JSON.stringify(input)} → ${JSON.stringify(reply).slice(0, 200)}`);
          if (!("error" in reply)) answered?.(reply as Answers[V]);
        });
    send();
    if (!stage.befalls("doubling", "request repeated")) return;
    stage.time.after(stage.random.between(0, 20), send);
  }

  private feed(wish: Wish | EditWish): void {
    this.cloud.hosted(cloudId)?.input("proposal" in wish ? { kind: "edit", wish } : { kind: "wish", wish });
  }

  private lodgerFor(resource: Resource): Lodger {
    const machine = new Machine(resource, this.stage);
    this.machines.set(resource.id, machine);
    const started = (): void => {
      for (const listener of this.starts) listener(resource.id);
    };
    return {
      plan: resourcePlan(resource, this.stage.plant),
      connect: () => switchable(machine.connect(), this.stage, started),
    };
  }

  private webhook(): Device {
    const { stage } = this;
    return {
      perform: (action, report) => {
        if (action.kind !== "notify") return;
        const error = stage.befalls("loss", "webhook tried again") ? "no answer" : undefined;
        stage.time.after(5, () => report({ kind: "notified", id: action.id, error }));
      },
    };
  }

  private observe(box: Box, { events, consumed }: Batch): void {
    this.wishes = this.wishes.filter(({ key }) => !consumed.includes(key));
    const assigned = events.filter(({ event }) => event.type === "step.assigned").length;
    demand(assigned < limits.roundsAtOnce / 4, () => `The dispatcher goes in circles, with ${assigned} assignments.`);
    for (const { event, json } of events) {
      if (!box.ids.includes(event.source)) continue;
      // A second copy may take a station's place, and only this tells how a composite step ended.
      if (box.impostor && event.type === "step.finished")
        for (const judge of [this.stage.physics, this.stage.equipmentJudge]) judge.observe(event as KnownEvent);
      // Only these tell which part its machine works for.
      if (box.impostor && event.type?.endsWith(".started")) this.stage.physics.interlocks.observe(event as KnownEvent);
      if (box.impostor) continue;
      this.stage.narrate(() => json);
      for (const listener of this.listeners) listener(event as KnownEvent);
    }
  }
}
