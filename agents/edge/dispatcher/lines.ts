import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import { isStation } from "../../../proto/model/resource.ts";
import { type Directive, isSameDirective, type Line } from "../../../proto/packml/hierarchy.ts";
import { isActing, type PackmlState, restOf } from "../../../proto/packml/states.ts";
import type { UnitView } from "../../../proto/packml/unit-view.ts";
import { sameData } from "../../../proto/plain.ts";
import type { Trace } from "../../../proto/trace.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";
import { type Output, Tally } from "../packml/tally.ts";
import { Unit, type UnitRecord } from "../packml/unit.ts";
import { gravityOf, isOut, type Member, type Wish, wishOfMembers } from "../packml/wishes.ts";
import type { Finding } from "./conditions.ts";
import type { Roster } from "./roster.ts";
import { stopsOfLine } from "./stops.ts";

interface Group {
  line: Line;
  unit: Unit;
  tally: Tally;
  /** The turn in which its members last got a directive. */
  directedIn?: Turn;
}

/** The PackML states of a site's lines and cells. Commands go down as directives, and states come up by each line's rule. */
export class Lines {
  private groups = new Map<string, Group>();
  private parents = new Map<string, Group>();
  private topDown: Group[] = [];
  private readonly units: Records<UnitRecord>;
  private readonly tallies: Records<Output>;
  private readonly directives: Records<Directive>;
  /** The directive that each resource was last sent in this epoch. */
  private readonly sent = new Map<string, Directive | undefined>();
  private seenRoster: number | undefined;
  private changes = 0;
  private now = 0;
  private isRecalling = false;

  constructor(
    lines: readonly Line[],
    private readonly roster: Roster,
    memory: Memory,
    private readonly hasLeft: (resource: string) => boolean,
  ) {
    this.directives = memory.records("directives");
    this.units = memory.records("units");
    this.tallies = memory.records("tallies");
    this.arrange(lines);
  }

  /** Goes on with an edited plant. A line that stays keeps its state and its counts. */
  rearrange(lines: readonly Line[], turn: Turn): void {
    const before = new Map(this.groups);
    if (
      sameData(
        lines,
        [...before.values()].map(({ line }) => line),
      )
    )
      return;
    this.arrange(lines);
    this.seenRoster = undefined;
    for (const [id, group] of this.groups) if (!before.has(id)) this.emit(group, turn);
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
    this.now = turn.now.steady;
    change(this.groupOf(id).unit);
    this.seenRoster = undefined;
    this.advance(turn);
    return this.viewOf(id);
  }

  /** A step has ended at a station. */
  count(station: string, outcome: string): void {
    if (this.parents.has(station)) for (const { tally } of this.above(station)) tally.count(outcome);
  }

  /** Phase. It comes first, so that a member hears of a hold before it could get another call. */
  advance(turn: Turn): void {
    const wasStarting = this.isStarting;
    this.now = turn.now.steady;
    let waits = wasStarting !== this.isStarting;
    for (const { unit } of this.groups.values()) waits ||= isActing(unit.current.state);
    if (this.seenRoster === this.roster.revision && !waits) return;
    this.seenRoster = this.roster.revision;
    for (const group of this.groups.values()) this.adoptLater(group, turn);
    for (let before = -1; before !== this.changes; ) {
      before = this.changes;
      for (const group of this.topDown) {
        group.unit.direct(this.directiveFor(group.line.id, turn), turn);
        group.unit.advance(turn);
        this.redirect(group, turn);
      }
    }
    for (const group of this.groups.values())
      if (isActing(group.unit.current.state) && this.patienceOf(group) > 0) turn.wakeIn(this.patienceOf(group));
    this.tellResources(turn);
  }

  /** Whether a directive is on its way to a member, which may then go on. */
  get isChanging(): boolean {
    return this.sent.size > 0;
  }

  get findings(): Finding[] {
    return this.topDown.flatMap(({ line, unit }) =>
      stopsOfLine(line.id, unit.current).map((condition) => ({ condition })),
    );
  }

  /** The lines that keep these resources out of production, and the members for whose sake they do. */
  behind(resources: readonly string[]): string[] {
    const culprits = (group: Group | undefined): string[] =>
      (group ? this.membersOf(group.line) : [])
        .filter(isOut)
        .flatMap(({ id }) => [id, ...culprits(this.groups.get(id))]);
    return [...new Set(resources.flatMap((id) => this.above(id)))]
      .filter(({ unit: { current } }) => current.state !== "EXECUTE" || current.mode !== "PRODUCTION")
      .flatMap((group) => [group.line.id, ...(governs(group.line) ? culprits(group) : [])]);
  }

  /** For a resource that was restored. It must know of a hold before it goes on with anything. */
  remind(resource: string, turn: Turn): void {
    const directive = this.directiveFor(resource, turn);
    if (directive !== undefined) turn.send(resource, { type: "direct", directive });
  }

  restate(turn: Turn): void {
    for (const group of this.groups.values()) this.emit(group, turn);
  }

  private arrange(lines: readonly Line[]): void {
    for (const records of [this.directives, this.units, this.tallies])
      for (const [id] of [...records.entries()]) if (!lines.some((line) => line.id === id)) records.delete(id);
    const groups = lines.map((line) => Object.assign(this.groups.get(line.id) ?? this.newGroup(line), { line }));
    this.groups = new Map(groups.map((group) => [group.line.id, group]));
    this.parents = new Map(groups.flatMap((group) => group.line.members.map((member) => [member, group])));
    this.topDown = groups.sort((a, b) => this.above(a.line.id).length - this.above(b.line.id).length);
  }

  private newGroup(line: Line): Group {
    const unit = new Unit(line.id, this.units, {
      wish: () => this.wishOf(group.line),
      waitsFor: () => this.laggardOf(group),
      changed: ({ trace }, turn) => {
        this.changes++;
        this.emit(group, turn, trace);
        if (!this.isRecalling) this.redirect(group, turn);
      },
    });
    const group: Group = { line, unit, tally: new Tally(line.id, this.tallies) };
    return group;
  }

  private groupOf(id = ""): Group {
    const group = this.groups.get(id);
    if (group !== undefined) return group;
    throw new MillwrightError(
      "NOT_FOUND",
      `There is no line "${id}". ${suggestion(id, [...this.groups.keys()], "lines")}`,
    );
  }

  /** The lines that a unit is in, innermost first. */
  private above(member: string): Group[] {
    const parent = this.parents.get(member);
    return parent === undefined ? [] : [parent, ...this.above(parent.line.id)];
  }

  /** A late START must not undo what was done at the member meanwhile, so only the first sending has the command. */
  private directiveFor(member: string, turn: Turn): Directive | undefined {
    const parent = this.parents.get(member);
    const directive = parent && this.directives.get(parent.line.id);
    return directive?.command === undefined || parent?.directedIn === turn
      ? directive
      : { ...directive, command: undefined };
  }

  private redirect(group: Group, turn: Turn): void {
    const { line, unit } = group;
    const last = this.directives.get(line.id);
    const directive = unit.directiveAfter(last, governs(line));
    if (directive === undefined) return;
    if (group.directedIn === turn) directive.command ??= last?.command;
    this.directives.set(line.id, directive);
    group.directedIn = turn;
    this.changes++;
  }

  private tellResources(turn: Turn): void {
    for (const { id, status } of this.roster.all) {
      const directive = this.directiveFor(id, turn);
      if (isSameDirective(status?.directive, directive) || !this.roster.isOnline(id)) this.sent.delete(id);
      else if (!this.sent.has(id) || !isSameDirective(this.sent.get(id), directive)) {
        this.sent.set(id, directive);
        turn.send(id, { type: "direct", directive });
      }
    }
  }

  /** Until then, a member that has not been heard since the dispatcher started is taken to be as it was. */
  private get isStarting(): boolean {
    return this.now < this.roster.startedAt + limits.startGrace;
  }

  private membersOf(line: Line): Member[] {
    const { roster } = this;
    const stands = (this.directives.get(line.id)?.state ?? "EXECUTE") !== "EXECUTE";
    const present = line.members.filter((id) => !this.hasLeft(id));
    return present.map((id) => {
      const group = this.groups.get(id);
      if (group !== undefined) return { id, standing: group.unit.standing };
      const { status, needsStock } = roster.find(id) ?? {};
      const isLost = !roster.isConnected(id) && (roster.link(id)?.epoch !== undefined || !this.isStarting);
      // A line that stands does not go on before it has heard all.
      return { id, standing: status, isAway: isLost || needsStock || (stands && !roster.isOnline(id)) };
    });
  }

  /** By default it runs while any station does, and that it does not is only shown: no member is held for it. */
  private wishOf(line: Line): Wish | undefined {
    const members = this.membersOf(line);
    if (governs(line)) return wishOfMembers(members, line.atLeast ?? members.length);
    const makers = members.filter(({ id }) => isStation(this.roster.description(id) ?? { kind: "workstation" }));
    const wish = wishOfMembers(makers.length > 0 ? makers : members, 1);
    return wish && { ...wish, state: "SUSPENDED" };
  }

  /** A member that is out of reach gets no work. It is waited for only a while, or it would lock the whole line. */
  private patienceOf({ directedIn }: Group): number {
    return (directedIn?.now.steady ?? this.roster.startedAt) + limits.absentMemberWait - this.now;
  }

  private laggardOf(group: Group): string | undefined {
    const { line, unit } = group;
    const directive = this.directives.get(line.id);
    // Nothing was asked of the members for a state that is only shown.
    if (
      unit.isOvertaken ||
      (unit.current.cause === "members" && !governs(line) && restOf(unit.current.state) === "SUSPENDED")
    )
      return undefined;
    for (const { id, standing } of this.membersOf(line)) {
      if (!this.groups.has(id) && !this.roster.isOnline(id)) {
        // Nor is one waited for that is itself the reason.
        const isUnheard = this.isStarting && this.roster.link(id)?.epoch === undefined;
        if ((unit.current.cause !== "members" || isUnheard) && this.patienceOf(group) > 0)
          return `${id}, which is ${this.roster.whyOffline(id)}`;
      } else if (!isSameDirective(standing?.directive, directive)) return `word from ${id}`;
      else if (standing !== undefined && isActing(standing.state)) return `${id}, which is ${standing.state}`;
    }
    return undefined;
  }

  /** A member that has a later directive shows that this journal was restored or lost. The line must not run for that. */
  private adoptLater({ line, unit }: Group, turn: Turn): void {
    for (const id of line.members) {
      const [later, known] = [this.roster.find(id)?.status?.directive, this.directives.get(line.id)];
      if (later?.from !== line.id || later.number < (known?.number ?? 0) || isSameDirective(later, known)) continue;
      this.isRecalling = true;
      // With a new number, so that all members come to have the same.
      this.directives.set(line.id, { ...later, number: later.number + 1, command: undefined });
      const askedOf = (one: string): PackmlState | undefined => later.asked.find((wish) => wish.unit === one)?.state;
      unit.recall(later, askedOf(line.id), turn);
      for (const { unit: parent } of this.above(line.id)) {
        const state = askedOf(parent.id);
        if (state !== undefined && gravityOf(state) > gravityOf(parent.current.own?.state))
          parent.recall({ state, mode: parent.current.mode, reason: "as it was before stock was taken" }, state, turn);
      }
      this.isRecalling = false;
    }
  }

  private emit({ line, unit }: Group, turn: Turn, trace?: Trace): void {
    const { state, reason, mode } = unit.current;
    turn.emit({ type: "unit.state", unit: line.id, level: line.kind, state, reason, mode }, trace);
  }
}

/** Whether its members' states hold the others too. */
function governs({ coupled, atLeast }: Line): boolean {
  return coupled === true || atLeast !== undefined;
}
