import { limits } from "../../../proto/limits.ts";
import type { Message, ResourceStatus } from "../../../proto/messages/messages.ts";
import type { Reply, Request } from "../../../proto/messages/requests.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import { type CallResult, outcomeOf } from "../../../proto/model/call.ts";
import { fleetSkill, type ResourceDescription, type Unversioned } from "../../../proto/model/description.ts";
import type { Fleet } from "../../../proto/model/fleet.ts";
import type { Congestion, FleetTrouble, FleetView } from "../../../proto/model/fleet-view.ts";
import type { GateCall } from "../../../proto/model/layout.ts";
import { type Match, matchSkill } from "../../../proto/model/matching.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { ResourceView } from "../../../proto/model/views.ts";
import type { EveryFieldOf } from "../../../proto/plain.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Input, Turn } from "../../runtime/agent.ts";
import type { Report } from "../../runtime/device.ts";
import type { Memory } from "../../runtime/memory.ts";
import type { Call, NewCall } from "../engine/call.ts";
import type { Control } from "../engine/run.ts";
import { confirmTask, tasksAt } from "../resource/human-tasks.ts";
import { assignMoves } from "./assignment.ts";
import { checkVehicles, strayLoad, whyUnusable } from "./fitness.ts";
import { FleetAgent, modeOf } from "./fleet-agent.ts";
import { Gates } from "./gates.ts";
import { block, changeVehicle } from "./interventions.ts";
import { closePast, doubtMove, giveBack, noteRestore, reviewMoves, withdraw } from "./moves.ts";
import { sendOrders, setErrands } from "./orders.ts";
import { mustBreakOff, planOutings } from "./outings.ts";
import type { Pilot } from "./pilot.ts";
import { hearSilence, hearState } from "./tracking.ts";
import { viewOfVehicle } from "./views.ts";
import { explain } from "./waiting.ts";
import { Yard } from "./yard.ts";

/** The master control of vehicles that it leads from point to point. Each round is the list of phases in `work`. */
export class GuidedFleet extends FleetAgent {
  private readonly yard: Yard;
  private readonly gates: Gates;
  /** On the steady clock. */
  private now = 0;
  private rollCall = { endsAt: Infinity, awaitsDispatcher: false };
  private findings: { troubles: FleetTrouble[]; isStuck: boolean } = { troubles: [], isStuck: false };
  private figures: Congestion = { usable: 0, slowdown: 1, fetchSeconds: 0 };

  constructor(
    description: Unversioned<ResourceDescription>,
    fleet: Fleet,
    plant: Plant,
    memory: Memory,
    epoch: string,
  ) {
    super(description, memory, epoch);
    const office = { engine: this.engine, noteLoading: this.noteLoading.bind(this) };
    this.yard = new Yard(fleet, plant, description.haste, memory, epoch, office);
    this.gates = new Gates(this.yard, this.callGate.bind(this), memory);
  }

  override view(): ResourceView {
    return { ...super.view(), tasks: tasksAt(this.id, this.engine) };
  }

  override handle(input: Input, turn: Turn): void {
    const { yard } = this;
    super.handle(input, turn);
    if (input.kind === "started") {
      // Only the dispatcher can tell that the journal is an old one, or that another copy of the fleet is running.
      this.rollCall = { endsAt: turn.now.steady + limits.rollCall, awaitsDispatcher: yard.moves.size > 0 };
      turn.act({ kind: "watch" });
    } else if (input.kind === "diverged" && input.lacking === "self") noteRestore(yard, turn);
    else if (input.kind === "link" && input.peer === dispatcherId) this.noteLink(input.status.connected, turn);
    else if (input.kind === "message" && input.message.type === "grant")
      yard.floor.hearGrant(yard, input.message.call, turn);
    if (input.kind === "message") yard.stir();
  }

  override answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined {
    if (request.verb === "confirm") return confirmTask(this.id, this.engine, request.task, request, turn);
    if (request.verb === "vehicle") changeVehicle(this.yard, request, turn);
    else if (request.verb === "block") block(this.yard, request, turn);
    else if (request.verb === "fleet") super.answer(request, turn, trace);
    else return super.answer(request, turn, trace);
    this.yard.floor.reconsider();
    if (!this.oversight.isObserved) this.work(turn);
    return this.viewOfFleet();
  }

  override prepare({ guidance, parameters: { from, to } }: Call): string | undefined {
    if (guidance === undefined) return undefined;
    if (typeof from !== "string" || typeof to !== "string") return "a move needs the points `from` and `to`";
    if (this.yard.moves.size >= limits.openMoves) return `${limits.openMoves} moves are open already`;
    return this.yard.map.canServe(from, to) ? undefined : `no vehicle has a path that leads from ${from} to ${to}`;
  }

  override started(call: Call, turn: Turn): void {
    super.started(call, turn);
    this.yard.adopt(call, turn.now.steady);
    this.yard.floor.reconsider();
  }

  protected override work(turn: Turn): void {
    const { yard, gates } = this;
    const { traffic } = yard;
    const now = turn.now.steady;
    this.now = now;
    this.followCommands();
    this.callRoll(turn);
    checkVehicles(yard, turn);
    gates.takeResults(turn);
    const mayMove = yard.whyStill === undefined;
    if (now >= yard.reviewAt) {
      reviewMoves(yard, turn);
      checkVehicles(yard, turn);
      yard.reviewAt = Infinity;
      this.unloadSimulated(turn);
      if (mayMove) assignMoves(yard, now);
      if (mayMove) planOutings(yard, turn);
      setErrands(yard, turn);
    }
    if (mayMove) {
      traffic.advance(now, (vehicle, lane) => gates.ask(vehicle, lane, turn));
      gates.closeBehind(turn);
      sendOrders(yard, turn);
      yard.floor.review(yard, turn);
      if (yard.pilots.some((pilot) => mustBreakOff(yard, pilot))) yard.stir();
    }
    this.engine.run(turn);
    this.findings = explain(yard, gates.isAtWork, turn);
    this.tellOfCongestion(turn);
    turn.wakeIn(Math.min(yard.reviewAt, mayMove ? traffic.nextReview : Infinity) - now);
  }

  /** A stop is complete when the vehicles stand, whatever their moves. Parking is when they have parked. */
  protected override get isBusy(): boolean {
    const { pilots, mode, traffic } = this.yard;
    const { state, cause } = this.machine.current;
    if (mode.is !== (modeOf(state, cause) ?? "work")) return true;
    const fit = pilots.filter(({ trouble }) => trouble === undefined);
    if (mode.is === "stop") return fit.some(({ state, log }) => state?.driving || log.commands.length > 0);
    const isOnItsWay = ({ id, outing }: Pilot): boolean => outing?.purpose === "park" || traffic.wayOf(id).length > 1;
    // Only a review sends a vehicle off to park.
    const isParking = mode.is === "park" && (this.yard.reviewAt <= this.now || fit.some(isOnItsWay));
    return this.engine.busy || this.gates.isToClose || isParking;
  }

  /** Vehicles that finish their moves, or park, still need their doors. */
  protected override needsExecute({ guidance }: Call): boolean {
    return guidance !== undefined;
  }

  protected override complete(status: ResourceStatus): ResourceStatus {
    const { claims } = this.yard.floor;
    const { usable, slowdown, fetchSeconds } = this.figures;
    status.fleet = { usable, slowdown, fetchSeconds, troubles: this.findings.troubles } satisfies EveryFieldOf<
      NonNullable<ResourceStatus["fleet"]>
    >;
    status.locks.push(...claims);
    for (const { call } of this.findings.isStuck ? claims.filter(({ granted }) => granted) : [])
      status.queued.push({ call, reason: "its vehicles to leave the shared floor", begun: true, isBlocked: true });
    return status;
  }

  protected override heed(report: Report, turn: Turn): void {
    const pilot = report.kind === "vehicle" ? this.yard.pilot(report.vehicle) : undefined;
    if (report.kind !== "vehicle" || pilot === undefined) super.heed(report, turn);
    else if (report.state === undefined) hearSilence(pilot, report.reason ?? "it is out of reach");
    else hearState(this.yard, pilot, report.state, turn);
  }

  protected carryOut(message: Message, trace: Trace | undefined, turn: Turn): void {
    const { yard, engine } = this;
    if (message.type === "move") {
      const epoch = message.epoch === yard.epoch ? yard.epoch : undefined;
      if (epoch !== undefined && yard.restored.value) closePast(yard, turn);
      this.accept(message.epoch, Object.assign(this.callOfMove(message, trace), { guidance: { epoch } }), turn);
      const call = epoch === undefined ? engine.find(message.id) : undefined;
      if (call?.state === "RUNNING") yard.adopt(call, undefined);
    } else if (message.type === "withdraw") {
      // It may have come in the same turn as its move.
      if (this.machine.takesWork) engine.run(turn);
      const move = yard.moves.get(message.call);
      const instead = { point: message.toPoint, resource: message.to };
      if (move?.isRunning) withdraw(yard, move, { who: message.who, instead });
    } else if (message.type === "upcoming") yard.upcoming = message.moves;
    else if (message.type === "confirm" && tasksAt(this.id, engine).some(({ id }) => id === message.task))
      confirmTask(this.id, engine, message.task, message.confirmation, turn);
  }

  protected override callOf(id: string, match: Match, parent: Trace | undefined): NewCall {
    const call = super.callOf(id, match, parent);
    if (call.skill === fleetSkill) return Object.assign(call, { guidance: { epoch: this.yard.epoch } });
    const { driver } = this.yard.fleet.skills?.find(({ name }) => name === call.skill) ?? {};
    return Object.assign(call, { task: driver?.type === "human" ? driver : undefined });
  }

  /** To stop a move is to withdraw it. To abort a loaded one leaves its part to a person. */
  protected override control(call: Call, how: Control, who: string, turn: Turn): void {
    super.control(call, how, who, turn);
    const move = this.yard.moves.get(call.id);
    if (move === undefined || how === "resume") return;
    if (how === "abort" && move.progress.isLoaded)
      doubtMove(this.yard, move, `it was aborted by ${who}, with its part on ${call.vehicle}`, turn);
    else withdraw(this.yard, move, { who });
  }

  protected override recordEnd(call: Call, result: CallResult, took: Duration | undefined, turn: Turn): void {
    const { yard } = this;
    const { pilot } = yard.moves.get(call.id) ?? {};
    if (pilot?.move?.call === call) pilot.move = undefined;
    yard.moves.delete(call.id);
    yard.stir();
    if (call.guidance !== undefined && outcomeOf(result) === "ok") {
      if (!call.guidance.isLoaded) this.noteLoading(call, turn);
      const at = result.kind === "outcome" ? result.outputs.at : undefined;
      this.emitMove("move.finished", call, turn, typeof at === "string" ? at : undefined);
    }
    if (call.local) super.recordEnd(call, result, took, turn);
  }

  protected override isSimulated(call: Call): boolean {
    return this.yard.pilot(call.vehicle)?.isSimulated ?? super.isSimulated(call);
  }

  protected viewOfFleet(): FleetView {
    const { yard, figures, findings, now } = this;
    const closures = yard.closures.all.map(({ isFailure: _isFailure, ...closure }) => closure);
    const vehicles = yard.pilots.map((pilot) => viewOfVehicle(yard, pilot, now));
    return { guided: true, ...figures, troubles: findings.troubles, vehicles, closures };
  }

  private followCommands(): void {
    const { state, reason, cause } = this.machine.current;
    const is = modeOf(state, cause) ?? "work";
    if (is === this.yard.mode.is) return;
    this.yard.mode = is === "work" ? { is } : { is, reason };
    for (const pilot of this.yard.pilots) pilot.since = this.now;
    this.yard.stir();
  }

  private callRoll(turn: Turn): void {
    const { yard, rollCall } = this;
    if (!yard.isCallingRoll) return;
    const areHere = yard.pilots.every(({ wasHeard, log }) => wasHeard || log.cleared !== undefined);
    const left = rollCall.endsAt - turn.now.steady;
    if (left > 0 && (!areHere || rollCall.awaitsDispatcher)) {
      turn.wakeIn(left);
      return;
    }
    yard.isCallingRoll = false;
    for (const pilot of yard.pilots) pilot.since = turn.now.steady;
    yard.stir();
  }

  /** Like queued calls, the moves that have no vehicle go back to a dispatcher that may give them to another. */
  private noteLink(connected: boolean, turn: Turn): void {
    const { yard } = this;
    if (connected) this.rollCall.awaitsDispatcher = false;
    if (connected && !yard.isAccepted) yard.stir();
    yard.isAccepted ||= connected;
    for (const move of connected ? [] : [...yard.moves.values()]) {
      if (move.isRunning && move.pilot === undefined && !move.call.local && move.progress.epoch === yard.epoch)
        giveBack(yard, move, "the dispatcher went out of reach", turn);
    }
  }

  private callGate(id: string, gate: GateCall, parent: Trace | undefined, turn: Turn): void {
    const match = matchSkill(this.description, gate.skill, gate.with ?? {});
    const own = { local: true, granted: false };
    if ("skill" in match) this.enqueue(Object.assign(this.callOf(id, match, parent), own), turn);
    else
      this.engine.reject(
        { id, skill: gate.skill, parameters: {}, expected: 0, locks: [], ...own },
        match.mismatch,
        turn,
      );
  }

  /** Nobody stands beside a simulated vehicle to take off the part of a move that has been settled. */
  private unloadSimulated(turn: Turn): void {
    if ([...this.yard.moves.values()].some(({ isRunning }) => !isRunning) || this.yard.isCallingRoll) return;
    for (const pilot of this.yard.pilots)
      if (pilot.isSimulated && whyUnusable(pilot) === strayLoad) turn.act({ kind: "unload", vehicle: pilot.id });
  }

  private tellOfCongestion(turn: Turn): void {
    const { pilots, congestion, isCallingRoll } = this.yard;
    if (isCallingRoll) return;
    // A vehicle whose order is being cancelled is back in a moment.
    const usable = pilots.filter(
      (pilot) => !whyUnusable(pilot) || (pilot.trouble?.state === "WAITING" && pilot.log.recall),
    );
    const figures = congestion.figures(usable.length);
    if (figures !== this.figures) turn.emit({ type: "fleet.congestion", resource: this.id, ...figures });
    this.figures = figures;
  }
}
