import { MillwrightError } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { Doorkeeper } from "../../../proto/membership/joining.ts";
import type { Message } from "../../../proto/messages/messages.ts";
import { failure, type Reply, type Request } from "../../../proto/messages/requests.ts";
import { cloudId } from "../../../proto/messages/subjects.ts";
import type { PlantClock } from "../../../proto/model/calendar.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Trace } from "../../../proto/trace.ts";
import type { Agent, Input, LinkStatus, Turn, Witness } from "../../runtime/agent.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import { asked } from "../packml/wishes.ts";
import { TriggerDesk } from "../triggers/trigger-desk.ts";
import { admitItems } from "./admission.ts";
import { Alarms } from "./alarms.ts";
import { dropReservations, reserveSlots } from "./allocation.ts";
import { amendAtSite } from "./amendments.ts";
import { retireAwards, retireItineraries, takeTableChange } from "./awards.ts";
import { startCalls, takeStatus } from "./calls.ts";
import { moveParts, noteOpenCommands } from "./carriage.ts";
import { Certificates } from "./certificates.ts";
import { findConditions } from "./conditions.ts";
import { Discovered } from "./discovered.ts";
import { EditDesk } from "./editing/edit-desk.ts";
import { PlantKeeper } from "./editing/keeper.ts";
import { RunningPlant } from "./editing/running-plant.ts";
import { grantFixtures } from "./equipment/fixture-grants.ts";
import { freeFixtures } from "./equipment/fixtures.ts";
import { gatherLoads, shareLoadWaits } from "./equipment/gathering.ts";
import { confirmMove, intervene } from "./interventions.ts";
import { Manifest } from "./manifest.ts";
import { allotMaterial } from "./material/allotment.ts";
import { changeLot, listLots, seedLots } from "./material/lot-desk.ts";
import { recall } from "./material/recall.ts";
import { drainResources } from "./members/draining.ts";
import { greet } from "./members/joining.ts";
import { MemberDesk } from "./members/member-desk.ts";
import { applyDefaults, seedRoster, takeAnnouncement } from "./membership.ts";
import { Notices } from "./notices.ts";
import { finishItems, OrderDesk } from "./orders.ts";
import { hasHandIn, takeLoading, takeResult } from "./outcomes.ts";
import { confirmTask } from "./people.ts";
import { Reporter } from "./reporter.ts";
import { settle } from "./settling.ts";
import { Shop } from "./shop.ts";
import { endErrand, noteInLedger } from "./span-actions.ts";
import { advanceSpans, callSpan, controlSpan, findSpan } from "./span-calls.ts";
import { steerSteps } from "./steering.ts";
import { Stocktaking } from "./stocktaking.ts";
import { needsRightOfWay } from "./timing/right-of-way.ts";
import { holdOverdue } from "./timing/step-waits.ts";
import { Upcoming } from "./upcoming.ts";
import { Views } from "./views.ts";
import { rescueMoves, withdrawMoves } from "./withdrawal.ts";

/** One round of dispatching. Each phase looks only at the state, so it does not matter what led there. */
const phases: ((shop: Shop, turn: Turn) => void)[] = [
  holdOverdue,
  dropReservations,
  freeFixtures,
  finishItems,
  admitItems,
  steerSteps,
  allotMaterial,
  grantFixtures,
  reserveSlots,
  gatherLoads,
  drainResources,
  startBeforeMoves,
  moveParts,
  rescueMoves,
  advanceSpans,
  startCalls,
  shareLoadWaits,
  noteOpenCommands,
  retireAwards,
  retireItineraries,
];

/** A step that needs a vehicle to follow it up could starve, if other moves always took that first. */
function startBeforeMoves(shop: Shop, turn: Turn): void {
  if (needsRightOfWay(shop)) startCalls(shop, turn);
}

function dispatch(shop: Shop, turn: Turn): void {
  shop.dispatchedAt = turn.now.wall;
  for (let rounds = 0; rounds < limits.roundsAtOnce; rounds++) {
    shop.needsAnotherRound = false;
    shop.waits.parts.clear();
    shop.itineraries.refresh();
    for (const phase of phases) phase(shop, turn);
    if (!shop.needsAnotherRound) return;
  }
  turn.wakeIn(limits.roundsPause);
}

/** Takes a site's items through their steps. It needs no cloud. */
export class Dispatcher implements Agent {
  readonly views: Views;
  readonly lookout: Witness;
  readonly edits: EditDesk;
  private readonly shop: Shop;
  private readonly orders: OrderDesk;
  private readonly members: MemberDesk;
  private readonly triggers: TriggerDesk;
  private readonly stocktaking: Stocktaking;
  private readonly notices: Notices;
  private readonly discovered = new Discovered();
  private readonly alarms: Alarms;
  private readonly certificates: Certificates;
  private readonly reporter: Reporter;
  private readonly upcoming: Upcoming;
  private readonly manifest: Manifest;
  private readonly expectsCloud: Cell<boolean>;
  private rosterChanged = false;

  constructor(
    file: Plant,
    memory: Memory,
    epoch: string,
    private readonly writeOffAfter: Duration,
    doorkeeper: Doorkeeper,
    clock?: PlantClock,
  ) {
    const running = new RunningPlant(file, memory);
    const plant = running.dispatchable;
    this.shop = new Shop(plant, memory, epoch, clock);
    this.edits = new EditDesk(this.shop, new PlantKeeper(this.shop, running, memory), memory);
    const newId = (): string => this.shop.newId();
    this.orders = new OrderDesk(this.shop, memory);
    this.members = new MemberDesk(this.shop, running, doorkeeper, writeOffAfter);
    this.triggers = new TriggerDesk(this.shop, this.orders, memory);
    this.lookout = this.triggers.lookout;
    this.stocktaking = new Stocktaking(this.shop, (copies, turn) => this.edits.keeper.recover(copies, turn));
    this.notices = new Notices(memory, plant.alarms && plant.site, newId);
    this.alarms = new Alarms(memory, newId, this.notices);
    this.certificates = new Certificates(memory);
    this.views = new Views(this.shop, this.alarms);
    this.reporter = new Reporter(this.shop, this.views);
    this.upcoming = new Upcoming(this.shop);
    this.manifest = new Manifest(this.shop);
    this.expectsCloud = memory.cell("expectsCloud", false);
  }

  handle(input: Input, turn: Turn): void {
    const { shop } = this;
    switch (input.kind) {
      case "started":
        shop.roster.startedAt = turn.now.steady;
        shop.catalogue.seed(new Set(shop.book.openItems.map(({ product }) => product)), turn);
        seedRoster(shop, turn);
        shop.lines.restate(turn);
        this.edits.keeper.start(turn);
        break;
      case "link":
        this.noteLink(input.peer, input.status, turn);
        break;
      case "diverged":
        this.stocktaking.diverged(input.peer, input.lacking, turn);
        if (input.peer === cloudId && input.lacking === "peer") this.restate(turn);
        break;
      case "message":
        if (input.from === cloudId) this.hearCloud(input.message, input.trace, turn);
        else if (input.message.type === "offer") this.triggers.hear(input.from, input.message.offer);
        else if (this.stocktaking.needed === undefined) this.hearResource(input.from, input.message, turn);
        else if (this.stocktaking.hear(input.from, input.message, turn)) {
          this.triggers.rearm(turn);
          this.restate(turn);
        }
        break;
      case "report":
        if (input.report.kind === "notified") this.notices.posted(input.report.id, input.report.error, turn);
        else if (input.report.kind === "discovered") this.discovered.hear(input.report.discovery, turn);
        break;
      case "storage":
        shop.storage = input.state;
        break;
    }
  }

  answer(request: Request, turn: Turn, trace?: Trace): Reply | undefined {
    const { shop, views } = this;
    if (request.verb === "alarms") return { alarms: this.alarms.of(request.resources) };
    if (request.verb === "acknowledge") return { alarms: this.alarms.acknowledge(request.alarm, request.by, turn) };
    if (request.verb === "certificates") return this.certificates.hear(request, turn);
    if (request.verb === "members") return this.members.answer(request, turn);
    if (request.verb === "takeStock") return this.stocktaking.take(request, turn);
    if (this.stocktaking.needed !== undefined) {
      throw new MillwrightError("NOT_NOW", `The dispatcher needs stock taken first: ${this.stocktaking.needed}.`);
    }
    switch (request.verb) {
      case "submit":
        return views.ofOrder(this.orders.submit(request, trace, turn));
      case "cancel": {
        const order = this.orders.cancel(request, turn);
        // So that the answer says what was still possible.
        if (order !== undefined && shop.awaitedStores.length === 0)
          for (const phase of [freeFixtures, finishItems]) phase(shop, turn);
        return { order: order && views.ofOrder(order) };
      }
      case "amend":
        return views.ofOrder(amendAtSite(shop, request, trace, turn));
      case "intervene":
        return { items: intervene(shop, request, turn).map((item) => views.ofItem(item)) };
      case "settle":
        return settle(shop, request, this.writeOffAfter, turn);
      case "confirm":
        return confirmTask(shop, request, turn);
      case "command":
        return shop.lines.change(
          request.unit,
          (unit) => unit.command(request.command, asked(request.command, request, trace), turn),
          turn,
        );
      case "unitMode":
        return shop.lines.change(request.unit, (unit) => unit.setMode(request.mode, turn), turn);
      case "edit": {
        const { verb: _verb, ...proposal } = request;
        return this.edits.request(proposal, trace, turn);
      }
      case "editStatus":
        return this.edits.find(request.edit) ?? failure("NOT_FOUND", `The site knows no edit "${request.edit}".`);
      case "join":
      case "membership":
        return this.members.answer(request, turn, trace);
      case "interlocks":
        return { ...views.interlocks(turn.now.wall), discovery: this.discovered.latest };
      case "call":
        return callSpan(shop, request, trace, turn);
      case "status":
        return findSpan(shop, request.call);
      case "control":
        return controlSpan(shop, request, turn);
      case "lots":
        return { lots: listLots(shop, request) };
      case "lot":
        return changeLot(shop, request, turn);
      case "recall":
        return recall(shop, request, turn);
      case "serial":
        return views.ofItem(shop.serials.scan(request, turn));
      case "withdrawMove":
        return views.ofItem(withdrawMoves(shop, request, turn));
      case "confirmMove":
        return views.ofItem(confirmMove(shop, request, turn));
      default:
        throw new MillwrightError("BAD_INPUT", `${request.verb} is a request for a resource, not for the dispatcher.`);
    }
  }

  decide(turn: Turn): void {
    const { shop } = this;
    const trusted = this.stocktaking.needed === undefined;
    if (this.rosterChanged) applyDefaults(shop, turn);
    this.rosterChanged = false;
    if (trusted) this.edits.advance(turn);
    if (trusted) this.members.advance(turn);
    if (trusted) shop.lines.advance(turn);
    if (trusted) seedLots(shop, turn);
    this.triggers.decide(turn);
    const { awaitedStores } = shop;
    if (shop.waits.site !== undefined || awaitedStores.length > 0 || !trusted) shop.waits.clear();
    if (awaitedStores.length > 0)
      shop.waits.site = { reason: `word from ${awaitedStores.join(", ")}`, on: awaitedStores };
    else if (!trusted) shop.waits.site = { reason: `the dispatcher: ${shop.standstill}` };
    else if (!this.edits.holdsLine) dispatch(shop, turn);
    if (trusted) this.upcoming.tell(turn);
    this.manifest.tell(trusted && awaitedStores.length === 0, turn);
    this.reporter.report(trusted, turn);
    if (trusted) shop.stock.report(turn);
    this.alarms.update(findConditions(shop, this.expectsCloud.value).concat(this.certificates.findings(turn)), turn);
    this.notices.post(turn);
  }

  private noteLink(peer: string, status: LinkStatus, turn: Turn): void {
    const { roster } = this.shop;
    roster.noteLink(peer, status, turn.now.steady);
    if (!status.connected) return;
    if (peer === cloudId) {
      this.stocktaking.cloudConnected();
      if (!this.expectsCloud.value) this.expectsCloud.value = true;
      return;
    }
    greet(this.shop, peer, turn);
  }

  private hearCloud(message: Message, trace: Trace | undefined, turn: Turn): void {
    if (message.type === "order") this.orders.receive(message, turn);
    else if (message.type === "edit") this.edits.receive(message.proposal, trace, turn);
    else if (message.type === "table") takeTableChange(this.shop, message.change, trace, turn);
  }

  private hearResource(from: string, message: Message, turn: Turn): void {
    const { shop } = this;
    if (message.type === "announce") {
      takeAnnouncement(shop, from, message, turn);
      this.triggers.brief(from, turn);
      this.rosterChanged = true;
      return;
    }
    const member = shop.roster.find(from);
    if (member === undefined || member.needsStock || member.resetting !== undefined) return;
    if (message.type === "ended") {
      const { id, item, result } = message;
      if (!endErrand(shop, from, id, result) && item !== undefined && hasHandIn(shop, from, item, id))
        takeResult(shop, item, id, result, turn, message);
    } else if (message.type === "loaded" && hasHandIn(shop, from, message.item, message.id))
      takeLoading(shop, message.item, message.id);
    else if (message.type === "ledger" && (member.description?.kind ?? "store") !== "store") return;
    else if (message.type === "vote" || message.type === "defined") this.edits.hear(from, message, turn);
    else if (message.type === "ledger" && message.awaitedBy !== undefined) noteInLedger(shop, message.awaitedBy);
    else if (message.type === "ledger") shop.register.noteRecorded(message.membership);
    else if (message.type === "status") takeStatus(shop, from, message.status);
    else if (message.type === "shown" && message.id === member.recalling)
      shop.roster.update(from, { recalling: undefined });
  }

  /** Says again all that is open, after a restore here or in the cloud. */
  private restate(turn: Turn): void {
    const { catalogue, table, book } = this.shop;
    catalogue.announce(turn);
    table.restate(turn);
    this.edits.keeper.restate(turn);
    this.shop.register.restate(turn);
    this.alarms.restate(turn);
    this.shop.lines.restate(turn);
    for (const order of book.queue) this.shop.restateOrder(order, turn);
    this.shop.stock.restate();
    this.reporter.forget();
  }
}
