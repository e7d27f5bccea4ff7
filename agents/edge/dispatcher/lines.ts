import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Directive, Line } from "../../../proto/packml/hierarchy.ts";
import { commandToResume, isActing, type PackmlCommand, restOf } from "../../../proto/packml/states.ts";
import type { UnitView } from "../../../proto/packml/unit-view.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import { type Output, Tally } from "../packml/tally.ts";
import { isSameDirective, Unit, type UnitRecord } from "../packml/unit.ts";
import { type Member, type Wish, wishOfMembers } from "../packml/wishes.ts";
import type { Finding } from "./conditions.ts";
import { remedies } from "./remedies.ts";
import type { Roster } from "./roster.ts";

interface Group {
  line: Line;
  unit: Unit;
  tally: Tally;
  /** On the steady clock: when its members last got a directive. */
  directedAt: number;
}

/** The PackML states of a site's lines and cells. Commands go down as directives, and states come up by each line's rule. */
export class Lines {
  private readonly groups = new Map<string, Group>();
  private readonly parents = new Map<string, Group>();
  private readonly directives: Records<Directive>;
  /** The directive that each resource was last sent in this epoch. */
  private readonly sent = new Map<string, Directive | undefined>();
  private seenRoster: number | undefined;
  private changes = 0;
  private now = 0;

  constructor(
    lines: readonly Line[],
    private readonly roster: Roster,
    memory: Memory,
  ) {
    this.directives = memory.records("directives");
    const units = memory.records<UnitRecord>("units");
    const tallies = memory.records<Output>("tallies");
    for (const line of lines) {
      const unit = new Unit(line.id, units, {
        wish: () => this.wishOf(line),
        waitsFor: () => this.laggardOf(group),
        changed: ({ command }, turn) => this.announce(group, command, turn),
      });
      const group: Group = { line, unit, tally: new Tally(line.id, tallies), directedAt: -Infinity };
      this.groups.set(line.id, group);
      for (const member of line.members) this.parents.set(member, group);
    }
  }

  views(): UnitView[] {
    return [...this.groups.keys()].map((id) => this.viewOf(id));
  }

  viewOf(id: string | undefined): UnitView {
    const { line, unit, tally } = this.groupOf(id);
    const parent = this.parents.get(line.id)?.line.id;
    return unit.view({ ...tally.output, level: line.kind, parent, members: line.members });
  }

  /** Has a line do something, and gives its view once that has gone down as far as it can. */
  change(id: string | undefined, change: (unit: Unit) => void, turn: Turn): UnitView {
    change(this.groupOf(id).unit);
    this.seenRoster = undefined;
    this.advance(turn);
    return this.viewOf(id);
  }

  /** A step has ended at a station. */
  count(station: string, outcome: string): void {
    for (let group = this.parents.get(station); group; group = this.parents.get(group.line.id))
      group.tally.count(outcome);
  }

  /** Phase. It comes first, so that a member hears of a hold before it could get another call. */
  advance(turn: Turn): void {
    this.now = turn.now.steady;
    let waits = false;
    for (const { unit } of this.groups.values()) waits ||= isActing(unit.current.state);
    if (this.seenRoster === this.roster.revision && !waits) return;
    this.seenRoster = this.roster.revision;
    for (const group of this.groups.values()) this.adoptLater(group);
    for (let before = -1; before !== this.changes; ) {
      before = this.changes;
      for (const { line, unit } of this.groups.values()) {
        unit.direct(this.directiveFor(line.id), turn);
        unit.advance(turn);
      }
    }
    for (const { unit, directedAt } of this.groups.values()) {
      const patience = directedAt + limits.absentMemberWait - this.now;
      if (isActing(unit.current.state) && patience > 0) turn.wakeIn(patience);
    }
    this.tellResources(turn);
  }

  /** A line that a person has taken out of EXECUTE is an alarm, as a resource is. */
  get findings(): Finding[] {
    return [...this.groups.values()].flatMap(({ line: { id }, unit }) => {
      const { state, reason, own } = unit.current;
      const command = commandToResume(state);
      if (own === undefined) return [];
      const remedy = command && remedies.command(id, command);
      return {
        condition: {
          kind: "RESOURCE_HELD",
          priority: "LOW",
          resource: id,
          message: `${id} is ${state}: ${reason}.`,
          remedy,
        },
      };
    });
  }

  restate(turn: Turn): void {
    for (const group of this.groups.values()) this.emit(group, turn);
  }

  private groupOf(id = ""): Group {
    const group = this.groups.get(id);
    if (group !== undefined) return group;
    throw new MillwrightError(
      "NOT_FOUND",
      `There is no line "${id}". ${suggestion(id, [...this.groups.keys()], "lines")}`,
    );
  }

  private directiveFor(member: string): Directive | undefined {
    const parent = this.parents.get(member);
    return parent && this.directives.get(parent.line.id);
  }

  private tellResources(turn: Turn): void {
    for (const { id, status } of this.roster.all) {
      const directive = this.directiveFor(id);
      if (!this.roster.isOnline(id) || isSameDirective(status?.directive, directive)) this.sent.delete(id);
      else if (!this.sent.has(id) || this.sent.get(id) !== directive) {
        this.sent.set(id, directive);
        turn.send(id, { type: "direct", directive });
      }
    }
  }

  /** One that has not been heard since the dispatcher started is taken to be as it was. */
  private membersOf({ members }: Line): Member[] {
    return members.map((id) => {
      const isLost = !this.roster.isConnected(id) && this.roster.link(id)?.epoch !== undefined;
      const status = isLost ? undefined : (this.roster.find(id)?.status ?? { state: "EXECUTE" as const });
      return { id, standing: this.groups.get(id)?.unit.standing ?? status };
    });
  }

  /** By default it runs while any station does, and that it does not is only shown: no member is held for it. */
  private wishOf(line: Line): Wish | undefined {
    const members = this.membersOf(line);
    if (line.coupled || line.atLeast) return wishOfMembers(members, line.atLeast ?? members.length);
    const makers = members.filter(({ id }) => (this.roster.description(id)?.kind ?? "workstation") === "workstation");
    const wish = wishOfMembers(makers.length > 0 ? makers : members, 1);
    return wish && { ...wish, state: "SUSPENDED" };
  }

  /** A member that is out of reach gets no work. It is waited for only a while, or it would lock the whole line. */
  private laggardOf({ line, directedAt }: Group): string | undefined {
    const { number } = this.directives.get(line.id) ?? {};
    for (const { id, standing } of this.membersOf(line)) {
      if (!this.groups.has(id) && !this.roster.isOnline(id)) {
        if (this.now < directedAt + limits.absentMemberWait) return `${id}, which is ${this.roster.whyOffline(id)}`;
      } else if (standing?.directive?.number !== number) return `word from ${id}`;
      else if (standing !== undefined && isActing(standing.state)) return `${id}, which is ${standing.state}`;
    }
    return undefined;
  }

  private announce(group: Group, command: PackmlCommand | undefined, turn: Turn): void {
    const { line, unit } = group;
    const { state, cause, reason, mode } = unit.current;
    const isShownOnly = cause === "members" && !line.coupled && !line.atLeast;
    const goal = isShownOnly ? "EXECUTE" : restOf(state);
    const last = this.directives.get(line.id);
    this.changes++;
    this.emit(group, turn);
    if (goal === (last?.state ?? "EXECUTE") && mode === (last?.mode ?? "PRODUCTION")) return;
    this.directives.set(line.id, {
      from: line.id,
      number: (last?.number ?? 0) + 1,
      state: goal,
      command,
      mode,
      reason,
    });
    group.directedAt = turn.now.steady;
  }

  /** A member that has a later directive shows that this journal was restored or lost. The line must not run for that. */
  private adoptLater({ line, unit }: Group): void {
    for (const { standing } of this.membersOf(line)) {
      const later = standing?.directive;
      if (later?.from !== line.id || later.number <= (this.directives.get(line.id)?.number ?? 0)) continue;
      this.directives.set(line.id, later);
      unit.resume(later);
    }
  }

  private emit({ line, unit }: Group, turn: Turn): void {
    const { state, reason, mode } = unit.current;
    turn.emit({ type: "unit.state", unit: line.id, level: line.kind, state, reason, mode });
  }
}
