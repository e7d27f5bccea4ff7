import type { KnownEvent } from "../../../proto/events/events.ts";
import { type Conveyor, conveyorSkills } from "../../../proto/model/conveyor.ts";
import type { DeviceCall } from "../../runtime/device.ts";
import { demand } from "./census.ts";

interface Passage {
  part: string;
  from: string | undefined;
  to: string | undefined;
  /** After a fault, it stays between the zones until a person comes. */
  isStuck?: boolean;
}

/** Where the pallets really are. It knows nothing of what the conveyor's agent believes. */
export class ZoneJudge {
  private readonly zones = new Map<string, string>();
  private readonly passages = new Map<string, Passage>();
  /** The conveyor may move their empty places on before it hears of that. */
  private readonly takenOff = new Set<string>();
  /** By call: what a person is told to do about it. */
  private readonly instructions = new Map<string, string>();

  constructor(readonly conveyor: Conveyor) {}

  get isStill(): boolean {
    return [...this.passages.values()].every(({ isStuck }) => isStuck);
  }

  begin({ id, skill, parameters, parts: [part = ""] = [] }: DeviceCall): void {
    const from = skill === conveyorSkills.load ? undefined : String(parameters.from);
    const to = skill === conveyorSkills.unload ? undefined : String(parameters.to);
    if (from === undefined) this.takenOff.delete(part);
    if (this.takenOff.has(part)) return;
    const zone = this.zones.get(part);
    demand(zone === from, () => `${id} takes ${part} from ${from ?? "a store"}, but it is in ${zone ?? "a store"}.`);
    const other = to === undefined ? undefined : this.holderOf(to);
    demand(other === undefined, () => `${id} sends ${part} into ${to}, which ${other} has.`);
    this.passages.set(id, { part, from, to });
    const aboard = new Set([...this.zones.keys(), ...[...this.passages.values()].map((one) => one.part)]).size;
    demand(aboard <= this.conveyor.pallets, () => `${aboard} pallets are on a conveyor for ${this.conveyor.pallets}.`);
  }

  end(call: string, isWell: boolean): void {
    const passage = this.passages.get(call);
    if (isWell) this.finish(call, passage?.to);
    else if (passage !== undefined) passage.isStuck = true;
  }

  checkWork(station: string, at: string | undefined, part: string): void {
    const zone = this.zones.get(part) ?? "a store";
    demand(zone === at, () => `${station} acts on ${part} in ${at}, but it is in ${zone}.`);
  }

  takeOff(isMeant: (part: string) => boolean): void {
    for (const [call, { part }] of this.passages) if (isMeant(part)) this.finish(call, "in a person's hands");
    for (const part of [...this.zones.keys()].filter(isMeant)) {
      this.zones.delete(part);
      this.takenOff.add(part);
    }
  }

  /** People do what they say that they have done. */
  observe(event: KnownEvent): void {
    if (event.type === "item.removed") this.takeOff((part) => part.startsWith(`${event.item}/`));
    else if (event.type === "resource.emptied") this.takeOff((part) => event.parts.includes(part));
    else if (event.type === "call.doubted") this.instructions.set(event.call, event.reason);
    if (event.type !== "call.settled" || event.resource !== this.conveyor.id) return;
    const passage = this.passages.get(event.call);
    const told = this.instructions.get(event.call) ?? "";
    if (told.includes("Take off all")) this.takeOff((part) => !told.includes(` ${part} in `));
    else if (passage?.isStuck)
      this.finish(event.call, { done: passage.to, redo: passage.from, scrap: undefined }[event.verdict]);
  }

  private finish(call: string, zone: string | undefined): void {
    const passage = this.passages.get(call);
    if (passage === undefined) return;
    this.passages.delete(call);
    if (zone === undefined) this.zones.delete(passage.part);
    else this.zones.set(passage.part, zone);
  }

  private holderOf(zone: string): string | undefined {
    const standing = [...this.zones].find(([, at]) => at === zone)?.[0];
    return standing ?? [...this.passages.values()].find(({ to }) => to === zone)?.part;
  }
}
