import type { Part } from "../../proto/model/book.ts";
import type { TakenOrder } from "../../proto/model/order.ts";
import type { Plant } from "../../proto/model/plant.ts";
import { hasteOfWaits, type PartSnapshot, type Snapshot } from "../../proto/model/snapshot.ts";
import { own } from "../../proto/plain.ts";
import { compile } from "../../proto/skills/compile.ts";
import type { Invocation } from "../../proto/skills/program.ts";
import { surroundingsOfSite } from "../../proto/skills/surroundings.ts";
import { withCellsAsStations } from "../../proto/tanks/station.ts";
import { childTrace } from "../../proto/trace.ts";
import type { Errand, Span } from "../edge/dispatcher/spans.ts";
import { resumedId } from "./resumed-device.ts";
import { retrace } from "./retraced-span.ts";

/** A snapshot's steps that span resources, in the dispatcher's words. */
export class SpansInProcess {
  readonly open: { span: Span; program: Invocation }[] = [];
  private readonly programs = new Map<string, Invocation>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly plant: Plant,
  ) {}

  /** Puts the part into its step, unless that cannot be retraced in this plant. Then the step begins again. */
  resume(part: Part, view: PartSnapshot, order: TakenOrder): void {
    const { snapshot } = this;
    const known = snapshot.spans?.find(({ call }) => call === view.span?.call);
    const program = known && this.programOf(known.skill);
    if (view.span === undefined || known === undefined || program === undefined) return;
    const hasArrived = view.at === view.station && view.movingTo === undefined;
    const standing = { at: snapshot.at, resources: snapshot.resources, holds: view.span.holds, hasArrived };
    const { run, actions = [] } = retrace(known, program, hasteOfWaits(snapshot), standing) ?? {};
    const task = actions.find(({ open }) => open.leaf.remote?.withPart);
    if (run === undefined || task?.open.leaf.skill !== view.span.action) return;
    if (task?.running !== undefined && (task.running.call !== view.call || task.running.resource !== part.at)) return;

    part.span = run.id;
    if (task !== undefined) {
      const { id, leaf, parameters, under } = task.open;
      const at = leaf.remote?.at ?? [];
      part.demand = { parameters, action: { id, skill: leaf.skill, at, under } };
      part.station = at.find((station) => station === view.station);
      part.ticket = Math.max(known.startedAt, ...known.actions.map(({ end }) => end?.at ?? 0));
    }
    const errands = actions.flatMap(({ open: { id, leaf, parameters, under }, running }): Errand | [] => {
      if (running === undefined || leaf.remote?.withPart) return [];
      const [command, { resource }] = [resumedId(running.call), running];
      return { action: id, command, resource, skill: leaf.skill, parameters, under };
    });
    const { skill, parameters, item, step, startedAt } = known;
    const span: Span = {
      id: run.id,
      skill,
      parameters,
      priority: order.content.priority,
      ticket: startedAt,
      trace: childTrace(order.trace, run.id),
      parent: order.trace,
      work: { item, part: part.id, step, attempt: (own(part.attempts, step) ?? 0) + 1 },
      run,
      errands,
      startedAt,
    };
    this.open.push({ span, program });
  }

  private programOf(name: string): Invocation | undefined {
    const skill = this.plant.skills.find((one) => one.name === name);
    if (skill !== undefined && !this.programs.has(name))
      this.programs.set(name, compile(skill, surroundingsOfSite(withCellsAsStations(this.plant))));
    return this.programs.get(name);
  }
}
