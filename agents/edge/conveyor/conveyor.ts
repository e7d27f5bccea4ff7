import { MillwrightError } from "../../../proto/errors.ts";
import type { EventOf } from "../../../proto/events/events.ts";
import type { Message, MessageOf, ResourceStatus } from "../../../proto/messages/messages.ts";
import type { Reply, Request } from "../../../proto/messages/requests.ts";
import { dispatcherId } from "../../../proto/messages/subjects.ts";
import { type CallResult, outcomeOf, reasonOf } from "../../../proto/model/call.ts";
import type { Motion } from "../../../proto/model/conveyor.ts";
import type { ResourceDescription, Unversioned } from "../../../proto/model/description.ts";
import type { ResourceView } from "../../../proto/model/views.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Input, Turn } from "../../runtime/agent.ts";
import type { Archive, Cell, Memory } from "../../runtime/memory.ts";
import { type Call, lostPart } from "../engine/call.ts";
import { ResourceAgent } from "../resource/resource-agent.ts";
import { type Hindrance, hindranceAt, hindranceBy, zonesOf, zoneViews } from "./floor-view.ts";
import { type Pallet, Pallets } from "./pallets.ts";
import { Transfers } from "./transfers.ts";

/** The call by which a person says that the conveyor has been cleared. No device knows it. */
const clearing = "Clear";

interface Places {
  /** They are `stale` in a backup, since pallets go on after the copy is made. */
  are: "known" | "stale" | "lost";
  clearing?: string;
}

/** Carries parts on pallets, from zone to zone. Each transfer is a call, and keeps both its zones until it has ended. */
export class Conveyor extends ResourceAgent {
  private readonly pallets: Pallets;
  private readonly transfers: Transfers;
  private readonly endedRides: Archive<CallResult>;
  private readonly places: Cell<Places>;
  private hasLostPlaces = false;
  /** Whether the dispatcher has compared histories with this epoch, and said which parts it has. */
  private isConfirmed = false;
  private isConnected = false;
  private calls = 0;
  private waits: ResourceStatus["queued"] = [];

  constructor(
    description: Unversioned<ResourceDescription>,
    motions: ReadonlyMap<string, Motion>,
    memory: Memory,
    private readonly ownEpoch: string,
  ) {
    super(description, memory, ownEpoch);
    this.pallets = new Pallets(memory);
    this.transfers = new Transfers(description, motions);
    this.endedRides = memory.archiveOfFinal("rides");
    this.places = memory.cell<Places>("places", { are: "known" });
  }

  override view(): ResourceView {
    return { ...super.view(), zones: zoneViews(this.transfers.track.zones, this.pallets.all, this.engine.calls) };
  }

  override handle(input: Input, turn: Turn): void {
    super.handle(input, turn);
    if (input.kind === "link" && input.peer === dispatcherId) this.isConnected = input.status.connected;
    else if (input.kind === "diverged" && input.lacking === "self") this.losePlaces();
    else if (input.kind === "started") {
      const known = (zone?: string): boolean => zone === undefined || this.transfers.track.zones.includes(zone);
      const zones = [...this.pallets.all.map(({ zone }) => zone), ...zonesOf(this.engine.calls)];
      if (this.places.value.are === "stale" || !zones.every(known)) this.losePlaces();
      // Written, so that a backup finds it to mark.
      else this.places.value = { ...this.places.value };
    }
  }

  override answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined {
    if (request.verb !== "call") return super.answer(request, turn, trace);
    throw new MillwrightError("BAD_INPUT", `${this.id} takes no call by hand: it must know where every pallet is.`);
  }

  override started(call: Call, turn: Turn): void {
    const pallet = this.pallets.find(call.parts?.[0]);
    if (pallet !== undefined) this.begin(pallet, turn);
    this.emit({ type: "transfer.started", ...this.fieldsOf(call) }, call, turn);
  }

  override doubted(call: Call, turn: Turn): void {
    const { from, to } = call.parameters;
    if (call.zones !== undefined) this.engine.update(call, { reason: `from ${from} to ${to}, ${call.reason}` });
    super.doubted(call, turn);
  }

  override doubtAbout(call: Call, result: CallResult): string | undefined {
    return lostPart(call, result);
  }

  protected override recordEnd(call: Call, result: CallResult, _took: Duration | undefined, turn: Turn): void {
    if (call.skill === clearing) {
      if (this.places.value.clearing === call.id) this.places.value = { are: "known" };
      return;
    }
    const outcome = outcomeOf(result);
    this.emit({ type: "transfer.finished", ...this.fieldsOf(call), outcome, reason: reasonOf(result) }, call, turn);
    const pallet = this.pallets.find(call.parts?.[0]);
    if (pallet === undefined || outcome === undefined || !this.knowsPlaces) return;
    // A person may have taken the part off, and put it on again, while the call was open.
    if (pallet.zone !== call.zones?.from) return;
    if (outcome === "ok") this.pallets.save(pallet, { zone: call.zones?.to });
    else if (result.kind === "settled") this.pallets.save(pallet, { zone: undefined, scrap: result });
  }

  protected override isSimulated(call: Call): boolean {
    return this.transfers.isSimulated(call);
  }

  protected carryOut(message: Message, trace: Trace | undefined, turn: Turn): void {
    if (message.type === "move") this.takeRide(message, trace, turn);
    else if (message.type === "manifest") {
      this.pallets.reconcile(message.parts, zonesOf(this.knowsPlaces ? this.engine.calls : []));
      this.transfers.closedStores = message.closedStores;
      this.isConfirmed ||= message.epoch === this.ownEpoch;
    } else if (message.type === "withdraw") {
      const pallet = this.pallets.all.find(({ ride }) => ride?.id === message.call);
      if (pallet?.ride !== undefined) this.pallets.save(pallet, { ride: { ...pallet.ride, isWithdrawn: true } });
    }
  }

  protected override work(turn: Turn): void {
    if (!this.knowsPlaces && this.isConfirmed) this.askForClearing(turn);
    const { calls } = this.engine;
    const isSure = this.isConfirmed && this.knowsPlaces;
    for (const pallet of isSure ? this.pallets.all : []) {
      if (!calls.some(({ parts }) => parts?.includes(pallet.part))) this.endRideInPlace(pallet, turn);
    }
    const halt = this.whyHalted(calls);
    const pallets = this.pallets.all;
    const obstacles = halt === undefined ? this.shunt(pallets, calls, turn) : undefined;
    this.waits = pallets.flatMap((pallet) => {
      const own = calls.find(({ parts }) => parts?.includes(pallet.part));
      const zone = own === undefined ? obstacles?.get(pallet) : (own.zones?.to ?? own.zones?.from);
      const standstill = own ? undefined : (halt ?? hindranceBy(this.transfers.closedStoreOf(pallet)));
      const wait = standstill ?? (zone === undefined ? undefined : hindranceAt(zone, pallets, calls));
      return pallet.ride === undefined || wait === undefined ? [] : { call: pallet.ride.id, begun: true, ...wait };
    });
  }

  protected override complete(status: ResourceStatus): ResourceStatus {
    return { ...status, queued: [...status.queued, ...this.waits] };
  }

  /** A ride only says where a part should be, so it can be taken from any epoch, and again. */
  private takeRide({ id, part, from, to, toPoint }: MessageOf<"move">, trace: Trace | undefined, turn: Turn): void {
    this.holdings.letGo(part);
    const result = this.endedRides.get(id);
    if (result !== undefined) turn.send(dispatcherId, { type: "ended", id, item: part.item, result }, trace);
    const known = this.pallets.find(part.id);
    if (result !== undefined || known?.ride?.id === id) return;
    const ride = { id, from, to, goal: toPoint, ticket: this.pallets.nextTicket, trace };
    const inStore = this.transfers.isStore(from) ? { store: from, zone: undefined } : {};
    const [{ store = from } = {}] = this.transfers.track.description.stores;
    this.pallets.save(known ?? { part: part.id, item: part.item, store }, { ...inStore, ride, station: undefined });
  }

  /** Returns the zone that each pallet waits for. */
  private shunt(pallets: Pallet[], calls: readonly Call[], turn: Turn): Map<Pallet, string> {
    const { steps, arrivals, obstacles } = this.transfers.next(pallets, calls, turn);
    for (const { pallet } of arrivals) {
      const station = pallet.ride?.to ?? this.id;
      this.pallets.save(pallet, { station });
      this.deliver(pallet, station, turn);
    }
    for (const { rider, to, turnsAway } of steps) {
      const { pallet } = rider;
      if (turnsAway && pallet.ride) this.pallets.save(pallet, { ride: { ...pallet.ride, wasTurnedAway: true } });
      this.enqueue(this.transfers.callFor(this.newId(), pallet, to), turn);
    }
    this.engine.run(turn);
    // Those that have arrived are waited for from now on.
    if (arrivals.length > 0) turn.wakeIn(0);
    const waiting = [...obstacles].filter(([rider]) => !steps.some((step) => step.rider === rider));
    return new Map(waiting.map(([{ pallet }, zone]) => [pallet, zone]));
  }

  /** The rides that need no further transfer. One to the conveyor itself parks the part wherever it is. */
  private endRideInPlace(pallet: Pallet, turn: Turn): void {
    const { ride, zone, store, scrap } = pallet;
    if (ride === undefined) return;
    if (scrap !== undefined) this.endRide(pallet, { ...scrap, kind: "settled" }, turn);
    else if (zone === undefined && ride.to === store) this.deliver(pallet, store, turn);
    else if (zone === undefined && ride.isWithdrawn && ride.from === store && !ride.hasBegun)
      this.endRide(pallet, { kind: "refusal", reason: "it was withdrawn" }, turn);
    else if (ride.to === this.id || ride.isWithdrawn) this.deliver(pallet, this.id, turn);
  }

  private begin(pallet: Pallet, turn: Turn): void {
    const { ride, item } = pallet;
    if (ride === undefined || ride.hasBegun) return;
    this.pallets.save(pallet, { ride: { ...ride, hasBegun: true } });
    this.emitMove("move.started", pallet, ride.to, turn);
    turn.send(dispatcherId, { type: "loaded", id: ride.id, item }, ride.trace);
  }

  private deliver(pallet: Pallet, at: string, turn: Turn): void {
    if (!pallet.ride?.hasBegun) this.emitMove("move.started", pallet, at, turn);
    this.emitMove("move.finished", pallet, at, turn);
    this.endRide(pallet, { kind: "outcome", outcome: "ok", outputs: { at } }, turn);
  }

  private endRide(pallet: Pallet, result: CallResult, turn: Turn): void {
    const { ride, item } = pallet;
    if (ride === undefined) return;
    this.endedRides.put(ride.id, result);
    this.pallets.save(pallet, { ride: undefined, scrap: undefined });
    turn.send(dispatcherId, { type: "ended", id: ride.id, item, result }, ride.trace);
  }

  private whyHalted(calls: readonly Call[]): Hindrance | undefined {
    const doubts = calls.filter(({ state }) => state === "IN_DOUBT");
    if (!this.isConfirmed || !this.isConnected) return { reason: "word from the dispatcher" };
    if (!this.knowsPlaces || doubts.length >= this.description.parallel) {
      const reason = doubts[0] && `a person: the call ${doubts[0].id} is in doubt`;
      return { reason: reason ?? "the transfers from before a restore", isBlocked: reason !== undefined };
    }
    const { state, reason } = this.machine.current;
    return state === "EXECUTE" ? undefined : { reason: `the end of ${state} (${reason})`, isBlocked: true };
  }

  private get knowsPlaces(): boolean {
    return this.places.value.are === "known";
  }

  /** The backup, the dispatcher and the cloud may each tell of one restore. */
  private losePlaces(): void {
    if (this.hasLostPlaces) return;
    this.hasLostPlaces = true;
    this.places.value = { are: "lost" };
    this.pallets.forgetPlaces(this.isConfirmed);
  }

  /** Only the pallets that stations have can be placed. The others go on from the store, once a person has said so. */
  private askForClearing(turn: Turn): void {
    if (this.engine.calls.length > 0) return;
    const placed = this.pallets.all.flatMap(({ part, zone }) => (zone === undefined ? [] : `${part} in ${zone}`));
    const reason = `the places of its pallets are lost. Take off all${placed.length > 0 ? ` but ${placed.join(", ")}` : ""}, and put them in the store`;
    const call = { id: this.newId(), skill: clearing, parameters: {}, expected: 0, locks: [] };
    this.places.value = { are: "lost", clearing: call.id };
    this.engine.admitInDoubt({ ...call, local: false, granted: true }, reason, turn);
  }

  private newId(): string {
    return `${this.ownEpoch}-t${++this.calls}`;
  }

  private fieldsOf({ id, item = "", parts: [part = ""] = [], zones }: Call): TransferFields {
    return { resource: this.id, call: id, item, part, from: zones?.from, to: zones?.to };
  }

  private emitMove(type: "move.started" | "move.finished", { item, part, ride }: Pallet, to: string, turn: Turn): void {
    const simulated = this.description.skills.every((skill) => skill.simulated) || undefined;
    if (ride !== undefined) turn.emit({ type, item, part, from: ride.from, to, simulated }, ride.trace);
  }
}

type TransferFields = Omit<EventOf<"transfer.started">, "type">;
